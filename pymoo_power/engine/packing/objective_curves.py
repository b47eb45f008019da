"""Marginal-rate curves of a fleet, for any weighting of cost and emission."""

import numpy as np

from ...kernels.layout import SEGMENT, Fleet, ObjectiveCurves, ObjectiveCurvesBatch, Prices
from ...system import PowerSystem, physics
from ...system.hulls import lower_hull
from .fleet import along, with_slopes

EXPONENTIAL_SEGMENTS = 32  # they follow such an emission term to about 1e-8, and have an edge at every knot of prices
HULL_POINTS = 12  # in each fuel's range
MOST_LIMITS = 8  # of a unit's limits by period at which its segments end, so that the curves price derating exactly
FLAT = 1e-8  # a marginal rate that rises by a smaller share over a segment counts as constant
CONVEX = 1e-6  # how far a marginal rate may fall, relatively, and still count as convex


class SupplyModel:
    """Splits each unit's range into segments on which marginal cost and emission are linear.

    Valve ripple is left out, and a curve that is not convex is replaced by its chord, or with several fuels by its
    convex hull. `rough` marks the units for which that changes an objective.
    """

    def __init__(self, system: PowerSystem, fleet: Fleet, used: np.ndarray, n_knots: int = 2) -> None:
        """`used` says whether cost and emission count. `n_knots` is that of any `Prices`."""
        units, n = fleet.units, fleet.n_thermal
        pieces = [
            _pieces(
                unit,
                _points(system, fleet, i),
                _emission_points(fleet, i, used[1]),
                _limits(fleet, i),
                used[1],
                n_knots,
            )
            for i, unit in enumerate(units)
        ]
        edges, rates, convex, base = zip(*pieces, strict=True)
        sizes = np.array([len(unit_edges) - 1 for unit_edges in edges])
        units["last_segment"] = np.cumsum(sizes)
        units["first_segment"] = units["last_segment"] - sizes
        self.low, self.span = units["p_min"].copy(), units["p_max"] - units["p_min"]
        self.owner = np.repeat(np.arange(len(units)), sizes)  # this and the next two are by segment
        self.start = np.concatenate([unit_edges[:-1] for unit_edges in edges])
        self.width = np.concatenate([np.diff(unit_edges) for unit_edges in edges])
        self.rates = np.concatenate(rates, axis=1)  # objectives by segments by ends
        self.base = np.array(base).T.copy()
        ripple = (units["valve_amplitude"] * units["valve_frequency"] != 0) | (units["last_fuel"] > units["first_fuel"])
        self.rough = ((ripple & used[0]) | (~np.array(convex) & used).any(axis=1))[:n]
        # The price of emission at which an even weight lies near the middle of the front.
        spread = self.rates[:, : units["last_segment"][n - 1]].std(axis=(1, 2))
        self.emission_price = spread[0] / spread[1] if spread.min() > 0 else 1.0

    def supplies(self, weights: np.ndarray, prices: Prices | None = None) -> ObjectiveCurvesBatch:
        """Build the curves for each row of `weights`, the factors of cost and emission. `prices` has the same rows."""
        fuel, emission = np.array(weights, dtype=float).T.copy()
        factors = np.stack([fuel, emission])[:, :, None, None]  # objectives by members by periods by columns
        if prices is None:
            ends = (factors[..., None] * self.rates[:, None, None]).sum(axis=0)
            base = (factors * self.base[:, None, None]).sum(axis=0)
            ends = self._rising(ends) if np.any(factors < 0) else ends
            return ObjectiveCurvesBatch(*self._sorted(ends), base, fuel, emission, None)
        factors = factors + np.stack([prices.fuel, prices.emission])
        ends = (factors[..., self.owner, None] * self.rates[:, None, None]).sum(axis=0)
        ends += self._slopes(prices.running)[..., None]
        base = (factors * self.base[:, None, None]).sum(axis=0) + prices.running[..., 0]
        prices = Prices._make(np.array(array, order="C") for array in prices)
        return ObjectiveCurvesBatch(
            *self._sorted(self._rising(ends)), np.ascontiguousarray(base), fuel, emission, prices
        )

    def shifted(self, supply: ObjectiveCurves, price: np.ndarray, refund: np.ndarray) -> ObjectiveCurves:
        """The supply curves with a `price` on output, less a `refund` for each hour on. Both are periods by columns."""
        ends = np.stack([supply.segments["rate_low"], supply.segments["rate_high"]], axis=-1)
        segments, levels = self._sorted(ends + price[:, self.owner, None])
        return supply._replace(segments=segments, levels=levels, base=supply.base + price * self.low - refund)

    def _slopes(self, running: np.ndarray) -> np.ndarray:
        """The slope of `Prices.running` in the middle of each segment."""
        n_steps, span = running.shape[-1] - 1, np.maximum(self.span[self.owner], 1e-12)
        place = (self.start + self.width / 2 - self.low[self.owner]) / span * n_steps
        left = np.clip(place.astype(int), 0, n_steps - 1)
        return (running[..., self.owner, left + 1] - running[..., self.owner, left]) * n_steps / span

    def _rising(self, ends: np.ndarray) -> np.ndarray:
        """Level a marginal rate that prices make fall, to midway between the highest before and the lowest after."""
        rates = ends.reshape(*ends.shape[:-2], -1)
        owner = np.repeat(self.owner, 2)
        falls = (np.diff(rates) < 0).any(axis=(0, 1)) & (np.diff(owner) == 0)
        for unit in np.unique(owner[1:][falls]):
            own = rates[..., slice(*np.searchsorted(owner, [unit, unit + 1]))]
            lowest_after = np.minimum.accumulate(own[..., ::-1], axis=-1)[..., ::-1]
            own[:] = (np.maximum.accumulate(own, axis=-1) + lowest_after) / 2
        return rates.reshape(ends.shape)

    def _sorted(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Segments and price levels, from the marginal rates at both ends of each segment: the last two axes."""
        flat = ends[..., 1] - ends[..., 0] <= FLAT * np.abs(ends[..., 1])
        ends[..., 1] = np.where(flat, ends[..., 0], ends[..., 1])
        values = ends.reshape(-1, 2 * len(self.start))
        order, rows = np.argsort(values, axis=1), np.arange(len(values))[:, None]
        ascending = values[rows, order]
        rank = np.cumsum(np.diff(ascending, axis=1, prepend=ascending[:, :1]) > 0, axis=1)
        levels = np.repeat(ascending[:, -1:], rank.max() + 1, axis=1)
        levels[rows, rank] = ascending
        index = np.empty_like(rank)
        index[rows, order] = rank
        index = index.reshape(ends.shape)

        segments = np.empty(ends.shape[:-1], SEGMENT)
        segments["start"], segments["width"] = self.start, self.width
        segments["rate_low"], segments["rate_high"] = ends[..., 0], ends[..., 1]
        segments["level_low"], segments["level_high"] = index[..., 0], index[..., 1]
        return segments, levels.reshape(*ends.shape[:-2], -1)


def first_supply(supplies: ObjectiveCurvesBatch) -> ObjectiveCurves:
    prices = None if supplies.prices is None else Prices._make(array[0] for array in supplies.prices)
    curves = supplies.segments[0], supplies.levels[0], supplies.base[0]
    return ObjectiveCurves(*curves, float(supplies.fuel[0]), float(supplies.emission[0]), prices)


def outputs_at(fleet: Fleet, supply: ObjectiveCurves, price: np.ndarray) -> np.ndarray:
    """What each column would offer at each period's price, whatever its limits there: columns by periods."""
    units, segments = fleet.units, supply.segments.T
    share = (price - segments["rate_low"]) / np.maximum(segments["rate_high"] - segments["rate_low"], 1e-12)
    return units["p_min"][:, None] + np.add.reduceat(np.clip(share, 0, 1) * segments["width"], units["first_segment"])


def _points(system: PowerSystem, fleet: Fleet, i: int) -> np.ndarray:
    """The column's piecewise cost, or else the convex hull of its fuels, without their valve points."""
    unit = fleet.units[i]
    if unit["last_fuel"] == unit["first_fuel"]:
        return fleet.points[unit["first_point"] : unit["last_point"]]
    fuels = system.units.fuels[i] * [1, 1, 1, 1, 1, 0, 0]
    outputs = np.unique(np.clip(np.linspace(fuels[:, 0], fuels[:, 1], HULL_POINTS), unit["p_min"], unit["p_max"]))
    return with_slopes(lower_hull(outputs, physics.cheapest_fuel(fuels, outputs[:, None])))


def _emission_points(fleet: Fleet, i: int, is_used: bool) -> np.ndarray:
    """The column's piecewise emission, if it has one and that counts."""
    if fleet.emission_points is None or not is_used:
        return np.empty((0, 3))
    return fleet.emission_points[fleet.units[i]["first_emission_point"] : fleet.units[i]["last_emission_point"]]


def _slopes_within(points: np.ndarray, ends: np.ndarray) -> np.ndarray | float:
    """The slope of a packed curve on each segment; zero if it has no points."""
    if not len(points):
        return 0.0
    return points[np.maximum(np.searchsorted(points[:, 0], ends.mean(axis=1)) - 1, 0), 2:]


def _limits(fleet: Fleet, i: int) -> np.ndarray:
    """The commonest of the column's limits by period."""
    if i >= len(fleet.limits) or not (fleet.units["cost_quad"][i] or fleet.units["emission_quad"][i]):
        return np.empty(0)
    limits, counts = np.unique([fleet.limits["low"][i], fleet.limits["high"][i]], return_counts=True)
    return limits[np.argsort(-counts, kind="stable")[:MOST_LIMITS]]


def _pieces(
    unit: np.void, points: np.ndarray, emission_points: np.ndarray, limits: np.ndarray, emits: bool, n_knots: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[float]]:
    """One unit's segment edges, its marginal rates at their ends, whether each is convex, and its rates at p_min."""
    low, high = unit["p_min"], unit["p_max"]
    scale, growth = unit["emission_exp_scale"], unit["emission_exp_rate"]
    corners = np.append(points[:, 0], emission_points[:, 0])
    inner = corners[(corners > low) & (corners < high)]
    edges = np.linspace(low, high, 1 + EXPONENTIAL_SEGMENTS if emits and scale else n_knots)
    edges = np.unique(np.concatenate([edges, inner, limits])) if high > low else np.array([low, high])
    ends = np.column_stack([edges[:-1], edges[1:]])
    cost = unit["cost_linear"] + 2 * unit["cost_quad"] * ends + _slopes_within(points, ends)
    emission = unit["emission_linear"] + 2 * unit["emission_quad"] * ends + scale * growth * np.exp(growth * ends)
    emission += _slopes_within(emission_points, ends)

    rates = np.array([cost.ravel(), emission.ravel()])
    rising = np.maximum.accumulate(rates, axis=1)
    convex = (rising - rates <= CONVEX * np.maximum(np.abs(rates), 1.0)).all(axis=1)
    chord = np.average(rates, axis=1, weights=np.repeat(np.diff(edges), 2) + 1e-12)
    base = [
        unit["cost_const"] + low * (unit["cost_linear"] + low * unit["cost_quad"]) + along(points, low),
        unit["emission_const"]
        + low * (unit["emission_linear"] + low * unit["emission_quad"])
        + scale * np.exp(growth * low)
        + along(emission_points, low),
    ]
    return edges, np.where(convex[:, None], rising, chord[:, None]).reshape(2, -1, 2), convex, base
