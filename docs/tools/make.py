"""Make what the manual derives from itself and from the package: python docs/tools/make.py

That is the tutorial's notebook, the tables of cases, and the pictures. A page's picture is the plot of the last
block of code before it.
"""

import json
import re
import tempfile
from contextlib import chdir
from pathlib import Path

import matplotlib.pyplot as plt

from pymoo_power import list_cases, load_case
from pymoo_power.cases import unpublished_data
from pymoo_power.cli.cases import features_of
from pymoo_power.indicators import Scale
from pymoo_power.problems import SUITE, get_problem
from pymoo_power.system.display import figure

DOCS = Path(__file__).resolve().parents[1]
CODE = re.compile(r"```python\n(.*?)\n```\n", re.DOTALL)
PICTURE = re.compile(r"!\[.*?\]\((?:\.\./)?(images/plots/[\w-]+\.png)\)\n?")
SHOWN_OUTPUT = re.compile(r"```text\n.*?```\n", re.DOTALL)


def notebook() -> str:
    """The tutorial's text and code, without the outputs that it shows."""
    cells = []
    for k, part in enumerate(CODE.split((DOCS / "tutorial.md").read_text(encoding="utf-8"))):
        source = part if k % 2 else SHOWN_OUTPUT.sub("", PICTURE.sub("", part)).strip()
        cell = {"cell_type": "code", "execution_count": None, "outputs": []} if k % 2 else {"cell_type": "markdown"}
        cells += [cell | {"id": f"cell-{k}", "metadata": {}, "source": source.splitlines(True)}] if source else []
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    content = {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}
    return json.dumps(content, indent=1, ensure_ascii=False) + "\n"


def cases_page() -> str:
    lines = ["| Case | Units | Periods | Has | Reference cost ($) | Source |", "|---|---|---|---|---|---|"]
    sections = {}
    for name in list_cases():
        system = load_case(name)
        known = f"{system.reference.cost:,.2f} ({system.reference.status})" if system.reference else ""
        cells = _label(name), len(system.names), system.n_periods, ", ".join(features_of(system)), known, system.source
        sections.setdefault(system.problem, [*lines]).append(f"| {' | '.join(map(str, cells))} |")
    tables = (f"## {kind.replace('_', ' ').capitalize()}\n\n" + "\n".join(rows) for kind, rows in sections.items())
    opening = (DOCS / "cases.md").read_text(encoding="utf-8").split("\n## ")[0]
    return "\n".join([opening, "\n\n".join(tables), ""])


def suite_page() -> str:
    lines = ["| Problem | Genes | Ideal | Nadir | Points | Hypervolume | Proven gap (%) |", "|---" * 7 + "|"]
    for name in SUITE:
        problem = get_problem(name)
        front, gap = problem.pareto_front(), problem.system.reference.front_gap
        ends = ("; ".join(map(figure, end)) for end in (problem.ideal_point(), problem.nadir_point()))
        cells = _label(name), problem.n_var, *ends, len(front), f"{Scale([front]).hypervolume(front):.4f}"
        lines.append(f"| {' | '.join(map(str, cells))} | {100 * gap:.2g} |")
    before, rest = (DOCS / "suite.md").read_text(encoding="utf-8").split("<!-- the problems -->")
    return "\n".join([before + "<!-- the problems -->", *lines, "<!-- /end -->" + rest.split("<!-- /end -->", 1)[1]])


def _label(name: str) -> str:
    return f"`{name}` ({unpublished_data(name)})" if unpublished_data(name) else f"`{name}`"


def draw_pictures(page: Path) -> None:
    namespace: dict[str, object] = {}
    parts = CODE.split(page.read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for code, text in zip(parts[1::2], parts[2::2], strict=True):
            exec(code, namespace)
            for path in PICTURE.findall(text):
                plt.gcf().savefig(DOCS / path, dpi=90)
            plt.close("all")


if __name__ == "__main__":
    plt.switch_backend("agg")
    (DOCS / "tutorial.ipynb").write_text(notebook(), encoding="utf-8")
    (DOCS / "cases.md").write_text(cases_page(), encoding="utf-8")
    (DOCS / "suite.md").write_text(suite_page(), encoding="utf-8")
    for page in sorted(DOCS.rglob("*.md")):
        if PICTURE.search(page.read_text(encoding="utf-8")):
            draw_pictures(page)
