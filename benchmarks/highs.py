"""Memetic beside HiGHS on a tight per-unit model: fleets with no two units alike, and time to 0.05 %."""

import numpy as np
import pandas as pd
from common import CORES, SEEDS, above, money, study, table
from joblib import Parallel, delayed

from pymoo_power import PowerSystem, load_case
from pymoo_power.model import solve_commitment

SHAPES = ((20, 24), (50, 48), (100, 24), (100, 48))
VARIED = ("cost_const", "cost_linear", "cost_quad", "p_min", "p_max")


def unlike_fleet(n_units: int, n_periods: int) -> PowerSystem:
    """Copies of kazarlis10 with every unit's size, costs and minimum times drawn anew."""
    rng, system = np.random.default_rng(n_units + n_periods), load_case("kazarlis10").replicate(n_units // 10)
    thermal = system.thermal
    for column in VARIED:
        thermal[column] *= rng.uniform(0.85, 1.15, n_units)
    thermal[["hot_start_cost", "cold_start_cost"]] *= rng.uniform(0.7, 1.3, (n_units, 1))
    for column in ("min_up", "min_down"):
        thermal[column] = np.clip(thermal[column] + rng.integers(-1, 2, n_units), 1, thermal["initial_status"].abs())
    scale = thermal["p_max"].sum() / system.units.p_max.sum()
    demand = np.resize(system.periods.demand, n_periods) * scale * rng.uniform(0.93, 1.0, n_periods)
    return PowerSystem(thermal, {"demand": demand, "reserve": 0.1 * demand})


def unlike_fleets() -> None:
    fleets = {f"{n} units, {hours} h": unlike_fleet(n, hours) for n, hours in SHAPES}
    solved = Parallel(CORES)(delayed(solve_commitment)(fleet, 120, 1e-5, accuracy=1e-5) for fleet in fleets.values())
    summary, rows = study(fleets, "memetic", time=10).summary, []
    for ours, theirs in zip(summary.itertuples(), solved, strict=True):
        cost = theirs.schedule.cost
        gaps = [above(value, cost) for value in (ours.best, ours.mean, ours.worst)]
        rows.append([ours.case, money(cost), above(cost, theirs.bound), f"{theirs.seconds:.0f}", *gaps])
    print("Memetic after 10 s, in per cent above what HiGHS finds in up to 120 s:\n")
    table(["Fleet", "HiGHS's best", "Its gap (%)", "Its time (s)", "Memetic best", "Mean", "Worst"], rows)


def time_to_target(case: str = "kazarlis100", share: float = 5e-4) -> None:
    system = load_case(case)
    target, ours = system.reference.cost * (1 + share), study(case, "memetic", time=2)
    traces = {
        "Memetic": [ours.trace(case, "memetic", seed)[["seconds", "best"]].to_numpy() for seed in range(1, SEEDS + 1)],
        "HiGHS": [solve_commitment(system, 25, threads=CORES, seed=seed).trace for seed in range(3)],
    }
    rows = []
    for name, runs in traces.items():
        times = pd.Series([min((at for at, cost in run if cost <= target), default=np.inf) for run in runs])
        rows.append([name, len(runs), *(f"{value:.2f}" for value in (times.min(), times.median(), times.max()))])
    print(f"Seconds until {case} is within {100 * share:g} % of its optimum, each with all cores:\n")
    table(["Solver", "Seeds", "Least", "Median", "Most"], rows)


if __name__ == "__main__":
    unlike_fleets()
    time_to_target()
