"""Local search of outputs and discharges."""

import threading
from dataclasses import replace
from functools import partial

import numpy as np

from ...engine.dispatch_lp.horizon_lp import HorizonLP, with_dispatch
from ...engine.dispatch_lp.horizon_model import HorizonModel
from ...engine.repair.targets import link_flows
from ...engine.traits import Traits
from ...kernels.layout import Fleet, ObjectiveCurves, Plan
from ...kernels.search.dispatch_annealing import anneal_dispatch
from ...kernels.search.dispatch_state import ARRIVING, DISCHARGE, POWER, DispatchState
from ...kernels.search.rows import Rows
from ..line_rows import LineRows
from ..shared import Shared
from ..task import Task
from .base import Method

MOVES_PER_CELL = 2_000
MOST_VALVE_POINTS, MOST_OF_A_FUEL = 64, 512  # of one unit, and of one of its fuels
HOT, WARM, COLD, FROZEN = 0.3, 0.01, 0.003, 1e-8  # temperatures, as shares of what a wrong corner can cost
QUENCH = 0.2  # the share of the moves that go from cold to frozen
SPREAD_SHARE = 0.1  # without valve points, a wrong corner costs about this share of range times spread of rates
EASE_BY = 0.95  # the step down of the penalty on a user's constraint; none eases in the quench, so that all end kept
REPLANNING_HEAT = 0.7  # a hotter task first plans stores, spill and end volumes anew, which no move changes
INSIDE = 1e-7  # by which such a constraint is kept, against rounding
_SOLVING = threading.Lock()


class DispatchAnnealing(Method):
    """Anneals the outputs and discharges of a feasible vector.

    Hot tasks, and all tasks of a linear case, first plan stores, spill and links anew with the dispatch LP.
    """

    name = "dispatch-annealing"

    @staticmethod
    def supports(traits: Traits) -> bool:
        return not traits.commits

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        engine, fleet = self.engine, self.engine.fleet
        self.terms, self.river = shared.terms, engine.stored.river
        self.size = MOVES_PER_CELL * engine.system.n_periods * (fleet.n_thermal + len(self.river.plants))
        each = [_corners(fleet, unit) for unit in fleet.units[: fleet.n_thermal]]
        self.n_corners = np.array([len(corners) for corners in each], dtype=np.int64)
        self.corners = np.zeros((len(each), self.n_corners.max(initial=0)))
        for row, corners in zip(self.corners, each, strict=True):
            row[: len(corners)] = corners
        self.network = None if shared.dispatch_lp is None else shared.dispatch_lp.network
        self._optimum: np.ndarray | None = None

    def run(self, task: Task) -> np.ndarray:
        horizon = self.shared.dispatch_lp
        if horizon is not None and self.traits.linear:
            return self._solved(task, horizon)
        if horizon is not None and task.heat > REPLANNING_HEAT:
            task.x, task.window = self._replanned(task, horizon), (0, self.traits.n_periods)
        return self.anneal(task)

    def anneal(self, task: Task) -> np.ndarray:
        """Anneal under the vector's own commitment, stores and spill."""
        engine, fleet, river = self.engine, self.engine.fleet, self.river
        x, plan, work, feasible = engine.decode_to_arrays(task.x)
        if not feasible:
            return x
        supply = self.terms.supply(self.terms.pricing(np.random.default_rng(task.seed)), x)
        state = self._state_of(x, work.power, work.reserve, task.seed)
        if state.rows is not None and len(state.rows.rows):
            state.rows.rows["value"] = engine.constraint_values(x, plan, work.power)[self.terms.on_output] + INSIDE
        lines = None
        if self.network is not None and state.rows is not None:
            lines = LineRows(
                self.network, work.power, link_flows(engine.system, x, engine.genes), np.random.default_rng(task.seed)
            )
            state = state._replace(rows=self._with_lines(state.rows, lines, plan, supply))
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

        outputs = x[engine.genes["output"]].reshape(-1, engine.n_outputs)
        np.copyto(outputs, state.values[POWER, :, : engine.n_outputs], where=plan.on[: engine.n_outputs].T > 0)
        if lines is not None and "link" in engine.genes:
            x[engine.genes["link"]] = lines.link_flow_at(state.values[POWER]).ravel()
        if len(river.plants):
            columns = slice(fleet.n_outputs, fleet.n_outputs + len(river.plants))
            x[engine.genes["discharge"]] = state.values[DISCHARGE, :, columns].ravel()
        return x

    def _with_lines(self, own: Rows, lines: LineRows, plan: Plan, supply: ObjectiveCurves) -> Rows:
        further, movable = lines.rows(), (plan.high > plan.low).T
        movable[:, self.engine.n_outputs :][:, : len(self.river.plants)] = True
        rates = supply.segments[0, : self.engine.fleet.units["last_segment"][self.engine.fleet.n_thermal - 1]]
        typical = np.abs(rates["rate_high"]).mean() * self.engine.system.periods.hours.mean() + 1e-9
        rows = self.terms.rows_with(further, movable, typical)
        rows.rows["value"] = np.append(own.rows["value"], further.value - INSIDE)
        return rows

    def _solved(self, task: Task, horizon: HorizonModel) -> np.ndarray:
        """Solve a case that is just the linear programme. With one objective, that is done once for all tasks."""
        if len(self.engine.goals.names) > 1:
            return self._replanned(task, horizon)
        with _SOLVING:
            if self._optimum is None:
                start = np.clip(np.zeros(len(task.x)), self.engine.xl, self.engine.xu)
                found = self._replanned(replace(task, x=start, seed=0), horizon)
                self._optimum = found if task.clock.left > 0 else None
                return found
            return self._optimum.copy()

    def _replanned(self, task: Task, horizon: HorizonModel) -> np.ndarray:
        """The best schedule on the supply curves, from the horizon LP."""
        engine, terms, rng = self.engine, self.terms, np.random.default_rng(task.seed)
        x, plan, work, _ = engine.decode_to_arrays(task.x)
        offsets = partial(terms.offsets, x, plan) if len(terms.on_output) else None
        supply = terms.supply(terms.pricing(rng), x)
        found = HorizonLP(horizon, x, work.power).dispatch(supply, plan, work, lambda: task.clock.left, rng, offsets)
        if found is None:
            return x
        return with_dispatch(engine, x, plan, found)

    def _state_of(self, x: np.ndarray, power: np.ndarray, reserve: np.ndarray, seed: int) -> DispatchState:
        plants, n_periods = self.river.plants, len(power)
        state = DispatchState.start(
            power, reserve, self.corners, self.n_corners, len(plants), seed, self.terms.rows(on_output=True)
        )
        if len(plants):
            columns = slice(self.engine.n_outputs, self.engine.n_outputs + len(plants))
            discharge, arriving = state.values[DISCHARGE, :, columns], state.values[ARRIVING, :, columns]
            discharge[:], spill = self.engine.stored.water_of(x, self.engine.genes)
            arriving[:] = self.river.inflow.T - spill
            for h in np.flatnonzero((plants["downstream"] >= 0) & (plants["delay"] < n_periods)):
                delay = plants["delay"][h]
                arriving[delay:, plants["downstream"][h]] += (discharge + spill)[: n_periods - delay, h]
        return state

    def _roughness(self, supply: ObjectiveCurves) -> float:
        """What a unit on the wrong side of a valve point or zone typically costs in one period."""
        fleet = self.engine.fleet
        if not fleet.n_thermal:
            return 1e-12  # the prices of trades are straight, so only a move downhill can help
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
    for fuel in () if fleet.fuels is None else fleet.fuels[unit["first_fuel"] : unit["last_fuel"]]:
        width = fuel["p_to"] - fuel["p_from"]
        spacing = np.pi / abs(fuel["valve_frequency"]) if fuel["valve_amplitude"] * fuel["valve_frequency"] else width
        corners.append(np.arange(fuel["p_from"], fuel["p_to"], spacing * np.ceil(width / spacing / MOST_OF_A_FUEL)))
    every = np.unique(np.clip(np.concatenate(corners), low, high))
    in_zone = ((zones[:, :1] < every) & (every < zones[:, 1:])).any(axis=0)
    return every[~in_zone]
