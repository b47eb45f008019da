"""What every algorithm of the package promises, as pymoo's own do. A new algorithm joins ALGORITHMS."""

import copy
import pickle
from functools import cache, partial

import numpy as np
import pytest
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.problems.static import StaticProblem
from pymoo.termination.default import DefaultMultiObjectiveTermination, DefaultSingleObjectiveTermination
from pymoo.util.archive import MultiObjectiveArchive, SingleObjectiveArchive

from pymoo_power import InputError, audit, load_case
from pymoo_power.algorithms import (
    BAATS,
    GICA,
    MHDE,
    MHPSO,
    MNSGA2,
    MNSGA2MPVDE,
    MPVDE,
    NAMES,
    FunctionAlgorithm,
    Memetic,
    RandomSearch,
    by_name,
)
from pymoo_power.problems import problem_for

COST, BOTH = ("cost",), ("cost", "emission")
SHORT_GICA = partial(GICA, 8, generations=2, new_countries=4, n_empires=2, decades=2)  # passes every stage early

ALGORITHMS = {  # what builds it, with small settings; the case; the objectives
    "memetic": (partial(Memetic, 4, n_searches=2), "four_unit", COST),
    "memetic-front": (partial(Memetic, 8, n_searches=2), "ieee30", BOTH),
    "mhpso": (partial(MHPSO, 8, reset_every=3), "kazarlis10", COST),
    "mhpso-real": (partial(MHPSO, 8), "sinha13", COST),
    "baats": (partial(BAATS, 8, n_sites=4, n_best_sites=1), "sinha13", COST),
    "mhde": (partial(MHDE, 6, min_diversity=0.9), "fixed_head_2h4t", COST),
    "gica": (SHORT_GICA, "kazarlis10", COST),
    "gica-core": (SHORT_GICA, "sinha13", COST),
    "mnsga2": (partial(MNSGA2, 8), "ieee30", BOTH),
    "mpvde": (partial(MPVDE, 8), "ieee30", BOTH),
    "mnsga2-mpvde": (partial(MNSGA2MPVDE, 8), "kazarlis10", BOTH),
    "random-search": (partial(RandomSearch, 8), "sinha13", COST),
}
GENERATIONS = ("n_gen", 9)


@cache
def problem_of(case, objectives):
    return problem_for(load_case(case), objectives=objectives)


@pytest.fixture(params=ALGORITHMS)
def entry(request):
    return ALGORITHMS[request.param]


@pytest.fixture
def make(entry):
    return entry[0]


@pytest.fixture
def problem(entry):
    return problem_of(*entry[1:])


@pytest.fixture
def plain(make, problem):
    return minimize(problem, make(), GENERATIONS, seed=1)


def assert_same(result, other):
    np.testing.assert_array_equal(result.X, other.X)
    np.testing.assert_array_equal(result.F, other.F)
    np.testing.assert_array_equal(result.pop.get("X"), other.pop.get("X"))


def test_every_point_returned_passes_the_audit_at_its_objectives(problem, plain):
    for x, f in zip(np.atleast_2d(plain.X), np.atleast_2d(plain.F), strict=True):
        report = audit(problem.system, problem.schedule(x))
        assert report.feasible
        assert [getattr(report, name) for name in problem.objectives] == pytest.approx(f, rel=1e-9)


def test_the_same_seed_gives_the_same_result_and_another_seed_another_search(make, problem, plain):
    assert_same(plain, minimize(problem, make(), GENERATIONS, seed=1))
    assert_same(plain, minimize(problem, make(seed=1, termination=GENERATIONS)))
    searches = [[], []]
    for seed, seen in enumerate(searches):
        evaluator = Evaluator(callback=lambda pop, seen=seen: seen.append(pop.get("X").tobytes()))
        minimize(problem, make(), GENERATIONS, seed=seed, evaluator=evaluator)
    assert searches[0] != searches[1]


def test_n_eval_counts_every_vector_evaluated(make, problem, monkeypatch):
    sizes = []
    monkeypatch.setattr(problem, "callback", lambda X, out: sizes.append(len(X)))
    assert minimize(problem, make(), GENERATIONS, seed=1).algorithm.evaluator.n_eval == sum(sizes) > 0


def test_a_budget_of_evaluations_ends_the_generation_that_spends_it(make, problem):
    counts = []
    minimize(problem, make(), ("n_eval", 150), seed=1, callback=lambda run: counts.append(run.evaluator.n_eval))
    assert counts[-1] >= 150 > max(counts[:-1], default=0)


def test_pymoos_other_terminations_end_the_run(make, problem):
    one = problem.n_obj == 1
    default = (DefaultSingleObjectiveTermination if one else DefaultMultiObjectiveTermination)(n_max_gen=4)
    assert minimize(problem, make(), default, seed=1).algorithm.n_gen == 5
    assert minimize(problem, make(), ("time", 0.01), seed=1).X is not None
    assert not one or minimize(problem, make(), ("fmin", 1e9), seed=1).algorithm.n_gen == 2


def test_a_callback_sees_each_generation_and_can_end_the_run(make, problem):
    seen = []

    def watch(run):
        seen.append((run.n_gen, *run.opt.get("F").min(axis=0)))
        assert isinstance(run.pop, Population) and run.pop.get("F").shape[1] == problem.n_obj
        if run.n_gen == 5:
            run.termination.terminate()

    minimize(problem, make(), GENERATIONS, seed=1, callback=watch)
    assert [row[0] for row in seen] == [1, 2, 3, 4, 5, 6]
    assert np.all(np.diff(np.array(seen)[:, 1:], axis=0) <= 0)


@pytest.mark.parametrize("how", ["evaluated", "unevaluated", "in place"])
def test_a_member_that_a_callback_puts_in_is_kept_at_its_true_objectives(make, problem, how):
    good = minimize(problem, make(), ("n_gen", 30), seed=2).opt
    x, f = (values[good.get("F")[:, 0].argmin()] for values in good.get("X", "F"))

    def inject(run):
        if run.n_gen == 1 and how == "in place":
            run.pop[0].X[:] = x
        elif run.n_gen == 1:
            new = Population.new(X=x[None])
            run.pop[0] = (run.evaluator.eval(problem, new) if how == "evaluated" else new)[0]

    result = minimize(problem, make(), ("n_gen", 2), seed=1, callback=inject)
    assert np.atleast_2d(result.F)[:, 0].min() <= f[0] * (1 + 1e-12)
    np.testing.assert_allclose(problem.evaluate(result.pop.get("X"))[0], result.pop.get("F"), rtol=1e-9)


@pytest.mark.parametrize("algorithm", [MHDE, MHPSO, BAATS, partial(GICA, generations=0)])
def test_a_population_that_a_callback_moves_is_searched_from_there(algorithm):
    def move_away(run):
        if run.n_gen == 2:
            run.pop.set("X", np.full((len(run.pop), 20), 0.5))

    tried = []
    evaluator = Evaluator(callback=lambda pop: tried.append(pop.get("X")))
    minimize(
        get_problem("sphere", n_var=20), algorithm(), ("n_gen", 3), seed=1, callback=move_away, evaluator=evaluator
    )
    after_the_move = next(k for k, X in enumerate(tried) if np.all(X == 0.5)) + 1
    assert np.median(np.abs(tried[after_the_move] - 0.5)) < 0.1  # random vectors have 0.25


def test_a_population_of_another_size_is_refused_where_each_member_has_a_place():
    def halve(run):
        run.pop = run.pop[:8]

    with pytest.raises(InputError, match="must keep its 16 members, not 8"):
        minimize(get_problem("sphere"), MHDE(), GENERATIONS, seed=1, callback=halve)


def test_a_callback_that_only_reads_the_population_changes_nothing(make, problem, plain):
    watched = minimize(problem, make(), GENERATIONS, seed=1, callback=lambda run: run.pop.get("X", "F", "CV"))
    assert_same(plain, watched)
    assert watched.algorithm.evaluator.n_eval == plain.algorithm.evaluator.n_eval


def test_a_function_warns_that_it_ignores_changes_to_the_population():
    def change(run):
        run.pop[0].X[:] = 0.5

    algorithm = FunctionAlgorithm(lambda f, bounds: f(bounds[:, 0]))
    with pytest.warns(UserWarning, match="changes to algorithm.pop are ignored"):
        minimize(get_problem("sphere"), algorithm, callback=change)


def test_verbose_prints_a_line_for_each_generation_and_changes_nothing(make, problem, plain, capsys):
    assert not capsys.readouterr().out
    assert_same(plain, minimize(problem, make(), GENERATIONS, seed=1, verbose=True))
    lines = capsys.readouterr().out.splitlines()
    assert "n_eval" in lines[1]
    assert [int(line.split("|")[0]) for line in lines[3:]] == list(range(1, 10))


def test_history_holds_each_generation_as_it_was(make, problem):
    seen = []
    result = minimize(problem, make(), ("n_gen", 4), seed=1, save_history=True)
    minimize(problem, make(), ("n_gen", 4), seed=1, callback=lambda run: seen.append(run.pop.get("X")))
    assert [entry.n_gen for entry in result.history] == [1, 2, 3, 4]
    for entry, X in zip(result.history, seen, strict=True):
        np.testing.assert_array_equal(entry.pop.get("X"), X)


def test_ask_and_tell_give_the_result_of_minimize(make, problem, plain):
    run = make().setup(problem, termination=GENERATIONS, seed=1)
    while run.has_next():
        infills = run.ask()
        run.evaluator.eval(problem, infills)
        run.tell(infills=infills)
    assert_same(plain, run.result())
    assert run.evaluator.n_eval == plain.algorithm.evaluator.n_eval


def test_ask_and_tell_take_values_computed_elsewhere(make, problem, plain):
    run = make().setup(problem, termination=GENERATIONS, seed=1)
    while run.has_next():
        infills = run.ask()
        Evaluator().eval(
            StaticProblem(problem, **problem.evaluate(infills.get("X"), return_as_dictionary=True)), infills
        )
        run.tell(infills=infills)
    assert_same(plain, run.result())


def test_telling_what_was_not_evaluated_is_refused(make, problem):
    run = make().setup(problem, termination=GENERATIONS, seed=1)
    with pytest.raises(InputError, match="evaluate them first"):
        run.tell(infills=run.ask())


def test_an_archive_gets_the_best_found(make, problem, plain):
    archive = SingleObjectiveArchive() if problem.n_obj == 1 else MultiObjectiveArchive(max_size=10_000)
    result = minimize(problem, make(), GENERATIONS, seed=1, archive=archive)
    assert_same(plain, result)
    np.testing.assert_array_equal(result.archive.get("F").min(axis=0), np.atleast_2d(plain.F).min(axis=0))


def test_a_run_pickled_at_every_step_resumes_to_the_same_result(make, problem, plain):
    run = make().setup(problem, termination=GENERATIONS, seed=1)
    while run.has_next():
        run.next()
        run = pickle.loads(pickle.dumps(run))
    assert_same(plain, run.result())
    assert_same(plain, pickle.loads(pickle.dumps(plain)))


def test_a_copy_taken_mid_run_is_independent(make, problem, plain):
    run = make().setup(problem, termination=GENERATIONS, seed=1)
    for _ in range(3):
        run.next()
    twin = copy.deepcopy(run)
    assert_same(plain, run.run())
    assert_same(plain, twin.run())


def test_a_misspelt_keyword_is_refused_with_the_right_one(make, problem):
    with pytest.raises(TypeError, match="'popsize'; did you mean pop_size"):
        make(popsize=10)
    with pytest.raises(TypeError, match="'sead'; did you mean seed"):
        minimize(problem, make(), GENERATIONS, sead=1)


@pytest.mark.parametrize("name", NAMES)
def test_each_name_gives_a_new_algorithm_of_that_name(name):
    assert type(by_name(name)).__name__.lower() == name.replace("-", "")
    assert by_name(name) is not by_name(name)


def test_an_unknown_name_is_refused():
    with pytest.raises(InputError, match="did you mean mhpso"):
        by_name("mhpsso")
    with pytest.raises(InputError, match="choose from .*baats"):
        by_name("simplex")
