"""Read a case that has just been written, and refuse it if it comes back as another."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from ..system import Fault, InputError, PowerSystem, schema
from .table_case import ORDER, read_tables
from .tables.reading import Reading

REFUSED = "the case is not saved, since it would not load back"


def check_loads_back(system: PowerSystem, path: Path) -> None:
    """Raise an InputError with the names, or else the faults, that keep the files at `path` from being `system`."""
    reading = Reading()
    loaded, frames = None, {}
    with warnings.catch_warnings(), reading.collecting():
        warnings.simplefilter("ignore")  # they were given when the system was made
        loaded, files = read_tables(path, reading)
        frames = files.frames
    if loaded != system:
        causes = _lost_names(_tables(system), frames) or reading.faults or _changes(system, loaded)
        raise InputError([REFUSED, *causes])


def _tables(system: PowerSystem) -> dict[str, pd.DataFrame]:
    return system.tables | (system.programme.tables if system.programme else {})


def _changes(system: PowerSystem, loaded: PowerSystem | None) -> list[Fault]:
    found = _tables(loaded) if loaded else {}
    changed = [name for name, table in _tables(system).items() if not table.equals(found.get(name))]
    return [Fault("would be read with other cells", name) for name in changed]


def _lost_names(written: Mapping[str, pd.DataFrame], read: Mapping[str, pd.DataFrame]) -> list[Fault]:
    """The names that are not read as written, in the first place that loses any. Later losses may follow from those."""
    for table in (table for table in ORDER if table in written and table in read):
        ours, theirs = written[table], read[table]
        texts = [column for column in ours if column in schema.TABLES[table].text_columns]
        places = [(ours[column], theirs.get(column, ())) for column in texts]
        for names, found in (*places, (ours.columns, theirs.columns)):
            if lost := sorted(set(names) - set(found)):
                return [Fault(f"the name {name!r} would be read as something else; rename it", table) for name in lost]
    return []
