"""Further columns for a table, looked up in another."""

from collections.abc import Callable, Sequence

from ...system import InputError
from ...system.errors import listed
from ...system.reading.numerals import Cell
from ...system.reading.vocabulary import caseless, folded
from ...system.tables import as_text
from .formulas import Formulas
from .names import Names
from .sheet import Sheet


def join(sheet: Sheet, side: Sheet, on: Sequence[tuple[str, str]], names: tuple[int | None, int | None]) -> list[int]:
    """Give each record the cells of the one in `side` that agrees with it. Returns the columns that had to agree.

    Without `on`, those are the two columns of `names`, or failing them all that have the same header in both.
    """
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
