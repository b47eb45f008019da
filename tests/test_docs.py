"""The manual and the examples run, and say what the package has."""

import ast
import doctest
import graphlib
import importlib
import re
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import pytest
from nbclient import NotebookClient
from pymoo.termination.max_time import TimeBasedTermination

from pymoo_power import audit, load_case, lower_bound
from pymoo_power.io import load_schedule

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
MAKE = runpy.run_path(str(ROOT / "docs/tools/make.py"))
MAY_IMPORT = {
    "system": "highs_runner",
    "threads": "",
    "highs_runner": "",
    "kernels": "threads",
    "cases": "system",
    "model": "highs_runner system",
    "decision": "system",
    "indicators": "",
    "io": "system cases",
    "verify": "threads highs_runner system kernels model engine",
    "engine": "threads system kernels model",
    "problems": "system cases kernels engine search",
    "search": "threads system kernels model engine",
    "operators": "system kernels engine problems search",
    "algorithms": "threads system indicators kernels model engine problems search operators",
    "plotting": "system decision indicators",
    "study": "threads model search progress indicators operators engine kernels system io verify problems algorithms "
    "decision plotting",
    "papers": "system io verify problems algorithms plotting study",
    "cli": "threads papers progress kernels system cases io verify problems algorithms plotting study",
}


def blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    yield tmp_path
    plt.close("all")


@pytest.fixture
def short_time_limits(monkeypatch):
    timed = TimeBasedTermination.__init__
    monkeypatch.setattr(TimeBasedTermination, "__init__", lambda self, seconds: timed(self, min(seconds, 0.3)))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page) and page.stem != "tutorial"], ids=lambda page: page.name
)
def test_the_code_of_a_page_runs(page, elsewhere, short_time_limits):
    namespace = {}
    for block in blocks(page):
        exec(compile(block, str(page), "exec"), namespace)
    assert len(namespace) > 1


def test_the_notebook_is_the_tutorial_and_runs(tmp_path):
    assert (ROOT / "docs/tutorial.ipynb").read_text(encoding="utf-8") == MAKE["notebook"]()
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in data for data in shown) == 5
    tables = "".join(data.get("text/html", "") for data in shown)
    assert "563,937.69 $" in tables and "min_down" in tables


def test_the_pages_of_cases_are_up_to_date():
    assert (ROOT / "docs/cases.md").read_text(encoding="utf-8") == MAKE["cases_page"]()
    assert (ROOT / "docs/suite.md").read_text(encoding="utf-8") == MAKE["suite_page"]()


def public_objects():
    rows = re.findall(r"^\| `(pymoo_power[.\w]*)` \|", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)
    modules = map(importlib.import_module, rows)
    return {
        name: getattr(module, name)
        for module in modules
        for name in module.__all__
        if not name.isupper() or callable(getattr(module, name))
    }


def test_the_reference_has_every_public_name():
    pages = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/reference/*.md"))
    assert set(public_objects()) <= set(re.findall(r"^::: .*\.(\w+)$", pages, re.MULTILINE))


def test_the_examples_in_docstrings_give_what_they_show(elsewhere):
    runner = doctest.DocTestRunner()
    for name, public in public_objects().items():
        for example in doctest.DocTestFinder(recurse=False).find(public, name, sys.modules[public.__module__]):
            runner.run(example)
    assert runner.tries > 50 and not runner.failures


@pytest.mark.parametrize("script", sorted(ROOT.glob("examples/*.py")), ids=lambda script: script.name)
def test_an_example_runs_and_prints_its_result(script, elsewhere, capsys, short_time_limits):
    runpy.run_path(str(script))
    printed = capsys.readouterr().out
    assert re.search(r"\d{3}\.\d", printed) and "violation" not in printed
    assert (elsewhere / f"{script.stem}.png").exists() == ("savefig" in script.read_text())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor.startswith("pymoo_power."):
            assert f"::: {anchor}\n" in target.read_text(encoding="utf-8")
        elif anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_api_page_lists_exactly_the_public_names():
    rows = re.findall(r"^\| `(pymoo_power[.\w]*)` \| (.*) \|", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)
    assert len(rows) == 9
    for module, names in rows:
        assert sorted(re.findall(r"`(\w+)`", names)) == sorted(importlib.import_module(module).__all__)


def imports():
    """Each module's imports from the package, those for type checking and inside functions too."""
    package = ROOT / "pymoo_power"
    paths = {path.relative_to(package).with_suffix("").parts: path for path in package.rglob("*.py")}
    found = {}
    for module, path in paths.items():
        found[module] = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level:
                source = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
                for name in node.names:
                    choices = (*source, name.name), (*source, name.name, "__init__"), source, (*source, "__init__")
                    found[module].add(next(choice for choice in choices if choice in paths))
    return found


def test_imports_point_one_way():
    for module, sources in imports().items():
        if module[0] in MAY_IMPORT:
            assert {source[0] for source in sources} <= {module[0], *MAY_IMPORT[module[0]].split()}, module


def test_no_modules_import_each_other_in_a_circle():
    graph = imports()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph) > 100


def test_only_the_runner_imports_highs():
    sources = {path.name: path.read_text(encoding="utf-8") for path in ROOT.glob("pymoo_power/**/*.py")}
    assert [name for name, source in sources.items() if "import highspy" in source] == ["highs_runner.py"]


def test_importing_the_package_loads_neither_matplotlib_nor_highs():
    code = "import sys, pymoo_power, pymoo_power.problems; print({'matplotlib', 'highspy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


@pytest.mark.parametrize("path", sorted(ROOT.glob("benchmarks/records/*.csv")), ids=lambda path: path.stem)
def test_a_record_is_feasible_and_is_the_bundled_reference(path):
    system = load_case(path.stem)
    report = audit(system, load_schedule(system, path))
    assert report.feasible
    assert lower_bound(system, 1).value <= report.cost == pytest.approx(system.reference.cost, abs=0.005)
    assert system.reference.status == "best known"
