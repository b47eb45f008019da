"""A quick bound for large fleets: put prices on balance and capacity, and let each unit plan alone.

Each unit keeps its ramps, caps, minimum times, start-up tiers, outages and prices, by exact dynamic programming.
Its cost is a convex curve from below. Zones, caps on sums and line limits are dropped.
Any prices prove a bound, so the search for good ones can stop at any moment.
"""

from contextlib import suppress
from functools import partial
from time import perf_counter

import numpy as np

from ..engine.packing.fleet import fleet_of, plan_of
from ..engine.packing.objective_curves import lower_hull
from ..engine.packing.transitions import OFF, ON, transitions_of
from ..kernels.lagrange.best_plan import Planner
from ..kernels.lagrange.sweep import MARKET, NO_RESERVE, Offered, move_prices, sweep
from ..kernels.layout import SEGMENT, Fleet, ObjectiveCurves, Prices
from ..kernels.threads import in_threads, n_threads
from ..model.curves import sizes
from ..model.features.balance import Load
from ..model.features.running_cost import running_curves
from ..system import PowerSystem

ACCURACY = 2e-5  # of the tangents
STALL = 2e-6  # a round of the search that gains a smaller share is the last
HIGHEST_PRICE = 1e6  # times the fleet's average; prices grow without end where no schedule exists
FIRST_WEIGHTS = np.geomspace(
    0.1, 0.003, 40
)  # of the sweeps that find the first prices, as in `search/methods/planning_by_prices.py`
SHARED_FROM = 5_000  # units times periods from which threads pay


def lagrangian_bound(
    system: PowerSystem, always_on: bool, objective: str, load: Load, deadline: float, enough: float = np.inf
) -> float:
    """The best bound that is found by `deadline` on `perf_counter`, or the first that is `enough`."""
    from scipy.optimize import minimize  # slow to load, and it brings a HiGHS of its own

    dual, periods = Dual(system, always_on, objective, load), system.periods
    price, size = dual.average_price, dual.average_price * max(load.high.mean(), 1.0) * periods.hours.mean()
    most_worth = np.where(objective == "cost", periods.reserve_price / price, np.where(periods.soft_reserve, 0, np.inf))
    most_worth = np.minimum(most_worth, HIGHEST_PRICE) * (periods.reserve > 0)
    energy, worth = dual.first_prices((perf_counter() + deadline) / 2)
    best, best_at = -np.inf, np.append(energy / price, np.minimum(worth / price, most_worth))

    def negated(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best, best_at
        began = perf_counter()
        value, slope = dual.at(*np.split(x * price, 2))
        if best < value < np.inf:
            best, best_at = value, x.copy()
        if 2 * perf_counter() - began >= deadline or value >= enough:
            raise TimeoutError
        return -value / size, -slope * price / size

    limits = [(-HIGHEST_PRICE, HIGHEST_PRICE)] * system.n_periods + [(0, most) for most in most_worth]
    with suppress(TimeoutError):
        while True:
            before = best
            minimize(negated, best_at, jac=True, bounds=limits, options={"maxcor": 50, "maxfun": 200, "ftol": 1e-10})
            if best - before <= STALL * abs(best):
                break
    return best


class Dual:
    """The Lagrangian dual of a commitment.

    Prices are per MWh, by period: that of `energy`, and the `worth` of reserve.
    """

    def __init__(self, system: PowerSystem, always_on: bool, objective: str, load: Load) -> None:
        self.system, self.load, fleet = system, load, fleet_of(system)
        if always_on:
            fleet = fleet._replace(transitions=transitions_of(system, np.where(system.by_period.out, OFF, ON)))
        self.fleet, self.supply = fleet, _supply_from_below(system, fleet, objective)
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

    def at(self, energy: np.ndarray, worth: np.ndarray) -> tuple[float, np.ndarray]:
        """The bound that these prices prove, and its slope in each of them."""
        market, hours = np.zeros(len(energy), MARKET), self.system.periods.hours
        market["price"], market["worth"] = energy - worth, worth
        columns, planners = np.arange(self.fleet.n_outputs), self._planners
        shares = [np.array(columns[k :: len(planners)]) for k in range(len(planners))]
        in_threads([partial(self._sweep, market.copy(), *each) for each in zip(planners, shares, strict=True)])

        share, fixed = self.load.reserve_terms(self.system)
        demand = np.where(energy + worth * share > 0, self.load.low, self.load.high)
        reserve, power = fixed + share * demand, self.power.sum(axis=0)
        value = self.cost.sum() + hours @ (energy * demand + worth * reserve)
        return float(value), np.concatenate(
            [hours * (demand - power), hours * (reserve - self.reach.sum(axis=0) + power)]
        )

    def first_prices(self, deadline: float) -> tuple[np.ndarray, np.ndarray]:
        """The mean of those that the units settle on when they plan in turn."""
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


def _supply_from_below(system: PowerSystem, fleet: Fleet, objective: str) -> ObjectiveCurves:
    """Straight segments that lie nowhere above the objective. It fills the fleet's indices of them."""
    curves, n, is_cost = running_curves(system, objective), fleet.n_thermal, objective == "cost"
    corners = [curve.estimate(ACCURACY * size).corners() for curve, size in zip(curves, sizes(curves), strict=True)]
    corners = [_convex_below(points, curve.low, curve.high) for points, curve in zip(corners, curves, strict=True)]
    corners += [np.array([[unit["p_min"], 0.0], [unit["p_max"], 0.0]]) for unit in fleet.units[n:]]
    counts = [len(points) - 1 for points in corners]
    fleet.units["last_segment"] = np.cumsum(counts)
    fleet.units["first_segment"] = fleet.units["last_segment"] - counts

    by_period, varies = system.by_period, is_cost and (system.by_period.repriced or system.pools.price.any())
    factor, const, linear = np.zeros((3, system.n_periods if varies else 1, len(corners)))
    factor[:] = 1.0
    if varies:
        factor[:, :n], const[:, :n], linear[:, :n] = by_period.fuel_price, by_period.added_const, by_period.added_linear
        linear[:, n:] = system.pools.price
    owner, (width, rise) = (
        np.repeat(np.arange(len(corners)), counts),
        np.vstack([np.diff(c, axis=0) for c in corners]).T,
    )
    segments = np.zeros((len(factor), len(owner)), SEGMENT)
    segments["start"], segments["width"] = np.concatenate([points[:-1, 0] for points in corners]), width
    slope = np.divide(rise, width, out=np.zeros(len(width)), where=width > 0)
    segments["rate_low"] = segments["rate_high"] = factor[:, owner] * (slope + linear[:, owner])
    low, at_low = np.transpose([points[0] for points in corners])

    prices = None
    if is_cost and system.units.shutdown_cost.any():
        stops, nothing = np.pad(system.units.shutdown_cost, (0, len(corners) - n))[None], np.zeros((1, len(corners)))
        prices = Prices(np.zeros((1, len(corners), 2)), nothing, nothing, nothing, stops)
    return ObjectiveCurves(
        segments, np.zeros((1, 1)), factor * (at_low + const + linear * low), float(is_cost), 0.0, prices
    )


def _convex_below(points: np.ndarray, low: float, high: float) -> np.ndarray:
    """The lower hull, continued to both ends of the range, which a zone may have cut off."""
    points = points[np.lexsort((points[:, 1], points[:, 0].round(9)))]
    hull = lower_hull(*points[np.unique(points[:, 0].round(9), return_index=True)[1]].T)
    slopes = np.diff(hull[:, 1]) / np.diff(hull[:, 0]) if len(hull) > 1 else np.zeros(1)
    ends = [[low, hull[0, 1] + slopes[0] * (low - hull[0, 0])], [high, hull[-1, 1] + slopes[-1] * (high - hull[-1, 0])]]
    return np.vstack([ends[0], hull[1:-1], ends[1]])
