"""The rest of a horizon, planned anew."""

import numpy as np
import pandas as pd
import pytest
from random_systems import random_system

from pymoo_power import InfeasibleError, InputError, PowerSystem, Schedule, audit, replan, solve
from pymoo_power.algorithms import MILP
from pymoo_power.problems import Constraint, carbon_price
from pymoo_power.system.schedules.decisions import Decisions

UNITS = {"name": ["Coal", "Gas", "Oil"], "p_min": [50, 10, 10], "p_max": 100, "cost_linear": [20, 50, 52]}
UNITS |= {"min_up": [9, 1, 1], "min_down": [2, 1, 1], "ramp_down": [15, 100, 100], "initial_status": [1, -1, 1]}
UNITS |= {"emission_linear": [1, 0.5, 0.8]}
SYSTEM = PowerSystem(UNITS, [90] * 4, times=pd.date_range("2031-05-05 12:00", periods=4, freq="h"))
PLAN = Schedule(SYSTEM, [[80, 0, 10]] * 4)


def test_a_tripped_unit_stops_at_once_whatever_its_rules():
    system = SYSTEM.replace(thermal=UNITS | {"must_run": [1, 0, 0], "ramp_shutdown": [50, 100, 100]})
    result = replan(PLAN, system, at="2031-05-05 14:20", trips="Coal", evals=20)
    assert result and result.cost == pytest.approx(2 * 90 * 50)
    assert result.schedule.times.tolist() == SYSTEM.times[2:].tolist()


def test_news_leaves_the_periods_that_are_done_as_they_were():
    now = SYSTEM.with_demand(99).with_fuel_price({"Coal": 2})
    whole = replan(PLAN, now, at=3, evals=20).whole
    assert whole.demand.tolist() == [90, 90, 99, 99] and audit(whole.system, whole)
    assert whole.window(1, 2).cost == PLAN.window(1, 2).cost


def test_the_rest_is_planned_for_the_plans_own_objective():
    cleanest = solve(SYSTEM, objectives="emission", evals=40)
    assert replan(cleanest, at=2, evals=40).whole.emission == pytest.approx(cleanest.emission)
    with pytest.warns(UserWarning, match="made for cost and emission, but the new one is for least cost"):
        replan(solve(SYSTEM, objectives=("cost", "emission"), evals=40), at=2, evals=20)


def test_a_unit_that_the_system_has_out_stops_at_once_and_keeps_its_minimum_down_time():
    result = replan(PLAN, SYSTEM.replace(availability={"Coal": [1, 0, 1, 1]}), at=2, evals=20)
    assert result and result.schedule.on["Coal"].tolist() == [False, False, True]


@pytest.mark.parametrize("algorithm", ["memetic", "milp"])
@pytest.mark.parametrize(("price", "cost"), [(80, 2 * (90 * 50 + 2 * 80)), (100, 2 * 90 * 52)])
def test_changes_are_made_only_if_they_save_more_than_their_price(algorithm, price, cost):
    """Gas in place of oil saves 180 an hour with two changes. There is no room for both."""
    system = SYSTEM.replace(thermal=UNITS | {"p_min": [50, 10, 85]}, demand=[175, 175, 90, 90])
    plan = Schedule(system, [[90, 0, 85]] * 4)
    result = replan(plan, at=3, trips=["Coal"], change_price=price, algorithm=algorithm, evals=40)
    assert result and result.cost == pytest.approx(cost)


def test_a_rest_that_nothing_can_serve_says_where_it_begins():
    with pytest.raises(InfeasibleError, match="in the rest from period 3 on"):
        replan(PLAN, SYSTEM.with_demand([90, 90, 90, 110]), at=3, trips=["Coal", "Oil"])


def test_shedding_can_be_added_and_a_carbon_price_goes_on_counting():
    plan = Schedule(SYSTEM, PLAN.power, terms=[carbon_price(2), Constraint("few", lambda s: s.starts.sum(axis=2) - 2)])
    system = SYSTEM.replace(trades=[{"name": "Lost", "kind": "shed", "price": 500}]).with_demand([90, 90, 90, 110])
    with pytest.warns(UserWarning, match="leaves out the constraint 'few'"):
        result = replan(plan, system, at=4, trips=["Coal", "Oil"], evals=20)
    assert result.cost == pytest.approx(100 * 51 + 10 * 500)


@pytest.mark.parametrize(
    "features", ["ramps storage reserve sums hours", "network outages trades", "renewables products"]
)
def test_what_was_done_and_the_new_rest_are_one_feasible_schedule(features):
    system, plan = random_system(3, f"commit linear unround {features}", 4, 6)
    rest = replan(plan, at=3, evals=40)
    whole = Decisions.joined([Decisions.of(plan)[:2], Decisions.of(rest.schedule)]).schedule(system)
    assert audit(system, whole) and whole.cost <= plan.cost + 1e-6 * abs(plan.cost)
    np.testing.assert_allclose(rest.cost, replan(plan, at=3, algorithm=MILP(gap=0)).cost, rtol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"at": 5}, "there is no period 5; it must be one of the periods 1 to 4"),
        ({"at": 2, "trips": ["coal"]}, "no thermal unit coal; did you mean Coal"),
        ({"at": 2, "change_price": -1}, "change_price is a number from 0"),
        ({"at": 2, "system": SYSTEM.window(2, 4)}, "all 4 periods of the plan, not 3"),
        ({"at": 2, "system": SYSTEM.with_units(["Coal", "Gas"])}, "only one has Oil"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        replan(PLAN, **arguments)


@pytest.mark.parametrize("at", [1, 2])
@pytest.mark.parametrize("rule", [{"shutdown_cost": 17.7}, {"must_run": [1, 0]}, {"ramp_shutdown": 20}])
def test_the_whole_day_passes_its_audit_after_a_trip_and_costs_what_its_parts_do(rule, at):
    units = {"name": ["A", "B"], "p_min": 10, "p_max": 100, "cost_linear": [21.3, 47.9], "initial_status": [5, -5]}
    rest = replan(solve(PowerSystem(units | rule, [55.5] * 3), "milp"), at=at, trips="A", algorithm="milp")
    assert audit(rest.whole.system, rest.whole)
    assert rest.whole.cost == pytest.approx(rest.cost + (at - 1) * 55.5 * 21.3)
