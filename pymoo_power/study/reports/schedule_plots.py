"""Which plots suit a schedule, and how tall each must be."""

from collections.abc import Callable
from typing import Any

from ...plotting import commitment, reserves, reservoirs, style
from ...system import Schedule
from ...system.schema import ALWAYS_ON
from ..single.solution import Solution

CAPTIONS = {
    "front": "Each point is a schedule. None is better in one objective without being worse in another.",
    "abatement": "What each further step along the trade-off costs.",
    "scenarios": "What the plan costs in each scenario.",
    "schedule": "What the units give, against the demand.",
    "commitment": "Which thermal units run.",
    "reserve": "The spinning reserve that is held, and that is needed.",
    "reserves": "Who holds each reserve product.",
    "reservoirs": "The hydro plants' water.",
    "storage": "The energy in the stores.",
    "lines": "The most loaded lines and links.",
    "response": "The demand before and after its response.",
}


def plots_for(schedule: Schedule, front: Solution | None) -> list[str]:
    """The kinds of plot that have something to show. `front` is the result with several objectives, if it is one."""
    system, n_points = schedule.system, 0 if front is None else len(front.points)
    applies = {
        "front": n_points,
        "abatement": n_points > 1,
        "scenarios": system.has_scenarios,
        "schedule": True,
        "commitment": system.units.names and schedule.problem not in ALWAYS_ON,
        "reserve": system.periods.reserve.any() and system.n_periods > 1,
        "reserves": system.products.names,
        "reservoirs": system.hydro_names,
        "storage": system.stores.names,
        "lines": system.grid is not None and (system.grid.lines.limited.any() or system.link_names),
        "response": schedule.programme is not None,
    }
    return [kind for kind in applies if applies[kind]]


def picture_of(kind: str, draw: Callable[[Any], Any], schedule: Schedule) -> bytes:
    """Draw a plot of this kind as a PNG."""
    system, height = schedule.system, style.SIZE[1]
    if kind == "commitment":
        height = commitment.height_for(schedule)
    elif kind == "reservoirs":
        height = reservoirs.height_for(len(system.hydro_names))
    elif kind == "reserves":
        height = reserves.height_for(len(system.products.names))
    return style.image(draw, (style.SIZE[0], height))
