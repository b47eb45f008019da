"""Each paper's own form, its mechanisms in that form, and the verdicts on its claims."""

from dataclasses import replace
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pymoo.optimize import minimize
from scipy.stats import ttest_1samp

from pymoo_power import InputError, audit, load_case
from pymoo_power.algorithms import by_name
from pymoo_power.cli import main
from pymoo_power.papers import PAPERS, baats, gica, mhde, mhpso
from pymoo_power.papers.claims import SCHEDULES, Beats, HasLowerOptimum, Optimum, Reaches, audited
from pymoo_power.problems import problem_for

CASES = {
    "mhpso": "kazarlis10",
    "baats": "tpc15",
    "mhde": "fixed_head_2h4t",
    "gica": "four_unit",
    "mnsga2-mpvde": "kazarlis10",
}
SMALL_GICA = f"{gica.AS_PRINTED}:pop_size=10:new_countries=4:n_empires=2"
METHODS = {
    "mhpso": mhpso.AS_PRINTED,
    "baats": baats.AS_PRINTED,
    "mhde": "mhde",
    "gica": f"{SMALL_GICA}:generations=3:decades=3",
    "mnsga2-mpvde": "mnsga2-mpvde",
}


def in_form(paper):
    objectives = ("cost", "emission") if paper == "mnsga2-mpvde" else ("cost",)
    return problem_for(load_case(CASES[paper]), objectives=objectives, form=paper)


def design(paper):
    return import_module(f"pymoo_power.papers.{paper.replace('-', '_')}").paper()


@pytest.mark.parametrize("paper", PAPERS)
def test_a_form_and_the_audit_agree_on_cost_and_feasibility(paper):
    problem = in_form(paper)
    found = minimize(problem, by_name(METHODS[paper]), ("n_eval", 3_000), seed=1)
    drawn = np.random.default_rng(0).uniform(problem.xl, problem.xu, (20, problem.n_var))
    X = np.vstack([np.atleast_2d(found.X)[:3], drawn])
    F, G = problem.evaluate(X)
    assert G[0] <= 0
    for x, f, g in zip(X, F, G, strict=True):
        report = audit(problem.system, problem.schedule(x))
        assert report.feasible == (g <= 0)
        assert not report.feasible or report.cost == pytest.approx(f[0], rel=1e-9)


@pytest.mark.parametrize("paper", PAPERS)
def test_a_form_leaves_more_to_the_method_than_our_repair_does(paper):
    form = in_form(paper)
    ours = problem_for(form.system, objectives=form.objectives)
    (their_cost, their_breach), (our_cost, _) = (
        problem.evaluate(np.random.default_rng(0).uniform(problem.xl, problem.xu, (50, problem.n_var)))
        for problem in (form, ours)
    )
    assert (their_breach > 0).mean() > 0.5 or their_cost[:, 0].mean() > 1.01 * our_cost[:, 0].mean()


@pytest.mark.parametrize(
    ("case", "form", "cause"),
    [("sinha13", "mhpso", "not of economic_dispatch"), ("kazarlis10", "mhpos", "mhpso")],
)
def test_a_form_is_refused_by_name_where_it_does_not_fit(case, form, cause):
    with pytest.raises(InputError, match=cause):
        problem_for(load_case(case), form=form)


def test_a_commitment_form_refuses_ramps():
    system = load_case("kazarlis10")
    with pytest.raises(InputError, match="ramps"):
        problem_for(system.replace(thermal=system.thermal.assign(ramp_up=140.0, ramp_down=140.0)), form="mhpso")


@pytest.mark.parametrize(
    ("paper", "without"),
    [
        ("mhpso", f"{mhpso.AS_PRINTED}:c3=0"),
        ("mhpso", f"{mhpso.AS_PRINTED}:normalise=false"),
        ("mhpso", f"{mhpso.AS_PRINTED}:reset_every=5"),
        ("mhpso", mhpso.METHODS["No priority factor"]),
        ("mhpso", mhpso.METHODS["HPSO"]),
        ("baats", f"{baats.AS_PRINTED}:decrease=1"),
        ("baats", f"{baats.AS_PRINTED}:variant=ba/ts"),
        ("mhde", "mhde:water_repair=false"),
        ("mhde", "mhde:accelerate=false"),
        ("gica", f"{SMALL_GICA}:generations=0:decades=3"),
        ("gica", f"{SMALL_GICA}:generations=3:decades=0"),
        ("gica", f"{METHODS['gica']}:corrections=false"),
        ("mnsga2-mpvde", "mnsga2-mpvde:refresh=0"),
        ("mnsga2-mpvde", "mnsga2-mpvde:spread=range"),
        ("mnsga2-mpvde", "mnsga2-mpvde:thinning=crowding"),
        ("mnsga2-mpvde", "mnsga2"),
        ("mnsga2-mpvde", "mpvde"),
    ],
)
def test_each_mechanism_changes_the_search(paper, without):
    assert differ(paper, METHODS[paper], without, 3_000)


def test_the_tabu_list_changes_the_search():
    assert differ("baats", f"{baats.AS_PRINTED}:variant=ba/ts", f"{baats.AS_PRINTED}:variant=ba", 20_000)


def test_migration_changes_the_search():
    assert differ("mhde", "mhde:F=0.3", "mhde:F=0.3:migrate=false", 10_000)


def differ(paper, one, other, evals):
    problem = in_form(paper)
    first, second = (minimize(problem, by_name(name), ("n_eval", evals), seed=1).pop.get("F") for name in (one, other))
    return not np.array_equal(first, second)


def test_settings_follow_the_name():
    method = by_name("mhde:variant=hde:F=0.5:pop-size=9:migrate=false")
    assert (method.F, method.pop_size, method.water_repair, method.accelerate, method.migrate) == (0.5, 9, 0, 1, 0)
    assert by_name("nsga2:pop_size=12").pop_size == 12


@pytest.mark.parametrize(
    ("name", "cause"),
    [("ga:popsize=9", "pop_size"), ("baats:variant=ab", "ba/ts"), ("mhde:F", "NAME=VALUE"), ("mhde:F=1:F=2", "once")],
)
def test_a_bad_setting_is_named(name, cause):
    with pytest.raises(InputError, match=cause):
        by_name(name)


def studies_of(**costs):
    rows = [(name, cost, np.isfinite(cost), 0.0) for name, values in costs.items() for cost in values]
    runs = pd.DataFrame(rows, columns=["algorithm", "cost", "feasible", "violation"])
    return {"case": SimpleNamespace(runs=runs)}


@pytest.mark.parametrize(
    ("ours", "theirs", "verdict"),
    [
        ([1, 2, 3, 4, 5], [6, 7, 8, 9, 10], "reproduced"),
        ([6, 7, 8, 9, 10], [1, 2, 3, 4, 5], "not reproduced"),
        ([1, 3, 5, 7, 9], [2, 4, 6, 8, 10], "not reproduced"),
        ([5] * 5, [5] * 5, "not reproduced"),
        ([6, 7, 8, 9, 10], [np.nan] * 5, "reproduced"),
    ],
)
def test_a_win_must_be_significant(ours, theirs, verdict):
    assert Beats("", ("case", "a"), ("case", "b")).test(studies_of(a=ours, b=theirs)).verdict == verdict


def test_a_significant_win_by_a_fraction_of_a_cent_is_a_tie():
    ours, theirs = 73_957.77 + 1e-5 * np.arange(5), 73_957.771 + 1e-5 * np.arange(5)
    finding = Beats("", ("case", "a"), ("case", "b")).test(studies_of(a=ours, b=theirs))
    assert finding.verdict == "not reproduced" and finding.p < 0.05 and "practical tie" in finding.evidence


@pytest.mark.parametrize(
    ("costs", "verdict"),
    [
        ([999.9, 1000.1, 1000, 999.95], "reproduced"),
        ([1000.3, 1000.31, 1000.29, 1000.32], "within 0.05 %"),
        ([1000.2, 1000.6, 1000.3, 1000.55], "undecided"),
        ([1000.6, 1000.7, 1000.65, 1000.62], "not reproduced"),
        ([900, np.nan], "not reproduced"),
    ],
)
def test_a_printed_mean_is_judged_by_the_interval_of_feasible_runs(costs, verdict):
    finding = Reaches("", ("case", "a"), 1000.0).test(studies_of(a=costs))
    assert finding.verdict == verdict
    if verdict in ("within 0.05 %", "undecided"):
        low, high = (ttest_1samp(costs, 1000).confidence_interval() - np.array(1000)) / 10
        assert f"from {low:+.3f} to {high:+.3f} %), which is significantly worse" in finding.evidence


def test_a_quick_run_settles_only_a_best_cost_that_it_has_reached():
    studies, ours = studies_of(a=[1, 2, 3, 4, 5], b=[6, 7, 8, 9, 10]), ("case", "a")
    claims = [Beats("", ours, ("case", "b")), Beats("", ("case", "b"), ours), Reaches("", ours, 0.5, "best")]
    claims += [Reaches("", ours, 9.0), Reaches("", ours, 1.0, "best")]
    assert [claim.test(studies, quick=True).verdict for claim in claims] == ["undecided"] * 4 + ["reproduced"]


def test_a_trend_is_judged_by_the_optimum_and_by_no_run():
    system = load_case("four_unit")
    more, less = Optimum(system, "cost"), Optimum(system.with_demand(system.periods.demand - 0.5), "cost")
    assert HasLowerOptimum("", less, more).test({}).verdict == "reproduced"
    assert HasLowerOptimum("", more, less).test({}).verdict == "not reproduced"
    assert more.least == pytest.approx(73_732.69, abs=0.01)


def test_all_21_printed_schedules_are_audited_and_none_is_feasible_below_the_reference():
    printed = [schedule for paper in PAPERS for schedule in design(paper).schedules]
    assert len(printed) == len(list(SCHEDULES.glob("*.csv"))) == 21
    for schedule in printed:
        report = audited(schedule)
        assert not report.feasible or report.cost >= load_case(schedule.case).reference.cost - 1


@pytest.mark.parametrize("paper", PAPERS)
def test_every_claim_names_runs_that_are_made(paper):
    made = {(experiment.name, method) for experiment in design(paper).experiments for method in experiment.algorithms}
    of_runs = [claim for claim in design(paper).claims if not isinstance(claim, HasLowerOptimum)]
    named = {getattr(claim, side, None) for claim in of_runs for side in ("first", "second", "sample")}
    assert {None} < named <= made | {None}


def test_reproduce_prints_verdicts_and_writes_a_report(tmp_path, capsys, monkeypatch):
    whole = mhde.paper()
    short = tuple(replace(experiment, quick_evals=200) for experiment in whole.experiments)
    monkeypatch.setattr(mhde, "paper", lambda: replace(whole, experiments=short))
    assert main(["reproduce", "mhde", "--quick", "--out", str(tmp_path)]) == 0
    assert "not testable" in capsys.readouterr().out

    results = pd.read_csv(tmp_path / "results.csv").set_index(["experiment", "algorithm"]).loc["fixed_head_2h2t"]
    assert results.loc["MHDE", "printed_best"] == 372_625.50
    assert results.loc["MHDE", "best"] > results.loc["Optimum", "best"]
    assert results.loc["Random search", "runs"] == 4
    assert len(pd.read_csv(tmp_path / "claims.csv")) == len(whole.claims)
    assert "65,479.82" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert len(list(tmp_path.glob("figures/*.png"))) == 4


def test_solve_takes_settings_and_problem_options(capsys):
    arguments = ["solve", "tpc15", "--algorithm", "baats:variant=ba", "--evals", "400"]
    printed = []
    for options in ([], ["--options", "form=baats"]):
        assert main(arguments + options) == 0
        printed.append(capsys.readouterr().out)
    assert "32,016" in printed[0] and "baats:variant=ba" in printed[1]
    assert main([*arguments, "--options", "from=baats"]) == 2
    assert "form" in capsys.readouterr().err
