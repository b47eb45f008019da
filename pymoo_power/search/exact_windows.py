"""Rework a commitment window by window with HiGHS, where the supply curves miss too much of what ties periods."""

import math

import numpy as np

from ..model.baseline import has_linear_hydro
from ..model.neighbourhood import Neighbourhoods, Point
from ..problems import UnitCommitment
from ..system.terms.batch import TOTALS
from .commitment_run import CommitmentRun

MOST_CELLS = 40_000  # units times periods, beyond which the model takes too long to build
WINDOW_CELLS = (1_000, 2_000)  # the range of a window's units times periods
SHORTEST_WINDOW, LONGEST_WINDOW = 12, 96  # periods
MOST_WINDOWS = 12  # in one task


def neighbourhoods_for(problem: UnitCommitment) -> Neighbourhoods | None:
    """Only where the supply curves miss something, such as stores, and the model has the problem as it truly is."""
    system, objectives = problem.system, problem.objectives
    cells = problem.fleet.n_thermal * system.n_periods
    ties_more = system.stores.names or system.hydro_names or system.limits_on_sums or system.has_network_limits
    wanted = ties_more or (problem.coupled and (cells <= WINDOW_CELLS[0] or not problem.fleet.ramps))
    modelled = problem.kind == "unit_commitment" and problem.convex and has_linear_hydro(system)
    modelled &= len(objectives) == 1 and objectives[0] in TOTALS and not problem.goals.own_terms
    return Neighbourhoods(system, objectives[0]) if wanted and modelled and cells <= MOST_CELLS else None


def rework_windows(neighbourhoods: Neighbourhoods, run: CommitmentRun) -> None:
    """Windows of one length, which overlap, in a random order."""
    (n_units, n_periods), rng, clock = run.on.shape, run.rng, run.task.clock
    present = _point_of(run)
    length = int(np.clip(rng.uniform(*WINDOW_CELLS) / n_units, SHORTEST_WINDOW, rng.uniform(0.3, 1) * LONGEST_WINDOW))
    step = math.ceil(0.75 * length)
    firsts = np.unique(np.clip(np.arange(-rng.integers(step), n_periods, step), 0, max(n_periods - length, 0)))
    for first in rng.permutation(firsts)[:MOST_WINDOWS]:
        window = range(first, min(first + length, n_periods))
        present = neighbourhoods.best_near(present, window, rng, lambda: clock.left)
        run.task.moves += 1
    run.commit(present.on.T, present.power)


def start_from_relaxation(neighbourhoods: Neighbourhoods, run: CommitmentRun) -> None:
    found = neighbourhoods.best_rounding(_point_of(run), lambda: run.task.clock.left)
    run.task.moves += 1
    run.commit(found.on.T, found.power)


def _point_of(run: CommitmentRun) -> Point:
    held = np.empty(0, dtype=int) if run.lp is None else run.lp.shared.limits_near(run.x, run.work.power)
    return Point(run.on.T.astype(float), run.work.power, held)
