"""Load before and after demand response."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..system import InputError, Schedule
from . import style

STRIP, GAP = 0.2, 0.05  # shares of the height, for each of the two strips below the load


def plot_response(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Load before and after the response, and in strips beneath it the change and what customers are paid.

    Args:
        schedule: The schedule.
        ax: The Axes to draw on. Without one, a new figure is made.
    """
    response = style.checked(schedule).response
    if response is None:
        raise InputError("the schedule has no demand response; solve a DemandResponseUC")
    ax = style.axes(ax)
    edges, before, after = style.period_axis(ax, schedule.system), response["demand_before"], response["demand"]
    lines = [
        (ax.stairs(before, edges, baseline=None, color="black", linestyle="--", linewidth=1, zorder=3), "Load before"),
        (ax.stairs(after, edges, baseline=None, color=style.SKY, linewidth=2), "Load after"),
    ]
    low, high = min(before.min(), after.min()), max(before.max(), after.max())
    span, beneath = (high - low) or max(high, 1.0) / 10, 2 * (STRIP + GAP)
    ticks = np.asarray(MaxNLocator(4).tick_values(low, low + span))
    ax.set_yticks(ticks[(ticks >= low) & (ticks <= low + span)])
    ax.set_ylim(low - 1.05 * span * beneath / (1 - beneath), low + 1.05 * span)
    ax.set_ylabel("Load (MW)", fontsize="small", y=(1 + beneath) / 2)
    style.whole_numbers(ax.yaxis)

    change, paid = (
        _strip(ax, STRIP + GAP, "Change (MW)"),
        _strip(ax, 0, style.labelled("Paid", schedule.system.money_unit)),
    )
    change.bar(response.index, after - before, color=style.SKY)
    change.axhline(0, color=style.GREY, linewidth=0.6)
    incentive, comfort = response["incentive_paid"], response["comfort_reward"]
    bars = [
        (paid.bar(response.index, incentive, color=style.ORANGE), "Incentives"),
        (paid.bar(response.index, comfort, bottom=incentive, color=style.AREAS[0]), "Comfort rewards"),
    ]
    paid.set_ylim(0, 1.05 * (incentive + comfort).max() or 1.0)
    style.legend(ax, [*lines, *bars], above=True)
    return ax


def _strip(ax: Axes, bottom: float, label: str) -> Axes:
    strip = ax.inset_axes((0, bottom, 1, STRIP), sharex=ax, frame_on=False)
    strip.xaxis.set_visible(False)
    strip.set_ylabel(label, fontsize="small")
    strip.yaxis.set_major_locator(MaxNLocator(3))
    style.whole_numbers(strip.yaxis)
    return strip
