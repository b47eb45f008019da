"""The published methods at work: on the bundled cases, and on pymoo's own problems."""

from functools import cache

import numpy as np
import pytest
from pymoo.core.problem import Problem
from pymoo.indicators.igd import IGD
from pymoo.operators.sampling.lhs import LHS
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

from pymoo_power import InputError, audit, load_case
from pymoo_power.algorithms import BAATS, GICA, MHDE, MHPSO, MNSGA2, MNSGA2MPVDE, MPVDE, by_name
from pymoo_power.problems import DemandResponseUC, UnitCommitment, problem_for

SINGLE, MULTI = (MHPSO, BAATS, MHDE, GICA), (MNSGA2, MPVDE, MNSGA2MPVDE)
COST, BOTH = ("cost",), ("cost", "emission")
CASES = (
    *("tpc15", "tpc40", "sinha3", "sinha13", "sinha40", "gaing6", "gaing15", "korea140", "ieee30", "basu10"),
    *("dynamic5", "dynamic10", "fixed_head_2h4t", "fixed_head_2h2t", "cascade4", "cascade4_valve"),
    *("four_unit", "kazarlis10", "kazarlis20", "kazarlis100"),
)


@cache
def problem_of(case, objectives=COST):
    return problem_for(load_case(case), objectives=objectives)


def solve(problem, algorithm, termination, seed=1):
    """The objectives found, once the audit has confirmed them."""
    result = minimize(problem, algorithm, termination, seed=seed)
    for x, f in zip(np.atleast_2d(result.X), np.atleast_2d(result.F), strict=True):
        report = audit(problem.system, problem.schedule(x))
        assert report.feasible
        assert [getattr(report, name) for name in problem.objectives] == pytest.approx(f, rel=1e-9)
    return result.F


@pytest.mark.parametrize("name", ["mhpso", "baats", "mhde", "gica", "ga", "de", "pso", "nsga2"])
@pytest.mark.parametrize("case", CASES)
def test_every_case_is_solved_feasibly(case, name):
    assert solve(problem_of(case), by_name(name), ("n_gen", 2)).min() > 0


@pytest.mark.parametrize("method", SINGLE + MULTI)
@pytest.mark.parametrize("form", ["encoded", "response"])
def test_commitment_with_further_genes_is_solved_feasibly(form, method):
    system, objectives = load_case("kazarlis10"), BOTH if method in MULTI else COST
    if form == "encoded":
        problem = UnitCommitment(system, objectives, dispatch="encoded")
    else:
        problem = DemandResponseUC(system, objectives, optimise=True)
    algorithm = GICA(generations=1, decades=1) if method is GICA else method(8 if method in MULTI else 50)
    assert solve(problem, algorithm, ("n_gen", 6 if method in (GICA, MHDE) else 2)).size


@pytest.mark.parametrize(
    ("case", "method", "evaluations", "most"),
    [
        ("kazarlis10", MHPSO, 20_000, 564_423.9),
        ("kazarlis10", GICA, 3_000, 563_937.69),
        ("four_unit", GICA, 500, 73_732.70),
        ("tpc15", BAATS, 100_000, 32_016.27 * 1.0001),
        ("gaing6", BAATS, 100_000, 15_449.90 * 1.0005),
        ("tpc40", BAATS, 100_000, 119_370.71 * 1.001),
        ("gaing15", BAATS, 100_000, 32_704.45 * 1.001),
        ("sinha13", BAATS, 100_000, 17_963.83 * 1.01),
        ("sinha40", BAATS, 100_000, 121_412.54 * 1.01),
        ("cascade4", MHDE, 100_000, 925_866.41 * 1.001),
    ],
)
def test_each_method_does_well_on_its_kind_of_case(case, method, evaluations, most):
    assert solve(problem_of(case), method(), ("n_eval", evaluations))[0] <= most


@pytest.mark.parametrize("case", ["ieee30", "basu10"])
def test_the_hybrid_reaches_both_ends_of_a_dispatch_front(case):
    problem = problem_of(case, BOTH)
    reference = problem.system.reference
    ends = solve(problem, MNSGA2MPVDE(), None).min(axis=0)
    assert ends == pytest.approx([reference.cost, reference.emission], rel=1e-3)


def test_the_hybrids_commitment_front_is_near_the_reference_and_dominates_the_papers_point():
    problem = problem_of("kazarlis10", BOTH)
    fronts = [solve(problem, MNSGA2MPVDE(), ("n_eval", 20_000), seed) for seed in range(1, 6)]
    reference = problem.pareto_front()
    weights = np.array([np.linspace(0, 1, 21), np.linspace(1, 0, 21)]) / reference.min(axis=0)[:, None]
    worst = [np.max((front @ weights).min(axis=0) / (reference @ weights).min(axis=0)) for front in fronts]
    assert np.median(worst) <= 1.005  # about one seed in ten is just above, and which one depends on NumPy's version
    assert all(np.any(np.all(front < [565_347.76, 44_370.28], axis=1)) for front in fronts)


@pytest.mark.parametrize("name", ["zdt1", "zdt3"])
def test_the_hybrids_igd_is_at_most_twice_that_of_nsga2(name):
    problem = get_problem(name)
    igd = IGD(problem.pareto_front())
    ours, stock = (minimize(problem, by_name(n), ("n_eval", 25_000), seed=1).F for n in ("mnsga2-mpvde", "nsga2"))
    assert igd(ours) <= 2 * igd(stock)


@pytest.mark.parametrize("method", [BAATS, GICA])
@pytest.mark.parametrize(
    ("name", "options", "optimum"),
    [("ackley", {"n_var": 10}, 0), ("rosenbrock", {"n_var": 10}, 0), ("g4", {}, -30_665.539)],
)
def test_the_error_is_under_a_fifth_of_that_of_random_search(name, options, optimum, method):
    problem, budget = get_problem(name, **options), 20_000
    X = np.random.default_rng(1).uniform(problem.xl, problem.xu, (budget, problem.n_var))
    F, G = problem.evaluate(X, return_values_of=["F", "G"])
    by_chance = F[np.all(G <= 0, axis=1)].min()
    assert minimize(problem, method(), ("n_eval", budget), seed=1).F[0] - optimum < (by_chance - optimum) / 5


@pytest.mark.parametrize("method", SINGLE)
def test_a_small_feasible_region_is_found(method):
    problem = get_problem("g7")
    result = minimize(problem, method(), ("n_eval", 10_000), seed=1)
    assert np.all(problem.evaluate(result.X)[1] <= 0)


@pytest.mark.parametrize("method", MULTI)
@pytest.mark.parametrize("name", ["tnk", "dtlz2"])
def test_fronts_of_pymoos_problems_are_feasible_and_undominated(name, method):
    problem = get_problem(name)
    result = minimize(problem, method(), ("n_gen", 15), seed=1)
    F, G = problem.evaluate(result.X, return_values_of=["F", "G"])
    assert len(F) > 5 and np.all(G <= 0) and np.allclose(F, result.F)
    assert np.all(F[:, None] <= F, axis=2).sum() == len(F)


class Awkward(Problem):
    """One variable is fixed, the objective is NaN for x0 < 0, and there is an output of its own."""

    def __init__(self, n_obj=1, impossible=False):
        super().__init__(n_var=3, n_obj=n_obj, n_ieq_constr=1, xl=np.array([-1, 2, 0]), xu=np.array([1, 2, 1]))
        self.impossible = impossible

    def _evaluate(self, X, out, *args, **kwargs):
        F = np.column_stack([X[:, 0] + X[:, 2], 1 - X[:, 0]])[:, : self.n_obj]
        out.update(
            F=np.where(X[:, :1] < 0, np.nan, F), G=X[:, 2] + (1 if self.impossible else -0.5), total=X.sum(axis=1)
        )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("method", SINGLE + MULTI)
def test_nan_fixed_variables_and_further_outputs_are_handled(method):
    result = minimize(Awkward(1 + (method in MULTI)), method(), ("n_gen", 40), seed=1)
    X = result.opt.get("X")
    assert np.isfinite(result.F).all() and np.all(X[:, 1] == 2) and result.F.min() < 0.1
    assert result.opt.get("total") == pytest.approx(X.sum(axis=1))


@pytest.mark.parametrize("method", SINGLE + MULTI)
def test_with_nothing_feasible_the_least_infeasible_is_given_only_on_request(method):
    problem = Awkward(1 + (method in MULTI), impossible=True)
    assert minimize(problem, method(), ("n_gen", 10), seed=1).X is None
    assert 1 <= minimize(problem, method(), ("n_gen", 10), seed=1, return_least_infeasible=True).CV.item() < 1.05


def test_equality_constraints_count_as_in_pymoo():
    problem = FunctionalProblem(2, lambda x: x[0], constr_eq=[lambda x: x[0] + x[1] - 1], xl=0, xu=1)
    result = minimize(problem, MHDE(), ("n_eval", 2000), seed=1)
    assert abs(result.X.sum() - 1) <= 1e-4 + 1e-12 and result.CV == 0


@pytest.mark.parametrize("method", SINGLE)
def test_a_search_starts_from_the_vectors_given(method):
    problem = get_problem("sphere")
    assert minimize(problem, method(sampling=np.full(10, 0.5)), ("n_gen", 1), seed=1).F == 0
    assert len(minimize(problem, method(sampling=LHS()), ("n_gen", 1), seed=1).pop) == method().pop_size
    for rows, message in ((np.zeros(3), "rows of 10 variables"), (np.full(10, 7.0), "outside")):
        with pytest.raises(InputError, match=message):
            minimize(problem, method(sampling=rows))


@pytest.mark.parametrize("method", SINGLE + MULTI)
def test_an_unsuitable_problem_is_refused(method):
    n_obj = 1 + (method in MULTI)
    for problem, message in (
        (Problem(2, 3 - n_obj, xl=0, xu=1), "objective"),
        (Problem(2, n_obj), "finite bounds"),
        (Problem(2, n_obj, xl=0, xu=np.inf), "finite bounds"),
        (Problem(2, n_obj, xl=0, xu=9, vtype=int), "continuous"),
    ):
        with pytest.raises(InputError, match=f"{method.__name__} .*{message}"):
            minimize(problem, method())


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        (MHPSO, "pop_size", 2.5),
        (MHPSO, "c1", float("nan")),
        (MHPSO, "max_speed", 0),
        (MHPSO, "sampling", "random"),
        (BAATS, "n_sites", 51),
        (BAATS, "variant", "ts"),
        (MHDE, "pop_size", 3),
        (MHDE, "migrate", "no"),
        (GICA, "n_empires", 41),
        (MNSGA2MPVDE, "CR", 1.5),
        (MNSGA2MPVDE, "mutation_rate", -0.1),
    ],
)
def test_a_bad_setting_is_refused_by_name(method, name, value):
    with pytest.raises(InputError, match=f"^{name} must"):
        method(**{name: value})
