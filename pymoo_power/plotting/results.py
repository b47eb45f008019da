"""Convergence, and the spread over seeds."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from pymoo.core.result import Result

from ..indicators import Scale
from ..system import InputError
from . import style

EFFORT = {"evaluations": "Evaluations", "seconds": "Search time (s)"}
BAND_POINTS = 400
QUARTILES = np.array([0.25, 0.5, 0.75])
STEPS = (1, 2, 2.5, 5, 10)
NARROW = 50  # gaps that differ by a smaller factor have labels between the powers of ten
SMALLEST_GAP = 1e-3  # per cent; the scale is linear below it


def plot_convergence(
    results: Any,
    ax: Axes | None = None,
    *,
    x: str = "evaluations",
    reference: float | str | None = None,
    objective: str | None = None,
) -> Axes:
    """How the best feasible value improves. The axis of effort is logarithmic if it spans a power of ten.

    Args:
        results: A run, a list of runs, or a mapping from label to either. A run is a pymoo Result made with
            `save_history=True`, a `Solution`, or a study's trace. A list is drawn as its median and quartiles, in which
            a run with nothing feasible yet counts as the worst.
        ax: The Axes to draw on. Without one, a new figure is made.
        x: "evaluations" or "seconds". A pymoo Result has no seconds.
        reference: A value, or "best" for the best of these runs. The plot then shows the distance from it in per cent,
            on a logarithmic scale.
        objective: The name of what a trace holds; or "hypervolume", to follow whole fronts and not only their first
            objective.
    """
    if x not in EFFORT:
        raise InputError(f"x must be evaluations or seconds, not {x!r}")
    if isinstance(reference, str) and reference != "best":
        raise InputError(f'reference must be a number or "best", not {reference!r}')
    groups = {
        label: runs if isinstance(runs, list | tuple) else [runs] for label, runs in labelled_results(results).items()
    }
    every = [run for runs in groups.values() for run in runs]
    objective = objective or _objective_of(every)
    scale = _scale_of(every) if objective == "hypervolume" else None
    traces = {label: [_trace(run, x, scale) for run in runs] for label, runs in groups.items()}
    whose = "the best found" if reference == "best" else "the reference"
    if reference == "best":
        reference = min(trace[:, 1].min(initial=np.inf) for runs in traces.values() for trace in runs)
    elif reference is not None and scale is not None:
        reference = -float(reference)
    reference = float(reference) if reference and np.isfinite(reference) else None

    ax, entries, lowest = style.axes(ax), [], np.inf
    for (label, runs), colour, dashes in zip(traces.items(), cycle(style.LINES), cycle(style.DASHES)):
        effort, band = _band(runs)
        if reference:
            band = 100 * (band - reference) / abs(reference)
            shown = np.append(band[1], band[0][band[0] != 0])  # 0 is the best run
            lowest = shown[np.isfinite(shown)].min(initial=lowest)
        elif scale is not None:
            band = -band
        marker = "o" if np.isfinite(band[1]).sum() == 1 else None
        line = ax.step(effort, band[1], where="post", color=colour, linestyle=dashes, marker=marker)[0]
        if len(runs) > 1:
            ax.fill_between(effort, band[0], band[2], step="post", color=colour, alpha=0.2, linewidth=0)
        lacking = "" if np.isfinite(band[1]).any() else "\n(mostly no result)" if len(runs) > 1 else " (no result)"
        entries.append((line, style.literal(label) + lacking))
    ax.set(xlabel=EFFORT[x], ylabel=style.quantity(objective, style.units_of(every)))
    style.whole_numbers(ax.yaxis)
    _effort_scale(ax)
    if np.isfinite(lowest):
        _gap_scale(ax, lowest)
    if reference:
        side = "above" if scale is None else "below"
        ax.set_ylabel(f"{style.literal(objective.capitalize())} {side} {whose} (%)")
    ax.grid(color=style.PALE)
    style.legend(ax, entries, "Median and quartiles" if any(len(runs) > 1 for runs in traces.values()) else None)
    return ax


def plot_spread(
    samples: Mapping[str, Any],
    quantity: str,
    ax: Axes | None,
    reference: float | None = None,
    units: Mapping[str, str] = {},
) -> Axes:
    """A box for each label, with its values as dots."""
    ax, rows = style.axes(ax), np.arange(len(samples))
    for row, values, colour in zip(rows, samples.values(), cycle(style.LINES)):
        if len(values):
            low, first, median, third, high = np.quantile(values, [0, 0.25, 0.5, 0.75, 1])
            ax.hlines(row, low, high, color=colour, linewidth=1)
            ax.barh(row, third - first, 0.6, first, facecolor=(colour, 0.25), edgecolor=colour)
            ax.vlines(median, row - 0.3, row + 0.3, color="black")
            ax.scatter(values, row + np.linspace(-0.2, 0.2, len(values) + 2)[1:-1], 10, colour, zorder=3)
        else:
            ax.text(0.5, int(row), "No feasible run", transform=ax.get_yaxis_transform(), ha="center", va="center")
    if reference is not None:
        style.legend(ax, [(ax.axvline(reference, color=style.GREY, linestyle="--"), "Reference")], above=True)
    ax.use_sticky_edges = False
    ax.autoscale()
    ax.set(xlabel=style.quantity(quantity, units), ylim=(len(rows) - 0.5, -0.5))
    ax.set_yticks(rows, [style.literal(label) for label in samples], fontfamily=style.fonts())
    left, right = ax.get_xlim()
    if right - left < 1e-6 * abs(right):  # rounding noise is no spread
        ax.set_xlim(left - 1e-4 * abs(left), right + 1e-4 * abs(right))
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=STEPS))
    ax.grid(axis="x", color=style.PALE)
    style.whole_numbers(ax.xaxis)
    return ax


def _effort_scale(ax: Axes) -> None:
    """Make the axis of effort logarithmic if it spans a power of ten, since most of the gain comes early."""
    first, last = ax.dataLim.intervalx
    if 0 < 10 * first <= last < np.inf:
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(lambda value, _: f"{value:,.0f}" if value >= 1 else f"{value:g}")
        ax.xaxis.set_minor_formatter(NullFormatter())
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 3) if last < 300 * first else (1,)))
    else:
        ax.set_xlim(0, None)
        ax.xaxis.set_major_locator(MaxNLocator(4, steps=STEPS))
        style.whole_numbers(ax.xaxis)


def _gap_scale(ax: Axes, lowest: float) -> None:
    top = max(ax.dataLim.ymax, SMALLEST_GAP)
    ax.set_yscale("symlog", linthresh=SMALLEST_GAP)
    if SMALLEST_GAP < lowest <= top:  # from label to label, so that at least two show
        steps = (1, 2, 5) if top < NARROW * lowest else (1,)
        labels = np.outer(10.0 ** np.arange(np.floor(np.log10(lowest)) - 1, np.log10(top) + 2), steps).ravel()
        low, high = labels[labels < 0.95 * lowest].max(), labels[labels > 1.05 * top].min()
        ax.set(yticks=labels[(low <= labels) & (labels <= high)], ylim=(low, high))
    else:
        ax.set_ylim(min(1.5 * lowest, -0.1 * SMALLEST_GAP), 1.5 * top)
    ax.yaxis.set_major_formatter(lambda value, _: f"{value:g}".replace("-", "−"))


def labelled_results(results: Any, several: bool = False) -> dict[Any, Any]:
    """Give each result a label. With `several`, a list holds different results and not the seeds of one."""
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
    return isinstance(result, Result) or hasattr(result, "points") or np.ndim(result) == 2


def _name(result: Any) -> str:
    algorithm = getattr(getattr(result, "res", result), "algorithm", None)
    return "Result" if algorithm is None else type(algorithm).__name__


def _objective_of(runs: Sequence[Any]) -> str:
    if all(isinstance(run, pd.DataFrame) and "hypervolume" in run for run in runs):
        return "hypervolume"
    named = (getattr(getattr(run, "problem", None), "objectives", ()) for run in runs)
    return next((names[0] for names in named if names), "cost")


def _scale_of(runs: Sequence[Any]) -> Scale:
    """Make the scale of hypervolume from the last front of each run that is not a table."""
    fronts = [F for run in runs if not isinstance(run, pd.DataFrame) for *_, F in _fronts_so_far(run)[-1:] if len(F)]
    return Scale(fronts, len(fronts[0][0]) if fronts else 2, covers_all=True)


def _fronts_so_far(run: Any) -> list[tuple[float, int, Any]]:
    """Seconds, evaluations and the feasible optima. The seconds of a Result's history are not known."""
    if hasattr(run, "snapshots"):
        return run.snapshots
    if not isinstance(run, Result) or not run.history:
        raise InputError("convergence needs a study's trace, or a Result from minimize(..., save_history=True)")
    return [(np.nan, state.evaluator.n_eval, [point.F for point in state.opt if point.feas]) for state in run.history]


def _trace(run: Any, x: str, scale: Scale | None) -> np.ndarray:
    """Rows of effort and value, which is infinite while nothing is feasible. Hypervolume counts negatively."""
    column, sign = ("best", 1) if scale is None else ("hypervolume", -1)
    run = getattr(run, "trace", run) if scale is None and hasattr(run, "points") else run
    if isinstance(run, pd.DataFrame) and {x, column} <= set(run):
        return np.column_stack([run[x].to_numpy(float), (sign * run[column].astype(float)).fillna(np.inf)])
    states = _fronts_so_far(run)
    if x == "seconds" and isinstance(run, Result):
        raise InputError("a Result's history holds no times; use x='evaluations', or the traces of compare")
    if scale is None:
        values = np.minimum.accumulate([min((f[0] for f in F), default=np.inf) for *_, F in states])
    else:
        values = np.array([-scale.hypervolume(F) if len(F) else np.inf for *_, F in states])
    return np.column_stack([[state[x == "evaluations"] for state in states], values])


def _band(runs: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Efforts, and the three quartiles there. A run that has nothing feasible yet counts as the worst."""
    effort = np.unique(np.concatenate([np.empty(0), *(run[:, 0] for run in runs)]))
    if not len(effort):
        return effort, np.empty((3, 0))
    if len(effort) > BAND_POINTS:
        effort = effort[np.linspace(0, len(effort) - 1, BAND_POINTS).astype(int)]
    values = [np.append(np.inf, run[:, 1])[np.searchsorted(run[:, 0], effort, side="right")] for run in runs]
    with np.errstate(invalid="ignore"):  # NumPy's own interpolation would lose a finite value beside an infinite one
        low, high = (np.quantile(values, QUARTILES, axis=0, method=side) for side in ("lower", "higher"))
        band = low + (QUARTILES * (len(runs) - 1) % 1)[:, None] * (high - low)
    return effort, np.where(np.isfinite(band), band, np.nan)
