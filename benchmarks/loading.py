"""Time to load files of a usual size and of ten times that size, beside a parser that checks nothing.

Run `python benchmarks/loading.py`. It prints a Markdown table of CPU times, each the least of three runs.
"""

import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from pymoo_power import PowerSystem, Schedule, load_case
from pymoo_power.io import load_schedule, save_case, save_schedule
from pymoo_power.system.reading.numerals import numeral

Loaders = tuple[Callable[[], object], Callable[[], object]]  # ours, and the baseline


def fleet(n_units: int, n_periods: int) -> PowerSystem:
    """Every number is different, so that no cache of parsed cells flatters the result."""
    rng = np.random.default_rng(n_units)
    thermal = load_case("kazarlis10").replicate(n_units // 10).thermal
    numbers = thermal.columns.drop("name")
    thermal[numbers] = thermal[numbers] * rng.uniform(0.9, 1.1, (n_units, len(numbers)))
    demand = rng.uniform(70, 150, n_periods) * n_units
    return PowerSystem(thermal, {"demand": demand, "reserve": demand / 10})


def csv_folder(system: PowerSystem, folder: Path) -> Loaders:
    save_case(system, folder)
    return lambda: load_case(folder), lambda: [pd.read_csv(file) for file in folder.glob("*.csv")]


def units_as_csv(size: int, folder: Path) -> Loaders:
    return csv_folder(fleet(size, 24), folder)


def periods_as_csv(size: int, folder: Path) -> Loaders:
    return csv_folder(fleet(10, size), folder)


def units_as_workbook(size: int, folder: Path) -> Loaders:
    path = folder / "case.xlsx"
    save_case(fleet(size, 24), path)
    return lambda: load_case(path), lambda: pd.read_excel(path, sheet_name=None)


def long_schedule(size: int, folder: Path) -> Loaders:
    system, path = fleet(size, 48), folder / "schedule.csv"
    save_schedule(Schedule(system, np.random.default_rng(size).uniform(10, 400, (48, size))), path)
    return lambda: load_schedule(system, path), lambda: pd.read_csv(path)


def pglib_file(size: int, folder: Path) -> Loaders:
    unit = dict.fromkeys(("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit"), 50)
    unit |= dict.fromkeys(("time_up_minimum", "time_down_minimum", "time_down_t0"), 4)
    unit |= dict.fromkeys(("must_run", "power_output_t0", "unit_on_t0", "time_up_t0"), 0)
    unit |= {"power_output_minimum": 20, "power_output_maximum": 100, "startup": [{"lag": 4, "cost": 90}]}
    unit["piecewise_production"] = [{"mw": mw, "cost": mw * (20 + mw / 100)} for mw in (20, 50, 80, 100)]
    case = {"time_periods": 48, "demand": [50 * size] * 48, "thermal_generators": {f"G{i}": unit for i in range(size)}}
    path = folder / "fleet.json"
    path.write_text(json.dumps(case))
    return lambda: load_case(path), lambda: json.loads(path.read_bytes())


def milliseconds(load: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        numeral.cache_clear()  # as in a new process
        start = time.process_time()
        load()
        times.append(time.process_time() - start)
    return 1000 * min(times)


def main() -> None:
    print("| File | Sizes | Load (ms) | Growth | Baseline | Baseline (ms) | Growth |")
    print("|---|---|---|---|---|---|---|")
    for title, make, size, counted, baseline in (
        ("CSV folder", units_as_csv, 1000, "units", "pandas.read_csv"),
        ("CSV folder", periods_as_csv, 4380, "periods", "pandas.read_csv"),
        ("Workbook", units_as_workbook, 300, "units", "pandas.read_excel"),
        ("pglib-uc", pglib_file, 1000, "units", "json.loads"),
        ("Schedule, 48 periods", long_schedule, 200, "units", "pandas.read_csv"),
    ):
        times = []
        for scaled in (size, 10 * size):
            with tempfile.TemporaryDirectory() as folder:
                times.append([milliseconds(load) for load in make(scaled, Path(folder))])
        ours, theirs = (f"{a:,.1f} → {b:,.1f} | {b / max(a, 1e-3):.1f}×" for a, b in zip(*times, strict=True))
        print(f"| {title} | {size:,} → {10 * size:,} {counted} | {ours} | `{baseline}` | {theirs} |", flush=True)


if __name__ == "__main__":
    main()
