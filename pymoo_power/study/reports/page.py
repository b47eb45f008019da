"""The parts of a self-contained HTML page."""

from base64 import b64encode
from collections.abc import Callable, Collection, Iterable
from html import escape
from typing import Any

import pandas as pd

from ...plotting import style
from .tables import TEXT_COLUMNS

PICTURE = (6.6, 4.0)  # inches
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 78rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: break-word }
h2 { border-top: 1px solid #ccc; padding-top: 1rem; margin: 2rem 0 0 }
.table { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; text-align: right; white-space: nowrap; border-bottom: 1px solid #ddd }
th { border-bottom-color: #222 }
.text { text-align: left; white-space: normal }
.figures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(32rem, 100%), 1fr)); gap: 1.5rem }
figure { margin: 0 }
summary { cursor: pointer; margin-top: 1rem; font-weight: 600 }
img { width: 100% }
figcaption, .aside { color: #555; font-size: 14px }
.caution { border-left: 4px solid #E69F00; background: #fdf6e6; padding: .5rem .8rem }
h3 { margin: 1.5rem 0 .3rem }
.result + .figures { margin-top: 1rem }
dl { display: grid; grid-template-columns: max-content minmax(0, 52rem); gap: .3rem 1rem; margin: .5rem 0 }
dt { font-weight: 600 }
dd { margin: 0 }
@media print {
  body { font-size: 10.5pt; margin: 0; padding: 0 }
  table { font-size: 9pt }
  th { white-space: normal }
  .table { overflow: visible }
  .figures { display: block }
  figure { width: 80%; margin: 0 auto 1rem }
  figure, dl, .table { break-inside: avoid }
  h2, h3 { break-after: avoid }
}
"""


def document(title: str, body: Iterable[str]) -> str:
    head = '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    head += f"{tag('title', title)}<style>{STYLE}</style>"
    opening = ['<!DOCTYPE html>\n<html lang="en">', f"<head>{head}</head>", "<body>", tag("h1", title)]
    return "\n".join([*opening, *body, "</body></html>\n"])


def drawing(draw: Callable[[Any], Any], caption: str) -> str:
    return picture(style.image(draw, PICTURE), caption)


def picture(png: bytes, caption: str) -> str:
    source = "data:image/png;base64," + b64encode(png).decode()
    return f'<figure><img alt="{escape(caption)}" src="{source}">{tag("figcaption", caption)}</figure>'


def facts(pairs: Iterable[tuple[str, str]], kind: str = "") -> str:
    return f'<dl class="{kind}">' + "".join(tag("dt", name) + tag("dd", text) for name, text in pairs) + "</dl>"


def table(cells: pd.DataFrame, text_columns: Collection[str] = TEXT_COLUMNS) -> str:
    kinds = ["text" if head in text_columns else "" for head in cells]
    rows = [("th", cells.columns), *(("td", row) for row in cells.itertuples(index=False))]
    lines = ("".join(tag(name, cell, kind) for cell, kind in zip(row, kinds, strict=True)) for name, row in rows)
    return '<div class="table"><table>\n' + "".join(f"<tr>{line}</tr>\n" for line in lines) + "</table></div>"


def tag(name: str, text: str, kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"
