"""A year of 100 ramped units, at once and rolled; time limits and Ctrl-C; tight fleets; and the bound on dynamic5.

TIGHT=FOLDER python benchmarks/horizons.py    also the cases FOLDER/a/case and FOLDER/b/case, replicated
"""

import os
import signal
import threading
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from common import above, apart, money, table

from pymoo_power import PowerSystem, audit, load_case, lower_bound
from pymoo_power.algorithms import Memetic
from pymoo_power.problems import UnitCommitment
from pymoo_power.study import solve_rolling
from pymoo_power.study.single.search import search

LOOKAHEAD = 0  # hours
YEAR, QUARTER = 365, 91  # days
SEEDS, YEAR_SECONDS = 5, 108  # with building and the audit, a run must end within two minutes


def ramped_fleet(days: int) -> PowerSystem:
    """Ten copies of kazarlis10 with costs drawn anew, ramps of 40 % an hour, and seasons and weekends."""
    system, rng, hour = load_case("kazarlis10").replicate(10), np.random.default_rng(0), np.arange(24 * days)
    thermal = system.thermal
    for column in ("cost_const", "cost_linear", "cost_quad"):
        thermal[column] *= rng.uniform(0.9, 1.1, len(thermal))
    thermal["ramp_up"] = thermal["ramp_down"] = 0.4 * thermal["p_max"]
    thermal["ramp_startup"] = thermal["ramp_shutdown"] = np.maximum(thermal["p_min"], 0.5 * thermal["p_max"])
    level = 0.85 + 0.08 * np.cos(2 * np.pi * hour / 8760) - 0.08 * (hour // 24 % 7 > 4) + rng.normal(0, 0.01, len(hour))
    demand = np.resize(system.periods.demand, len(hour)) * level
    return PowerSystem(thermal, {"demand": demand, "reserve": 0.1 * demand})


def at_once(days: int, seconds: float, seed: int = 1, interrupt_after: float | None = None) -> dict:
    search(UnitCommitment(ramped_fleet(1)), Memetic(), 1, ("n_gen", 2))
    system, began = ramped_fleet(days), perf_counter()
    problem, algorithm, pressed = UnitCommitment(system), Memetic(), []
    if interrupt_after:
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell turns it off for a job in the background
        threading.Timer(
            interrupt_after, lambda: pressed.append(perf_counter()) or os.kill(os.getpid(), signal.SIGINT)
        ).start()
    found = search(problem, algorithm, seed, ("time", seconds), interruptible=True)
    assert found.report.feasible
    answered = perf_counter() - pressed[0] if pressed else None
    return {"cost": found.report.cost, "whole": perf_counter() - began, "seconds": found.seconds, "answered": answered}


def years() -> None:
    rows, dearest = [], {}
    for days, seconds, seeds in ((QUARTER, YEAR_SECONDS // 4, 1), (YEAR, 5, 1), (YEAR, YEAR_SECONDS, SEEDS)):
        runs = [apart("horizons", "at_once", days=days, seconds=seconds, seed=seed + 1) for seed in range(seeds)]
        runs = pd.DataFrame(runs).drop(columns="answered")
        most, dearest[days] = runs.max(), runs["cost"].max()
        effort = f"{most['seconds']:.1f}", f"{most['whole']:.1f}", f"{most['megabytes']:.0f}"
        rows.append([days, f"At once, in {seconds} s", seeds, money(runs["cost"].mean()), *effort])
    system, began = ramped_fleet(YEAR), perf_counter()
    schedule = solve_rolling(system, 24, LOOKAHEAD, termination=("time", 1))
    assert audit(system, schedule).feasible
    rows.append([YEAR, "Rolled, 1 s a day", 1, money(schedule.cost), "", f"{perf_counter() - began:.1f}", ""])
    effort = "Longest search (s)", "With building and audit (s)", "Peak memory (MB)"
    table(["Days", "Run", "Seeds", "Mean cost", *effort], rows)
    answered = apart("horizons", "at_once", days=YEAR, seconds=60, interrupt_after=4)["answered"]
    print(f"The worst seed's year differs from the rolled one by {above(dearest[YEAR], schedule.cost, 3)} %.", end=" ")
    print(f"On the year, the audited result is there {answered:.1f} s after Ctrl-C.\n")


def tight(folder: Path) -> None:
    rows = []
    for name, copies in (("a", 134), ("b", 157)):
        system = load_case(folder / name / "case").replicate(copies)
        search(UnitCommitment(system), Memetic(), 1, ("time", 0.1))
        began, problem = perf_counter(), UnitCommitment(system)
        built, runs = perf_counter() - began, [search(problem, Memetic(), seed + 1, ("time", 5)) for seed in range(5)]
        feasible, longest = sum(run.report.feasible for run in runs), max(run.seconds for run in runs)
        rows.append(
            [f"{name} × {copies}", len(system.units.names), f"{feasible} of 5", f"{built:.1f}", f"{longest:.1f}"]
        )
    table(["Tight fleet", "Units", "Feasible seeds", "Building (s)", "Longest search of 5 s (s)"], rows)


def small_cases() -> None:
    system = load_case("kazarlis100")
    costs = [search(UnitCommitment(system), Memetic(), seed + 1, ("time", 5)).report.cost for seed in range(5)]
    hits = sum(cost <= system.reference.cost + 0.01 for cost in costs)
    worst = above(max(costs), system.reference.cost, 5)
    print(f"kazarlis100 is at its optimum after 5 s in {hits} of 5 seeds; the worst is {worst} % above it.", end=" ")
    system = load_case("dynamic5")
    gap = lower_bound(system, 60).gap(system.reference.cost)
    print(f"After 60 s the bound on dynamic5 is {100 * gap:.2f} % below its best known cost.\n")


if __name__ == "__main__":
    years()
    if "TIGHT" in os.environ:
        tight(Path(os.environ["TIGHT"]).resolve())
    small_cases()
