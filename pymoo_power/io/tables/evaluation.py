"""Work a formula out for every row of a table.

True is 1 and false 0. NaN stands for a value that is not known, as where a cell is empty. It spreads, except that
false and anything is false, and true or anything is true.
"""

import re
from functools import reduce
from itertools import pairwise
from typing import Protocol

import numpy as np

from ...system.reading.clock import date_and_time
from .arithmetic import BACKTICKS, COMPARISONS, Call, Chain, Header, Node, Number, Span, Text

ISO_TIME = re.compile(r"\d{4}-\d\d-\d\d(?:[ T]\d\d?:\d\d(?::\d\d)?)?")
COMPARE = dict(
    zip(COMPARISONS, (np.equal, np.not_equal, np.less, np.less_equal, np.greater, np.greater_equal), strict=True)
)
COMBINE = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
FOLD = {"sum": np.add, "min": np.minimum, "max": np.maximum}
MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class Columns(Protocol):
    """A table, as a formula sees it."""

    @property
    def n_rows(self) -> int: ...
    def numbers(self, header: str) -> np.ndarray: ...
    def span(self, first: str, last: str) -> list[np.ndarray]: ...
    def is_text(self, header: str, text: str) -> np.ndarray: ...
    def iso_times(self, header: str) -> list[str]: ...


def evaluate(node: Node, table: Columns) -> np.ndarray:
    """A ValueError says what is wrong. What is not finite, as after a division by zero, comes out as infinity."""
    if isinstance(node, Number):
        return np.full(table.n_rows, float(node.written))
    if isinstance(node, Header):
        return table.numbers(node.name)
    if isinstance(node, Call):
        return _called(node, table)
    if isinstance(node, Chain):
        return _chained(node, table)
    raise ValueError(f"has text in quotes where a number should be; {BACKTICKS}")


def _called(call: Call, table: Columns) -> np.ndarray:
    if call.function == "in":
        value, *choices = call.operands
        return reduce(_either, (_compared("==", value, choice, table) for choice in choices))
    operands: list[np.ndarray] = []
    for operand in call.operands:
        operands += table.span(operand.first, operand.last) if isinstance(operand, Span) else [evaluate(operand, table)]
    if call.function in FOLD:
        return reduce(lambda left, right: _combined(FOLD[call.function], left, right), operands)
    if call.function == "not":
        return _negated(operands[0])
    return np.abs(operands[0]) if call.function == "abs" else -operands[0]


def _chained(chain: Chain, table: Columns) -> np.ndarray:
    if chain.signs[0] in COMPARISONS:
        pairs = zip(chain.signs, pairwise(chain.operands), strict=True)
        return reduce(_both, (_compared(sign, left, right, table) for sign, (left, right) in pairs))
    value = evaluate(chain.operands[0], table)
    for sign, operand in zip(chain.signs, chain.operands[1:], strict=True):
        right = evaluate(operand, table)
        if sign in COMBINE:
            value = _combined(COMBINE[sign], value, right)
        else:
            value = _both(value, right) if sign == "and" else _either(value, right)
    return value


def _combined(operation: np.ufunc, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        value = operation(left, right)
    value[~(np.isfinite(value) & np.isfinite(left) & np.isfinite(right))] = np.inf
    value[np.isnan(left) | np.isnan(right)] = np.nan
    return value


def _compared(sign: str, left: Node, right: Node, table: Columns) -> np.ndarray:
    if isinstance(left, Text) and not isinstance(right, Text):
        return _compared(MIRRORED.get(sign, sign), right, left, table)
    if not isinstance(right, Text):
        a, b = evaluate(left, table), evaluate(right, table)
        return np.where(np.isfinite(a) & np.isfinite(b), COMPARE[sign](a, b), np.nan)
    if not isinstance(left, Header):
        raise ValueError(f"compares '{right.text}' with something that is no column; {BACKTICKS}")
    if ISO_TIME.fullmatch(right.text):
        return _compared_in_time(sign, table.iso_times(left.name), right.text)
    if sign not in ("==", "!="):
        raise ValueError(f"has {sign} '{right.text}', but text has no order; write a time like '2024-01-31 06:00'")
    return COMPARE[sign](table.is_text(left.name, right.text), True).astype(float)


def _compared_in_time(sign: str, times: list[str], limit: str) -> np.ndarray:
    """As the clock on the wall shows them. A date alone stands for its whole day."""

    def moment(text: str) -> np.datetime64:
        match = ISO_TIME.match(text.upper())
        if match is None:
            return np.datetime64("NaT")
        has_clock = len(limit) > 10 and len(match[0]) > 10
        half = re.match(r" ?[AP]M", text.upper()[match.end() :])
        seconds = date_and_time(match[0] + (half[0] if half else ""), "")[1] if has_clock else 0
        return np.datetime64(match[0][:10], "s") + np.timedelta64(int(seconds), "s")

    try:
        bound = moment(limit)
    except ValueError:
        raise ValueError(f"has '{limit}', which is no date") from None
    moments = np.array([moment(text) for text in times], dtype="datetime64[s]")
    return np.where(np.isnat(moments), np.nan, COMPARE[sign](moments, bound))


def _negated(value: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(value), value == 0, np.nan)


def _both(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.where((left == 0) | (right == 0), 0.0, np.where(np.isfinite(left) & np.isfinite(right), 1.0, np.nan))


def _either(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return _negated(_both(_negated(left), _negated(right)))
