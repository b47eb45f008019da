"""Which units run in each period."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ..system import InputError, Schedule
from . import style

MOST_ROWS = 60  # of a figure whose height we choose
MOST_LINES = 60  # between periods
ROW_HEIGHT, MARGINS = 0.135, 1.0  # inches


def plot_commitment(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """The thermal units that are on in each period, each by its name.

    Of more units than there is room to name, it draws those that switch, and then those that run, by hours on. The
    axis says what is left out.

    Args:
        schedule: The schedule.
        ax: The Axes to draw on. Without one, a new figure is made, as tall as it needs to be.
    """
    system = style.checked(schedule).system
    if not system.units.names:
        raise InputError("there are no thermal units to plot")
    ax, on = style.axes(ax, height_for(schedule)), schedule.thermal_on.T
    shown = _units_shown(schedule, _room_for_rows(ax))
    state = np.where(system.by_period.out.T & ~on, 2, on)[shown]

    edges, rows = style.period_axis(ax, system), np.arange(len(shown) + 1) - 0.5
    colours = ListedColormap([style.PALE, style.BLUE, style.ORANGE])
    extent = edges[0], edges[-1], rows[-1], rows[0]
    ax.imshow(state, colours, vmin=0, vmax=2, aspect="auto", extent=extent, interpolation="nearest")
    ax.hlines(rows, edges[0], edges[-1], color="white", linewidth=1)
    if system.n_periods <= MOST_LINES:
        ax.vlines(edges, rows[0], rows[-1], color="white", linewidth=0.5)
    names = [style.literal(system.units.names[i]) for i in shown]
    ax.set_yticks(np.arange(len(shown)), names, fontsize=8, fontfamily=style.fonts())
    ax.set_ylabel(_left_out(np.delete(on, shown, axis=0)), fontsize="small" if len(shown) < len(on) else None)
    entries = [(Patch(color=style.BLUE), "On"), (Patch(color=style.PALE), "Off"), (Patch(color=style.ORANGE), "Out")]
    style.legend(ax, entries if np.any(state == 2) else entries[:2])
    return ax


def height_for(schedule: Schedule) -> float:
    """The inches that a figure needs, to name the units."""
    return max(style.SIZE[1], MARGINS + ROW_HEIGHT * len(_units_shown(schedule, MOST_ROWS)))


def _room_for_rows(ax: Axes) -> int:
    """Count the rows that can be named. An Axes that is alone will be stretched to fill its figure."""
    box = ax.figure.bbox if len(ax.figure.axes) == 1 else ax.get_window_extent()
    inches = box.height / ax.figure.dpi - MARGINS * (len(ax.figure.axes) == 1)
    return max(round(inches / ROW_HEIGHT), 1)


def _units_shown(schedule: Schedule, room: int) -> np.ndarray:
    on = schedule.thermal_on
    if on.shape[1] <= room:
        return np.arange(on.shape[1])
    hours_on, switches = schedule.system.periods.hours @ on, np.diff(on, axis=0).sum(axis=0)
    chosen = np.lexsort((-hours_on, -switches))[: np.clip(on.any(axis=0).sum(), 1, room)]
    return chosen[np.lexsort((on.argmax(axis=0)[chosen], -hours_on[chosen]))]


def _left_out(on: np.ndarray) -> str:
    """Label the axis. `on` has a row for each unit that is not drawn."""
    always, ever = on.all(axis=1).sum(), on.any(axis=1).sum()
    counts = {"always run": always, "switch": ever - always, "never run": len(on) - ever}
    hidden = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    return f"Unit, by hours on\nNot shown: {hidden}" if hidden else "Unit"
