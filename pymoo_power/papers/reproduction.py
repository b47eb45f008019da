"""Run a paper's experiments with `compare`."""

import os
from importlib import import_module
from pathlib import Path

from ..algorithms.settings import choice
from ..study import compare
from . import report
from .design import Paper
from .results import Reproduction

PAPERS = ("mhpso", "baats", "mhde", "gica", "mnsga2-mpvde")
SEEDS, QUICK_SEEDS = 10, 4  # four is the least with which a rank test can reach 5 %


def reproduce(
    paper: str,
    *,
    quick: bool = False,
    jobs: int = 1,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Reproduction:
    """Run the study of one of the `PAPERS` again, with its baselines, ablations and random search.

    Args:
        paper: "mhpso", "baats", "mhde", "gica" or "mnsga2-mpvde".
        quick: Fewer seeds and evaluations, so that the verdicts are only a first look.
        jobs: Runs at a time.
        out: A folder for the runs, tables, figures and report. The same call again makes only the missing runs.
        progress: Whether to show a progress bar.
    """
    module = choice("paper", paper, PAPERS).replace("-", "_")
    design: Paper = import_module(f".{module}", __package__).paper()
    studies = {}
    for experiment in design.experiments:
        studies[experiment.name] = compare(
            {experiment.name: experiment.problem},
            experiment.algorithms,
            QUICK_SEEDS if quick else SEEDS,
            evals=experiment.quick_evals if quick else experiment.evals,
            jobs=jobs,
            out=None if out is None else Path(out, "studies", report.file_name(experiment.name)),
            progress=progress,
        )
    found = Reproduction(design, studies, quick)
    if out is not None:
        report.write(found, Path(out))
    return found
