"""The cells of a CSV file or a sheet, before anything is known of their meaning."""

import csv
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from io import StringIO
from itertools import islice, pairwise, zip_longest

from ...system import Fault, InputError, schema
from ...system.reading.numerals import Cell, is_number
from ..output import unguarded
from .limits import HEADER_ROWS, MAX_NESTING, MAX_TABLE_CELLS, ROW_LIMITS
from .source import Block

Knows = Callable[[Cell], object]  # true for a cell that could be a header of the table
IsRecord = Callable[[list[Cell]], bool]  # true for a row that is data for certain
Row = tuple[int, list[Cell]]
SEPARATORS = ("\t", ";", "|", ",", " ")
ONE_COLUMN = "\x1f"
RULE = re.compile(r":?[-=]{3,}:?")


@dataclass(frozen=True)
class CellGrid:
    """Rows that are not empty, each with its number in the file."""

    label: str
    rows: list[Row]
    separator: str | None = None  # None in a workbook
    turned: tuple[int, ...] = ()  # if rows and columns are swapped, the file's row for each column
    notes: tuple[Row, ...] = ()  # comments, and the titles of a grid that was turned
    merges: tuple[Block, ...] = ()  # cells that a spreadsheet shows as one

    def turn(self, first: int) -> "CellGrid":
        """The rows from `first` on, as columns."""
        numbers, rows = zip(*self.rows[first:], strict=True)
        check_cells(len(rows) * max(map(len, rows)), self.label)
        columns = enumerate(map(list, zip_longest(*rows, fillvalue="")), 1)
        kept = [(number, cells) for number, cells in columns if any(cell != "" for cell in cells)]
        merges = tuple(
            Block(
                range(merge.columns.start + 1, merge.columns.stop + 1),
                range(bisect_left(numbers, merge.rows.start), bisect_left(numbers, merge.rows.stop)),
            )
            for merge in self.merges
            if merge.rows.start in numbers
        )
        return replace(self, rows=kept, turned=numbers, notes=(*self.notes, *self.rows[:first]), merges=merges)

    def cut(self, block: Block) -> "CellGrid":
        """The cells of a block. Those to the left of it are emptied, so that each column keeps its number."""
        left, right = block.columns.start, block.columns.stop
        inside = [(n, [*[""] * left, *cells[left:right]]) for n, cells in self.rows if n in block.rows]
        width = max((len(cells) for _, cells in inside), default=0)
        rows = [(n, cells + [""] * (width - len(cells))) for n, cells in inside if any(cell != "" for cell in cells)]
        notes = tuple(note for note in self.notes if note[0] in block.rows)
        merges = tuple(merge for merge in self.merges if merge.columns.start in block.columns)
        return replace(self, rows=rows, notes=notes, merges=merges)

    def with_records(self, is_record: IsRecord) -> "CellGrid":
        """The grid with those comments as rows that are in fact records."""
        records = [note for note in self.notes if is_record(note[1])]
        numbers = {number for number, _ in records}
        notes = tuple(note for note in self.notes if note[0] not in numbers)
        return replace(self, rows=sorted([*self.rows, *records]), notes=notes) if records else self

    def blocks(self) -> list[Block]:
        """The parts between empty rows and empty columns."""
        filled = [(number, j) for number, cells in self.rows for j, cell in enumerate(cells) if cell != ""]
        return _blocks_of(filled)

    def header(self, knows: Knows) -> tuple[int, int]:
        """The first row with the most known cells, and how many it has."""
        counts = [sum(bool(knows(cell)) for cell in set(cells)) for _, cells in self.rows[:HEADER_ROWS]]
        if counts and max(counts) == 1 and self._is_record_under_text(counts.index(1), knows):
            return counts.index(1) - 1, 1
        return (counts.index(max(counts)), max(counts)) if counts else (0, 0)

    def _is_record_under_text(self, i: int, knows: Knows) -> bool:
        """Whether a row has a number, and stands under as many cells of text: a unit named load is no header."""
        j = next(j for j, cell in enumerate(self.rows[i][1]) if knows(cell))
        if any(
            is_number(cell) or str(cell)[:1].isdigit() for _, row in self.rows[i + 1 : i + 2] for cell in row[j : j + 1]
        ):
            return False  # the known cell heads numbers or times
        above, cells = ([cell for cell in self.rows[k][1] if cell != ""] for k in (max(i - 1, 0), i))
        return i > 0 and len(above) == len(cells) > 1 and any(map(is_number, cells)) and not any(map(is_number, above))

    def first_cells(self) -> list[Cell]:
        """The leftmost column that holds anything."""
        left = min(next(j for j, cell in enumerate(cells) if cell != "") for _, cells in self.rows)
        return [cells[left] for _, cells in self.rows]


def grid_of(label: str, rows: Iterable[Row], table: str, separator: str | None = None) -> CellGrid:
    """Keep the rows that hold data, and stop as soon as a limit is passed."""
    most, what = ROW_LIMITS.get(table, (MAX_TABLE_CELLS, "rows"))
    kept: list[Row] = []
    comments: list[Row] = []
    seen = widest = 0
    for number, cells in rows:
        seen += len(cells) + 1
        if not _is_filler(cells):
            kept.append((number, cells))
            widest = max(widest, len(cells))
        elif any(str(cell).startswith("# ") for cell in cells):
            comments.append((number, cells))
        if seen > MAX_TABLE_CELLS or widest * len(kept) > MAX_TABLE_CELLS:
            check_cells(max(seen, widest * len(kept)), label)
        if max(len(kept), widest if table in ROW_LIMITS else 0) > most + HEADER_ROWS:
            raise InputError(Fault(f"has more than the limit of {most:,} {what}", label))
    return CellGrid(label, kept, separator, notes=tuple(comments))


def csv_grid(text: str, label: str, table: str, knows: Knows) -> CellGrid:
    """Split text at the separator that it declares, at commas under our own header, or at the one that fits best."""
    first_line = text.partition("\n")[0].split(",")
    if declared := re.match(r'\s*"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        separator, text = declared[1], "\n" * declared[0].count("\n") + text[declared.end() :]
    elif table in schema.TABLES and set(schema.TABLES[table].required) <= set(first_line):
        separator = "," if len(first_line) > 1 else ONE_COLUMN
    else:
        head = text.lstrip()[:1_000_000]
        separator = max((ONE_COLUMN, *SEPARATORS), key=lambda candidate: _fit(head, candidate, knows))
    return grid_of(label, _rows(text, separator, label), table, separator)


def tidy(cell: str) -> str:
    return cell.strip().strip("\u200b\u200e\u200f")


def _rows(text: str, separator: str, label: str) -> Iterator[Row]:
    if separator == " ":
        text = "\n".join(line.strip() for line in text.split("\n"))
    if separator in '"\n':
        raise InputError(Fault(f"{separator!r} can't be a separator", label))
    reader = csv.reader(StringIO(text + "\n\n"), delimiter=separator, skipinitialspace=True)
    last, line = text.count("\n") + 2, 1
    try:
        for cells in reader:
            if cells and reader.line_num >= last:
                raise InputError(Fault("a quotation mark is opened and never closed", label, line))
            yield line, [unguarded(tidy(cell)) for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(Fault(f"is not valid CSV ({error}); is a quotation mark left open?", label, line)) from None


def _fit(head: str, separator: str, knows: Knows) -> tuple[int, bool, int]:
    """Known headers, then whether the header is split at all, then rows of numbers that are as wide as it."""
    rows: list[Row] = []
    try:
        if separator == ONE_COLUMN or separator in head:
            for row in islice((r for r in _rows(head, separator, "") if not _is_filler(r[1])), HEADER_ROWS):
                rows.append(row)
    except InputError:
        pass  # the rows so far are enough to judge by
    if not rows:
        return (-1, False, 0)
    at, known = CellGrid("", rows).header(knows)
    width = len(rows[at if known else -1][1])
    regular = sum(len(cells) == width and any(map(is_number, cells)) for _, cells in rows)
    if (separator == " " and 2 * regular < len(rows) - at - 1) or (separator != ONE_COLUMN and width == 1):
        return (-1, False, 0)
    if separator == " " and all(str(cell).endswith((",", ";")) for cell in rows[at][1][:-1]):
        return (-1, False, 0)  # the spaces only follow the separator
    return known, width > 1, regular


def _is_filler(cells: list[Cell]) -> bool:
    """An empty row, a Markdown rule or a comment."""
    first = next((cell for cell in cells if cell != ""), None)
    if not isinstance(first, str):
        return first is None
    if first[0] in ":-=":
        return all(cell == "" or RULE.fullmatch(str(cell)) for cell in cells)
    return first.startswith("# ") and not any(map(is_number, cells)) and sum(cell != "" for cell in cells) < 3


def _blocks_of(cells: list[tuple[int, int]], depth: int = 0) -> list[Block]:
    """`cells` are the rows and columns of all that hold something."""
    for axis in (0, 1) if depth < MAX_NESTING else ():
        lines = sorted({cell[axis] for cell in cells})
        starts = [line for before, line in pairwise(lines) if line > before + 1]
        if starts:
            parts: list[list[tuple[int, int]]] = [[] for _ in range(len(starts) + 1)]
            for cell in cells:
                parts[bisect_right(starts, cell[axis])].append(cell)
            return [block for part in parts for block in _blocks_of(part, depth + 1)]
    return [Block(*(range(min(lines), max(lines) + 1) for lines in zip(*cells, strict=True)))] if cells else []


def check_cells(count: int, label: str, cause: str = "") -> None:
    if count > MAX_TABLE_CELLS:
        raise InputError(Fault(f"has more than the limit of {MAX_TABLE_CELLS:,} cells{cause}", label))
