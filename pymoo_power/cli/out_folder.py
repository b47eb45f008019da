"""The folder of `solve --out`: which files in it are ours, and how a run's files replace those of the run before."""

import hashlib
import json
import os
from collections.abc import Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from ..io import saving
from ..io.output import check_output, new_folder
from ..system import InputError
from . import terminal

SUMMARY, CONTEXT = "summary.json", "schedule_context"
TABLES = (
    "schedule",
    "schedule_response",
    "front",
    "front_bound",
    "abatement",
    "front_schedules",
    "front_response",
    "violations",
    "flows",
    "prices",
    "reserves_held",
    "reserve_prices",
    "front_reserves_held",
    "by_scenario",
)
PLOTS: tuple[str, ...] = (
    "schedule",
    "commitment",
    "convergence",
    "front",
    "reservoirs",
    "storage",
    "response",
    "cost_curve",
    "lines",
)
PLOTS += ("reserve", "reserves", "abatement", "scenarios")
CONTEXT_FILES = tuple(f"{CONTEXT}/{name}" for name in saving.CONTEXT_FILES)
FILES: tuple[str, ...] = (*CONTEXT_FILES, *(f"{name}.csv" for name in TABLES), *(f"{name}.png" for name in PLOTS))
FILES += ("results.xlsx", "report.html")


def check_writable(folder: Path, inputs: list[Path]) -> None:
    """Refuse a folder that can't take the results, or in which they would replace an input."""
    check_output(folder, inputs)
    for path in (folder / name for name in (*FILES, SUMMARY)):
        check_output(path, inputs)
        if path.is_dir():
            raise InputError(f"{path} can't be written: it is a folder")


def check_ours(folder: Path, names: Iterable[str]) -> None:
    """Refuse to write over a file that no earlier `solve` wrote."""
    ours = earlier_files(folder)
    for name in (*names, SUMMARY):
        if name not in ours and (folder / name).exists():
            advice = "move it, or choose another --out"
            raise InputError(f"{folder / name} is not from an earlier solve and would be overwritten; {advice}")


def earlier_files(folder: Path) -> dict[str, str | None]:
    """The earlier run's summary and the files that it lists, each with its digest if the summary has one."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        summary = json.loads((folder / SUMMARY).read_bytes())
        if "pymoo_power" in summary["versions"]:
            listed = [name for name in FILES if name in summary["files"]]
            return {name: summary.get("digests", {}).get(name) for name in (SUMMARY, *listed)}
    return {}


def run_that_wrote(schedule: Path) -> dict[str, Any]:
    """The summary of the run whose folder this is, or whose schedule.csv; or else nothing."""
    folder = schedule if schedule.is_dir() else schedule.parent
    if (schedule.is_dir() or schedule.name in ("schedule.csv", "results.xlsx")) and earlier_files(folder):
        return json.loads((folder / SUMMARY).read_bytes())
    return {}


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    """List the run's files in it, with digests by which a later run can tell that one was edited."""
    files = [name for name in FILES if (folder / name).exists()]
    listing = {"files": files, "digests": {name: _digest(folder / name) for name in files}}
    text = json.dumps(summary | listing, indent=2, allow_nan=False)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")


def move_in(staging: Path, folder: Path) -> None:
    """Replace the earlier run's files by those in `staging`: all of them, or after an error none.

    The earlier summary leaves first and the new one arrives last, so a summary never describes other files.
    """
    earlier, arriving = earlier_files(folder), [name for name in (*FILES, SUMMARY) if (staging / name).exists()]
    leaving = [name for name in (SUMMARY, *FILES) if name in (*earlier, *arriving, *CONTEXT_FILES)]
    leaving = [name for name in leaving if (folder / name).exists()]
    kept = {name: _free_name(folder / name) for name in leaving if _is_users(folder / name, name, earlier)}
    replaced = new_folder(staging, "replaced-")
    moves = [(folder / name, kept.get(name, replaced / name)) for name in leaving]
    _move_all([*moves, *((staging / name, folder / name) for name in arriving)])
    with suppress(OSError):
        (folder / CONTEXT).rmdir()
    for name, path in kept.items():
        terminal.complain("warning", f"{folder / name} was not as solve wrote it, so it is kept as {path.name}")


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            os.replace(source, target)  # Windows refuses while the file is open in a spreadsheet
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            os.replace(target, source)
        raise


def _is_users(path: Path, name: str, earlier: dict[str, str | None]) -> bool:
    return name not in earlier or earlier[name] not in (None, _digest(path))


def _free_name(path: Path) -> Path:
    names = (path.with_stem(f"{path.stem}_kept{number}") for number in count(1))
    return next(name for name in names if not name.exists())


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]
