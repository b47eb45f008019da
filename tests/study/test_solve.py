"""One call from a case to a result, warm starts, functions as algorithms, and how results show themselves."""

import json
import shutil
import warnings
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from scipy import optimize, stats

from pymoo_power import InputError, PowerSystem, Schedule, audit, compare, load_case, solve
from pymoo_power.algorithms import BAATS, MHDE, MNSGA2MPVDE, FunctionAlgorithm, Memetic
from pymoo_power.operators import ScheduleSampling
from pymoo_power.plotting import plot_convergence, plot_front, plot_front_gaps
from pymoo_power.problems import Constraint, DemandResponseUC, EconomicDispatch
from pymoo_power.study import Study
from pymoo_power.study.experiments.across_cases import friedman_ranks

BOTH = ("cost", "emission")
NAME = "<img src=x onerror=alert(1)> $a$"


@pytest.fixture(autouse=True)
def no_windows():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def test_solve_is_minimize_and_an_audit():
    problem = EconomicDispatch(load_case("sinha13"))
    res, result = minimize(problem, BAATS(), ("n_eval", 800), seed=3), solve("sinha13", "baats", evals=800, seed=3)
    assert result.res.X.tolist() == res.X.tolist() and result.cost == audit(problem, problem.schedule(res.X)).cost
    assert result and (result.front, result.bound, result.gap) == (None, None, None)


def test_a_front_has_an_audited_schedule_for_each_point_and_a_bound_on_the_cheapest():
    result = solve("ieee30", MNSGA2MPVDE(20), evals=200, objectives=BOTH, bound=True)
    reports = [audit(result.problem, schedule) for schedule in result.schedules]
    assert all(reports) and [[r.cost, r.emission] for r in reports] == result.front.to_numpy().tolist()
    assert result.bound.value <= result.front["cost"].min() <= result.cost
    assert result.gap == result.bound.gap(result.front["cost"].min())


def test_a_result_that_is_not_feasible_has_no_cost_and_says_so():
    impossible = Constraint("never", lambda s: 1 + 0 * s.power.max(axis=(1, 2)))
    with pytest.warns(UserWarning, match="no feasible schedule was found"):
        result = solve("sinha3", "mhde", evals=30, constraints=[impossible])
    assert not result and result.cost is None and result.report.violations[0].rule == "never"


@pytest.mark.parametrize(
    ("case", "arguments", "message"),
    [
        ("sinha3", {"time": 1, "evals": 5}, "not both"),
        ("sinha3", {"tiem": 1}, "has no option tiem"),
        ("sinha3", {"lookahead": 4}, "needs a window"),
        ("sinha3", {"algorithm": "milp", "start": [[300, 400, 150]]}, "valve|takes no start"),
        ("sinha3", {"algorithm": 7}, "a name or a pymoo Algorithm"),
        ("sinha3", {"algorithm": "mhde", "start": "yesterday"}, "starts from a Schedule"),
        (get_problem("sphere"), {}, "scheduling problems"),
    ],
)
def test_solve_names_a_wrong_argument(case, arguments, message):
    with pytest.raises(InputError, match=message):
        solve(case, **arguments)


@pytest.fixture(scope="module")
def good():
    return solve("sinha13", "baats", evals=8000)


@pytest.mark.parametrize("algorithm", ["memetic", "mhpso", "mhde", "gica", "ga", "de"])
@pytest.mark.parametrize("form", ["schedule", "result", "res", "large population"])
def test_a_warm_start_is_never_lost(good, algorithm, form):
    crowd = np.vstack([np.random.default_rng(0).uniform(*good.problem.bounds(), (300, 13)), good.res.X])
    starts = {"schedule": good.schedule, "result": good, "res": good.res, "large population": Population.new(X=crowd)}
    assert solve(good.problem, algorithm, evals=1).cost > good.cost + 1
    assert solve(good.problem, algorithm, evals=1, start=starts[form]).cost <= good.cost + 1e-6


def test_minimize_takes_a_warm_start_as_its_sampling(good):
    for algorithm in (
        Memetic(sampling=good.schedule),
        MHDE(sampling=[good]),
        GA(5, sampling=ScheduleSampling(good.res)),
    ):
        assert minimize(good.problem, algorithm, ("n_gen", 1), seed=1).F[0] <= good.cost + 1e-6


def test_a_front_that_is_too_large_for_a_start_keeps_its_ends():
    earlier = solve("ieee30", MNSGA2MPVDE(40), evals=400, objectives=BOTH)
    later = solve(earlier.problem, MNSGA2MPVDE(8), evals=1, start=earlier.res)
    assert len(later.front) == 8 and later.front.min().tolist() == pytest.approx(earlier.front.min().tolist())


def guess(f, bounds, rng, seen=None):
    while True:
        try:
            x = rng.uniform(*bounds.T)
            value = f(x)
            None if seen is None else seen.append(value)
        except Exception:
            pytest.fail("the end of the budget is no ordinary exception")


def test_a_function_is_stopped_at_its_budget_and_credited_with_the_best_that_it_saw():
    seen = []
    res = minimize(
        EconomicDispatch(load_case("sinha3")),
        FunctionAlgorithm(lambda f, b, rng: guess(f, b, rng, seen)),
        ("n_eval", 25),
        seed=1,
    )
    assert len(seen) == res.algorithm.evaluator.n_eval == 25 and res.F[0] == min(seen)
    assert solve("sinha3", guess, evals=25).cost == pytest.approx(min(seen))


@pytest.mark.parametrize(
    "function",
    [
        optimize.differential_evolution,
        optimize.dual_annealing,
        optimize.direct,
        partial(optimize.minimize, method="Powell"),
    ],
)
def test_scipy_s_optimisers_run_as_they_are_and_repeat(function):
    first, second = (solve("sinha3", function, evals=150) for _ in range(2))
    assert first and first.evaluations <= 150 and first.cost == second.cost < 1.03 * first.problem.system.reference.cost


def test_a_function_sees_an_infeasible_vector_behind_every_feasible_one():
    problem, seen = get_problem("g6"), {}

    def probe(f, bounds):
        seen.update(feasible=f([15.05, 5.0]), infeasible=f([13.0, 0.0]))

    res = minimize(problem, FunctionAlgorithm(probe), ("n_eval", 99))
    assert problem.evaluate(np.array([13.0, 0.0]))[0] < seen["feasible"] == res.F[0] < seen["infeasible"]
    with pytest.raises(InputError, match="without calling f"):
        minimize(problem, FunctionAlgorithm(lambda f, bounds: None), ("n_eval", 9))


@pytest.fixture(scope="module")
def journal(tmp_path_factory):
    folder = tmp_path_factory.mktemp("journal")
    return compare(
        "ieee30", [guess, "nsga2:pop_size=10"], 2, evals=60, objectives=BOTH, out=folder, figures=["svg", "pdf"]
    ), folder


def test_a_study_writes_figures_settings_and_the_best_dispatch(journal):
    study, folder = journal
    assert (folder / "figures/ieee30/fronts.pdf").read_bytes().startswith(b"%PDF")
    assert "Emission (t)" in (folder / "figures/ieee30/fronts.svg").read_text(encoding="utf-8")
    settings = study.settings.set_index(["algorithm", "setting"])["value"]
    assert (settings["nsga2:pop_size=10", "mating.crossover.eta"], settings["guess", "function"]) == (15, "guess")
    printed = pd.read_csv(folder / "best_dispatch/ieee30.csv")
    system = load_case("ieee30")
    assert audit(system, Schedule(system, printed[list(system.names)]), claimed_cost=study.best()["cost"])
    assert study.best()["hypervolume"] == study.runs["hypervolume"].max() and "G6 &" in study.to_latex("best_dispatch")


def test_hypervolume_rises_in_a_run_to_the_value_in_the_table(journal):
    study = journal[0]
    trace = study.hypervolume_trace("ieee30", "guess", 1)["hypervolume"]
    assert len(trace) > 5 and trace.round(9).is_monotonic_increasing and trace.iloc[-1] == study.runs["hypervolume"][0]
    ax = study.plot()
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "Hypervolume below the best found (%)")


def test_seeds_and_algorithms_are_added_without_touching_the_stored_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(Study, "write_report", lambda *_: None)
    out = shutil.copytree(Path(__file__).parents[1] / "data/released/9810de5/studies", tmp_path / "all")
    out = next(
        path.parent
        for path in out.glob("*/study.json")
        if len(Study(path.parent).front(*Study(path.parent).runs.iloc[0, :3]))
    )
    about, runs = (
        json.loads((out / "study.json").read_text()),
        {path: path.read_bytes() for path in out.glob("runs/*/*/*")},
    )
    ((case, facts),) = about["cases"].items()
    with warnings.catch_warnings(action="ignore"):  # of other versions
        study = compare(
            case, [*about["algorithms"], guess], 2, evals=20, objectives=facts["settings"]["objectives"], out=out
        )
    assert len(study.runs) == len(Study(out).runs) == 2 * len(runs) + 2
    assert all(path.read_bytes() == content for path, content in runs.items())
    assert study.plot().get_legend() and "guess" in set(study.settings["algorithm"])


def test_friedman_ranks_are_those_of_the_medians_with_failures_last():
    costs = np.random.default_rng(0).uniform(1, 2, (6, 3, 3))
    rows = [(c, a, cost, True) for c in range(6) for a in range(3) for cost in costs[c, a]]
    runs = pd.DataFrame(rows, columns=["case", "algorithm", "cost", "feasible"])
    runs.loc[:2, ["cost", "feasible"]], costs[0, 0] = (0.0, False), 9
    ranks, medians = (
        friedman_ranks(runs, dict.fromkeys(range(6), "cost")).sort_values("algorithm"),
        np.median(costs, axis=2),
    )
    assert ranks["mean_rank"].tolist() == pytest.approx(stats.rankdata(medians, axis=1).mean(axis=0))
    assert ranks["p"].iloc[0] == pytest.approx(stats.friedmanchisquare(*medians.T).pvalue)


@pytest.fixture(scope="module")
def odd():
    times = pd.date_range("2031-03-01 18:00", periods=12, freq="h")
    system = PowerSystem(
        {"name": [NAME, "B"], "p_min": 10, "p_max": 100, "cost_linear": [10, 20], "emission_linear": 1},
        pd.DataFrame({"demand": 60.0, "reserve": 5.0}, times),
        renewables={"period": range(1, 13), "unit": "Wind", "p_max": 55},
        title=NAME,
        money_unit="€",
    )
    return solve(system, "mhde", evals=20)


def test_everything_shows_as_a_table_with_users_text_as_text(odd):
    system = odd.problem.system
    broken = audit(system, Schedule(system, odd.schedule.power * 0.5))
    study = compare({NAME: system}, "mhde", 1, evals=20)
    for shown in (system, odd.schedule, broken, odd, study):
        page = shown._repr_html_()
        assert "<table" in page and "&lt;img src=x" in page and "<img" not in page and "mathjax_ignore" in page
        shown.plot().figure.canvas.draw()
    assert {"thermal", "storage"} <= set(dir(system))


def test_plots_have_the_case_s_units_and_times_and_show_curtailment_and_reserve(odd):
    ax = odd.plot()
    assert "00:00\n2031-03-02" in [label.get_text() for label in ax.get_xticklabels()]
    energy = odd.schedule.curtailed.sum().sum()
    assert energy >= 12 * 15 and any(text.get_text().startswith("Curtailed") for text in ax.get_legend().get_texts())
    assert odd.plot("cost_curve", unit="B").get_ylabel() == "Fuel cost (€/h)"
    held = odd.plot("reserve").patches[0].get_data().values
    assert held == pytest.approx(200 - odd.schedule.thermal_power.sum(axis=1))
    assert plot_convergence(odd).get_ylabel() == "Cost (€)"


def test_a_large_fleet_s_commitment_leaves_out_its_idle_units():
    system = load_case("kazarlis100")
    power = np.zeros((24, 100))
    power[:, :7] = 100
    ax = Schedule(system, power).plot("commitment")
    assert ax.images[0].get_array().shape == (7, 24) and "93 never run" in ax.get_ylabel()


def test_the_gaps_of_fronts_are_measured_from_the_best_of_all():
    ax = plot_front_gaps({"A": [[1, 10], [3, 2]], "B": [[1, 11], [2, 12]]})
    assert [points.get_offsets()[:, 1].tolist() for points in ax.collections] == [[0, 0], [10, 100]]
    assert plot_front(solve("ieee30", "nsga2:pop_size=10", evals=10, objectives=BOTH)).get_ylabel() == "Emission (t)"


def test_the_table_of_a_schedule_is_audited_under_its_problem_s_programme():
    problem = DemandResponseUC(load_case("kazarlis10"), "cost")
    schedule = problem.schedule(problem.xu)
    assert audit(problem, schedule.to_frame()).cost == pytest.approx(schedule.cost)
    assert audit(problem, schedule.to_frame()).feasible


def test_a_function_without_x0_refuses_a_start():
    earlier = solve("sinha3", "de", evals=100)
    with pytest.raises(InputError, match="x0"):
        solve("sinha3", lambda f, bounds: f(bounds[:, 0]), start=earlier)


def test_figures_in_the_folder_are_drawn_again_with_the_tables(tmp_path):
    compare("sinha3", ["baats", "de"], 1, evals=50, out=tmp_path, figures="svg")
    before = (tmp_path / "figures/sinha3/spread.svg").read_bytes()
    compare("sinha3", ["baats", "de"], 2, evals=50, out=tmp_path)
    assert (tmp_path / "figures/sinha3/spread.svg").read_bytes() != before
    assert "so few seeds" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("objectives", [("cost", "emission"), ("emission", "cost")])
def test_the_gap_of_a_front_is_of_its_first_objective_and_names_its_point(objectives):
    units = {"name": ["Coal", "Gas"], "p_min": 0, "p_max": 100, "cost_linear": [20, 30], "cost_quad": 0.05}
    system = PowerSystem(units | {"emission_linear": [1, 0.4], "emission_quad": 0.003}, [80, 90])
    result = solve(system, evals=300, objectives=objectives, bound=True)
    least = result.front[objectives[0]].min()
    assert result.bound.objective == objectives[0] and 0 <= result.gap < 1e-3
    assert f"gap of the point with the least {objectives[0]} ({least:,.2f}" in repr(result)
