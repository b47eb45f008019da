"""One call of a reader: the user's options, and what has been found so far."""

import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...system import Fault, InputError
from ...system.errors import counted_together
from ...system.reading.measures import StatedUnits
from ..output import printable
from .source import Stamps


@dataclass
class Reading:
    decimal: str | None = None
    encoding: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)  # as in case.toml, which they override
    names: list[str] = field(default_factory=list)  # units known so far, which can settle a code page
    faults: list[Fault] = field(default_factory=list)
    remarks: list[Fault] = field(default_factory=list)  # what was assumed or left out
    used_columns: set[str] = field(default_factory=set)
    leave_out: dict[str, bool] = field(default_factory=dict)  # names of rows, and whether each was found
    units: StatedUnits = field(default_factory=StatedUnits)
    stamps: Stamps = Stamps()  # of the tables that say nothing else

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal must be "." or ",", not {self.decimal!r}')
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            raise InputError(f"{self.encoding!r} is not a text encoding; examples are utf-8, cp1252 and gbk") from None
        if not isinstance(self.columns, Mapping) or not all(
            isinstance(word, str) for pair in self.columns.items() for word in pair
        ):
            raise InputError('columns must map headers to column names, such as {"a": "cost_quad"}')
        if not isinstance(self.settings, Mapping):
            raise InputError('settings must be a dict like case.toml, such as {"thermal": {"file": "gen.csv"}}')

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Keep the faults of a step that fails, and go on to the next."""
        try:
            yield
        except InputError as error:
            self.faults += error.faults

    def finish(self) -> None:
        """Raise the faults, or else warn of each remark at the line that called the reader."""
        if self.faults:
            raise InputError(self.faults)
        level, package = 1, str(Path(__file__).parents[1])
        while sys._getframe(level - 1).f_code.co_filename.startswith(package):
            level += 1
        for note in self.notes():
            warnings.warn(printable(note), stacklevel=level)

    def notes(self) -> list[str]:
        """The remarks, with many of a kind as one."""
        return counted_together(self.remarks, lambda remark: (remark.table, remark.message))
