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
SEEDS, QUICK_SEEDS = 10, 4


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
        quick: Fewer seeds and evaluations. A claim that they can't settle is then "undecided".
        jobs: Runs at a time.
        out: A folder for the runs, tables, figures and report. The same call again makes only the missing runs.
        progress: Whether to show a progress bar.
    """
    found = run_paper(design_of(paper), quick, jobs, out, progress)
    if out is not None:
        report.write(found, Path(out))
    return found


def design_of(paper: str) -> Paper:
    module = choice("paper", paper, PAPERS).replace("-", "_")
    return import_module(f".{module}", __package__).paper()


def run_paper(
    design: Paper, quick: bool = False, jobs: int = 1, out: str | os.PathLike[str] | None = None, progress: bool = False
) -> Reproduction:
    """Make a study of each experiment."""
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
    return Reproduction(design, studies, quick)
