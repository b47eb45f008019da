"""Time limits reach the work that can't wait for a generation's end, and a time-out is told from other ends."""

import math
import os
import time
import warnings

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.termination import TerminateIfAll, TerminateIfAny
from pymoo.optimize import minimize
from pymoo.termination import get_termination
from pymoo.termination.collection import TerminationCollection
from random_systems import random_system, random_vectors

import pymoo_power
from pymoo_power import InfeasibleError, PowerSystem, load_case, lower_bound, solve
from pymoo_power.algorithms import MILP, Memetic, milp
from pymoo_power.engine import building, fallback
from pymoo_power.model import feasible_schedule, highs, solve_commitment
from pymoo_power.problems import Cost, UnitCommitment


def seconds(limit):
    return get_termination("time", limit)


GENERATIONS = get_termination("n_gen", 5)


@pytest.mark.parametrize(
    ("termination", "expected"),
    [
        (TerminateIfAny(seconds(300), GENERATIONS), 300),
        (TerminationCollection(GENERATIONS, TerminateIfAny(seconds(500), seconds(300))), 300),
        (TerminateIfAll(seconds(300), seconds(500)), 500),
        (TerminateIfAll(seconds(300), GENERATIONS), milp.DEFAULT_SECONDS),
    ],
)
def test_milp_gets_the_time_limit_of_any_combined_termination(termination, expected, monkeypatch):
    given = []
    monkeypatch.setattr(milp, "solve_commitment", lambda *a, **k: given.append(a[1]) or solve_commitment(*a, **k))
    minimize(UnitCommitment(load_case("four_unit")), MILP(), termination, seed=1)
    assert given == pytest.approx([expected], abs=20)


def test_a_time_out_is_not_a_proof_but_old_handlers_catch_it(run):
    with pytest.raises(InfeasibleError, match="allow more time") as caught:
        solve("kazarlis20", "milp", time=1e-6)
    assert isinstance(caught.value, pymoo_power.TimeLimitError)
    with pytest.raises(pymoo_power.TimeLimitError, match="in the window of periods 1 to 12"):
        solve("kazarlis20", "milp", time=1e-6, window=12)
    assert "no result: HiGHS found no schedule" in run("solve kazarlis20 --algorithm milp --time 0.000001", 1)


def test_data_that_cannot_be_met_is_no_failed_search():
    with pytest.raises(InfeasibleError) as caught:
        solve(PowerSystem([{"name": "A", "p_min": 0, "p_max": 100, "cost_linear": 2, "ramp_up": 20}], [10, 37]), "milp")
    assert type(caught.value) is InfeasibleError


@pytest.mark.skipif(os.name == "nt", reason="Windows has no signals")
def test_a_killed_highs_is_reported_as_killed(monkeypatch):
    monkeypatch.setattr(highs, "APART_FROM", 0)
    monkeypatch.setattr(highs, "_converse", lambda child, *_: (child.kill(), child.wait()))
    with pytest.raises(InfeasibleError, match="killed by signal 9") as caught:
        solve("four_unit", "milp", time=600)
    assert not isinstance(caught.value, pymoo_power.TimeLimitError)
    assert "killed by signal 9" in lower_bound(load_case("four_unit"), 600).reason


def test_the_gap_at_which_highs_stops_counts_the_constant_of_the_objective():
    """A rebate leaves a hundredth of the cost, so 1 % of the cost without it would be all that is left."""
    system = load_case("kazarlis10")
    rebate = Cost("rebate", lambda s: 0 * s.emission - 558_000)
    found = solve_commitment(system, 600, gap=0.01, accuracy=1e-6, terms=[rebate])
    assert found.bound <= system.reference.cost - 558_000 <= found.schedule.cost + 0.01
    assert found.schedule.cost - found.bound <= 0.0105 * found.schedule.cost


@pytest.mark.parametrize("copies", [1, 50], ids=["whole", "only one copy is small enough"])
def test_highs_gives_up_on_a_feasible_schedule_at_its_deadline(copies):
    with pytest.raises(pymoo_power.TimeLimitError):
        feasible_schedule(load_case("kazarlis10").replicate(copies), "unit_commitment", deadline=0.0)


@pytest.fixture
def waits(monkeypatch):
    """Only HiGHS finds a fallback, and it needs 100 s. The list gets the seconds that it is given each time."""
    given, trials = [], fallback._trials

    def slow_trials(engine, wait):
        given.append(wait)
        if wait < 100:
            raise pymoo_power.TimeLimitError("too short")
        return list(trials(engine, math.inf))[-1:]

    monkeypatch.setattr(fallback, "_trials", slow_trials)
    return given


def tight_problem():
    """The repair fails on most of its random vectors."""
    system = random_system(31, "commit reserve ramps caps")[0]
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return UnitCommitment(system), [str(each.message) for each in said]


@pytest.mark.parametrize("algorithm", [Memetic(n_searches=2), GA(20)], ids=["memetic", "ga"])
def test_a_run_waits_for_the_last_resort_within_its_own_time_limit(algorithm, waits):
    problem, said = tight_problem()
    assert waits == [fallback.FIRST_WAIT] and "in 5 s HiGHS found no feasible schedule" in said[0]
    with pytest.warns(UserWarning, match="in 60 s"):
        minimize(problem, algorithm, TerminateIfAny(seconds(120), get_termination("n_gen", 3)), seed=1)
    assert waits[1:] == [60]


@pytest.mark.parametrize("algorithm", [Memetic(n_searches=2), GA(20)], ids=["memetic", "ga"])
def test_without_a_time_limit_the_result_does_not_depend_on_how_long_building_waited(algorithm, waits, monkeypatch):
    late = minimize(tight_problem()[0], algorithm, ("n_gen", 3), seed=1)
    assert waits == [fallback.FIRST_WAIT, math.inf]
    monkeypatch.setattr(building, "FIRST_WAIT", math.inf)
    early = minimize(tight_problem()[0], algorithm, ("n_gen", 3), seed=1)
    np.testing.assert_array_equal(late.pop.get("X"), early.pop.get("X"))


def test_ask_and_tell_wait_for_the_last_resort_too(waits):
    problem = tight_problem()[0]
    run = GA(20).setup(problem, termination=("n_gen", 2), seed=1)
    run.evaluator.eval(problem, run.ask())
    assert waits == [fallback.FIRST_WAIT, math.inf]


def test_late_in_a_run_the_last_resort_gets_only_what_is_left_and_only_once(waits):
    problem = tight_problem()[0].unconstrained()
    run = Memetic(n_searches=2).setup(problem, termination=("time", 1000), seed=1)
    run.start_time = time.time() - 950
    with pytest.warns(UserWarning, match="HiGHS found no feasible schedule"):
        problem.evaluate(random_vectors(problem, 20), algorithm=run)
    problem.evaluate(random_vectors(problem, 20))
    assert waits[1:] == [pytest.approx(45, abs=5)]
