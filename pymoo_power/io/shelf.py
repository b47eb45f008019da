"""The files of a case's folder, or the sheets of its workbook, and the cells at a place among them."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..system import Fault, InputError
from ..system.errors import listed, suggestion
from ..system.reading.vocabulary import table_named
from .tables.grid import CellGrid, Knows, csv_grid
from .tables.reading import Reading
from .tables.source import Place
from .tables.text import read_text
from .tables.workbook import SUFFIXES, Workbook

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *SUFFIXES)
IN_SETTINGS = Place("case.toml")  # of a table of one period that formulas alone give
GLANCE = 300_000  # characters of a text file that are looked at to tell what it holds


def table_files(folder: Path) -> list[Path]:
    """The files in a folder that could be tables or settings."""
    try:
        files = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$"))]
        return [p for p in files if p.name.lower() == "case.toml" or p.suffix.lower() in TABLE_SUFFIXES]
    except OSError as error:
        raise InputError(Fault(f"can't be read: {error.strerror}", str(folder))) from None


class Shelf:
    """An entry is a file of the folder, or a sheet of the workbook."""

    def __init__(self, path: Path, book: Workbook | None = None) -> None:
        self.path = path
        self.book = book or (None if path.is_dir() else Workbook(path))
        self.folder = path.parent if self.book else path
        self.entries = self.book.sheets if self.book else [file.name for file in table_files(path)]
        self._books: dict[str, Workbook] = {}

    def stem(self, entry: str) -> str:
        return entry if self.book else Path(entry).stem

    def place(self, entry: str) -> Place:
        return Place(sheet=entry) if self.book else Place(entry)

    def entry(self, place: Place) -> str:
        return place.file or place.sheet or ""

    def label(self, place: Place) -> str:
        parts = (
            place.file or self.path.name,
            place.sheet and f"sheet {place.sheet}",
            place.block and f"cells {place.block}",
        )
        return ", ".join(part for part in parts if part)

    def places(self, entry: str) -> list[Place]:
        """A workbook in a folder has one for each of its sheets."""
        if not self.book and entry.lower().endswith(SUFFIXES):
            with suppress(InputError):
                return [Place(entry, sheet) for sheet in self._book(entry).sheets]
        return [self.place(entry)]

    def completed(self, place: Place, usual: Place | None) -> Place:
        """With the file or the sheet that it leaves out: that of the `usual` place, or else the only one."""
        if self.book and place.file in (self.path.name, None):
            return place._replace(file=None, sheet=place.sheet or (usual and usual.sheet) or self._only(self.entries))
        if self.book and place.file in self.entries:  # as in join = "Initial"
            return place._replace(file=None, sheet=place.file)
        if place.file is not None:
            return place
        is_wanted = SUFFIXES if place.sheet else TABLE_SUFFIXES
        file = usual.file if usual and usual.file and usual.file.lower().endswith(is_wanted) else None
        return place._replace(file=file or self._only([e for e in self.entries if e.lower().endswith(is_wanted)]))

    def grid(self, place: Place, table: str, knows: Knows, reading: Reading) -> CellGrid:
        """`table` sets the limit on rows, and picks the sheet of a workbook if the place does not."""
        if place == IN_SETTINGS:
            return CellGrid("case.toml", [(0, ["period"]), (0, ["1"])])
        limits = "" if place.block else table
        if place.file is None or place.file.lower().endswith(SUFFIXES):
            whole = self._sheet(place, limits, knows, reading)
        elif place.sheet is not None:
            raise InputError(Fault(f"is no workbook, so it has no sheet {place.sheet}", place.file))
        else:
            whole = csv_grid(read_text(self._path(place.file), reading), place.file, limits, knows)
        return whole if place.block is None else replace(whole.cut(place.block), label=self.label(place))

    def glance(self, place: Place, knows: Knows, encoding: str | None) -> CellGrid | None:
        """The top of whatever is there, or None if it is no table. Nothing is reported."""
        reading = Reading(encoding=encoding)
        with suppress(InputError):
            if place.file is None or place.file.lower().endswith(SUFFIXES) or place.block:
                grid = self.grid(place, "", knows, reading)
            else:
                text = read_text(self._path(place.file), reading)
                grid = csv_grid(
                    text if len(text) < GLANCE else text[:GLANCE].rpartition("\n")[0], place.file, "", knows
                )
            return grid if grid.rows else None
        return None

    def salvage(self, place: Place, knows: Knows) -> CellGrid:
        """What can be made out at the top of a text file that can't be read, as when a quotation mark is left open."""
        head = b""
        if place.file is not None and not place.file.lower().endswith(SUFFIXES):
            with suppress(OSError), self._path(place.file).open("rb") as file:
                head = file.read(GLANCE)
        text = head.translate(None, b'"\0').decode("utf-8-sig", errors="ignore")
        return csv_grid("\n".join(text.splitlines()), self.label(place), "", knows)

    def _sheet(self, place: Place, table: str, knows: Knows, reading: Reading) -> CellGrid:
        book = self._book(place.file)
        if place.sheet is not None:
            named = [sheet for sheet in book.sheets if sheet.strip().casefold() == place.sheet.strip().casefold()]
            if not named:
                raise InputError(Fault(f"has no sheet {place.sheet}; it has {listed(book.sheets)}", book.name))
            return book.grid(place.sheet if place.sheet in named else named[0], table)
        grids = [book.grid(sheet, table) for sheet in book.sheets if table and table_named(sheet) == table]
        grids = grids or [book.grid(sheet, table) for sheet in book.sheets]
        best = max(grids, key=lambda grid: (grid.cut(place.block) if place.block else grid).header(knows)[1])
        if sum(bool(grid.rows) for grid in grids) > 1:
            reading.remarks.append(
                Fault(f"is read{f' as {table}' * bool(table)}; the other sheets are left out", best.label)
            )
        return best

    def _book(self, file: str | None) -> Workbook:
        if file is None:
            assert self.book is not None
            return self.book
        if file not in self._books:
            self._books[file] = Workbook(self._path(file))
        return self._books[file]

    def _path(self, file: str) -> Path:
        if file not in self.entries and not (self.folder / file).is_file():
            hint = suggestion(file, [path.name for path in table_files(self.folder)])
            raise InputError(Fault(f"there is no file {file}{hint}", "case.toml"))
        return self.folder / file

    def _only(self, entries: list[str]) -> str:
        entries = [entry for entry in entries if table_named(self.stem(entry)) != "case"]
        if len(entries) != 1:
            raise ValueError(f"needs the name of its {'sheet' if self.book else 'file'}")
        return entries[0]
