"""Marginal-rate curves of a fleet, for any weighting of cost and emission."""

import numpy as np

from ..kernels.layout import SEGMENT, Fleet, Supplies, Supply
from .packing import along

EXPONENTIAL_SEGMENTS = 32  # enough to follow an exponential emission term to about 1e-8 of the total
CONVEX = 1e-6  # how far a marginal rate may fall, relatively, and still count as convex


class SupplyModel:
    """Splits each unit's range into segments on which marginal cost and emission are linear.

    Valve ripple is left out, and a curve that is not convex is replaced by its chord. `rough` marks
    the units for which that changes an objective.
    """

    def __init__(self, fleet: Fleet, objectives: tuple[str, ...]) -> None:
        units = fleet.units[: fleet.n_thermal + 1]
        used = np.array([name in objectives for name in ("cost", "emission")])
        pieces = [_pieces(unit, fleet.points[unit["first_point"] : unit["last_point"]], used[1]) for unit in units]
        edges, rates, convex, base = zip(*pieces, strict=True)
        sizes = np.array([len(unit_edges) - 1 for unit_edges in edges])
        units["last_segment"] = np.cumsum(sizes)
        units["first_segment"] = units["last_segment"] - sizes
        self.start = np.concatenate([unit_edges[:-1] for unit_edges in edges])
        self.width = np.concatenate([np.diff(unit_edges) for unit_edges in edges])
        self.rates = np.concatenate(rates, axis=1)  # objectives by segments by ends
        self.base = np.array(base).T
        ripple = (units["valve_amplitude"] * units["valve_frequency"] != 0) & used[0]
        self.rough = (ripple | (~np.array(convex) & used).any(axis=1))[:-1]
        # The price of emission at which an even weight lies near the middle of the front.
        spread = self.rates[:, : units["first_segment"][-1]].std(axis=(1, 2))
        self.emission_price = spread[0] / spread[1] if spread.min() > 0 else 1.0

    def weights(self, share: np.ndarray) -> np.ndarray:
        """The factors of cost and emission for a weight gene: 0 is cost alone and 1 emission alone."""
        share = np.clip(share, 0.0, 1.0)
        return np.column_stack([np.maximum(1.0 - share, 1e-9), share * self.emission_price])

    def supplies(self, weights: np.ndarray) -> Supplies:
        """One supply for each row of `weights`."""
        fuel, emission = weights.T
        ends = fuel[:, None, None] * self.rates[0] + emission[:, None, None] * self.rates[1]
        flat = ends[..., 1] - ends[..., 0] <= 1e-8 * np.abs(ends[..., 1])
        ends[..., 1] = np.where(flat, ends[..., 0], ends[..., 1])
        values = ends.reshape(len(weights), -1)
        order, rows = np.argsort(values, axis=1), np.arange(len(weights))[:, None]
        ascending = values[rows, order]
        rank = np.cumsum(np.diff(ascending, axis=1, prepend=ascending[:, :1]) > 0, axis=1)
        levels = np.repeat(ascending[:, -1:], rank.max() + 1 if len(weights) == 1 else rank.shape[1], axis=1)
        levels[rows, rank] = ascending
        index = np.empty_like(rank)
        index[rows, order] = rank

        segments = np.empty(ends.shape[:2], SEGMENT)
        segments["start"], segments["width"] = self.start, self.width
        segments["rate_low"], segments["rate_high"] = ends[..., 0], ends[..., 1]
        segments["level_low"], segments["level_high"] = index[:, ::2], index[:, 1::2]
        base = fuel[:, None] * self.base[0] + emission[:, None] * self.base[1]
        return Supplies(segments, levels, np.ascontiguousarray(base), np.array(weights, dtype=float, order="C"))

    def supply(self, weights: np.ndarray) -> Supply:
        segments, levels, base, _ = self.supplies(weights[None])
        return Supply(segments[0], levels[0], base[0], float(weights[0]), float(weights[1]))


def outputs_at(fleet: Fleet, supply: Supply, price: np.ndarray) -> np.ndarray:
    """What each thermal unit, and then the renewables, would offer at each period's price: columns by periods."""
    units, segments = fleet.units[: fleet.n_thermal + 1], supply.segments[:, None]
    share = (price - segments["rate_low"]) / np.maximum(segments["rate_high"] - segments["rate_low"], 1e-12)
    offers = units["p_min"][:, None] + np.add.reduceat(np.clip(share, 0, 1) * segments["width"], units["first_segment"])
    offers[-1] = np.clip(offers[-1], *fleet.renewable.T)
    return offers


def _pieces(unit: np.void, points: np.ndarray, emits: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[float]]:
    """One unit's segment edges, its marginal rates at their ends, whether each is convex, and its rates at p_min."""
    low, high = unit["p_min"], unit["p_max"]
    scale, growth = unit["emission_exp_scale"], unit["emission_exp_rate"]
    inner = points[(points[:, 0] > low) & (points[:, 0] < high), 0]
    edges = np.linspace(low, high, 1 + (EXPONENTIAL_SEGMENTS if emits and scale else 1))
    edges = np.unique(np.concatenate([edges, inner])) if high > low else np.array([low, high])
    ends = np.column_stack([edges[:-1], edges[1:]])
    cost = unit["cost_linear"] + 2 * unit["cost_quad"] * ends
    if len(points):
        cost += points[np.maximum(np.searchsorted(points[:, 0], ends.mean(axis=1)) - 1, 0), 2:]
    emission = unit["emission_linear"] + 2 * unit["emission_quad"] * ends + scale * growth * np.exp(growth * ends)

    rates = np.array([cost.ravel(), emission.ravel()])
    rising = np.maximum.accumulate(rates, axis=1)
    convex = (rising - rates <= CONVEX * np.maximum(np.abs(rates), 1.0)).all(axis=1)
    chord = np.average(rates, axis=1, weights=np.repeat(np.diff(edges), 2) + 1e-12)
    base = [
        unit["cost_const"] + low * (unit["cost_linear"] + low * unit["cost_quad"]) + along(points, low),
        unit["emission_const"]
        + low * (unit["emission_linear"] + low * unit["emission_quad"])
        + scale * np.exp(growth * low),
    ]
    return edges, np.where(convex[:, None], rising, chord[:, None]).reshape(2, -1, 2), convex, base
