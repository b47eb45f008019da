"""Ties, signs, the post-hoc test, attainment, and the scale of a study."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from study_algorithms import Guess

from pymoo_power import InputError, compare, solve
from pymoo_power.plotting import plot_attainment, plot_ranks
from pymoo_power.study import Study
from pymoo_power.study.experiments.across_cases import friedman_ranks, nemenyi
from pymoo_power.study.experiments.statistics import rank_tests, signs

BOTH = ("cost", "emission")


def runs_of(measure="cost", case="x", **values):
    rows = [(case, name, value, not np.isnan(value)) for name, each in values.items() for value in each]
    return pd.DataFrame(rows, columns=["case", "algorithm", measure, "feasible"])


def test_no_winner_is_named_within_the_tie_unless_fewer_runs_are_feasible():
    steps = 1e-4 * np.arange(8)
    runs = runs_of(a=1000 + steps, b=1000.005 + steps, c=1000.02 + steps, d=[*(1000.005 + steps[:7]), np.nan])
    assert signs(rank_tests(runs, {"x": "cost"}, 1e-5), "a").loc["x"].to_dict() == {"b": "=", "c": "-", "d": "-"}
    assert signs(rank_tests(runs, {"x": "cost"}, 0), "b").loc["x"].to_dict() == {"a": "+", "c": "-", "d": "="}
    ranks = friedman_ranks(runs, {"x": "cost"}, 1e-5).set_index("algorithm")["mean_rank"]
    assert ranks.to_dict() == {"a": 2, "b": 2, "d": 2, "c": 4}


def test_fronts_with_no_hypervolume_are_ranked_by_their_distance():
    runs = runs_of("hypervolume", near=[0.0] * 5, far=[0.0] * 5).assign(igd_plus=2 + np.arange(10.0))
    assert rank_tests(runs, {"x": "hypervolume"}, 1e-5)["better"].tolist() == ["near"]


def test_the_post_hoc_test_has_demsars_critical_difference():
    """His Table 6 has four methods on 14 data sets. Nemenyi's critical difference is 1.25, and no pair reaches it."""
    ranks = pd.DataFrame({"algorithm": list("abcd"), "mean_rank": [1.964, 2.0, 2.893, 3.143], "cases": 14, "p": 0.02})
    tests = nemenyi(ranks)
    assert tests["critical_difference"].round(2).eq(1.25).all() and tests["better"].isna().all()
    assert 0.05 < tests["p"].min() < 0.1  # as he finds, at the 10 % level
    ranks = ranks.assign(mean_rank=[1.2, 2.2, 3.0, 3.6])
    assert nemenyi(ranks)["better"].fillna("").tolist() == ["", "a", "a", "", "b", ""]
    assert nemenyi(ranks.assign(p=0.2))["better"].isna().all()
    ax = plot_ranks(ranks, nemenyi(ranks), Figure().subplots())
    bars = [line.get_xdata().round(1).tolist() for line in ax.lines if line.get_linewidth() > 2]
    assert bars == [[1.2, 2.2], [2.2, 3.0], [3.0, 3.6]]


def test_the_median_surface_bounds_what_half_of_the_runs_reach():
    rng = np.random.default_rng(0)
    fronts = [np.column_stack([np.sort(rng.random(6)), -np.sort(rng.random(6))]) for _ in range(4)] + [np.empty((0, 2))]
    corners = plot_attainment(fronts, Figure().subplots()).lines[0].get_xydata()[1::2]
    for corner in corners:
        reach = [sum((corner - step >= F).all(axis=1).any() for F in fronts) for step in (0, [1e-9, 0], [0, 1e-9])]
        assert reach[0] >= 3 > max(reach[1:])
    with pytest.raises(InputError, match="a list of fronts"):
        plot_attainment(fronts[0])


def test_a_suite_problems_hypervolume_does_not_depend_on_the_other_algorithms():
    alone, beside = (compare("basu10", each, 2, evals=100, objectives=BOTH) for each in ([Guess()], [Guess(), "nsga2"]))
    assert alone.runs["hypervolume"].tolist() == beside.runs["hypervolume"].tolist()[:2]


@pytest.mark.filterwarnings("ignore:.*(other versions|local search)")
def test_a_stored_study_keeps_its_figures_when_it_is_resumed(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "data/released/723a623/studies/front", tmp_path / "study")
    printed, about = pd.read_csv(folder / "runs.csv"), json.loads((folder / "study.json").read_text(encoding="utf-8"))
    study = compare(*about["cases"], list(about["algorithms"]), 1, evals=20, objectives=BOTH, out=folder)
    columns = ["hypervolume", "igd_plus"]
    assert study.tie == 0 and np.allclose(study.runs[columns], printed[columns], rtol=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reference": [[1, 2, 3], [3, 2, 1]]}, "two or more rows of finite numbers for cost, emission"),
        ({"reference": pd.DataFrame({"cost": [1, 2], "co2": [2, 1]})}, "rows of finite numbers for cost, emission"),
        ({"reference": [[1, 2], [3, 2]]}, "gives no scale"),
        ({"reference": "missing.csv"}, "can't be read"),
        ({"reference": {"iee30": [[1, 2], [2, 1]]}}, "a reference for iee30, but the cases are ieee30"),
        ({"reference": [[1, 2], [2, 1]], "problems": ["ieee30", "basu6"]}, "must be a mapping"),
        ({"reference": [[1, 2], [2, 1]], "objectives": ("cost",)}, "its best known cost"),
        ({"tie": -1}, "tie must be"),
    ],
)
def test_a_bad_reference_or_tie_is_named(change, message):
    with pytest.raises(InputError, match=message):
        compare(**{"problems": "ieee30", "algorithms": Guess(), "objectives": BOTH} | change)


def test_a_reference_goes_by_the_names_of_its_objectives_and_a_number_gives_the_gap():
    result = solve("ieee30", objectives=BOTH[::-1], evals=300)
    by_name, by_place = (
        compare("ieee30", Guess(), 1, evals=20, objectives=BOTH, reference=given).runs["hypervolume"].item()
        for given in (result, result.front.to_numpy()[:, ::-1])
    )
    assert by_name == by_place > 0
    run = compare("sinha3", Guess(), 1, evals=20, reference=8000).runs.iloc[0]
    assert run["gap"] == pytest.approx(run["cost"] / 8000 - 1)


def test_the_command_line_runs_the_suite_and_writes_the_tables_for_a_journal(run, monkeypatch):
    monkeypatch.setattr("pymoo_power.cli.compare.SUITE", ("ieee30", "basu6"))
    names = "nsga2:pop_size=20,moead:pop_size=20,random-search"
    assert "+/=/-" in run(f"compare suite --algorithms {names} --seeds 2 --evals 60 --tie 1% --figures svg --out out")
    study = Study("out")
    assert study.tie == 0.01 and Study("out", tie=1).tests["practical_tie"].all()
    assert len(pd.read_csv("out/igd_plus_tests.csv")) == 6 and len(pd.read_csv("out/nemenyi_tests.csv")) == 3
    assert "0/2/0" in Path("out/signs_against_first.tex").read_text() and "0/2/0" in study.to_latex(
        "signs", against="random-search"
    )
    assert Path("out/figures/ranks.svg").exists() and Path("out/figures/basu6/attainment.svg").exists()
    assert "compare with those of other studies" in Path("out/report.html").read_text(encoding="utf-8")
    with pytest.raises(InputError, match="no algorithm 'nsga3'"):
        study.signs("nsga3")

    pd.DataFrame({"point": [1, 2], "emission": [2, 1], "cost": [1, 2]}).to_csv("far.csv", index=False)
    options = "--objectives cost,emission --algorithms random-search --seeds 2 --evals 20"
    shown = run(f"compare basu6 {options} --reference far.csv --out far")
    assert "2 runs on basu6 ended beyond the corner" in shown
