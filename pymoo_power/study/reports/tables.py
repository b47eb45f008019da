"""A study's tables as text for people: on a terminal, in HTML and in LaTeX."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from ...system.display import figure

TEXT_COLUMNS = frozenset(
    {"Case", "Algorithm", "Measure", "First", "Second", "Better", "Why", "Setting", "Value", "Unit"}
)
NOTHING, TIE = "-", "(a practical tie)"
LATEX_LETTERS = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", '"': r"\textquotedbl{}", "[": "{[}", "]": "{]}", "*": "{*}"},
}


def per_cent(share: float) -> str:
    return f"{round(100 * share, 4) + 0.0:,.4f}"


def summary_cells(summary: pd.DataFrame) -> pd.DataFrame:
    """Format the summary for reading, without the columns that hold nothing."""
    cells = {name.capitalize(): summary[name] for name in ("case", "algorithm", "measure")}
    cells["Feasible"] = summary["feasible"].astype(str) + "/" + summary["runs"].astype(str)
    if summary["failed"].any():
        cells["Failed"] = summary["failed"].astype(str)
    columns: list[tuple[str, str, Callable[[Any], str]]] = [
        *((name.capitalize(), name, figure) for name in ("best", "mean", "median", "worst")),
        ("Deviation", "deviation", lambda value: f"{value:,.2f}" if value >= 1 else f"{round(value, 9):.2g}"),
        ("Gap (%)", "gap", per_cent),
        ("IGD+", "igd_plus", "{:.4f}".format),
        ("Time (s)", "seconds", "{:,.2f}".format),
        ("Evaluations", "evaluations", "{:,.0f}".format),
        ("Local moves", "local_moves", "{:,.0f}".format),
    ]
    for head, name, form in columns:
        if summary[name].notna().any():
            cells[head] = formatted(summary[name], form)
    return pd.DataFrame(cells)


def term_cells(runs: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    means = runs[runs["feasible"]].groupby("algorithm", sort=False)[list(names)].mean()
    cells = means.map(figure).reset_index(drop=True)
    cells.insert(0, "Algorithm", means.index, allow_duplicates=True)
    return cells


def test_cells(tests: pd.DataFrame) -> pd.DataFrame:
    cells = {name.capitalize(): tests[name] for name in ("case", "first", "second")}
    cells["First wins (%)"] = formatted(tests["first_wins"], lambda share: f"{100 * share:.0f}")
    cells |= {head: formatted(tests[name], "{:.2g}".format) for head, name in (("p", "p"), ("p (Holm)", "p_holm"))}
    return pd.DataFrame(cells | {"Better": formatted(tests["better"], str).mask(tests["practical_tie"].eq(True), TIE)})


def sign_cells(signs: pd.DataFrame, summary: pd.DataFrame) -> pd.DataFrame:
    """Each algorithm's mean with its sign, the control first, and a last row that counts the signs."""
    means = summary.set_index(["algorithm", "case"])["mean"]
    labels = sorted(summary["algorithm"].unique(), key=lambda label: label in signs)
    columns = [pd.Series([*signs.index, "+/=/-"], name="Case")]
    for label in labels:
        cells, total = formatted(means[label].reindex(signs.index), figure), ""
        if label in signs:
            cells += " " + signs[label].fillna("")
            total = "/".join(str((signs[label] == sign).sum()) for sign in "+=-")
        columns.append(pd.Series([*cells, total], name=label))
    return pd.concat(columns, axis=1)


def post_hoc_cells(tests: pd.DataFrame) -> pd.DataFrame:
    cells = {name.capitalize(): tests[name] for name in ("first", "second")}
    for name in ("rank_difference", "critical_difference"):
        cells[name.replace("_", " ").capitalize()] = formatted(tests[name], "{:.2f}".format)
    return pd.DataFrame(
        cells | {"p": formatted(tests["p"], "{:.2g}".format), "Better": formatted(tests["better"], str)}
    )


def rank_cells(ranks: pd.DataFrame) -> pd.DataFrame:
    cells = {"Algorithm": ranks["algorithm"], "Mean rank": formatted(ranks["mean_rank"], "{:.2f}".format)}
    return pd.DataFrame(
        cells | {"Cases": ranks["cases"].astype(str), "p (Friedman)": formatted(ranks["p"], "{:.2g}".format)}
    )


def setting_cells(settings: pd.DataFrame) -> pd.DataFrame:
    return settings.astype(str).rename(columns=str.capitalize)


def dispatch_cells(output: pd.DataFrame) -> pd.DataFrame:
    """Format a dispatch for reading. A single period gets a row for each unit, as papers print it."""
    if len(output) == 1:
        row = output.drop(columns=["Period", "Time"], errors="ignore").iloc[0]
        return pd.DataFrame({"Unit": row.index, "MW": [f"{value:z,.3f}" for value in row]}).iloc[:-1]
    return output.map(lambda cell: f"{cell:z,.1f}" if isinstance(cell, float) else str(cell))


CELLS: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
    "summary": summary_cells,
    "tests": test_cells,
    "igd_plus_tests": test_cells,
    "ranks": rank_cells,
    "post_hoc": post_hoc_cells,
    "settings": setting_cells,
}


def latex(cells: pd.DataFrame) -> str:
    """A tabular for the booktabs package."""

    def line(row: Any) -> str:
        return " & ".join("".join(map(_latex_letter, cell)) for cell in row) + r" \\"

    layout = "".join("l" if head in TEXT_COLUMNS else "r" for head in cells)
    head = [rf"\begin{{tabular}}{{{layout}}}", r"\toprule", line(cells.columns), r"\midrule"]
    return "\n".join([*head, *map(line, cells.itertuples(index=False)), r"\bottomrule", r"\end{tabular}", ""])


def _latex_letter(letter: str) -> str:
    return LATEX_LETTERS.get(letter, letter if letter.isprintable() else " ")


def formatted(values: pd.Series, form: Callable[[Any], str]) -> pd.Series:
    return pd.Series([NOTHING if pd.isna(value) else form(value) for value in values], values.index, dtype=object)


def cautions(about: Mapping[str, Any]) -> list[str]:
    """What a reader of the study that `about` describes should bear in mind."""
    names = [label for label, algorithm in about["algorithms"].items() if algorithm["local_search"]]
    if "evals" not in about["budget"] or not names or len(about["algorithms"]) == 1:
        return []
    reason = "whose local search is not counted in evaluations; equal time is the fair budget"
    return [f"equal evaluations flatter {' and '.join(names)}, {reason}"]
