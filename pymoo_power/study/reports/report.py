"""A study as one HTML page with its pictures inside."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...system.display import figure
from ..experiments.descriptions import FOREIGN
from ..experiments.references import ALL_RUNS, FIXED
from ..experiments.statistics import can_be_significant
from . import page, tables
from .figures import Results, figures_of, ranks_of

METHOD = (
    "Every figure is the audit's, or for other packages' problems that of a new evaluation. "
    "Statistics cover the feasible runs; time and evaluations are means over all "
    "that ended. Gap is the mean distance above the reference value. Rank tests are two-sided "
    "Mann-Whitney tests with Holm's correction within a case, at the 5 % level; infeasible and failed runs rank last."
)
TIES = " No winner is named between means that differ by less than {:g} %."
SCALES = {
    FIXED: "the reference front, so they compare with those of other studies",
    ALL_RUNS: "all points of all runs, so they hold within this study only",
    None: "the best points of all runs and any reference front, so they hold within this study only",
}
SIGNS = "Each mean, with + where the rank test finds it better than {}, - where worse, and = where neither."
RANKS = "In each case the algorithms are ranked by their median, and 1 is the best. A small p says that they differ."
MOST_CELLS = 5_000  # of a dispatch that the page shows; best_dispatch/ has any
TERMS = "Means over the feasible runs. A constraint shows its largest value, and holds at 0 or below."


def report_html(study: Results, about: Mapping[str, Any]) -> str:
    budget, runs = about["budget"], study.runs
    each = f"{budget['time']:g} s of search" if "time" in budget else f"{budget['evals']:,} evaluations"
    n_failed, n_feasible = runs["error"].notna().sum(), runs["feasible"].sum()
    counts = f"{n_feasible:,} feasible, {len(runs) - n_feasible - n_failed:,} infeasible, {n_failed:,} failed"
    cautions = [*tables.cautions(about), *study.cautions]
    if missing := len(about["cases"]) * len(about["algorithms"]) * len(about["seeds"]) - len(runs):
        cautions.append(f"the study is not finished: {missing:,} runs are missing")
    body = [
        page.tag("p", f"{len(runs):,} runs of {each}, with {len(about['seeds']):,} seeds: {counts}."),
        *(page.tag("p", f"Note: {caution}.", "caution") for caution in cautions),
        page.tag("p", METHOD + TIES.format(100 * about["tie"]) * bool(about["tie"]), "aside"),
        *_across_cases(study),
        *(part for case in runs["case"].unique() for part in _case(study, case, about)),
        *_settings(study.settings),
        page.tag("p", ", ".join(f"{name} {number}" for name, number in about["versions"].items() if number), "aside"),
    ]
    return page.document("Comparison of algorithms", body)


def _case(study: Results, case: str, about: Mapping[str, Any]) -> Iterator[str]:
    runs, summary, tests = (table[table["case"] == case] for table in (study.runs, study.summary, study.tests))
    facts, measure = about["cases"][case], summary["measure"].iloc[0]
    reference = "" if facts["reference"] is None else f" Reference value: {figure(facts['reference'])}."
    if measure == "hypervolume":
        reference = f" Hypervolume and IGD+ scale each objective from 0 to 1 across {SCALES[facts.get('scale')]}."
    kind = facts["settings"]["problem"].replace("_", " ")
    yield page.tag("h2", case)
    yield page.tag("p", f"{facts['title'] or case} ({kind}). Measure: {measure}.{reference}", "aside")
    yield page.table(tables.summary_cells(summary).drop(columns=["Case", "Measure"]))
    if runs["feasible"].any() and facts.get("terms"):
        yield from (
            "<h3>Terms</h3>",
            page.tag("p", TERMS, "aside"),
            page.table(tables.term_cells(runs, facts["terms"])),
        )
    if runs["feasible"].any():
        drawings = (page.drawing(*each) for each in figures_of(study, case, about).values())
        yield from ('<div class="figures">', *drawings, "</div>")
    if runs["feasible"].any() and facts["settings"]["problem"] != FOREIGN:
        yield from _best_dispatch(study.best_dispatch(case))
    if len(tests):
        yield from ("<h3>Rank tests</h3>", page.table(tables.test_cells(tests).drop(columns="Case")))
        if tests["better"].isna().all() and not can_be_significant(int(summary["runs"].max()), len(tests)):
            yield page.tag("p", "With so few seeds no difference can be significant. Add more.", "aside")
    if len(by_distance := study.igd_plus_tests[study.igd_plus_tests["case"] == case]):
        yield from ("<h3>Rank tests on IGD+</h3>", page.table(tables.test_cells(by_distance).drop(columns="Case")))
    if len(bad := runs[~runs["feasible"]]):
        why = bad["error"].fillna(bad["violation"]).rename("Why")
        causes = why.groupby([bad["algorithm"].rename("Algorithm"), why], sort=False).size().rename("Runs")
        yield from ("<h3>Infeasible and failed runs</h3>", page.table(causes.reset_index().astype(str)))


def _across_cases(study: Results) -> Iterator[str]:
    if len(study.ranks) > 1 and study.ranks["cases"].max() > 1:
        signs = tables.sign_cells(study.signs(), study.summary)
        yield from (page.tag("h2", "Ranks across the cases"), page.tag("p", SIGNS.format(signs.columns[1]), "aside"))
        yield from (page.table(signs), page.tag("p", RANKS, "aside"), page.table(tables.rank_cells(study.ranks)))
    if len(study.post_hoc):
        yield from ('<div class="figures">', page.drawing(*ranks_of(study)), "</div>")
        yield from ("<h3>Nemenyi's tests</h3>", page.table(tables.post_hoc_cells(study.post_hoc)))


def _best_dispatch(output: pd.DataFrame) -> Iterator[str]:
    if output.size <= MOST_CELLS:
        yield "<details><summary>The best dispatch, in MW</summary>"
        yield from (page.table(tables.dispatch_cells(output)), "</details>")


def _settings(settings: pd.DataFrame) -> Iterator[str]:
    pairs = settings["setting"] + " = " + settings["value"].astype(str)
    lines = pairs.groupby(settings["algorithm"].rename("Algorithm"), sort=False).agg(", ".join)
    yield from (page.tag("h2", "Settings"), page.table(lines.rename("Setting").reset_index()))
