"""The best dispatch of a fixed commitment, as a linear programme over the horizon, and the prices that it implies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...kernels.layout import SLACK, Fleet, ObjectiveCurves, Plan, Workspace
from ...model.commitment import switches_in
from ...model.lazy import LazyLP, Solved
from ...model.linear import NONE
from ...system import physics
from ..base import Engine
from .horizon_model import HorizonModel
from .linear_hydro import LinearHydro

PASSES = 8  # for losses, zones, hydro plants and stores
SHORTFALL_PRICE = 10.0  # of a MW that is missing in one period: this times the dearest rate, over the whole horizon
OVERLOAD_PRICE = 0.25  # of a MW above a hard limit, as a share of that price
REACH_BONUS = 1e-6  # a share of the dearest rate that keeps `reach` high, so that few rows must hold it above output
WEAR = 1e-6  # likewise on charging and discharging, so that no store does both for nothing


class Dispatched(NamedTuple):
    """A solution of the dispatch LP: its outputs, what it could not meet, and its prices."""

    power: np.ndarray  # periods by columns
    short: np.ndarray  # MW of generation, of reserve or under a rule that only the model has, that each period lacks
    unmet: np.ndarray  # periods by those rules: their part of it
    excess: np.ndarray  # MW of generation that each period has too much
    coupling_price: np.ndarray  # periods by columns: what a further MWh there costs through the rows that tie periods
    broken: np.ndarray  # by how much each of the user's rows is missed
    duals: np.ndarray  # of those rows
    stored: dict[str, np.ndarray]  # the genes of water, stores, links and the reserve's shortfall, by kind
    congestion_price: np.ndarray  # periods by columns: what a further MWh there costs through the network
    overload: float  # MW by which the network's hard rules are missed


class HorizonLP:
    """One task's copy of the dispatch LP. Each commitment is dispatched from the basis of the one before."""

    def __init__(self, shared: HorizonModel, x: np.ndarray, power: np.ndarray, holds_directions: bool = True) -> None:
        """Set up the LP, with hydro plants linearised around the repaired vector `x`, whose outputs are `power`.

        With `holds_directions`, stores that have least rates keep their directions. Otherwise those rates are left out.
        """
        self._holds_directions = holds_directions
        self.shared, self._x, self._hydro, rows = shared, x, None, shared.rows
        engine, hydro = shared.engine, shared.dispatch.hydro
        self._plants = slice(engine.n_outputs, engine.n_outputs + hydro.power.shape[1])
        if hydro.power.size:
            self._hydro = LinearHydro(
                engine.stored, *engine.stored.water_of(x, engine.genes), power[:, self._plants].copy()
            )
            of_reservoirs = shared.hydro_rows[:, len(engine.system.fixed_head.names) :]
            places = np.append(shared.hydro_rows, of_reservoirs), np.append(hydro.discharge, hydro.volume)
            slopes = sparse.csr_array(
                (np.append(self._hydro.by_discharge, self._hydro.by_volume), places), rows.matrix.shape
            )
            rows = rows._replace(matrix=rows.matrix + slopes)
        self._lp = LazyLP(
            rows, shared.substitution, shared.needed, shared.dispatch.model.lazy, shared.limits_near(x, power)
        )

    def dispatch(
        self,
        supply: ObjectiveCurves,
        plan: Plan,
        work: Workspace,
        seconds: Callable[[], float],
        rng: np.random.Generator,
        offsets: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> Dispatched | None:
        """Dispatch the plan's commitment, whose envelopes must be set. Returns None if no pass was solved in time.

        Valve ripple is left out. Whatever else is not linear takes several passes:

        - Each pass counts the losses of the one before, and at first those of `work.power`.
        - An output that fell inside a zone is held to one side of it, more often the nearer.
        - The user's constraints are corrected by `offsets`, which gives what their models lack at a dispatch.
        - A store that has charged while it discharged is held to one of the two.
        - Curved hydro plants are held to their first pass's water.
        """
        fleet, power, found = self.shared.fleet, work.power, None
        plan = plan._replace(low=plan.low.copy(), high=plan.high.copy())
        cost, lacking = self._costs(supply), offsets(power) if offsets else 0.0
        limits, demand = self._stored_limits(plan, rng), self.shared.engine.load_of(self._x[None])[0][0]
        for attempt in range(PASSES):
            if seconds() <= 0:
                break
            losses = losses_at(fleet, power)
            lower, upper = self._bounds(limits, plan, demand, losses)
            lower[self.shared.offset] = upper[self.shared.offset] = lacking
            solution = self._lp.solve(cost, lower, upper, seconds)
            if solution is None:
                break
            found = self._read(plan, solution)
            power = found.power
            settled = np.allclose(losses_at(fleet, power), losses, rtol=0, atol=SLACK / 2)
            settled &= not self._hold_stores(limits, solution.x, everywhere=attempt > 0)
            settled &= not self._hold_water(limits, found)
            if offsets:
                before, lacking = lacking, offsets(power)
                settled &= np.allclose(lacking, before, rtol=1e-9, atol=SLACK / 2)
            if not _leave_zones(fleet, plan, power, rng) and settled:
                break
        return found

    def _costs(self, supply: ObjectiveCurves) -> np.ndarray:
        shared, thermal, hours = self.shared, self.shared.dispatch.thermal, self.shared.dispatch.hours
        segments = supply.segments[:, shared.segment]
        rate = segments["rate_low"] + (segments["rate_high"] - segments["rate_low"]) * shared.middle
        dearest = np.abs(supply.levels).max() + 1e-6
        cost = np.zeros(len(shared.dispatch.model.cost))
        cost[shared.filled] = rate * hours
        cost[thermal.reach[thermal.reach != thermal.power]] = -REACH_BONUS * dearest
        storage = shared.dispatch.storage
        cost[storage.charge] = cost[storage.discharge] = WEAR * dearest
        shared.dispatch.add_costs(cost, supply.fuel)
        shortfall = SHORTFALL_PRICE * max(dearest, supply.fuel * shared.dearest_feature) * hours.sum()
        for slack in (shared.short, shared.excess, shared.no_reserve, shared.island_slack, shared.unmet):
            cost[slack[slack != NONE]] = shortfall
        cost[shared.hard_overload] = OVERLOAD_PRICE * shortfall
        # It is cheaper to break a row of the user's than to shed load for it.
        cost[shared.broken[shared.chosen]] = 0.5 * shortfall / np.where(shared.per_megawatt > 0, shared.per_megawatt, 1)
        return cost

    def _stored_limits(self, plan: Plan, rng: np.random.Generator) -> np.ndarray:
        """All columns' lower and upper bounds. The plan's hydro plants and stores get their whole ranges."""
        engine, dispatch, hydro = self.shared.engine, self.shared.dispatch, self._hydro
        limits, free = np.array([dispatch.model.lower, dispatch.model.upper]), slice(engine.n_outputs, None)
        plan.low[free], plan.high[free] = limits[:, self.shared.power[:, free].T]
        if hydro is not None:
            limits[:, dispatch.hydro.discharge] = hydro.trusted(rng)
            limits[:, self.shared.hydro_offset] = hydro.offsets(hydro.discharge, hydro.volume, hydro.power)
        if self._holds_directions and dispatch.storage.has_least_rates.any():
            self._hold_directions(limits)
        if "spill" in engine.genes:
            spill, most = dispatch.hydro.spill, engine.stored.water_of(engine.xu, engine.genes)[1]
            limits[1, spill[spill != NONE]] = most[:, -spill.shape[1] :][spill != NONE]
        return limits

    def _hold_directions(self, limits: np.ndarray) -> None:
        """Keep each store with least rates charging, discharging or idle, as it is in the starting vector."""
        engine, storage = self.shared.engine, self.shared.dispatch.storage
        stores, scheduled = engine.system.stores, engine.scheduled(self._x[None].copy())
        net = scheduled.power[0, :, -len(stores.names) :]
        discharge = physics.gross_discharge(engine.system, net, scheduled.level[0])
        for columns, rate, least in (
            (storage.discharge, discharge, stores.least_discharge),
            (storage.charge, discharge - net, stores.least_charge),
        ):
            limits[0, columns] = np.where(rate > SLACK, least, 0.0)
            limits[1, columns[storage.has_least_rates & (rate <= SLACK)]] = 0.0

    def _hold_stores(self, limits: np.ndarray, x: np.ndarray, everywhere: bool) -> bool:
        """Keep a store to the direction of its net output where it went both ways, and say whether one did."""
        storage = self.shared.dispatch.storage
        charge, discharge = x[storage.charge], x[storage.discharge]
        both = storage.could_waste & (np.minimum(charge, discharge) > SLACK / 10)
        held = storage.could_waste & both.any(axis=0) if everywhere else both
        limits[1, np.where(charge > discharge, storage.discharge, storage.charge)[held]] = 0.0
        return bool(both.any())

    def _hold_water(self, limits: np.ndarray, found: Dispatched) -> bool:
        """Fix the water and its true outputs if those differ from the LP's, and return whether they did."""
        shared, engine, hydro = self.shared, self.shared.engine, self.shared.dispatch.hydro
        if self._hydro is None:
            return False
        x = with_stored(engine, self._x, found)
        power = engine.stored.river_outputs(x[None], engine.genes)[0][0]
        if np.allclose(power, found.power[:, self._plants], rtol=0, atol=SLACK / 4):
            return False
        discharge, spill = engine.stored.water_of(x, engine.genes)
        spills = hydro.spill != NONE
        limits[:, hydro.discharge] = discharge
        limits[:, hydro.spill[spills]] = spill[:, len(engine.system.fixed_head.names) :][spills]
        limits[:, shared.hydro_offset] = self._hydro.offsets(discharge, engine.stored.volumes(discharge, spill), power)
        return True

    def _bounds(
        self, limits: np.ndarray, plan: Plan, demand: np.ndarray, losses: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Bounds for all columns that fix the commitment and the load, and keep the segments within the envelopes."""
        shared, dispatch, n = self.shared, self.shared.dispatch, self.shared.fleet.n_thermal
        lower, upper = limits.copy()
        thermal, on = dispatch.thermal, plan.on[:n].T
        change = switches_in(on, shared.commitment.was_on)
        lower[thermal.reach], upper[thermal.reach] = plan.low[:n].T, plan.max_output_plus_reserve[:n].T
        for columns, values in (
            (thermal.on, on),
            (thermal.start, change > 0),
            (thermal.stop, change < 0),
            (shared.power, 0.0),  # the substitution puts the segments in its place
            (dispatch.balance.demand, demand[:, None]),
            (shared.loss, losses[:, None]),
        ):
            lower[columns] = upper[columns] = values
        upper[shared.switched.columns] *= upper[shared.switched.on]
        for bounds, envelope in ((lower, plan.low), (upper, plan.high)):
            bounds[shared.filled] = np.clip(envelope[shared.column].T - shared.left, 0, shared.width)
        return lower, upper

    def _read(self, plan: Plan, solution: Solved) -> Dispatched:
        shared, x, duals = self.shared, solution.x, solution.duals
        power = np.clip(x[shared.power], plan.low.T, plan.high.T)
        no_reserve = np.where(shared.no_reserve == NONE, 0.0, x[shared.no_reserve])
        by_network = solution.by_lazy_rows + duals[shared.of_network] @ shared.rows.matrix[shared.of_network]
        duals[shared.of_one_period] = duals[shared.of_network] = 0.0
        price = -(duals @ shared.rows.matrix)[shared.power] / shared.dispatch.hours
        price[:, shared.fleet.n_thermal :] = 0.0
        unmet = np.where(shared.unmet == NONE, 0.0, x[shared.unmet])
        short = (x[shared.short] + no_reserve)[:, 0] + unmet.sum(axis=1)
        of_rows = -duals[len(duals) - len(shared.chosen) :]
        hydro, storage = shared.dispatch.hydro, shared.dispatch.storage
        stored = {"discharge": x[hydro.discharge], "storage": power[:, self._plants.stop :]}
        stored["spill"] = np.pad(hydro.spilled(x), ((0, 0), (hydro.power.shape[1] - hydro.spill.shape[1], 0)))
        stored["level"] = x[storage.start[shared.engine.stored.free_starts]]
        stored["shortfall"] = np.where(
            shared.dispatch.balance.shortfall == NONE, 0.0, x[shared.dispatch.balance.shortfall]
        )
        if shared.network is not None:
            stored["link"] = x[shared.network.link_flow]
        return Dispatched(
            power=power,
            short=short,
            unmet=unmet,
            excess=x[shared.excess][:, 0],
            coupling_price=price,
            broken=x[shared.broken[shared.chosen]],
            duals=of_rows,
            stored=stored,
            congestion_price=-by_network[shared.power] / shared.dispatch.hours,
            overload=x[shared.hard_overload].sum() + x[shared.island_slack].sum(),
        )


def with_dispatch(engine: Engine, x: np.ndarray, plan: Plan, found: Dispatched) -> np.ndarray:
    """A copy of the vector with the plan's commitment and all of this dispatch."""
    return with_stored(engine, engine.with_outputs(x, plan, found.power), found)


def with_stored(engine: Engine, x: np.ndarray, found: Dispatched) -> np.ndarray:
    """The vector with this dispatch's water, stores, links and shortfall."""
    x = x.copy()
    for kind in found.stored.keys() & engine.genes.keys():
        x[engine.genes[kind]] = found.stored[kind].ravel()
    return np.clip(x, engine.xl, engine.xu)


def losses_at(fleet: Fleet, power: np.ndarray) -> np.ndarray:
    """Each period's transmission loss at these outputs, by the B coefficients."""
    if not len(fleet.losses):
        return np.zeros(len(power))
    return ((power @ fleet.losses[:-1] + fleet.losses[-1]) * power).sum(axis=1) + fleet.loss_const


def _leave_zones(fleet: Fleet, plan: Plan, power: np.ndarray, rng: np.random.Generator) -> bool:
    """Narrow the envelopes of the outputs that lie in a zone, and say whether there were any."""
    unit = np.repeat(np.arange(len(fleet.units)), fleet.units["last_zone"] - fleet.units["first_zone"])
    output, (below, above) = power.T[unit], fleet.zones.T[..., None]
    zone, t = np.nonzero((output > below + SLACK) & (output < above - SLACK))
    i, output, below, above = unit[zone], output[zone, t], below[zone, 0], above[zone, 0]
    down = (plan.low[i, t] <= below) & (
        (output < rng.triangular(below, (below + above) / 2, above)) | (plan.high[i, t] < above)
    )
    plan.high[i[down], t[down]] = below[down]
    plan.low[i[~down], t[~down]] = np.minimum(above, plan.high[i, t])[~down]
    return len(t) > 0
