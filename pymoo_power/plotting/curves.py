"""A unit's cost curve."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..system import InputError, PowerSystem, Schedule, physics
from ..system.errors import amount, suggestion
from ..system.tables import as_text
from . import style

SAMPLES = 600


def plot_cost_curve(source: Schedule | PowerSystem, unit: Any, ax: Axes | None = None) -> Axes:
    """A thermal unit's fuel cost per hour with its prohibited zones and, given a schedule, where it runs.

    Args:
        source: A schedule or a system.
        unit: The unit's name.
        ax: The Axes to draw on. Without one, a new figure is made.
    """
    system = source if isinstance(source, PowerSystem) else style.checked(source).system
    units, name = system.units, as_text(unit)
    if name not in units.names:
        raise InputError(f"{name} is not a thermal unit{suggestion(name, units.names)}")
    ax, i = style.axes(ax), units.names.index(name)

    def fuel(power: np.ndarray) -> np.ndarray:
        outputs = np.tile(units.p_min, (len(power), 1))
        outputs[:, i] = power
        return physics.fuel_rate(units, outputs)[:, i]

    low, high = units.p_min[i], units.p_max[i]
    power = np.union1d(
        np.linspace(low, high, SAMPLES), np.clip([*units.curves[i][:, 0], *units.fuels[i][:, 0]], low, high)
    )
    curve = ax.plot(power, fuel(power), color=style.BLUE, marker="|", markevery=[0, -1], markersize=12)[0]
    entries: list[tuple[Any, str]] = [(curve, "Fuel cost")]
    zones = [(max(start, low), min(end, high)) for start, end in units.zones[i] if end > low and start < high]
    spans = [ax.axvspan(*zone, facecolor=style.PALE, edgecolor="#AAAAAA", hatch="//", linewidth=0) for zone in zones]
    entries += [(span, "Prohibited zone") for span in spans[:1]]
    if isinstance(source, Schedule) and len(points := source.thermal_power[source.thermal_on[:, i], i]):
        marks = ax.scatter(points, fuel(points), 45, style.VERMILION, edgecolors="white", zorder=3)
        entries.append((marks, f"Runs at {amount(points[0])} MW" if len(points) == 1 else "Operating points"))
    ax.set_xlabel(f"Output of {style.literal(name)} (MW)", fontfamily=style.fonts())
    ax.set_ylabel(style.labelled("Fuel cost", system.money_unit, "h"))
    style.whole_numbers(ax.xaxis, ax.yaxis)
    style.legend(ax, entries, above=True)
    return ax
