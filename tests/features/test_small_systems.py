"""Systems without thermal units, net loads below zero, and stores that lose energy while they are away."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from random_systems import BOTH, assert_audited, assert_decodes_feasibly, random_system, solved

from pymoo_power import InfeasibleError, InputError, PowerSystem, Schedule, audit, load_case, lower_bound, replay, solve
from pymoo_power.io import save_case
from pymoo_power.plotting import plot_system
from pymoo_power.problems import problem_for
from pymoo_power.system.scenarios.merging import can_merge, merged
from pymoo_power.system.terms.affine import Linear
from pymoo_power.verify.allowance import worth_of_tolerance

ROOT = Path(__file__).parents[2]
MARKET = {"name": ["Import", "Export"], "kind": ["buy", "sell"], "p_max": 9}
VANS = {"name": ["Vans"], "p_max": 4, "energy_max": 10, "level_initial": 1, "efficiency_charge": 0.8}


def fleet(driven):
    demand = {"demand": 0, "price": [30, 10, 90, 50]}
    away = {"availability": {"Vans": [1, 1, 0, 1]}, "inflow": {"Vans": [0, 0, -driven, 0]}}
    return PowerSystem(None, demand, trades=MARKET | {"p_max": [9, 0]}, storage=VANS, **away)


def test_vehicles_charge_in_the_cheapest_hours_for_what_they_use_on_the_road():
    for algorithm in ("memetic", "milp"):
        result = solve(fleet(5), algorithm, evals=50)
        assert result.schedule.power["Vans"].tolist() == pytest.approx([-1, -4, 0, 0], abs=1e-6)
        assert result.cost == pytest.approx(70)


def test_the_energy_for_the_road_is_neither_spilled_nor_skipped():
    system = fleet(5)
    idle = Schedule(system, np.zeros((4, 3)), level=[[1]] * 4)
    assert "storage_balance, period 3, Vans: 5 MWh more in the store" in str(audit(system, idle))
    with pytest.raises(InfeasibleError, match="Vans: period 3: its least level of 0 MWh is out of reach by 0.6 MWh"):
        solve(fleet(8))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "features",
    [
        "no_thermal storage driving trades hours",
        "no_thermal renewables storage network islands",
        "no_thermal storage trades products",
        "commit linear storage driving reserve",
    ],
)
def test_small_systems_are_repaired_and_solved_as_highs_solves_them(features, seed):
    system = random_system(seed, features, 3, 6)[0]
    assert_decodes_feasibly(problem_for(system))
    assert solved(system).cost == pytest.approx(solve(system, "milp:gap=1e-8").cost, rel=1e-4)


@pytest.mark.parametrize("features", ["river trades", "weir renewables storage"])
def test_hydro_plants_need_no_thermal_unit_beside_them(features):
    system, witness = random_system(0, f"no_thermal {features}", 2, 5)
    result = solve(system, evals=200, bound=5)
    assert result and result.bound.value <= result.cost <= witness.cost


def test_a_system_without_thermal_units_has_a_front_a_settlement_and_any_kind_of_problem():
    system, witness = random_system(0, "no_thermal renewables storage network islands", 3, 5)
    front = solve(system, objectives=BOTH, evals=300)
    assert front and front.front["cost"].min() == pytest.approx(solved(system.replace(problem="unit_commitment")).cost)
    assert witness.settlement()["energy"].sum() == pytest.approx(witness.demand.sum() + witness.loss.sum())
    with pytest.raises(InputError, match="without thermal units there is none"):
        solve(system.with_scenarios({"scenario": "a", "demand": system.periods.demand}))


def test_such_a_case_is_saved_solved_and_reported_on_the_command_line(run, tmp_path):
    save_case(fleet(5), tmp_path / "case")
    assert load_case(tmp_path / "case") == fleet(5) and fleet(5).format == 5
    assert "Cost 70.0" in run("solve case --evals 50 --out out --workbook --report")
    assert "feasible" in run("audit case out")


def test_a_file_that_may_hold_thermal_units_is_not_passed_over(tmp_path):
    save_case(fleet(5), tmp_path)
    (tmp_path / "case.toml").unlink()
    with pytest.warns(UserWarning, match="has no thermal units"):
        load_case(tmp_path)
    (tmp_path / "plants.csv").write_text("Anlage,Leistung\nA,5\n")
    with pytest.raises(InputError, match="has no thermal.csv"):
        load_case(tmp_path)


def test_a_net_load_that_nothing_can_take_is_explained():
    system = PowerSystem({"name": ["Gas"], "p_min": 0, "p_max": 9, "cost_linear": 30}, [4, -2]).with_reserve(share=0.1)
    with pytest.raises(InfeasibleError, match="period 2: demand is -2 MW, but minimum output is 0 MW"):
        solve(system)
    assert solved(system.replace(trades={"name": ["Export"], "kind": "sell", "p_max": 5, "price": 7})).cost == 106


def test_stock_nsga2_finds_a_feasible_front_on_the_microgrid(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("pymoo_power.solve", lambda system, **_: solve(system, objectives=BOTH, evals=100))
    example = runpy.run_path(ROOT / "examples" / "microgrid.py")
    assert len(example["stock"].F) > 10
    assert_audited(example["problem"], example["stock"].X, example["stock"].F)


GAS = {"name": ["Gas"], "p_min": 10, "p_max": 100, "cost_linear": 60, "initial_status": -1}
EXPORT = {"name": "Export", "kind": "sell", "price": 10, "p_max": 200}


def test_a_system_without_thermal_units_has_a_bound_unless_it_has_scenarios():
    assert lower_bound(fleet(5)).value == pytest.approx(70, rel=1e-3)
    uncertain = fleet(5).replace(problem="unit_commitment").with_scenarios({"scenario": "a", "demand": [0, 1, 0, 1]})
    assert "without thermal units there is none" in lower_bound(uncertain).reason


def test_reserve_is_held_while_the_net_load_is_below_zero():
    system = PowerSystem(GAS, {"demand": [-50, 60], "reserve": [20, 0]}, trades=[EXPORT], problem="unit_commitment")
    for algorithm in ("memetic", "milp"):
        result = solve(system, algorithm, evals=50)
        assert result and result.cost == pytest.approx(3600)
    assert lower_bound(system).value == pytest.approx(3600, rel=1e-4)


def test_scenarios_are_not_merged_where_only_some_have_load_to_shed():
    trades = [{"name": "Shed", "kind": "shed", "price": 5}, EXPORT]
    system = PowerSystem(GAS, [0], trades=trades, problem="unit_commitment")
    mixed, loaded = (
        system.with_scenarios({"scenario": ["a", "b"], "period": 1, "demand": [100, other]}) for other in (-100, 50)
    )
    assert lower_bound(merged(mixed, np.zeros(2, dtype=int))).value > lower_bound(mixed).value + 200
    assert not can_merge(mixed, False) and can_merge(loaded, False)


def test_a_replay_dumps_a_net_load_below_zero_however_large():
    system = PowerSystem(GAS, [50, 50], problem="unit_commitment")
    result = replay(Schedule(system, [[50], [50]]), system.with_demand([-500, 50]))
    assert result.schedule.power["Surplus power"].tolist() == pytest.approx([-510, 0], abs=1e-5)


def test_a_bound_allows_for_the_tolerance_on_what_charging_costs():
    storage = {"name": ["Battery"], "p_max": 4, "energy_max": 10, "level_initial": 0, "level_final": 4}
    system = PowerSystem(GAS | {"p_min": 0, "cost_linear": 0}, [10], storage=storage | {"charge_cost": 1000})
    nearly = Schedule(system, [[14 - 9e-7, -4 + 9e-7]])
    assert audit(system, nearly)
    assert worth_of_tolerance(system, Linear.of_total(system, "cost")) >= 4000 - nearly.cost > 0


def test_the_plot_of_a_system_shows_a_net_load_below_zero():
    assert plot_system(PowerSystem(GAS, [-50, 60], trades=[EXPORT])).get_ylim()[0] <= -50


def test_nothing_is_bought_only_to_be_sold_at_the_same_price():
    demand = {"demand": [-1.2, 2.2, -3.1, 1.9], "price": [30.3, 50.1, -7.7, 88.8]}
    system = PowerSystem(None, demand, trades={"name": ["In", "Out"], "kind": ["buy", "sell"], "p_max": 5})
    schedule = solve(system, evals=60).schedule
    assert audit(system, schedule) and schedule.cost == pytest.approx(np.dot(demand["demand"], demand["price"]))
    assert schedule.power["In"].tolist() == pytest.approx([0, 2.2, 0, 1.9])
