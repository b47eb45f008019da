"""The system model: immutability, varied copies, checks and schedules."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from pymoo_power import InputError, PowerSystem, Schedule, load_case

UNITS = pd.DataFrame(
    {"name": ["A", "B"], "p_min": [10, 20], "p_max": [100, 80], "cost_const": [50, 30], "cost_linear": [10, 20]}
)


def system(demand=(100, 150), tables=None, **columns):
    return PowerSystem(UNITS.assign(**columns), list(demand), **(tables or {}))


def matrix(value, names="AB"):
    return pd.DataFrame(np.eye(len(names)) * value, list(names), list(names))


def test_a_system_cannot_be_changed():
    given = UNITS.copy()
    made = PowerSystem(given, 100)
    given.loc[0, "p_max"] = 1
    for table in (made.thermal, made.tables["thermal"]):
        table.loc[0, "p_max"] = 2
    assert made == PowerSystem(UNITS, 100) and made.thermal.at[0, "p_max"] == 100
    with pytest.raises(AttributeError, match="immutable"):
        made.title = "other"
    for copy in (made, pickle.loads(pickle.dumps(made))):
        with pytest.raises(ValueError, match="read-only"):
            copy.units.p_max[0] = 3


def test_equality_follows_the_data_not_its_order_or_title():
    zones = pd.DataFrame({"unit": ["B", "A", "A"], "low": [30, 60, 20], "high": [40, 70, 30]})
    one = system(tables={"zones": zones, "losses": matrix(1e-5), "title": "one"})
    other = system(tables={"zones": zones[::-1], "losses": matrix(1e-5, "BA")})
    assert one == other and hash(one) == hash(other)
    assert one != one.with_demand([100, 151]) and one != one.replace(problem="unit_commitment")


def test_the_kind_of_problem_follows_from_the_tables():
    assert system().problem == "economic_dispatch"
    assert system(min_up=2).problem == "unit_commitment"
    assert load_case("cascade4").replace(problem=None).problem == "hydrothermal"


def test_varied_copies_leave_the_original_alone():
    base = load_case("kazarlis10")
    assert base.with_reserve(share=0.05).periods.reserve == pytest.approx(0.05 * base.periods.demand)
    assert base.window(3, 5).periods.demand.tolist() == base.periods.demand[2:5].tolist()
    doubled = base.replicate(2)
    assert len(set(doubled.names)) == 20 and doubled.periods.demand[0] == 2 * base.periods.demand[0] == 1400
    assert base.reference is not None and base.with_demand(500).reference is None


def test_dropping_units_drops_their_zones_and_losses():
    base = load_case("gaing6")
    kept = base.with_units(["G2", "G5"])
    assert set(kept.zones["unit"]) == {"G2", "G5"}
    assert kept.loss_formula.b.tolist() == base.loss_formula.b[np.ix_([1, 4], [1, 4])].tolist()
    assert kept.loss_formula.b00 == base.loss_formula.b00


def test_the_next_horizon_starts_from_the_end_state():
    base = system(initial_status=[3, 2])
    units = base.starting_after(Schedule(base, [[80, 20], [90, 0]])).units
    assert (units.initial_status.tolist(), units.p_initial.tolist()) == ([5, -1], [90, 0])


def dated(first, n_periods):
    return system([100] * n_periods, initial_status=[3, 2]).replace(
        times=pd.date_range(first, periods=n_periods, freq="h")
    )


def test_a_horizon_that_begins_within_the_schedule_starts_from_the_state_at_that_time():
    plan = Schedule(dated("2031-05-05 10:00", 3), [[80, 20], [70, 30], [100, 0]])
    with pytest.warns(UserWarning, match="ends at 2031-05-05 13:00:00, but the system begins at 2031-05-05 12:00:00"):
        units = dated("2031-05-05 12:00", 2).starting_after(plan).units
    assert (units.initial_status.tolist(), units.p_initial.tolist()) == ([5, 4], [70, 30])


def test_periods_whose_hours_are_weights_meet_by_their_timestamps():
    times = pd.date_range("2031-05-05", periods=4, freq="h")
    whole = PowerSystem(UNITS, {"demand": [40, 50, 60, 70], "hours": 2}, times=times)
    with warnings.catch_warnings(action="error"):
        rest = whole.window(4, 4).starting_after(Schedule(whole.window(1, 3), [[20, 20], [30, 20], [40, 20]]))
    assert rest.units.p_initial.tolist() == [40, 20]


def test_a_horizon_that_does_not_meet_the_schedule_gets_a_warning():
    plan = Schedule(dated("2031-05-05 10:00+02:00", 2), [[80, 20], [70, 30]])
    with pytest.warns(UserWarning, match="its last state is taken all the same"):
        dated("2031-05-05 12:00+00:00", 2).starting_after(plan)
    with warnings.catch_warnings(action="error"):
        dated("2031-05-05 10:00+00:00", 2).starting_after(plan)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"p_min": [10, 90]}, "thermal, row 2, column p_min (B): p_min 90 MW is above p_max 80 MW"),
        ({"name": ["A", "A"]}, "the name A is used twice"),
        ({"p_max": [np.inf, 80]}, "column p_max (A): inf is not finite"),
        ({"p_max": [np.nan, 80]}, "column p_max (A): is empty"),
        ({"cost_linear": ["x", 1]}, "x is not a number"),
        ({"min_upp": 1}, "did you mean min_up?"),
        ({"valve_amplitude": [5, 0]}, "valve_amplitude needs valve_frequency"),
        ({"ramp_startup": [5, 20]}, "(A): the start-up cap of 5 MW is below p_min 10 MW"),
        ({"initial_status": [-2, 1], "p_initial": 30}, "(A): the unit is off before period 1"),
        ({"initial_status": [0, 1]}, "0 is neither on"),
        ({"initial_status": [-1, 1], "min_down": 3, "must_run": 1}, "min_down keeps it off for 2 h more"),
        (
            {"tables": {"zones": {"unit": "A", "low": [20, 25], "high": [30, 40]}}},
            "25 to 40 overlaps the zone 20 to 30",
        ),
        ({"tables": {"losses": matrix(1e-5, "A")}}, "the matrix is 1 by 1; it needs a row and a column for each of"),
        ({"tables": {"losses": matrix(0.02)}}, "if it is in per unit, divide it by the MVA base"),
        ({"tables": {"loses": matrix(1e-5)}}, "did you mean losses?"),
    ],
)
def test_one_mistake_gives_one_fault(columns, expected):
    with pytest.raises(InputError) as caught:
        system(**columns)
    (fault,) = caught.value.faults
    assert expected in str(fault)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"downstream": ["H3", "H3", "H4", "H1"], "delay_hours": 1}, "the river runs in a loop: H1 -> H3 -> H4 -> H1"),
        ({"downstream": ["H3", "H33", "H4", ""]}, "there is no reservoir H33; did you mean H3"),
        ({"delay_hours": [1.5, 1, 1, 0]}, r"\(H1\): a delay of 1.5 h is no whole number of periods of 1 h"),
        ({"volume_final": 1000}, "volume_final 1,000 is above volume_max 150, by 850"),
    ],
)
def test_a_river_that_cannot_be_is_explained(columns, expected):
    river = load_case("cascade4")
    with pytest.raises(InputError, match=expected):
        river.replace(reservoirs=river.reservoirs.assign(**columns))


def test_faults_come_all_at_once_and_survive_pickling():
    with pytest.raises(InputError) as caught:
        system(demand=[np.inf, 5], p_min=[200, 90])
    places = {(fault.table, fault.row, fault.unit) for fault in caught.value.faults}
    assert places == {("demand", 1, None), ("thermal", 1, "A"), ("thermal", 2, "B")}
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(("hours_off", "start"), [(3, 7), (4, 70)])
def test_a_schedule_is_priced_by_part(hours_off, start):
    starts = {"hot_start_cost": 7, "cold_start_cost": 70, "min_down": 2, "cold_start_hours": 3}
    base = system(initial_status=[1, -hours_off], emission_linear=[1, 2], **starts)
    base = base.replace(demand={"demand": [100, 150], "hours": [2, 0.5]})
    schedule = Schedule(base, pd.DataFrame({"B": [0, 50], "A": [100, 100]}))
    assert schedule.costs["fuel"].tolist() == [2 * 1050, 0.5 * (1050 + 1030)]
    assert schedule.costs["startup"].tolist() == [0, start]
    assert schedule.emission == 2 * 100 + 0.5 * 200
    assert schedule.marginal_cost[2] == pytest.approx(20)


def test_a_schedule_keeps_its_own_numbers():
    power = np.array([[80.0, 20], [100, 50]])
    schedule = Schedule(system(), power)
    table = schedule.power
    power[0, 0] = table.loc[1, "A"] = 0
    assert schedule.power.at[1, "A"] == 80


@pytest.mark.parametrize(
    ("power", "expected"),
    [
        ([[1, 2]], "must be 2 periods by 2"),
        ([[1, 2], [np.nan, 2]], r"period 2 \(A\): is not finite"),
        (pd.DataFrame({"A": [1, 2], "C": [1, 2]}), "lacks B"),
    ],
)
def test_a_schedule_must_fit_its_system(power, expected):
    with pytest.raises(InputError, match=expected):
        Schedule(system(), power)


def test_a_misspelt_problem_and_a_reserve_in_per_cent_are_refused():
    system = load_case("sinha3")
    with pytest.raises(InputError, match="did you mean economic_dispatch"):
        Schedule(system, [300, 400, 150], problem="economic-dispatch")
    with pytest.raises(InputError, match="10 % is 0.1"):
        system.with_reserve(share=10)
