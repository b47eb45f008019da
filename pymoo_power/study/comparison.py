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

from ..algorithms.settings import count
from ..progress import ProgressBar
from ..system import InputError
from . import workers
from .plan import Plan, plan_of
from .results import Study
from .store import Store
from .tables import cautions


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
) -> Study:
    """Run every algorithm on every problem with every seed, and audit each result.

    `problems` are case names, paths, systems or scheduling problems; `algorithms` are names or pymoo
    Algorithms. Each may be one, a list, or a mapping from label to one. `seeds` is a list, or a number
    N for 1 to N. Each run gets `time` seconds without compilation, or `evals` evaluations (10,000 if
    neither is given). `objectives` applies to problems that are not built yet.

    Runs are shared among `jobs` processes, or go to `scheduler`, the address or Client of a Dask cluster.
    `out` is a folder for the runs, tables and report; the same call again makes only the missing runs.
    """
    if count("jobs", jobs) > 1 and scheduler is not None:
        raise InputError("give jobs or scheduler, not both: a cluster's workers decide how many runs go at once")
    plan = plan_of(problems, algorithms, seeds, time, evals, objectives)
    for caution in cautions(plan.description()):
        warnings.warn(caution, stacklevel=2)
    folder = Path(tempfile.mkdtemp(prefix="pymoo_power_") if out is None else out)
    try:
        with workers.connected(scheduler) as client:
            _make_missing_runs(plan, Store.for_plan(folder, plan), jobs, client, progress)
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    study = Study(folder)
    if out is None:
        weakref.finalize(study, shutil.rmtree, folder, ignore_errors=True)
    else:
        study.write_report(folder)
    if len(errors := study.runs.dropna(subset="error")):
        case, name, error = errors.iloc[0][["case", "algorithm", "error"]]
        warnings.warn(f"{len(errors):,} of {len(study.runs):,} runs failed; {name} on {case}: {error}", stacklevel=2)
    return study


def _make_missing_runs(plan: Plan, store: Store, jobs: int, client: Any, progress: bool) -> None:
    total, keys = len(plan.keys), [key for key in plan.keys if not store.has(key)]
    runs = workers.locally(plan, keys, jobs) if client is None else workers.on_cluster(plan, keys, client)
    bar = ProgressBar(total=total, initial=total - len(keys), unit="run", leave=False, disable=not progress)
    with bar, closing(runs):
        for run in runs:
            store.save(run)
            bar.update()
