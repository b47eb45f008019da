"""Cost-emission fronts of real systems, their proofs and the decisions from them, beside `milp` on the same cores.

REFERENCES=FOLDER python benchmarks/trade_offs.py [PART ...]

The folder holds fronts/ with PyPSA's optima, and grids/ with the island and RTS-GMLC's week. The parts are days,
sooner, week, ferc and year.
"""

import os
import sys
import warnings
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from common import apart, table
from fleets import fleet
from horizons import YEAR, ramped_fleet

from pymoo_power import PowerSystem, SearchFailedError, load_case, solve
from pymoo_power.problems import carbon_price
from pymoo_power.study import Solution
from pymoo_power.system import hulls

BOTH, SEEDS = ("cost", "emission"), range(1, 6)
FOLDER = Path(os.environ.get("REFERENCES", "."))
DAYS = {  # the case, its optima by carbon price, and the seconds of search
    "73 buses": ("fronts/rts-2020-09-20", "fronts/rts-2020-09-20.csv", 15),
    "Island": ("grids/pypsa/island", "fronts/island.csv", 10),
}
PROOF_SECONDS = 30
WEEK_COST, WEEK_CAP, WEEK_SUMS = 14_025_466, 351_617, {10: 17_738_055, 30: 23_659_711}
FERC_PRICES = (0, 10, 25, 50, 100)
YEAR_SECONDS = 240


def front_of(system: PowerSystem, algorithm: str, seconds: float, seed: int = 1, **options: float) -> Solution:
    result = solve(system, algorithm, objectives=BOTH, time=seconds, seed=seed, **options)
    assert result.report.feasible
    return result


def sums(front: np.ndarray, prices: np.ndarray) -> np.ndarray:
    return hulls.best_sums(front, np.column_stack([np.ones(len(prices)), prices]))


def mean_and_worst(shares: list[float], digits: int = 3) -> str:
    figures = (f"{100 * value + 0.0:.{digits}f}" for value in (np.mean(shares), np.max(shares)))
    return ", ".join(figures)


def against_optima(result: Solution, optima: pd.DataFrame, dispatches: bool) -> tuple[float, float, float]:
    """The worst miss at the listed prices, the worst under the listed emissions, and the proven gap."""
    front, prices = result.front.to_numpy(), optima["carbon_price"].to_numpy()
    at_prices = sums(front, prices) / (optima["cost"] + prices * optima["emission"]) - 1
    limits = optima["emission"] + 5e-4  # they are rounded to three decimals
    if dispatches:
        costs = [result.best_within(emission=limit).cost for limit in limits]
    else:
        costs = [front[front[:, 1] <= limit, 0].min(initial=np.inf) for limit in limits]
    return at_prices.max(), (costs / optima["cost"] - 1).max(), np.inf if result.front_gap is None else result.front_gap


def days() -> None:
    rows = []
    for name, (case, listed, seconds) in DAYS.items():
        system, optima = load_case(FOLDER / case), pd.read_csv(FOLDER / listed)
        ours = [front_of(system, "memetic", seconds, seed, bound=PROOF_SECONDS) for seed in SEEDS]
        exact = front_of(system, "milp", seconds + PROOF_SECONDS)
        for label, runs in (
            (f"Memetic, {seconds} + {PROOF_SECONDS} s", ours),
            (f"milp, {seconds + PROOF_SECONDS} s", [exact]),
        ):
            misses = np.array([against_optima(run, optima, dispatches=runs is ours) for run in runs])
            rows.append([name, label, min(len(run.front) for run in runs), *map(mean_and_worst, misses.T)])
    table(["Case", "Solver", "Fewest points", "At a price (%)", "Under a cap (%)", "Proven gap (%)"], rows)


def sooner() -> None:
    rows = []
    for name, system, seconds in (
        ("73 buses", load_case(FOLDER / DAYS["73 buses"][0]), 15),
        ("kazarlis100", load_case("kazarlis100"), 5),
    ):
        fronts = [front_of(system, "memetic", seconds, seed).front.to_numpy() for seed in SEEDS]
        fronts.append(front_of(system, "milp", 5 * seconds).front.to_numpy())
        pooled = np.vstack(fronts)
        pooled = pooled[hulls.distinct_front(pooled)]
        regrets = [hulls.gaps(front, pooled, hulls.facet_weights(front)).max() for front in fronts]
        rows.append([name, seconds, mean_and_worst(regrets[:-1]), 5 * seconds, f"{100 * regrets[-1]:.3f}"])
    table(["Case", "Memetic's time (s)", "Its regret (%)", "milp's time (s)", "Its regret (%)"], rows)


def week() -> None:
    system, rows = load_case(FOLDER / "grids/rts-gmlc/week"), []
    for algorithm, seeds in (("memetic", SEEDS), ("milp", [1])):
        try:
            runs = [front_of(system, algorithm, 60, seed) for seed in seeds]
        except SearchFailedError:
            rows.append([algorithm, 0, "no schedule", "", ""])
            continue
        extra = [run.best_within(emission=WEEK_CAP).cost - WEEK_COST for run in runs]
        misses = np.array([sums(run.front.to_numpy(), [*WEEK_SUMS]) / [*WEEK_SUMS.values()] - 1 for run in runs])
        dearer = f"{np.mean(extra):,.0f}, {max(extra):,.0f}"
        rows.append([algorithm, min(len(run.front) for run in runs), dearer, *map(mean_and_worst, misses.T)])
    table(
        ["The week, in 60 s", "Fewest points", "10 % less CO2 ($)", *(f"At {price} $/t (%)" for price in WEEK_SUMS)],
        rows,
    )


def emitting_ferc() -> PowerSystem:
    """Each unit gets the rate of no fuel, of two kinds of gas or of coal, give or take a tenth."""
    system, rng = fleet("ferc/2015-01-01_hw"), np.random.default_rng(0)
    rates = rng.choice([0, 0.4, 0.55, 0.95], len(system.thermal), p=[0.1, 0.4, 0.2, 0.3])
    return system.replace(thermal=system.thermal.assign(emission_linear=rates * rng.uniform(0.9, 1.1, len(rates))))


def ferc_front(seed: int) -> dict:
    return {"front": front_of(emitting_ferc(), "memetic", 60, seed).front.to_numpy().tolist()}


def ferc() -> None:
    alone = [solve(emitting_ferc(), costs=[carbon_price(price)], time=20).cost for price in FERC_PRICES]
    runs = [apart("trade_offs", "ferc_front", seed=seed) for seed in SEEDS]
    misses = np.array([sums(np.array(run["front"]), FERC_PRICES) / alone - 1 for run in runs])
    size = min(len(run["front"]) for run in runs), f"{max(run['megabytes'] for run in runs):.0f}"
    heads = ["ferc, in 60 s", "Fewest points", "Peak memory (MB)", *(f"At {price} $/t (%)" for price in FERC_PRICES)]
    table(heads, [["memetic", *size, *map(mean_and_worst, misses.T)]])


def year_front(seconds: float) -> dict:
    began = perf_counter()
    result = front_of(ramped_fleet(YEAR), "memetic", seconds)
    return {"points": len(result.front), "steps": len(result.abatement()), "whole": perf_counter() - began}


def year() -> None:
    run = apart("trade_offs", "year_front", seconds=YEAR_SECONDS)
    row = [
        f"{YEAR_SECONDS} s of search, one seed",
        run["points"],
        run["steps"],
        f"{run['whole']:.0f}",
        f"{run['megabytes']:.0f}",
    ]
    table(
        ["A year of 100 units", "Points", "On the convex hull", "With building and audits (s)", "Peak memory (MB)"],
        [row],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in (days, sooner, week, ferc, year):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
