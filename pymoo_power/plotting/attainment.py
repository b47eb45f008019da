"""Attainment surfaces: the parts of the objective space that the best, the median and the worst run reach."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import moocore
import numpy as np
from matplotlib.axes import Axes

from ..system import InputError
from . import style
from .fronts import gathered, label_axes
from .results import labelled_results


def plot_attainment(
    results: Any, ax: Axes | None = None, *, reference: Any = None, objectives: Sequence[str] | None = None
) -> Axes:
    """What at least half of the runs reach, as a line, in a band from what any run reaches to what all do.

    Args:
        results: A list of fronts of two objectives, one for each seed; or a mapping from label to such a list.
        ax: The Axes to draw on. Without one, a new figure is made.
        reference: A front to draw in grey.
        objectives: Names the columns of an array.

    Examples:
        >>> plot_attainment({"A": [[[1, 9], [5, 3]], [[2, 6], [6, 2]]]}).get_ylabel()
        'Emission'
    """
    groups = labelled_results(results)
    if not all(isinstance(runs, list | tuple) and runs for runs in groups.values()):
        raise InputError("attainment needs a list of fronts, one for each run")
    every = {(label, k): run for label, runs in groups.items() for k, run in enumerate(runs)}
    fronts, names, known, labels = gathered(every, reference, objectives)
    if len(names) != 2 or not any(map(len, fronts.values())):
        raise InputError("this plot needs fronts of two objectives")
    points = np.vstack([known, *(F for F in fronts.values() if len(F))])
    corner = points.max(axis=0) + 0.03 * np.ptp(points, axis=0)

    ax, entries = style.axes(ax), []
    for (label, runs), colour, dashes in zip(groups.items(), cycle(style.LINES), cycle(style.DASHES)):
        surfaces = _surfaces([fronts[label, k] for k in range(len(runs))], corner)
        best, median, worst = (_stairs(surface, corner) for surface in surfaces)
        ax.fill(*np.vstack([best, worst[::-1]]).T, color=colour, alpha=0.2, linewidth=0)
        entries.append((ax.plot(*median.T, color=colour, linestyle=dashes, linewidth=1)[0], style.literal(label)))
    label_axes(ax, labels, known, entries, "Median and range")
    return ax


def _surfaces(fronts: Sequence[np.ndarray], corner: np.ndarray) -> list[np.ndarray]:
    """The corners of what one run reaches, half of them, and all. A run with no front reaches only the `corner`."""
    fronts = [F if len(F) else corner[None] for F in fronts]
    run_of_point = np.repeat(np.arange(len(fronts)), list(map(len, fronts)))
    attained = moocore.eaf(np.vstack(fronts), run_of_point)
    n_runs = np.round(attained[:, 2] * len(fronts) / 100)
    return [attained[n_runs == level, :2] for level in (1, (len(fronts) + 1) // 2, len(fronts))]


def _stairs(surface: np.ndarray, corner: np.ndarray) -> np.ndarray:
    """The line of steps through these points, from the top of the plot to its right edge."""
    x, y = surface[np.argsort(surface[:, 0])].T
    return np.column_stack([[*np.repeat(x, 2), corner[0]], [corner[1], *np.repeat(y, 2)]])
