"""Build the suite's reference fronts anew, and store them in the package.

python benchmarks/reference_fronts.py [NAME ...]

The searches start from nothing. Every stored point has passed the audit. A new front moves the scale of its problem's
hypervolume a little, so rebuild one only if a run has beaten it.
"""

import sys

import numpy as np
import pandas as pd

from pymoo_power import Schedule, audit, front_bound, load_case, solve
from pymoo_power.algorithms import Memetic
from pymoo_power.algorithms.survival import best_of_front
from pymoo_power.cases import FRONTS
from pymoo_power.problems import SUITE, get_problem
from pymoo_power.system import hulls

BOTH, POINTS, SEEDS = ("cost", "emission"), 500, (1, 2)
SECONDS = 3  # for each end and seed. Whole fronts get multiples of it
HARD = {"basu40": 2, "dynamic5_emission": 3, "basu10_dynamic": 4, "kazarlis20": 2, "kazarlis100": 2, "three_buses": 2}


def schedules_of(name: str) -> list[Schedule]:
    """Solve each end, find a front from the ends with each seed, and search on from all of those."""
    system, seconds = load_case(name), SECONDS * HARD.get(name, 1)
    ends = [solve(system, objectives=each, time=seconds / 2, seed=seed).schedule for each in BOTH for seed in SEEDS]
    fronts = [solve(system, objectives=BOTH, time=seconds, seed=seed, start=ends) for seed in SEEDS]
    found = ends + [schedule for front in fronts for schedule in front.schedules]
    return found + solve(system, Memetic(POINTS), objectives=BOTH, time=3 * seconds, start=found).schedules


def rebuild(name: str) -> float:
    """Store the front, and return its proven gap."""
    system = load_case(name)
    feasible = [(each, report) for each in schedules_of(name) if (report := audit(system, each)).feasible]
    F = np.array([[report.cost, report.emission] for _, report in feasible])
    rows = hulls.distinct_front(F)
    rows = rows[best_of_front(F[rows], POINTS)]
    schedules = [feasible[row][0] for row in rows]
    proof = front_bound(get_problem(name), schedules, 5 * SECONDS * HARD.get(name, 1), gap=2e-4)
    pd.DataFrame(F[rows], columns=BOTH).to_csv(FRONTS / f"{name}.csv", index=False, float_format="%.10g")
    return np.ceil(1e6 * proof.gap(F[rows])) / 1e6


if __name__ == "__main__":
    for name in sys.argv[1:] or SUITE:
        gaps = pd.read_csv(FRONTS / "gaps.csv", index_col="case")
        gaps.loc[name, "gap"] = rebuild(name)
        gaps.to_csv(FRONTS / "gaps.csv", float_format="%.6f")
        print(name, f"{100 * gaps.at[name, 'gap']:.4f} %", flush=True)
