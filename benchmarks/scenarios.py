"""Commitment for scenarios, beside `milp` on the extensive form; how it scales; and what plans cost on the actual wind.

REFERENCES=FOLDER python benchmarks/scenarios.py [PART ...]

The folder holds scenarios/ with the fleets and their tables, and grids/rts-gmlc/ with the day and a year of wind. The
parts are costs, sizes and outturns.
"""

import os
import sys
import warnings
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from common import above, apart, money, table

from pymoo_power import (
    PowerSystem,
    SearchFailedError,
    load_case,
    lower_bound,
    reduce_scenarios,
    replay,
    scenarios_from_history,
    solve,
)
from pymoo_power.algorithms import Memetic
from pymoo_power.io import load_scenarios
from pymoo_power.problems import StochasticUC

FOLDER, SEEDS = Path(os.environ.get("REFERENCES", ".")), range(1, 6)
CASES = {  # the fleet, its scenarios, the best cost that others have found, and our seconds
    "wecc240, 3 scenarios": ("wecc240/fleet.json", "wecc240/demand_3.csv", 64_140.62, 10),
    "wecc240, 10": ("wecc240/fleet.json", "wecc240/demand_10.csv", 61_384.06, 10),
    "wecc240, 100": ("wecc240/fleet.json", "wecc240/demand_100.csv", 61_116.50, 60),
    "RTS-GMLC, 10 of wind": ("rts/2020-01-27.json", "rts/wind_10.csv", 661_399.74, 30),
}
BOUND_SECONDS = MILP_SECONDS = 60
SIZES = (10, 100, 1000)
DAYS, HISTORY, KEPT, SHED_PRICE = range(40, 360, 16), 40, 10, 10_000  # 20 days, each with the errors of those before


def case(name: str) -> PowerSystem:
    fleet, scenarios = (FOLDER / "scenarios" / path for path in CASES[name][:2])
    return load_scenarios(load_case(fleet), scenarios)


def by_memetic(name: str) -> dict[str, object]:
    warnings.simplefilter("ignore", UserWarning)
    solve(reduce_scenarios(case(name), 1), evals=2)  # loads the kernels
    costs, seconds = [], []
    for seed in SEEDS:
        began = perf_counter()
        costs.append(solve(case(name), time=CASES[name][3], seed=seed).cost)
        seconds.append(perf_counter() - began)
    return {"costs": costs, "whole": max(seconds)}


def costs() -> None:
    rows = []
    for name, (*_, known, seconds) in CASES.items():
        run = apart("scenarios", "by_memetic", name=name)
        bound = lower_bound(case(name), BOUND_SECONDS)
        try:
            of_milp = above(solve(case(name), "milp", time=MILP_SECONDS).cost, known, 3)
        except SearchFailedError:
            of_milp = "no schedule"
        ours = [above(np.mean(run["costs"]), known, 3), above(max(run["costs"]), known, 3)]
        work = [f"{run['whole']:.0f}", f"{run['megabytes']:.0f}", f"{100 * bound.gap(max(run['costs'])):.3f}"]
        rows.append([name, money(known), seconds, *ours, *work, of_milp])
    ours = ["Search (s)", "Mean above it (%)", "Worst (%)", "With building and audit (s)", "Peak memory (MB)"]
    table(["Case", "Others' best", *ours, "Proven gap (%)", "milp above it (%)"], rows)


def wind() -> tuple[pd.DataFrame, pd.DataFrame]:
    """A year of day-ahead and of actual MW."""
    year = pd.read_csv(FOLDER / "grids" / "rts-gmlc" / "wind_hourly.csv")
    forecast, actual = (
        year.filter(like=end).rename(columns=lambda c: c.rpartition("_")[0]) for end in ("_forecast", "_actual")
    )
    return forecast, actual


def one_generation(n_scenarios: int) -> dict[str, float]:
    """The errors of the year's days, and then of stretches that start 8 and 16 hours later."""
    warnings.simplefilter("ignore", UserWarning)
    system = case("RTS-GMLC, 10 of wind")
    solve(reduce_scenarios(system, 1), evals=2)
    history = [pd.concat([each[first:][: 24 * 360] for first in (0, 8, 16)], ignore_index=True) for each in wind()]
    began = perf_counter()
    problem = StochasticUC(
        system.with_scenarios(scenarios_from_history(system, *(each[: 24 * n_scenarios] for each in history)))
    )
    built = perf_counter() - began
    result = solve(problem, Memetic(termination=("n_gen", 2)))
    assert result
    return {"built": built, "each": result.seconds / result.methods["calls"].sum(), "whole": perf_counter() - began}


def sizes() -> None:
    runs = {n: apart("scenarios", "one_generation", n_scenarios=n) for n in SIZES}
    rows = [
        [f"{n:,}", *(f"{run[key]:.1f}" for key in ("built", "each", "whole")), f"{run['megabytes']:,.0f}"]
        for n, run in runs.items()
    ]
    table(
        [
            "Scenarios",
            "Building (s)",
            "One search with its dispatches (s)",
            "A first plan, audited (s)",
            "Peak memory (MB)",
        ],
        rows,
    )


def plans_of(system: PowerSystem, history: list[pd.DataFrame], seed: int) -> dict[str, object]:
    shortfalls = (history[0] - history[1]).sum(axis=1)
    available = system.renewables.query("unit in @history[0].columns").groupby("period")["p_max"].sum().to_numpy()
    reserve = np.minimum(shortfalls.quantile(0.95), available)
    scenarios = reduce_scenarios(system.with_scenarios(scenarios_from_history(system, *history)), KEPT)
    return {
        "The forecast's": solve(system, time=2, seed=seed),
        "A reserve rule's": solve(system.with_reserve(reserve), time=2, seed=seed),
        "From scenarios": solve(scenarios, time=6, seed=seed),
    }


def outturns() -> None:
    system = load_case(FOLDER / "grids" / "rts-gmlc" / "day", network=False).with_reserve(0)
    lost = {"name": "Lost", "kind": "shed", "price": SHED_PRICE}
    system = system.replace(
        thermal=system.thermal.assign(fast_start=system.thermal["name"].str.contains("_CT_")), trades=[lost]
    )
    (forecast, actual), rows = wind(), []
    for day in DAYS:
        today, before = slice(24 * day, 24 * day + 24), slice(24 * (day - HISTORY), 24 * day)
        expected = system.with_scenarios(forecast[today].assign(scenario="forecast")).scenario("forecast")
        for name, plan in plans_of(expected, [forecast[before], actual[before]], day).items():
            outcome = replay(plan, actual[today], SHED_PRICE, keep_reserve=False)
            assert plan and outcome
            rows.append(
                {"day": day, "plan": name, "cost": outcome.cost, "shed": outcome.shed, "curtailed": outcome.curtailed}
            )
    found = pd.DataFrame(rows)
    found["is_best"] = found["cost"] <= found.groupby("day")["cost"].transform("min") + 1
    cells = [
        [
            name,
            *(
                f"{x:,.0f}"
                for x in (
                    own["cost"].mean(),
                    own["cost"].max(),
                    own["shed"].sum(),
                    own["curtailed"].sum(),
                    own["is_best"].sum(),
                )
            ),
        ]
        for name, own in found.groupby("plan", sort=False)
    ]
    table(
        ["Plan", "Mean cost of a day ($)", "Dearest day ($)", "Shed in all (MWh)", "Curtailed (MWh)", "Days cheapest"],
        cells,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)
    for part in (costs, sizes, outturns):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
