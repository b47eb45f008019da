"""The figures of one case of a study."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from ..io.output import whole_file
from ..plotting import plot_convergence, plot_front, plot_schedule, style
from ..plotting.results import plot_spread
from ..system import Schedule
from ..system.display import Drawing, figure
from .descriptions import FOREIGN
from .page import PICTURE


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
    @property
    def ranks(self) -> pd.DataFrame: ...
    @property
    def settings(self) -> pd.DataFrame: ...
    def best(self, case: str) -> pd.Series: ...
    def best_dispatch(self, case: str) -> pd.DataFrame: ...
    def hypervolume_trace(self, case: str, algorithm: str, seed: int) -> pd.DataFrame: ...


def figures_of(study: Results, case: str, about: Mapping[str, Any]) -> dict[str, Drawing]:
    """By kind. The case must have a feasible run."""
    facts, best = about["cases"][case], study.best(case)
    objectives, reference, units = facts["settings"]["objectives"], facts["reference"], facts.get("units", {})
    has_fronts = len(objectives) > 1
    measure = "hypervolume" if has_fronts else objectives[0]
    groups = dict(list(study.runs[study.runs["case"] == case].groupby("algorithm", sort=False)))
    good = {name: group[group["feasible"]].sort_values(measure) for name, group in groups.items()}

    samples = {name: group[measure].to_numpy() for name, group in good.items()}
    figures = {
        "convergence": convergence_of(study, case, about, measure),
        "spread": Drawing(
            partial(plot_spread, samples, measure, reference=reference, units=units),
            f"The {measure} of each feasible run, with median, quartiles and range.",
        ),
    }
    if has_fronts:
        middle = {
            name: (group if len(group) else groups[name])["seed"].iloc[len(group) // 2] for name, group in good.items()
        }
        fronts = {name: study.front(case, name, seed) for name, seed in middle.items()}
        draw = partial(plot_front, fronts, reference=facts["reference_front"])
        figures["fronts"] = Drawing(draw, "Each algorithm's front of median hypervolume.")
    if facts["settings"]["problem"] != FOREIGN:
        what = "The compromise of the best front" if has_fronts else "The best schedule"
        values = " and ".join(f"{name} {figure(best[name])}" for name in objectives)
        figures["schedule"] = Drawing(
            lambda ax: plot_schedule(study.schedule(case, best["algorithm"], best["seed"]), ax),
            f"{what}: {best['algorithm']}, seed {best['seed']}, {values}.",
        )
    return figures


def convergence_of(study: Results, case: str, about: Mapping[str, Any], measure: str) -> Drawing:
    """`measure` is "hypervolume", or the name of the case's first objective."""
    trace = study.hypervolume_trace if measure == "hypervolume" else study.trace
    groups = study.runs[study.runs["case"] == case].groupby("algorithm", sort=False)
    traces = {name: [trace(case, name, seed) for seed in group["seed"]] for name, group in groups}
    effort = "seconds" if "time" in about["budget"] else "evaluations"
    reference = about["cases"][case]["reference"] or "best"
    draw = partial(plot_convergence, traces, x=effort, reference=reference, objective=measure)
    return Drawing(draw, f"How the {measure} improves, over the seeds.")


def write_figures(study: Results, case: str, about: Mapping[str, Any], folder: Path, endings: Sequence[str]) -> None:
    """Also in any file type that the folder has already, so that no figure is older than the tables."""
    present = [path.suffix[1:] for path in folder.glob("convergence.*") if path.suffix in (".svg", ".pdf", ".png")]
    endings = sorted({*endings, *present})
    for kind, each in figures_of(study, case, about).items() if endings else ():
        for ending in endings:
            with whole_file(folder / f"{kind}.{ending}") as temporary:
                temporary.write_bytes(style.image(each.draw, PICTURE, ending))
