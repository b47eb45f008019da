"""The best dispatch of a fixed commitment, as a linear programme over the horizon, and the prices that it implies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..kernels.layout import SLACK, Dispatch, Fleet, Plan, Supply
from ..model.approximation import Segments
from ..model.formulation import Formulation
from ..model.lazy import LazyLP, LinearRows
from ..model.linear import NONE, Model
from ..problems.base import SchedulingProblem
from ..problems.cells import EMISSION, FEATURES, FUEL, START, STOP
from ..problems.term_model import TermModel
from .task import Clock

PASSES = 8  # for losses and zones
CHORDS = 10  # pieces for a unit whose marginal rate slopes
SHORTFALL_PRICE = 10.0  # of a MW that is missing in one period: this times the dearest rate, over the whole horizon
REACH_BONUS = 1e-6  # a share of the dearest rate that keeps `reach` high, so that few rows must hold it above output


class Dispatched(NamedTuple):
    power: np.ndarray  # periods by columns
    short: np.ndarray  # MW of generation or reserve that each period lacks
    excess: np.ndarray
    coupling_price: np.ndarray  # periods by columns: what a further MWh there costs through the rows that tie periods
    broken: np.ndarray  # by how much each of the user's rows is missed
    duals: np.ndarray  # of those rows


class HorizonModel:
    """The problem's model, with the supply curves' segments for its costs. Tasks share it."""

    def __init__(self, problem: SchedulingProblem) -> None:
        self.fleet, n, curves = problem.fleet, problem.fleet.n_thermal, problem.supply_model
        sloped = (curves.rates[..., 0] != curves.rates[..., 1]).any(axis=0)
        chords = np.where(sloped, np.maximum(CHORDS // np.bincount(curves.owner)[curves.owner], 1), 1)
        self.segment = np.repeat(np.arange(len(chords)), chords)  # this and the next four are by chord
        place = np.arange(len(self.segment)) - (np.cumsum(chords) - chords)[self.segment]
        self.middle = (place + 0.5) / chords[self.segment]  # as a share of the segment
        self.column, self.width = curves.owner[self.segment], curves.width[self.segment] / chords[self.segment]
        self.left = curves.start[self.segment] + place * self.width
        thermal, renewable = (
            Segments(self.column[part] % n, self.left[part], self.width[part])
            for part in (self.column < n, self.column == n)
        )

        self.form = form = Formulation(problem.system, problem.kind, None, thermal, dispatch_only=True)
        model, balance = form.model, form.balance
        renewable.add(model, form.renewable, form.renewable, 0.0)
        self.power, self.filled = (
            np.hstack([form.thermal.power, form.renewable]),
            np.hstack([thermal.filled, renewable.filled]),
        )
        self.excess, self.short = model.slack(balance.balance, 0.0)  # the rows are demand less generation
        self.no_reserve = model.slack(balance.reserve, 0.0)[0]
        self.loss = model.columns(np.zeros(balance.balance.shape), 0)
        model.put(balance.balance, (1, self.loss))
        self.one = model.columns(1, 1)
        # For each row of the user's constraints: what its model lacks of the true value, and by how much it is missed.
        self.offset, self.broken = model.columns(0, np.outer([0, 1e30], np.ones(problem.goals.n_rows)))

        matrix, total = sparse.csr_array(model.matrix()), np.hstack([thermal.total, renewable.total]).ravel()
        self.rows = self._own_rows = LinearRows(matrix, model.row_lower, model.row_upper)
        shape = len(model.cost), len(model.row_lower)
        defined = sparse.csr_array((np.ones(len(total)), (self.power.ravel(), total)), shape=shape)
        self.substitution = sparse.csr_array(sparse.identity(shape[0])) + defined @ matrix
        of_one_period = np.concatenate([balance.balance, balance.thermal_sum, balance.reserve]).ravel()
        self.of_one_period = of_one_period[of_one_period != NONE]
        self.chosen, self.per_megawatt = np.empty(0, dtype=int), np.empty(0)
        self._curves = curves

    def hold(self, constraints: TermModel, chosen: np.ndarray) -> None:
        """Add these rows of the user's constraints, in place of any before. That is done between generations."""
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
        sums.put(features[:, n, 0], (1, self.one))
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

    def __init__(self, shared: HorizonModel) -> None:
        self.shared = shared
        self._lp = LazyLP(shared.rows, shared.substitution, shared.of_one_period)

    def dispatch(
        self,
        supply: Supply,
        plan: Plan,
        work: Dispatch,
        clock: Clock,
        rng: np.random.Generator,
        offsets: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> Dispatched | None:
        """None if time runs out. The plan's envelopes must be set. Valve ripple is left out.

        Losses and zones take several passes: each counts the losses of the last, at first those of
        `work.power`, and holds an output that fell inside a zone to one side, more often the nearer.
        So do the user's rows: `offsets` gives what their models lack at a dispatch.
        """
        fleet, power, found = self.shared.fleet, work.power, None
        plan = plan._replace(low=plan.low.copy(), high=plan.high.copy())
        cost, lacking = self._costs(supply), offsets(power) if offsets else 0.0
        for _ in range(PASSES):
            if clock.left <= 0:
                break
            losses = losses_at(fleet, power)
            lower, upper = self._bounds(plan, work.demand, losses)
            lower[self.shared.offset] = upper[self.shared.offset] = lacking
            solution = self._lp.solve(cost, lower, upper, clock.left)
            if solution is None:
                break
            found = self._read(plan, *solution)
            power = found.power
            settled = np.allclose(losses_at(fleet, power), losses, rtol=0, atol=SLACK / 2)
            if offsets:
                before, lacking = lacking, offsets(power)
                settled &= np.allclose(lacking, before, rtol=1e-9, atol=SLACK / 2)
            if not _leave_zones(fleet, plan, power, rng) and settled:
                break
        return found

    def _costs(self, supply: Supply) -> np.ndarray:
        shared, thermal, hours = self.shared, self.shared.form.thermal, self.shared.form.hours
        segments = supply.segments[:, shared.segment]
        rate = segments["rate_low"] + (segments["rate_high"] - segments["rate_low"]) * shared.middle
        dearest = np.abs(supply.levels).max() + 1e-6
        cost = np.zeros(len(shared.form.model.cost))
        cost[shared.filled] = rate * hours
        cost[thermal.reach[thermal.reach != thermal.power]] = -REACH_BONUS * dearest
        shortfall = SHORTFALL_PRICE * dearest * hours.sum()
        for slack in (shared.short, shared.excess, shared.no_reserve):
            cost[slack[slack != NONE]] = shortfall
        # It is cheaper to break a row of the user's than to shed load for it.
        cost[shared.broken[shared.chosen]] = 0.5 * shortfall / np.where(shared.per_megawatt > 0, shared.per_megawatt, 1)
        return cost

    def _bounds(self, plan: Plan, demand: np.ndarray, losses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The commitment and the load are fixed, and the segments keep to the envelopes."""
        shared, form, n = self.shared, self.shared.form, self.shared.fleet.n_thermal
        lower, upper = form.model.lower.copy(), form.model.upper.copy()
        thermal, on = form.thermal, plan.on[:n].T
        change = np.diff(on, axis=0, prepend=thermal.was_on[None].astype(np.int8))
        lower[thermal.reach], upper[thermal.reach] = plan.low[:n].T, plan.top[:n].T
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

    def _read(self, plan: Plan, x: np.ndarray, duals: np.ndarray) -> Dispatched:
        shared = self.shared
        power = np.clip(x[shared.power], plan.low.T, plan.high.T)
        no_reserve = np.where(shared.no_reserve == NONE, 0.0, x[shared.no_reserve])
        duals[shared.of_one_period] = 0.0
        price = -(duals @ shared.rows.matrix)[shared.power] / shared.form.hours
        short, of_rows = (x[shared.short] + no_reserve)[:, 0], -duals[len(duals) - len(shared.chosen) :]
        return Dispatched(power, short, x[shared.excess][:, 0], price, x[shared.broken[shared.chosen]], of_rows)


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
