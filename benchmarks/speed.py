"""Whole runs and evaluations beside NumPy and stock pymoo, growth with size, and start-up."""

import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from common import apart, study, table
from numpy_models import PlainCommitment, repair_and_price
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

from pymoo_power import PowerSystem, load_case
from pymoo_power.problems import SchedulingProblem, problem_for

SEEDS = 3


def microseconds(work: Callable[[np.ndarray], object], X: np.ndarray) -> float:
    """For each row: the median of five repeats."""
    timer = timeit.Timer(partial(work, X))
    number = timer.autorange()[0]
    return 1e6 * float(np.median(timer.repeat(5, number))) / number / len(X)


def vectors(problem: SchedulingProblem, n: int) -> np.ndarray:
    return np.random.default_rng(1).uniform(problem.xl, problem.xu, (n, problem.n_var))


def beside_baselines() -> None:
    plain = PlainCommitment(load_case("kazarlis10"))
    stock = [minimize(plain, GA(), ("n_eval", 120_000), seed=seed) for seed in range(1, SEEDS + 1)]
    ours = study("kazarlis10", "mhpso", SEEDS, evals=120_000).summary["seconds"].item()
    baseline = f"stock GA on a NumPy model (feasible in {sum(run.X is not None for run in stock)} of {SEEDS})"
    pairs = [("MHPSO on kazarlis10, 120,000 evaluations (s)", ours, baseline, np.mean([r.exec_time for r in stock]))]
    bees, de = study("sinha40", ["baats", "de"], SEEDS, evals=100_000).summary["seconds"]
    pairs.append(("BA/ATS on sinha40, 100,000 evaluations (s)", bees, "stock DE on our problem", de))
    problem = problem_for(load_case("sinha40"))
    for n in (100, 1000, 10_000):
        X, numpy = vectors(problem, n), partial(repair_and_price, problem.system)
        np.testing.assert_allclose(problem.evaluate(X)[0][:, 0], numpy(X))
        label = f"Repair and price sinha40, {n:,} at a time (µs each)"
        pairs.append((label, microseconds(problem.decode, X), "the same in NumPy", microseconds(numpy, X)))
    rows = [[work, f"{ours:.2f}", name, f"{theirs:.2f}", f"{theirs / ours:.1f}"] for work, ours, name, theirs in pairs]
    table(["Work", "Ours", "Baseline", "Its figure", "Times as fast"], rows)


def long_river(copies: int, days: int) -> PowerSystem:
    """Several of cascade4's rivers side by side, over several of its days."""
    system, periods = load_case("cascade4"), np.arange(24 * days) + 1
    plants, inflow, thermal = system.reservoirs, system.inflow.drop(columns="period"), system.thermal
    plants["volume_final"] = plants["volume_initial"]
    rivers = [plants.assign(name=plants["name"] + f"_{k}") for k in range(copies)]
    for k, river in enumerate(rivers):
        river["downstream"] = [f"{name}_{k}" if name in set(plants["name"]) else None for name in river["downstream"]]
    inflows = pd.concat([inflow.add_suffix(f"_{k}") for k in range(copies)], axis=1).iloc[(periods - 1) % 24]
    thermal[["p_min", "p_max"]] *= copies
    demand = copies * np.tile(system.periods.demand, days)
    return PowerSystem(thermal, demand, reservoirs=pd.concat(rivers), inflow=inflows.assign(period=periods))


def evaluation(copies: int, days: int | None) -> dict:
    problem = problem_for(long_river(copies, days) if days else load_case("kazarlis10").replicate(copies))
    X = vectors(problem, 100)
    assert not problem.evaluate(X)[1].any()
    return {"microseconds": microseconds(problem.evaluate, X)}


def growth() -> None:
    rows = []
    for copies, days in ((1, None), (10, None), (100, None), (1, 1), (3, 3), (10, 1), (10, 7)):
        run, n, hours = (
            apart("speed", "evaluation", copies=copies, days=days),
            copies * (4 if days else 10),
            24 * (days or 1),
        )
        label = f"{n:,} {'reservoirs' if days else 'units to commit'}, {hours} h"
        figures = f"{run['microseconds']:,.1f}", f"{1e3 * run['microseconds'] / n / hours:.0f}"
        rows.append([label, *figures, f"{run['megabytes']:.0f}"])
    table(["System", "Evaluation (µs)", "Per plant and period (ns)", "Peak memory (MB)"], rows)


if __name__ == "__main__":
    beside_baselines()
    growth()
