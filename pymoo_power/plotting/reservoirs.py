"""Volumes and discharges against their limits."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from ..system import InputError, Schedule, physics
from ..system.errors import amount, suggestion
from ..system.schema import TOLERANCE
from ..system.tables import as_text
from . import style

DETAILED = 8  # the most lanes that have room for their limits in figures


class Lane(NamedTuple):
    name: str
    volume: np.ndarray  # at the start, and at the end of each period
    volume_limits: Sequence[float]
    target: float
    discharge: np.ndarray
    discharge_limits: Sequence[float]
    zones: np.ndarray
    spill: np.ndarray


def plot_reservoirs(schedule: Schedule, ax: Axes | None = None, *, plants: Sequence[Any] | None = None) -> Axes:
    """A lane for each hydro plant, whose edges are its limits: of volume on the left scale, of discharge on the right.

    A diamond marks the required final volume. The volume of a fixed-head plant is what is left of its water. With more
    than 8 plants the limits' figures are left out.

    Args:
        schedule: The schedule.
        ax: The Axes to draw on. Without one, a new figure is made.
        plants: The names of those to show; by default all.
    """
    lanes = _chosen(style.checked(schedule), plants)
    ax, detailed = style.axes(ax, height_for(len(lanes))), len(lanes) <= DETAILED
    edges, width = style.period_axis(ax, schedule.system), 1.6 if detailed else 0.9
    floors = (1.5 if detailed else 1.25) * np.arange(len(lanes))[::-1]
    entries: dict[str, Any] = {}
    for lane, floor in zip(lanes, floors, strict=True):
        volume = floor + _share(lane.volume, lane.volume_limits)
        entries["Volume"] = ax.plot(edges, volume, color=style.BLUE, linewidth=width, zorder=3)[0]
        discharge = floor + _share(lane.discharge, lane.discharge_limits)
        entries["Discharge"] = ax.stairs(discharge, edges, baseline=None, color=style.VERMILION, lw=width, zorder=2)
        entries["Within limits"] = ax.axhspan(floor, floor + 1, color=style.PALE, linewidth=0, zorder=0)
        for zone in floor + np.clip(_share(lane.zones, lane.discharge_limits), 0, 1):
            entries["Prohibited discharge"] = ax.axhspan(*zone, fill=False, hatch="////", color=style.ORANGE, lw=0)
        if len(spills := np.flatnonzero(lane.spill > TOLERANCE)):
            entries["Spills"] = ax.plot(spills + 1, np.full(len(spills), floor + 0.9), "v", color=style.GREEN, ms=5)[0]
        if detailed:
            target = floor + _share(np.array(lane.target), lane.volume_limits)
            ax.plot(edges[-1], target, "D", color=style.BLUE, markersize=5, clip_on=False, zorder=4)
            name = f" {style.literal(lane.name)}"
            ax.text(edges[0], floor + 1.06, name, fontsize="small", fontweight="bold", fontfamily=style.fonts())
    if detailed:
        ticks = np.column_stack([floors, floors + 1]).ravel()
        ax.set_yticks(ticks, [amount(limit) for lane in lanes for limit in lane.volume_limits], fontsize=8)
        ax.set_ylabel(style.labelled("Volume", schedule.system.water_unit), color=style.BLUE)
        right = ax.secondary_yaxis("right")
        right.set_yticks(ticks, [amount(limit) for lane in lanes for limit in lane.discharge_limits], fontsize=8)
        right.set_ylabel(style.labelled("Discharge", schedule.system.water_unit, "h"), color=style.VERMILION)
    else:
        style.name_ticks(ax, "y", floors + 0.5, [lane.name for lane in lanes])
        ax.set_ylabel("Plant (each lane spans 0 to 100 % of its range)")
    ax.margins(y=0.02)
    ax.set_ylim(top=max(ax.get_ylim()[1], floors[0] + 1.4))
    style.legend(ax, [(handle, label) for label, handle in entries.items()], above=True)
    return ax


def height_for(n_plants: int) -> float:
    """Inches that leave each lane readable."""
    return float(np.clip(1.5 + 0.9 * n_plants, style.SIZE[1], 12))


def _share(values: np.ndarray, limits: Sequence[float]) -> np.ndarray:
    low, high = limits
    return (values - low) / (high - low) if high > low else 0.5 + (values - low) / (abs(low) or 1)


def _chosen(schedule: Schedule, plants: Sequence[Any] | None) -> list[Lane]:
    lanes = {lane.name: lane for lane in _lanes(schedule)}
    names = list(lanes) if plants is None else [plants] if isinstance(plants, str) else list(map(as_text, plants))
    if unknown := [name for name in names if name not in lanes]:
        raise InputError(f"{name} is not a hydro plant{suggestion(name, lanes)}" for name in unknown)
    if not names:
        raise InputError("there are no hydro plants to plot")
    return [lanes[name] for name in names]


def _lanes(schedule: Schedule) -> Iterator[Lane]:
    system, discharge, volume = schedule.system, schedule.discharge, schedule.volume
    plants, cascade = system.fixed_head, system.cascade
    limits = physics.fixed_head_discharge(system, np.array([plants.p_min, plants.p_max]))
    for i, name in enumerate(plants.names):
        flow, water = discharge[name].to_numpy(), plants.water_volume[i]
        left = water - np.cumsum([0, *(flow * system.periods.hours)])
        yield Lane(name, left, (0, water), 0, flow, sorted(limits[:, i]), np.empty((0, 2)), 0 * flow)
    for i, name in enumerate(cascade.names):
        yield Lane(
            name,
            np.array([cascade.volume_initial[i], *volume[name]]),
            (cascade.volume_min[i], cascade.volume_max[i]),
            cascade.volume_final[i],
            discharge[name].to_numpy(),
            (cascade.discharge_min[i], cascade.discharge_max[i]),
            cascade.zones[i],
            schedule.spill[name].to_numpy(),
        )
