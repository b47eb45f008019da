"""Fronts: two objectives against each other, or more on parallel axes."""

from collections.abc import Sequence
from itertools import cycle
from textwrap import fill
from typing import Any

import moocore
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from pymoo.core.result import Result

from ..decision import FuzzyCompromise
from ..system import InputError, hulls
from ..system.terms.batch import TOTALS
from . import style
from .results import STEPS, labelled_results

Fronts = dict[Any, np.ndarray]  # by label


def plot_front(
    results: Any,
    ax: Axes | None = None,
    *,
    reference: Any = None,
    compromise: bool = True,
    objectives: Sequence[str] | None = None,
    bound: Any = None,
) -> Axes:
    """Two objectives against each other, or more on parallel axes.

    Args:
        results: A front, or a list or a mapping from label to fronts. A front is a pymoo Result, a `Solution`, or an
            array or a table of points.
        ax: The Axes to draw on. Without one, a new figure is made.
        reference: A front to draw in grey, such as `problem.pareto_front()`.
        compromise: Whether to ring each front's `FuzzyCompromise`.
        objectives: Names the columns of an array. Two are otherwise taken for cost and emission.
        bound: A `FrontBound`, by default that of the first `Solution` with one. With two objectives it is drawn as a
            band, within which the convex hull of the best possible front must lie.

    Examples:
        >>> plot_front({"A": [[1, 9], [2, 4], [5, 3]]}).get_xlabel()
        'Cost'
    """
    fronts, names, known, labels = gathered(results, reference, objectives)
    ax = style.axes(ax)
    if bound is None:
        proofs = (getattr(result, "front_proof", None) for result in labelled_results(results, several=True).values())
        bound = next(filter(None, proofs), None)
    if len(names) == 2:
        _against_each_other(ax, fronts, labels, known, compromise, bound)
    else:
        _on_parallel_axes(ax, fronts, labels, known, compromise)
    return ax


def plot_front_gaps(
    results: Any, ax: Axes | None = None, *, reference: Any = None, objectives: Sequence[str] | None = None
) -> Axes:
    """How far each point lies above the best front of all, in the second of two objectives.

    Good fronts overlap in `plot_front`, and this shows how they differ. The best front joins the points that no other
    dominates by straight lines, and includes `reference`. The arguments are those of `plot_front`.
    """
    fronts, names, known, labels = gathered(results, reference, objectives)
    if len(names) != 2 or not any(map(len, fronts.values())):
        raise InputError("this plot needs fronts of two objectives")
    best = np.unique(moocore.filter_dominated(np.vstack([known, *fronts.values()])), axis=0)
    ax, entries = style.axes(ax), []
    for (label, F), colour, marker in zip(fronts.items(), cycle(style.LINES), cycle(style.MARKERS)):
        least = np.interp(F[:, 0], *best.T)
        above = 100 * np.maximum(F[:, 1] - least, 0) / np.where(least != 0, np.abs(least), np.nan)
        points = ax.scatter(F[:, 0], above, 16, marker=marker, facecolors="none", edgecolors=colour, clip_on=False)
        entries.append((points, style.literal(label)))
    ax.set(xlabel=labels[0], ylabel=f"{style.quantity(names[1], {})} above the best front (%)", ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=STEPS))
    ax.grid(color=style.PALE)
    style.whole_numbers(ax.xaxis)
    style.legend(ax, entries)
    return ax


def gathered(
    results: Any, reference: Any, objectives: Sequence[str] | None
) -> tuple[Fronts, Sequence[str], np.ndarray, list[str]]:
    """The fronts, the objectives' names, the reference front, and the labels of the axes."""
    labelled = labelled_results(results, several=True)
    names = objectives or next(filter(None, map(_names, labelled.values())), None)
    fronts = {label: _points(result, names) for label, result in labelled.items()}
    widths = {F.shape[1] for F in fronts.values() if len(F)} | ({len(names)} if names else set())
    if len(widths) > 1:
        raise InputError(f"the fronts must have the same objectives, but have {' and '.join(map(str, sorted(widths)))}")
    width = max(widths, default=2)
    names = names or (TOTALS if width == 2 else [f"f{k + 1}" for k in range(width)])
    known = np.empty((0, width)) if reference is None else _points(reference, names)
    units = style.units_of(labelled.values())
    return fronts, names, known, [style.quantity(name, units) for name in names]


def _band(ax: Axes, points: np.ndarray, bound: Any) -> list[tuple[Any, str]]:
    """Shade between the points' convex hull and the bound, and return the legend's entry."""
    if bound is None or not len(points) or (lowest := bound.corners(points)) is None:
        return []
    front = points[hulls.distinct_front(points)]
    hull, lowest = hulls.lower_hull(*front.T), lowest[hulls.distinct_front(lowest)]
    top, right = max(hull[0, 1], lowest[0, 1]), max(hull[-1, 0], lowest[-1, 0])
    below = [[lowest[0, 0], top], *lowest, [right, lowest[-1, 1]]]
    above = [[right, hull[-1, 1]], *hull[::-1], [hull[0, 0], top]]
    band = ax.fill(*np.transpose(below + above), facecolor=style.ORANGE, edgecolor=style.ORANGE, alpha=0.45, zorder=0.5)
    return [(band[0], f"Proven within {100 * max(bound.gap(points), 0):.2g} %")]


def _against_each_other(
    ax: Axes, fronts: Fronts, labels: Sequence[str], known: np.ndarray, compromise: bool, bound: Any
) -> None:
    entries: list[tuple[Any, str]] = []
    rings = []
    for k, ((label, F), colour, marker) in enumerate(zip(fronts.items(), cycle(style.LINES), cycle(style.MARKERS))):
        layer = 3 - k / len(fronts)  # the first on top
        points = ax.scatter(F[:, 0], F[:, 1], 16, marker=marker, facecolors="none", edgecolors=colour, zorder=layer)
        entries.append((points, style.literal(label) + ("" if len(F) else " (no result)")))
        if compromise and len(F):
            x, y = F[FuzzyCompromise().do(F)]
            rings.append(ax.scatter(x, y, 220, facecolors="none", edgecolors="black", zorder=4))
            ax.scatter(x, y, 50, colour, marker=marker, edgecolors="white", zorder=4)
    entries += _band(ax, np.vstack([np.empty((0, 2)), *(F for F in fronts.values() if len(F))]), bound)
    label_axes(ax, labels, known, entries + [(ring, "Best compromise") for ring in rings[:1]])


def label_axes(
    ax: Axes, labels: Sequence[str], known: np.ndarray, entries: list[tuple[Any, str]], title: str | None = None
) -> None:
    """Finish a plot of two objectives: draw the `known` front, and add the labels and the legend."""
    if len(known):
        line = known[np.argsort(known[:, 0])]
        entries = [*entries, (ax.plot(*line.T, color=style.GREY, linewidth=0.8, zorder=1)[0], "Reference front")]
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=STEPS))
    ax.grid(color=style.PALE)
    style.whole_numbers(ax.xaxis, ax.yaxis)
    style.legend(ax, entries, title)


def _on_parallel_axes(ax: Axes, fronts: Fronts, labels: Sequence[str], known: np.ndarray, compromise: bool) -> None:
    """Draw each point as a line across the axes. Each runs from the least value in any front to the greatest."""
    places, entries = np.arange(len(labels)), []
    every = np.vstack([known, *(F for F in fronts.values() if len(F))])
    low, high = (every.min(axis=0), every.max(axis=0)) if len(every) else np.zeros((2, len(labels)))

    def lines(F: np.ndarray, **looks: Any) -> list[Any]:
        return ax.plot(places, np.transpose((F - low) / np.where(high > low, high - low, 1.0)), **looks)

    if len(known):
        lines(known, color=style.GREY, linewidth=0.4, alpha=0.3)
        entries.append((ax.plot([], color=style.GREY)[0], "Reference front"))
    for (label, F), colour in zip(fronts.items(), cycle(style.LINES)):
        entries.append((ax.plot([], color=colour)[0], style.literal(label) + ("" if len(F) else " (no result)")))
        if len(F):
            lines(F, color=colour, linewidth=0.7, alpha=0.35)
        if len(F) and compromise:
            lines(
                F[FuzzyCompromise().do(F)], color=colour, linewidth=2.5, marker="o", markeredgecolor="black", zorder=4
            )
    if compromise:
        entries.append((ax.plot([], color="black", linewidth=2.5, marker="o")[0], "Best compromise"))
    ax.vlines(places, 0, 1, color="black", linewidth=0.8)
    for place in range(len(labels) if len(every) else 0):
        for value, height, side in ((low[place], -0.03, "top"), (high[place], 1.03, "bottom")):
            ax.text(place, height, f"{value:,.0f}" if abs(value) >= 1e3 else f"{value:.4g}", ha="center", va=side)
    ax.set_xticks(places, [fill(label, 22) for label in labels], fontfamily=style.fonts())
    ax.set(xlim=(-0.25, len(labels) - 0.75), ylim=(-0.12, 1.12), yticks=[])
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    style.legend(ax, entries)


def _names(result: Any) -> Sequence[str] | None:
    if isinstance(result, pd.DataFrame):
        columns = [name for name in result if name != "point"]
        named = columns if all(isinstance(name, str) for name in columns) else None
        noted = [name for name in result.attrs.get("objectives", ()) if name in result]
        return noted or (TOTALS if set(TOTALS) <= set(result) else named)
    problem = getattr(result, "problem", None)
    names = getattr(problem, "objectives", ())
    if problem is not None and len(names) != problem.n_obj:
        return [f"f{k + 1}" for k in range(problem.n_obj)]
    return names or None


def _points(result: Any, names: Sequence[str] | None) -> np.ndarray:
    if hasattr(result, "points"):  # what `solve` returns
        result = np.empty((0, max(len(result.objectives), 1))) if result.front is None else result.front
    if isinstance(result, Result):
        result = np.empty((0, 2)) if result.F is None else result.F
    elif isinstance(result, pd.DataFrame) and names and set(names) <= set(result):
        result = result[list(names)]
    F = np.array(result, dtype=float, ndmin=2)
    if F.ndim != 2 or F.shape[1] < 2:
        raise InputError('a front needs two objectives or more; solve with objectives=("cost", "emission")')
    return F
