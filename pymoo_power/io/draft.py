"""A commented case.toml for the files at hand."""

import textwrap
from collections.abc import Iterator, Mapping
from pathlib import Path

from ..system import InputError, schema
from ..system.errors import listed
from ..system.reading.vocabulary import table_named
from .case import as_path, read_case
from .case_files import CaseFiles
from .output import AnyPath, printable
from .settings import toml_string
from .tables.case_table import CaseTable
from .tables.reading import Reading
from .tables.source import Place

WIDTH = 118
OPENING = """\
What the files of this case mean. A line that starts with # has no effect: to use one, remove the # and edit it.
After each change, run: pymoo-power check"""
EXAMPLES = {
    "thermal": "Fuel in ('Coal', 'Gas') and Capacity > 0",
    "demand": "period >= '2024-07-01' and period <= '2024-07-07'",
}
OFTEN_GIVEN = {
    "thermal": "p_min cost_const cost_linear cost_quad hot_start_cost min_up min_down initial_status ramp_up ramp_down",
    "demand": "reserve",
}


def draft_case(
    path: AnyPath, *, columns: Mapping[str, str] | None = None, decimal: str | None = None, encoding: str | None = None
) -> Path:
    """Write a commented case.toml for a folder or a workbook of tables, and return its path.

    The draft states what the reader has found by itself, and lists what it has not understood. The other arguments
    are those of `load_case`, and are written into it.

    Raises:
        InputError: If there is a case.toml already. It is never overwritten.
    """
    given_as, path = path, as_path(path)
    folder = path if path.is_dir() else path.parent
    if path.exists() and (taken := [file for file in folder.iterdir() if file.name.lower() == "case.toml"]):
        raise InputError(f"{taken[0]} is there already, and is not overwritten; edit it, or move it away first")
    _, files = read_case(given_as, Reading(decimal, encoding, dict(columns or {})), None)
    if files is None:
        raise InputError(f"{path} is no folder or workbook of your own tables, so it needs no case.toml")
    given = {key: value for key, value in (("decimal", decimal), ("encoding", encoding)) if value}
    text = "\n".join(_lines(files, given, columns or {})) + "\n"
    try:
        with open(folder / "case.toml", "x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{folder / 'case.toml'} can't be written: {error.strerror}") from None
    return folder / "case.toml"


def _lines(files: CaseFiles, given: Mapping[str, str], columns: Mapping[str, str]) -> Iterator[str]:
    yield from (f"# {line}" for line in OPENING.splitlines())
    yield ""
    yield from (_line(key, value) for key, value in given.items())
    yield f'# problem = "unit_commitment"  # or {", ".join(schema.PROBLEMS[1:])}'
    units = {"money_unit": "$", "emission_unit": "t"} | files.reading.units.names()
    yield from (f"# {_line(key, name)}" for key, name in units.items())
    if unread := [entry for entry in files.catalogue.others if entry not in _entries_read(files)]:
        yield from _comment(f"Not read: {listed(unread, 30)}")
    if columns:
        yield from ("", "[columns]", *(_line(header, column) for header, column in columns.items()))
    for entry, reason in files.catalogue.left_out.items():
        yield from ("", *_comment(f"{entry} is left out, since {reason}"))
        if table := table_named(files.shelf.stem(entry)):
            yield from (f"# [{table}]", f'# {schema.TABLES[table].columns[-1]} = "its header"  # for example')
    tables = files.unsettled | files.tables
    for name in dict.fromkeys(["thermal", "demand", *files.sources]):
        is_plain = (
            name in tables
            and not (tables[name].headers.unknown or tables[name].headers.guessed)
            and table_named(files.shelf.stem(files.catalogue.entry(name))) == name
        )
        if name not in files.sources and name == "demand" and "bus_demand" in files.sources:
            continue
        if name == "thermal" and files.catalogue.has_no_thermal_units():
            continue
        if name not in files.sources:
            yield from ("", f"[{name}]", f'# file = "..."  # which holds the table {name}; then maybe sheet and range')
        elif name in EXAMPLES or not is_plain:
            yield from ("", f"[{name}]", *_section(name, files, tables.get(name)))


def _section(name: str, files: CaseFiles, table: CaseTable | None) -> Iterator[str]:
    source = files.sources[name]
    yield from (_line(key, value) for key, value in _place(source.place, files).items())
    if joins := [", ".join(_line(*pair) for pair in _place(join.place, files).items()) for join in source.joins]:
        yield f"join = [{', '.join(f'{{ {join} }}' for join in joins)}]"
    if name in EXAMPLES:
        yield f"# {_line('rows', EXAMPLES[name])}  # an example, to keep only some rows"
    if table is None:
        yield from _comment(f"Say which header is each of {listed(schema.TABLES[name].required, 20)}, as in:")
        yield f'# {schema.TABLES[name].required[-1]} = "its header"'
        return
    headers, sheet = table.headers, table.sheet
    certain = {column: j for column, j in table.at.items() if column not in headers.guessed}
    understood = [(column, sheet.headers[j]) for column, j in certain.items() if " = " not in sheet.headers[j]]
    yield from _comment("Understood: " + listed((c if c == h else f"{c} from {h}" for c, h in understood), 40))
    yield from (f"# {_line(key, formula)}  # is assumed" for key, formula in headers.implied.items())
    places = sorted({*headers.unknown, *(table.at[column] for column in headers.guessed)})
    unknown = [sheet.headers[j] for j in places if sheet.headers[j]]
    if formula := headers.sum_of_zones():
        yield f"# {_line('demand', formula)}  # if the demand is the sum of these"
    if unknown:
        yield from _comment(f"Not understood: {listed(unknown, 200)}")
        yield from _comment("Give a header or arithmetic on headers for any of these, and leave out the rest:")
        wanted = dict.fromkeys([*schema.TABLES[name].required, *OFTEN_GIVEN.get(name, "").split()])
        yield from (
            f'# {column} = "..."'
            for column in wanted
            if column not in {*certain, "period", *["demand"] * bool(formula)}
        )
        yield '# other_columns = "ignore"'


def _place(place: Place, files: CaseFiles) -> dict[str, str]:
    named = {"file": place.file or files.path.name, "sheet": place.sheet, "range": place.block}
    return {key: str(value) for key, value in named.items() if value is not None}


def _entries_read(files: CaseFiles) -> set[str]:
    places = [place for source in files.sources.values() for place in source.places]
    return set(map(files.shelf.entry, places))


def _line(key: str, value: str) -> str:
    return f"{key if key.isidentifier() and key.isascii() else toml_string(key)} = {toml_string(value)}"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(printable(" ".join(text.split())), WIDTH, initial_indent="# ", subsequent_indent="#   ")
