"""The two other uses of the model on HiGHS: any feasible schedule, and the baseline of the benchmarks."""

import numpy as np
import pytest

from pymoo_power import InfeasibleError, InputError, PowerSystem, audit, list_cases, load_case
from pymoo_power.model import feasible_schedule, highs, solve_commitment

UNIT = {"name": "A", "p_min": 10, "p_max": 100, "cost_linear": 2}


@pytest.mark.parametrize("case", [case for case in list_cases() if not case.startswith("kazarlis")] + ["kazarlis20"])
def test_a_feasible_schedule_is_found_for_every_bundled_case(case):
    system = load_case(case)
    assert audit(system, feasible_schedule(system, system.problem)).feasible


def test_the_only_feasible_schedule_is_found():
    """The peak needs the slow unit at full output, so it must start at once and climb as fast as it can."""
    slow = UNIT | {"ramp_up": 30, "ramp_startup": 10, "initial_status": -1}
    system = PowerSystem([slow, UNIT | {"name": "B", "p_min": 0}], [50, 50, 90, 200])
    assert feasible_schedule(system, "unit_commitment").power["A"].tolist() == pytest.approx([10, 40, 70, 100])


@pytest.mark.parametrize(
    ("columns", "demand", "tables", "message"),
    [
        ({"ramp_up": 20}, [10, 37], {}, r"period \d: generation is 7 MW"),
        ({"min_down": 2, "initial_status": 1}, [50, 0, 50], {}, "period 2: generation is 10 MW above demand"),
        ({}, [45], {"zones": [{"unit": "A", "low": 42, "high": 60}]}, "period 1: generation is 3 MW short"),
        ({}, {"demand": [90], "reserve": [14]}, {}, "period 1: the reserve is 4 MW short"),
        ({}, [99.5], {"losses": {"unit": ["A"], "A": [1e-4]}}, "period 1: generation is 0.5 MW short"),
        (
            {},
            [80],
            {"hydro": [{"name": "H", "p_min": 0, "p_max": 40, "discharge_linear": 2, "water_volume": 86}]},
            "H: it uses 6 less water",
        ),
    ],
)
def test_an_impossible_case_is_proved_so_with_a_place_and_an_amount(columns, demand, tables, message):
    system = PowerSystem([UNIT | columns], demand, **tables)
    with pytest.raises(InfeasibleError, match=message):
        feasible_schedule(system, system.problem)


def test_a_case_that_misses_by_less_than_the_tolerance_is_not_called_impossible():
    system = PowerSystem([UNIT], 100 + 8e-7)
    assert audit(system, feasible_schedule(system, system.problem)).feasible


@pytest.mark.parametrize(("apart_from", "threads"), [(np.inf, 1), (0, 2)])
def test_the_baseline_traces_true_costs_down_to_the_optimum(apart_from, threads, monkeypatch):
    monkeypatch.setattr(highs, "APART_FROM", apart_from)
    system = load_case("kazarlis10")
    result = solve_commitment(system, 600, threads=threads)
    seconds, costs = np.array(result.trace).T
    assert seconds[0] > 0 and seconds[-1] <= result.seconds and np.all(np.diff(seconds) >= 0)
    assert np.all(np.diff(costs) < 0)
    assert audit(system, result.schedule, claimed_cost=costs[-1]).feasible
    assert result.bound <= system.reference.cost <= costs[-1] + 0.01 <= result.bound * 1.0003


def test_the_baseline_gives_nothing_without_time_and_refuses_what_it_would_only_relax():
    result = solve_commitment(load_case("kazarlis20"), 1e-9)
    assert (result.schedule, result.bound, result.trace) == (None, None, ())
    with pytest.raises(InputError, match="valve points"):
        solve_commitment(load_case("sinha3"))


def test_equal_caps_both_hold_for_a_unit_that_may_run_for_one_period():
    capped = UNIT | {"ramp_startup": 20, "ramp_shutdown": 20, "initial_status": 1}
    system = PowerSystem([capped, UNIT | {"name": "B", "cost_linear": 9}], [90, 0])
    assert solve_commitment(system).schedule.power["A"].tolist() == pytest.approx([20, 0])
