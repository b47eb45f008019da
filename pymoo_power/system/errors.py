"""The errors that users see. Each says where, what and by how much."""

import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from enum import Enum, auto

SHOWN_LINES = 12  # of a refusal
SHOWN_ALIKE = 3  # more faults of one kind than this are counted, not listed
LONG_WORD = 7  # letters from which any one wrong letter still leaves no doubt of the word


class FaultKind(Enum):
    """What a fault is about, for a reader that must decide which faults follow from others."""

    OTHER = auto()
    PERIODS = auto()  # a table lacks some
    WHICH_FILE = auto()  # several files may hold the table `subject`


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input. `row` counts from 1, in the table or file that `table` names."""

    message: str
    table: str | None = None
    row: int | None = None
    column: str | None = None
    unit: str | None = None
    kind: FaultKind = field(default=FaultKind.OTHER, compare=False, repr=False)
    subject: str | None = field(default=None, compare=False, repr=False)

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
        lines = counted_together(self.faults, _kind)
        if len(lines) > SHOWN_LINES:
            lines[SHOWN_LINES:] = [
                f"and {len(lines) - SHOWN_LINES:,} other kinds of fault, {len(self.faults):,} in all"
            ]
        return "\n".join(lines)


class InfeasibleError(InputError):
    """Well-formed data that no schedule can satisfy; or, as a `SearchFailedError`, a search that found none."""


class SearchFailedError(InfeasibleError):
    """A search ended without a feasible schedule. That proves nothing: the data may well have one."""


class TimeLimitError(SearchFailedError):
    """The time limit passed before a feasible schedule was found."""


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


def misspelling(word: str, known: Iterable[str]) -> str | None:
    """The known word of which `word` is a slip of the pen. Both are plain letters and digits in lower case.

    Headers that merely look alike often differ in meaning, as Qmax and Pmax or min_on and min_down do. So only one
    letter may be missing, doubled or swapped, or in a long word wrong, and never the first letter or a digit.
    """
    return next((right for right in known if _is_slip(word, right)), None)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{('es' if noun.endswith('s') else 's') * (number != 1)}"


def listed(names: Iterable[str], most: int = 6) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted_together(faults: Sequence[Fault], kind_of: Callable[[Fault], Hashable]) -> list[str]:
    """A line for each fault, but one for many of a kind."""
    kinds: dict[Hashable, list[Fault]] = {}
    for fault in dict.fromkeys(faults):
        kinds.setdefault(kind_of(fault), []).append(fault)
    lines = []
    for fault in dict.fromkeys(faults):
        alike = kinds[kind_of(fault)]
        if len(alike) <= SHOWN_ALIKE:
            lines.append(str(fault))
        elif fault is alike[0]:
            lines.append(f"{fault} ({len(alike) - 1:,} more like it{_places(alike)})")
    return lines


def _kind(fault: Fault) -> Hashable:
    """The words of a message without the cell that it may start with, and without names, numbers and advice."""
    words = fault.message.split(";")[0].split()[1:]
    return fault.table, *(word for word in words if word.isalpha() and word.islower())


def _places(alike: Sequence[Fault]) -> str:
    first, *others = alike
    rows = dict.fromkeys(str(fault.row) for fault in others if fault.row and fault.row != first.row)
    columns = dict.fromkeys(fault.column for fault in others if fault.column and fault.column != first.column)
    found = [
        f"{what}{'s' * (len(some) > 1)} {listed(some)}" for what, some in (("row", rows), ("column", columns)) if some
    ]
    return f": {'; '.join(found)}" if found else ""


def _is_slip(word: str, right: str) -> bool:
    if len(right) < 4 or word[:1] != right[0] or abs(len(word) - len(right)) > 1:
        return False
    if re.sub(r"\D", "", word) != re.sub(r"\D", "", right):
        return False
    at = next((k for k, (a, b) in enumerate(zip(word, right, strict=False)) if a != b), min(len(word), len(right)))
    is_long = len(right) >= LONG_WORD
    missing = word[at:] == right[at + 1 :]
    added = word[at + 1 :] == right[at:] and (is_long or word[at:][:1] == word[at - 1])
    swapped = word[at : at + 2] == right[at : at + 2][::-1] and word[at + 2 :] == right[at + 2 :]
    wrong = is_long and word[at + 1 :] == right[at + 1 :]
    return missing or added or swapped or wrong
