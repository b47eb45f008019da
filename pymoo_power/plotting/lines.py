"""The most loaded lines and links."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from ..system import InputError, Schedule
from ..system.schedules.flows import AT_A_LIMIT
from . import style


def plot_lines(schedule: Schedule, ax: Axes | None = None, *, most: int = 20) -> Axes:
    """The flows as a share of their limits, period by period.

    A dot marks a limit that is reached, in normal operation or after an outage, and a cross one that is passed.

    Args:
        schedule: The schedule.
        ax: The Axes to draw on. Without one, a new figure is made.
        most: How many of the most loaded lines and links to show.
    """
    system = style.checked(schedule).system
    loading = schedule.loading.dropna(axis=1, how="all")
    if loading.empty:
        raise InputError("there are no lines with limits, and no links, to plot")
    order = np.lexsort((-loading.mean().to_numpy(), -loading.max().round(5).to_numpy()))[:most]
    names, share = list(loading.columns[order]), loading.to_numpy()[:, order].T
    ax, places = style.axes(ax), np.arange(len(names))
    if system.n_periods == 1:
        ax.barh(places, 100 * share[:, 0], color=np.where(share[:, 0] >= AT_A_LIMIT, style.VERMILION, style.SKY))
        ax.axvline(100, color="black", linewidth=0.9, linestyle=":")
        ax.set_xlabel("Flow (% of the limit)")
    else:
        _plot_by_period(ax, style.period_axis(ax, system), share)
    shown = f": the {len(names)} most loaded of {loading.shape[1]:,}" if len(names) < loading.shape[1] else ""
    ax.set(ylim=(len(names) - 0.5, -0.5), ylabel=f"Line{shown}")
    style.name_ticks(ax, "y", places, names)
    return ax


def _plot_by_period(ax: Axes, edges: np.ndarray, share: np.ndarray) -> None:
    ax.grid(False)
    mesh = ax.pcolormesh(
        edges, np.arange(len(share) + 1) - 0.5, 100 * share, cmap=colormaps["YlOrRd"], vmin=0, vmax=125
    )
    bar = ax.figure.colorbar(mesh, ax=ax, label="Flow (% of the limit)", pad=0.02)
    bar.ax.set_ylim(0, 100)
    middles, passed, entries = (edges[:-1] + edges[1:]) / 2, share > 2 - AT_A_LIMIT, []
    for label, marker, cells in (("At a limit", ".", (share >= AT_A_LIMIT) & ~passed), ("Above it", "x", passed)):
        line, period = np.nonzero(cells)
        if len(line):
            entries.append((ax.plot(middles[period], line, marker, color="black", markersize=4)[0], label))
    if entries:
        style.legend(ax, entries, above=True)
