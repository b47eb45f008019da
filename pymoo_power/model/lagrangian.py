"""A quick bound for large fleets: put prices on balance and reserve, and let each unit plan alone.

Ramps, derating, caps on sums and shut-down costs are dropped. Start-up and shut-down caps, minimum times and
start-up tiers are kept, by dynamic programming over runs.
Any prices prove a bound, so the search for good ones can stop at any moment.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from time import perf_counter

import numpy as np

from ..system import PowerSystem
from ..system.schema import TIME_TOLERANCE, TOLERANCE
from .curves import Curve, sizes
from .features.balance import Load
from .features.running_cost import running_curves

MOST_RUNS = 60_000_000  # units times periods squared
ACCURACY = 1e-4  # of the tangents
STALL = 1e-5  # a round of the search that gains a smaller share is the last
HIGHEST_PRICE = 1e6  # times the fleet's average; prices grow without end where no schedule exists


def applies_to(system: PowerSystem) -> bool:
    fits = len(system.units.names) * system.n_periods**2 <= MOST_RUNS
    by_period = system.by_period
    coupled = system.hydro_names or system.stores.names or system.loss_formula is not None
    coupled = coupled or system.link_names or any(system.periods.soft_reserve)
    return fits and not (coupled or by_period.repriced or by_period.out.any())


def lagrangian_bound(system: PowerSystem, always_on: bool, objective: str, load: Load, deadline: float) -> float:
    """The best bound that is found by `deadline` on `perf_counter`."""
    from scipy.optimize import minimize  # slow to load, and it brings a HiGHS of its own

    dual, hours = _Dual(system, always_on, objective, load), system.periods.hours
    per_price = np.tile(hours, 2) * dual.average_price
    size = dual.average_price * max(load.high.mean(), 1.0) * hours.mean()
    best, best_at = -np.inf, np.repeat([1.0, 0.0], len(hours))

    def negated(x: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best, best_at
        value, shortfall = dual.at(*np.split(x * per_price, 2))
        if best < value < np.inf:
            best, best_at = value, x.copy()
        if perf_counter() >= deadline or value == np.inf:
            raise TimeoutError
        return -value / size, -shortfall * per_price / size

    limits = [(-HIGHEST_PRICE, HIGHEST_PRICE)] * len(hours) + [(0, HIGHEST_PRICE)] * len(hours)
    with suppress(TimeoutError):
        while True:
            before = best
            minimize(negated, best_at, jac=True, bounds=limits, options={"maxcor": 50, "maxfun": 200, "ftol": 1e-10})
            if best - before <= STALL * abs(best):
                break
    return best


class _Dual:
    """Matrices are periods by units. A period is of one of four kinds: 1 if a run starts in it, plus 2 if one ends."""

    def __init__(self, system: PowerSystem, always_on: bool, objective: str, load: Load) -> None:
        self.system, self.load, units = system, load, system.units
        self.clock = np.append(0, np.cumsum(system.periods.hours))
        self.was_on, self.must_run = units.initial_status > 0, units.must_run | always_on
        start, stop = (
            np.clip(cap, units.p_min, units.p_max)
            for cap in (np.maximum(units.ramp_startup, units.startup_initial), units.ramp_shutdown)
        )
        self.reach = np.array([units.p_max, start, stop, np.minimum(start, stop)])
        self.outputs, rates = _corners(running_curves(system, objective), self.reach.T)
        self.average_price = np.abs(rates[:, -1]).sum() / max(units.p_max.sum(), 1.0) or 1.0
        self.rates = np.where(self.outputs <= self.reach[:, :, None] + TOLERANCE, rates, np.inf)
        self.pool_cost = system.pools.price * system.periods.hours[:, None] * (objective == "cost")
        self.start_costs = [self._start_costs(t, objective == "cost") for t in range(system.n_periods)]

    def at(self, energy: np.ndarray, reserve: np.ndarray) -> tuple[float, np.ndarray]:
        """The bound that these prices by period prove, and what the plans lack of demand and then of reserve."""
        hours, pools, load = self.system.periods.hours, self.system.pools, self.load
        unit = np.arange(len(self.outputs))
        output, value = np.empty((2, 4, len(hours), len(unit)))
        for t, price in enumerate(energy - reserve):
            net = hours[t] * self.rates - price * self.outputs
            choice = net.argmin(axis=2)
            output[:, t] = self.outputs[unit, choice]
            value[:, t] = np.take_along_axis(net, choice[:, :, None], 2)[:, :, 0] - reserve[t] * self.reach
        total, on = self._best_plans(value)
        kind = ~np.vstack([self.was_on, on[:-1]]) + 2 * ~np.vstack([on[1:], on[-1]])
        power = (on * np.choose(kind, output)).sum(axis=1)
        spare = (on * np.choose(kind, self.reach[:, None])).sum(axis=1) - power

        pooled = np.where(energy[:, None] > self.pool_cost, pools.p_max, pools.p_min)
        total, free = total + (pooled * self.pool_cost).sum(), pooled.sum(axis=1)
        share, fixed = load.reserve_terms(self.system)
        demand = np.where(energy + reserve * share > 0, load.low, load.high)
        wanted = fixed + share * demand
        total += energy @ (demand - free) + reserve @ wanted
        return float(total), np.concatenate([demand - free - power, wanted - spare])

    def _best_plans(self, value: np.ndarray) -> tuple[float, np.ndarray]:
        """The sum of each unit's least cost, and where it is on; `value` is by kind, period and unit."""
        units, (_, n_periods, n_units) = self.system.units, value.shape
        middle, first, last, only = value
        first[0], only[0] = np.where(self.was_on, middle[0], first[0]), np.where(self.was_on, last[0], only[0])
        last[-1], only[-1] = middle[-1], first[-1]
        before = np.vstack([np.zeros(n_units), np.cumsum(middle, axis=0)])
        opening = first - before[1:]
        held = self.was_on & (~units.may_stop_at_once | (units.initial_status < units.min_up - TIME_TOLERANCE))
        began = np.tile(self.clock[:-1, None], n_units)
        began[0] -= np.maximum(units.initial_status, 0)
        may_stop_from = began + units.min_up - TIME_TOLERANCE

        started, stopped = np.zeros((2, n_periods + 1, n_units))  # least cost up to a start or a stop in each period
        last_stop, last_start = np.zeros((2, n_periods + 1, n_units), dtype=int)
        stopped[0, held] = np.inf
        for t in range(n_periods):
            starts = stopped[: max(t, 1)] + self.start_costs[t]
            started[t], last_stop[t] = starts.min(axis=0), starts.argmin(axis=0)
            if t == 0:
                started[0, self.was_on] = 0
            runs = started[: t + 1] + opening[: t + 1] + (before[t] + last[t])
            runs[t] = started[t] + only[t]
            if t + 1 < n_periods:
                runs[may_stop_from[: t + 1] > self.clock[t + 1]] = np.inf
            stopped[t + 1], last_start[t + 1] = runs.min(axis=0), runs.argmin(axis=0)
        stopped[:-1, self.must_run] = np.inf

        unit, end, switches = np.arange(n_units), stopped.argmin(axis=0), np.zeros(stopped.shape)
        while end.any():
            start = last_start[end, unit]
            switches[start, unit] += 1
            switches[end, unit] -= 1
            end = last_stop[start, unit]
        return stopped.min(axis=0).sum(), np.cumsum(switches, axis=0)[:-1] > 0

    def _start_costs(self, t: int, priced: bool) -> np.ndarray:
        """Of a start in period `t`, after a stop in each earlier period or before them; infinite where it is barred."""
        units = self.system.units
        hours_off = np.tile(self.clock[t] - self.clock[: max(t, 1), None], len(units.names)) + TIME_TOLERANCE
        hours_off[0] -= np.minimum(units.initial_status, 0)
        cost = np.zeros(hours_off.shape)
        for after, price in self._tiers if priced else ():
            cost = np.where(hours_off >= after, price, cost)
        return np.where((hours_off < units.min_down) | (self.must_run & (t > 0)), np.inf, cost)

    @cached_property
    def _tiers(self) -> np.ndarray:
        """By tier: every unit's hours off, and every unit's cost. A unit with fewer tiers repeats its last."""
        tiers = _padded(self.system.units.tiers).transpose(1, 2, 0)
        tiers[0, 0] = 0
        return tiers


def _corners(curves: list[Curve], caps: np.ndarray) -> np.ndarray:
    """Outputs and rates, each units by corners, of estimates from below that have a corner at every cap."""
    errors = ACCURACY * sizes(curves)
    points = [curve.estimate(error, own).corners() for curve, error, own in zip(curves, errors, caps, strict=True)]
    return np.ascontiguousarray(_padded(points).transpose(2, 0, 1))


def _padded(tables: Sequence[np.ndarray]) -> np.ndarray:
    rows = np.arange(max(map(len, tables)))
    return np.array([table[np.minimum(rows, len(table) - 1)] for table in tables])
