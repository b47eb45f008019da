"""The figures of a study."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from ...io.output import whole_file
from ...plotting import plot_attainment, plot_convergence, plot_front, plot_ranks, plot_schedule, style
from ...plotting.results import plot_spread
from ...system import Schedule
from ...system.display import Drawing, figure
from ..experiments.descriptions import FOREIGN
from ..experiments.store import FIGURE_TYPES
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
    @property
    def igd_plus_tests(self) -> pd.DataFrame: ...
    @property
    def post_hoc(self) -> pd.DataFrame: ...
    @property
    def cautions(self) -> list[str]: ...
    def signs(self) -> pd.DataFrame: ...
    def best(self, case: str) -> pd.Series: ...
    def best_dispatch(self, case: str) -> pd.DataFrame: ...
    def hypervolume_trace(self, case: str, algorithm: str, seed: int) -> pd.DataFrame: ...


def figures_of(study: Results, case: str, about: Mapping[str, Any]) -> dict[str, Drawing]:
    """A case's figures, by kind. It must have a feasible run."""
    facts, best = about["cases"][case], study.best(case)
    objectives = facts["settings"]["objectives"]
    measure = _measure(facts)

    figures = {"convergence": convergence_of(study, case, about, measure), "spread": spread_of(study, case, about)}
    if len(objectives) > 1:
        fronts = {name: study.front(case, name, _median_seed(runs)) for name, runs in _runs_by_algorithm(study, case)}
        draw = partial(plot_front, fronts, reference=facts["reference_front"])
        figures["fronts"] = Drawing(draw, "Each algorithm's front of median hypervolume.")
    if len(objectives) == 2:
        figures["attainment"] = attainment_of(study, case, about)
    if facts["settings"]["problem"] != FOREIGN:
        what = "The compromise of the best front" if len(objectives) > 1 else "The best schedule"
        values = " and ".join(f"{name} {figure(best[name])}" for name in objectives)
        figures["schedule"] = Drawing(
            lambda ax: plot_schedule(study.schedule(case, best["algorithm"], best["seed"]), ax),
            f"{what}: {best['algorithm']}, seed {best['seed']}, {values}.",
        )
    return figures


def convergence_of(study: Results, case: str, about: Mapping[str, Any], measure: str) -> Drawing:
    """The figure of a case's convergence in `measure`: "hypervolume", or the name of its first objective."""
    trace = study.hypervolume_trace if measure == "hypervolume" else study.trace
    groups = _runs_by_algorithm(study, case)
    traces = {name: [trace(case, name, seed) for seed in group["seed"]] for name, group in groups}
    effort = "seconds" if "time" in about["budget"] else "evaluations"
    reference = about["cases"][case]["reference"] or "best"
    draw = partial(plot_convergence, traces, x=effort, reference=reference, objective=measure)
    return Drawing(draw, f"How the {measure} improves, over the seeds.")


def spread_of(study: Results, case: str, about: Mapping[str, Any]) -> Drawing:
    facts = about["cases"][case]
    measure = _measure(facts)
    groups = _runs_by_algorithm(study, case)
    samples = {name: runs.loc[runs["feasible"], measure].sort_values().to_numpy() for name, runs in groups}
    draw = partial(plot_spread, samples, measure, reference=facts["reference"], units=facts.get("units", {}))
    return Drawing(draw, f"The {measure} of each feasible run, with median, quartiles and range.")


def attainment_of(study: Results, case: str, about: Mapping[str, Any]) -> Drawing:
    groups = _runs_by_algorithm(study, case)
    fronts = {name: [study.front(case, name, seed) for seed in runs["seed"]] for name, runs in groups}
    draw = partial(plot_attainment, fronts, reference=about["cases"][case]["reference_front"])
    return Drawing(draw, "Attainment surfaces: what half of the runs reach, in a band from the best to the worst.")


def ranks_of(study: Results) -> Drawing:
    draw = partial(plot_ranks, study.ranks, study.post_hoc)
    return Drawing(draw, "Mean ranks. A bar joins algorithms that Nemenyi's test does not tell apart.")


def write_case_figures(
    study: Results, case: str, about: Mapping[str, Any], folder: Path, endings: Sequence[str]
) -> None:
    endings = _with_present(endings, folder / "convergence")
    for kind, each in figures_of(study, case, about).items() if endings else ():
        _write(each, folder / kind, endings)


def write_rank_figure(study: Results, folder: Path, endings: Sequence[str]) -> None:
    if len(study.post_hoc):
        _write(ranks_of(study), folder / "ranks", _with_present(endings, folder / "ranks"))


def _with_present(endings: Sequence[str], stem: Path) -> list[str]:
    """Add the file types in which a figure has been written before, so that none is older than the tables."""
    return [ending for ending in FIGURE_TYPES if ending in endings or Path(f"{stem}.{ending}").exists()]


def _write(drawing: Drawing, stem: Path, endings: Sequence[str]) -> None:
    for ending in endings:
        with whole_file(Path(f"{stem}.{ending}")) as temporary:
            temporary.write_bytes(style.image(drawing.draw, PICTURE, ending))


def _measure(facts: Mapping[str, Any]) -> str:
    objectives = facts["settings"]["objectives"]
    return "hypervolume" if len(objectives) > 1 else objectives[0]


def _runs_by_algorithm(study: Results, case: str) -> list[tuple[Any, pd.DataFrame]]:
    return list(study.runs[study.runs["case"] == case].groupby("algorithm", sort=False))


def _median_seed(runs: pd.DataFrame) -> int:
    """The seed of the feasible run with the median hypervolume, or else the first."""
    feasible = runs[runs["feasible"]].sort_values("hypervolume")
    return feasible["seed"].iloc[len(feasible) // 2] if len(feasible) else runs["seed"].iloc[0]
