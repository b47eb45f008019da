"""A quick bound for large fleets: put prices on balance and capacity, and let each unit plan alone.

Each unit keeps its ramps, caps, minimum times, start-up tiers, outages and prices, by exact dynamic programming.
Its cost is a convex curve from below. Caps on sums and linear constraints get prices too. Zones and lines are dropped.
Any prices prove a bound, so the search for good ones can stop at any moment.
"""

from collections.abc import Sequence, Sized
from contextlib import suppress
from functools import partial
from time import perf_counter

import numpy as np

from ..engine.packing.fleet import fleet_of, plan_of
from ..engine.packing.transitions import OFF, ON, transitions_of
from ..engine.terms.cells import Cells
from ..kernels.lagrange.best_plan import Planner
from ..kernels.lagrange.sweep import MARKET, NO_RESERVE, Offered, move_prices, sweep
from ..kernels.layout import SEGMENT, Fleet, ObjectiveCurves, Prices
from ..model.curves import sizes
from ..model.features.balance import Load
from ..model.features.running_cost import running_curves
from ..system import PowerSystem
from ..system.hulls import lower_hull
from ..system.terms.affine import Linear
from ..system.terms.batch import BY_UNIT, TOTALS, ScheduleBatch
from ..threads import in_threads, n_threads

ACCURACY = 2e-5  # of the tangents
STALL = 2e-6  # a round of the search that gains a smaller share is the last
SAME_OUTPUT = 1e-7  # MW
HIGHEST_PRICE = 1e6  # times the fleet's average; prices grow without end where no schedule exists
# The weights of the sweeps that find the first prices, as in `search/methods/planning_by_prices.py`.
FIRST_WEIGHTS = np.geomspace(0.1, 0.003, 40)
MOST_PRICED_ROWS = 200  # a constraint with more is dropped
SHARED_FROM = 5_000  # units times periods from which threads pay


def lagrangian_bound(
    system: PowerSystem,
    always_on: bool,
    objective: Linear,
    load: Load,
    deadline: float,
    enough: float = np.inf,
    constraints: Sequence[Linear] = (),
) -> float:
    """The best bound that is found by `deadline` on `perf_counter`, or the first that is `enough`."""
    from scipy.optimize import minimize  # slow to load, and it brings a HiGHS of its own

    priced = [form for form in constraints if len(form.constant) <= MOST_PRICED_ROWS]
    dual, periods, n = Dual(system, always_on, objective, load, priced), system.periods, system.n_periods
    price, size = dual.average_price, dual.average_price * max(load.high.mean(), 1.0) * periods.hours.mean()
    of_shortfall = objective.coefficients["cost"].sum() * np.where(periods.soft_reserve, periods.reserve_price, 0)
    most_worth = np.minimum(np.where(periods.soft_reserve, of_shortfall / price, np.inf), HIGHEST_PRICE)
    most_worth *= periods.reserve > 0
    energy, worth = dual.first_prices((perf_counter() + deadline) / 2)
    limits_of_rows = np.abs(dual.rows.constant[1:])
    scale = np.append(np.full(2 * n, price), size * np.sqrt(n) / np.where(limits_of_rows > 1e-3, limits_of_rows, size))
    best = -np.inf
    best_at = np.concatenate([energy / price, np.minimum(worth / price, most_worth), np.zeros(len(limits_of_rows))])

    def negated(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best, best_at
        began = perf_counter()
        value, slope = dual.at(*np.split(x * scale, [n, 2 * n]))
        if best < value < np.inf:
            best, best_at = value, x.copy()
        if 2 * perf_counter() - began >= deadline or value >= enough:
            raise TimeoutError
        return -value / size, -slope * scale / size

    limits = [(-HIGHEST_PRICE, HIGHEST_PRICE)] * n + [(0, most) for most in most_worth]
    limits += [(0, HIGHEST_PRICE)] * len(limits_of_rows)
    with suppress(TimeoutError):
        while True:
            before = best
            minimize(negated, best_at, jac=True, bounds=limits, options={"maxcor": 50, "maxfun": 200, "ftol": 1e-10})
            if best - before <= STALL * abs(best):
                break
    return best


class Dual:
    """The Lagrangian dual of a commitment.

    Prices are per MWh, by period: that of `energy`, and the `worth` of reserve. `rows` holds the objective, and then
    the constraints' rows, each of which has a multiplier.
    """

    def __init__(
        self, system: PowerSystem, always_on: bool, objective: Linear, load: Load, constraints: Sequence[Linear] = ()
    ) -> None:
        self.system, self.load, fleet = system, load, fleet_of(system)
        if always_on:
            fleet = fleet._replace(transitions=transitions_of(system, np.where(system.by_period.out, OFF, ON)))
        self.fleet, self.rows = fleet, Linear.stacked([objective, *constraints])
        self._curves = _CurvesFromBelow(system, fleet, self.rows)
        self.supply, self._constant = self._curves.of(objective, load.reward)
        self.plan = plan_of(system, fleet, system.pools.p_max)
        self.power, self.reach = np.zeros((2, *self.plan.on.shape))
        self.cost = np.zeros(len(fleet.units))
        shares = min(n_threads(), 1 + self.power.size // SHARED_FROM)
        self._planners = [Planner.empty(fleet) for _ in range(shares)]

        units, segments = (
            fleet.units[: fleet.n_thermal],
            self.supply.segments[0, : fleet.units["last_segment"][fleet.n_thermal - 1]],
        )
        at_full_load = self.supply.base[0, : fleet.n_thermal].sum() + segments["width"] @ segments["rate_low"]
        self.average_price = abs(at_full_load) / max(units["p_max"].sum(), 1e-9) or 1.0
        self._unit_size = np.average(np.abs(units["p_max"]), weights=np.abs(units["p_max"]) + 1e-9) or 1.0

    def at(self, energy: np.ndarray, worth: np.ndarray, multipliers: Sized = ()) -> tuple[float, np.ndarray]:
        """The bound that these prices prove, and its slope in each of them."""
        if len(multipliers):
            priced = self.rows.weighted_sum(np.append(1.0, np.asarray(multipliers)))
            self.supply, self._constant = self._curves.of(priced, self.load.reward)
        market, hours = np.zeros(len(energy), MARKET), self.system.periods.hours
        market["price"], market["worth"] = energy - worth, worth
        columns, planners = np.arange(self.fleet.n_outputs), self._planners
        shares = [np.array(columns[k :: len(planners)]) for k in range(len(planners))]
        in_threads([partial(self._sweep, market.copy(), *each) for each in zip(planners, shares, strict=True)])

        share, fixed = self.load.reserve_terms(self.system)
        demand = np.where(energy + worth * share > 0, self.load.low, self.load.high)
        reserve, power = fixed + share * demand, self.power.sum(axis=0)
        value = self._constant + self.cost.sum() + hours @ (energy * demand + worth * reserve)
        slopes = [hours * (demand - power), hours * (reserve - self.reach.sum(axis=0) + power)]
        if len(multipliers):
            fields = Cells(self.system, self.fleet).fields(self.plan.on.T[None], self.power.T[None])
            slopes.append(np.ravel(self.rows(ScheduleBatch(self.system, fields)))[1:])
        return float(value), np.concatenate(slopes)

    def first_prices(self, deadline: float) -> tuple[np.ndarray, np.ndarray]:
        """Find prices of energy and reserve to start from: the mean of those at which the units plan in turn."""
        periods, market, rng = self.system.periods, np.zeros(self.system.n_periods, MARKET), np.random.default_rng(0)
        market["short"] = self.load.low
        market["uncovered"] = np.where(periods.reserve > 0, self.load.low + periods.reserve, NO_RESERVE)
        mean = np.array([np.full(len(market), self.average_price), np.zeros(len(market))])
        market["price"] = self.average_price
        self.at(*mean)
        market["short"] -= self.power.sum(axis=0)
        market["uncovered"] -= self.reach.sum(axis=0)
        for weight in FIRST_WEIGHTS * self.average_price / self._unit_size:
            if perf_counter() >= deadline:
                break
            market["weight"] = weight
            self._sweep(market, self._planners[0], rng.permutation(self.fleet.n_outputs))
            move_prices(market)
            mean += (np.array([market["price"] + market["worth"], market["worth"]]) - mean) / 4
        return mean[0], mean[1]

    def _sweep(self, market: np.ndarray, planner: Planner, columns: np.ndarray) -> None:
        sweep(self.fleet, self.supply, self.plan, planner, Offered(market, self.power, self.reach, self.cost), columns)


class _CurvesFromBelow:
    """Straight segments that lie nowhere above the units' cost and emission. It fills the fleet's indices of them."""

    def __init__(self, system: PowerSystem, fleet: Fleet, rows: Linear) -> None:
        """Only the curves that the `rows` read are followed."""
        self.system, n = system, fleet.n_thermal
        is_read = rows.reads("cost", "fuel_cost"), rows.reads("emission", "emissions")
        by_total = [_corners(system, total if read else None) for total, read in zip(TOTALS, is_read, strict=True)]
        points = [_on_common_outputs(*pair) for pair in zip(*by_total, strict=True)]  # output, fuel cost, emission
        points += [np.array([[unit["p_min"], 0.0, 0.0], [unit["p_max"], 0.0, 0.0]]) for unit in fleet.units[n:]]
        counts = [len(own) - 1 for own in points]
        fleet.units["last_segment"] = np.cumsum(counts)
        fleet.units["first_segment"] = fleet.units["last_segment"] - counts

        self.owner, self.start = (
            np.repeat(np.arange(len(points)), counts),
            np.concatenate([own[:-1, 0] for own in points]),
        )
        self.width, *rises = np.vstack([np.diff(own, axis=0) for own in points]).T
        self.slopes = np.divide(rises, self.width, out=np.zeros(np.shape(rises)), where=self.width > 0)
        self.low, *self.at_low = np.transpose([own[0] for own in points])
        self._unit_of_column = np.append(np.arange(n), n + system.pools.leaders)

    def of(self, row: Linear, reward: float) -> tuple[ObjectiveCurves, float]:
        """The curves of one linear row, and what that adds whatever the plans are."""
        system, n = self.system, len(self.system.units.names)
        by_period, units, hours = system.by_period, system.units, system.periods.hours[:, None]
        of_cost, of_emission = (float(row.coefficients[name].sum()) for name in TOTALS)
        by_unit = {name: row.coefficients[name].toarray().reshape(system.n_periods, -1) for name in BY_UNIT}
        by_cell = {name: values[:, self._unit_of_column] for name, values in by_unit.items()}

        fuel, emission = of_cost + by_cell["fuel_cost"], of_emission + by_cell["emissions"]  # factors on the curves
        fuel[:, :n] *= by_period.fuel_price
        const, linear = np.zeros(fuel.shape), by_cell["power"] / hours  # further rates for an hour on, and for a MWh
        const[:, :n] = by_cell["on"][:, :n] / hours + fuel[:, :n] * by_period.added_const
        linear[:, :n] += fuel[:, :n] * by_period.added_linear
        linear[:, n:] += of_cost * system.pools.price + emission[:, n:] * system.pools.emission
        start, stop = np.zeros((2, *fuel.shape))
        start[:, :n] = by_cell["starts"][:, :n] + emission[:, :n] * units.startup_emission
        stop[:, :n] = by_cell["stops"][:, :n] + of_cost * units.shutdown_cost
        fuel, emission, const, linear = _one_row_if_alike(fuel, emission, const, linear)

        segments, owner = np.zeros((len(fuel), len(self.owner)), SEGMENT), self.owner
        segments["start"], segments["width"] = self.start, self.width
        rate = fuel[:, owner] * self.slopes[0] + emission[:, owner] * self.slopes[1] + linear[:, owner]
        segments["rate_low"] = segments["rate_high"] = rate
        base = fuel * self.at_low[0] + emission * self.at_low[1] + const + linear * self.low
        prices = None
        if start.any() or stop.any():
            start, stop = _one_row_if_alike(start, stop)
            prices = Prices(np.zeros((*start.shape, 2)), np.zeros(start.shape), np.zeros(start.shape), start, stop)
        constant = row.constant[0] + by_unit["on"][:, n:].sum() + of_cost * reward  # those units are always on
        return ObjectiveCurves(segments, np.zeros((1, 1)), base, of_cost, 0.0, prices), float(constant)


def _one_row_if_alike(*tables: np.ndarray) -> list[np.ndarray]:
    """The tables, each cut to its first period if no period differs in any."""
    is_alike = all(np.all(table == table[0]) for table in tables)
    return [np.array(table[:1] if is_alike else table, order="C") for table in tables]


def _corners(system: PowerSystem, total: str | None) -> list[np.ndarray]:
    """For each unit, the corners of a convex line below its cost or emission."""
    curves = running_curves(system, total)
    corners = [curve.estimate(ACCURACY * size).corners() for curve, size in zip(curves, sizes(curves), strict=True)]
    return [_convex_below(points, curve.low, curve.high) for points, curve in zip(corners, curves, strict=True)]


def _on_common_outputs(of_cost: np.ndarray, of_emission: np.ndarray) -> np.ndarray:
    """Both lines at the corners of either. Corners that nearly coincide are one, or their slope would be noise."""
    outputs = np.union1d(of_cost[:, 0], of_emission[:, 0])
    is_apart = np.diff(outputs, append=np.inf) > SAME_OUTPUT
    outputs = np.append(outputs[0], outputs[is_apart & (outputs > outputs[0] + SAME_OUTPUT)])
    outputs = outputs if len(outputs) > 1 else np.repeat(outputs, 2)
    return np.column_stack([outputs, np.interp(outputs, *of_cost.T), np.interp(outputs, *of_emission.T)])


def _convex_below(points: np.ndarray, low: float, high: float) -> np.ndarray:
    """The lower hull, continued to both ends of the range, which a zone may have cut off."""
    points = points[np.lexsort((points[:, 1], points[:, 0].round(9)))]
    hull = lower_hull(*points[np.unique(points[:, 0].round(9), return_index=True)[1]].T)
    slopes = np.diff(hull[:, 1]) / np.diff(hull[:, 0]) if len(hull) > 1 else np.zeros(1)
    ends = [[low, hull[0, 1] + slopes[0] * (low - hull[0, 0])], [high, hull[-1, 1] + slopes[-1] * (high - hull[-1, 0])]]
    return np.vstack([ends[0], hull[1:-1], ends[1]])
