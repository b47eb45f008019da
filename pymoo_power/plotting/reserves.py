"""Who holds each reserve product."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..system import InputError, Schedule
from ..system.errors import amount, suggestion
from ..system.schema import TOLERANCE
from ..system.tables import as_text
from . import style

LANE = 1.35  # from one lane's floor to the next, as a multiple of a lane's height
SHORT = "#E41A1C"


def plot_reserves(schedule: Schedule, ax: Axes | None = None, *, products: Sequence[Any] | None = None) -> Axes:
    """Draw a lane for each reserve product, with what each unit holds stacked against what is needed.

    The nine units that hold most are named. A product that covers the largest unit needs that unit's output, and what
    the unit itself holds.

    Args:
        schedule: The schedule.
        ax: The Axes to draw on. Without one, a new figure is made.
        products: The names of those to show; by default all.
    """
    system, chosen = style.checked(schedule).system, _chosen(schedule, products)
    holdings, ax = schedule.holdings, style.axes(ax, height_for(len(chosen)))
    held = np.array([holdings.by_unit(system.offers.product == product) for product in chosen])
    layers = _layers(held, system.names, np.unique(system.offers.unit))
    edges, entries, ticks = style.period_axis(ax, system), {}, dict[float, str]()
    for lane, product in enumerate(chosen):
        floor, needed, short = LANE * (len(chosen) - 1 - lane), holdings.needed[:, product], holdings.short[:, product]
        height = max(needed.max(), holdings.total[:, product].max()) or 1.0
        below = np.full(system.n_periods, floor)
        for label, megawatts, colour in layers:
            top = below + megawatts[lane] / height
            entries[label] = ax.stairs(top, edges, baseline=below, fill=True, color=colour, linewidth=0)
            below = top
        if short.max() > TOLERANCE:
            look: dict[str, Any] = {"facecolor": SHORT, "edgecolor": "white", "hatch": "////", "linewidth": 0}
            entries["Short"] = ax.stairs(below + short / height, edges, baseline=below, fill=True, **look)
        entries["Needed"] = ax.stairs(floor + needed / height, edges, baseline=None, color="black", linewidth=1.2)
        title = (
            f" {style.literal(system.products.names[product])} ({'up' if system.products.is_up[product] else 'down'})"
        )
        ax.text(edges[0], floor + 1.05, title, fontsize="small", fontweight="bold", fontfamily=style.fonts())
        marks = np.array(MaxNLocator(3).tick_values(0, height))
        ticks |= {floor + mark / height: amount(mark) for mark in marks[marks <= height]}
    ax.set_yticks(list(ticks), list(ticks.values()), fontsize=8)
    ax.set(ylabel="Held (MW)", ylim=(0, LANE * len(chosen) - 0.1))
    style.legend(ax, [(handle, label) for label, handle in reversed(entries.items())])
    return ax


def height_for(n_products: int) -> float:
    """The height of a figure in inches."""
    return max(style.SIZE[1], 0.8 + 1.1 * n_products)


def _chosen(schedule: Schedule, names: Sequence[Any] | None) -> list[int]:
    known = schedule.system.products.names
    wanted = known if names is None else [as_text(name) for name in np.atleast_1d(names)]
    if not wanted:
        raise InputError('there are no reserve products to plot; the plot "reserve" shows the spinning reserve')
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(f"there is no reserve product {name}{suggestion(name, known)}" for name in unknown)
    return [known.index(name) for name in wanted]


def _layers(held: np.ndarray, names: Sequence[str], providers: np.ndarray) -> list[tuple[str, np.ndarray, str]]:
    """Each layer's label, MW and colour, from the bottom up. `held` is products by periods by units.

    Where there is a colour for each of the `providers`, it keeps that in every schedule.
    """
    totals = held.sum(axis=(0, 1))
    holders = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals > TOLERANCE)]
    n_named = len(holders) if len(holders) <= len(style.AREAS) else len(style.AREAS) - 1
    colours = dict(zip(providers if len(providers) <= len(style.AREAS) else holders, style.AREAS, strict=False))
    layers = [(style.literal(names[unit]), held[:, :, unit], colours[unit]) for unit in holders[:n_named]]
    if len(others := holders[n_named:]):
        layers.append((f"{len(others):,} others", held[:, :, others].sum(axis=2), style.AREAS[-1]))
    return layers
