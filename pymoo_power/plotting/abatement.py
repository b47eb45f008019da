"""The marginal abatement cost curve of a front."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..system import InputError
from . import style

SHOWN = 0.95  # the price axis reaches the step at which this share of the whole saving is made,
HEADROOM = 1.6  # times this


def plot_abatement(result: Any, ax: Axes | None = None) -> Axes:
    """What each further unit of the second objective costs to save, against how much is saved.

    The last steps can be very dear and save almost nothing. They run off the top, and a note gives the dearest.

    Args:
        result: A `Solution` with a front, or the table of its `abatement()`.
        ax: The Axes to draw on. Without one, a new figure is made.
    """
    steps = result.abatement() if hasattr(result, "points") else result
    if not isinstance(steps, pd.DataFrame) or steps.shape[1] < 4 or steps.columns[0] != "price":
        raise InputError("plot_abatement takes a Solution with a front, or the table of its abatement()")
    ax, (first, second), units = style.axes(ax), steps.columns[1:3], steps.attrs.get("units", {})
    price, saved = steps.iloc[1:, 0].to_numpy(), (steps.iloc[0, 2] - steps.iloc[:, 2]).to_numpy()
    money, mass = (units.get(style.UNIT_KEYS.get(name, ""), "") for name in (first, second))
    of_price = f"{style.quantity(first, {})} of saving one more"
    ax.set_xlabel(style.labelled(f"{style.quantity(second, {})} saved", mass))
    ax.set_ylabel(style.labelled(of_price, f"{money}/{mass}" if money and mass else ""))
    ax.grid(color=style.PALE)
    style.whole_numbers(ax.xaxis, ax.yaxis)
    if not len(price):
        ax.text(0.5, 0.5, "One point is best in both", ha="center", transform=ax.transAxes)
        return ax
    ax.stairs(price, saved, fill=True, color=style.SKY, alpha=0.4)
    ax.stairs(price, saved, baseline=None, color=style.BLUE, linewidth=1.5)
    top = HEADROOM * price[np.searchsorted(saved[1:], SHOWN * saved[-1])]
    ax.set(xlim=(0, 1.01 * saved[-1]), ylim=(0, min(top, 1.05 * price[-1])))
    if price[-1] > top:
        note = f"The last step costs {price[-1]:,.{0 if price[-1] >= 100 else 2}f}"
        ax.text(1, 1.01, note, ha="right", va="bottom", fontsize="small", color=style.GREY, transform=ax.transAxes)
    return ax
