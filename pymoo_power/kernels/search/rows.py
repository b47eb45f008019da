"""Users' constraints and line limits inside a search: rows that are sums over cells, and must end at or below 0.

A move may break a row, at a charge of its penalty times the excess. A penalty rises while it is being paid, and eases
otherwise, so it settles near the row's true multiplier. A problem without prices has None in place of `Rows`.
"""

from typing import NamedTuple

import numpy as np

from ..jit import small, step
from ..layout import Fleet, Plan, record
from ..prices import along_knots
from ..rates import clip, emission_rate, fuel_rate, hours_of
from ..supply_curves import SupplyCurves

ROW = record("value penalty least_penalty change", "touched")
COEFFICIENT = record("fuel emission start stop", "row")
PENALTY_RANGE = 1e12  # the highest penalty over the least


class Rows(NamedTuple):
    rows: np.ndarray  # ROW; `change` is that of the pending move
    first: np.ndarray  # where each cell's coefficients begin, periods by columns flattened, and then their end
    coefficients: np.ndarray  # COEFFICIENT
    running: np.ndarray  # for each of them, what a period on adds at evenly spaced outputs, as in `Prices`
    touched: np.ndarray  # the rows that the pending move changes; its last element counts them

    @classmethod
    def none(cls, n_cells: int) -> "Rows":
        first = np.zeros(n_cells + 1, np.int64)
        return cls(np.zeros(0, ROW), first, np.zeros(0, COEFFICIENT), np.zeros((0, 2)), np.zeros(1, np.int64))


@small
def _add(rows: Rows, k: int, change: float) -> None:
    number = rows.coefficients[k].row
    row = rows.rows[number]
    if not row.touched:
        row.touched, row.change = 1, 0.0
        rows.touched[rows.touched[-1]] = number
        rows.touched[-1] += 1
    row.change += change


@step
def note_output(rows: Rows | None, fleet: Fleet, t: int, i: int, old: float, new: float) -> None:
    if rows is None:
        return
    unit, cell = fleet.units[i], t * len(fleet.units) + i
    for k in range(rows.first[cell], rows.first[cell + 1]):
        factors = rows.coefficients[k]
        change = along_knots(unit, rows.running[k], new) - along_knots(unit, rows.running[k], old)
        if factors.fuel != 0.0:
            fuel = fuel_rate(fleet, unit, new) - fuel_rate(fleet, unit, old)
            change += factors.fuel * hours_of(fleet, t) * fuel
        if factors.emission != 0.0:
            more_emission = emission_rate(fleet, unit, new) - emission_rate(fleet, unit, old)
            change += factors.emission * hours_of(fleet, t) * more_emission
        _add(rows, k, change)


@small
def note_switches(rows: Rows | None, fleet: Fleet, plan: Plan, curves: SupplyCurves, count: int) -> None:
    """Add to the rows what the first `count` trial commitments change in running, starts and stops."""
    if rows is None:
        return
    for slot in range(count if len(rows.rows) else 0):
        i = curves.changed[slot]
        old_before = new_before = int(fleet.units[i].initial_status > 0)
        for t in range(len(curves.periods)):
            old, new, cell = int(plan.on[i, t]), int(curves.trial.on[slot, t]), t * len(fleet.units) + i
            if old != new or old_before != new_before:
                starts, stops = (
                    int(new > new_before) - int(old > old_before),
                    int(new < new_before) - int(old < old_before),
                )
                for k in range(rows.first[cell], rows.first[cell + 1]):
                    factors = rows.coefficients[k]
                    _add(rows, k, rows.running[k, 0] * (new - old) + factors.start * starts + factors.stop * stops)
            old_before, new_before = old, new


@small
def pending_charge(rows: Rows | None) -> float:
    """What the pending move adds to the penalties."""
    if rows is None:
        return 0.0
    added = 0.0
    for k in range(rows.touched[-1]):
        row = rows.rows[rows.touched[k]]
        added += row.penalty * (max(row.value + row.change, 0.0) - max(row.value, 0.0))
    return added


@small
def settle(rows: Rows | None, keep: bool) -> None:
    """Adopt the pending move's changes, or forget them."""
    if rows is None:
        return
    for k in range(rows.touched[-1]):
        row = rows.rows[rows.touched[k]]
        row.touched, row.value = 0, row.value + row.change * keep
    rows.touched[-1] = 0


@small
def present_charge(rows: Rows | None) -> float:
    """0 if every row holds."""
    if rows is None:
        return 0.0
    total = 0.0
    for row in rows.rows:
        total += row.penalty * max(row.value, 0.0)
    return total


@small
def adapt_penalties(rows: Rows | None, raise_by: float, ease_by: float) -> None:
    if rows is None:
        return
    for row in rows.rows:
        penalty = row.penalty * (raise_by if row.value > 0.0 else ease_by)
        row.penalty = clip(penalty, row.least_penalty, PENALTY_RANGE * row.least_penalty)
