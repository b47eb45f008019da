"""Why a unit is on or off."""

import itertools

import numpy as np
import pandas as pd
import pytest
from random_systems import random_system

from pymoo_power import InfeasibleError, InputError, PowerSystem, Schedule, audit, solve
from pymoo_power.problems import carbon_price
from pymoo_power.study.single import explaining

UNITS = {"name": ["Coal", "Gas", "Oil"], "p_min": [50, 10, 10], "p_max": 100, "cost_linear": [20, 50, 60]}
UNITS |= {"hot_start_cost": [0, 70, 5], "initial_status": [9, -9, -9], "emission_linear": [1, 0.4, 0.8]}
SYSTEM = PowerSystem(UNITS, [90, 130, 90], times=pd.date_range("2031-05-05 12:00", periods=3, freq="h"), money_unit="€")
POWER = [[90, 0, 0], [100, 30, 0], [90, 0, 0]]


def test_the_other_state_has_its_cost_and_its_changes():
    found = Schedule(SYSTEM, POWER).explain("Gas", "13:00")
    assert (found.on, found.rule, found.period) == (True, None, 2)
    assert found.extra_cost == pytest.approx(30 * 10 + 5 - 70)
    assert found.changes["energy"].to_dict() == pytest.approx({"Gas": -30, "Oil": 30})
    assert str(found).startswith("Gas is on in period 2. With it off, the schedule would cost 235.00 € more.")


def test_the_schedules_own_costs_count_and_a_better_state_is_called_so():
    found = Schedule(SYSTEM, POWER, terms=[carbon_price(100)]).explain("Gas", 1)
    assert found.extra_cost < 0 and "so it is not the cheapest" in str(found)


@pytest.mark.parametrize(
    ("changes", "unit", "rule"),
    [
        ({"thermal": UNITS | {"must_run": [1, 0, 0]}}, "Coal", "it must run"),
        ({"thermal": UNITS | {"min_up": [12, 1, 1]}}, "Coal", "it has been on for 10 h, and its min_up is 12 h"),
        ({"thermal": UNITS | {"min_down": [1, 1, 11]}}, "Oil", "it has been off for 10 h, and its min_down is 11 h"),
        ({"availability": {"Oil": [1, 0, 1]}}, "Oil", "it is out"),
        ({"availability": {"Oil": [1, 0, 1]}}, "Gas", "demand is 130 MW, but all units together give 100 MW"),
    ],
)
def test_a_rule_that_binds_is_named(changes, unit, rule):
    found = Schedule(SYSTEM.replace(**changes), POWER).explain(unit, 2)
    assert rule in found.rule and rule in str(found) and found.extra_cost is None


@pytest.mark.parametrize(("seed", "features"), [(0, "reserve"), (1, "ramps caps trades"), (2, "network storage")])
def test_every_state_of_a_small_system_is_explained_as_milp_prices_it(seed, features):
    system = random_system(seed, f"commit linear {features}", 3, 4)[0]
    best = solve(system, "milp:gap=1e-9").schedule
    for unit, period in itertools.product(system.units.names, (1, 3)):
        found, state = best.explain(unit, period), not best.on.loc[period, unit]
        try:
            other = solve(system.replace(unit_periods=[{"period": period, "unit": unit, "on": state}]), "milp:gap=1e-9")
        except InfeasibleError:
            assert found.rule
            continue
        assert found.extra_cost == pytest.approx(other.cost - best.cost, abs=2e-6 * best.cost)
        assert found.schedule.on.loc[period, unit] == state and audit(system, found.schedule)


def test_in_a_large_case_only_the_states_nearby_change(monkeypatch):
    monkeypatch.setattr(explaining, "WHOLE_CELLS", 1)
    system = PowerSystem(UNITS, [90] * 12)
    wasteful = Schedule(system, [[90, 0, 0]] * 11 + [[80, 0, 10]])
    found = wasteful.explain("Gas", 3)
    assert found.periods == (1, 5) and found.extra_cost == pytest.approx(70 + 10 * 30)


def test_twins_that_only_trade_places_are_not_shown_as_a_change():
    twins = PowerSystem(
        {"name": list("ABC"), "p_min": 10, "p_max": 50, "cost_linear": [9, 9, 20], "min_up": 1}, [30, 30]
    )
    plan, swapped = Schedule(twins, [[30, 0, 0]] * 2), Schedule(twins, [[0, 20, 10], [0, 30, 0]])
    assert np.array_equal(explaining._with_twins_in_place(swapped, plan, 2).power, [[20, 0, 10], [30, 0, 0]])


def test_valve_points_are_explained_by_a_search_that_says_it_proves_nothing():
    system = SYSTEM.replace(thermal=UNITS | {"valve_amplitude": 3, "valve_frequency": 0.04})
    found = Schedule(system, POWER).explain("Gas", 2, time=0.3)
    assert found.extra_cost == pytest.approx(235, abs=15) and "is not proven" in str(found)


def test_what_cannot_be_explained_is_refused():
    with pytest.raises(InputError, match="no thermal unit Gaz; did you mean Gas"):
        Schedule(SYSTEM, POWER).explain("Gaz", 1)
    with pytest.raises(InputError, match="one of the periods 1 to 3"):
        Schedule(SYSTEM, POWER).explain("Gas", 4)
    with pytest.raises(InputError, match="only a feasible schedule"):
        Schedule(SYSTEM, [[90, 0, 0]] * 3).explain("Gas", 1)
