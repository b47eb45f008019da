"""A study as one HTML page with its pictures inside."""

from collections.abc import Iterator, Mapping
from typing import Any, Protocol

import pandas as pd

from ..plotting import plot_convergence, plot_front, plot_schedule
from ..plotting.results import plot_spread
from ..system import Schedule
from . import page, tables
from .plan import FOREIGN

METHOD = (
    "Every figure is the audit's, or for other packages' problems that of a new evaluation. "
    "Statistics cover the feasible runs; time and evaluations are means over all "
    "that ended. Gap is the mean distance above the reference value. Hypervolume and IGD+ scale each objective "
    "from 0 to 1 across the best points of all runs and any reference front. Rank tests are two-sided "
    "Mann-Whitney tests with Holm's correction within a case, at the 5 % level; infeasible and failed runs rank last."
)
TERMS = "Means over the feasible runs. A constraint shows its largest value, and holds at 0 or below."


class Results(Protocol):
    """What is read of a `Study`."""

    @property
    def runs(self) -> pd.DataFrame: ...
    @property
    def summary(self) -> pd.DataFrame: ...
    @property
    def tests(self) -> pd.DataFrame: ...
    def trace(self, case: str, algorithm: str, seed: int) -> pd.DataFrame: ...
    def front(self, case: str, algorithm: str, seed: int) -> pd.DataFrame: ...
    def schedule(self, case: str, algorithm: str, seed: int) -> Schedule: ...


def report_html(study: Results, about: Mapping[str, Any]) -> str:
    budget, runs = about["budget"], study.runs
    each = f"{budget['time']:g} s of search" if "time" in budget else f"{budget['evals']:,} evaluations"
    n_failed, n_feasible = runs["error"].notna().sum(), runs["feasible"].sum()
    counts = f"{n_feasible:,} feasible, {len(runs) - n_feasible - n_failed:,} infeasible, {n_failed:,} failed"
    cautions = tables.cautions(about)
    if missing := len(about["cases"]) * len(about["algorithms"]) * len(about["seeds"]) - len(runs):
        cautions.append(f"the study is not finished: {missing:,} runs are missing")
    body = [
        page.tag("p", f"{len(runs):,} runs of {each}, with {len(about['seeds']):,} seeds: {counts}."),
        *(page.tag("p", f"{caution[0].upper()}{caution[1:]}.", "caution") for caution in cautions),
        page.tag("p", METHOD, "aside"),
        *(part for case in runs["case"].unique() for part in _case(study, case, about)),
        page.tag("p", ", ".join(f"{name} {number}" for name, number in about["versions"].items() if number), "aside"),
    ]
    return page.document("Comparison of algorithms", body)


def _case(study: Results, case: str, about: Mapping[str, Any]) -> Iterator[str]:
    runs, summary, tests = (table[table["case"] == case] for table in (study.runs, study.summary, study.tests))
    facts, measure = about["cases"][case], summary["measure"].iloc[0]
    reference = "" if facts["reference"] is None else f" Reference value: {tables.figure(facts['reference'])}."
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
        effort = "seconds" if "time" in about["budget"] else "evaluations"
        yield from ('<div class="figures">', *_figures(study, case, runs, measure, facts, effort), "</div>")
    if len(tests):
        yield from ("<h3>Rank tests</h3>", page.table(tables.test_cells(tests).drop(columns="Case")))
    if len(bad := runs[~runs["feasible"]]):
        why = bad["error"].fillna(bad["violation"]).rename("Why")
        causes = why.groupby([bad["algorithm"].rename("Algorithm"), why], sort=False).size().rename("Runs")
        yield from ("<h3>Infeasible and failed runs</h3>", page.table(causes.reset_index().astype(str)))


def _figures(
    study: Results, case: str, runs: pd.DataFrame, measure: str, facts: Mapping[str, Any], effort: str
) -> Iterator[str]:
    groups = dict(list(runs.groupby("algorithm", sort=False)))
    traces = {name: [study.trace(case, name, seed) for seed in group["seed"]] for name, group in groups.items()}
    objective, reference = facts["settings"]["objectives"][0], facts["reference"]
    yield page.drawing(
        lambda ax: plot_convergence(traces, ax, x=effort, reference=reference, objective=objective),
        f"The least {objective} so far, over the seeds.",
    )
    good = {name: group[group["feasible"]].sort_values(measure) for name, group in groups.items()}
    yield page.drawing(
        lambda ax: plot_spread(
            {name: group[measure].to_numpy() for name, group in good.items()}, measure, ax, reference
        ),
        f"The {measure} of each feasible run, with median, quartiles and range.",
    )
    if measure == "hypervolume":
        fronts = {
            name: study.front(case, name, (group if len(group) else groups[name])["seed"].iloc[len(group) // 2])
            for name, group in good.items()
        }
        yield page.drawing(
            lambda ax: plot_front(fronts, ax, reference=facts["reference_front"]),
            "Each algorithm's front of median hypervolume.",
        )
    if facts["settings"]["problem"] == FOREIGN:
        return
    best = runs[runs["feasible"]].sort_values(measure, ascending=measure != "hypervolume", kind="stable").iloc[0]
    what = "The compromise of the best front" if measure == "hypervolume" else "The best schedule"
    values = " and ".join(f"{name} {tables.figure(best[name])}" for name in facts["settings"]["objectives"])
    yield page.drawing(
        lambda ax: plot_schedule(study.schedule(case, best["algorithm"], best["seed"]), ax),
        f"{what}: {best['algorithm']}, seed {best['seed']}, {values}.",
    )
