"""`compare`: its tables, its statistics, its report and its folder."""

import json
import re
import shutil
import time
from html.parser import HTMLParser
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.indicators.hv import HV
from pymoo.indicators.igd_plus import IGDPlus
from pymoo.optimize import minimize
from pymoo.util.nds.non_dominated_sorting import find_non_dominated
from study_algorithms import Guess, Raises, ThreadCounter

from pymoo_power import InputError, PowerSystem, Schedule, audit, compare, load_case
from pymoo_power.problems import DemandResponseUC, EconomicDispatch
from pymoo_power.study import Study
from pymoo_power.study.experiments.statistics import holm, rank_tests
from pymoo_power.study.single.search import search

FROZEN = Path(__file__).parents[1] / "data" / "study1"
ODD = r"<b>$x$ & _50%\ "


class Overstated(EconomicDispatch):
    """Hands out schedules that miss demand, whatever its search believes."""

    def schedule(self, x):
        return Schedule(self.system, super().schedule(x).power * 0.99)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    problems = {ODD: "sinha3", "short": Overstated(load_case("sinha3"))}
    with pytest.warns(UserWarning, match="2 of 12 runs failed.*ZeroDivisionError"):
        return compare(problems, {"=guess": Guess(), "_raises": Raises()}, 3, evals=30, out=folder), folder


def test_a_run_is_what_minimize_gives_for_that_seed():
    problem = EconomicDispatch(load_case("sinha3"))
    study = compare("sinha3", [GA(pop_size=20), "mhpso"], [4, 7], evals=200)
    runs = study.runs.set_index(["algorithm", "seed"])
    assert list(runs.index) == [("GA", 4), ("GA", 7), ("mhpso", 4), ("mhpso", 7)]
    direct = minimize(problem, GA(pop_size=20), ("n_eval", 200), seed=7)
    assert runs.loc[("GA", 7), "cost"] == pytest.approx(direct.F[0], rel=1e-12)
    assert runs.loc[("GA", 7), "gap"] == pytest.approx(direct.F[0] / 8234.07 - 1)
    assert (runs["evaluations"] == 200).all()
    report = audit(problem.system, study.schedule("sinha3", "GA", 7))
    assert report.feasible and report.cost == runs.loc[("GA", 7), "cost"]
    trace = study.trace("sinha3", "GA", 7)
    assert trace["best"].is_monotonic_decreasing and trace["seconds"].is_monotonic_increasing
    assert (trace["evaluations"].iloc[-1], trace["best"].iloc[-1]) == (200, direct.F[0])
    costs, row = runs.loc["GA", "cost"], study.summary.iloc[0]
    expected = costs.min(), costs.mean(), costs.median(), costs.max(), np.std(costs, ddof=1)
    assert list(row[["best", "mean", "median", "worst", "deviation"]]) == pytest.approx(expected)


def test_without_out_the_runs_go_when_the_study_does(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    study = compare("sinha3", Guess(), 1, evals=10)
    assert len(list(tmp_path.iterdir())) == 1
    del study
    assert not list(tmp_path.iterdir())


def test_infeasible_and_failed_runs_are_counted_and_explained(stored):
    study, _ = stored
    counts = study.summary[["runs", "feasible", "infeasible", "failed"]].to_numpy().tolist()
    assert counts == [[3, 3, 0, 0], [3, 2, 0, 1], [3, 0, 3, 0], [3, 0, 2, 1]]
    assert study.summary["best"].isna().tolist() == [False, False, True, True]
    assert study.runs["violation"].dropna().str.startswith("balance").sum() == 5
    with pytest.raises(InputError, match="failed.*ZeroDivisionError"):
        study.schedule(ODD, "_raises", 2)


def test_the_folder_holds_text_files_only_and_names_stay_text(stored):
    study, folder = stored
    assert {path.suffix for path in folder.rglob("*") if path.is_file()} == {".json", ".csv", ".toml", ".tex", ".html"}
    lines = (folder / "runs.csv").read_text().splitlines()
    assert lines[0].startswith("case,algorithm,seed,cost,emission,feasible,seconds,evaluations") and len(lines) == 13
    assert ",'=guess," in lines[1]
    assert r"\textless{}b\textgreater{}\$x\$ \& \_50\%\textbackslash{}" in study.to_latex()
    rows = [line for line in study.to_latex("tests").splitlines() if line.endswith(r"\\")]
    assert len(rows) == 3 and len({len(re.findall(r"(?<!\\)&", row)) for row in rows}) == 1


def test_the_report_is_self_contained_and_shows_names_as_text(stored):
    tags, texts = [], []
    page = HTMLParser()
    page.handle_starttag, page.handle_data = lambda tag, attributes: tags.append((tag, dict(attributes))), texts.append
    page.feed((stored[1] / "report.html").read_text(encoding="utf-8"))
    assert not {"b", "i", "script", "link"} & {tag for tag, _ in tags}
    sources = [attributes["src"] for _, attributes in tags if "src" in attributes]
    assert len(sources) == 3 and all(source.startswith("data:image/png;base64,") for source in sources)
    assert ODD in texts and "ZeroDivisionError: <i>seed</i> two" in texts
    assert any("5 feasible, 5 infeasible, 2 failed" in text for text in texts)


@pytest.mark.parametrize("scale", ["suite", "own", "all runs"])
def test_indicators_share_one_scale_and_agree_with_pymoo(scale):
    system = load_case("ieee30") if scale == "suite" else load_case("ieee30").with_demand(280)
    own = np.array([[590, 0.23], [610, 0.2], [640, 0.19]]) if scale == "own" else None
    study = compare(system, ["nsga2", Guess()], 2, evals=100, objectives=("cost", "emission"), reference=own)
    fronts = [study.front(*key).to_numpy() for key in study.runs[["case", "algorithm", "seed"]].to_numpy()]
    points = {"suite": np.array(load_case("ieee30").reference.front), "own": own, "all runs": np.vstack(fronts)}[scale]
    low, span, pool = points.min(axis=0), np.ptp(points, axis=0), points[find_non_dominated(points)]
    for front, run in zip(fronts, study.runs.itertuples(), strict=True):
        assert 0 < run.hypervolume == pytest.approx(HV(ref_point=np.array([1.1, 1.1]))((front - low) / span))
        assert run.igd_plus == pytest.approx(IGDPlus((np.unique(pool, axis=0) - low) / span)((front - low) / span))
        assert [run.cost, run.emission] in front.tolist()
    assert study.summary["best"].iloc[0] == study.runs["hypervolume"].iloc[:2].max()


def test_a_stored_schedule_keeps_its_demand_response_decisions():
    problem = DemandResponseUC(load_case("kazarlis10"), ("cost",), optimise=True)
    study = compare({"response": problem}, Guess(), 1, evals=10)
    report = audit(problem.system, study.schedule("response", "Guess", 1))
    assert report.feasible and report.cost == study.runs["cost"].iloc[0]


def test_holm_matches_a_case_worked_by_hand():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_rank_tests_put_failures_last_and_let_rounding_noise_tie():
    costs = {"a": [1, 2, 3, 4, 5], "b": np.arange(1, 6) * (1 + 1e-14), "c": [6, 7, 8, 9, 0.1]}
    runs = pd.DataFrame([("x", k, v, v > 0.5) for k in costs for v in costs[k]])
    tests = rank_tests(runs.set_axis(["case", "algorithm", "cost", "feasible"], axis=1), {"x": "cost"})
    assert tests["first_wins"].tolist() == [0.5, 1, 1]
    assert tests["p"].tolist() == pytest.approx([1, 2 / 252, 2 / 252])
    assert tests["p_holm"].iloc[1] == pytest.approx(6 / 252)
    assert tests["better"].fillna("").tolist() == ["", "a", "b"]


def test_equal_evaluations_with_local_search_get_a_warning_and_one_job_keeps_all_threads():
    with pytest.warns(UserWarning, match="equal evaluations flatter ThreadCounter"):
        study = compare("sinha3", [ThreadCounter(), Guess()], 1, evals=10)
    assert study.runs["local_moves"].fillna(-1).tolist() == [numba.get_num_threads(), -1]


def test_the_clock_stands_still_during_compilation(monkeypatch):
    now = [1000.0]
    monkeypatch.setattr(time, "time", lambda: now[0])

    class Compiles(Guess):
        def _advance(self, infills=None, **kwargs):
            now[0] += 1
            with numba.core.compiler_lock.global_compiler_lock:
                now[0] += 100
            super()._advance(infills)

    found = search(EconomicDispatch(load_case("sinha3")), Compiles(), 1, ("time", 5.0))
    assert (found.seconds, found.evaluations) == (5, 60)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"evals": 40}, "evals was 30, is 40"),
        ({"evals": None, "time": 1}, "time was not set"),
        ({"algorithms": {"=guess": Guess(5), "_raises": Raises()}}, "=guess: batch was 10, is 5"),
        ({"problems": "sinha13"}, "its cases are"),
        ({"problems": {ODD: load_case("sinha3").with_demand(851), "short": "sinha3"}}, "other data"),
    ],
)
def test_a_folder_from_other_settings_or_data_is_refused_untouched(stored, change, message):
    folder = stored[1]
    before = {path: path.stat().st_mtime_ns for path in folder.rglob("*")}
    problems = {ODD: "sinha3", "short": Overstated(load_case("sinha3"))}
    same = {"problems": problems, "algorithms": {"=guess": Guess(), "_raises": Raises()}, "seeds": 3, "evals": 30}
    with pytest.raises(InputError, match=message):
        compare(**same | change, out=folder)
    assert before == {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_a_change_deep_in_a_stock_algorithm_is_noticed(tmp_path, monkeypatch):
    from pymoo.operators.crossover.sbx import SBX

    monkeypatch.setattr(Study, "write_report", lambda *_: None)
    for _ in range(2):
        compare("sinha3", GA(10, crossover=SBX(eta=15)), 1, evals=10, out=tmp_path)
    with pytest.raises(InputError, match="GA: mating was"):
        compare("sinha3", GA(10, crossover=SBX(eta=16)), 1, evals=10, out=tmp_path)


def test_a_folder_with_a_users_files_is_not_overwritten(tmp_path):
    (tmp_path / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match="would overwrite"):
        compare("sinha3", Guess(), 1, out=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": 1, "evals": 5}, "not both"),
        ({"time": float("nan")}, "time must be"),
        ({"seeds": 0}, "seeds must be"),
        ({"seeds": [1, 1]}, "different seeds"),
        ({"jobs": 0}, "jobs must be"),
        ({"algorithms": ["mhspo"]}, "did you mean mhpso"),
        ({"algorithms": [GA]}, "not its class"),
        ({"algorithms": [GA(), GA()]}, "given twice"),
        ({"algorithms": []}, "at least one algorithm"),
        ({"problems": {"zdt": 1.5}}, "or a pymoo Problem"),
        ({"objectives": ("emission",)}, "sinha3: .*emission data"),
        ({"algorithms": "mnsga2"}, "mnsga2 needs two objectives"),
    ],
)
def test_bad_arguments_are_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        compare(**{"problems": "sinha3", "algorithms": "de"} | change)


def test_a_study_stored_in_format_1_still_opens(tmp_path):
    study, printed = Study(FROZEN), pd.read_csv(FROZEN / "runs.csv")
    figures = ["cost", "emission", "seconds", "evaluations", "gap", "hypervolume", "igd_plus"]
    assert np.allclose(study.runs[figures].astype(float), printed[figures], equal_nan=True)
    assert study.summary["failed"].tolist() == [0, 1] * 3
    for run in study.runs[study.runs["feasible"]].itertuples():
        schedule = study.schedule(run.case, run.algorithm, run.seed)
        report = audit(schedule.system, schedule)
        assert report.feasible and report.cost == pytest.approx(run.cost, rel=1e-12)
        assert study.trace(run.case, run.algorithm, run.seed)["evaluations"].iloc[-1] == run.evaluations
    study.write_report(tmp_path)
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("<img") == 11


def test_a_damaged_or_newer_study_is_refused_with_its_reason(tmp_path):
    folder = shutil.copytree(FROZEN, tmp_path / "copy")
    (folder / "runs/sinha3/guess/1.json").write_text('{"case": "sin')
    with pytest.raises(InputError, match="1.json can't be read.*delete it"):
        _ = Study(folder).runs
    (folder / "study.json").write_text(json.dumps({"format": 2}))
    with pytest.raises(InputError, match="format 2"):
        Study(folder)


def test_a_case_that_cannot_be_saved_is_still_compared(tmp_path):
    system = PowerSystem({"name": ["A", "Total"], "p_min": 0, "p_max": 100, "cost_linear": [1, 2]}, 150)
    with pytest.warns(UserWarning, match="can't read the schedules of case: the case is not saved"):
        study = compare(system, "mhpso", 2, evals=100, jobs=1, out=tmp_path / "study")
    assert study.runs["cost"].tolist() == pytest.approx([200, 200])
