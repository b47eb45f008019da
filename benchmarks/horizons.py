"""A year of 100 ramped units, at once and rolled; time limits and Ctrl-C; tight fleets; and the bound on dynamic5.

TIGHT=FOLDER python benchmarks/horizons.py    also the cases FOLDER/a/case and FOLDER/b/case, replicated
"""

import os
import signal
import threading
from pathlib import Path
from time import perf_counter

import numpy as np
from common import above, apart, money, table

from pymoo_power import PowerSystem, audit, load_case, lower_bound
from pymoo_power.algorithms import Memetic
from pymoo_power.problems import UnitCommitment
from pymoo_power.study import solve_rolling
from pymoo_power.study.search import search

LOOKAHEAD = 0  # hours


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


def at_once(days: int, seconds: float, interrupt_after: float | None = None) -> dict:
    search(UnitCommitment(ramped_fleet(1)), Memetic(), 1, ("n_gen", 2))
    system, began = ramped_fleet(days), perf_counter()
    problem, algorithm, pressed = UnitCommitment(system), Memetic(), []
    built = perf_counter() - began
    if interrupt_after:
        threading.Timer(
            interrupt_after, lambda: pressed.append(perf_counter()) or os.kill(os.getpid(), signal.SIGINT)
        ).start()
    found = search(problem, algorithm, 1, ("time", seconds), interruptible=True)
    assert found.report.feasible
    answered = perf_counter() - pressed[0] if pressed else None
    return {"cost": found.report.cost, "built": built, "seconds": found.seconds, "answered": answered}


def years(rolled_days: int = 91) -> None:
    rows, costs = [], {}
    for days, seconds in ((365, 5), (365, 115), (rolled_days, 115 * rolled_days // 365)):
        run = apart("horizons", "at_once", days=days, seconds=seconds)
        costs[days] = run["cost"]
        rows.append(
            [
                days,
                f"At once, in {seconds} s",
                money(run["cost"]),
                f"{run['built']:.1f}",
                f"{run['seconds']:.1f}",
                f"{run['megabytes']:.0f}",
            ]
        )
    system, began = ramped_fleet(rolled_days), perf_counter()
    schedule = solve_rolling(system, 24, LOOKAHEAD, termination=("time", 1))
    assert audit(system, schedule).feasible
    rows.append([rolled_days, "Rolled, 1 s a day", money(schedule.cost), "", f"{perf_counter() - began:.1f}", ""])
    table(["Days", "Run", "Cost", "Building (s)", "Search (s)", "Peak memory (MB)"], rows)
    answered = apart("horizons", "at_once", days=365, seconds=60, interrupt_after=4)["answered"]
    print(f"The cost at once is {above(costs[rolled_days], schedule.cost, 3)} % above the rolled one.", end=" ")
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
