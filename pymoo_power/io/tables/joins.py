"""Further columns for a table, looked up in another."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence

import numpy as np

from ...system import InputError
from ...system.errors import listed
from ...system.reading.numerals import Cell
from ...system.reading.vocabulary import caseless, folded, split_measure
from ...system.tables import as_text
from .arithmetic import quoted
from .formulas import Formulas
from .names import Names
from .sheet import Sheet


def join(sheet: Sheet, side: Sheet, on: Sequence[tuple[str, str]], names: tuple[int | None, int | None]) -> list[int]:
    """Give each record the cells of the one in `side` that agrees with it. Returns the columns that had to agree.

    Without `on`, those are the two columns of `names`, or failing them all that have the same header in both. A file
    of one column goes by the order of its rows.
    """
    if not on and len(side.headers) == 1 and len(side.rows) == len(sheet.rows) and None in names:
        sheet.attach(side, range(len(side.rows)), [0])
        return []
    own, theirs = _keys(sheet, side, on, names)
    by_name = own == [names[0]]
    text = as_text if by_name else caseless
    if by_name:
        spelt = Names(map(as_text, sheet.columns[own[0]])).spelt(side.columns[theirs[0]])
        side.columns[theirs[0]] = list(spelt)
    found: dict[tuple[str, ...], int] = {}
    for i, key in enumerate(_records(side, theirs, text)):
        if found.setdefault(key, i) != i:
            side.report(f"is listed twice, so it can't be joined to {sheet.grid.label}", i, theirs[0])
    wanted = _records(sheet, own, text)
    if not set(wanted) & set(found):
        headers = listed(sheet.headers[j] for j in own)
        raise InputError(side.fault(f"can't be joined: no row agrees with {sheet.grid.label} in {headers}"))
    if strangers := [" ".join(key) for key in found.keys() - set(wanted) if by_name]:
        side.remark(f"has rows for {listed(sorted(strangers))}, which {sheet.grid.label} lacks; they are left out")
    sheet.attach(side, [found.get(key) for key in wanted], [j for j in range(len(side.headers)) if j not in theirs])
    return own


def join_by_time(
    sheet: Sheet, side: Sheet, own: Mapping[int, Hashable], theirs: Mapping[int, Hashable], time_places: Collection[int]
) -> None:
    """Give each record the cells of the one in `side` at its time. `own` and `theirs` have the times by row."""
    found: dict[Hashable, int] = {}
    for i, number in enumerate(side.rows):
        if number in theirs and found.setdefault(theirs[number], i) != i:
            side.report(f"its time is listed twice, so it can't be joined to {sheet.grid.label}", i)
    if not found.keys() & set(own.values()):
        raise InputError(side.fault(f"can't be joined: no row agrees with {sheet.grid.label} in its time"))
    further = [j for j in range(len(side.headers)) if j not in time_places]
    sheet.attach(side, [found.get(own.get(number)) for number in sheet.rows], further)


def looked_up(sheet: Sheet, side: Sheet, across: str, name: str) -> list[int]:
    """Add a column `name` from the one row of `side`, whose headers are the cells of the sheet's column `across`."""
    if not side.rows:
        raise InputError(side.fault("has no rows"))
    if len(side.rows) != 1:
        advice = f'pick one in the join, as in rows = "{quoted(side.headers[0])} == {as_text(side.columns[0][-1])}"'
        raise InputError(side.fault(f"has {len(side.rows):,} rows to look {across} up in; {advice}"))
    (own,), places = _places(sheet, [across]), {caseless(split_measure(h)[0]): j for j, h in enumerate(side.headers)}
    places |= {caseless(header): j for j, header in enumerate(side.headers)}
    wanted = [places.get(caseless(cell)) for cell in sheet.columns[own]]
    if lacking := {as_text(cell) for cell, j in zip(sheet.columns[own], wanted, strict=True) if j is None} - {""}:
        side.remark(f"has no column for {listed(sorted(lacking))}, so those cells are empty")
    values = {j: side.numbers(j)[0] for j in set(wanted) if j is not None}
    measures = {split_measure(side.headers[j])[1] for j in values}
    if len(measures) != 1:
        raise InputError(side.fault(f"needs a column for each {across}, all in one unit of measure"))
    header = name + f" ({next(iter(measures))})" * all(measures)
    sheet.append(header, ["" if j is None or np.isnan(values[j]) else float(values[j]) for j in wanted])
    return [own]


def _keys(
    sheet: Sheet, side: Sheet, on: Sequence[tuple[str, str]], names: tuple[int | None, int | None]
) -> tuple[list[int], list[int]]:
    if on:
        return _places(sheet, [own for own, _ in on]), _places(side, [theirs for _, theirs in on])
    if names[0] is not None and names[1] is not None:
        return [names[0]], [names[1]]
    places = {folded(header): j for j, header in enumerate(side.headers) if folded(header)}
    shared = [j for j, header in enumerate(sheet.headers) if folded(header) in places]
    if not shared:
        advice = 'say which columns must agree, as in join = { file = "costs.csv", on = "Unit = Plant" }'
        raise InputError(side.fault(f"has no header in common with {sheet.grid.label}; {advice}"))
    return shared, [places[folded(sheet.headers[j])] for j in shared]


def _places(sheet: Sheet, headers: list[str]) -> list[int]:
    try:
        return [Formulas(sheet, {}).place_of(header) for header in headers]
    except ValueError as error:
        raise InputError(sheet.fault(f"the join {error}")) from None


def _records(sheet: Sheet, places: list[int], text: Callable[[Cell], str]) -> list[tuple[str, ...]]:
    columns: list[list[Cell]] = [sheet.columns[j] for j in places]
    return [tuple(map(text, cells)) for cells in zip(*columns, strict=True)]
