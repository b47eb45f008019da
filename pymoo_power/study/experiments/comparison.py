"""Problems × algorithms × seeds in one call."""

import os
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from ...algorithms.settings import count
from ...progress import ProgressBar
from ...system import InputError
from ..reports.tables import cautions
from . import cluster, workers
from .plan import StudyPlan, plan_of
from .results import Study, file_types
from .store import Store


def compare(
    problems: Any,
    algorithms: Any,
    seeds: int | Iterable[int] = 10,
    *,
    time: float | None = None,
    evals: int | None = None,
    objectives: Sequence[str] | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    figures: str | Sequence[str] = (),
    reference: Any = None,
    tie: float | None = None,
) -> Study:
    """Run every algorithm on every problem with every seed, and audit each result.

    Args:
        problems: Case names, paths, systems or any pymoo Problems: one, a list, or a mapping from label to one.
        algorithms: Names, pymoo Algorithms or functions, in the same forms.
        seeds: A list, or a number N for 1 to N.
        time: Seconds of search for each run, without compiling.
        evals: Evaluations for each run, in place of `time`. With neither, 10,000.
        objectives: For the problems that are not built yet, such as `("cost", "emission")`.
        jobs: Worker processes on this machine.
        scheduler: The address of a Dask scheduler, or a `Client`, in place of `jobs`.
        out: A folder for the runs, tables and report. A later call makes only the runs that it lacks. Without it, the
            runs stay in a temporary folder while the `Study` exists.
        progress: Whether to show a progress bar.
        figures: Any of "svg", "pdf" and "png", to write each figure as such a file too.
        reference: For one objective, the best known value. For several, a front that fixes the scale of hypervolume and
            IGD+: rows, a table, a CSV file or a `Solution`. With several cases, a mapping from label to one of those.
        tie: No winner is named between means that differ by less than this share. By default 0.00001.

    Examples:
        >>> study = compare("sinha3", ["baats", "de"], seeds=2, evals=200)
        >>> study.summary["feasible"].tolist()
        [2, 2]
    """
    if count("jobs", jobs) > 1 and scheduler is not None:
        raise InputError("give jobs or scheduler, not both: a cluster's workers decide how many runs go at once")
    if (figures := file_types(figures)) and out is None:
        raise InputError("figures are written into a folder, so they need out")
    plan = plan_of(problems, algorithms, seeds, time, evals, objectives, reference, tie)
    for caution in cautions(plan.description()):
        warnings.warn(caution, stacklevel=2)
    folder = Path(tempfile.mkdtemp(prefix="pymoo_power_") if out is None else out)
    try:
        with cluster.connected(scheduler) as client:
            store = Store.for_plan(folder, plan)
            _make_missing_runs(plan, store, jobs, client, progress)
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    study = Study(folder)
    study._systems |= store.unsaved
    if out is None:
        weakref.finalize(study, shutil.rmtree, folder, ignore_errors=True)
    else:
        study.write_report(folder, figures)
    for caution in study.cautions:
        warnings.warn(caution, stacklevel=2)
    if len(errors := study.runs.dropna(subset="error")):
        case, name, error = errors.iloc[0][["case", "algorithm", "error"]]
        warnings.warn(f"{len(errors):,} of {len(study.runs):,} runs failed; {name} on {case}: {error}", stacklevel=2)
    return study


def _make_missing_runs(plan: StudyPlan, store: Store, jobs: int, client: Any, progress: bool) -> None:
    total, keys = len(plan.keys), [key for key in plan.keys if not store.has(key)]
    runs = workers.locally(plan, keys, jobs) if client is None else cluster.on_cluster(plan, keys, client)
    bar = ProgressBar(total=total, initial=total - len(keys), unit="run", leave=False, disable=not progress)
    with bar, closing(runs):
        for run in runs:
            store.save(run)
            bar.update()
