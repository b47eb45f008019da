"""What MkDocs does to the pages, which are written to be read in the repository too."""

import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
FORMULA = re.compile(r"^```math\n(.*?)\n```$", re.DOTALL | re.MULTILINE)


def on_files(files: Files, config: Any) -> Files:
    """The examples are part of the site."""
    for script in sorted(EXAMPLES.glob("*.py")):
        files.append(File.generated(config, f"examples/{script.name}", abs_src_path=str(script)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Formulas become MathML, which browsers draw without a script."""
    markdown = FORMULA.sub(lambda formula: f"<div>{convert(formula[1], display='block')}</div>", markdown)
    return markdown.replace("../examples/", "examples/")
