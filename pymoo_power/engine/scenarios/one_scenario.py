"""One scenario's part in decoding: what it asks of a commitment, and its best dispatch of one."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...kernels.decode.commitment_repair import STRICT
from ...kernels.decode.targets import meet_targets
from ...kernels.layout import SLACK, Fleet, Plan
from ...kernels.supply_curves import SupplyCurves
from ...model.baseline import has_linear_hydro
from ...system import PowerSystem, Schedule
from ...system.diagnosis.grid import link_losses
from ..calibration import calibrate
from ..commitment import CommitmentEngine
from ..dispatch_lp.decoding import LPDecoder, constraint_offsets
from ..dispatch_lp.horizon_lp import Dispatched, HorizonLP, with_dispatch
from ..genes import IDLE_KINDS
from ..packing.transitions import OFF, fixed_states, transitions_of
from ..scored import Scored
from ..terms.goals import Goals

HYDRO_PASSES = 15  # of the linear programme, since each may move a curved plant's water only so far


class Outcome(NamedTuple):
    """What a commitment comes to in one scenario."""

    on: np.ndarray  # periods by units. It differs from the one given if the dispatch needed other units
    power: np.ndarray  # periods by the kernels' columns
    scored: Scored  # one row, in the genes of the scenario's own engine
    dispatched: Dispatched | None  # the linear programme's result for the given commitment, if that was needed
    sheds: bool  # whether it uses shedding or dear trades


class OneScenario:
    """A scenario's own engine, which takes a commitment as it is given for as long as that can be dispatched.

    Attributes:
        need: By period, the least that the thermal units must have within reach, with all else at its most.
        firm_need: Likewise, without shedding and dear trades.
        room: The most that their minimum outputs may add up to.
    """

    def __init__(self, system: PowerSystem, goals: Goals, out: np.ndarray, memory: int) -> None:
        """Units are kept off where they are `out`. It remembers as many outcomes as fit in `memory` bytes."""
        self.engine = engine = CommitmentEngine(system, goals, drop_surplus=False)
        self._firm_capacity = engine.firm_capacity
        engine.count_on(system.pools.p_max)
        if goals.terms:
            calibrate(engine)
        if np.any(out & ~system.by_period.out):
            engine.fleet = engine.fleet._replace(
                transitions=transitions_of(system, np.where(out, OFF, fixed_states(system)))
            )
        self._supply = engine.supply_for(engine.xl)
        self._decoder = None if engine.dispatch == "exact" else LPDecoder(engine)
        self._idle = (engine.xl + engine.xu) / 2
        for kind in engine.genes.keys() & IDLE_KINDS:
            self._idle[engine.genes[kind]] = 0.0
        self._further_passes = HYDRO_PASSES if has_curved_hydro(system) else int(has_least_rates(system))
        self._outcomes: dict[bytes, Outcome] = {}
        self._most_outcomes = max(memory // (4 * engine.xl.nbytes), 2)

        periods, self._loose = system.periods, self._loosest_plan()
        self.reserve = periods.reserve * ~periods.soft_reserve
        others = slice(engine.fleet.n_thermal, None)
        self.need = periods.demand + self.reserve - self._loose.high[others].sum(axis=0)
        self.firm_need = self.need + (system.pools.p_max - self._firm_capacity).sum(axis=1)
        self.room = (
            periods.demand + link_losses(system)[1] + _most_loss(engine.fleet) - self._loose.low[others].sum(axis=0)
        )

    def repaired(self, on: np.ndarray, need: np.ndarray, room: np.ndarray) -> np.ndarray:
        """Make a commitment legal, and meet these targets for the thermal units as far as can be."""
        fleet, plan = self.engine.fleet, Plan._make(rows.copy() for rows in self._loose)
        others = slice(fleet.n_thermal, None)
        plan.on[: fleet.n_thermal] = on.T
        curves = SupplyCurves.empty(len(plan.on), len(on), self._supply.levels.shape[-1])
        periods = curves.periods
        periods["need"], periods["room"] = need + plan.high[others].sum(axis=0), room + plan.low[others].sum(axis=0)
        periods["demand"], periods["reserve"], periods["penalty"] = periods["need"] - self.reserve, self.reserve, STRICT
        meet_targets(fleet, self._supply, plan, curves, True)
        return plan.on[: fleet.n_thermal].T > 0

    def outcome(self, on: np.ndarray, weight_genes: np.ndarray) -> Outcome:
        """Dispatch a legal commitment for these weights of the objectives. The result depends on nothing else."""
        key = np.packbits(on).tobytes() + weight_genes.tobytes()
        found = self._outcomes.pop(key, None) or self._dispatch(on, weight_genes)
        self._outcomes[key] = found
        for oldest in list(self._outcomes)[: -self._most_outcomes]:
            self._outcomes.pop(oldest, None)
        return found

    def schedule(self, outcome: Outcome) -> Schedule:
        return self.engine.schedule_as_repaired(outcome.scored.genes[0])

    def vector(self, on: np.ndarray, weight_genes: np.ndarray) -> np.ndarray:
        """The genes of this scenario's engine for a commitment, with the stores idle."""
        x = self._idle.copy()
        x[self.engine.genes["commitment"]] = on.ravel()
        x[len(x) - len(weight_genes) :] = weight_genes
        return x

    def _dispatch(self, on: np.ndarray, weight_genes: np.ndarray) -> Outcome:
        engine = self.engine
        scored, dispatched = engine.score_by_kernels(self.vector(on, weight_genes)[None]), None
        if self._decoder is not None:
            by_merit, (scored, dispatched) = scored, self._by_linear_programmes(on, scored.genes[0])
            if np.array_equal(self._commitment_in(by_merit), on) and engine.better(by_merit, scored)[0]:
                scored = by_merit  # the LP linearises quadratic costs, so the merit order can be cheaper
            if scored.G[0, 0] > 0 and engine.traits.model_only:
                scored = self._decoder(engine, scored.genes)  # which starts the units that can give what is lacking
        power = engine.decode_one(scored.genes.copy())[1].power
        sheds = np.any(power[:, engine.fleet.n_thermal : engine.n_outputs] > self._firm_capacity + SLACK)
        return Outcome(self._commitment_in(scored), power, scored, dispatched, bool(sheds))

    def _by_linear_programmes(self, on: np.ndarray, x: np.ndarray) -> tuple[Scored, Dispatched | None]:
        """Dispatch a commitment by the LP. Curved hydro plants and stores' least rates take further passes."""
        rng = np.random.default_rng(0)
        best, found = self._by_linear_programme(on, x, rng, holds_directions=False)
        for _ in range(self._further_passes):
            scored, dispatched = self._by_linear_programme(on, best.genes[0], rng, holds_directions=True)
            changes, before = (np.sum(self._commitment_in(each) != on) for each in (scored, best))
            if changes < before or (changes == before and self.engine.better(scored, best)[0]):
                best, found = scored, dispatched
        return best, found

    def _by_linear_programme(
        self, on: np.ndarray, x: np.ndarray, rng: np.random.Generator, holds_directions: bool
    ) -> tuple[Scored, Dispatched | None]:
        """Dispatch a commitment by one LP, starting from the water, losses and flows of the repaired vector `x`."""
        assert self._decoder is not None
        engine, model = self.engine, self._decoder.model
        plan, work, _ = engine.decode_one(x[None].copy())
        objective = engine.supply_for(x, with_multipliers=False)
        plan.on[: on.shape[1]] = on.T
        meet_targets(engine.fleet, objective, plan, SupplyCurves.empty(1, 1, 1), False)
        offsets = partial(constraint_offsets, engine, x, plan) if len(model.chosen) else None
        programme = HorizonLP(model, x, work.power, holds_directions)
        found = programme.dispatch(objective, plan, work, lambda: math.inf, rng, offsets)
        if found is not None:
            x = with_dispatch(engine, x, plan, found)
        return engine.score_by_kernels(x[None]), found

    def _commitment_in(self, scored: Scored) -> np.ndarray:
        return self.engine.commitment_in(scored.genes[0])

    def _loosest_plan(self) -> Plan:
        """A plan in which the hydro plants and the stores have their whole ranges."""
        system, plan = self.engine.system, self.engine.scratch()[0]
        of_plants = np.concatenate([system.fixed_head.p_max, system.cascade.p_max])
        stored = slice(self.engine.n_outputs, None)
        plan.low[stored] = np.vstack([np.zeros((len(of_plants), system.n_periods)), system.stores.p_min.T])
        plan.high[stored] = np.vstack([np.tile(of_plants, (system.n_periods, 1)).T, system.stores.p_max.T])
        plan.max_output_plus_reserve[stored] = plan.high[stored]
        return plan


def has_curved_hydro(system: PowerSystem) -> bool:
    return not has_linear_hydro(system) or any(len(curve) > 2 for curve in system.fixed_head.curves)


def has_least_rates(system: PowerSystem) -> bool:
    return bool(system.stores.least_charge.any() or system.stores.least_discharge.any())


def _most_loss(fleet: Fleet) -> float:
    """A limit on the transmission loss in any period."""
    if not len(fleet.losses):
        return 0.0
    size = np.maximum(fleet.units["p_max"], -fleet.units["p_min"])
    return float((size @ np.abs(fleet.losses[:-1]) + np.abs(fleet.losses[-1])) @ size + abs(fleet.loss_const))
