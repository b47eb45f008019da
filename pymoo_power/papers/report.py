"""A reproduction as tables for people, and as files."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..io.output import whole_file, write_csv, write_text
from ..study import Study
from ..study.reports.tables import formatted
from ..system.display import Drawing, figure
from .results import Reproduction

TEXT_COLUMNS = ("Method", "Claim", "Verdict", "Evidence", "Case", "Table", "Audit", "Settings")
QUICK = "A quick run has fewer seeds and evaluations than the paper, so it leaves most claims about methods undecided."
METHOD = (
    "Our figures are the audit's, over the feasible runs. One method beats another if a two-sided Mann-Whitney test "
    "says so at the 5 % level, with infeasible runs ranked last, and their means differ by more than 0.001 %. "
    "A printed mean is judged by the 95 % confidence interval of ours, and a trend in the problem by its optimum."
)


def result_cells(results: pd.DataFrame) -> pd.DataFrame:
    """The table of one experiment, without the columns that hold nothing."""
    cells = {"Method": results["algorithm"]}
    columns: dict[str, tuple[str, Callable[[Any], str]]] = {
        "Printed best": ("printed_best", figure),
        "Printed mean": ("printed_mean", figure),
        "Feasible runs": ("feasible", str),
        "Best": ("best", figure),
        "Mean": ("mean", figure),
        "Worst": ("worst", figure),
        "Deviation": ("deviation", "{:,.2f}".format),
        "Mean emission": ("emission", figure),
        "Hypervolume": ("hypervolume", "{:.4f}".format),
    }
    for head, (name, form) in columns.items():
        if results[name].notna().any():
            cells[head] = formatted(results[name], form)
    return pd.DataFrame(cells)


def claim_cells(claims: pd.DataFrame) -> pd.DataFrame:
    return claims.rename(columns=str.capitalize).drop(columns="P").assign(p=formatted(claims["p"], "{:.2g}".format))


def schedule_cells(schedules: pd.DataFrame) -> pd.DataFrame:
    costs = {name: formatted(schedules[name], figure) for name in ("printed_cost", "audited_cost")}
    return schedules.assign(**costs).rename(columns=lambda name: name.replace("_", " ").capitalize())


def file_name(name: str) -> str:
    return re.sub(r"\W+", "_", name.lower()).strip("_")


def write(found: Reproduction, folder: Path) -> None:
    """Write three tables as CSV, each figure as PNG, and `report.html` with all of them."""
    from ..study.reports import page

    for name in ("results", "claims", "schedules"):
        write_csv(getattr(found, name), folder / f"{name}.csv")

    body = [page.tag("p", found.paper.form), *([page.tag("p", QUICK, "caution")] if found.quick else [])]
    body += ["<h2>Claims</h2>", page.tag("p", METHOD, "aside"), page.table(claim_cells(found.claims), TEXT_COLUMNS)]
    body += _pictures(found.paper.figures(found.studies), folder)
    for experiment in found.paper.experiments:
        results = found.results[found.results["experiment"] == experiment.name]
        budget = f"{results['runs'].max()} seeds of {experiment.quick_evals if found.quick else experiment.evals:,}"
        settings = "; ".join(f"{label}: {name}" for label, name in experiment.algorithms.items())
        body += [page.tag("h2", experiment.name), page.tag("p", f"{budget} evaluations. {settings}.", "aside")]
        body.append(page.table(result_cells(results), TEXT_COLUMNS))
        body += _pictures(_search_figures(found.studies[experiment.name], experiment.name), folder)
    body += ["<h2>The printed schedules</h2>", page.table(schedule_cells(found.schedules), TEXT_COLUMNS)]
    write_text(page.document(found.paper.title, body), folder / "report.html")


def _search_figures(study: Study, case: str) -> dict[str, Drawing]:
    """The figures of convergence and spread. A front's convergence is in cost too, which the paper prints."""
    from ..study.reports.figures import convergence_of, spread_of

    if not study.runs["feasible"].any():
        return {}
    return {
        f"{case} convergence": convergence_of(study, case, study._about, "cost"),
        f"{case} spread": spread_of(study, case, study._about),
    }


def _pictures(figures: Mapping[str, Drawing], folder: Path) -> list[str]:
    from ..plotting.style import image
    from ..study.reports import page

    parts = []
    for name, (draw, caption) in figures.items():
        png = image(draw, page.PICTURE)
        with whole_file(folder / "figures" / f"{file_name(name)}.png") as temporary:
            temporary.write_bytes(png)
        parts.append(page.picture(png, caption))
    return ['<div class="figures">', *parts, "</div>"]
