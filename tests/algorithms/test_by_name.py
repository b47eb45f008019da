"""pymoo's algorithms for several objectives by their names, and the repaired genes for a function."""

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem as pymoo_problem

from pymoo_power import InputError, compare, load_case, solve
from pymoo_power.indicators import Scale
from pymoo_power.problems import Constraint, get_problem

NAMES = ["nsga3", "moead", "sms-emoa", "age-moea"]


def share_of_reference(problem, front):
    scale = Scale([problem.pareto_front()])
    return scale.hypervolume(front) / scale.hypervolume(problem.pareto_front())


@pytest.mark.parametrize("name", NAMES)
def test_each_spreads_over_objectives_of_very_unlike_size(name):
    problem = get_problem("ieee30")
    assert share_of_reference(problem, solve(problem, f"{name}:pop_size=40", evals=2000).front) > 0.97


@pytest.mark.parametrize("name", NAMES)
def test_each_keeps_a_constraint_and_its_seed_with_three_objectives(name):
    steep = Constraint("G1 and G2 alike", lambda s: np.abs(s.power[:, 0, 0] - s.power[:, 0, 1]) // 2)
    problem = get_problem("ieee30", ("cost", "emission", "loss"), constraints=[steep])
    first, second = (solve(problem, f"{name}:pop_size=21", evals=400) for _ in range(2))
    assert first and len(first.front) > 3 and first.front.equals(second.front)
    with pytest.raises(InputError, match=f"{name} needs two objectives"):
        solve(load_case("sinha3"), name)


def test_moead_reaches_a_front_that_constraints_cut():
    study = compare(pymoo_problem("bnh"), ["moead:pop_size=40"], 1, evals=3000)
    assert study.runs["feasible"].all() and study.runs["igd_plus"].item() < 0.01


def nsga2_as_function(f, bounds, rng, writes_back=True):
    class Wrapped(Problem):
        def _evaluate(self, X, out):
            out["F"], out["X"] = f(X, return_x=True) if writes_back else (f(X), X)

    wrapped = Wrapped(len(bounds), 2, xl=bounds[:, 0], xu=bounds[:, 1])
    minimize(wrapped, NSGA2(40), ("n_gen", 10**6), seed=int(rng.integers(1e9)))


def test_nsga2_as_a_function_ties_with_nsga2_by_name_if_it_takes_the_repaired_genes():
    def without(f, bounds, rng):
        nsga2_as_function(f, bounds, rng, writes_back=False)

    algorithms = {"by name": "nsga2:pop_size=40", "with": nsga2_as_function, "without": without}
    with pytest.warns(UserWarning, match="^without ran on case without the repaired genes"):
        study = compare({"case": get_problem("dynamic5_emission")}, algorithms, 6, evals=800)
    assert study.signs().loc["case"].to_dict() == {"with": "=", "without": "-"}


def test_one_vector_comes_back_repaired_with_its_value():
    problem, seen = get_problem("basu6", "cost"), []
    solve(problem, lambda f, bounds: seen.extend(f(bounds[:, 1], return_x=True)), evals=5)
    value, x = seen
    assert x.tolist() == problem.repair(problem.xu).tolist() and value == problem.evaluate(x)[0][0]
