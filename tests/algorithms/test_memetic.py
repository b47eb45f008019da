"""Memetic against enumeration, HiGHS and the reference values, on budgets of generations."""

import numba
import numpy as np
import pytest
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from random_systems import BOTH, MIXES, assert_audited, enumerated_optimum, random_system

from pymoo_power import InputError, load_case, lower_bound
from pymoo_power.algorithms import Memetic
from pymoo_power.problems import UnitCommitment, problem_for
from pymoo_power.search.task import Task


def solve(problem, generations, **settings):
    result = minimize(problem, Memetic(**settings), ("n_gen", generations), seed=1)
    assert_audited(problem, result.X, result.F)
    return result


@pytest.mark.parametrize(
    ("case", "generations", "gap"),
    [
        ("four_unit", 2, 1e-7),
        ("kazarlis10", 4, 1e-7),
        ("kazarlis40", 4, 1e-4),
        ("kazarlis100", 5, 1e-4),
        ("sinha13", 3, 1e-5),
        ("sinha40", 4, 1e-5),
        ("gaing15", 2, 1e-5),
        ("korea140", 2, 1e-5),
        ("dynamic5", 3, 2e-3),
        ("dynamic10", 3, 1e-3),
        ("fixed_head_2h4t", 3, 1e-4),
        ("fixed_head_2h2t", 3, 1e-4),
        ("cascade4", 3, 1e-4),
    ],
)
def test_memetic_reaches_the_reference(case, generations, gap):
    system = load_case(case)
    cost = solve(problem_for(system), generations).F[0]
    assert cost <= system.reference.cost * (1 + gap)
    assert cost >= system.reference.cost - 0.005 or system.reference.status != "optimal"


@pytest.mark.parametrize("seed", range(12))
def test_memetic_matches_enumeration_on_three_units_over_five_periods(seed):
    system = random_system(seed, "commit reserve hours", n_units=3, n_periods=5)[0]
    assert solve(UnitCommitment(system), 3).F[0] == pytest.approx(enumerated_optimum(system), rel=1e-7)


@pytest.mark.parametrize("seed", [0])
@pytest.mark.parametrize("features", MIXES)
def test_memetic_ends_between_the_bound_and_a_known_schedule(features, seed):
    system, witness = random_system(seed, features, n_units=4, n_periods=5)
    cost, bound = solve(problem_for(system), 4).F[0], lower_bound(system, 1).value
    assert bound - 1e-6 <= cost <= witness.cost + 1e-6
    if not {"valves", "river"} & set(features.split()):  # then HiGHS solves the problem itself
        assert cost <= bound * 1.002


def test_the_front_is_near_the_reference_and_dominates_the_papers_point():
    problem = UnitCommitment(load_case("kazarlis10"), BOTH)
    F, reference = solve(problem, 12, pop_size=50).F, problem.pareto_front()
    weights = np.linspace([0, 1], [1, 0], 21).T / reference.min(axis=0)[:, None]
    assert ((F @ weights).min(axis=0) / (reference @ weights).min(axis=0)).max() <= 1.001
    assert np.any(np.all(F < [565_347.76, 44_370.28], axis=1))


@pytest.mark.parametrize("case", ["ieee30", "basu10"])
def test_a_dispatch_front_reaches_both_ends(case):
    system = load_case(case)
    ends = solve(problem_for(system, objectives=BOTH), 4, pop_size=20).F.min(axis=0)
    np.testing.assert_allclose(ends, [system.reference.cost, system.reference.emission], rtol=1e-4)


@pytest.mark.parametrize("features", ["commit reserve ramps caps curves", "river valves ramps"])
def test_one_seed_gives_one_result_at_any_thread_count(features):
    problem, threads = problem_for(random_system(1, features)[0]), numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        alone = solve(problem, 3)
    finally:
        numba.set_num_threads(threads)
    np.testing.assert_array_equal(solve(problem, 3).pop.get("X"), alone.pop.get("X"))


def test_local_search_is_counted_apart_and_the_run_ends_by_itself():
    run = minimize(UnitCommitment(load_case("four_unit")), Memetic(), seed=1).algorithm
    assert run.n_local > 100 * run.evaluator.n_eval > 0
    assert run.opt.get("F")[0, 0] == pytest.approx(73_732.69, abs=0.01)


def test_no_search_starts_once_time_is_up():
    run = Memetic().setup(UnitCommitment(load_case("four_unit")), termination=("time", 1000), seed=1)
    run.next()
    run.start_time -= 1000
    assert run.run().X is not None
    assert run.n_local == 0


def test_an_interrupt_keeps_what_the_generation_had_found(monkeypatch):
    run = Memetic().setup(problem_for(load_case("sinha40")), termination=("n_gen", 5), seed=1)
    run.next()
    sampled, calls, cool = run.opt.get("F")[0, 0], iter(range(1000)), Task.cool

    def interrupted(*args):
        if next(calls) == 7:
            raise KeyboardInterrupt
        cool(*args)

    monkeypatch.setattr(Task, "cool", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run.next()
    assert run.opt.get("F")[0, 0] < sampled
    assert_audited(run.problem, *run.opt.get("X", "F"))


def test_a_problem_that_is_no_schedule_is_refused():
    with pytest.raises(InputError, match="scheduling problems, not on Ackley"):
        minimize(get_problem("ackley"), Memetic())
