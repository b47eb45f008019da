"""Ways to put curves in a linear model: a relaxation that can be refined, tangents at a point, and given segments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .curves import Curve, Estimate
from .linear import NONE, Model

NEWTON_PENALTY = 1e4  # of missing a tangent, against moving along it


@dataclass(frozen=True)
class Graph:
    """Columns that trace an estimate in each cell of a periods-by-curves array, numbered flat."""

    cell: np.ndarray  # with `column` and `weight`: the terms whose sum is a cell's value
    column: np.ndarray
    weight: np.ndarray
    segment_cell: np.ndarray  # the rest is by segment
    segment_row: np.ndarray  # keeps it within its width; NONE where the cell has several pieces
    left: np.ndarray
    width: np.ndarray

    @classmethod
    def of_straight_lines(cls, curves: Sequence[Curve], x: np.ndarray, on: np.ndarray) -> "Graph":
        """Straight curves are exact on the columns `on` and `x` themselves, so they have no segments."""
        weights = [np.tile([getattr(curve, term) for curve in curves], len(x)) for term in ("const", "linear")]
        none, whole = np.empty(0), np.empty(0, dtype=int)
        return cls(np.tile(np.arange(x.size), 2), np.append(on, x), np.concatenate(weights), whole, whole, none, none)


@dataclass(frozen=True)
class _Use:
    """A graph in the latest model, with what is needed to measure its error."""

    curves: Sequence[Curve]
    x: np.ndarray
    on: np.ndarray
    error: np.ndarray
    terms: tuple[np.ndarray, np.ndarray, np.ndarray]  # cell, column, weight


class Relaxation:
    """Estimates that cut off no true point. `refine` makes them exact where a solution gained from their error.

    `arch_shares` makes them exact from the start at these shares of the way between valve points. That saves rounds of
    refinement, at the price of more binaries.
    """

    def __init__(self, accuracy: float, arch_shares: Sequence[float] = ()) -> None:
        self.accuracy, self.arch_shares = accuracy, arch_shares
        self._exact_at: dict[tuple[str, int], tuple[float, ...]] = {}
        self._uses: dict[str, _Use] = {}

    def touch(self, name: str, where: np.ndarray, *points: np.ndarray) -> None:
        """Make the estimates in these cells exact at these points, from the next model on."""
        for cell in np.flatnonzero(where).tolist():
            self._exact_at[name, cell] = tuple(each.flat[cell] for each in points)

    def below(
        self, model: Model, name: str, curves: Sequence[Curve], x: np.ndarray, on: np.ndarray, size: ArrayLike
    ) -> Graph:
        """Keep `x` in its curve's allowed ranges where `on` is 1, at zero elsewhere, and estimate the curve there.

        `size` is the magnitude of each curve that `accuracy` is a share of.
        """
        error = self.accuracy * np.broadcast_to(size, len(curves))
        always = [curve.within_arches(self.arch_shares) for curve in curves]
        estimates = [curve.estimate(error[i], always[i]) for i, curve in enumerate(curves)] * len(x)
        for (owner, cell), points in self._exact_at.items():
            if owner == name:
                i = cell % len(curves)
                estimates[cell] = curves[i].estimate(error[i], (*always[i], *points))
        graph = _trace(model, estimates, x.ravel(), np.broadcast_to(on, x.shape).ravel())
        self._uses[name] = _Use(curves, x, on, error, (graph.cell, graph.column, graph.weight))
        return graph

    def value(self, model: Model, name: str, curves: Sequence[Curve], x: np.ndarray, size: ArrayLike) -> np.ndarray:
        """Columns that stand for the curves at `x`: they lie between an estimate from below and one from above."""
        value, one = model.columns(np.full(x.shape, -np.inf), np.inf), model.columns(1, 1)
        for sign, side in ((1, curves), (-1, [curve.negated() for curve in curves])):
            graph = self.below(model, f"{name} {sign}", side, x, one, size)
            rows = model.put(model.rows(lower=np.zeros(x.size)), (sign, value.ravel()))
            model.put(rows[graph.cell], (-graph.weight, graph.column))
            reach = np.bincount(graph.cell, np.abs(graph.weight) * model.upper[graph.column], x.size)
            (model.lower if sign > 0 else model.upper)[value.ravel()] = -sign * reach
            terms = (np.arange(x.size), value.ravel(), np.full(x.size, sign))
            self._uses[f"{name} {sign}"] = _Use(side, x, one, self._uses[f"{name} {sign}"].error, terms)
        return value

    def refine(self, values: np.ndarray) -> bool:
        """Make exact each estimate that is too low at this solution of the latest model. Says whether any was."""
        refined = False
        for name, use in self._uses.items():
            (cell, column, weight), x = use.terms, values[use.x]
            estimate = np.bincount(cell, weight * values[column], x.size).reshape(x.shape)
            loose = (_along(use.curves, x) - estimate > 2 * use.error + 1e-9) & (values[use.on] > 0.5)
            for k in np.flatnonzero(loose).tolist():
                points = self._exact_at.get((name, k), ())
                if not np.isclose(x.flat[k], points, rtol=0, atol=1e-6).any():
                    self._exact_at[name, k], refined = (*points, x.flat[k]), True
        return refined


class Tangents(Relaxation):
    """One step of Newton's method: each curve is its tangent at `point`, and the objective is to move little."""

    def __init__(self, point: dict[str, np.ndarray]) -> None:
        super().__init__(accuracy=1.0)
        self.point = point
        self._curves: dict[str, tuple[Sequence[Curve], np.ndarray, np.ndarray]] = {}
        self._missed: list[np.ndarray] = []

    def value(self, model: Model, name: str, curves: Sequence[Curve], x: np.ndarray, size: ArrayLike) -> np.ndarray:
        at, step = self.point[name], 1e-5
        slope = (_along(curves, at + step) - _along(curves, at - step)) / (2 * step)
        value, intercept = model.columns(np.full(x.shape, -np.inf), np.inf), _along(curves, at) - slope * at
        tangent = model.put(model.rows(intercept, intercept), (1, value), (-slope, x))
        self._missed.append(model.slack(tangent, NEWTON_PENALTY))
        model.slack(model.put(model.rows(at, at), (1, x)), 1.0)
        self._curves[name] = curves, x, value
        return value

    def missed(self, values: np.ndarray) -> float:
        """How far a solution is off the tangents."""
        return sum(values[slack].sum() for slack in self._missed)

    def residual(self, values: np.ndarray) -> float:
        """How far a solution is off the curves themselves."""
        gaps = (_along(curves, values[x]) - values[value] for curves, x, value in self._curves.values())
        return sum(np.abs(gap).sum() for gap in gaps)


def _along(curves: Sequence[Curve], x: np.ndarray) -> np.ndarray:
    return np.column_stack([x[:, :0], *(curve(x[:, i]) for i, curve in enumerate(curves))])


def _trace(model: Model, estimates: Sequence[Estimate], x: np.ndarray, on: np.ndarray) -> Graph:
    joined = Estimate.joined(estimates)
    n_pieces = np.array([len(estimate.start) for estimate in estimates], dtype=int)
    piece_cell = np.repeat(np.arange(len(x)), n_pieces)
    piece = np.repeat(np.arange(len(piece_cell)), joined.n_segments)
    segment_cell, several = piece_cell[piece], n_pieces[piece_cell] > 1

    chosen = model.columns(0, 1, where=several, integer=True)
    one_piece = model.put(model.rows(0, 0, where=n_pieces > 1), (-1, on))
    model.put(one_piece[piece_cell], (1, chosen))
    chosen = np.where(several, chosen, on[piece_cell])
    filled = model.columns(0, joined.width)
    optional = model.lower[chosen[piece]] < 1
    within = model.put(model.rows(upper=0, where=optional), (1, filled), (-joined.width, chosen[piece]))
    total = model.put(model.rows(np.zeros(len(x)), 0), (-1, x))
    model.put(total[piece_cell], (joined.start, chosen))
    model.put(total[segment_cell], (1, filled))
    return Graph(
        cell=np.concatenate([piece_cell, segment_cell]),
        column=np.concatenate([chosen, filled]),
        weight=np.concatenate([joined.start_value, joined.slope]),
        segment_cell=segment_cell,
        segment_row=np.where(several[piece], NONE, within),
        left=joined.left,
        width=joined.width,
    )


class Segments(Relaxation):
    """Makes each output of a given commitment p_min plus segments, whose costs and bounds the caller sets.

    `unit`, `left` and `width` describe the segments of one period. `total` holds the rows that add them up.
    """

    def __init__(self, unit: np.ndarray, left: np.ndarray, width: np.ndarray) -> None:
        super().__init__(accuracy=1.0)
        self.unit, self.left, self.width = unit, left, width

    def below(
        self, model: Model, name: str, curves: Sequence[Curve], x: np.ndarray, on: np.ndarray, size: ArrayLike
    ) -> Graph:
        self.add(model, x, on, [curve.low for curve in curves])
        none, whole = np.empty(0), np.empty(0, dtype=int)
        return Graph(whole, whole, none, whole, whole, none, none)

    def add(self, model: Model, x: np.ndarray, on: np.ndarray, p_min: ArrayLike) -> None:
        self.filled = model.columns(np.zeros((len(x), 1)), self.width)
        self.total = model.put(model.rows(np.zeros(x.shape), 0), (-1, x), (p_min, on))
        model.put(self.total[:, self.unit], (1, self.filled))
