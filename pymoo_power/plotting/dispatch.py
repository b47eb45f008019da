"""What the units give in each period."""

import numpy as np
from matplotlib.axes import Axes

from ..system import InputError, Schedule
from ..system.errors import amount
from . import style
from .layers import SHED, layers_of

MOST_BARS = 60  # that are drawn with gaps between them


def plot_schedule(schedule: Schedule, ax: Axes | None = None, *, by: str | None = None) -> Axes:
    """Stacked output against demand. A single period is drawn as a bar for each unit, within its limits.

    Where more than ten generators run they are grouped by fuel, and thermal units that state none by their average
    cost at full load. Charging, selling and price-sensitive load are stacked below zero. Shedding and curtailment are
    hatched.

    Args:
        schedule: The schedule.
        ax: The Axes to draw on. Without one, a new figure is made.
        by: "fuel" groups even a few generators.

    Examples:
        >>> from pymoo_power import solve
        >>> plot_schedule(solve("four_unit", evals=100).schedule).figure.savefig("schedule.svg")
    """
    if by not in (None, "fuel"):
        raise InputError(f'by must be "fuel" or None, not {by!r}')
    system, ax = style.checked(schedule).system, style.axes(ax)
    ax.set_ylabel("Output (MW)")
    style.whole_numbers(ax.yaxis)
    if system.n_periods == 1:
        return _plot_one_period(schedule, ax)
    edges, below, entries = style.period_axis(ax, system), np.zeros(system.n_periods), []
    layers, title = layers_of(schedule, by)
    taken = np.zeros(system.n_periods)
    for label, power, colour in layers:
        look = {
            "fill": True,
            "facecolor": colour,
            "edgecolor": "white",
            "hatch": "////" * (colour is SHED),
            "linewidth": 0,
        }
        entries.append((ax.stairs(below + np.maximum(power, 0), edges, baseline=below, **look), label))
        if power.min() < 0:
            ax.stairs(taken + np.minimum(power, 0), edges, baseline=taken, **look)
        below, taken = below + np.maximum(power, 0), taken + np.minimum(power, 0)
    if (curtailed := schedule.curtailed.to_numpy().sum(axis=1)).any():
        look = {"fill": True, "facecolor": "none", "edgecolor": style.GREY, "hatch": "....", "linewidth": 0}
        label = f"Curtailed: {amount(round(curtailed @ system.periods.hours, 1))} MWh"
        entries.append((ax.stairs(below + curtailed, edges, baseline=below, **look), label))
        below = below + curtailed
    demand = ax.stairs(schedule.demand, edges, baseline=None, color="black", linewidth=1.5)
    ax.set_ylim(1.05 * min(taken.min(), schedule.demand.min()), 1.05 * max(below.max(), schedule.demand.max(), 1e-3))
    style.legend(ax, [(demand, "Demand"), *entries[::-1]], title)
    return ax


def _plot_one_period(schedule: Schedule, ax: Axes) -> Axes:
    system = schedule.system
    parts = system.by_period, system.fixed_head, system.cascade, system.renewable_units, system.trading, system.stores
    low, high = (np.concatenate([getattr(part, limit).ravel() for part in parts]) for limit in ("p_min", "p_max"))
    places, width = np.arange(len(system.names)), 0.8 if len(system.names) <= MOST_BARS else 1.0
    entries = [
        (ax.bar(places, high, width, color=style.PALE), "Maximum"),
        (ax.bar(places, schedule.power.iloc[0], width, color=style.SKY), "Output"),
        (ax.hlines(low, places - width / 2, places + width / 2, color="black", linewidth=1), "Minimum"),
    ]
    ax.set(xlabel="Unit", xlim=(-0.6, len(places) - 0.4))
    style.name_ticks(ax, "x", places, system.names)
    style.legend(ax, entries, above=True)
    return ax
