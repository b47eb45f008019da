"""What the benchmarks share. Each prints Markdown, which `run.py` puts into docs/benchmarks.md."""

import json
import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pymoo_power import compare
from pymoo_power.study import Study

SEEDS = 10
FOR_FRONTS = ["basu6", "basu40", "dynamic5_emission", "basu10_dynamic", "kazarlis10_response", "three_buses"]
CORES = os.cpu_count() or 1


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)


def money(value: float) -> str:
    return f"{value:,.2f}"


def above(value: float, reference: float, digits: int = 4) -> str:
    """Per cent above the reference."""
    return f"{round(100 * (value / reference - 1), digits) + 0.0:.{digits}f}"


def study(problems: Any, algorithms: Any, seeds: int = SEEDS, **settings: Any) -> Study:
    """A study in which every run has passed the audit."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*local search.*")
        found = compare(problems, algorithms, seeds, **settings)
    if not found.runs["feasible"].all():
        raise RuntimeError(f"runs failed:\n{found.runs[~found.runs['feasible']].to_string()}")
    return found


def apart(script: str, function: str, env: dict[str, str] | None = None, **arguments: Any) -> dict[str, Any]:
    """Call a benchmark's function in a new process. Its peak memory is added to the result as `megabytes`."""
    code = f"import common, {script}; common.report({script}.{function}(**{arguments!r}))"
    command, folder = [sys.executable, "-c", code], os.path.dirname(__file__)
    done = subprocess.run(command, cwd=folder, env=os.environ | (env or {}), stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def report(result: dict[str, Any]) -> None:
    """Linux only. `getrusage` would count the parent's peak too."""
    peak = Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]
    print(json.dumps(result | {"megabytes": int(peak) / 1024}))


@contextmanager
def released(commit: str) -> Iterator[Path]:
    """A folder with the package as it was released, for a baseline."""
    with tempfile.TemporaryDirectory() as folder:
        archive = ["git", "archive", commit, "pymoo_power"]
        packed = subprocess.run(archive, cwd=Path(__file__).parents[1], stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "x", "-C", folder], input=packed, check=True)
        yield Path(folder)
