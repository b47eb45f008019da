"""What is asked of the units, against what they can give or hold."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..system import InputError, PowerSystem, Schedule
from . import style


def plot_system(system: PowerSystem, ax: Axes | None = None) -> Axes:
    """Demand and reserve against the most that each kind of unit can give in each period.

    Args:
        system: The system.
        ax: The Axes to draw on. Without one, a new figure is made.
    """
    if not isinstance(system, PowerSystem):
        raise InputError(f"this plot takes a PowerSystem, not a {type(system).__name__}")
    ax, periods = style.axes(ax), system.periods
    most = {
        "Thermal": ((system.by_period.p_max * ~system.by_period.out).sum(axis=1), style.AREAS[-1]),
        "Hydro": (system.fixed_head.p_max.sum() + system.cascade.p_max.sum(), style.SKY),
        "Renewables": (system.renewable_units.p_max.sum(axis=1), style.AREAS[3]),
        "Stores": (system.stores.p_max.sum(axis=1), style.AREAS[5]),
        "Imports": (system.trading.p_max[:, system.trading.kinds == "buy"].sum(axis=1), style.AREAS[4]),
    }
    edges, below, entries = style.period_axis(ax, system), np.zeros(system.n_periods), list[tuple[Any, str]]()
    for kind, (power, colour) in most.items():
        if np.any(power):
            entries.insert(0, (ax.stairs(below + power, edges, baseline=below, fill=True, color=colour), kind))
            below = below + power
    entries.insert(0, (ax.stairs(periods.demand, edges, baseline=None, color="black", linewidth=1.5), "Demand"))
    if periods.reserve.any():
        line = ax.stairs(periods.demand + periods.reserve, edges, baseline=None, color="black", linestyle="--")
        entries.insert(0, (line, "With reserve"))
    ax.set(ylabel="Demand and available capacity (MW)", ylim=(min(1.05 * periods.demand.min(), 0), None))
    style.whole_numbers(ax.yaxis)
    style.legend(ax, entries)
    return ax


def plot_reserve(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """The spinning reserve that the running units hold, against what is required.

    Args:
        schedule: The schedule.
        ax: The Axes to draw on. Without one, a new figure is made.
    """
    system, ax = style.checked(schedule).system, style.axes(ax)
    edges, held, short = style.period_axis(ax, system), schedule.reserve_held, schedule.reserve_shortfall.round(6)
    entries = [
        (ax.stairs(held, edges, fill=True, color=style.SKY), "Held"),
        (ax.stairs(schedule.reserve, edges, baseline=None, color="black", linewidth=1.5), "Required"),
    ]
    if short.any():
        entries.append((ax.stairs(held + short, edges, baseline=held, fill=True, color=style.VERMILION), "Short"))
    ax.set(ylabel="Reserve (MW)", ylim=(0, None))
    style.whole_numbers(ax.yaxis)
    style.legend(ax, entries, above=True)
    return ax
