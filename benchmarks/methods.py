"""Switch each of Memetic's search methods off in turn, on cases that none was tuned on."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from common import above, table
from fleets import fleet

from pymoo_power import PowerSystem, load_case
from pymoo_power.algorithms import Memetic
from pymoo_power.problems import DemandResponseUC, SchedulingProblem, UnitCommitment
from pymoo_power.study.single.search import search

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

SEEDS = 5
BATTERY = {"name": "Battery", "p_max": 200, "energy_max": 800, "level_initial": 400, "efficiency_charge": 0.9}


def drawn_fleet(copies: int, days: int, ramp: float | None = None) -> PowerSystem:
    """Copies of kazarlis10 with costs and demand drawn anew. `ramp` is a share of each unit's size an hour."""
    system, rng = load_case("kazarlis10").replicate(copies), np.random.default_rng(2026)
    thermal = system.thermal
    for column in ("cost_const", "cost_linear", "cost_quad"):
        thermal[column] *= rng.uniform(0.9, 1.1, len(thermal))
    if ramp is not None:
        thermal["ramp_up"] = thermal["ramp_down"] = ramp * thermal["p_max"]
    demand = np.resize(system.periods.demand, 24 * days) * rng.normal(0.9, 0.01, 24 * days)
    return PowerSystem(thermal, {"demand": demand, "reserve": 0.1 * demand})


def cases() -> Iterator[tuple[str, SchedulingProblem, float]]:
    """Each case's name, its problem and its seconds."""
    from random_networks import random_network

    for day in ("04-03", "12-23"):
        yield f"rts_gmlc/2020-{day}", UnitCommitment(fleet(f"rts_gmlc/2020-{day}")), 6
    yield "100 unlike units, 48 h", UnitCommitment(drawn_fleet(10, 2)), 3
    yield "40 ramped units, quadratic costs", UnitCommitment(drawn_fleet(4, 1, ramp=0.3)), 2
    yield "20 units, stores, sun and wind, 48 h", UnitCommitment(load_case(random_network(2026, 20, 48))), 4
    yield "kazarlis20, with the response optimised", DemandResponseUC(load_case("kazarlis20"), "cost", optimise=True), 2
    yield "20 units and a battery, 30 days", UnitCommitment(drawn_fleet(2, 30).replace(storage=[BATTERY])), 6


def rows(name: str, problem: SchedulingProblem, seconds: float) -> Iterator[list[str]]:
    def runs(without: list[str]) -> list:
        found = [search(problem, Memetic(without=without), seed + 1, ("time", seconds)) for seed in range(SEEDS)]
        assert all(run.report.feasible for run in found)
        return found

    search(problem, Memetic(), 0, ("n_gen", 2))  # loads the kernels
    usual = runs([])
    costs, counts = np.array([run.cost for run in usual]), pd.concat(run.methods for run in usual)
    counts = counts.groupby("method", sort=False).sum()
    yield [f"{name}; {seconds} s", "none", "", "", "", above(costs.max(), costs.mean(), 3)]
    for method in ["splitting"] if problem.repair_engine.traits.is_long else counts.index:
        if not _has_a_stand_in(problem, method):
            continue
        others = np.array([run.cost for run in runs([method])])
        work = ["", ""]
        if method in counts.index:
            work = [f"{100 * counts.at[method, key] / counts[key].sum():.0f}" for key in ("seconds", "improvements")]
        yield ["", method, *work, above(others.mean(), costs.mean(), 3), above(others.max(), costs.mean(), 3)]


def _has_a_stand_in(problem: SchedulingProblem, method: str) -> bool:
    """Whether any other method would take tasks without this one."""
    return method != "annealing" or problem.repair_engine.traits.ramps or problem.repair_engine.traits.stores


if __name__ == "__main__":
    heads = ["Its share of the time (%)", "Of the improvements (%)", "Mean cost without it (%)", "Worst seed (%)"]
    table(["Case", "Switched off", *heads], [row for case in cases() for row in rows(*case)])
