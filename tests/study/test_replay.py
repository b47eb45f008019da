"""A commitment, dispatched on what came about."""

import numpy as np
import pandas as pd
import pytest
from random_scenarios import random_scenarios

from pymoo_power import InputError, PowerSystem, Schedule, audit, replay, solve, value_of_scenarios
from pymoo_power.algorithms import MILP
from pymoo_power.problems import carbon_price
from pymoo_power.study import solve_rolling

UNITS = {"name": ["Coal", "Gas"], "p_min": [50, 10], "p_max": [100, 60], "cost_linear": [20, 50], "min_up": [3, 1]}
UNITS |= {"initial_status": [1, -1], "emission_linear": [1, 0.5]}
SYSTEM = PowerSystem(UNITS, [90, 90, 90], renewables={"period": [1, 2, 3], "unit": "Wind", "p_max": 10})
PLAN = Schedule(SYSTEM, [[80, 0, 10]] * 3)


def test_the_commitment_is_kept_whatever_it_costs():
    outcome = replay(PLAN, {"demand": [117, 55, 46]}, shed_price=1000)
    assert outcome and (outcome.shed, outcome.curtailed, outcome.surplus) == pytest.approx((7, 15, 4))
    assert outcome.cost == pytest.approx(200 * 20 + 11 * 1000) and not outcome.schedule.on["Gas"].any()
    assert "Shed" in repr(outcome) and "7 MWh" in repr(outcome)
    assert replay(PLAN, SYSTEM.with_demand([117, 55, 46]), 1000).cost == pytest.approx(outcome.cost)


def test_a_fast_start_unit_steps_in_and_own_costs_go_on_counting():
    fast = SYSTEM.replace(thermal=UNITS | {"fast_start": [0, 1]})
    outcome = replay(Schedule(fast, PLAN.power, terms=[carbon_price(2)]), {"demand": [117, 90, 90]})
    assert outcome.schedule.on["Gas"].tolist() == [True, False, False] and outcome.shed == 0
    assert outcome.cost == pytest.approx(257 * 22 + 10 * 51)


def test_each_scenario_is_replayed_by_itself_with_its_outages():
    table = {"scenario": list("aaabbb"), "period": [1, 2, 3] * 2, "Coal": [1, 1, 1, 1, 0, 0]}
    with pytest.warns(UserWarning, match="Coal may be out while planned to run"):
        outcome = replay(PLAN, table, 1000)
    assert outcome and outcome.schedule.by_scenario()["unserved"].tolist() == pytest.approx([0, 160])
    assert outcome.shed == pytest.approx(80)


def test_reserve_is_held_unless_it_is_called():
    plan = Schedule(SYSTEM.with_reserve(15), PLAN.power)
    with pytest.warns(UserWarning, match="load is shed while reserve is held"):
        assert replay(plan, {"demand": [104, 90, 90]}).shed == pytest.approx(9)
    assert replay(plan, {"demand": [104, 90, 90]}, keep_reserve=False).shed == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SYSTEM, SYSTEM), "takes a Schedule"),
        ((PLAN, SYSTEM.window(1, 2)), "the plan's thermal units, in their order, and its periods"),
        ((PLAN, "actual.csv"), "a PowerSystem or a table"),
        ((PLAN, SYSTEM, -5), "shed_price"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        replay(*arguments)


@pytest.mark.filterwarnings("ignore:load is shed")
@pytest.mark.parametrize("features", ["ramps storage renewables fast", "network reserve trades"])
def test_an_optimal_plan_costs_as_much_again_on_its_own_scenarios(features):
    system = random_scenarios(2, f"linear {features}", 2, 4, 5)
    result = solve(system, MILP(gap=0))
    assert replay(result, system, 1e6).cost == pytest.approx(result.cost, rel=1e-5)


def test_the_values_of_scenarios_and_of_foresight():
    table = {"scenario": list("aaabbb"), "period": [1, 2, 3] * 2, "demand": [80, 80, 80, 80, 120, 80]}
    values = value_of_scenarios(solve(SYSTEM.with_scenarios(table), evals=20), 1000, evals=20)
    assert values.tolist() == pytest.approx([4900, 9500, 4750, 4600, 150])


def test_a_rolling_run_goes_on_from_what_came_about():
    """The battery is drained in the first hour, so the second must commit the gas that the forecast alone would not."""
    battery = {"name": "Cell", "p_max": 20, "energy_max": 20, "level_initial": 20, "cost_linear": 30}
    forecast = PowerSystem(UNITS, [90, 115, 90], storage=[battery])
    actual = forecast.with_demand([125, 115, 90])
    assert not solve_rolling(forecast, 1, termination=("n_gen", 2)).on["Gas"].any()
    schedule = solve_rolling(forecast, 1, termination=("n_gen", 2), actual=actual)
    assert audit(schedule.system, schedule) and schedule.on["Gas"].tolist() == [False, True, False]
    assert schedule.unserved == pytest.approx(5) and schedule.demand.tolist() == [125, 115, 90]

    table = pd.DataFrame({"scenario": list("aaabbb"), "period": [1, 2, 3] * 2, "demand": [90, 115, 90, 130, 115, 90]})
    hedged = solve_rolling(forecast.with_scenarios(table), 1, termination=("n_gen", 2), actual=actual)
    assert audit(hedged.system, hedged) and np.isclose(hedged.unserved, 0)
