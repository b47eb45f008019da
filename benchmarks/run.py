"""Run benchmarks one after another, and write their tables into docs/benchmarks.md.

python benchmarks/run.py            all of them: about 90 minutes on two cores
python benchmarks/run.py quality    only those named
"""

import re
import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
PAGE = FOLDER.parent / "docs" / "benchmarks.md"


def main(names: list[str]) -> None:
    known = re.findall(r"<!-- (\w+) -->", PAGE.read_text(encoding="utf-8"))
    if unknown := set(names) - set(known):
        sys.exit(f"there is no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    for name in names or known:
        done = subprocess.run([sys.executable, FOLDER / f"{name}.py"], stdout=subprocess.PIPE, check=True)
        tables = done.stdout.decode().strip()
        print(tables, end="\n\n", flush=True)
        before, rest = PAGE.read_text(encoding="utf-8").split(f"<!-- {name} -->")
        after = rest.split("<!-- /end -->", 1)[1]
        PAGE.write_text(f"{before}<!-- {name} -->\n{tables}\n<!-- /end -->{after}", encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])
