"""Storage, outages, prices by period, trades, caps, spill and several fuels."""

import json
import shutil
from pathlib import Path

import numba
import numpy as np
import openpyxl
import pandas as pd
import pytest
from pymoo.optimize import minimize
from random_operation import OPERATION
from random_systems import assert_audited, assert_decodes_feasibly, random_system, untidy_system

from pymoo_power import InfeasibleError, InputError, PowerSystem, Schedule, audit, load_case, lower_bound
from pymoo_power.algorithms import Memetic, by_name
from pymoo_power.engine.terms import goals
from pymoo_power.io import load_schedule, save_case, save_schedule
from pymoo_power.model.features.terms import TermRows
from pymoo_power.model.linear_goals import LinearGoals
from pymoo_power.model.neighbourhood import Neighbourhoods, Point
from pymoo_power.problems import UnitCommitment, problem_for

UNITS = {"name": ["Coal", "Gas"], "p_min": [20, 10], "p_max": [100, 60], "cost_linear": [10, 30]}
COMMITTED = UNITS | {"hot_start_cost": 0}
BATTERY = {"name": "Battery", "p_max": 25, "energy_max": 40, "level_initial": 0}
SHED = {"name": "Shed", "kind": "shed", "price": 500}
WITHOUT_FUELS = [feature for feature in OPERATION if feature != "fuels"]  # each mix with them compiles anew


def solved(system, generations=3):
    problem = problem_for(system, objectives=("cost",))
    result = minimize(problem, Memetic(n_searches=4), ("n_gen", generations), seed=1)
    assert_audited(problem, result.X, result.F)
    return problem.schedule(result.X)


WORKED_OUT = {  # the units, the demand, further tables, and the least cost
    "a store that loses a fifth": (
        COMMITTED,
        [50, 120],
        {"storage": [BATTERY | {"efficiency_charge": 0.8, "cost_linear": 1}]},
        10 * 75 + 10 * 100 + 20,
    ),
    "a store with a standing loss and an end level": (
        COMMITTED,
        [50, 50],
        {"storage": [BATTERY | {"standing_loss": 0.5, "level_initial": 40, "level_final": 5}]},
        10 * 30 + 10 * 55,
    ),
    "a cyclic store that may start full": (
        COMMITTED,
        [120, 50],
        {"storage": [BATTERY | {"level_initial": None, "cyclic": 1}]},
        10 * 170,
    ),
    "derating": (UNITS, [90, 90], {"availability": {"Coal": [1, 0.5]}}, (800 + 300) + (500 + 1200)),
    "an outage in dispatch": (UNITS, [50, 50], {"availability": {"Coal": [1, 0]}}, (400 + 300) + 1500),
    "fixed on": (COMMITTED, [50, 50], {"unit_periods": [{"period": 2, "unit": "Gas", "on": 1}]}, 500 + 700),
    "a fuel price": (COMMITTED, [50, 50], {"fuel_price": {"Coal": [1, 4]}}, 500 + 1500),
    "a stop that is too dear": (COMMITTED | {"shutdown_cost": [0, 450]}, [50, 50], {}, 2 * 700),
    "a stop that pays": (COMMITTED | {"shutdown_cost": [0, 350]}, [50, 50], {}, 2 * 500 + 350),
    "dear wind": (
        COMMITTED,
        [50],
        {"renewables": [{"period": 1, "unit": "Wind", "p_max": 50, "p_min": 5, "cost_linear": 12}]},
        450 + 60,
    ),
    "shedding": (COMMITTED, [170], {"trades": [SHED]}, 1000 + 1800 + 5000),
    "shedding to hold reserve": (COMMITTED, {"demand": [150], "reserve": [20]}, {"trades": [SHED]}, 1000 + 1200 + 5000),
    "a market": (
        COMMITTED,
        {"demand": [50, 50], "price": [5, 20]},
        {"trades": {"name": ["In", "Out"], "kind": ["buy", "sell"], "p_max": [15, 40]}},
        (350 + 75) + (900 - 800),
    ),
    "a load that pays for coal alone": (
        COMMITTED,
        [80],
        {"trades": [{"name": "Pump", "kind": "load", "price": 25, "p_max": 50}]},
        1000 - 500,
    ),
    "an energy cap": (
        UNITS,
        [80, 80],
        {"caps": [{"name": "Pile", "quantity": "energy", "limit": 100, "units": "Coal"}]},
        1000 + 1800,
    ),
}


@pytest.mark.parametrize("name", WORKED_OUT)
def test_the_search_and_the_bound_meet_at_a_cost_worked_out_on_paper(name):
    units, demand, tables, cost = WORKED_OUT[name]
    system = PowerSystem(units, demand, **tables)
    assert solved(system).cost == pytest.approx(cost, abs=0.01)
    assert cost - 0.5 <= lower_bound(system, gap=1e-6).value <= cost


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "features",
    [
        "commit reserve outages prices stops trades storage renewables hours",
        "commit reserve ramps caps outages storage river spill",
        "commit weir reserve trades",
        "valves zones losses ramps outages prices trades storage renewables",
        "river spill storage outages",
        "fuels zones ramps",
    ],
)
def test_random_vectors_decode_feasibly(features, seed):
    assert_decodes_feasibly(problem_for(random_system(seed, features)[0]), 3)


@pytest.mark.parametrize("seed", range(10))
def test_an_untidy_system_is_solved_and_bounded(seed):
    system, witness, _ = untidy_system(seed, most_units=12, further=WITHOUT_FUELS)
    cost = solved(system, 2).cost
    assert (lower_bound(system, 0.3).value or -np.inf) <= cost <= witness.cost + 1e-9 * abs(witness.cost)


@pytest.mark.parametrize("seed", [0])
@pytest.mark.parametrize(
    "feature", ["outages", "prices stops", "trades", "storage", "sums", "storage trades sums ramps"]
)
def test_a_small_system_reaches_the_optimum_of_the_mixed_integer_model(feature, seed):
    system = random_system(seed, f"commit reserve curves unround renewables {feature}", n_units=4, n_periods=6)[0]
    assert 0 <= lower_bound(system, gap=1e-6).gap(solved(system, 5).cost) < 1e-3


def test_a_neighbourhood_mends_its_window_and_no_other_period():
    system = PowerSystem(COMMITTED, [50, 120, 50, 50], storage=[BATTERY])
    on, power = np.ones((4, 2)), np.array([[40, 10, 0], [100, 20, 0], [40, 10, 0], [40, 10.0, 0]])
    point = Point(on, power, active_line_limits=np.empty(0, np.int64))
    found = Neighbourhoods(system, LinearGoals.of(system, ["cost"])).best_near(
        point, range(3), np.random.default_rng(0), lambda: 60.0
    )
    assert found[0][:, 1].tolist() == [0, 0, 0, 1]


def test_one_seed_gives_one_result_at_any_thread_count_with_neighbourhoods():
    problem, threads, results = UnitCommitment(load_case("island")), numba.get_num_threads(), []
    for count in (1, threads):
        numba.set_num_threads(count)
        results.append(minimize(problem, Memetic(n_searches=4), ("n_gen", 3), seed=2).X)
    np.testing.assert_array_equal(*results)


def test_the_repair_leaves_alone_a_dispatch_that_holds_reserve_by_the_dearer_trade():
    trades = {"name": ["Near", "Far"], "kind": "buy", "price": [40, 50], "p_max": 30}
    system = PowerSystem(UNITS, {"demand": [150], "reserve": [30]}, trades=trades)
    problem, given = problem_for(system), Schedule(system, [[100, 30, 0, 20]])
    pd.testing.assert_frame_equal(problem.schedule(problem.encode(given)).power, given.power)


def test_several_fuels_reach_the_proven_optimum():
    assert solved(load_case("multifuel10"), 8).cost == pytest.approx(623.8266, abs=1e-4)


@pytest.mark.parametrize("name", ["ga", "nsga2", "mhpso", "gica", "mnsga2-mpvde", "baats", "mhde"])
def test_other_algorithms_return_feasible_schedules_on_the_island(name):
    objectives = ("cost", "emission") if "nsga" in name else ("cost",)
    problem = UnitCommitment(load_case("island"), objectives=objectives)
    result = minimize(problem, by_name(name), ("n_gen", 2), seed=1)
    assert_audited(problem, result.X, result.F)


@pytest.mark.parametrize(
    ("tables", "power", "level", "broken"),
    [
        ({}, [[60, 0, -10], [40, 0, 10]], [[10], [0]], []),
        ({}, [[60, 0, -10], [40, 0, 10]], [[13], [3]], [("storage_balance", 1, 3)]),
        ({}, [[60, 0, -10], [38, 0, 12]], None, [("level", 2, 2)]),
        ({}, [[80, 0, -30], [50, 0, 0]], None, [("limits", 1, 5)]),
        ({"storage": [BATTERY | {"cyclic": 1}]}, [[60, 0, -10], [44, 0, 6]], None, [("final_level", 2, 4)]),
        (
            {"storage": [BATTERY | {"efficiency_charge": 0.5}]},
            [[60, 0, -10], [50, 0, 0]],
            [[5], [4]],
            [("storage_balance", 2, 1)],
        ),
        (
            {"storage": [BATTERY | {"efficiency_charge": 0.5, "simultaneous": 1}]},
            [[60, 0, -10], [50, 0, 0]],
            [[5], [4]],
            [],
        ),
        ({"availability": {"Coal": [0.4, 0]}}, [[50, 0, 0]] * 2, None, [("limits", 1, 10), ("outage", 2, 1)]),
        ({"unit_periods": [{"period": 2, "unit": "Gas", "on": 1}]}, [[50, 0, 0]] * 2, None, [("fixed_on", 2, 1)]),
        (
            {"caps": [{"name": "C", "quantity": "fuel_cost", "limit": 900}]},
            [[50, 0, 0]] * 2,
            None,
            [("cap", None, 100)],
        ),
        ({"caps": [{"name": "C", "quantity": "online", "limit": 1}]}, [[50, 0, 0], [30, 20, 0]], None, [("cap", 2, 1)]),
        (
            {"caps": [{"name": "C", "quantity": "starts", "limit": 0}]},
            [[50, 0, 0], [30, 20, 0]],
            None,
            [("cap", None, 1)],
        ),
    ],
)
def test_the_audit_names_the_rule_the_period_and_the_amount(tables, power, level, broken):
    system = PowerSystem(COMMITTED, [50, 50], **({"storage": [BATTERY]} | tables))
    found = audit(system, Schedule(system, power, level=level)).violations
    assert [(each.rule, each.period, round(each.amount, 6)) for each in found] == broken


def test_neither_shedding_nor_a_store_is_reserve():
    system = PowerSystem(
        COMMITTED, {"demand": [90], "reserve": [25]}, trades=[SHED], storage=[BATTERY | {"level_initial": 40}]
    )
    [broken] = audit(system, Schedule(system, [[90, 0, 0, 0]])).violations
    assert (broken.rule, broken.amount) == ("reserve", 15)


@pytest.mark.parametrize(
    ("units", "tables", "said"),
    [
        (
            COMMITTED,
            {"storage": [BATTERY | {"p_max": 15, "level_final": 40}]},
            "Battery.*period 2.*end level.* by 10 MWh",
        ),
        (
            COMMITTED | {"must_run": [1, 0]},
            {"availability": {"Coal": [1, 0.15]}},
            "Coal.*period 2: it must run.* 5 MW below",
        ),
        (
            COMMITTED,
            {"caps": [{"name": "Pile", "quantity": "energy", "limit": 30, "units": "Coal"}]},
            "Pile.*periods 1 to 2.* 10",
        ),
        (
            UNITS,
            {"caps": [{"name": "Pile", "quantity": "energy", "limit": 30, "units": "Coal"}]},
            "Pile.*periods 1 to 2.* 10",
        ),
    ],
)
def test_what_cannot_be_met_is_explained_by_name_period_and_amount(units, tables, said):
    with pytest.raises(InfeasibleError, match=said):
        problem_for(PowerSystem(units, [70, 70], **tables))


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"storage": [BATTERY | {"efficiency_charge": 90}]}, "efficiency_charge"),
        ({"storage": [BATTERY | {"level_initial": None}]}, "level_initial.*is needed"),
        ({"storage": [BATTERY | {"name": "Gas"}]}, "Gas"),
        ({"trades": [SHED | {"kind": "borrow"}]}, "borrow is not one of"),
        ({"availability": {"Cole": [1, 1]}}, "there is no .* Cole"),
        ({"availability": {"Coal": [1, 80]}}, "80"),
        ({"unit_periods": [{"period": 3, "unit": "Gas", "on": 0}]}, "period 3 is not one of 1 to 2"),
        ({"caps": [{"name": "C", "quantity": "emission", "limit": 1}]}, "no emission_"),
    ],
)
def test_bad_data_is_refused_with_its_cause(tables, said):
    with pytest.raises(InputError, match=said):
        PowerSystem(COMMITTED, [50, 50], **tables)


@pytest.mark.parametrize("suffix", ["", ".xlsx"])
def test_a_case_and_its_schedule_load_back_equal(suffix, tmp_path):
    system, witness = random_system(5, " ".join(["commit river renewables unround", *OPERATION]))
    save_case(system, tmp_path / f"case{suffix}")
    save_schedule(witness, tmp_path / f"schedule{suffix or '.csv'}")
    assert load_case(tmp_path / f"case{suffix}") == system
    loaded = load_schedule(system, tmp_path / f"schedule{suffix or '.csv'}")
    pd.testing.assert_frame_equal(loaded.to_frame(), witness.to_frame())


def test_the_lowest_format_is_written_and_format_1_keeps_its_meaning(tmp_path):
    plain = PowerSystem(COMMITTED, [50, 50])
    save_case(plain, tmp_path / "one")
    save_case(plain.replace(storage=[BATTERY]), tmp_path / "two")
    assert [(tmp_path / name / "case.toml").read_text().strip() for name in ("one", "two")] == [
        "format = 1",
        "format = 2",
    ]
    shutil.copy(tmp_path / "two" / "storage.csv", tmp_path / "one")
    with pytest.warns(UserWarning, match="storage.csv.*left out.*format = 2"):
        assert load_case(tmp_path / "one") == plain


def test_a_side_file_of_a_case_with_no_format_does_not_stop_it_loading(tmp_path):
    plain = PowerSystem(COMMITTED, [50, 50])
    save_case(plain, tmp_path)
    (tmp_path / "case.toml").unlink()
    (tmp_path / "fuels.csv").write_text("fuel,price per tonne\ncoal,91.5\n")
    with pytest.warns(UserWarning, match="fuels.csv.*left out"):
        assert load_case(tmp_path) == plain


def test_a_rolling_horizon_carries_levels_over_and_shares_out_a_cap():
    caps = [{"name": "Pile", "quantity": "energy", "limit": 400, "units": "Coal"}]
    system = PowerSystem(
        COMMITTED, [50, 60, 120, 110], storage=[BATTERY], caps=caps, availability={"Gas": [1, 1, 0, 1]}
    )
    with pytest.warns(UserWarning, match="cuts the cap Pile.*200"):
        first, second = system.window(1, 2), system.window(3, 4)
    second = second.starting_after(Schedule(first, [[70, 0, -20], [70, 0, -10]]))
    assert second.storage["level_initial"][0] == 30
    assert solved(second).power["Battery"].tolist() == pytest.approx([20, 10], abs=1e-4)


def test_the_command_shows_what_is_shed_and_stored(run):
    save_case(PowerSystem(COMMITTED, [50, 190], storage=[BATTERY], trades=[SHED]), "case")
    assert "Shed 5 MWh" in run("solve case --evals 50 --out out")
    assert json.loads(Path("out/summary.json").read_text())["traded"] == {"shed": pytest.approx(5, abs=1e-4)}
    assert Path("out/storage.png").exists()
    assert "feasible" in run("audit case out/schedule.csv").lower()


def written(folder, **tables):
    tables = {"thermal": "name,p_min,p_max,cost_linear\nCoal,20,100,10", "demand": "demand\n50\n50\n50"} | tables
    (folder / "case.toml").write_text("format = 2")
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


@pytest.mark.parametrize("hours", [("0", "1", "2"), ("2030-06-01 10:00", "2030-06-01 10:30", "2030-06-01 11:00")])
def test_sparse_tables_name_periods_as_the_demand_does(hours, tmp_path):
    tables = {"demand": "period,demand\n" + "".join(f"{hour},50\n" for hour in hours)}
    tables["unit_periods"] = f"period,unit,p_max\n{hours[2]},Coal,70"
    tables["caps"] = f"name,quantity,limit,first_period,last_period\nA,energy,90,{hours[1]},\nB,starts,1,,{hours[0]}"
    system = load_case(written(tmp_path, **tables))
    assert system.by_period.p_max[:, 0].tolist() == [100, 100, 70]
    assert [cap.span for cap in system.limits_on_sums] == ["periods 2 to 3", "period 1"]


def test_units_of_measure_in_the_tables_of_operation_take_effect(tmp_path):
    tables = {"thermal": "name,p_min (kW),p_max (kW),cost_linear ($/kWh)\nCoal,0,90000,0.3"}
    tables["storage"] = "name,Power (kW),Capacity (kWh),Initial SOC (%)\nBattery,500,2000,25"
    tables["caps"] = "name,quantity,limit (kWh)\nA,energy,400000\nB,starts,3"
    system = load_case(written(tmp_path, fuel_price="period,Coal (%)\n1,100\n2,110\n3,90", **tables))
    assert system.storage.iloc[0].tolist() == ["Battery", 0.5, 2, 0.5]
    assert system.caps["limit"].tolist() == pytest.approx([400, 3])
    assert system.fuel_price["Coal"].tolist() == pytest.approx([1, 1.1, 0.9])
    with pytest.raises(InputError, match="units of measure of price in trades.csv"):
        load_case(written(tmp_path, trades="name,kind,price,p_max (kW)\nIn,buy,0.2,300", **tables))


def test_fuel_prices_in_money_are_not_taken_for_factors_without_a_word(tmp_path):
    with pytest.raises(InputError, match="must be a factor"):
        load_case(written(tmp_path, fuel_price="period,Coal ($/t)\n1,80\n2,85\n3,90"))
    with pytest.warns(UserWarning, match="may hold prices"):
        load_case(written(tmp_path, fuel_price="period,Coal\n1,80\n2,85\n3,90"))


def test_a_cell_shown_in_per_cent_is_not_divided_twice(tmp_path):
    path = tmp_path / "case.xlsx"
    save_case(PowerSystem(UNITS, [50], storage=[BATTERY | {"efficiency_charge": 0.9}]), path)
    book = openpyxl.load_workbook(path)
    header, cell = next(column for column in book["storage"].columns if column[0].value == "efficiency_charge")
    header.value, cell.number_format = "Charge efficiency (%)", "0%"
    book.save(path)
    assert load_case(path).storage["efficiency_charge"][0] == 0.9


def test_a_schedule_that_spills_stored_water_early_has_a_vector_and_is_found():
    """Water is worth far more in the plant below, and reaches that only if it is spilled in the first period."""
    plants = {"name": ["Upper", "Lower"], "p_min": 0, "p_max": 500, "discharge_min": 0, "discharge_max": [1, 100]}
    plants |= {
        "power_q": [0.1, 2],
        "volume_min": 0,
        "volume_max": [60, 100],
        "volume_initial": [50, 0],
        "spill": [1, 0],
    }
    plants |= dict.fromkeys(("power_vv", "power_qq", "power_vq", "power_v", "power_const"), 0)
    plants |= {"volume_final": 0, "downstream": ["Lower", None], "delay_hours": [1, None]}
    system = PowerSystem([{"name": "G", "p_min": 0, "p_max": 200, "cost_linear": 10}], [120, 120], reservoirs=plants)
    best = Schedule(system, [[119.9, 0.1, 0], [20, 0, 100]], discharge=[[1, 0], [0, 50]], spill=[[49, 0], [0, 0]])
    assert audit(system, best).feasible
    problem = problem_for(system)
    assert problem.schedule(problem.encode(best)).cost == pytest.approx(best.cost)
    assert solved(system).cost == pytest.approx(best.cost)


def test_many_caps_are_modelled_at_once_and_each_keeps_its_row(monkeypatch):
    """Work on the whole horizon for each cap would grow with the square of the horizon."""
    days, calls = range(10), []
    caps = {
        "name": [f"day {day}" for day in days],
        "quantity": "energy",
        "units": "Coal",
        "limit": 150 + np.array(days),
    }
    caps |= {"first_period": [2 * day + 1 for day in days], "last_period": [2 * day + 2 for day in days]}
    system = PowerSystem(UNITS, [100] * 20, caps=caps)
    for owner, name in ((goals, "model_of_linear"), (TermRows, "add_constraint"), (Schedule, "counted")):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, f=original: calls.append(f.__name__) or f(*given))
    problem = problem_for(system)
    lower_bound(system, np.inf)
    report = audit(system, Schedule(system, [[80, 20]] * 20))
    assert max(map(calls.count, calls)) < len(days) / 2
    assert [violation.amount for violation in report.violations] == pytest.approx(10 - np.array(days))
    scored = problem.score(problem.xl[None])
    energy = problem.schedule(scored.genes[0]).power["Coal"].to_numpy().reshape(10, 2).sum(axis=1)
    assert scored.G[0, 1:] == pytest.approx(energy - caps["limit"], abs=1e-6)
