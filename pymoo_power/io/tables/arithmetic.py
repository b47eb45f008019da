"""The grammar of formulas in case.toml. A formula is parsed into a tree, and never run as Python.

    formula    = both {"or" both}
    both       = negation {"and" negation}
    negation   = "not" negation | comparison
    comparison = sum {("==" | "!=" | "<" | "<=" | ">" | ">=") sum} | sum ["not"] "in" "(" sum {"," sum} ")"
    sum        = product {("+" | "-") product}
    product    = signed {("*" | "/") signed}
    signed     = ("+" | "-") signed | atom ["^" signed]
    atom       = number | 'text' | header | function "(" argument {"," argument} ")" | "(" formula ")"
    argument   = formula | header ":" header

A header is one or more plain words, or any text between `backticks`.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .limits import MAX_FORMULA_CHARACTERS, MAX_NESTING

FUNCTIONS = ("sum", "min", "max", "abs")
COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
SAME_SIGN = {"**": "^", "=": "==", "<>": "!=", "×": "*", "−": "-", "[": "(", "]": ")"}
KEYWORD = r"(?:and|or|not|in)\b"
TOKEN = re.compile(
    rf"""\s*(?:
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?(?![\w.]))
    | (?P<sign>\*\*|[=!<>]=|<>|[-+*/^(),:<>=×−\[\]]|{KEYWORD})
    | (?P<words>[^\W\d]\w*(?:\ +(?!{KEYWORD})\w+)*)
    | `(?P<header>[^`]+)` | '(?P<text>[^']*)' | "(?P<quoted>[^"]*)"
    )""",
    re.VERBOSE | re.IGNORECASE,
)
BACKTICKS = "put a header that is not plain words between backticks, as in `Pmax (MW)`"


@dataclass(frozen=True)
class Number:
    written: str


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Header:
    name: str


@dataclass(frozen=True)
class Span:
    """The columns from `first` to `last`, as a spreadsheet writes them."""

    first: str
    last: str


@dataclass(frozen=True)
class Call:
    """A function, or one of "not", "negative" and "in"."""

    function: str
    operands: tuple["Node", ...]


@dataclass(frozen=True)
class Chain:
    """Operands of one rank, worked out from the left, with a sign between each two."""

    signs: tuple[str, ...]
    operands: tuple["Node", ...]


Node = Number | Text | Header | Span | Call | Chain


class Token(NamedTuple):
    kind: str
    text: str


def parse(formula: str) -> Node:
    """A ValueError says what is wrong."""
    if len(formula) > MAX_FORMULA_CHARACTERS:
        raise ValueError(f"is longer than the limit of {MAX_FORMULA_CHARACTERS:,} characters")
    parser = _Parser([*_tokens(formula), Token("end", "")])
    tree = parser.formula()
    if parser.next.kind != "end":
        raise parser.unexpected("a sign such as + or *")
    return tree


def walk(node: Node) -> Iterator[Node]:
    yield node
    for operand in getattr(node, "operands", ()):
        yield from walk(operand)


def quoted(header: str) -> str:
    """A header as a formula names it."""
    token = TOKEN.match(header)
    return header if token and token["words"] == header else f"`{header}`"


def _tokens(formula: str) -> Iterator[Token]:
    at, formula = 0, formula.rstrip()
    while at < len(formula):
        match = TOKEN.match(formula, at)
        if match is None:
            raise ValueError(f"can't be read from {formula[at:].strip()[:20]} on; {BACKTICKS}")
        kind = match.lastgroup or ""
        text = SAME_SIGN.get(match[kind], match[kind].lower()) if kind == "sign" else match[kind]
        yield Token("text" if kind == "quoted" else kind, text)
        at = match.end()


class _Parser:
    """A method for each rule of the grammar."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.at, self.depth = tokens, 0, 0

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def unexpected(self, wanted: str) -> ValueError:
        found = "ends" if self.next.kind == "end" else f"has {self.next.text[:20]}"
        return ValueError(f"{found} where {wanted} should be")

    def formula(self) -> Node:
        return self._chain(("or",), self._both)

    def _both(self) -> Node:
        return self._chain(("and",), self._negation)

    def _negation(self) -> Node:
        return Call("not", (self._nested(self._negation),)) if self._take("not") else self._comparison()

    def _comparison(self) -> Node:
        left = self._chain(COMPARISONS, self._sum)
        negated = self._take("not")
        if not self._take("in"):
            if negated:
                raise self.unexpected("in")
            return left
        among = Call("in", (left, *self._list(self._sum)))
        return Call("not", (among,)) if negated else among

    def _sum(self) -> Node:
        return self._chain(("+", "-"), self._product)

    def _product(self) -> Node:
        return self._chain(("*", "/"), self._signed)

    def _signed(self) -> Node:
        if sign := self._take("+", "-"):
            operand = self._nested(self._signed)
            return operand if sign == "+" else Call("negative", (operand,))
        base = self._atom()
        return Chain(("^",), (base, self._nested(self._signed))) if self._take("^") else base

    def _atom(self) -> Node:
        if self._take("("):
            inner = self._nested(self.formula)
            self._expect(")")
            return inner
        kind, text = self.next
        if kind in ("sign", "end"):
            raise self.unexpected("a number or a header")
        self.at += 1
        if kind == "words" and self.next == ("sign", "("):
            return self._call(text)
        return Number(text) if kind == "number" else Text(text) if kind == "text" else Header(text)

    def _call(self, name: str) -> Node:
        if name.lower() not in FUNCTIONS:
            raise ValueError(f"has {name[:40]}(, but the functions are {', '.join(FUNCTIONS)}; {BACKTICKS}")
        operands = self._list(self._argument)
        if name.lower() == "abs" and (len(operands) > 1 or isinstance(operands[0], Span)):
            raise ValueError("gives abs more than one number")
        return Call(name.lower(), operands)

    def _argument(self) -> Node:
        first = self.formula()
        if not self._take(":"):
            return first
        last = self._atom()
        if not (isinstance(first, Header) and isinstance(last, Header)):
            raise ValueError(f"needs a header on each side of the colon; {BACKTICKS}")
        return Span(first.name, last.name)

    def _list(self, rule: Callable[[], Node]) -> tuple[Node, ...]:
        self._expect("(")
        items = [self._nested(rule)]
        while self._take(","):
            items.append(self._nested(rule))
        self._expect(")")
        return tuple(items)

    def _chain(self, signs: tuple[str, ...], rule: Callable[[], Node]) -> Node:
        operands, between = [rule()], []
        while sign := self._take(*signs):
            between.append(sign)
            operands.append(rule())
        return Chain(tuple(between), tuple(operands)) if between else operands[0]

    def _nested(self, rule: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ValueError(f"is nested deeper than the limit of {MAX_NESTING} levels")
        node = rule()
        self.depth -= 1
        return node

    def _take(self, *signs: str) -> str:
        """The next sign, if it is one of these."""
        if self.next.kind != "sign" or self.next.text not in signs:
            return ""
        self.at += 1
        return self.tokens[self.at - 1].text

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            raise self.unexpected(sign)
