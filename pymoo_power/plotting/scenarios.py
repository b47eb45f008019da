"""What a plan costs in each scenario."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from ..system import InputError, ScenarioSchedule, Schedule
from ..system.display import figure
from . import style

NAMED_SHARE = 0.04  # the least probability of a scenario whose name is shown


def plot_scenarios(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """The scenarios' costs from the cheapest up, each as wide as it is likely, with their mean and the CVaR.

    Args:
        schedule: A `ScenarioSchedule`.
        ax: The Axes to draw on. Without one, a new figure is made.
    """
    if not isinstance(style.checked(schedule), ScenarioSchedule):
        raise InputError("the schedule has no scenarios to plot")
    assert isinstance(schedule, ScenarioSchedule)
    ax, system, table = style.axes(ax), schedule.system, schedule.by_scenario().sort_values("cost", kind="stable")
    edges = np.append(0, np.cumsum(table["probability"]))
    ax.axvspan(schedule.alpha, 1, color=style.PALE, linewidth=0)
    steps = ax.stairs(table["cost"], edges, baseline=None, color=style.BLUE, linewidth=2)
    mean = ax.axhline(schedule.cost, color="black", linewidth=1, linestyle="--")
    tail = ax.hlines(schedule.cvar, schedule.alpha, 1, color=style.VERMILION, linewidth=2, linestyle=":")
    for (name, row), left in zip(table.iterrows(), edges, strict=False):
        if row["probability"] >= NAMED_SHARE:
            place = left + row["probability"] / 2, row["cost"]
            look: dict[str, Any] = {
                "ha": "center",
                "fontsize": "small",
                "fontfamily": style.fonts(),
                "textcoords": "offset points",
            }
            ax.annotate(style.literal(str(name)), place, (0, 4), **look)
    ax.set(
        xlabel="Probability, from the cheapest scenario up",
        xlim=(0, 1),
        ylabel=style.labelled("Cost", system.money_unit),
    )
    ax.margins(y=0.1)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    style.whole_numbers(ax.yaxis)
    entries = [
        (steps, "Scenarios"),
        (mean, f"Expected: {figure(schedule.cost)}"),
        (tail, f"CVaR: {figure(schedule.cvar)}"),
    ]
    style.legend(ax, [*entries, (Patch(color=style.PALE), f"The dearest {100 * (1 - schedule.alpha):.3g} %")])
    return ax
