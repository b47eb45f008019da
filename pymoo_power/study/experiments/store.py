"""A study's folder, in format 1: JSON and CSV, with each file written whole."""

import hashlib
import json
import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...io import save_case
from ...io.output import check_output, whole_file, write_csv, write_text
from ...problems.base import SchedulingProblem
from ...system import InputError, PowerSystem
from ..single.search import versions
from .plan import Key, StudyPlan
from .runs import Run

FORMAT = 1
TABLE_NAMES = {"summary": "summary", "tests": "tests", "ranks": "friedman_ranks", "settings": "algorithm_settings"}
TABLE_NAMES |= {"igd_plus_tests": "igd_plus_tests", "post_hoc": "nemenyi_tests", "signs": "signs_against_first"}
TABLE_FILES = tuple(f"{name}.{kind}" for name in TABLE_NAMES.values() for kind in ("csv", "tex"))
FIGURE_TYPES = ("svg", "pdf", "png")
OUR_NAMES = ("study.json", "cases", "runs", "schedules", "best_dispatch", "runs.csv", "report.html", *TABLE_FILES)
PLAIN_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][a-z0-9_-]{0,59}")
RECORD_FIELDS = {*Key._fields, "cost", "emission", "feasible", "seconds", "evaluations", "local_moves", "error"}
RECORD_FIELDS |= {"violation", "trace", "front"}
SHOWN_DIFFERENCES = 5


class Store:
    """Reads and writes a study's folder.

    `about` is the content of `study.json`. A run is finished once its JSON file exists.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.unsaved: dict[str, PowerSystem] = {}  # the cases that `for_plan` could not save
        if not (folder / "study.json").is_file():
            raise InputError(f"{folder} holds no study: there is no study.json")
        self.about = _read(folder / "study.json", {"format"})
        if self.about["format"] != FORMAT:
            raise InputError(f"{folder} has study format {self.about['format']}; this release reads format {FORMAT}")
        _read(folder / "study.json", {"budget", "seeds", "cases", "algorithms", "versions"})

    @classmethod
    def for_plan(cls, folder: Path, plan: StudyPlan) -> "Store":
        """Begin a study in `folder`, or take up and extend the one there, if what both have is the same."""
        check_output(folder / "study.json")
        wanted = json.loads(json.dumps({"format": FORMAT, **plan.description(), "versions": versions()}))
        if not (folder / "study.json").exists():
            if taken := [name for name in OUR_NAMES if (folder / name).exists()]:
                raise InputError(f"{folder} holds no study but has a {taken[0]}, which a study would overwrite")
            _write(wanted, folder / "study.json", indent=1)
        store = cls(folder)
        if found := list(_differences(plan.with_defaults(store.about), wanted)):
            listed = "; ".join(found[:SHOWN_DIFFERENCES])
            raise InputError(f"{folder} holds a study with other settings or data ({listed}); choose another folder")
        if store.about["versions"] != wanted["versions"]:
            changed = "; ".join(_changed(store.about["versions"], wanted["versions"], ""))
            warnings.warn(f"{folder} was begun with other versions: {changed}", stacklevel=3)
        if (extended := plan.with_choices(_extended(store.about, wanted))) != store.about:
            store.about = extended
            _write(extended, folder / "study.json", indent=1)
        for label, problem in plan.problems.items():
            if isinstance(problem, SchedulingProblem) and not store.case_path(label).exists():
                system = problem.system.replace(problem=problem.kind, programme=getattr(problem, "programme", None))
                store._keep_case(label, system)
        return store

    def _keep_case(self, label: str, system: PowerSystem) -> None:
        """Save a case in the folder. One that can't be saved stays in memory, so that it can still be run."""
        try:
            with whole_file(self.case_path(label)) as temporary:
                save_case(system, temporary)
        except InputError as error:
            self.unsaved[label] = system
            warnings.warn(f"once reopened, the study can't read the schedules of {label}: {error}", stacklevel=4)

    @property
    def keys(self) -> list[Key]:
        about = self.about
        return [
            Key(case, name, seed) for case in about["cases"] for name in about["algorithms"] for seed in about["seeds"]
        ]

    def has(self, key: Key) -> bool:
        return self._path("runs", key, ".json").exists()

    def save(self, run: Run) -> None:
        for ending, table in run.tables.items():
            write_csv(table, self.table_path(run.key, ending))
        _write(run.record, self._path("runs", run.key, ".json"))

    def record(self, key: Key) -> dict[str, Any]:
        if not self.has(key):
            raise InputError(f"the study has no run of {key.algorithm} on {key.case} with seed {key.seed}")
        return _read(self._path("runs", key, ".json"), RECORD_FIELDS, "; delete it to have that run made again")

    def case_path(self, label: str) -> Path:
        return self.folder / "cases" / file_name(label)

    def table_path(self, key: Key, ending: str = "") -> Path:
        return self._path("schedules", key, f"{ending}.csv")

    def _path(self, kind: str, key: Key, ending: str) -> Path:
        return self.folder / kind / file_name(key.case) / file_name(key.algorithm) / f"{key.seed}{ending}"


def file_name(label: str) -> str:
    """The label if every file system keeps it apart from others; otherwise its plain letters and a digest."""
    if PLAIN_NAME.fullmatch(label):
        return label
    digest = hashlib.sha256(label.encode(errors="backslashreplace")).hexdigest()[:8]
    return f"{re.sub('[^a-z0-9]+', '-', label.lower())[:40].strip('-')}+{digest}"


def _write(content: Any, path: Path, indent: int | None = None) -> None:
    write_text(json.dumps(content, indent=indent, allow_nan=False) + "\n", path)


def _read(path: Path, fields: set[str], advice: str = "") -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path} can't be read ({error}){advice}") from None
    if missing := sorted(fields - set(content if isinstance(content, dict) else ())):
        raise InputError(f"{path} is damaged: it lacks {', '.join(missing)}{advice}")
    return content


def _differences(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> Iterator[str]:
    yield from _changed(stored["budget"], wanted["budget"], "")
    if set(stored["cases"]).isdisjoint(wanted["cases"]):
        yield f"its cases are {', '.join(stored['cases'])}"
    for kind in ("cases", "algorithms"):
        for label in (label for label in stored[kind] if label in wanted[kind]):
            yield from _changed(stored[kind][label]["settings"], wanted[kind][label]["settings"], f"{label}: ")


def _extended(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> dict[str, Any]:
    """Add the seeds, cases and algorithms that are new to a study's description."""
    extended = {**stored, "seeds": list(dict.fromkeys([*stored["seeds"], *wanted["seeds"]]))}
    return extended | {kind: {**stored[kind], **wanted[kind], **stored[kind]} for kind in ("cases", "algorithms")}


def _changed(old: Mapping[str, Any], new: Mapping[str, Any], prefix: str) -> Iterator[str]:
    for name in {**old, **new}:
        was, now = old.get(name, "not set"), new.get(name, "not set")
        if was != now:
            yield f"{prefix}other {name}" if name in ("data", "programme") else f"{prefix}{name} was {was}, is {now}"
