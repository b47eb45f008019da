"""Users' own costs, constraints and objectives, against the audit, HiGHS, SciPy and the built-in ones."""

import numpy as np
import pandas as pd
import pytest
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from random_systems import random_system, untidy_system
from scipy import optimize

from pymoo_power import InputError, PowerSystem, audit, compare, load_case, lower_bound
from pymoo_power.algorithms import Memetic, by_name
from pymoo_power.decision import FuzzyCompromise
from pymoo_power.io import load_schedule, save_schedule
from pymoo_power.model import solve_commitment
from pymoo_power.plotting import plot_front
from pymoo_power.problems import Constraint, Cost, EconomicDispatch, Objective, UnitCommitment, problem_for
from pymoo_power.system.terms.affine import linear_form
from pymoo_power.system.terms.batch import Fields

TAX = Cost("tax", lambda s: 10 * s.emission)
CAP = Constraint("cap", lambda s: s.emission - 40_000)
CREW = Constraint("crew", lambda s: s.starts.sum(axis=2) - 2)
CUBIC = Cost("cubic", lambda s: 1e-5 * (s.power**3).sum(axis=(1, 2)))
THREE = ("cost", "emission", "starts")


def posed(system, *terms, **options):
    costs = [term for term in terms if isinstance(term, Cost)]
    return problem_for(system, costs=costs, constraints=[term for term in terms if term not in costs], **options)


def solved(problem, generations=4, algorithm="memetic"):
    result = minimize(problem, by_name(algorithm), ("n_gen", generations), seed=1)
    report = audit(problem.system, problem.schedule(result.X))
    assert report.feasible
    assert report.value(problem.objectives[0]) == pytest.approx(result.F[0], rel=1e-9)
    return report


@pytest.mark.parametrize(("term", "optimum"), [(TAX, 928_821), (CAP, 569_810), (CREW, 564_202), (CUBIC, 600_844)])
def test_memetic_comes_near_the_optimum_of_a_separate_model(term, optimum):
    assert optimum - 1 <= solved(posed(load_case("kazarlis10"), term), 5).cost <= 1.001 * optimum


def test_the_repair_follows_a_linear_cost_for_every_algorithm():
    system = load_case("kazarlis10")
    thermal = system.thermal
    for part in ("const", "linear", "quad"):
        thermal[f"cost_{part}"] += 10 * thermal[f"emission_{part}"]
    ours, built_in = posed(system, TAX), UnitCommitment(system.replace(thermal=thermal))
    X = np.random.default_rng(0).random((20, ours.n_var))
    np.testing.assert_allclose(ours.evaluate(X)[0], built_in.evaluate(X)[0], rtol=1e-10)


@pytest.mark.parametrize("seed", range(2))
def test_memetic_matches_highs_under_prices_and_rules_by_unit_and_period(seed):
    system, witness = random_system(seed, "commit reserve hours" + " ramps caps" * (seed % 2), 6, 8)[:2]
    rng, shape = np.random.default_rng(seed), witness.power.shape
    tariff, fee, fuel = rng.uniform(0, 8, shape), rng.uniform(0, 300, shape), rng.uniform(0, 0.5, shape)
    energy, online = witness.power.iloc[:, :2].sum(axis=1) @ system.periods.hours, witness.on.sum(axis=1).to_numpy()
    terms = [
        Cost("tariff", lambda s: (tariff * s.power + fee * s.stops + fuel * s.fuel_cost).sum(axis=(1, 2))),
        Constraint("energy", lambda s: s.power[:, :, :2].sum(axis=2) @ s.hours - energy),
        Constraint("online", lambda s: online - 1 - s.on.sum(axis=2)),
    ]
    problem, theirs = posed(system, *terms), solve_commitment(system, gap=1e-6, accuracy=1e-6, terms=terms)
    cost, bound = solved(problem, 8).cost, lower_bound(problem, 10)
    assert audit(system, theirs.schedule) and not bound.left_out
    assert 0.999 * theirs.schedule.cost <= bound.value <= cost <= 1.002 * theirs.schedule.cost


@pytest.mark.parametrize("seed", range(8))
def test_untidy_systems_of_every_kind_keep_a_rule_that_their_witness_keeps(seed):
    system, witness, _ = untidy_system(seed)
    hours, half = system.periods.hours, len(system.units.names) // 2 + 1
    most, size = witness.power.iloc[:, :half].sum(axis=1) @ hours, witness.power.to_numpy().max()
    price = witness.cost / (witness.power.sum(axis=1) @ hours)
    wear = Cost("wear", lambda s: 0.1 * price / size * (s.power**2).sum(axis=2) @ s.hours)
    energy = Constraint("energy", lambda s: s.power[:, :, :half].sum(axis=2) @ s.hours / most - 1.001)
    report = solved(posed(system, wear, energy, objectives=("cost",)), 3)
    assert report.terms["energy"] <= 1e-6 and report.terms["wear"] > 0


UNITS = {"name": ["A", "B", "C"], "p_min": [50, 20, 0], "p_max": [300, 200, 120]}
SMALL = PowerSystem(UNITS | {"cost_linear": [18, 22, 20], "cost_quad": [0.01, 0.02, 0.03]}, demand=380)


@pytest.mark.parametrize(
    ("cost", "rule"),
    [
        (lambda P: 0.02 * (P[..., 0] - 2 * P[..., 1]) ** 2, lambda P: -P[..., 0]),
        (lambda P: 0 * P[..., 0], lambda P: np.hypot(P[..., 0], P[..., 2]) - 220),
        (lambda P: 400.0 * (P[..., 0] > 231.7), lambda P: -P[..., 0]),
    ],
    ids=["coupled", "curved rule", "step"],
)
def test_black_boxes_match_a_fine_grid(cost, rule):
    A, C = np.meshgrid(np.linspace(50, 300, 1501), np.linspace(0, 120, 721))
    P = np.stack([A, 380 - A - C, C], axis=-1)
    total = P @ [18, 22, 20] + P**2 @ [0.01, 0.02, 0.03] + cost(P)
    least = total[(P[..., 1] >= 20) & (P[..., 1] <= 200) & (rule(P) <= 0)].min()
    problem = posed(SMALL, Cost("own", lambda s: cost(s.power[:, 0])), Constraint("rule", lambda s: rule(s.power)))
    assert solved(problem, 25).cost == pytest.approx(least, rel=2e-4)


def test_the_least_loss_matches_scipy():
    system = load_case("ieee30")
    formula, demand = system.loss_formula, system.periods.demand[0]

    def loss(P):
        return P @ formula.b @ P + formula.b0 @ P + formula.b00

    limits, balance = np.transpose([system.units.p_min, system.units.p_max]), lambda P: P.sum() - demand - loss(P)
    least = optimize.minimize(
        loss, limits.mean(axis=1), bounds=limits, constraints={"type": "eq", "fun": balance}, tol=1e-12
    ).fun
    assert solved(EconomicDispatch(system, "loss"), 25).terms["loss"] == pytest.approx(least, rel=2e-3)


def test_a_renewable_and_a_hydro_plant_can_be_priced():
    for features, column in (("renewables", -1), ("commit renewables", -1), ("weir", 3)):
        system = random_system(2, features, 3, 4)[0]
        levy = Cost("levy", lambda s, column=column: 1e3 * s.power[:, 0, column])
        problems = problem_for(system), posed(system, levy)
        free, charged = (each.schedule(minimize(each, Memetic(), ("n_gen", 4), seed=1).X) for each in problems)
        assert audit(system, charged)
        assert charged.cost < free.cost + 1e3 * free.power.iloc[0, column] - 1


def test_one_seed_gives_one_result_at_any_thread_count(monkeypatch):
    problem, found = posed(load_case("kazarlis10"), CAP, CREW), []
    for threads in (1, 2):
        monkeypatch.setattr("pymoo_power.threads.n_threads", lambda threads=threads: threads)
        found.append(minimize(problem, Memetic(n_searches=4), ("n_gen", 3), seed=5).X)
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize("algorithm", ["ga", "mhpso", "de"])
def test_other_algorithms_keep_a_cap(algorithm):
    problem = posed(load_case("ieee30"), Constraint("cap", lambda s: s.emission - 0.2))
    assert solved(problem, 3, algorithm).emission <= 0.2 + 1e-6


@pytest.mark.parametrize("algorithm", ["memetic", "mnsga2-mpvde"])
@pytest.mark.parametrize(
    "objectives", [THREE, ("starts", "cost"), (*THREE, Objective("hours", lambda s: s.on.sum((1, 2))))]
)
def test_any_number_of_objectives_gives_an_audited_front(algorithm, objectives):
    problem = UnitCommitment(load_case("kazarlis10"), objectives)
    result = minimize(problem, by_name(f"{algorithm}:pop_size=12"), ("n_gen", 3), seed=1)
    assert 2 < len(result.F) <= 12 and np.all(np.ptp(result.F, axis=0) > 0)
    for x, f in zip(result.X, result.F, strict=True):
        report = audit(problem.system, problem.schedule(x))
        assert report.feasible and list(map(report.value, problem.objectives)) == pytest.approx(f)
    assert 0 <= FuzzyCompromise().do(result.F) < len(result.F)
    ax = plot_front(result)
    assert "Starts" in [ax.get_xlabel(), *(label.get_text() for label in ax.get_xticklabels())]


def writes(s):
    s.power[:, 0] = 0


@pytest.mark.parametrize(
    ("term", "cause"),
    [
        (Cost("own", lambda s: s.price), "raised AttributeError"),
        (Cost("own", lambda s: s.cost * np.nan), "returned NaN"),
        (Cost("own", lambda s: s.power.sum()), r"one number for each of 1 schedules, not the shape \(\)"),
        (Cost("own", lambda s: s.power[:, 0]), "not the shape"),
        (Cost("own", lambda s: None), "must return numbers, not a NoneType"),
        (Cost("own", writes), "writes to its input"),
        (Cost("own", lambda s: s.emission), "needs emission data"),
        (Constraint("own", lambda s: s.cost > 5), "by how much it is broken"),
        (Constraint("own", lambda s: np.zeros((len(s.cost), len(s.cost)))), "but 1 before"),
    ],
)
def test_a_faulty_function_gets_an_error_that_names_the_term(term, cause):
    with pytest.raises(InputError, match=f"'own' .*{cause}"):
        posed(SMALL, term)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"costs": [TAX, TAX]}, "'tax' is given twice"),
        ({"costs": [CAP]}, r"must be a Cost\(name, function\), not the constraint 'cap'"),
        ({"constraints": [len]}, "must be a Constraint"),
        ({"objectives": "emission", "costs": [TAX]}, "which this problem does not have"),
        ({"objectives": ("cost", "los")}, "did you mean loss"),
        ({"objectives": "starts"}, "runs every unit"),
    ],
)
def test_terms_that_do_not_fit_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        EconomicDispatch(load_case("ieee30"), **options)


@pytest.mark.parametrize(
    "function",
    [
        lambda s: np.diff(s.power, axis=1)[..., 0] / 2 - 3,
        lambda s: np.column_stack([s.cost, -np.sum(s.on[:, ::2], axis=(1, 2)), np.ones(1)]),
        lambda s: (s.power @ np.arange(20.0).reshape(10, 2)).mean(axis=1) + 2 * s.emission[:, None],
        lambda s: (1 - s.on[:, :, [2, 4]] + s.starts[:, :, :2] * s.hours[:, None]).reshape(len(s.on), -1),
    ],
)
def test_a_linear_function_is_read_exactly(function):
    system, rng = load_case("kazarlis10"), np.random.default_rng(0)
    fields, term = (
        Fields(system, rng.random((1, 24, 10)) < 0.5, 100 * rng.random((1, 24, 10))),
        Constraint("c", function),
    )
    form = linear_form(term, system)
    value = form.constant + sum(matrix @ fields(name).ravel() for name, matrix in form.coefficients.items())
    np.testing.assert_allclose(value, term.values(system, fields, 1)[0])


@pytest.mark.parametrize(
    "function",
    [
        lambda s: np.minimum(s.cost, 1e12),
        lambda s: s.cost * s.emission,
        lambda s: 1 / s.cost,
        lambda s: s.cost if s.cost[0] else -s.cost,
        lambda s: np.asarray(s.cost),
    ],
)
def test_nothing_else_counts_as_linear(function):
    assert linear_form(Cost("c", function), load_case("kazarlis10")) is None


def test_a_bound_says_what_it_leaves_out():
    system = load_case("ieee30")
    cap = Constraint("cap", lambda s: s.emission - 0.2)
    covered = lower_bound(posed(system, cap), 5)
    assert 607 < covered.value <= solved(posed(system, cap)).cost <= 1.001 * covered.value
    for rule in (lambda s: s.emission**2 - 0.04, lambda s: 0.2 - s.emission):
        weaker = lower_bound(posed(system, Constraint("rule", rule)), 5)
        assert weaker.value < 606 and weaker.left_out == ("rule",) and "leaves out rule" in str(weaker)
    unknown = lower_bound(posed(system, Cost("rebate", lambda s: -np.sqrt(s.cost))), 5)
    assert unknown.value is None and "the cost 'rebate'" in unknown.reason and "at least 605.9" in unknown.reason


def test_the_audit_names_the_term_and_the_period_for_a_loaded_schedule_too(tmp_path):
    system = load_case("kazarlis10")
    plain, problem = UnitCommitment(system), posed(system, TAX, Constraint("peaker", lambda s: s.power[:, :, 9] - 5))
    schedule = plain.schedule(plain.xl)
    report = audit(problem, schedule)
    assert [(each.rule, each.period, each.amount) for each in report.violations] == [("peaker", 12, pytest.approx(5))]
    assert report.cost == pytest.approx(schedule.cost + 10 * schedule.emission) and "tax" in str(report)

    taxed = problem.schedule(problem.xl)
    save_schedule(taxed, tmp_path / "taxed.xlsx")
    loaded = load_schedule(system, tmp_path / "taxed.xlsx")
    assert audit(system, loaded, **loaded.claims).feasible
    assert audit(problem, loaded).cost == pytest.approx(taxed.cost)
    assert pd.read_excel(tmp_path / "taxed.xlsx", "terms")["term"].tolist() == ["tax", "peaker"]


def test_a_study_shows_terms_runs_lambdas_in_workers_and_notices_a_changed_function(tmp_path):
    def study(price):
        hours = Objective("<b>$G1$", lambda s: s.power[:, 0, 0])
        problem = posed(
            load_case("ieee30"), Cost("tax", lambda s: price * s.emission), objectives=("cost", "loss", hours)
        )
        return compare({"case": problem}, ["nsga2:pop_size=10"], 2, evals=30, jobs=2, out=tmp_path)

    found = study(100)
    np.testing.assert_allclose(found.runs["tax"], 100 * found.runs["emission"])
    assert list(found.front("case", "nsga2:pop_size=10", 1)) == ["cost", "loss", "<b>$G1$"]
    assert found.runs["hypervolume"].between(0.01, 1.1**3).all()
    assert "&lt;b&gt;$G1$" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(study(100).runs) == 2
    with pytest.raises(InputError, match="the cost 'tax' was"):
        study(101)


@pytest.mark.parametrize(("name", "algorithm", "measure"), [("g6", "de", "f1"), ("zdt1", "nsga2", "hypervolume")])
def test_compare_takes_any_pymoo_problem(name, algorithm, measure, tmp_path):
    for _ in range(2):  # the second call finds the study as it was
        problem = get_problem(name)
        study = compare({name: problem}, algorithm, 2, evals=2000, out=tmp_path)
    assert study.summary["measure"].tolist() == [measure] and study.runs["feasible"].all()
    F = problem.evaluate(study.vectors(name, algorithm, 1).to_numpy(), return_values_of=["F"])
    np.testing.assert_allclose(F, study.front(name, algorithm, 1) if problem.n_obj > 1 else study.runs[["f1"]][:1])
    with pytest.raises(InputError, match="pass it a Cost, Constraint or Objective"):
        compare(problem, "memetic", 1)


def test_a_subclass_is_told_that_the_search_cannot_see_its_terms():
    class Taxed(EconomicDispatch):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out)
            out["F"] += out["X"][:, :1]

    with pytest.warns(UserWarning, match="Taxed overrides evaluation.*your own terms"):
        problem = Taxed(SMALL)
    result = minimize(problem, Memetic(), ("n_gen", 2), seed=1)
    assert result.F[0] == pytest.approx(problem.schedule(result.X).cost + result.X[0])
    assert lower_bound(problem, 1).left_out == ("what Taxed adds",)


def test_solve_takes_three_objectives(run):
    printed = run("solve kazarlis10 --objectives starts,cost,emission --evals 20 --out out")
    assert "Min starts" in printed
    assert list(pd.read_csv("out/front.csv")) == ["point", *THREE]
