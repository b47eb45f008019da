"""What a search knows of the user's terms. It changes only between generations, so tasks can share it."""

import numpy as np

from ..engine.base import Engine
from ..engine.calibration import typical_multipliers
from ..engine.packing.objective_curves import first_supply
from ..engine.terms.cells import EMISSION, FEATURES, FUEL, START, STOP
from ..engine.terms.pricing import Pricing
from ..kernels.layout import ObjectiveCurves, Plan
from ..kernels.search.rows import COEFFICIENT, ROW, Rows
from .line_rows import OutputRows

PROBING_WORK = 5e6  # numbers that probing may handle for each generation; larger terms are probed less often
FIRST_PENALTY, LEAST_PENALTY = 0.3, 1e-4  # as shares of a row's typical multiplier
FIRST_MULTIPLIER = 0.02  # likewise
MOST_FALL, MOST_RISE = 0.7, 1.6  # factors on a multiplier in one step towards a dual


class FollowedTerms:
    """The prices and rows by which a search follows the user's terms.

    `on_output` and `on_commitment` list the constraints' rows that depend on outputs, and the others.

    Terms that are not separable are probed anew around a good member. All cells then answer their new prices at
    once, which can overshoot, so half of the tasks follow the running mean of those prices.
    """

    def __init__(self, engine: Engine) -> None:
        self.engine, self.goals = engine, engine.goals
        self.latest = self.mean = engine.pricing
        self.typical = typical_multipliers(engine, engine.xl) if self.goals.n_rows else np.empty(0)
        self._work_allowed = 0.0
        self._sort_rows()
        self.multipliers = engine.multipliers.copy()

    def probe_around(self, x: np.ndarray) -> bool:
        """Probe the terms around this vector if that is due, and say whether any prices have changed."""
        self._work_allowed += PROBING_WORK
        if self.goals.separable or self._work_allowed < self.goals.probing_work:
            return False
        self._work_allowed = 0.0
        _, plan, work, _ = self.engine.decode_to_arrays(x)
        self.latest = self.goals.pricing_at(plan.on.T, work.power)
        self.mean = self.latest.mixed_with(self.mean)
        self._sort_rows()
        return True

    def pricing(self, rng: np.random.Generator) -> Pricing:
        return self.latest if self.goals.separable or rng.random() < 0.5 else self.mean

    def supply(self, pricing: Pricing, x: np.ndarray, multipliers: np.ndarray | None = None) -> ObjectiveCurves:
        """The objective of this vector. Rows on outputs are priced at any `multipliers`."""
        if not self.goals.terms:
            return self.engine.supply_for(x)
        if multipliers is not None:
            multipliers = multipliers * np.isin(np.arange(len(multipliers)), self.on_output)
        factors = self.engine.weights.factors(x[None])
        return first_supply(pricing.supplies(self.engine.supply_model, factors, multipliers))

    def towards(self, multipliers: np.ndarray, duals: np.ndarray) -> np.ndarray:
        """Move the multipliers a limited step towards these duals.

        One commitment's duals overshoot: they are 0 if it has room, and penalties if it has none.
        """
        rows, moved = self.on_output, multipliers.copy()
        most = MOST_RISE * multipliers[rows] + FIRST_MULTIPLIER * self.typical[rows]
        moved[rows] = np.clip(duals, MOST_FALL * multipliers[rows], most)
        return moved

    def offsets(self, x: np.ndarray, plan: Plan, power: np.ndarray) -> np.ndarray:
        """What every row's model lacks of its true value at this schedule."""
        return self.engine.constraint_values(x, plan, power) - self.modelled(plan, power)

    def modelled(self, plan: Plan, power: np.ndarray) -> np.ndarray:
        """The value of every row's model at this schedule."""
        model = self.latest.constraints
        return np.empty(0) if model is None else model.value_at(self.goals.cells, plan.on.T, power)

    def rows(self, on_output: bool) -> Rows | None:
        """Copy the rows for one task's kernel. Their values are left to be set."""
        shared = self._rows[on_output]
        if shared is None:
            return None
        return shared._replace(rows=shared.rows.copy(), touched=shared.touched.copy())

    def rows_with(self, further: OutputRows, movable: np.ndarray, typical: float) -> Rows:
        """Pack the user's rows on outputs, and after them the `further` ones on the cells that are `movable`."""
        model, cells = self.latest.constraints, self.goals.cells
        row, column = np.nonzero((np.abs(further.slopes) > 1e-9) & movable[further.period])
        running = further.slopes[row, column, None] * cells.knots(self.goals.n_knots)[column]
        cell, factors = further.period[row] * cells.shape[1] + column, np.pad(running, ((0, 0), (0, len(FEATURES))))
        entries = [(len(self.on_output) + row, cell, factors)]
        if model is not None and len(self.on_output):
            entries.append(model.rows(self.on_output).entries())
        row, cell, factors = (np.concatenate(part) for part in zip(*entries, strict=True))
        order = np.argsort(cell)
        multipliers = np.append(self.typical[self.on_output], np.full(len(further.value), typical))
        return _rows_of(row[order], cell[order], factors[order], multipliers, movable.size)

    def _sort_rows(self) -> None:
        model = self.latest.constraints
        self.on_output = self.on_commitment = np.empty(0, dtype=int)
        if model is not None:
            self.on_output, self.on_commitment = np.flatnonzero(model.depends_on_output()), model.rows_on_commitment()
        self._rows = {False: self._packed(self.on_commitment), True: self._packed(self.on_output)}

    def _packed(self, chosen: np.ndarray) -> Rows | None:
        model, n_cells = self.latest.constraints, int(np.prod(self.goals.cells.shape))
        if model is None or not len(chosen):
            return None if self.latest.by_cell is None else Rows.none(n_cells)
        return _rows_of(*model.rows(chosen).entries(), self.typical[chosen], n_cells)


def _rows_of(row: np.ndarray, cell: np.ndarray, factors: np.ndarray, typical: np.ndarray, n_cells: int) -> Rows:
    """Pack rows for the kernels, from entries in the order of their cells and each row's typical multiplier."""
    rows, coefficients = np.zeros(len(typical), ROW), np.zeros(len(row), COEFFICIENT)
    rows["penalty"], rows["least_penalty"] = np.outer([FIRST_PENALTY, LEAST_PENALTY], typical)
    coefficients["row"] = row
    for name, feature in (("fuel", FUEL), ("emission", EMISSION), ("start", START), ("stop", STOP)):
        coefficients[name] = factors[:, feature]
    first = np.searchsorted(cell, np.arange(n_cells + 1)).astype(np.int64)
    return Rows(rows, first, coefficients, np.array(factors[:, :FUEL], order="C"), np.zeros(len(rows) + 1, np.int64))
