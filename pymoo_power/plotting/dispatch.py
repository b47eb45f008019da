"""Who runs when, and at what output."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from ..system import Schedule, physics
from ..system.errors import amount
from . import style

COST_BANDS = 7
GRID_LINES = 60  # the most rows or columns that are drawn with gaps between them
SHED = "#E41A1C"
TRADES = {"buy": ("Bought", "#CC6677"), "sell": ("Sold", "#AA4499"), "load": ("Price-sensitive load", "#999933")}
Layer = tuple[str, np.ndarray, Any]  # label, MW by period, colour


def plot_schedule(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """Stacked output against demand. A single period is drawn as a bar for each unit, within its limits.

    Where more than ten generators run, thermal units are grouped by their average cost at full load. Charging, selling
    and price-sensitive load are stacked below zero. Shedding and curtailment are hatched.

    Args:
        schedule: The schedule.
        ax: The Axes to draw on. Without one, a new figure is made.

    Examples:
        >>> from pymoo_power import solve
        >>> plot_schedule(solve("four_unit", evals=100).schedule).figure.savefig("schedule.svg")
    """
    system, ax = style.checked(schedule).system, style.axes(ax)
    ax.set_ylabel("Output (MW)")
    style.whole_numbers(ax.yaxis)
    if system.n_periods == 1:
        return _plot_one_period(schedule, ax)
    edges, below, entries = style.period_axis(ax, system), np.zeros(system.n_periods), []
    layers, title = _layers(schedule)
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
    ax.set_ylim(1.05 * taken.min(), 1.05 * max(below.max(), schedule.demand.max(), 1e-3))
    style.legend(ax, [(demand, "Demand"), *entries[::-1]], title)
    return ax


def plot_commitment(schedule: Schedule, ax: Axes | None = None) -> Axes:
    """The thermal units that are on in each period. Of a large fleet, those that ever run, by hours on.

    Args:
        schedule: The schedule.
        ax: The Axes to draw on. Without one, a new figure is made.
    """
    system, ax = style.checked(schedule).system, style.axes(ax)
    on, names = schedule.thermal_on.T, system.units.names
    state = np.where(system.by_period.out.T & ~on, 2, on)
    ax.set_ylabel("Unit")
    if len(names) > GRID_LINES:
        order = np.lexsort((on.argmax(axis=1), -(on @ system.periods.hours)))[: max(on.any(axis=1).sum(), 1)]
        idle = f"; {len(names) - len(order):,} never run" * (len(order) < len(names))
        state, names = state[order], tuple(names[i] for i in order)
        ax.set_ylabel(f"{len(names):,} units, by hours on{idle}")
    edges, rows = style.period_axis(ax, system), np.arange(len(names) + 1) - 0.5
    extent = edges[0], edges[-1], rows[-1], rows[0]
    colours = ListedColormap([style.PALE, style.BLUE, style.ORANGE])
    ax.imshow(state, colours, vmin=0, vmax=2, aspect="auto", extent=extent, interpolation="nearest")
    if len(names) <= GRID_LINES:
        ax.hlines(rows, edges[0], edges[-1], color="white", linewidth=1)
        if system.n_periods <= GRID_LINES:
            ax.vlines(edges, rows[0], rows[-1], color="white", linewidth=0.5)
    style.name_ticks(ax, "y", np.arange(len(names)), names)
    entries = [(Patch(color=style.BLUE), "On"), (Patch(color=style.PALE), "Off"), (Patch(color=style.ORANGE), "Out")]
    style.legend(ax, entries if system.by_period.out.any() else entries[:2])
    return ax


def _layers(schedule: Schedule) -> tuple[list[Layer], str | None]:
    """The stack from the bottom up, and the legend's title."""
    system, power = schedule.system, schedule.power.to_numpy()
    trades, first_store = system.trading, system.pooled_places.stop
    traded = power[:, first_store - len(trades.names) : first_store]
    shed = traded[:, trades.kinds == "shed"].sum(axis=1).round(9)  # less is rounding
    last: list[Layer] = [(f"Shed: {amount(shed @ system.periods.hours)} MWh", shed, SHED)] if shed.any() else []
    power = power * ~np.isin(system.names, np.array(trades.names)[trades.kinds == "shed"])
    units, running = system.units, np.flatnonzero(power.any(axis=0))
    if len(running) <= len(style.AREAS):
        named = zip(running, style.AREAS, strict=False)
        return [(style.literal(system.names[i]), power[:, i], colour) for i, colour in named] + last, None

    n_thermal, n_hydro = len(units.names), len(system.hydro_names)
    price = physics.priced_fuel_rate(system, np.tile(units.p_max, (system.n_periods, 1))).mean(axis=0) / np.maximum(
        units.p_max, 1e-9
    )
    thermal = running[running < n_thermal]
    thermal = thermal[np.argsort(price[thermal], kind="stable")]
    bands = _bands(thermal, price[thermal], system.periods.hours @ np.abs(power[:, thermal]))
    layers: list[Layer] = []
    for band, colour in zip(bands, colormaps["inferno"](np.linspace(0.15, 0.92, len(bands))), strict=True):
        span = " to ".join(dict.fromkeys(f"{price[i]:,.{2 if price[i] >= 1 else 3}f}" for i in band[[0, -1]]))
        who = style.literal(units.names[band[0]]) if len(band) == 1 else f"{len(band):,} units"
        layers.append((f"{span}: {who}", power[:, band].sum(axis=1), colour))
    for kind, columns, colour in (
        ("Hydro", power[:, n_thermal : n_thermal + n_hydro], style.BLUE),
        ("Renewables", power[:, n_thermal + n_hydro : first_store - len(trades.names)], style.AREAS[1]),
        ("Stores", power[:, first_store:], style.GREEN),
        *((label, traded[:, trades.kinds == kind], colour) for kind, (label, colour) in TRADES.items()),
    ):
        if columns.any():
            layers.append((f"{kind} ({columns.shape[1]:,})", columns.sum(axis=1), colour))
    return layers + last, style.labelled("Full-load cost", system.money_unit, "MWh")


def _bands(units: np.ndarray, price: np.ndarray, energy: np.ndarray) -> list[np.ndarray]:
    """Split units that are in order of price into bands of about equal energy. Like units stay together."""
    bands: list[np.ndarray] = []
    while len(units):
        reached = np.searchsorted(np.cumsum(energy), energy.sum() / (COST_BANDS - len(bands)))
        last = min(int(reached), len(units) - 1) if len(bands) < COST_BANDS - 1 else -1
        end = np.searchsorted(price, price[last], side="right")
        bands.append(units[:end])
        units, price, energy = units[end:], price[end:], energy[end:]
    return bands


def _plot_one_period(schedule: Schedule, ax: Axes) -> Axes:
    system = schedule.system
    parts = system.by_period, system.fixed_head, system.cascade, system.renewable_units, system.trading, system.stores
    low, high = (np.concatenate([getattr(part, limit).ravel() for part in parts]) for limit in ("p_min", "p_max"))
    places, width = np.arange(len(system.names)), 0.8 if len(system.names) <= GRID_LINES else 1.0
    entries = [
        (ax.bar(places, high, width, color=style.PALE), "Maximum"),
        (ax.bar(places, schedule.power.iloc[0], width, color=style.SKY), "Output"),
        (ax.hlines(low, places - width / 2, places + width / 2, color="black", linewidth=1), "Minimum"),
    ]
    ax.set(xlabel="Unit", xlim=(-0.6, len(places) - 0.4))
    style.name_ticks(ax, "x", places, system.names)
    style.legend(ax, entries, above=True)
    return ax
