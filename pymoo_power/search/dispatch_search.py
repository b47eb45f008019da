"""Local search of outputs and discharges."""

from functools import partial

import numpy as np

from ..kernels.layout import Fleet, Supply
from ..kernels.search.dispatch_annealing import anneal_dispatch
from ..kernels.search.dispatch_state import ARRIVING, DISCHARGE, POWER, DispatchState
from ..problems import SchedulingProblem
from ..problems.packing import river_of
from .task import Task
from .terms import FollowedTerms

MOVES_PER_CELL = 2_000
MOST_VALVE_POINTS = 64  # of one unit
HOT, WARM, COLD, FROZEN = 0.3, 0.01, 0.003, 1e-8  # temperatures, as shares of what a wrong corner can cost
QUENCH = 0.2  # the share of the moves that go from cold to frozen
SPREAD_SHARE = 0.1  # without valve points, a wrong corner costs about this share of range times spread of rates
EASE_BY = 0.95  # the step down of the penalty on a user's constraint; none eases in the quench, so that all end kept
INSIDE = 1e-7  # by which such a constraint is kept, against rounding


class DispatchSearch:
    """Anneals the outputs and discharges of a feasible vector, and leaves its other genes alone.

    `size` is the number of moves in a task of effort 1 over the whole horizon.
    """

    def __init__(self, problem: SchedulingProblem, terms: FollowedTerms | None = None) -> None:
        self.terms = terms or FollowedTerms(problem)
        self.problem, self.river = problem, river_of(problem.system)
        each = [_corners(problem.fleet, unit) for unit in problem.fleet.units[: problem.fleet.n_thermal]]
        self.size = MOVES_PER_CELL * problem.system.n_periods * (len(problem.fleet.units) - 1)
        self.n_corners = np.array([len(corners) for corners in each])
        self.corners = np.array([np.pad(row, (0, self.n_corners.max() - len(row))) for row in each])

    def learn_from(self, x: np.ndarray) -> None:
        """Between generations, with a good member."""
        self.terms.probe_around(x)

    def improve(self, task: Task) -> np.ndarray:
        problem, fleet, river = self.problem, self.problem.fleet, self.river
        x, plan, work, feasible = problem.unfold(task.x)
        if not feasible:
            return x
        supply = self.terms.supply(self.terms.pricing(np.random.default_rng(task.seed)), x)
        state = self._state_of(x, work.power, work.reserve, task.seed)
        if state.rows is not None and len(state.rows.rows):
            state.rows.rows["value"] = self.terms.values(x, plan, work.power)[self.terms.on_output] + INSIDE
        moves = task.effort * self.size * plan.on[:, slice(*task.window)].sum() / plan.on.size
        anneal = partial(anneal_dispatch, fleet, supply, plan, river if len(river.plants) else None, state, task.window)
        scale = self._roughness(supply)
        if task.heat > 0:
            task.cool(
                partial(anneal, ease_by=EASE_BY),
                (1 - QUENCH) * moves,
                scale * WARM * (HOT / WARM) ** task.heat,
                scale * COLD,
            )
        task.cool(partial(anneal, ease_by=1.0), QUENCH * moves, scale * COLD, scale * FROZEN)

        outputs = x[problem.genes["output"]].reshape(-1, problem.n_outputs)
        np.copyto(outputs, state.values[POWER, :, : problem.n_outputs], where=plan.on[: problem.n_outputs].T > 0)
        if len(river.plants):
            x[problem.genes["discharge"]] = state.values[DISCHARGE, :, fleet.n_thermal + 1 :].ravel()
        return x

    def _state_of(self, x: np.ndarray, power: np.ndarray, reserve: np.ndarray, seed: int) -> DispatchState:
        plants, n_periods = self.river.plants, len(power)
        state = DispatchState.start(
            power, reserve, self.corners, self.n_corners, len(plants), seed, self.terms.rows(on_output=True)
        )
        if len(plants):
            discharge, arriving = (state.values[layer, :, -len(plants) :] for layer in (DISCHARGE, ARRIVING))
            discharge[:] = x[self.problem.genes["discharge"]].reshape(discharge.shape)
            arriving[:] = self.river.inflow.T
            np.clip(discharge, plants["discharge_min"], plants["discharge_max"], out=discharge)
            for h in np.flatnonzero((plants["downstream"] >= 0) & (plants["delay"] < n_periods)):
                delay = plants["delay"][h]
                arriving[delay:, plants["downstream"][h]] += discharge[: n_periods - delay, h]
        return state

    def _roughness(self, supply: Supply) -> float:
        """What a unit on the wrong side of a valve point or zone typically costs in one period."""
        fleet = self.problem.fleet
        units = fleet.units[: fleet.n_thermal]
        ripple = supply.fuel * np.abs(units["valve_amplitude"][units["valve_frequency"] != 0])
        rates = supply.segments[0, : units["last_segment"][-1]]
        spread = np.std([rates["rate_low"], rates["rate_high"]]) * np.mean(units["p_max"] - units["p_min"])
        return float(
            max(ripple.sum() / max(len(ripple), 1), SPREAD_SHARE * spread, 1e-12) * np.diff(fleet.clock).mean()
        )


def _corners(fleet: Fleet, unit: np.void) -> np.ndarray:
    """The outputs at which a unit's cost has a kink or its range an end."""
    low, high = unit["p_min"], unit["p_max"]
    zones = fleet.zones[unit["first_zone"] : unit["last_zone"]]
    corners = [np.array([low, high]), zones.ravel(), fleet.points[unit["first_point"] : unit["last_point"], 0]]
    if unit["valve_amplitude"] * unit["valve_frequency"] != 0:
        spacing = np.pi / abs(unit["valve_frequency"])
        corners.append(np.arange(low, high, spacing * np.ceil((high - low + 1e-9) / spacing / MOST_VALVE_POINTS)))
    every = np.unique(np.clip(np.concatenate(corners), low, high))
    in_zone = ((zones[:, :1] < every) & (every < zones[:, 1:])).any(axis=0)
    return every[~in_zone]
