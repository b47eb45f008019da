"""The stores' levels."""

import numpy as np
from matplotlib.axes import Axes

from ..system import InputError, Schedule, physics
from . import style


def plot_storage(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Each store's level at the periods' edges, between its limits. Many stores are drawn as their sum.

    Args:
        schedule: The schedule.
        ax: The Axes to draw on. Without one, a new figure is made.
    """
    system = style.checked(schedule).system
    stores, level = system.stores, schedule.level.to_numpy()
    if not stores.names:
        raise InputError("there are no stores to plot")
    ax = style.axes(ax)
    edges, labels = style.period_axis(ax, system), [style.literal(name) for name in stores.names]
    levels = np.vstack([physics.levels_before(system, level)[0], level])
    limits = np.array([stores.energy_min, stores.energy_max])
    if len(labels) > len(style.LINES):
        levels, limits = levels.sum(axis=1, keepdims=True), limits.sum(axis=2, keepdims=True)
        labels = [f"All {len(labels):,} stores"]
    entries = []
    for s, (label, colour) in enumerate(zip(labels, style.LINES, strict=False)):
        entries.append((ax.plot(edges, levels[:, s], color=colour, linewidth=1.8, clip_on=False)[0], label))
        for limit in limits[:, :, s]:
            ax.stairs(limit, edges, baseline=None, color=colour, linewidth=0.9, linestyle=":")
    entries.append((ax.plot([], [], ":", color=style.GREY)[0], "Limits"))
    ax.set_ylabel("Level (MWh)")
    style.whole_numbers(ax.yaxis)
    style.legend(ax, entries, above=True)
    return ax
