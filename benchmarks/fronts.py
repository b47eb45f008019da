"""MNSGA-II/MPVDE beside stock NSGA-II on pymoo's ZDT problems."""

import numpy as np
from common import CORES, SEEDS, table
from joblib import Parallel, delayed
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_power.algorithms import by_name


def zdt_distance(name: str, algorithm: str, seed: int) -> float:
    problem = get_problem(name)
    return IGD(problem.pareto_front())(minimize(problem, by_name(algorithm), ("n_eval", 25_000), seed=seed).F)


def zdt() -> None:
    rows = []
    for name in ("zdt1", "zdt2", "zdt3"):
        runs = [[delayed(zdt_distance)(name, a, seed) for seed in range(SEEDS)] for a in ("mnsga2-mpvde", "nsga2")]
        ours, stock = (np.mean(Parallel(CORES)(each)) for each in runs)
        rows.append([name, f"{ours:.4f}", f"{stock:.4f}", f"{ours / stock:.2f}"])
    print("Mean IGD after 25,000 evaluations:\n")
    table(["Problem", "mnsga2-mpvde", "nsga2", "Ratio"], rows)


if __name__ == "__main__":
    zdt()
