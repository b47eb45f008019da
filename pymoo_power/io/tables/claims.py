"""The cost that a schedule's file claims, in a line of its own or in columns by period."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ...system import Schedule
from ...system.reading.numerals import Cell, is_blank, is_number
from ...system.reading.vocabulary import folded, split_measure
from ...system.tables import as_text
from .grid import CellGrid

RUNNING = "(?:operating|operation|generation|production|running|hourly)?"
KINDS = {
    "startup": re.compile(r"(?:total)?(?:start(?:up)?|transition)(?:costs?)?|suc?|sc"),
    "fuel": re.compile(r"(?:total)?fuel(?:costs?)?|fc"),
    "total": re.compile(rf"(?:total|overall|claimed|best|min|minimum){RUNNING}costs?|tc|objective"),
    "cost": re.compile(rf"{RUNNING}costs?"),
}
STATEMENT = re.compile(r"([^\d:=]{2,60}?)\s*(?:[:=]|\bis\b|\s)\s*([$€£]?\s?\d.{0,40})")


def cost_kind(label: Cell) -> str | None:
    bare, measure = split_measure(label)
    word = "totalcost" if folded(bare) == "total" and re.search(r"[$€£]", measure) else folded(bare)
    return next((kind for kind, pattern in KINDS.items() if pattern.fullmatch(word)), None)


def unrounded(claimed: float, rounding: float, true: float) -> float:
    """A claim that is right but for rounding stands as the true cost."""
    return true if abs(claimed - true) <= rounding else claimed


@dataclass
class PrintedCosts:
    """Printed figures by kind of cost, each with how far rounding may have moved it."""

    parts: dict[str, tuple[float, float]] = field(default_factory=dict)

    def add(self, kind: str, cells: list[Cell], values: list[float], mark: str | None) -> None:
        """The sum of `values` is claimed, unless a figure of this kind is there already."""
        decimals = [re.search(rf"[{mark or '.'}](\d+)", as_text(cell)) for cell in cells]
        digits = max((len(match[1]) for match in decimals if match), default=0)
        if values:
            self.parts.setdefault(kind, (round(sum(values), 9), sum(map(bool, values)) * 0.5 * 10.0**-digits))

    def total(self, schedule: Schedule) -> tuple[float, float] | None:
        """A part on which the file is silent counts at its true value."""
        parts = self.parts
        if "total" in parts or ("cost" in parts and ("fuel" in parts or "startup" not in parts)):
            return parts.get("total") or parts["cost"]
        if not parts:
            return None
        true = schedule.costs.sum()
        fuel = parts.get("fuel") or parts.get("cost") or (true["fuel"], 0.0)
        startup = parts.get("startup", (true["startup"], 0.0))
        return round(float(fuel[0] + startup[0] + true.drop(["fuel", "startup"]).sum()), 9), fuel[1] + startup[1]


def stated_costs(
    grid: CellGrid, is_name: Callable[[Cell], object]
) -> tuple[CellGrid, list[tuple[int, str, str, Cell]]]:
    """The grid without lines such as `Total cost, 563937.7`, and each of them: row, label, kind and figure."""
    kept, found = [], []
    for number, cells in grid.rows:
        filled = [] if is_number(cells[0]) else [cell for cell in cells if not is_blank(cell)]
        if filled and isinstance(filled[0], str) and len(filled) <= 3 and not is_number(filled[0]):
            line = (grid.separator or " ").join(map(as_text, filled)).lstrip("# ")
            in_two_cells = len(filled) == 2 and not re.search(r"\d\s*$", filled[0])
            match = None if in_two_cells else STATEMENT.fullmatch(line)
            label, figure = (match[1], match[2]) if match else (filled[0], filled[-1])
            kind = cost_kind(label) if match or len(filled) == 2 else None
            if kind and is_number(figure) and not is_name(label):
                found.append((number, label, kind, figure))
                continue
        kept.append((number, cells))
    return replace(grid, rows=kept), found
