"""A schedule's table, long or wide, as matrices of periods by generators."""

import re
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ...system import Fault, PowerSystem
from ...system.errors import listed, suggestion
from ...system.reading.measures import conversion
from ...system.reading.numerals import Cell, decimal_mark, evidence, is_blank, is_number
from ...system.reading.periods import Timeline, are_times
from ...system.reading.vocabulary import TOTALS, column_named, folded, split_measure
from ...system.tables import as_text
from .claims import PrintedCosts, cost_kind
from .grid import CellGrid
from .names import Names
from .reading import Reading
from .sheet import Sheet

LONG = ("period", "date", "unit", "power", "on", "discharge", "volume", "spill", "level")
TIME = ("period", "date")
DERIVED = re.compile(
    r"(?:total|system|power)?(?:demand|load|loss(?:es)?|generation|output|power|emissions?|reserve)|total|sum|p[dl]"
    r"|ploss|spinningreserve|reserves|transmissionloss(?:es)?|price|lambda|marginalcost|hours|duration|cputime"
)


def _labelled(words: str, may_touch: bool = False) -> re.Pattern[str]:
    """A unit's name with one of these words before or after it, as in "power: G1", "G1_MW" or "output[G1]"."""
    gap = r"[\s_:.,|/-]"
    before, after = rf"(?:{words}){gap}{'*' if may_touch else '+'}(.+)", rf"(.+?){gap}+(?:{words})"
    return re.compile(rf"(?:{words})\s*[(\[](.+)[)\]]|{before}|{after}", re.IGNORECASE)


QUANTITY = {
    "discharge": _labelled("discharge|release|q", may_touch=True),
    "volume": _labelled("volume|storage|v", may_touch=True),
    "spill": _labelled("spill"),
    "level": _labelled("level|soc"),
    "on": _labelled("on|status"),
    "power": _labelled("power|output|generation|gen|dispatch|mw|pg?"),
}


class Labels:
    """What the headers of a schedule of this system can mean."""

    def __init__(self, system: PowerSystem) -> None:
        self.all = system.names + system.link_names
        self.system, self.names, self.plants = system, Names(self.all), Names(system.hydro_names)
        self._owners = {"on": self.names, "power": self.names, "level": Names(system.stores.names)}

    def long(self, cell: Cell) -> str | None:
        return column_named(cell, LONG)[0] if isinstance(cell, str) else None

    def wide(self, cell: Cell) -> tuple[str, str] | None:
        """A quantity and the generator that has it."""
        if name := self.names.find(cell):
            return "power", name
        texts = split_measure(cell)[0][:200], str(cell)[:200]  # a name such as H looks like a unit of measure
        for text, (quantity, pattern) in product(texts, QUANTITY.items()):
            match = pattern.fullmatch(text)
            if match and (name := self._owners.get(quantity, self.plants).find(match[match.lastindex or 0])):
                return quantity, name
        return None

    def knows(self, cell: Cell) -> bool:
        return bool(self.long(cell) or self.wide(cell))

    def wraps(self, cell: Cell) -> bool:
        """Whether it may be the first unit's name with other text around it."""
        return isinstance(cell, str) and self.all[0] in cell and not is_number(self.all[0])


class ScheduleTable:
    """`values` has a matrix for each quantity in the file, with NaN where it gives none."""

    def __init__(self, labels: Labels, grid: CellGrid, at: int, reading: Reading, stated: list[Any]) -> None:
        self.labels, self.system, self.reading = labels, labels.system, reading
        self.sheet = Sheet(grid, at, labels.knows, reading)
        self.values: dict[str, np.ndarray] = {}
        self.claim, self._stated = PrintedCosts(), stated
        self._shape = (self.system.n_periods, len(self.labels.all))
        self._totals: list[Cell] = []
        self._timestamps: int | None = None  # a column of them, beside the one that numbers the periods
        last = [cell for cell in self.sheet.record(-1) if cell != ""] if len(self.sheet.rows) > 1 else []
        if last and (folded(split_measure(last[0])[0]) in TOTALS or cost_kind(last[0])):
            self._totals = [] if labels.names.find(last[0]) else self.sheet.pop()

    def read_long(self) -> None:
        sheet, names = self.sheet, self.labels.names
        if self.system.n_periods == 1:  # papers list the loss and the total under the units
            while sheet.rows and not names.find(label := sheet.record(-1)[0]) and _is_derived(label):
                sheet.pop()
        at = self._assign([self.labels.long(header) for header in sheet.headers])
        if lacking := [column for column in ("unit", "power") if column not in at]:
            sheet.report(f"has no column {listed(lacking)}")
            return
        sheet.units = names.spelt(sheet.columns[at["unit"]])
        units = pd.Index(self.labels.all).get_indexer(sheet.units)
        first_use = np.flatnonzero((units < 0) & ~pd.Series(sheet.units, dtype=object).duplicated().to_numpy())
        for count, i in enumerate(first_use):
            hint = suggestion(sheet.units[i], names.all) if count < 20 else ""
            sheet.report(f"the system has no such unit{hint}" if sheet.units[i] else "is empty", i, at["unit"])
        periods = self._periods(at, np.zeros(len(units)) if self.system.n_periods == 1 else None)
        numbers = {quantity: self._numbers(at[quantity], quantity) for quantity in LONG[3:] if quantity in at}
        off = numbers["on"] == 0 if "on" in at else np.array([c != "" for c in sheet.columns[at["power"]]], dtype=bool)
        for quantity, allowed in (("power", off), ("on", np.zeros(len(units), dtype=bool))):
            for i in np.flatnonzero(np.isnan(numbers[quantity]) & ~allowed) if quantity in at else ():
                if is_blank(sheet.columns[at[quantity]][i]):
                    sheet.report("is empty", i, at[quantity])
        if periods is None:
            return
        valid = np.flatnonzero((periods >= 0) & (units >= 0))
        cells = periods[valid] * self._shape[1] + units[valid]
        for i in valid[pd.Series(cells).duplicated().to_numpy()]:
            sheet.report(f"is listed twice in period {periods[i] + 1}", i)
        missing = np.setdiff1d(np.arange(np.prod(self._shape)), cells)
        if missing.size and len(valid) == len(units):
            some = [f"{self.labels.all[k % self._shape[1]]} in period {k // self._shape[1] + 1}" for k in missing[:6]]
            sheet.report(f"lacks {missing.size:,} of its rows, such as {listed(some)}")
        for quantity, column in numbers.items():
            self._matrix(quantity).flat[cells] = column[valid]

    def read_wide(self) -> None:
        sheet = self.sheet
        meanings: list[Any] = [self.labels.wide(h) or column_named(h, TIME)[0] for h in sheet.headers]
        meanings = self._with_wrapped_names(meanings)
        if meanings[0] is None and "period" not in meanings and not _is_derived(sheet.headers[0]):
            meanings[0] = "period"
        at = self._assign(meanings)
        if missing := [name for name in self.labels.all if ("power", name) not in at]:
            sheet.report(f"lacks the output of {listed(missing)}")
        count, n_periods = len(sheet.rows), self.system.n_periods
        if count != n_periods:
            sheet.report(f"has {count} periods, but the system has {n_periods}")
        unlabelled = count == 1 or "period" not in at or not any(sheet.columns[at["period"]])
        periods = np.arange(count) if unlabelled else self._periods(at, None) if count == n_periods else None
        for i in np.flatnonzero(pd.Series(periods).duplicated()) if periods is not None else ():
            sheet.report("is listed twice", i, at.get("period"))
        place = {name: k for k, name in enumerate(self.labels.all)}
        for meaning, j in at.items():
            if isinstance(meaning, tuple):
                is_plain = sheet.headers[j] in place or folded(split_measure(sheet.headers[j])[1]) == folded(meaning[1])
                numbers = self._numbers(j, meaning[0], is_plain)
                if periods is not None and count == n_periods:
                    self._matrix(meaning[0])[periods, place[meaning[1]]] = numbers

    def _with_wrapped_names(self, meanings: list[Any]) -> list[Any]:
        """If no header gives an output, one text around every unit's name does, provided that there is just one."""
        if any(isinstance(meaning, tuple) and meaning[0] == "power" for meaning in meanings):
            return meanings
        headers, names = self.sheet.headers, self.labels.all
        free = {header for header, meaning in zip(headers, meanings, strict=True) if meaning is None}
        wraps = {tuple(header.split(names[0], 1)) for header in free if names[0] in header}
        whole = [wrap for wrap in wraps if all(name.join(wrap) in free for name in names)]
        if len(whole) != 1:
            return meanings
        self.sheet.remark(f"the columns such as {names[0].join(whole[0])} are read as the units' output")
        found = {name.join(whole[0]): ("power", name) for name in names}
        return [found.get(header, meaning) for header, meaning in zip(headers, meanings, strict=True)]

    def _assign(self, meanings: list[Any]) -> dict[Any, int]:
        """Where each meaning is. Columns of costs become claims, and other figures that follow are passed over."""
        sheet, at, costs = self.sheet, dict[Any, int](), dict[int, str]()
        unknown = []
        for j, (header, meaning) in enumerate(zip(sheet.headers, meanings, strict=True)):
            if meaning == "period" and meaning in at and (timed := self._timed_of(at["period"], j)) is not None:
                at["period"], self._timestamps = at["period"] + j - timed, timed
            elif meaning in at:
                sheet.report(f"means the same as {sheet.headers[at[meaning]] or 'the first column'}", j=j)
            elif meaning is not None:
                at[meaning] = j
            elif kind := cost_kind(header):
                costs[j] = kind
            elif not _is_derived(header) and (header or not sheet.is_counter(j)):
                unknown.append(j)
        sheet.unknown(unknown, LONG if "unit" in meanings else TIME, "Rename it or remove it", self.labels.all)
        if "date" in at and "period" not in at:
            at["period"] = at.pop("date")
        found = sheet.evidence([*costs, *(j for meaning, j in at.items() if meaning not in (*TIME, "unit"))])
        found += evidence([*self._totals, *(figure for *_, figure in self._stated)])
        sheet.mark = decimal_mark(found, self.reading.decimal)
        self._claims(costs)
        return at

    def _timed_of(self, *places: int) -> int | None:
        timed = [j for j in places if are_times(list(dict.fromkeys(self.sheet.columns[j])))]
        return timed[0] if len(timed) == 1 else None

    def _check_times(self, j: int, line: Timeline | None, numbers: np.ndarray) -> None:
        """Periods are matched by their order, so say if the timestamps are not the system's."""
        own, theirs = self.system.times, None if line is None else line.times
        if line is not None and not np.array_equal(line.numbers, numbers):
            self.sheet.report("is in another order than the periods' numbers", j=j)
        elif own is not None and theirs is not None and len(own) == len(theirs) and list(own) != list(theirs):
            self.sheet.remark(f"has other times than the case, which begins at {own[0]}; their order counts", j=j)

    def _claims(self, costs: dict[int, str]) -> None:
        sheet = self.sheet
        totals = [(None, sheet.headers[j], kind, self._totals[j]) for j, kind in costs.items() if self._totals]
        for row, label, kind, figure in (*self._stated, *totals):
            try:
                conversion("cost", split_measure(label)[1])
                self.claim.add(kind, [figure], [] if is_blank(figure) else [sheet.number(figure)], sheet.mark)
            except ValueError as error:
                self.reading.faults.append(Fault(f"{label}: {error}", sheet.grid.label, row))
        stated = bool(self._stated) and "startup" not in self.claim.parts and "fuel" not in self.claim.parts
        for j, kind in costs.items():
            values = sheet.numbers(j, "cost", sheet.conversion(j, "cost", split_measure(sheet.headers[j])[1]).factor)
            given = values[~np.isnan(values)].tolist()
            repeated = kind == "total" and len(set(given)) == 1 and len(values) > self.system.n_periods
            if not stated:
                self.claim.add(kind, sheet.columns[j], given[:1] if repeated else given, sheet.mark)

    def _periods(self, at: dict[Any, int], default: np.ndarray | None) -> np.ndarray | None:
        """Each record's period from 0, or -1 where it is at fault."""
        sheet, n_periods = self.sheet, self.system.n_periods
        if "period" not in at:
            if default is None:
                sheet.report("has no column period")
            return None if default is None else default.astype(int)
        line = sheet.periods(at["period"], at.get("date"), row_each="unit" not in at, any_start=True)
        if line is None:
            return None
        if self._timestamps is None:
            self._check_times(at["period"], line, line.numbers)
        else:
            self._check_times(self._timestamps, sheet.periods(self._timestamps), line.numbers)
        inside = np.isin(line.numbers, np.arange(1, n_periods + 1))
        for i in np.flatnonzero(~inside):
            label = as_text(sheet.columns[at["period"]][i])
            sheet.report(f"{label} is not one of the system's {n_periods} periods", i, at["period"])
        return np.where(inside, line.numbers - 1, -1).astype(int)

    def _numbers(self, j: int, quantity: str, plain: bool = False) -> np.ndarray:
        sheet = self.sheet
        if quantity == "power":
            sheet.columns[j] = [0.0 if str(cell).lower() == "off" else cell for cell in sheet.columns[j]]
        measure = "" if plain else split_measure(sheet.headers[j])[1]
        values = sheet.numbers(j, quantity, sheet.conversion(j, quantity, measure).factor)
        wrong = ~np.isin(values, (0, 1)) & ~np.isnan(values) if quantity == "on" else np.abs(values) > 1e15
        for i in np.flatnonzero(wrong):
            problem = "neither 0 nor 1" if quantity == "on" else "above the limit of 1e15"
            sheet.report(f"{as_text(sheet.columns[j][i])} is {problem}", i, j)
        return values

    def _matrix(self, quantity: str) -> np.ndarray:
        if quantity not in self.values:
            self.values[quantity] = np.full(self._shape, np.nan)
        return self.values[quantity]


def _is_derived(label: Cell) -> bool:
    return not is_number(label) and bool(DERIVED.fullmatch(folded(split_measure(label)[0])))
