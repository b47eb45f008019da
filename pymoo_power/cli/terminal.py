"""Text for a terminal: aligned, of modest length, and safe whatever a user's names hold."""

import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Callable, Collection, Iterable
from typing import Any

import pandas as pd

from ..io.output import printable
from ..progress import ProgressBar
from ..system import display

LONGEST_CELL = 40
PREPARING = "Preparing (a first run compiles, which takes a while)"


def say(text: object = "") -> None:
    print(printable(text), flush=True)


def note(text: object) -> None:
    say(textwrap.fill(f"Note: {' '.join(str(text).split())}", width(), subsequent_indent="      "))


def complain(kind: str, message: object) -> None:
    lines = printable(message).split("\n")
    print(f"{kind}: {lines[0]}" if len(lines) == 1 else "\n  ".join([f"{kind}:", *lines]), file=sys.stderr)


def warning_printer() -> Callable[..., None]:
    """For `warnings.showwarning`: prints each message once, without its place in the code."""
    said = set()

    def show(message: object, *where: Any, **more: Any) -> None:
        if str(message) not in said:
            complain("warning", message)
        said.add(str(message))

    return show


def width() -> int:
    return max(shutil.get_terminal_size((100, 24)).columns, 40)


def status(text: str, **bar: Any) -> ProgressBar:
    """A line, or with `bar` a progress bar, that a terminal shows for the length of a `with` block."""
    return ProgressBar(desc=text, leave=False, disable=not sys.stderr.isatty(), **({"bar_format": "{desc}"} | bar))


def facts(pairs: Iterable[tuple[str, object]]) -> None:
    for line in display.lines(pairs):
        say(line)


def table(cells: pd.DataFrame, left: Collection[str] = (), most_rows: int | None = None) -> str:
    """Text cells in columns, of which those in `left` are flush left. Rows beyond `most_rows` go from the middle."""
    rows = [[_cell(cell) for cell in row] for row in (cells.columns, *cells.itertuples(index=False, name=None))]
    hidden = 0 if most_rows is None or len(cells) <= most_rows + 1 else len(cells) - most_rows
    gap = 1 + (len(cells) - hidden) // 2
    del rows[gap : gap + hidden]
    widths = [max(map(_columns, column)) for column in zip(*rows, strict=True)]

    def line(row: list[str]) -> str:
        pads = (" " * (wide - _columns(cell)) for cell, wide in zip(row, widths, strict=True))
        padded = (c + pad if head in left else pad + c for c, pad, head in zip(row, pads, cells.columns, strict=True))
        return "  ".join(padded).rstrip()

    lines = [line(row) for row in rows]
    if hidden:
        lines.insert(gap, f"... {hidden:,} more rows ...")
    return "\n".join(lines)


def _cell(value: object) -> str:
    text = printable(value).replace("\n", " ")
    return text if len(text) <= LONGEST_CELL else f"{text[:18]}...{text[-19:]}"


def _columns(text: str) -> int:
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
