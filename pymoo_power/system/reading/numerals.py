"""Numbers as people type them, and the evidence for a file's decimal mark."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

Cell = str | float

PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # full-width forms
PLAIN |= dict.fromkeys(map(ord, "−‐‑‒–—﹣"), ord("-")) | dict.fromkeys(map(ord, "\xa0\u2009\u202f\u3000'’"), ord(" "))
RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
TRUTH = dict.fromkeys(("true", "yes", "y", "on"), 1.0) | dict.fromkeys(("false", "no", "n", "off"), 0.0)
DASHES = frozenset({"-", "--", "–", "—", "−"})
COMMON = re.compile(r"-?\d+(\.\d+)?")
NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?[$€£¥₹]? ?(?P<inner>-?)(?P<digits>[.,]?\d(?:[\d., ]*\d)?\.?)"
    r"(?:e(?P<e>[-+]?\d+)| ?[x×*·] ?10(?:\^ ?\(?(?P<power>[-+]?\d+)\)?|(?P<raised>-\d+|[⁰¹²³⁴-⁹⁻]+)))?"
    r"(?P<trailing>-?) ?(?P<unit>mw(?:/h)?|h(?:rs?|ours?)?|(?:[$€£¥₹]|usd|eur)(?:/(?:h|mwh))?)?"
)
BY_MARK = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[, ]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[. ]\d{3})+)(?:,\d+)?"),
}
PLAIN_LINES = re.compile(r"(?:-?[0-9]++(?:\.[0-9]++)?+(?:e[-+]?[0-9]++)?+\n)*+")
FITS_BOTH = re.compile(r"^-?[1-9][0-9]{0,2}\.[0-9]{3}$", re.MULTILINE)
SAY_DECIMAL = 'name the decimal mark with decimal= or in case.toml (decimal = "." or ",")'


class Percent(float):
    """A share that a spreadsheet shows in per cent."""


class Numeral(NamedTuple):
    """What a cell means under each decimal mark, or None where it means nothing."""

    point: float | None = None
    comma: float | None = None
    unit: str | None = None

    @property
    def ambiguous(self) -> bool:
        return self.point is not None and self.comma is not None and self.point != self.comma

    def under(self, mark: str | None) -> float | None:
        return self.comma if mark == "," else self.point


@lru_cache(maxsize=1 << 16, typed=True)
def numeral(cell: Cell) -> Numeral:
    if not isinstance(cell, str):
        return Numeral(cell, cell)
    if len(cell) > 400:
        return Numeral()
    if (common := COMMON.fullmatch(cell)) and len(common[1] or "") != 4:
        return Numeral(float(cell), None if common[1] else float(cell))
    text = cell.translate(PLAIN).lower().strip()
    bracketed = text.startswith("(") and text.endswith(")")
    match = NUMBER.fullmatch(text[1:-1] if bracketed else text)
    if not match:
        return Numeral()
    signs = match["sign"] + match["inner"] + match["trailing"] + "-" * bracketed
    exponent = match["e"] or match["power"] or (match["raised"] or "0").translate(RAISED)
    if len(signs) > 1 or not re.fullmatch(r"[-+]?\d+", exponent):
        return Numeral()
    values: list[float | None] = []
    for mark, pattern in BY_MARK.items():
        digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
        grouped_mantissa = exponent != "0" and len(digits) != len(match["digits"])
        sound = pattern.fullmatch(match["digits"]) and not grouped_mantissa
        values.append(float(f"{signs}{digits}e{exponent}") if sound else None)
    return Numeral(values[0], values[1], match["unit"])


def is_number(cell: Cell) -> bool:
    return numeral(cell)[:2] != (None, None)


def is_blank(cell: Cell) -> bool:
    return cell == "" or cell in DASHES


def plain_lines(cells: Sequence[Cell]) -> str | None:
    """The cells as lines, if all are numbers as programs write them. Such a column is read in one go."""
    if not cells or set(map(type, cells)) != {str}:
        return None
    text = "\n".join(map(str, cells)) + "\n"
    return text if text.count("\n") == len(cells) and PLAIN_LINES.fullmatch(text) else None


def evidence(cells: Sequence[Cell]) -> Counter[str]:
    """How many cells need the decimal mark "." or ",", and how many ("?") fit both."""
    if text := plain_lines(cells):
        both = len(FITS_BOTH.findall(text))
        return Counter({"?": both, ".": text.count(".") - both})
    found: Counter[str] = Counter()
    for cell, count in Counter(cell for cell in cells if isinstance(cell, str)).items():
        number = numeral(cell)
        if number.ambiguous:
            found["?"] += count
        elif (number.point is None) != (number.comma is None):
            found["," if number.point is None else "."] += count
    return found


def decimal_mark(own: Counter[str], stated: str | None, neighbours: Counter[str] | None = None) -> str | None:
    """The mark of a table, from its own cells, the user's word or the tables saved with it."""
    if stated and (own["?"] or own[stated]):
        return stated
    if own["."] or own[","]:
        return "." if own["."] >= own[","] else ","
    marks = [mark for mark in ".," if neighbours and neighbours[mark]]
    return marks[0] if len(marks) == 1 else None


def value_of(cell: Cell, mark: str | None, point_is_usual: bool) -> float:
    """The number in a cell that is not blank, or a ValueError that says why there is none."""
    number = numeral(cell)
    if mark is None and number.ambiguous and not (point_is_usual and "," not in str(cell)):
        raise ValueError(f"{cell} may be {number.point:.15g} or {number.comma:.15g}; {SAY_DECIMAL}")
    if (value := number.under(mark)) is not None:
        return value
    if is_number(cell):
        raise ValueError(f'{cell} does not fit the decimal mark "{mark}" of the other numbers')
    if str(cell).lower().lstrip("+-") in ("nan", "inf", "infinity", "∞"):
        raise ValueError(f"{cell} is not finite; leave the cell empty where a rule does not apply")
    if str(cell).startswith("="):
        raise ValueError(f"{cell} is a formula with no saved result; open the file in a spreadsheet and save it")
    raise ValueError(f"{str(cell)[:60]} is not a number")
