"""What an audit has found."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..system import InputError
from ..system.errors import amount
from . import style


def plot_violations(report: Any, ax: Axes | None = None) -> Axes:
    """A row for each rule that is broken, with a dot in each such period. The larger the amount, the larger the dot.

    Args:
        report: What `audit` returns.
        ax: The Axes to draw on. Without one, a new figure is made.
    """
    if not hasattr(report, "violations"):
        raise InputError(f"this plot takes the Report of an audit, not a {type(report).__name__}")
    rules = dict(list(report.to_frame().groupby("rule", sort=False)))
    ax = style.axes(ax, min(1.5 + 0.5 * len(rules), 2 * style.SIZE[1]))
    if not rules:
        ax.text(0.5, 0.5, "No rule is broken", ha="center", va="center", color=style.GREEN, fontsize="large")
        ax.set_axis_off()
        return ax
    for row, broken in enumerate(rules.values()):
        dated = broken.dropna(subset="period")
        sizes = 20 + 130 * dated["amount"] / broken["amount"].max()
        ax.scatter(dated["period"].astype(int), np.full(len(dated), row), sizes, style.VERMILION, alpha=0.8)
        if len(dated) < len(broken):  # a rule of the whole horizon
            ax.axhline(row, color=style.VERMILION, linewidth=3, alpha=0.5)
    labels = [f"{style.literal(rule)}, by up to {amount(broken['amount'].max())}" for rule, broken in rules.items()]
    ax.set_yticks(range(len(rules)), labels, fontfamily=style.fonts())
    ax.set(xlabel="Period", xlim=(0.5, max(ax.get_xlim()[1], 1) + 0.5), ylim=(len(rules) - 0.5, -0.5))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.grid(color=style.PALE)
    return ax
