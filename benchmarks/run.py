"""Run benchmarks one after another, and write their tables into the manual.

python benchmarks/run.py            all of them: about five hours on two cores
python benchmarks/run.py quality    only those named
"""

import re
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
PAGES = [FOLDER.parent / "docs" / name for name in ("benchmarks.md", "suite.md", "papers.md", "methods/memetic.md")]


def main(names: list[str]) -> None:
    page_of = {name: page for page in PAGES for name in re.findall(r"<!-- (\w+) -->", page.read_text(encoding="utf-8"))}
    if unknown := set(names) - set(page_of):
        sys.exit(f"there is no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(page_of)}")
    for name in names or page_of:
        done = subprocess.run([sys.executable, FOLDER / f"{name}.py"], stdout=subprocess.PIPE, check=True)
        tables = done.stdout.decode().strip()
        print(tables, end="\n\n", flush=True)
        fill(page_of[name], name, tables)


def fill(page: Path, name: str, tables: str) -> None:
    before, rest = page.read_text(encoding="utf-8").split(f"<!-- {name} -->")
    after = rest.split("<!-- /end -->", 1)[1]
    page.write_text(f"{before}<!-- {name} -->\n{tables}\n<!-- /end -->{after}", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
