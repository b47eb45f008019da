"""Save a report on results."""

from typing import Any

from ...algorithms.settings import positive
from ...io.case import as_path
from ...io.output import AnyPath, check_output, write_text
from ...system import InputError
from .findings import findings_of

BOUND_SECONDS = 10.0


def save_report(results: Any, path: AnyPath, *, title: str = "", bound: bool | float = True) -> None:
    """Write one HTML file that says what was decided, what it costs and how sure that is, with tables and plots.

    Args:
        results: A `Schedule`, or what `solve`, `replan` or `replay` return. A mapping from label to those, or a list,
            sets them side by side and compares each with the first.
        path: A file that ends in .html.
        title: By default the case's.
        bound: True to prove a bound for each result that has none, for up to 10 s; or the seconds for that; or False.

    Examples:
        >>> from pymoo_power import solve
        >>> save_report(solve("four_unit", evals=100), "report.html")
    """
    from .schedule_report import report_html  # it loads matplotlib, which is slow

    path = as_path(path)
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{path}: a report is saved as an .html file")
    check_output(path)
    findings = findings_of(results, BOUND_SECONDS if bound is True else positive("bound", bound) if bound else None)
    write_text(report_html(findings, title), path)
