"""The errors that users see. Each says where, what and by how much."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches

SHOWN_FAULTS = 50


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. `row` counts from 1, in the table or file that `table` names."""

    message: str
    table: str | None = None
    row: int | None = None
    column: str | None = None
    unit: str | None = None

    def __str__(self) -> str:
        parts = [self.table, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        place = ", ".join(part for part in parts if part)
        if self.unit:
            place = f"{place} ({self.unit})" if place else self.unit
        return f"{place}: {self.message}" if place else self.message


class InputError(ValueError):
    """Input that can't be used. `faults` holds everything that was found wrong with it."""

    def __init__(self, faults: str | Fault | Iterable[str | Fault]) -> None:
        given = [faults] if isinstance(faults, str | Fault) else faults
        self.faults = tuple(Fault(fault) if isinstance(fault, str) else fault for fault in given)
        super().__init__(self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:SHOWN_FAULTS]]
        if len(self.faults) > SHOWN_FAULTS:
            lines.append(f"and {len(self.faults) - SHOWN_FAULTS:,} more")
        return "\n".join(lines)


class InfeasibleError(InputError):
    """Well-formed data that no schedule can satisfy, or a search that found none."""


class UnknownSetting(InputError, TypeError):
    """A keyword that a problem or an algorithm does not take."""


def amount(value: float) -> str:
    """A quantity for a message: 1,662 or 0.25."""
    return f"{value:,.3f}".rstrip("0").rstrip(".") if abs(value) >= 0.01 else f"{value:.3g}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown word, naming the nearest known one if there is any."""
    by_fold = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_fold, n=1)
    return f"; did you mean {by_fold[near[0]]}?" if near else ""
