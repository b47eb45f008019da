"""A study as one HTML page with its pictures inside."""

from base64 import b64encode
from collections.abc import Callable, Iterator, Mapping
from html import escape
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..plotting import plot_convergence, plot_front, plot_schedule, style
from ..plotting.results import plot_spread
from . import tables

if TYPE_CHECKING:
    from .results import Study

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 78rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word }
h2 { border-top: 1px solid #ccc; padding-top: 1rem; margin: 2rem 0 0 }
.table { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; text-align: right; white-space: nowrap; border-bottom: 1px solid #ddd }
th { border-bottom-color: #222 }
.text { text-align: left; white-space: normal }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(32rem, 100%), 1fr)); gap: 1.5rem }
figure { margin: 0 }
img { width: 100% }
figcaption, .aside { color: #555; font-size: 14px }
.caution { border-left: 4px solid #E69F00; background: #fdf6e6; padding: .5rem .8rem }
"""
METHOD = (
    "Every figure is the audit's. Statistics cover the feasible runs; time and evaluations are means over all "
    "that ended. Gap is the mean distance above the reference value. Hypervolume and IGD+ scale each objective "
    "from 0 to 1 across the best points of all runs and any reference front. Rank tests are two-sided "
    "Mann-Whitney tests with Holm's correction within a case, at the 5 % level; infeasible and failed runs rank last."
)


def report_html(study: "Study", about: Mapping[str, Any]) -> str:
    budget, runs = about["budget"], study.runs
    each = f"{budget['time']:g} s of search" if "time" in budget else f"{budget['evals']:,} evaluations"
    n_failed, n_feasible = runs["error"].notna().sum(), runs["feasible"].sum()
    counts = f"{n_feasible:,} feasible, {len(runs) - n_feasible - n_failed:,} infeasible, {n_failed:,} failed"
    cautions = tables.cautions(about)
    if missing := len(about["cases"]) * len(about["algorithms"]) * len(about["seeds"]) - len(runs):
        cautions.append(f"the study is not finished: {missing:,} runs are missing")
    body = [
        "<h1>Comparison of algorithms</h1>",
        _tag("p", f"{len(runs):,} runs of {each}, with {len(about['seeds']):,} seeds: {counts}."),
        *(_tag("p", f"{caution[0].upper()}{caution[1:]}.", "caution") for caution in cautions),
        _tag("p", METHOD, "aside"),
        *(part for case in runs["case"].unique() for part in _case(study, case, about)),
        _tag("p", ", ".join(f"{name} {number}" for name, number in about["versions"].items() if number), "aside"),
    ]
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"<title>Comparison of algorithms</title><style>{STYLE}</style>"
    return "\n".join(['<!DOCTYPE html>\n<html lang="en">', f"<head>{head}</head>", "<body>", *body, "</body></html>\n"])


def _case(study: "Study", case: str, about: Mapping[str, Any]) -> Iterator[str]:
    runs, summary, tests = (table[table["case"] == case] for table in (study.runs, study.summary, study.tests))
    facts, measure = about["cases"][case], summary["measure"].iloc[0]
    reference = "" if facts["reference"] is None else f" Reference value: {tables.figure(facts['reference'])}."
    kind = facts["settings"]["problem"].replace("_", " ")
    yield _tag("h2", case)
    yield _tag("p", f"{facts['title'] or case} ({kind}). Measure: {measure}.{reference}", "aside")
    yield _table(tables.summary_cells(summary).drop(columns=["Case", "Measure"]))
    if runs["feasible"].any():
        effort = "seconds" if "time" in about["budget"] else "evaluations"
        yield from ('<div class="figures">', *_figures(study, case, runs, measure, facts, effort), "</div>")
    if len(tests):
        yield from ("<h3>Rank tests</h3>", _table(tables.test_cells(tests).drop(columns="Case")))
    if len(bad := runs[~runs["feasible"]]):
        why = bad["error"].fillna(bad["violation"]).rename("Why")
        causes = why.groupby([bad["algorithm"].rename("Algorithm"), why], sort=False).size().rename("Runs")
        yield from ("<h3>Infeasible and failed runs</h3>", _table(causes.reset_index().astype(str)))


def _figures(
    study: "Study", case: str, runs: pd.DataFrame, measure: str, facts: Mapping[str, Any], effort: str
) -> Iterator[str]:
    groups = dict(list(runs.groupby("algorithm", sort=False)))
    traces = {name: [study.trace(case, name, seed) for seed in group["seed"]] for name, group in groups.items()}
    objective, reference = facts["settings"]["objectives"][0], facts["reference"]
    yield _figure(
        lambda ax: plot_convergence(traces, ax, x=effort, reference=reference, objective=objective),
        f"The least {objective} so far, over the seeds.",
    )
    good = {name: group[group["feasible"]].sort_values(measure) for name, group in groups.items()}
    yield _figure(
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
        yield _figure(
            lambda ax: plot_front(fronts, ax, reference=facts["reference_front"]),
            "Each algorithm's front of median hypervolume.",
        )
    best = runs[runs["feasible"]].sort_values(measure, ascending=measure != "hypervolume", kind="stable").iloc[0]
    what = "The compromise of the best front" if measure == "hypervolume" else "The best schedule"
    values = " and ".join(f"{name} {tables.figure(best[name])}" for name in facts["settings"]["objectives"])
    yield _figure(
        lambda ax: plot_schedule(study.schedule(case, best["algorithm"], best["seed"]), ax),
        f"{what}: {best['algorithm']}, seed {best['seed']}, {values}.",
    )


def _figure(draw: Callable[[Any], Any], caption: str) -> str:
    source = "data:image/png;base64," + b64encode(style.png(draw, size=(6.6, 4.0))).decode()
    return f'<figure><img alt="{escape(caption)}" src="{source}">{_tag("figcaption", caption)}</figure>'


def _table(cells: pd.DataFrame) -> str:
    kinds = ["text" if head in tables.TEXT_COLUMNS else "" for head in cells]
    rows = [("th", cells.columns), *(("td", row) for row in cells.itertuples(index=False))]
    lines = ("".join(_tag(tag, cell, kind) for cell, kind in zip(row, kinds, strict=True)) for tag, row in rows)
    return '<div class="table"><table>\n' + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table></div>"


def _tag(name: str, text: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"
