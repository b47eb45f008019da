"""A re-plan after a trip on RTS-GMLC's day, beside HiGHS. `REFERENCES` is the folder that has grids/rts-gmlc."""

import os
from pathlib import Path

import numpy as np
from common import above, money, table

from pymoo_power import load_case, replan, solve

SEEDS, SECONDS, MILP_SECONDS = (1, 2, 3), 5, 60
TRIPS = [("121_NUCLEAR_1", "14:00", 50), ("123_STEAM_3", "14:00", 0), ("223_STEAM_3", "06:00", 50)]


def main() -> None:
    plan = solve(load_case(Path(os.environ["REFERENCES"], "grids", "rts-gmlc", "day")), evals=1000)
    rows = []
    for unit, at, price in TRIPS:
        news = {"at": at, "trips": unit, "change_price": price}
        exact = replan(plan, **news, algorithm="milp", time=MILP_SECONDS)
        costs = [replan(plan, **news, time=SECONDS, seed=seed).cost for seed in SEEDS]
        ours = [above(cost, exact.cost, 3) for cost in (np.mean(costs), max(costs))]
        rows.append([unit, at, price, money(exact.cost), f"{exact.seconds:.1f}", *ours])
    table(["Trip", "At", "Price of a change", "`milp`", "Its seconds", "Memetic, mean (%)", "Worst (%)"], rows)


if __name__ == "__main__":
    main()
