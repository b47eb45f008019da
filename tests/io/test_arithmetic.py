"""The grammar of formulas, against Python's own arithmetic on random expressions."""

import math
import random

import numpy as np
import pytest

from pymoo_power.io.tables.arithmetic import Header, parse, quoted
from pymoo_power.io.tables.evaluation import evaluate

HEADERS = {"a": "a", "b": "Fuel price", "c": "Pmax (MW)", "d": "3", "e": "in", "f": "Größe"}


class Table:
    def __init__(self, **columns):
        self.columns = {HEADERS[name]: np.array(values, dtype=float) for name, values in columns.items()}
        self.n_rows = len(next(iter(columns.values())))

    def numbers(self, header):
        if header not in self.columns:
            raise ValueError(header)
        return self.columns[header].copy()

    def span(self, first, last):
        return [self.numbers(first), self.numbers(last)]

    def is_text(self, header, text):
        return self.numbers(header) < 0

    def iso_times(self, header):
        return ["2024-01-31 06:00"] * len(self.numbers(header))


def number(rng, depth):
    """Text with {a} for a column. Brackets come at random, so the order of the signs decides its value."""
    kind = rng.random()
    if depth == 0 or kind < 0.2:
        return rng.choice([*(f"{{{name}}}" for name in HEADERS), f"{rng.uniform(0, 9):.3f}", "2.", ".5", "1e-2"])
    if kind < 0.3:
        return f"({number(rng, depth - 1)})"
    if kind < 0.4:
        return rng.choice("-+") + number(rng, depth - 1)
    if kind < 0.5:
        return f"{rng.choice(['min', 'max'])}({number(rng, depth - 1)}, {number(rng, depth - 1)})"
    if kind < 0.55:
        return f"abs({number(rng, depth - 1)})"
    return number(rng, depth - 1) + rng.choice(["+", " - ", "-", " * ", "/", " / ", "**"]) + number(rng, depth - 1)


def condition(rng, depth):
    kind = rng.random()
    if depth == 0 or kind < 0.3:
        terms = [rng.choice([*(f"{{{name}}}" for name in HEADERS), "1.0", "2.0"]) for _ in range(3)]
        signs = rng.choices(["<", "<=", ">", ">=", "==", "!="], k=2)
        forms = ["{0} {3} {1}", "{0} {3} {1} {4} {2}", "{0} in ({1}, {2})", "{0} + 1.0 not in ({1}, {2})"]
        return rng.choice(forms).format(*terms, *signs)
    if kind < 0.5:
        return rng.choice(["not {}", "({})"]).format(condition(rng, depth - 1))
    return condition(rng, depth - 1) + rng.choice([" and ", " or "]) + condition(rng, depth - 1)


def both_ways(text, row):
    ours = evaluate(
        parse(text.format(**{k: quoted(h) for k, h in HEADERS.items()})), Table(**{k: [row[k]] for k in row})
    )
    try:
        theirs = eval(text.format(**{name: name for name in HEADERS}), {}, row)
    except (ZeroDivisionError, OverflowError, TypeError):
        theirs = None
    return ours[0], theirs


@pytest.mark.parametrize("seed", range(3))
def test_arithmetic_agrees_with_python(seed):
    rng, compared = random.Random(seed), 0
    for _ in range(400):
        text = number(rng, 4)
        ours, theirs = both_ways(text, {name: rng.uniform(0.1, 3) for name in HEADERS})
        if theirs is None or isinstance(theirs, complex):
            assert ours == math.inf or ours == -math.inf, text
        elif math.isfinite(ours):
            assert ours == pytest.approx(theirs, rel=1e-9, abs=1e-12), text
            compared += 1
    assert compared > 350


@pytest.mark.parametrize("seed", range(3))
def test_conditions_agree_with_python(seed):
    rng = random.Random(seed)
    for _ in range(300):
        text = condition(rng, 3)
        ours, theirs = both_ways(text, {name: float(rng.randint(0, 3)) for name in HEADERS})
        assert ours == theirs, text


@pytest.mark.parametrize("seed", range(3))
def test_any_text_gives_numbers_or_a_value_error(seed):
    rng, table, refused = random.Random(seed), Table(**dict.fromkeys(HEADERS, [1, 0, np.nan])), 0
    pieces = [
        *"a+-*/^(),:<>='\"`.[]{};\\\n\0 01",
        " and ",
        " not ",
        " in ",
        "sum",
        "abs",
        "'x'",
        "'2024-13-01'",
        "1e999",
    ]
    for _ in range(3000):
        try:
            assert evaluate(parse("".join(rng.choices(pieces, k=rng.randint(0, 7)))), table).shape == (3,)
        except ValueError as error:
            assert str(error)
            refused += 1
    assert 2000 < refused < 3000


@pytest.mark.parametrize("seed", range(3))
def test_any_header_without_a_backtick_can_be_named(seed):
    rng = random.Random(seed)
    for _ in range(500):
        header = "".join(rng.choices([*"ab1_ (/$).-é", "and", " or ", "sum"], k=rng.randint(1, 5)))
        assert parse(quoted(header)) == Header(header)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').system('true')",
        "a.real",
        "a[0]",
        "lambda: 1",
        "a if a else a",
        "a; a",
        "(" * 99 + "a" + ")" * 99,
    ],
)
def test_python_is_not_part_of_the_grammar(text):
    with pytest.raises(ValueError):
        evaluate(parse(text), Table(a=[1]))


def test_a_long_sum_needs_no_deep_stack_and_an_endless_one_is_refused():
    assert evaluate(parse("+".join("a" * 4000)), Table(a=[1])) == 4000
    with pytest.raises(ValueError, match="longer than the limit"):
        parse("+".join("a" * 6000))


def test_an_empty_cell_spreads_unless_the_rest_decides():
    table = Table(a=[np.nan, np.nan], f=[0, 1])
    np.testing.assert_array_equal(evaluate(parse("a * 0"), table), [np.nan, np.nan])
    np.testing.assert_array_equal(evaluate(parse("a ^ 0"), table), [np.nan, np.nan])
    np.testing.assert_array_equal(evaluate(parse("a > 1 and Größe"), table), [0, np.nan])
    np.testing.assert_array_equal(evaluate(parse("a > 1 or Größe"), table), [np.nan, 1])
