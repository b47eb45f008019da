"""Find the literal matrices in a MATLAB case file, without running any of it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from ...system import Fault, InputError
from ..tables.limits import MAX_NESTING

BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
NOISE = re.compile(r"""[%#].*|\.\.\..*\n?|'(?<![\w)\]}.']')(?:[^'\n]++|'')*+'|"(?:[^"\n\\]++|\\.)*+\"""")
CONTINUED = "\v"  # stands for a line end that the statement runs over
MARK, BRACKET = re.compile(r"[\[\]{}();,\n]"), re.compile(r"[\[\]{}()]")
MATRIX, SCALAR = re.compile(r"\s*\[([^\[\]]*)\]"), re.compile(r"\s*([\d.eE+]+)\s*")
NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf)", re.IGNORECASE | re.ASCII)
EMPTY = re.compile(r"\s*(?:\[\s*\]|\{\s*\}|sparse\(\s*\[\s*\]\s*\))\s*")
ASSIGNS = re.compile(r"=(?<![=<>~!]=)(?!=)")
OPENS = frozenset({"if", "for", "parfor", "while", "switch", "try"})
CLOSES = frozenset({"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"})
HARMLESS = frozenset({"define_constants", "clc", "disp", "fprintf", "warning", "break", "continue"})
BRANCHES = frozenset({"else", "elseif", "case", "otherwise", "catch"})
RUNS_CODE = re.compile(r"\b(?:eval[a-z]*|assignin|feval|run|source)\b")
ADVICE = "The file is never run: write it out as plain numbers with MATPOWER's savecase"


@dataclass(frozen=True)
class Matrix:
    lines: list[int]
    rows: list[list[str]]


@dataclass(frozen=True)
class Assignment:
    line: int
    value: str  # without white space. A string is in double quotes, and is empty unless it holds only digits


@dataclass(frozen=True)
class CaseFile:
    matrices: dict[str, Matrix]
    fields: dict[str, Assignment]  # each further field of the struct that is given a value, with its last one
    is_struct: bool  # otherwise, the function returns the matrices one by one


def parsed_case(text: str, label: str, wanted: Sequence[str]) -> CaseFile:
    """Find the wanted matrices and the further fields. A statement that may change a wanted matrix is refused."""
    found: dict[str, Matrix] = {}
    fields: dict[str, Assignment] = {}
    faults, depth, owner, started, may_have_left = [], 0, "mpc.", False, False
    for line, statement in _statements(_without_noise(text), label):
        word = re.split(r"\W", statement[:100], maxsplit=1)[0]
        if word == "function" and not started:
            result = re.match(r"function\s*\[?\s*(\w+)\s*\]?\s*=", statement)
            owner = f"{result[1]}." if result else ""  # version 1 returns the matrices one by one
        elif word == "function" or (word == "return" and not depth):
            break
        elif word == "return":
            may_have_left = True
        elif word in CLOSES:
            depth = max(depth - 1, 0)
        else:
            depth += word in OPENS
            equals = ASSIGNS.search(statement)
            target, value = (statement[: equals.start()], statement[equals.end() :]) if equals else ("", statement)
            field = re.sub(r"\s", "", target).removeprefix(owner) if target.startswith(owner) else ""
            literal = (SCALAR if field == "baseMVA" else MATRIX).fullmatch(value) if field in wanted else None
            if literal and field not in found and not depth and not may_have_left:
                found[field] = _matrix(literal[1], line + _lines(statement[: len(target) + 1 + literal.start(1)]))
            elif reason := _objection(word, target, value, owner, wanted, bool(found)):
                shown = " ".join(statement[:200].split())[:70]
                faults.append(Fault(f"`{shown}` {reason}. {ADVICE}", f"{label}, line {line}"))
            elif owner and not EMPTY.fullmatch(value):
                for name in re.findall(rf"(?<![\w.]){re.escape(owner[:-1])}\s*\.\s*(\w+)", target):
                    fields[name] = Assignment(line, "".join(value.split()))
        started = True
    if faults:
        raise InputError(faults)
    return CaseFile(found, fields, is_struct=bool(owner))


def columns_of(matrix: Matrix, name: str, label: str, columns: dict[str, int]) -> pd.DataFrame:
    """Read the named columns, counted from 0, as numbers."""
    faults = []
    width = max(len(matrix.rows[0]), max(columns.values()) + 1)
    for line, row in zip(matrix.lines, matrix.rows, strict=True):
        place = f"{label}, line {line}"
        if len(row) != width:
            faults.append(Fault(f"this row of {name} has {len(row)} entries, not {width}", place))
        elif not {"+", "-", "*", "/"}.isdisjoint(row):
            faults.append(Fault(f"this row of {name} holds a calculation, and the file is never run", place))
        else:
            odd = [(column, row[j]) for column, j in columns.items() if not NUMBER.fullmatch(row[j])]
            faults += [Fault(f"{cell[:40]} is not a plain number", place, column=column) for column, cell in odd]
    if faults:
        raise InputError(faults)
    return pd.DataFrame({column: [float(row[j]) for row in matrix.rows] for column, j in columns.items()})


def _objection(word: str, target: str, value: str, owner: str, wanted: Sequence[str], late: bool) -> str | None:
    if table := re.search(rf"(?<![\w.]){re.escape(owner)}({'|'.join(wanted)})\b", re.sub(r"\s*\.\s*", ".", target)):
        return f"changes the table {table[1]}"
    whole = owner and re.search(rf"(?<![\w.]){re.escape(owner[:-1])}\b(?!\s*\.\s*\w)", target)
    if whole and (late or not re.fullmatch(r"\s*(?:struct(?:\(\s*\))?|\[[^\]]*\])", value)):
        return "changes the whole case"
    if RUNS_CODE.search(value) or (not target and word not in OPENS | BRANCHES | HARMLESS):
        return "runs code that may change the tables"
    return None


def _without_noise(text: str) -> str:
    """Drop comments and the text of strings, and keep every line in its place."""
    kept, depth, start = [], 0, 0
    for mark in BLOCK_MARK.finditer(text):
        piece = text[start : mark.start()]
        kept.append("\n" * piece.count("\n") if depth else piece)
        depth, start = max(depth + (1 if mark[1] == "{" else -1), 0), mark.end()
    text = "".join(kept) + ("" if depth else text[start:])
    return NOISE.sub(_stand_in, text)


def _stand_in(noise: re.Match[str]) -> str:
    """What replaces a comment, a continuation or a string. A string of digits, such as the version, is kept."""
    if noise[0][0] in "%#":
        return ""
    if noise[0][0] == ".":
        return CONTINUED
    content = noise[0][1:-1]
    return f'"{content}"' if content.isdecimal() else '""'


def _statements(text: str, label: str) -> Iterator[tuple[int, str]]:
    text += "\n"
    line, start, at, depth = 1, 0, 0, 0
    while mark := (BRACKET if depth else MARK).search(text, at):
        at = mark.end()
        depth += (mark[0] in "[{(") - (mark[0] in "]})")
        if not 0 <= depth <= MAX_NESTING:
            problem = f"is nested deeper than the limit of {MAX_NESTING} levels" if depth > 0 else "has a stray bracket"
            raise InputError(Fault(problem, f"{label}, line {line + _lines(text[start:at])}"))
        if mark[0] in ";,\n":
            if statement := text[start : at - 1].strip():
                yield line, statement
            line, start = line + _lines(text[start:at]), at
    if depth:
        raise InputError(Fault("a bracket is never closed; is the file cut short?", f"{label}, line {line}"))


def _lines(text: str) -> int:
    return text.count("\n") + text.count(CONTINUED)


def _matrix(body: str, line: int) -> Matrix:
    matrix = Matrix([], [])
    for text in body.split("\n"):
        for row in text.split(";"):
            if cells := row.replace(",", " ").split():
                matrix.lines.append(line)
                matrix.rows.append(cells)
        line += 1 + text.count(CONTINUED)
    return matrix
