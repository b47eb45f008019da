"""Load before and after demand response."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..system import InputError, Schedule
from . import style

REWARD_SHARE = 0.3  # of the height, below the load


def plot_response(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Load before and after the response, and beneath it what customers are paid, on a second scale."""
    response = style.checked(schedule).response
    if response is None:
        raise InputError("the schedule has no demand response; solve a DemandResponseUC")
    ax = style.axes(ax)
    edges, before, after = style.period_axis(ax, schedule.system), response["demand_before"], response["demand"]
    ax.stairs(after, edges, baseline=before, fill=True, color=style.SKY, alpha=0.4, linewidth=0)
    lines = [
        (ax.stairs(before, edges, baseline=None, color="black", linestyle="--", linewidth=1, zorder=3), "Load before"),
        (ax.stairs(after, edges, baseline=None, color=style.BLUE, linewidth=1.6), "Load after"),
    ]
    low, high = min(before.min(), after.min()), max(before.max(), after.max())
    span = (high - low) or max(high, 1.0) / 10
    ax.set_ylim(low - span * (REWARD_SHARE + 0.05) / (0.92 - REWARD_SHARE), high + 0.05 * span)
    ticks = np.asarray(MaxNLocator(6).tick_values(low, low + span))
    ax.set_yticks(ticks[(ticks >= low - 0.1 * span) & (ticks <= high + 0.05 * span)])
    ax.set_ylabel("Load (MW)")

    right, incentive, comfort = ax.twinx(), response["incentive_paid"], response["comfort_reward"]
    bars = [
        (right.bar(response.index, incentive, color=style.ORANGE), "Incentives"),
        (right.bar(response.index, comfort, bottom=incentive, color=style.AREAS[0]), "Comfort rewards"),
    ]
    paid = MaxNLocator(3).tick_values(0, (incentive + comfort).max() or 1.0)
    right.set(yticks=paid, ylim=(0, paid[-1] / REWARD_SHARE))
    right.set_ylabel("Paid ($)", loc="bottom")
    right.spines["top"].set_visible(False)
    style.whole_numbers(ax.yaxis, right.yaxis)
    style.legend(ax, [*lines, *bars], above=True)
    return ax
