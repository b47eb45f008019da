"""The best dispatch of a fixed commitment, as a linear programme over the horizon, and the prices that it implies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...engine.base import Engine
from ...engine.repair.targets import link_flows
from ...engine.terms.cells import EMISSION, FEATURES, FUEL, START, STOP
from ...kernels.layout import SLACK, Fleet, ObjectiveCurves, Plan, Workspace
from ...model.approximation import Segments
from ...model.formulation import Formulation
from ...model.lazy import LazyLP, Solved
from ...model.linear import NONE, LinearRows, Model
from ...system import physics
from ..task import Clock
from ..terms import FollowedTerms
from .linear_hydro import LinearHydro

PASSES = 8  # for losses, zones, hydro plants and stores
CHORDS = 10  # pieces for a unit whose marginal rate slopes
SHORTFALL_PRICE = 10.0  # of a MW that is missing in one period: this times the dearest rate, over the whole horizon
OVERLOAD_PRICE = 0.25  # of a MW above a hard limit, as a share of that price
REACH_BONUS = 1e-6  # a share of the dearest rate that keeps `reach` high, so that few rows must hold it above output
WEAR = 1e-6  # likewise on charging and discharging, so that no store does both for nothing
AT_A_LIMIT, MOST_LIMITS = 0.002, 400  # a programme starts with the limits within this share, up to so many a period


class Dispatched(NamedTuple):
    power: np.ndarray  # periods by columns
    short: np.ndarray  # MW of generation or reserve that each period lacks
    excess: np.ndarray
    coupling_price: np.ndarray  # periods by columns: what a further MWh there costs through the rows that tie periods
    broken: np.ndarray  # by how much each of the user's rows is missed
    duals: np.ndarray  # of those rows
    stored: dict[str, np.ndarray]  # the genes of water, stores, links and the reserve's shortfall, by kind
    congestion_price: np.ndarray  # periods by columns: what a further MWh there costs through the network
    overload: float  # MW by which the network's hard rules are missed


class HorizonModel:
    """The problem's model, with the supply curves' segments for its costs. Threads share one instance."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.fleet, n, curves = engine.fleet, engine.fleet.n_thermal, engine.supply_model
        sloped = (curves.rates[..., 0] != curves.rates[..., 1]).any(axis=0)
        chords = np.where(sloped, np.maximum(CHORDS // np.bincount(curves.owner)[curves.owner], 1), 1)
        self.segment = np.repeat(np.arange(len(chords)), chords)  # this and the next four are by chord
        place = np.arange(len(self.segment)) - (np.cumsum(chords) - chords)[self.segment]
        self.middle = (place + 0.5) / chords[self.segment]  # as a share of the segment
        self.column, self.width = curves.owner[self.segment], curves.width[self.segment] / chords[self.segment]
        self.left = curves.start[self.segment] + place * self.width
        thermal, others = (
            Segments(self.column[part] - first, self.left[part], self.width[part])
            for part, first in ((self.column < n, 0), (self.column >= n, n))
        )

        self.form = form = Formulation(engine.system, engine.kind, None, thermal, dispatch_only=True)
        model, balance = form.model, form.balance
        self.one = model.columns(1, 1)
        self.power, self.network = form.power, form.network
        others.add(model, self.power[:, n:], self.one, curves.low[n:])
        self.filled = np.hstack([thermal.filled, others.filled])
        self.hydro_offset = model.columns(0, np.zeros(form.hydro.power.shape))
        self.hydro_rows = model.rows(np.zeros(form.hydro.power.shape), 0)  # each task adds its own slopes to them
        model.put(self.hydro_rows, (-1, form.hydro.power), (1, self.hydro_offset))
        self.excess, self.short = model.slack(balance.balance, 0.0)  # the rows are demand less generation
        self.no_reserve = model.slack(balance.reserve, 0.0)[0]
        self.loss = model.columns(np.zeros(balance.balance.shape), 0)
        model.put(balance.balance, (1, self.loss))
        self.of_network, self.island_slack, self.hard_overload = np.empty((3, 0), dtype=int)
        if self.network is not None:
            self.of_network = np.append(self.network.all_load, self.network.islands)
            self.island_slack = model.slack(self.network.islands, 0.0).ravel()
            self.hard_overload = self.network.overload[:, self.network.watched & self.network.grid.lines.hard].ravel()
            model.upper[self.hard_overload] = np.inf
        # For each row of the user's constraints: what its model lacks of the true value, and by how much it is missed.
        self.offset, self.broken = model.columns(0, np.outer([0, 1e30], np.ones(engine.goals.n_rows)))

        matrix, total = sparse.csr_array(model.matrix()), np.hstack([thermal.total, others.total]).ravel()
        self.rows = self._own_rows = LinearRows(matrix, model.row_lower, model.row_upper)
        shape = len(model.cost), len(model.row_lower)
        defined = sparse.csr_array((np.ones(len(total)), (self.power.ravel(), total)), shape=shape)
        self.substitution = sparse.csr_array(sparse.identity(shape[0])) + defined @ matrix
        of_one_period = np.concatenate([balance.balance, balance.thermal_sum, balance.reserve]).ravel()
        self.of_one_period = of_one_period[of_one_period != NONE]
        stored = np.concatenate([form.hydro.discharge, form.storage.charge], axis=None)
        of_stored = [*matrix[:, stored].nonzero()[0], *self.hydro_rows.flat, *self.of_network]
        self.needed = np.union1d(self.of_one_period, of_stored).astype(int)
        self.chosen, self.per_megawatt = np.empty(0, dtype=int), np.empty(0)
        self._curves = curves

    def limits_near(self, x: np.ndarray, power: np.ndarray) -> np.ndarray:
        """The keys of the line limits that this schedule is at."""
        if self.network is None:
            return np.empty(0, dtype=int)
        sources = np.hstack([power, link_flows(self.engine.system, x, self.engine.genes)])
        return self.network.near(sources, AT_A_LIMIT, MOST_LIMITS)

    def hold(self, terms: FollowedTerms) -> None:
        """Add the user's constraints on outputs, in place of any before. That is done between generations."""
        constraints, chosen = terms.latest.constraints, terms.on_output
        if constraints is None:
            return
        own, count = self._own_rows, len(chosen)
        matrix = constraints.matrix[chosen] @ self._features(constraints.n_knots)
        self.chosen, self.per_megawatt = chosen, abs(matrix[:, self.filled.ravel()]).max(axis=1).toarray().ravel()
        places = np.tile(np.arange(count), 2), np.append(self.offset[chosen], self.broken[chosen])
        matrix = matrix + sparse.csr_array((np.repeat([1.0, -1.0], count), places), shape=matrix.shape)
        lower, upper = np.append(own.lower, np.full(count, -np.inf)), np.append(own.upper, np.zeros(count))
        self.rows = LinearRows(sparse.csr_array(sparse.vstack([own.matrix, matrix])), lower, upper)

    def _features(self, n_knots: int) -> sparse.csr_array:
        """The features of all cells, as sums of the programme's columns."""
        curves, thermal, hours, n = self._curves, self.form.thermal, self.form.hours, self.fleet.n_thermal
        sums = Model()
        sums.columns(0, np.zeros(len(self.form.model.cost)))
        features = sums.rows(np.zeros((*self.power.shape, n_knots + len(FEATURES))))
        sums.put(features[:, :n, 0], (1, thermal.on))
        sums.put(features[:, n:, 0], (1, self.one))
        sums.put(features[:, :n, START], (1, thermal.start))
        sums.put(features[:, :n, STOP], (1, thermal.stop))
        step = np.maximum(curves.span[self.column], 1e-12) / (n_knots - 1)
        knot = np.clip((self.left + self.width / 2 - curves.low[self.column]) // step, 0, n_knots - 2).astype(int)
        sums.put(features[:, self.column, knot], (-1 / step, self.filled))
        sums.put(features[:, self.column, knot + 1], (1 / step, self.filled))
        for feature, base, rates in zip((FUEL, EMISSION), curves.base, curves.rates[:, self.segment], strict=True):
            sums.put(features[:, :n, feature], (hours * base[:n], thermal.on))
            rate = rates[:, 0] + (rates[:, 1] - rates[:, 0]) * self.middle
            sums.put(features[:, self.column, feature], (hours * rate, self.filled))
        return sparse.csr_array(sums.matrix())


class HorizonLP:
    """One task's programme. It stays alive, so each commitment is dispatched from the basis of the one before."""

    def __init__(self, shared: HorizonModel, x: np.ndarray, power: np.ndarray) -> None:
        """Hydro plants are taken as linear around the repaired vector `x`, whose outputs are `power`."""
        self.shared, self._x, self._hydro, rows = shared, x, None, shared.rows
        engine, hydro = shared.engine, shared.form.hydro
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
            rows, shared.substitution, shared.needed, shared.form.model.lazy, shared.limits_near(x, power)
        )

    def dispatch(
        self,
        supply: ObjectiveCurves,
        plan: Plan,
        work: Workspace,
        clock: Clock,
        rng: np.random.Generator,
        offsets: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> Dispatched | None:
        """The last pass that was solved in time, or None. The plan's envelopes must be set. Valve ripple is left out.

        Losses and zones take several passes: each counts the losses of the last, at first those of
        `work.power`, and holds an output that fell inside a zone to one side, more often the nearer.
        So do the user's rows: `offsets` gives what their models lack at a dispatch. A store that has charged
        while it discharged is held to one of the two, and curved hydro plants to their first pass's water.
        """
        fleet, power, found = self.shared.fleet, work.power, None
        plan = plan._replace(low=plan.low.copy(), high=plan.high.copy())
        cost, lacking = self._costs(supply), offsets(power) if offsets else 0.0
        limits, demand = self._stored_limits(plan, rng), self.shared.engine.load_of(self._x[None])[0][0]
        for attempt in range(PASSES):
            if clock.left <= 0:
                break
            losses = losses_at(fleet, power)
            lower, upper = self._bounds(limits, plan, demand, losses)
            lower[self.shared.offset] = upper[self.shared.offset] = lacking
            solution = self._lp.solve(cost, lower, upper, lambda: clock.left)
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
        shared, thermal, hours = self.shared, self.shared.form.thermal, self.shared.form.hours
        segments = supply.segments[:, shared.segment]
        rate = segments["rate_low"] + (segments["rate_high"] - segments["rate_low"]) * shared.middle
        dearest = np.abs(supply.levels).max() + 1e-6
        cost = np.zeros(len(shared.form.model.cost))
        cost[shared.filled] = rate * hours
        cost[thermal.reach[thermal.reach != thermal.power]] = -REACH_BONUS * dearest
        storage = shared.form.storage
        cost[storage.charge] = cost[storage.discharge] = WEAR * dearest
        for part in (storage, shared.form.hydro, shared.form.balance, shared.network):
            if part is not None:
                part.add_cost(cost, supply.fuel)
        shortfall = SHORTFALL_PRICE * dearest * hours.sum()
        for slack in (shared.short, shared.excess, shared.no_reserve, shared.island_slack):
            cost[slack[slack != NONE]] = shortfall
        cost[shared.hard_overload] = OVERLOAD_PRICE * shortfall
        # It is cheaper to break a row of the user's than to shed load for it.
        cost[shared.broken[shared.chosen]] = 0.5 * shortfall / np.where(shared.per_megawatt > 0, shared.per_megawatt, 1)
        return cost

    def _stored_limits(self, plan: Plan, rng: np.random.Generator) -> np.ndarray:
        """All columns' lower and upper bounds. The plan's hydro plants and stores get their whole ranges."""
        engine, form, hydro = self.shared.engine, self.shared.form, self._hydro
        limits, free = np.array([form.model.lower, form.model.upper]), slice(engine.n_outputs, None)
        plan.low[free], plan.high[free] = limits[:, self.shared.power[:, free].T]
        if hydro is not None:
            limits[:, form.hydro.discharge] = hydro.trusted(rng)
            limits[:, self.shared.hydro_offset] = hydro.offsets(hydro.discharge, hydro.volume, hydro.power)
        if form.storage.has_least_rates.any():
            self._hold_directions(limits)
        if "spill" in engine.genes:
            spill, most = form.hydro.spill, engine.stored.water_of(engine.xu, engine.genes)[1]
            limits[1, spill[spill != NONE]] = most[:, -spill.shape[1] :][spill != NONE]
        return limits

    def _hold_directions(self, limits: np.ndarray) -> None:
        """A store with least rates goes on charging, discharging or idling where it does."""
        engine, storage = self.shared.engine, self.shared.form.storage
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
        storage = self.shared.form.storage
        charge, discharge = x[storage.charge], x[storage.discharge]
        both = storage.could_waste & (np.minimum(charge, discharge) > SLACK / 10)
        held = storage.could_waste & both.any(axis=0) if everywhere else both
        limits[1, np.where(charge > discharge, storage.discharge, storage.charge)[held]] = 0.0
        return bool(both.any())

    def _hold_water(self, limits: np.ndarray, found: Dispatched) -> bool:
        """If the plants' true outputs from this water are others, fix them and the water, and say so."""
        shared, engine, hydro = self.shared, self.shared.engine, self.shared.form.hydro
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
        """The commitment and the load are fixed, and the segments keep to the envelopes."""
        shared, form, n = self.shared, self.shared.form, self.shared.fleet.n_thermal
        lower, upper = limits.copy()
        thermal, on = form.thermal, plan.on[:n].T
        change = thermal.switches(on)
        lower[thermal.reach], upper[thermal.reach] = plan.low[:n].T, plan.max_output_plus_reserve[:n].T
        for columns, values in (
            (thermal.on, on),
            (thermal.start, change > 0),
            (thermal.stop, change < 0),
            (shared.power, 0.0),  # the substitution puts the segments in its place
            (form.balance.demand, demand[:, None]),
            (shared.loss, losses[:, None]),
        ):
            lower[columns] = upper[columns] = values
        for bounds, envelope in ((lower, plan.low), (upper, plan.high)):
            bounds[shared.filled] = np.clip(envelope[shared.column].T - shared.left, 0, shared.width)
        return lower, upper

    def _read(self, plan: Plan, solution: Solved) -> Dispatched:
        shared, x, duals = self.shared, solution.x, solution.duals
        power = np.clip(x[shared.power], plan.low.T, plan.high.T)
        no_reserve = np.where(shared.no_reserve == NONE, 0.0, x[shared.no_reserve])
        by_network = solution.by_lazy_rows + duals[shared.of_network] @ shared.rows.matrix[shared.of_network]
        duals[shared.of_one_period] = duals[shared.of_network] = 0.0
        price = -(duals @ shared.rows.matrix)[shared.power] / shared.form.hours
        price[:, shared.fleet.n_thermal :] = 0.0
        short, of_rows = (x[shared.short] + no_reserve)[:, 0], -duals[len(duals) - len(shared.chosen) :]
        hydro, storage = shared.form.hydro, shared.form.storage
        stored = {"discharge": x[hydro.discharge], "storage": power[:, self._plants.stop :]}
        stored["spill"] = np.pad(hydro.spilled(x), ((0, 0), (hydro.power.shape[1] - hydro.spill.shape[1], 0)))
        stored["level"] = x[storage.start[shared.engine.stored.free_starts]]
        stored["shortfall"] = np.where(shared.form.balance.shortfall == NONE, 0.0, x[shared.form.balance.shortfall])
        if shared.network is not None:
            stored["link"] = x[shared.network.link_flow]
        return Dispatched(
            power=power,
            short=short,
            excess=x[shared.excess][:, 0],
            coupling_price=price,
            broken=x[shared.broken[shared.chosen]],
            duals=of_rows,
            stored=stored,
            congestion_price=-by_network[shared.power] / shared.form.hours,
            overload=x[shared.hard_overload].sum() + x[shared.island_slack].sum(),
        )


def with_stored(engine: Engine, x: np.ndarray, found: Dispatched) -> np.ndarray:
    """The vector with this dispatch's water, stores, links and shortfall."""
    x = x.copy()
    for kind in found.stored.keys() & engine.genes.keys():
        x[engine.genes[kind]] = found.stored[kind].ravel()
    return np.clip(x, engine.xl, engine.xu)


def losses_at(fleet: Fleet, power: np.ndarray) -> np.ndarray:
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
