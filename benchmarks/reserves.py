"""Reserve products on two islands and on RTS-GMLC, beside `milp` on the same cores.

REFERENCES=FOLDER python benchmarks/reserves.py

The folder holds reserves/ with the islands, and grids/rts-gmlc/ with the day and its products.
"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import above, money, table

from pymoo_power import PowerSystem, SearchFailedError, load_case, solve
from pymoo_power.study import Solution

FOLDER, SEEDS = Path(os.environ.get("REFERENCES", ".")), range(1, 6)
MILP_SECONDS = 60
ISLANDS = {"island8": 105_925.47, "island30": 656_607.75}  # a separate model's best costs
PROVIDERS = ("CT", "CC", "STEAM", "PV", "WIND", "CSP")  # the kinds of unit that RTS-GMLC lets hold reserve


def rts_with_products() -> PowerSystem:
    """The day, with RTS-GMLC's seven products in place of its one reserve. A unit's name starts with its region."""
    folder = FOLDER / "grids" / "rts-gmlc"
    system, listed = load_case(folder / "day").with_reserve(0), pd.read_csv(folder / "reserves.csv")
    names, day = listed["Reserve Product"], system.times[0]
    hourly = pd.read_csv(folder / "reserve_requirements_hourly.csv").query(f"month == {day.month} and day == {day.day}")
    offers = [
        {"reserve": name, "unit": unit}
        for name, regions in zip(names, listed["Eligible Regions"], strict=True)
        for unit in system.names
        if unit[0] in regions and unit.split("_")[1] in PROVIDERS
    ]
    products = {"name": names, "direction": listed["Direction"], "minutes": listed["Timeframe (sec)"] / 60}
    return system.replace(reserves=products, reserve_demand=hourly[names].to_dict("list"), reserve_offers=offers)


def audited(system: PowerSystem, algorithm: str, seconds: float, seed: int = 1) -> Solution:
    result = solve(system, algorithm, time=seconds, seed=seed)
    assert result.report.feasible
    return result


def rows_of(name: str, system: PowerSystem, runs: dict[str, float], reference: float | None) -> list[list[str]]:
    """Without a `reference`, costs are compared with the bound that `milp` proves."""
    try:
        exact = audited(system, "milp", MILP_SECONDS)
    except SearchFailedError:
        exact = None
    against = reference or (exact or solve(system, evals=1, bound=MILP_SECONDS)).bound.value
    rows = []
    for algorithm, seconds in runs.items():
        costs = [audited(system, algorithm, seconds, seed).cost for seed in SEEDS]
        rows.append(["", "", algorithm, seconds, above(np.mean(costs), against, 3), above(max(costs), against, 3)])
    of_milp = [f"{exact.seconds:.0f}", above(exact.cost, against, 3)] if exact else [MILP_SECONDS, "no schedule"]
    rows[0][:2] = name, f"{money(against)} ({'best known' if reference else 'bound'})"
    return [*rows, ["", "", "milp", *of_milp, ""]]


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    rows = []
    for name, reference in ISLANDS.items():
        runs = {"memetic": 10} | ({"ga": 20} if name == "island8" else {})
        rows += rows_of(name, load_case(FOLDER / "reserves" / name), runs, reference)
    rows += rows_of("RTS-GMLC, 73 buses", rts_with_products(), {"memetic": 30}, None)
    table(["Case", "Against", "Algorithm", "Time (s)", "Mean above it (%)", "Worst (%)"], rows)
