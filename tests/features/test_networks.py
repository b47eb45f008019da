"""Networks: flows against a dense calculation, the repair against the audit, and the search against HiGHS."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from random_grids import dense_flows, injections
from random_systems import assert_audited, assert_decodes_feasibly, random_system, solved
from scipy.optimize import linprog

from pymoo_power import InfeasibleError, InputError, PowerSystem, Schedule, audit, bus_prices, load_case, lower_bound
from pymoo_power.algorithms import Memetic, by_name
from pymoo_power.io import load_schedule, save_case, save_schedule
from pymoo_power.model import shift_factors, solve_commitment
from pymoo_power.problems import UnitCommitment, problem_for
from pymoo_power.search.methods.planning_by_prices import commit_by_prices
from pymoo_power.search.shared import Shared
from pymoo_power.search.task import Clock, Task
from pymoo_power.system.topology import bridges, islands

MIXES = [
    "network",
    "network islands valves reserve",
    "network contingencies soft ramps zones losses hours",
    "network islands contingencies renewables trades storage switching reserve",
    "network islands river",
    "commit network contingencies reserve",
    "commit network islands soft ramps caps reserve switching renewables hours unround",
    "commit network storage trades outages curves",
    "commit switching ramps caps reserve trades",
    "network islands lines_out valves",
    "commit network contingencies lines_out reserve",
]


def triangle(**changes):
    """Equal reactances: two thirds of what A sends to C go directly, and one third by way of B."""
    tables = {
        "thermal": {"name": ["Cheap", "Dear"], "p_min": 0, "p_max": 200, "cost_linear": [10, 50], "bus": ["A", "C"]},
        "demand": [150],
        "buses": {"name": ["A", "B", "C"], "load_share": [0, 0, 1]},
        "lines": {"name": ["AB", "BC", "AC"], "from_bus": list("ABA"), "to_bus": list("BCC"), "reactance": 0.1},
    }
    tables["lines"] |= {"limit": [100, 100, 60]}
    return PowerSystem(
        **{
            name: tables.get(name, {}) | table if isinstance(table, dict) else table
            for name, table in (tables | changes).items()
        }
    )


def test_a_congested_triangle_has_the_textbook_dispatch_flows_and_prices():
    schedule = solved(triangle())
    assert schedule.power.iloc[0].tolist() == pytest.approx([90, 60])
    assert schedule.flows.iloc[0].to_dict() == pytest.approx({"AB": 30, "BC": 30, "AC": 60})
    assert schedule.loading.iloc[0].tolist() == pytest.approx([0.3, 0.3, 1])
    assert bus_prices(schedule).iloc[0].to_dict() == pytest.approx({"A": 10, "B": 30, "C": 50})
    assert lower_bound(triangle()).value == pytest.approx(3900)
    assert solved(triangle().without_network()).cost == pytest.approx(1500)


def test_an_outage_is_held_against_the_emergency_limit():
    system = triangle(lines={"outage": [1, 0, 0], "emergency_limit": [200, 200, 75]})
    assert solved(system).power.iloc[0].tolist() == pytest.approx([75, 75])
    (violation,) = audit(system, Schedule(system, [[90, 60]])).violations
    assert str(violation) == "line_outage, period 1, AC: 15 MW above the emergency limit after the outage of AB"


@pytest.mark.parametrize(("price", "cheap"), [(59, 150), (61, 90)])
def test_a_soft_limit_is_passed_only_where_that_pays(price, cheap):
    schedule = solved(triangle(lines={"overload_price": [np.nan, np.nan, price]}))
    assert schedule.power.iloc[0, 0] == pytest.approx(cheap)
    assert schedule.costs["overload"].sum() == pytest.approx(price * (cheap * 2 / 3 - 60), abs=1e-4)


def test_the_audit_names_lines_links_and_islands():
    link = {"name": ["Cable"], "from_bus": "A", "to_bus": "D", "p_max": 15}
    system = triangle(buses={"name": list("ABCD"), "load_share": [0, 0, 14, 1]}, links=link)
    found = {str(violation) for violation in audit(system, Schedule(system, [[140, 10]], link_flow=[[20]])).violations}
    assert found == {
        "link, period 1, Cable: 5 MW above the maximum",
        "island, period 1, the island of bus A: 10 MW less than its load and exports",
        "island, period 1, the island of bus D: 10 MW more than its load and exports",
        "line_limit, period 1, AC: 26.667 MW above the limit",
    }


@pytest.mark.parametrize("seed", range(6))
def test_flows_and_outages_agree_with_a_dense_calculation(seed):
    system, witness = random_system(seed, "network contingencies losses")
    lines, injection = system.lines, injections(witness)
    assert witness.flows.to_numpy() == pytest.approx(dense_flows(lines, injection), abs=1e-7)
    tight = system.replace(lines=lines.assign(emergency_limit=lines["emergency_limit"] / 2))
    after = [np.abs(dense_flows(lines, injection, lost)) for lost in lines["name"][lines["outage"] == 1]]
    expected = np.max(
        [0 * witness.flows, *(flows - tight.lines["emergency_limit"].to_numpy() for flows in after)], axis=0
    )
    assert witness.on_system(tight).power_flow.outage_overload == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_a_bridge_is_a_line_whose_loss_adds_an_island(seed):
    ends = np.random.default_rng(seed).integers(9, size=(2, 10))
    ends = ends[:, ends[0] != ends[1]]
    splits = [islands(9, *np.delete(ends, k, axis=1)).max() > islands(9, *ends).max() for k in range(ends.shape[1])]
    assert bridges(9, *ends).tolist() == splits


@pytest.mark.parametrize("seed", [0, 1, 3])
@pytest.mark.parametrize("features", MIXES)
def test_every_vector_is_repaired_and_a_feasible_one_is_kept(features, seed):
    system, witness = random_system(seed, features)
    problem = problem_for(system, objectives=("cost", "emission") if seed == 3 else ("cost",))
    assert_decodes_feasibly(problem, 3)
    if seed < 3:
        assert problem.schedule(problem.encode(witness)).cost <= witness.cost + 1e-6 * abs(witness.cost)


@pytest.mark.parametrize("seed", [1])
@pytest.mark.parametrize("features", [mix for mix in MIXES if not {"valves", "losses", "river"} & set(mix.split())])
def test_memetic_reaches_what_highs_proves(features, seed):
    system = random_system(seed, features)[0]
    theirs = solve_commitment(system, gap=1e-6, accuracy=1e-6, problem=system.problem)
    assert audit(system, theirs.schedule, 1e-5).feasible
    cost = solved(system, 12 if "soft" in features else 6).cost
    assert lower_bound(system).value <= cost <= theirs.schedule.cost + 1e-3 * abs(cost)


def test_outages_beyond_those_stored_for_a_line_are_still_held(monkeypatch):
    expected = solved(random_system(2, "network contingencies soft", n_units=7)[0]).cost
    monkeypatch.setattr(shift_factors, "NEAR_OUTAGES", 1)
    system = random_system(2, "network contingencies soft", n_units=7)[0]
    assert_decodes_feasibly(problem_for(system), 5)
    assert solved(system).cost == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_dispatch_and_prices_are_those_of_a_linear_programme_in_angles(seed):
    system = random_system(seed, "network", n_units=7, n_periods=1)[0]
    system = system.replace(thermal=system.thermal.assign(cost_quad=0.0, cost_const=0.0))
    lines, buses, units = system.lines, system.buses["name"].to_numpy(), system.thermal
    incidence = 1.0 * np.equal.outer(lines["from_bus"].to_numpy(), buses) - np.equal.outer(
        lines["to_bus"].to_numpy(), buses
    )
    b = (100 / lines["reactance"] / lines["tap"]).to_numpy()
    flow, shifted = np.hstack([np.zeros((len(b), 7)), b[:, None] * incidence]), b * np.radians(lines["phase_shift"])
    balance = (
        np.hstack([np.equal.outer(buses, units["bus"].to_numpy()), np.zeros((len(buses),) * 2)]) - incidence.T @ flow
    )
    theirs = linprog(
        [*units["cost_linear"], *[0] * len(buses)],
        np.vstack([flow, -flow]),
        [*(lines["limit"] + shifted), *(lines["limit"] - shifted)],
        balance,
        system.grid.demand[0] - incidence.T @ shifted,
        [*zip(units["p_min"], units["p_max"], strict=True), *[(None, None)] * len(buses)],
    )
    schedule = solved(system)
    assert schedule.cost == pytest.approx(theirs.fun)
    assert bus_prices(schedule).iloc[0].tolist() == pytest.approx(theirs.eqlin.marginals, abs=1e-5)


def test_valve_points_in_two_areas_reach_the_best_of_a_fine_grid():
    thermal = load_case("sinha3").thermal.assign(bus=["West", "East", "East"])
    link = {"name": ["Tie"], "from_bus": "West", "to_bus": "East", "p_max": 70}
    system = PowerSystem(thermal, 850, buses={"name": ["West", "East"], "load_share": [450, 400]}, links=link)
    west, second = np.meshgrid(np.arange(380, 520.01, 0.25), np.arange(thermal.p_min[1], thermal.p_max[1] + 0.01, 0.25))
    power = np.column_stack([west.ravel(), second.ravel(), 850 - west.ravel() - second.ravel()])
    power = power[(power[:, 2] >= thermal.p_min[2]) & (power[:, 2] <= thermal.p_max[2])]
    rates = thermal.cost_const.values + power * (thermal.cost_linear.values + power * thermal.cost_quad.values)
    rates += np.abs(
        thermal.valve_amplitude.values * np.sin(thermal.valve_frequency.values * (thermal.p_min.values - power))
    )
    assert rates.sum(axis=1).min() - 5 < solved(system, 8).cost <= rates.sum(axis=1).min() + 1e-6


@pytest.mark.parametrize("name", ["ga", "mhpso", "gica", "baats", "mhde"])
def test_other_algorithms_find_feasible_schedules_on_a_network(name):
    features = "network islands contingencies " + {"baats": "valves", "mhde": "river"}.get(name, "commit reserve")
    problem = problem_for(random_system(1, features)[0], objectives=("cost",))
    result = minimize(problem, by_name(name), ("n_eval", 300), seed=1)
    assert_audited(problem, np.atleast_2d(result.X), np.atleast_2d(result.F))


@pytest.mark.parametrize("algorithm", [NSGA2(pop_size=20), Memetic(pop_size=20)])
def test_every_point_of_a_front_keeps_the_limits(algorithm):
    problem = UnitCommitment(random_system(0, "commit network contingencies", 6, 4)[0], ("cost", "emission"))
    result = minimize(problem, algorithm, ("n_gen", 4), seed=1)
    assert len(result.X) > 1
    assert_audited(problem, result.X, result.F)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"lines": {"reactance": [0.1, 0, 0.1]}}, r"column reactance \(BC\): is zero"),
        ({"lines": {"to_bus": ["B", "Z", "C"]}}, r"\(BC\): there is no bus Z"),
        ({"thermal": {"bus": ["A", "Z"]}}, r"\(Dear\): there is no bus Z"),
        ({"thermal": {"bus": ["A", None]}}, r"bus \(Dear\): is empty"),
        (
            {"lines": {"to_bus": list("BAC"), "outage": [1, 0, 1]}},
            r"\(AC\): its outage splits the grid, and cuts off bus C",
        ),
        ({"lines": {"reactance": [0.1, 0.1, -0.2]}}, "negative reactances cancel"),
        ({"buses": {"load_share": np.nan}}, "says nothing of where the load is"),
        ({"buses": {"load_share": np.nan}, "bus_demand": {"C": [140]}}, "add up to 140 MW, but demand is 150 MW"),
        (
            {"links": {"name": ["K"], "from_bus": "A", "to_bus": "C", "p_max": 5, "efficiency": 0.9}},
            "p_min .K.: is needed",
        ),
        ({"buses": None}, "lines: needs the table buses"),
    ],
)
def test_a_fault_of_the_network_is_named(changes, said):
    with pytest.raises(InputError, match=said):
        triangle(**changes)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (
            {"buses": {"name": list("ABCD"), "load_share": [0, 0, 2, 1]}},
            "bus D has a load of 50 MW, but .* supply 0 MW",
        ),
        ({"thermal": {"bus": "A"}, "demand": [170]}, r"bus C has a load of 170 MW, .* \(10 MW short\)"),
        ({"thermal": {"bus": "A"}}, "period 1, AC: the line carries 40 MW more than its limit"),
    ],
)
def test_a_load_that_the_network_cannot_meet_is_explained(changes, said):
    with pytest.raises(InfeasibleError, match=said):
        problem_for(triangle(**changes))


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_network_and_its_schedule_are_saved_and_loaded(name, tmp_path):
    system, witness = random_system(3, "commit network islands contingencies soft switching reserve storage renewables")
    save_case(system, tmp_path / name)
    assert load_case(tmp_path / name) == system and system.format == 3
    save_schedule(witness, tmp_path / "schedule.csv")
    assert load_schedule(system, tmp_path / "schedule.csv").flows.to_numpy() == pytest.approx(witness.flows.to_numpy())
    assert audit(system, witness.to_frame(), claimed_cost=witness.cost).feasible


def test_varied_copies_keep_the_network():
    system = random_system(3, "network islands trades", n_periods=6)[0]
    assert system.with_demand(2 * system.periods.demand).grid.demand == pytest.approx(2 * system.grid.demand)
    assert system.window(2, 4).grid.demand == pytest.approx(system.grid.demand[1:4])
    assert system.without_network().trading.p_max == pytest.approx(system.trading.p_max)
    assert system.replace(demand=None).periods.demand == pytest.approx(system.periods.demand)


def test_tables_in_a_users_words_are_solved_with_flows_prices_and_a_plot(run, tmp_path):
    (tmp_path / "grid").mkdir()
    for name, text in {
        "generators": "Unit;Bus;Pmin;Pmax;Marginal cost\nCheap;1;0;200;10\nDear;3;0;200;50\n",
        "buses": "Bus\n1\n2\n3\n",
        "branches": "Line;From;To;x (p.u.);Rating (MVA)\na;1;2;0,1;100\nb;2;3;0,1;100\nc;1;3;0,1;60\n",
        "bus_demand": "Hour;2;3\n1;0;150\n2;30;30\n",
    }.items():
        (tmp_path / "grid" / f"{name}.csv").write_text(text)
    assert "3 buses, 3 lines" in (said := run("solve grid --evals 20 --out out")) and "1 of 3 reach a limit" in said
    assert pd.read_csv(tmp_path / "out/prices.csv")["price"].tolist() == pytest.approx([10, 30, 50, 10, 10, 10])
    assert pd.read_csv(tmp_path / "out/flows.csv")["flow"].tolist()[:3] == pytest.approx([30, 30, 60])
    assert "lines.png" in json.loads((tmp_path / "out/summary.json").read_text())["files"]
    assert "feasible" in run("audit grid out/schedule.csv")
    assert "2,100.00" in run("solve grid --evals 20 --no-network")


@pytest.mark.parametrize("settings", ["", "format = 2\n"])
def test_side_files_of_an_older_case_do_not_make_it_a_network(settings, tmp_path):
    save_case(load_case("sinha3"), tmp_path)
    (tmp_path / "case.toml").write_text(settings)
    load_case("sinha3").thermal.assign(bus=[1, 2, 2]).to_csv(tmp_path / "thermal.csv", index=False)
    (tmp_path / "buses.csv").write_text("name\n1\n2\n")
    (tmp_path / "lines.csv").write_text("name,from_bus,to_bus,reactance,limit\nL,1,2,0.1,5\n")
    with pytest.warns(UserWarning, match="left out"):
        assert load_case(tmp_path) == load_case("sinha3")


def test_a_search_by_prices_starts_just_the_unit_that_a_load_pocket_needs():
    units = {"name": ["Cheap", "Dear", "Spare"], "bus": ["A", "C", "B"], "p_min": 10, "p_max": 200, "ramp_up": 150}
    units |= {"cost_linear": [10, 50, 30], "cost_const": [100, 100, 9000], "initial_status": 5}
    system = triangle().replace(thermal=units, demand=[60, 150, 150, 60], problem="unit_commitment")
    problem = UnitCommitment(system)
    task = Task(problem.xu.copy(), (0, 4), 1.0, 1.0, 1, Clock())
    run = Shared(problem.repair_engine).start_run(task)
    commit_by_prices(run)
    assert run.on.tolist() == [[1, 1, 1, 1], [0, 1, 1, 0], [0, 0, 0, 0]]
    np.testing.assert_allclose(run.work.power[:, 0], [60, 90, 90, 60], atol=1)


@pytest.mark.parametrize("changes", [{"line_ratings": {"AC": [0]}}, {"lines": {"limit": [100, 100, 0]}}])
def test_a_line_in_a_loop_that_may_carry_nothing_is_not_taken_for_an_outage_in_silence(changes):
    with pytest.warns(UserWarning, match=r"0 is not an outage \(line AC\).* one angle"):
        triangle(**changes)


def test_a_rating_of_0_warns_on_a_line_without_a_limit_and_not_on_the_only_line_to_a_bus():
    with pytest.warns(UserWarning, match=r"line AC\): the line has no limit"):
        triangle(lines={"limit": [100, 100, None]}, line_ratings={"AC": [0]})
    radial = triangle().lines[:2]
    with warnings.catch_warnings(action="error"):
        triangle(lines=radial, line_ratings={"BC": [0]})


@pytest.mark.parametrize("mw", [1e-3, 1, 100])
@pytest.mark.parametrize(("load", "expected"), [(0.6, 0.3), (1, 1), (1.2, 1.2)])
@pytest.mark.parametrize("backwards", [1, 0.25])
def test_loading_does_not_depend_on_the_unit_of_power(mw, load, expected, backwards):
    """Each of two parallel lines carries half, and all after the other's outage. The reverse limit plays no part."""
    lines = {"name": ["L1", "L2"], "from_bus": "A", "to_bus": "B", "reactance": 0.1, "outage": True}
    system = PowerSystem(
        [{"name": "G", "p_min": 0, "p_max": 2 * mw, "cost_linear": 1, "bus": "A"}],
        [load * mw],
        buses={"name": ["A", "B"], "load_share": [0, 1]},
        lines=lines | {"limit": mw, "reverse_limit": backwards * mw},
    )
    assert Schedule(system, [[load * mw]]).loading.iloc[0].tolist() == pytest.approx([expected] * 2)


def test_the_marginal_cost_says_that_it_leaves_out_the_network(tmp_path):
    schedule = Schedule(triangle(), [[90, 60]])
    with pytest.warns(UserWarning, match="leaves out the network; bus_prices"):
        assert schedule.marginal_cost[1] == pytest.approx(10)
    save_schedule(schedule, tmp_path / "results.xlsx")
    assert pd.read_excel(tmp_path / "results.xlsx", "periods")["marginal_cost_leaves_out"].tolist() == ["the network"]
