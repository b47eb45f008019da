"""Functions of one variable, and piecewise-linear functions that never exceed them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np
from numpy.typing import ArrayLike

MOST_TANGENTS = 24  # before any refinement
MOST_VALVE_POINTS = 200  # with more, the valve term is estimated by zero
KINK = 1e-6  # a smaller fall in slope gets no binary, which can only lower the estimate


def _no_pairs() -> np.ndarray:
    return np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Estimate:
    """Convex pieces, of which one is chosen. A piece is a starting point and segments that follow it."""

    start: np.ndarray
    start_value: np.ndarray
    n_segments: np.ndarray
    left: np.ndarray  # this and the rest are by segment
    width: np.ndarray
    slope: np.ndarray

    @classmethod
    def joined(cls, estimates: Sequence["Estimate"]) -> "Estimate":
        none = np.empty(0, dtype=int)
        return cls(*(np.concatenate([none, *(getattr(each, part.name) for each in estimates)]) for part in fields(cls)))

    def corners(self) -> np.ndarray:
        """Every piece's start and every segment's end, as rows of x and y from left to right."""
        cuts = np.cumsum(self.n_segments)[:-1]
        steps = np.split(np.column_stack([self.width, self.width * self.slope]), cuts)
        starts = zip(self.start, self.start_value, strict=True)
        return np.vstack([np.vstack([start, own]).cumsum(axis=0) for start, own in zip(starts, steps, strict=True)])


@dataclass(frozen=True, eq=False)
class Curve:
    """const + linear x + quad x² + scale exp(rate x) + |amplitude sin(frequency (low - lead - x))| + a table's line."""

    low: float
    high: float
    const: float = 0.0
    linear: float = 0.0
    quad: float = 0.0
    scale: float = 0.0
    rate: float = 0.0
    amplitude: float = 0.0
    frequency: float = 0.0
    lead: float = 0.0
    table: np.ndarray = field(default_factory=_no_pairs)
    zones: np.ndarray = field(default_factory=_no_pairs)

    def __call__(self, x: ArrayLike) -> np.ndarray:
        x = np.asarray(x, dtype=float)
        return self._straight(x) + self._convex(x)[0] + self._concave(x)

    @property
    def is_straight(self) -> bool:
        return not (self.quad or self.scale or self.amplitude or len(self.table))

    def negated(self) -> "Curve":
        """Minus this curve, which must have no valve term."""
        flipped = {name: -getattr(self, name) for name in ("const", "linear", "quad", "scale")}
        return replace(self, **flipped, table=self.table * [1, -1])

    def estimate(self, error: float, exact_at: Sequence[float] = ()) -> Estimate:
        """Estimate the curve from below: by tangents, about `error` off, where convex, and by chords where concave."""
        ranges = self._allowed()
        touch = np.concatenate([ranges.ravel(), np.clip(exact_at, self.low, self.high)])
        valves = self._valve_points()
        chord_ends = np.unique(np.concatenate([touch, valves]))
        chords = self._concave(chord_ends, with_valves=len(valves) > 0)
        corners, heights = self._tangents(np.concatenate([touch, valves]), error)
        knots = np.unique(np.concatenate([chord_ends, corners, self.table[:, 0]]))
        pieces = []
        for low, high in ranges:
            inner = knots[(knots > low + 1e-9) & (knots < high - 1e-9)]
            x = np.unique([low, *inner[np.diff(inner, prepend=-np.inf) > 1e-9], high])
            y = self._straight(x) + np.interp(x, corners, heights) + np.interp(x, chord_ends, chords)
            slope = np.diff(y) / np.diff(x)
            cuts = [0, *(np.flatnonzero(np.diff(slope) < -KINK) + 1), len(slope)]
            pieces += [
                ([x[a]], [y[a]], [b - a], x[a:b], np.diff(x[a : b + 1]), slope[a:b])
                for a, b in zip(cuts, cuts[1:], strict=False)
            ]
        return Estimate(*(np.concatenate(part) for part in zip(*pieces, strict=True)))

    def within_arches(self, shares: Sequence[float]) -> tuple[float, ...]:
        """The points at these shares of the way from each valve point to the next."""
        valves = np.unique(self._valve_points())
        if not len(valves):
            return ()
        points = (valves[:, None] + np.array(shares) * np.pi / abs(self.frequency)).ravel()
        return tuple(points[points < self.high])

    def _allowed(self) -> np.ndarray:
        """The closed ranges between the zones. One may be a single point."""
        lows = np.maximum([self.low, *self.zones[:, 1]], self.low)
        highs = np.minimum([*self.zones[:, 0], self.high], self.high)
        return np.column_stack([lows, highs])[lows <= highs]

    def _valve_points(self) -> np.ndarray:
        arches = (self.high - self.low) * abs(self.frequency) / np.pi
        if self.amplitude == 0 or not 0 < arches <= MOST_VALVE_POINTS:
            return np.empty(0)
        spacing = np.pi / abs(self.frequency)
        points = self.low + -self.lead % spacing + np.arange(int(arches) + 1) * spacing
        return np.append(self.low, points[points <= self.high])

    def _tangents(self, touch: np.ndarray, error: float) -> tuple[np.ndarray, np.ndarray]:
        """The corners of the upper envelope of tangents to the convex terms."""
        ends = np.array([self.low, self.high])
        rise = np.ptp(self._convex(ends)[1]) * (self.high - self.low)
        if rise == 0:
            return ends, self._convex(ends)[0]
        count = int(np.clip(np.ceil(np.sqrt(rise / (8 * max(error, 1e-12)))) + 1, 2, MOST_TANGENTS))
        x = np.unique(np.concatenate([np.linspace(self.low, self.high, count), touch]))
        x = x[np.diff(x, prepend=-np.inf) > 1e-6 * (self.high - self.low)]
        value, slope = self._convex(x)
        turn = np.diff(slope)
        back = np.divide(np.diff(value) - slope[:-1] * np.diff(x), turn, out=np.diff(x) / 2, where=turn > 0)
        corners = np.array([self.low, *np.clip(x[1:] - back, x[:-1], x[1:]), self.high])
        before = np.clip(np.arange(len(corners)) - 1, 0, None)
        after = np.minimum(before + (np.arange(len(corners)) > 0), len(x) - 1)
        return corners, np.minimum(*(value[k] + slope[k] * (corners - x[k]) for k in (before, after)))

    def _straight(self, x: np.ndarray) -> np.ndarray:
        return self.const + self.linear * x + self._along_table(x)

    def _along_table(self, x: np.ndarray) -> np.ndarray | float:
        """Interpolate in the table, whose end pieces go on beyond it."""
        if len(self.table) < 2:
            return self.table[:, 1].sum()
        at, value = self.table.T
        slope = np.diff(value) / np.diff(at)
        return np.interp(x, at, value) + slope[0] * np.minimum(x - at[0], 0) + slope[-1] * np.maximum(x - at[-1], 0)

    def _convex(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The convex terms, and their slope."""
        quad, growth = max(self.quad, 0), max(self.scale, 0) * np.exp(self.rate * x)
        return quad * x**2 + growth, 2 * quad * x + self.rate * growth

    def _concave(self, x: np.ndarray, with_valves: bool = True) -> np.ndarray:
        """The terms that are concave from one valve point to the next."""
        valves = with_valves * np.abs(self.amplitude * np.sin(self.frequency * (self.low - self.lead - x)))
        return min(self.quad, 0) * x**2 + min(self.scale, 0) * np.exp(self.rate * x) + valves


@dataclass(frozen=True, eq=False)
class Fuels(Curve):
    """A curve for each range of output. Where two meet, the lower holds."""

    ranges: tuple[Curve, ...] = ()

    @property
    def is_straight(self) -> bool:
        return False

    @classmethod
    def of(cls, fuels: np.ndarray, low: float, high: float, zones: np.ndarray) -> "Fuels":
        """Make the curve from a unit's rows of `Units.fuels`."""
        ranges = []
        for start, end, const, linear, quad, amplitude, frequency in fuels:
            first, last = max(start, low), min(end, high)
            valves = {"amplitude": amplitude, "frequency": frequency, "lead": first - start}
            ranges.append(Curve(first, last, const, linear, quad, **valves, zones=zones))
        return cls(low, high, ranges=tuple(each for each in ranges if len(each._allowed())))

    def __call__(self, x: ArrayLike) -> np.ndarray:
        x = np.asarray(x, dtype=float)
        outside = np.array([np.abs(np.clip(x, each.low, each.high) - x) for each in self.ranges])
        return np.where(outside == outside.min(axis=0), [each(x) for each in self.ranges], np.inf).min(axis=0)

    def estimate(self, error: float, exact_at: Sequence[float] = ()) -> Estimate:
        return Estimate.joined([each.estimate(error, exact_at) for each in self.ranges])

    def within_arches(self, shares: Sequence[float]) -> tuple[float, ...]:
        return tuple(point for each in self.ranges for point in each.within_arches(shares))


def curves_of(**by_curve: np.ndarray | tuple[np.ndarray, ...]) -> list[Curve]:
    """Make curves from the fields of `Curve`, each given with a value for every curve."""
    return [Curve(**dict(zip(by_curve, values, strict=True))) for values in zip(*by_curve.values(), strict=True)]


def sizes(curves: list[Curve]) -> np.ndarray:
    """The magnitude of each curve: the mean of its absolute values at both ends."""
    return np.array([np.abs(curve([curve.low, curve.high])).mean() for curve in curves])
