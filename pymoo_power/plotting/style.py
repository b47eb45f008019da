"""What the plots share: colours, labels that stay text, legends and axes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import font_manager, rc_context, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from ..system import InputError, PowerSystem, Schedule

# Okabe and Ito's colours for lines and Paul Tol's muted ones for areas; both suit colour-blind readers.
BLUE, VERMILION, GREEN, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#56B4E9"
LINES = (BLUE, VERMILION, GREEN, "#CC79A7", ORANGE, SKY, "#000000")
AREAS = ("#332288", "#88CCEE", "#117733", "#DDCC77", "#CC6677", "#44AA99", "#882255", "#999933", "#AA4499", "#BBBBBB")
PALE, GREY = "#E8E8E8", "#666666"
MARKERS = "os^DvPX<>"
DASHES = ("-", "--", "-.", ":")
SIZE = (8.0, 4.5)  # inches
LONGEST_NAME = 28
QUANTITIES = {"cost": "Cost", "emission": "Emission", "loss": "Loss (MWh)", "starts": "Starts"}
QUANTITIES |= {"cvar": "CVaR", "unserved": "Unserved energy (MWh)"}
QUANTITIES |= {"hypervolume": "Hypervolume (scaled objectives)"}
UNIT_KEYS = {"cost": "money_unit", "cvar": "money_unit", "emission": "emission_unit"}
WIDE_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Hiragino Sans", "Arial Unicode MS")


def axes(ax: Axes | None, height: float = SIZE[1]) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(SIZE[0], height), layout="constrained")[1]
    elif not isinstance(ax, Axes):
        raise InputError(f"ax must be a matplotlib Axes, not a {type(ax).__name__}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_axisbelow(True)
    return ax


def image(draw: Callable[[Axes], Any], size: tuple[float, float] = SIZE, file_type: str = "png") -> bytes:
    """What `draw` puts on a new Axes, without pyplot and so without a window."""
    figure, content = Figure(size, layout="constrained"), BytesIO()
    draw(figure.subplots())
    with rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3
        figure.savefig(content, format=file_type, dpi=130)
    return content.getvalue()


def checked(schedule: Any) -> Schedule:
    if not isinstance(schedule, Schedule):
        raise InputError(f"this plot takes a Schedule, not a {type(schedule).__name__}; see problem.schedule(res.X)")
    return schedule


def literal(name: Any) -> str:
    """A user's name as matplotlib text: on one line, of modest length, and never mathematics."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    if len(text) > LONGEST_NAME:
        text = f"{text[: LONGEST_NAME // 2]}…{text[1 - LONGEST_NAME // 2 :]}"
    return text.replace("$", r"\$")


def fonts() -> list[str]:
    """The configured fonts, then any installed ones that have East Asian letters."""
    return [*rcParams["font.family"], *_wide_fonts()]


@cache
def _wide_fonts() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in WIDE_FONTS if name in installed]


def legend(ax: Axes, entries: Sequence[tuple[Any, str]], title: str | None = None, *, above: bool = False) -> None:
    """A legend outside the data. Labels are set afterwards, as matplotlib hides those that start with `_`."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "ncols": 1 + len(entries) // 20}
    if above:
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.01), "ncols": min(len(entries), 4)}
    handles = [handle for handle, _ in entries]
    place |= {"frameon": False, "fontsize": "small", "title_fontsize": "small", "borderaxespad": 0, "alignment": "left"}
    box = ax.legend(handles, ["."] * len(entries), title=title, **place)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, fontfamily=fonts())


def name_ticks(ax: Axes, along: str, positions: Any, names: Sequence[str]) -> None:
    """Name as many of these evenly spaced positions as there is room for."""
    box = ax.get_window_extent()
    points = 0.85 * (box.width if along == "x" else box.height) * 72 / ax.figure.dpi
    every = int(np.ceil(len(names) * 10 / points))
    labels = [literal(name) for name in names[::every]]
    upright = along == "x" and (max(map(len, labels)) + 1) * 6 * len(labels) > points
    axis = ax.xaxis if along == "x" else ax.yaxis
    axis.set_ticks(positions[::every], labels, fontsize=8, fontfamily=fonts(), rotation=90 * upright)


def period_axis(ax: Axes, system: PowerSystem) -> np.ndarray:
    """Label the x axis, and return the periods' edges on it."""
    hours = np.unique(system.periods.hours)
    length = f"{hours[0]:.3g} h each" if len(hours) == 1 else f"{hours[0]:.3g} to {hours[-1]:.3g} h"
    ax.set(xlabel=f"Period ({length})", xlim=(0.5, system.n_periods + 0.5))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1, steps=[1, 2, 3, 4, 6, 10]))
    if system.times is not None:
        _time_ticks(ax, system.times)
        zone = "" if system.times.tz is None else f", {system.times.tz}"
        ax.set_xlabel(f"Start of the period ({length}{zone})")
    return np.arange(system.n_periods + 1) + 0.5


def _time_ticks(ax: Axes, times: pd.DatetimeIndex) -> None:
    """At the left edge of their periods. A second line has the date, or the year, where that changes."""
    clock = times.tz_localize(None)
    round_times = AutoDateLocator(minticks=3, maxticks=9).tick_values(clock[0], clock[-1]) if len(times) > 8 else []
    places = np.flatnonzero(np.isin(date2num(clock).round(6), np.round(round_times, 6)))
    if len(places) < 2:
        places = np.arange(0, len(times), -(-len(times) // 8))
    shown = clock[places]
    are_days = (shown == shown.normalize()).all()
    upper, lower = (shown.strftime(form) for form in (("%d %b", "\n%Y") if are_days else ("%H:%M", "\n%Y-%m-%d")))
    labels = [upper[k] + lower[k] * (k == 0 or lower[k] != lower[k - 1]) for k in range(len(shown))]
    ax.set_xticks(places + 0.5, labels, fontsize="small")


class _Grouped(ScalarFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        text = super().__call__(x, pos)
        return f"{x:,.{len(text.partition('.')[2])}f}".replace("-", "−") if abs(x) >= 1000 else text


def whole_numbers(*of: Axis) -> None:
    """Ticks in full, with thousands separators and no offset or power of ten."""
    for axis in of:
        formatter = _Grouped(useOffset=False, useMathText=False)
        formatter.set_scientific(False)
        axis.set_major_formatter(formatter)


def quantity(name: str, units: Mapping[str, str]) -> str:
    """The label of an axis, in a system's `own_units`. A user's own objective keeps its name."""
    return labelled(QUANTITIES.get(name) or literal(name), units.get(UNIT_KEYS.get(name, ""), ""))


def labelled(what: str, unit: str, per: str = "") -> str:
    """Such as "Fuel cost (€/h)", or "Fuel cost per h" if the case does not name its unit."""
    if unit:
        return f"{what} ({literal(unit)}{'/' * bool(per)}{per})"
    return f"{what} per {per}" if per else what


def units_of(results: Iterable[Any]) -> Mapping[str, str]:
    """Those of the first result that knows its system's."""
    for result in results:
        system = getattr(getattr(result, "problem", None), "system", None)
        if isinstance(system, PowerSystem) or isinstance(result, pd.DataFrame) and result.attrs.get("units"):
            return system.own_units if system else result.attrs["units"]
    return {}
