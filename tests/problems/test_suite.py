"""The cost-emission suite and its reference fronts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

from pymoo_power import InputError, load_case, solve
from pymoo_power.indicators import Scale
from pymoo_power.problems import SUITE, carbon_price, get_problem, problem_for

BOTH = ("cost", "emission")


@pytest.mark.parametrize("name", SUITE)
def test_a_reference_front_is_dense_proven_and_ends_at_the_best_known_values(name):
    problem, swapped = get_problem(name), get_problem(name, BOTH[::-1])
    front, known = problem.pareto_front(), load_case(name).reference
    assert len(front) >= 200 and np.all(np.diff(front, axis=0) * [1, -1] > 0) and 0 < known.front_gap < 0.02
    assert swapped.pareto_front().tolist() == front[::-1, ::-1].tolist()
    assert [problem.ideal_point().tolist(), swapped.nadir_point().tolist()] == [
        [front[0, 0], front[-1, 1]],
        [front[0, 1], front[-1, 0]],
    ]
    assert problem.ideal_point()[0] == pytest.approx(known.cost, rel=1e-5)
    assert known.emission is None or problem.ideal_point()[1] == pytest.approx(known.emission, rel=3e-6)


@pytest.mark.parametrize("name", ["basu6", "fixed_head_2h4t", "kazarlis10_response", "three_buses"])
def test_a_new_front_comes_near_the_reference_and_does_not_beat_it(name):
    problem = get_problem(name)
    result, reference = solve(problem, evals=1000), problem.pareto_front()
    scale = Scale([reference])
    assert result and 0.9 < scale.hypervolume(result.front) / scale.hypervolume(reference) < 1.0005


def test_the_front_of_kazarlis10_agrees_with_a_separate_models_weighted_sums():
    """Each of those 17 points is optimal for some weights, to 0.003 %."""
    theirs = pd.read_csv(Path(__file__).parents[1] / "data" / "kazarlis10_front.csv").to_numpy()
    ours = get_problem("kazarlis10").pareto_front()
    weights = np.linspace([1, 0], [0, 1], 200).T / np.ptp(ours, axis=0)[:, None]
    assert np.all((ours @ weights).min(axis=0) <= (1 + 1e-4) * (theirs @ weights).min(axis=0))
    assert ours.min(axis=0) == pytest.approx(theirs.min(axis=0), rel=3e-5)


def test_the_clean_end_of_basu40_is_the_optimum_of_its_convex_problem():
    units = load_case("basu40").thermal
    a, b, c, d, e = (units[f"emission_{k}"].to_numpy() for k in ("const", "linear", "quad", "exp_scale", "exp_rate"))
    found = minimize(
        lambda p: (a + b * p + c * p**2 + d * np.exp(e * p)).sum() / 1e3,
        units["p_max"] * 10_500 / units["p_max"].sum(),
        jac=lambda p: (b + 2 * c * p + d * e * np.exp(e * p)) / 1e3,
        bounds=units[["p_min", "p_max"]].to_numpy(),
        constraints={"type": "eq", "fun": lambda p: p.sum() - 10_500},
        options={"ftol": 1e-12, "maxiter": 1000},
    )
    assert get_problem("basu40").ideal_point() == pytest.approx([121_412.54, 1e3 * found.fun], abs=0.01)


def test_a_changed_problem_has_no_reference_front():
    changed = [
        get_problem("kazarlis10", ("cost", "starts")),
        get_problem("kazarlis10", costs=[carbon_price(1)]),
        get_problem("kazarlis10_response", optimise=True),
        get_problem("kazarlis10_response", compromise=0.1),
    ]
    assert [problem.pareto_front() for problem in changed] == [None] * 4
    assert problem_for(load_case("kazarlis10"), objectives="starts").pareto_front() is None
    with pytest.raises(InputError, match="no problem 'basu_40'.*basu40"):
        get_problem("basu_40")


def test_a_search_gives_the_same_front_without_the_reference():
    system = load_case("basu10")
    with_it, without = (solve(each, objectives=BOTH, evals=400) for each in (system, system.replace(reference=None)))
    assert with_it.front.equals(without.front) and without.problem.pareto_front() is None


def test_data_that_are_not_published_are_marked(run):
    shown = run("cases")
    assert shown.count("reconstructed") == 8 and shown.count("invented") == 3
    assert "565827.69" not in load_case("kazarlis100").notes and "reconstructed" in load_case("kazarlis100").notes
