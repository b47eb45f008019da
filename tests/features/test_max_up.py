"""The maximum up time, from the tables through the audit, the model, the repair and the searches."""

from itertools import product
from time import perf_counter

import numpy as np
import pandas as pd
import pytest
from random_systems import assert_decodes_feasibly, enumerated_optimum, random_system, solved

from pymoo_power import InfeasibleError, InputError, PowerSystem, Schedule, audit, load_case, lower_bound, solve
from pymoo_power.algorithms import Memetic
from pymoo_power.cli import main
from pymoo_power.io import save_case
from pymoo_power.model import solve_commitment
from pymoo_power.model.features.balance import Load
from pymoo_power.problems import UnitCommitment, problem_for
from pymoo_power.study import solve_rolling
from pymoo_power.system.horizons.parts import HorizonCutter
from pymoo_power.system.terms.affine import Linear
from pymoo_power.verify.lagrangian import Dual
from pymoo_power.verify.posing import Posed

CHEAP = {"name": "cheap", "p_min": 10, "p_max": 100, "cost_linear": 10, "initial_status": 1, "max_up": 3}
DEAR = {"name": "dear", "p_min": 0, "p_max": 100, "cost_linear": 50, "initial_status": 9}


def run_as(system, row):
    """The first unit follows this row at 10 MW, and the second gives the rest."""
    first = 10.0 * np.array(row)
    on = np.column_stack([row, np.ones(len(row))])
    return Schedule(system, np.column_stack([first, system.periods.demand - first]), on)


def test_the_audit_counts_the_hours_before_period_1_and_names_each_period_too_many():
    system = PowerSystem([CHEAP, DEAR], {"demand": [50] * 4, "hours": [1, 0.5, 1, 2]})
    assert audit(system, run_as(system, [1, 1, 0, 1]))
    found = audit(system, run_as(system, [1, 1, 1, 1])).violations
    assert [(each.rule, each.period, each.amount) for each in found] == [("max_up", 3, 0.5), ("max_up", 4, 2)]


def test_the_cheap_unit_rests_where_that_costs_least():
    system = PowerSystem([CHEAP | {"min_down": 1}, DEAR], [50, 20, 60, 70, 80])
    result = solve(system, evals=100)
    assert result.schedule.on["cheap"].tolist() == [1, 0, 1, 1, 1]
    assert result.cost == pytest.approx(260 * 10 + 20 * 50)


@pytest.mark.parametrize(
    ("unit", "problem", "error", "message"),
    [
        ({"max_up": 0}, None, InputError, "max_up"),
        ({"min_up": 4}, None, InputError, "max_up 3 h is below min_up 4 h"),
        ({"initial_status": np.nan}, None, InputError, "needs initial_status"),
        ({"initial_status": 1e6}, None, InputError, "needs initial_status in hours"),
        ({"must_run": 1}, None, InfeasibleError, "period 3: it would have run for 4 h, beyond max_up 3 h"),
        ({}, "economic_dispatch", InfeasibleError, "beyond max_up 3 h, since this problem runs every unit"),
        ({"p_initial": 100, "ramp_down": 5, "ramp_shutdown": 10}, None, InfeasibleError, "its ramps keep it on"),
    ],
)
def test_a_longest_run_that_can_not_hold_is_named(unit, problem, error, message):
    with pytest.raises(error, match=message):
        problem_for(PowerSystem([CHEAP | unit, DEAR], [100] * 5, problem=problem))


def test_a_unit_that_fixed_states_leave_no_time_to_rest_is_infeasible():
    fixed = {"period": [2, 4], "unit": "cheap", "on": 1}
    with pytest.raises(InfeasibleError):
        UnitCommitment(PowerSystem([CHEAP | {"min_down": 2}, DEAR], [50] * 5, unit_periods=fixed))


def test_a_papers_own_form_refuses_it():
    with pytest.raises(InputError, match="can't honour max_up"):
        UnitCommitment(PowerSystem([CHEAP, DEAR], [50] * 5), form="mhpso")


def one_limited_unit(seed, n=8, **further):
    """A unit with random times and fixed states beside a free one, all its rows, and which of them are legal."""
    rng, rows = np.random.default_rng(seed), np.array(list(product((0, 1), repeat=n)))
    unit = CHEAP | {"min_up": rng.integers(3), "min_down": rng.integers(4), "max_up": rng.uniform(3, 5)}
    unit |= {"initial_status": rng.choice([-9, -1, 1, 2, 9])} | further
    system = PowerSystem([unit, DEAR | {"must_run": 1}], {"demand": [50] * n, "hours": rng.choice([0.5, 1, 1, 2], n)})
    legal = np.array([audit(system, run_as(system, row)).feasible for row in rows])
    periods, states = np.flatnonzero(rng.random(n) < 0.3), rng.choice(rows[legal])
    system = system.replace(
        unit_periods={"period": periods + 1, "unit": ["cheap"] * len(periods), "on": states[periods]}
    )
    return system, rows, legal & (rows[:, periods] == states[periods]).all(axis=1)


@pytest.mark.parametrize("seed", range(12))
def test_the_repair_makes_every_row_legal_and_leaves_the_legal_ones(seed):
    system, rows, legal = one_limited_unit(seed)
    on = np.stack([rows, np.ones(rows.shape)], axis=2).reshape(len(rows), -1)
    repaired = UnitCommitment(system).repair_commitment(on, minimum_times=True)[:, ::2]
    np.testing.assert_array_equal(repaired[legal], rows[legal])
    assert set(map(tuple, repaired)) == set(map(tuple, rows[legal]))


@pytest.mark.parametrize("seed", range(12))
def test_a_unit_that_plans_alone_finds_the_best_legal_row(seed):
    system, rows, legal = one_limited_unit(seed, hot_start_cost=70)
    dual, hours = (
        Dual(system, False, Linear.of_total(system, "cost"), Load(*[system.periods.demand] * 2)),
        system.periods.hours,
    )
    starts = (np.diff(rows, prepend=int(system.units.initial_status[0] > 0)) > 0).sum(axis=1)
    for price in np.random.default_rng(seed).uniform(5, 20, (5, len(hours))):
        dual.at(price, 0 * price)
        running = hours * np.minimum(10 * (10 - price), 100 * (10 - price))
        assert dual.cost[0] == pytest.approx((rows @ running + 70 * starts)[legal].min())


@pytest.mark.parametrize("seed", range(8))
def test_memetic_milp_and_the_bound_match_enumeration(seed):
    system = random_system(seed, "commit reserve longest hours unround", 3, 6)[0]
    optimum = enumerated_optimum(system)
    assert solved(system).cost == pytest.approx(optimum, rel=1e-7)
    exact = solve_commitment(system, gap=0).schedule
    assert audit(system, exact) and exact.cost == pytest.approx(optimum, rel=2e-4)
    assert optimum * (1 - 1e-3) <= lower_bound(system).value <= optimum


@pytest.mark.parametrize("features", ["outages stops trades", "ramps caps storage", "ramps network prices"])
def test_vectors_decode_to_audited_schedules_beside_other_features(features):
    for seed in range(4):
        assert_decodes_feasibly(problem_for(random_system(seed, f"commit reserve longest unround {features}")[0]))


def engines_that_need_rest(n_periods):
    units = pd.DataFrame({"name": list("ABCD"), "p_min": 8.3, "p_max": 41.7, "cost_linear": [20.1, 22.4, 31.9, 47.2]})
    units = units.assign(cost_const=60.5, hot_start_cost=95, min_down=2, max_up=[9, 14, 30, np.nan], initial_status=3)
    return PowerSystem(units, 62 + 25 * np.sin(np.arange(n_periods) / 3.82))


def test_long_horizons_and_rolling_runs_keep_it_across_their_cuts():
    system = engines_that_need_rest(520)
    first = solve(system, Memetic(), evals=1)
    result = solve(system, Memetic(), evals=4)
    assert result.report.feasible and result.cost < first.cost
    short = engines_that_need_rest(48)
    assert audit(short, solve_rolling(short, 6, 3, Memetic(), ("n_gen", 2)))


@pytest.mark.parametrize("longest", [9, 14, 5000])
def test_a_part_of_a_horizon_may_shorten_its_last_run_but_not_lengthen_it(longest):
    system = PowerSystem([CHEAP | {"max_up": longest, "initial_status": -1}, DEAR], [50] * 24)
    part = HorizonCutter(run_as(system, [0] * 8 + [1] * 9 + [0] * 7)).cut(slice(2, 14)).system
    assert np.flatnonzero(part.by_period.out[:, 0]).tolist() == [5]
    assert not part.by_period.fixed_on[:9, 0].any()


def test_a_window_lets_a_unit_stop_that_has_run_its_time_while_it_held_reserve():
    units = [CHEAP | {"min_up": 3, "ramp_shutdown": 20}, DEAR | {"p_min": 10, "ramp_shutdown": 40}]
    system = PowerSystem(units, {"demand": [50] * 4, "reserve": [50] * 4})
    assert audit(system, solve_rolling(system, 2, 2, Memetic(), ("n_gen", 2)))


def test_blocks_of_periods_bound_a_dispatch_whose_units_have_one():
    system = load_case("dynamic5").window(1, 3)
    system = system.replace(thermal=system.thermal.assign(initial_status=5, max_up=1000), problem="economic_dispatch")
    assert next(Posed(system, ["cost"]).relaxations(0.05).by_blocks(np.ones(1), perf_counter() + 600))[1] > 0


def test_it_is_stored_in_format_5_and_solved_from_the_command_line(tmp_path, capsys):
    system = engines_that_need_rest(24)
    save_case(system, tmp_path / "case")
    assert "format = 5" in (tmp_path / "case" / "case.toml").read_text()
    assert load_case(tmp_path / "case") == system
    assert main(["solve", str(tmp_path / "case"), "--evals", "100", "--out", str(tmp_path / "out")]) == 0
    assert pd.read_csv(tmp_path / "out" / "schedule.csv").query("unit == 'A'")["on"].rolling(10).sum().max() <= 9


def test_a_stored_case_that_ignores_other_columns_keeps_its_meaning(tmp_path):
    (tmp_path / "thermal.csv").write_text(
        "name,p_min,p_max,cost_linear,initial_status,Max Up Time (min)\nA,0,90,3,2,150\n"
    )
    (tmp_path / "demand.csv").write_text("demand\n50\n60\n")
    assert load_case(tmp_path).units.max_up == [2.5]
    (tmp_path / "case.toml").write_text('format = 5\nother_columns = "ignore"\n')
    assert load_case(tmp_path).units.max_up == [2.5]
    (tmp_path / "case.toml").write_text('other_columns = "ignore"\n')
    with pytest.warns(UserWarning, match="To read it, write under") as caught:
        assert load_case(tmp_path).units.max_up == [np.inf]
    advice = next(str(each.message) for each in caught if "To read it" in str(each.message)).split("case.toml: ")[1]
    (tmp_path / "case.toml").write_text(f'other_columns = "ignore"\n[thermal]\n{advice.splitlines()[0]}\n')
    assert load_case(tmp_path).units.max_up == [2.5]
