"""Tables for a notebook or a terminal. Users' text stays text: never HTML, and never mathematics."""

from collections.abc import Callable, Iterable
from html import escape
from importlib import import_module
from typing import Any, NamedTuple

import pandas as pd

MOST_ROWS, MOST_COLUMNS = 26, 16
NO_MATHEMATICS = "tex2jax_ignore mathjax_ignore"  # the classes that keep MathJax from reading $ signs


class Drawing(NamedTuple):
    """A figure that is yet to be drawn."""

    draw: Callable[[Any], Any]  # on a matplotlib Axes, which it returns
    caption: str


def html(heading: str, *parts: str) -> str:
    return f'<div class="{NO_MATHEMATICS}"><p><b>{escape(heading)}</b></p>{"".join(parts)}</div>'


def facts(pairs: Iterable[tuple[str, object]]) -> str:
    cell = '<{0} style="text-align: left">{1}</{0}>'.format
    rows = (f"<tr>{cell('th', escape(name))}{cell('td', escape(str(value)))}</tr>" for name, value in pairs)
    return f"<table>{''.join(rows)}</table>"


def lines(pairs: Iterable[tuple[str, object]]) -> list[str]:
    """The same as plain text."""
    return [f"{name:<10} {value}" for name, value in pairs]


def table(frame: pd.DataFrame, caption: str = "", index: bool = False) -> str:
    """A long or wide one is cut in the middle."""
    text = frame.to_html(
        index=index, border=0, na_rep="", max_rows=MOST_ROWS, max_cols=MOST_COLUMNS, float_format=number
    )
    return f'{note(caption)}<div style="overflow-x: auto">{text}</div>'


def note(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def number(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 100 else f"{value:z.5g}"


def figure(value: float, unit: str = "") -> str:
    """A cost, an emission or an indicator."""
    digits = f"{value:,.2f}" if abs(value) >= 100 else f"{round(value, 6) + 0.0:.6f}"
    return f"{digits} {unit}".rstrip()


def plotting() -> Any:
    """That module, for the `plot` methods. It builds on this package and on matplotlib, so it is loaded on demand."""
    return import_module("pymoo_power.plotting")
