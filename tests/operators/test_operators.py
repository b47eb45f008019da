import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.optimize import minimize
from random_systems import assert_audited, random_vectors

from pymoo_power import InputError, Schedule, audit, load_case
from pymoo_power.operators import (
    LocalSearch,
    MinimumTimeRepair,
    ReserveRepair,
    ScheduleCrossover,
    ScheduleMutation,
    ScheduleRepair,
    ScheduleSampling,
    SurplusRepair,
)
from pymoo_power.problems import DemandResponseUC, UnitCommitment, problem_for


@pytest.fixture(scope="module")
def problem():
    return UnitCommitment(load_case("kazarlis10"))


def apply(repair, problem, X):
    return repair.do(problem, Population.new(X=X)).get("X")


def commitments(X):
    return (X >= 0.5).reshape(-1, 24, 10)


def rules_broken(problem, X):
    schedules = (Schedule(problem.system, on * problem.system.units.p_min, on) for on in commitments(X))
    return {violation.rule for schedule in schedules for violation in audit(problem.system, schedule).violations}


def test_the_reserve_repair_only_commits_and_covers_demand_and_reserve(problem):
    X, system = 0.7 * random_vectors(problem, 5), problem.system
    on = commitments(apply(ReserveRepair(), problem, X))
    assert np.all(on >= commitments(X))
    assert np.all(on @ system.units.p_max >= system.periods.demand + system.periods.reserve - 1e-6)


def test_the_minimum_time_repair_only_commits(problem):
    X = random_vectors(problem, 5)
    repaired = apply(MinimumTimeRepair(), problem, X)
    assert np.all(commitments(repaired) >= commitments(X))
    assert rules_broken(problem, X) - rules_broken(problem, repaired) == {"min_up", "min_down"}


def test_the_three_steps_in_turn_are_the_whole_repair(problem):
    X = stepwise = random_vectors(problem, 5)
    for step in (ReserveRepair(), MinimumTimeRepair(), SurplusRepair()):
        stepwise = apply(step, problem, stepwise)
    np.testing.assert_array_equal(commitments(stepwise), commitments(apply(ScheduleRepair(), problem, X)))


def test_children_share_out_their_parents_commitment_and_a_mutant_differs_in_one_unit(problem):
    rng, parents = np.random.default_rng(1), random_vectors(problem, 80)[:80].round().reshape(2, 40, -1)
    children = ScheduleCrossover()._do(problem, parents, random_state=rng)
    np.testing.assert_array_equal(children.sum(axis=0), parents.sum(axis=0))
    assert np.mean(np.any(children[0] != parents[0], axis=1) & np.any(children[0] != parents[1], axis=1)) > 0.5
    mutants = ScheduleMutation()._do(problem, parents[0], random_state=rng)
    assert np.all((commitments(mutants) != commitments(parents[0])).any(axis=1).sum(axis=1) == 1)


def test_the_first_sample_of_a_convex_dispatch_is_its_optimum():
    problem = problem_for(load_case("tpc40"))
    first = ScheduleSampling().do(problem, 3, random_state=np.random.default_rng(1)).get("X")[0]
    assert problem.schedule(first).cost == pytest.approx(119_370.71, abs=0.01)


@pytest.mark.parametrize("case", ["kazarlis20", "gaing6", "cascade4_valve", "response"])
def test_stock_algorithms_run_on_our_operators(case):
    if case == "response":
        problem, algorithm = DemandResponseUC(load_case("kazarlis10"), optimise=True), NSGA2
    else:
        problem, algorithm = problem_for(load_case(case)), GA
    operators = {"sampling": ScheduleSampling(), "crossover": ScheduleCrossover(), "mutation": ScheduleMutation()}
    first, last = (minimize(problem, algorithm(12, **operators), ("n_gen", n), seed=1) for n in (1, 25))
    assert_audited(problem, last.X, last.F)
    assert np.atleast_2d(last.F)[:, 0].min() < np.atleast_2d(first.F)[:, 0].min()


@pytest.mark.parametrize("algorithm", [GA, DE])
@pytest.mark.parametrize("case", ["kazarlis20", "sinha40"])
def test_local_search_lifts_a_stock_algorithm(case, algorithm):
    problem = problem_for(load_case(case))
    plain = minimize(problem, algorithm(8), ("n_gen", 3), seed=1)
    lifted, again = (minimize(problem, algorithm(8, repair=LocalSearch()), ("n_gen", 3), seed=1) for _ in range(2))
    assert_audited(problem, lifted.X, lifted.F)
    assert lifted.F[0] == again.F[0] < min(plain.F[0], 1.005 * problem.system.reference.cost)


def test_local_search_never_makes_a_vector_worse():
    problem, search = problem_for(load_case("sinha13")), LocalSearch(effort=1)
    good = apply(search, problem, random_vectors(problem, 2))
    assert search.n_local > 0
    assert np.all(problem.evaluate(apply(LocalSearch(0.001), problem, good))[0] <= problem.evaluate(good)[0])


def test_operators_refuse_what_they_cannot_work_on():
    with pytest.raises(InputError, match="ReserveRepair repairs a commitment"):
        apply(ReserveRepair(), problem_for(load_case("sinha3")), np.zeros((1, 3)))
    with pytest.raises(InputError, match="effort must be a number above 0"):
        LocalSearch(effort=0)
