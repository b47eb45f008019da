"""A small dual simplex method, for the cheapest change of some outputs that mends rows as they are added.

Every variable has bounds and a cost of two straight pieces, which meet at its `kink`. An output's kink is its present
value. A row is a variable too: the amount by which it is broken, which is free below zero and has a price above.
So no row can be impossible, and the present outputs are an optimal start. The tableau is dense, with a line for each
row that has been added, and holds how each basic variable follows the others.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit import plain, small, step
from ..layout import record
from ..rates import Record

ROW = -1  # in place of a column
FEASIBLE = 1e-9  # MW by which a basic variable may lie outside its piece
LEAST_PIVOT = 1e-7
TIE_BREAK = 1e-11  # in prices, which are at most about 1 for outputs. It favours large pivots
STEPS_PER_ROW = 30

# `below` and `above` are the slopes of the cost. A basic variable is on the piece `is_above`. Any other is at its kink
# or a bound, and `worth` is what a unit more of it saves in the basic variables' costs.
VARIABLE = record("value kink lower upper below above worth", "column key is_above")


class Tableau(NamedTuple):
    basic: np.ndarray  # VARIABLE
    others: np.ndarray  # VARIABLE
    rates: np.ndarray  # basic by others
    size: np.ndarray  # one number: the rows in use
    spare: np.ndarray  # one VARIABLE

    @classmethod
    def empty(cls, n_columns: int, n_rows: int) -> "Tableau":
        variables = np.zeros(n_rows, VARIABLE), np.zeros(n_columns, VARIABLE)
        return cls(*variables, np.empty((n_rows, n_columns)), np.zeros(1, np.int64), np.zeros(1, VARIABLE))


@small
def set_variable(variable: Record, column: int, value: float, bounds: tuple, slopes: tuple) -> None:
    variable.column, variable.value, variable.kink, variable.worth, variable.is_above = column, value, value, 0.0, 0
    variable.lower, variable.upper = min(bounds[0], variable.kink), max(bounds[1], variable.kink)  # if they cross
    variable.below, variable.above = slopes


@step
def has_row(tableau: Tableau, key: int) -> bool:
    for k in range(tableau.size[0]):
        if tableau.basic[k].column == ROW and tableau.basic[k].key == key:
            return True
    found = False
    for variable in tableau.others:
        found |= variable.column == ROW and variable.key == key
    return found


@step
def add_row(tableau: Tableau, key: int, coefficients: np.ndarray, excess: float, price: float) -> bool:
    """A row that is now broken by `excess`. In a full tableau it takes the place of one with room, if there is any."""
    slot, most_room = tableau.size[0], -FEASIBLE
    if slot == len(tableau.basic):
        for k in range(len(tableau.basic)):
            if tableau.basic[k].column == ROW and tableau.basic[k].value < most_room and not tableau.basic[k].is_above:
                slot, most_room = k, tableau.basic[k].value
        if slot == len(tableau.basic):
            return False
    else:
        tableau.size[0] += 1

    new, rates = tableau.basic[slot], tableau.rates[slot]
    set_variable(new, plain(ROW), 0.0, (-math.inf, math.inf), (0.0, price))
    new.value, new.key = excess, key
    for j in range(len(rates)):
        column = tableau.others[j].column
        rates[j] = 0.0 if column == ROW else coefficients[column]
    for k in range(tableau.size[0]):
        if tableau.basic[k].column != ROW:
            _add_multiple(rates, coefficients[tableau.basic[k].column], tableau.rates[k])
    return True


@small
def _add_multiple(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for j in range(len(target) if factor != 0.0 else 0):
        target[j] += factor * source[j]


@small
def _nearest_on_piece(variable: Record) -> float:
    low, high = (variable.kink, variable.upper) if variable.is_above else (variable.lower, variable.kink)
    return min(max(variable.value, low), high)


@small
def _next_piece(variable: Record, upwards: bool) -> tuple[float, float]:
    """The slope and the far end of the piece that a variable would move along."""
    if upwards:
        return (variable.below, variable.kink) if variable.value < variable.kink else (variable.above, variable.upper)
    return (variable.above, variable.kink) if variable.value > variable.kink else (variable.below, variable.lower)


@small
def _cheapest_helper(tableau: Tableau, k: int, sign: float) -> tuple[int, float]:
    """The variable that lowers `sign` times the basic variable `k` at the least cost, and that cost."""
    best, least = -1, math.inf
    for j in range(len(tableau.others)):
        rate, variable = sign * tableau.rates[k, j], tableau.others[j]
        if abs(rate) > LEAST_PIVOT:
            slope, end = _next_piece(variable, rate < 0.0)
            cost = max(slope - variable.worth if rate < 0.0 else variable.worth - slope, 0.0) + TIE_BREAK
            if end != variable.value and cost < least * abs(rate):
                best, least = j, cost / abs(rate)
    return best, least


@small
def _move(tableau: Tableau, j: int, value: float) -> None:
    change = value - tableau.others[j].value
    tableau.others[j].value = value
    for k in range(tableau.size[0]):
        tableau.basic[k].value += tableau.rates[k, j] * change


@small
def _exchange(tableau: Tableau, k: int, j: int) -> None:
    rates, pivot = tableau.rates[k], tableau.rates[k, j]
    for other in range(len(rates)):
        rates[other] /= -pivot
    rates[j] = 1.0 / pivot
    for line in range(tableau.size[0]):
        if line != k:
            factor, tableau.rates[line, j] = tableau.rates[line, j], 0.0
            _add_multiple(tableau.rates[line], factor, rates)
    tableau.spare[0] = tableau.basic[k]
    tableau.basic[k] = tableau.others[j]
    tableau.others[j] = tableau.spare[0]


@step
def _bring_back(tableau: Tableau, k: int) -> bool:
    """Charge more and more for the basic variable `k`, until others take it back onto its piece, or it pays to pass
    its kink. Says whether either can be done."""
    variable = tableau.basic[k]
    target = _nearest_on_piece(variable)
    sign, slope = math.copysign(1.0, variable.value - target), variable.above if variable.is_above else variable.below
    to_pass = variable.above - variable.below if (sign > 0.0) != bool(variable.is_above) else math.inf
    for _ in range(2 * len(tableau.others) + 1):  # a helper has two pieces to run through
        j, charge = _cheapest_helper(tableau, k, sign)
        if min(charge, to_pass) == math.inf:
            return False
        for other in range(len(tableau.others)):
            tableau.others[other].worth -= sign * min(charge, to_pass) * tableau.rates[k, other]
        if to_pass <= charge:
            variable.is_above = 1 - variable.is_above
            return True
        to_pass, slope = to_pass - charge, slope + sign * charge

        helper, wanted = tableau.others[j], (target - variable.value) / tableau.rates[k, j]
        upwards = sign * tableau.rates[k, j] < 0.0
        end = _next_piece(helper, upwards)[1]
        if abs(end - helper.value) < abs(wanted):
            _move(tableau, j, end)
            continue
        helper.is_above = max(end, helper.value) > helper.kink
        _move(tableau, j, helper.value + wanted)
        variable.value, variable.worth = target, slope
        _exchange(tableau, k, j)
        return True
    return False


@step
def optimise(tableau: Tableau) -> None:
    for _ in range(STEPS_PER_ROW * (tableau.size[0] + 1)):
        worst, most = -1, FEASIBLE
        for k in range(tableau.size[0]):
            outside = abs(tableau.basic[k].value - _nearest_on_piece(tableau.basic[k]))
            if outside > most:
                worst, most = k, outside
        if worst < 0 or not _bring_back(tableau, worst):
            return
