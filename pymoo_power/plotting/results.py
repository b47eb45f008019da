"""Convergence, and the spread over seeds."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from pymoo.core.result import Result

from ..system import InputError
from . import style

EFFORT = {"evaluations": "Evaluations", "seconds": "Search time (s)"}
BAND_POINTS = 400
STEPS = (1, 2, 2.5, 5, 10)
SMALLEST_GAP = 1e-3  # per cent; the scale is linear below it


def plot_convergence(
    results: Any,
    ax: Axes | None = None,
    *,
    x: str = "evaluations",
    reference: float | None = None,
    objective: str | None = None,
) -> Axes:
    """The best feasible value so far against "evaluations" or "seconds"; of several objectives, the first.

    `results` is a run, a list of runs, or a mapping from label to either. A run is a pymoo Result made
    with `save_history=True`, or a study's trace. A list is drawn as its median and quartiles.
    With `reference`, the plot shows the distance from that value on a logarithmic scale.
    """
    if x not in EFFORT:
        raise InputError(f"x must be evaluations or seconds, not {x!r}")
    groups = {
        label: runs if isinstance(runs, list | tuple) else [runs] for label, runs in labelled_results(results).items()
    }
    traces = {label: [_trace(run, x) for run in runs] for label, runs in groups.items()}
    problems = [getattr(run, "problem", None) for runs in groups.values() for run in runs]
    objective = objective or next((p.objectives[0] for p in problems if hasattr(p, "objectives")), "cost")  # type: ignore[union-attr]
    ax, entries, lowest = style.axes(ax), [], np.inf
    for (label, runs), colour, dashes in zip(traces.items(), cycle(style.LINES), cycle(style.DASHES)):
        effort, band = _band(runs)
        if reference:
            band = 100 * (band - reference) / abs(reference)
            lowest = np.nanmin(band, initial=lowest)
        marker = "o" if np.isfinite(band[1]).sum() == 1 else None
        line = ax.step(effort, band[1], where="post", color=colour, linestyle=dashes, marker=marker)[0]
        if len(runs) > 1:
            ax.fill_between(effort, band[0], band[2], step="post", color=colour, alpha=0.2, linewidth=0)
        lacking = "" if np.isfinite(band[1]).any() else "\n(mostly no result)" if len(runs) > 1 else " (no result)"
        entries.append((line, style.literal(label) + lacking))
    ax.set(xlabel=EFFORT[x], ylabel=style.quantity(objective), xlim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=STEPS))
    style.whole_numbers(ax.xaxis, ax.yaxis)
    if reference and np.isfinite(lowest):
        _gap_scale(ax, objective, lowest)
    ax.grid(color=style.PALE)
    style.legend(ax, entries, "Median and quartiles" if any(len(runs) > 1 for runs in traces.values()) else None)
    return ax


def plot_spread(samples: Mapping[str, Any], quantity: str, ax: Axes, reference: float | None = None) -> Axes:
    """A box for each label, with its values as dots."""
    ax, rows = style.axes(ax), np.arange(len(samples))
    for row, values, colour in zip(rows, samples.values(), cycle(style.LINES)):
        if len(values):
            low, first, median, third, high = np.quantile(values, [0, 0.25, 0.5, 0.75, 1])
            ax.hlines(row, low, high, color=colour, linewidth=1)
            ax.barh(row, third - first, 0.6, first, facecolor=(colour, 0.25), edgecolor=colour)
            ax.vlines(median, row - 0.3, row + 0.3, color="black")
            ax.scatter(values, row + np.linspace(-0.2, 0.2, len(values) + 2)[1:-1], 10, colour, zorder=3)
    if reference is not None:
        style.legend(ax, [(ax.axvline(reference, color=style.GREY, linestyle="--"), "Reference")], above=True)
    ax.use_sticky_edges = False
    ax.autoscale()
    ax.set(xlabel=style.quantity(quantity), ylim=(len(rows) - 0.5, -0.5))
    ax.set_yticks(rows, [style.literal(label) for label in samples], fontfamily=style.fonts())
    left, right = ax.get_xlim()
    if right - left < 1e-6 * abs(right):  # rounding noise is no spread
        ax.set_xlim(left - 1e-4 * abs(left), right + 1e-4 * abs(right))
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=STEPS))
    ax.grid(axis="x", color=style.PALE)
    style.whole_numbers(ax.xaxis)
    return ax


def _gap_scale(ax: Axes, objective: str, lowest: float) -> None:
    top = max(ax.dataLim.ymax, SMALLEST_GAP)
    ax.set_yscale("symlog", linthresh=SMALLEST_GAP)
    if SMALLEST_GAP < lowest <= top:  # whole decades, so that at least two are labelled
        ax.set_ylim(10 ** np.floor(np.log10(lowest) - 0.02), 10 ** np.ceil(np.log10(top) + 0.02))
    else:
        ax.set_ylim(min(1.5 * lowest, -0.1 * SMALLEST_GAP), 1.5 * top)
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))
    ax.set_ylabel(f"{style.literal(objective.capitalize())} above the reference (%)")


def labelled_results(results: Any, several: bool = False) -> dict[Any, Any]:
    """By label. With `several`, a list holds different results and not the seeds of one."""
    if isinstance(results, Mapping):
        labelled = dict(results)
    elif several and isinstance(results, list | tuple) and all(_is_front(result) for result in results):
        names = [_name(result) for result in results]
        labelled = {
            name if names.count(name) == 1 else f"{name} {k}": result
            for k, (name, result) in enumerate(zip(names, results, strict=True), 1)
        }
    else:
        labelled = {_name(results[0] if isinstance(results, list | tuple) and results else results): results}
    if not labelled:
        raise InputError("there are no results to plot")
    return labelled


def _is_front(result: Any) -> bool:
    return isinstance(result, Result) or np.ndim(result) == 2


def _name(result: Any) -> str:
    algorithm = getattr(result, "algorithm", None)
    return "Result" if algorithm is None else type(algorithm).__name__


def _trace(run: Any, x: str) -> np.ndarray:
    """Rows of effort and best value, which is infinite while nothing is feasible."""
    if isinstance(run, pd.DataFrame) and {x, "best"} <= set(run):
        return np.column_stack([run[x].to_numpy(float), run["best"].astype(float).fillna(np.inf)])
    if not isinstance(run, Result) or not run.history:
        raise InputError("convergence needs a study's trace, or a Result from minimize(..., save_history=True)")
    if x == "seconds":
        raise InputError("a Result's history holds no times; use x='evaluations', or the traces of compare")
    best = [min((point.F[0] for point in state.opt if point.feas), default=np.inf) for state in run.history]
    return np.column_stack([[state.evaluator.n_eval for state in run.history], np.minimum.accumulate(best)])


def _band(runs: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Efforts, and the three quartiles there. A run that has nothing feasible yet counts as the worst."""
    effort = np.unique(np.concatenate([np.empty(0), *(run[:, 0] for run in runs)]))
    if not len(effort):
        return effort, np.empty((3, 0))
    if len(effort) > BAND_POINTS:
        effort = effort[np.linspace(0, len(effort) - 1, BAND_POINTS).astype(int)]
    values = [np.append(np.inf, run[:, 1])[np.searchsorted(run[:, 0], effort, side="right")] for run in runs]
    with np.errstate(invalid="ignore"):
        low, high = (np.quantile(values, [0.25, 0.5, 0.75], axis=0, method=side) for side in ("lower", "higher"))
    band = np.array([low[0], (low[1] + high[1]) / 2, high[2]])
    return effort, np.where(np.isfinite(band), band, np.nan)
