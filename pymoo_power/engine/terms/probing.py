"""Model a term that is not linear, by calling its function around one schedule with one cell changed at a time.

The fields of a batch are changed one by one, so a probe need not be a schedule that could be run. `on` and `power`
change together, since a function often looks at one through the other.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...system.terms.batch import TOTALS, read_only
from ...system.terms.term import Term
from .cells import FEATURES, Cells
from .term_model import TermModel

N_KNOTS = 17  # outputs at which a cell is probed; the model is straight between them
STEP = 0.01  # of a total, or of a cell's fuel cost or emissions, as a share of its size
NOISE = 1e-13  # a smaller change, as a share of the value, is rounding
NUMBERS_AT_ONCE = 2**20  # in one field of a batch of probes
MOST_WORK = 3e9  # numbers in all probes of a term; beyond that it is left to evaluation alone
CHECKS, CHECK_TOLERANCE = 6, 1e-8  # random schedules on which a separable model must be right


class Probe:
    """Probes one term around the schedule `on`, `power`, both periods by the kernels' columns."""

    def __init__(self, term: Term, cells: Cells, on: np.ndarray, power: np.ndarray) -> None:
        self.term, self.cells, self.on, self.power = term, cells, on, power
        self.fields, self.read = cells.fields(on[None], power[None]), set[str]()
        with np.errstate(all="ignore"):
            self.value = term.values(cells.system, self._noting, 1, finite=False)[0]
        self.n_knots = N_KNOTS if "power" in self.read else 2
        probes = (self.n_knots + 1) * bool(self.read & {"on", "power"}) + len(self.read & set(FEATURES))
        self.work = float(probes * on.size * self.fields("on").size)

    def first_model(self) -> TermModel:
        """Model the term, at first from one period's probes alone, since most terms are the same in every hour."""
        if len(self.value) == 1 and not self.read & set(TOTALS):
            hours, first = self.cells.system.periods.hours, self._period(0).reshape(self.cells.shape[1], -1)
            by_period = np.repeat(first[None], len(hours), axis=0)
            by_period[..., : self.n_knots] *= (hours / hours[0])[:, None, None]
            guess = self._checked(
                TermModel(sparse.csr_array(by_period.reshape(1, -1)), np.zeros((1, 2)), self.n_knots, False)
            )
            if guess.separable:
                return guess
        if self.work > MOST_WORK:
            warnings.warn(
                f"{self.term} is not linear and the system is too large to probe it, so only evaluation follows it",
                stacklevel=1,
            )
        return self._checked(self.model())

    def model(self) -> TermModel:
        """Model the term from the probes of every period. The result is exact for a change in any one cell."""
        n_periods, n_columns = self.cells.shape
        matrix = sparse.csr_array((len(self.value), n_periods * n_columns * (self.n_knots + len(FEATURES))))
        if 0 < self.work <= MOST_WORK:
            matrix = sparse.csr_array(sparse.hstack([sparse.csr_array(self._period(t)) for t in range(n_periods)]))
        return TermModel(matrix, np.column_stack([self._slope_of_total(name) for name in TOTALS]), self.n_knots, False)

    def _period(self, t: int) -> np.ndarray:
        """The term's rows by the features of one period's cells."""
        n, n_columns = self.cells.n_thermal, self.cells.shape[1]
        coefficients = np.zeros((n_columns, self.n_knots + len(FEATURES), len(self.value)))
        if self.read & {"on", "power"}:
            coefficients[:, : self.n_knots] = self._running(t)
        for k, name in enumerate(FEATURES):
            if name in self.read:
                present = self.fields(name)[0, t]
                flag = name in ("starts", "stops")
                step = 1 - 2 * present[:n] if flag else np.full(n, STEP * (np.abs(present).max() or 1.0))
                rows = present + np.eye(n, len(present)) * step[:, None]
                coefficients[:n, self.n_knots + k] = self._changes(t, {name: rows}) / step[:, None]
        return coefficients.reshape(-1, len(self.value)).T

    def _running(self, t: int) -> np.ndarray:
        """Measure what being on at each knot adds over being off, as columns by knots by rows."""
        n_columns = self.cells.shape[1]
        column = np.arange(n_columns)
        on, power = (np.tile(values[t], (n_columns, self.n_knots + 1, 1)) for values in (self.on, self.power))
        on[column, :, column] = np.arange(self.n_knots + 1) > 0
        power[column, :, column] = np.column_stack([np.zeros(n_columns), self.cells.knots(self.n_knots)])
        on, power = self.cells.by_unit(on.reshape(-1, n_columns), power.reshape(-1, n_columns), t)
        changes = self._changes(t, {"on": on, "power": power}).reshape(n_columns, self.n_knots + 1, -1)
        return changes[:, 1:] - changes[:, :1]

    def _changes(self, t: int, rows: dict[str, np.ndarray]) -> np.ndarray:
        """By how much the term changes if period `t` of these fields is replaced by each of the rows."""
        n_probes = len(next(iter(rows.values())))
        at_once = min(max(NUMBERS_AT_ONCE // self.fields("on").size, 1), n_probes)
        batch = {name: np.repeat(self.fields(name), at_once, axis=0) for name in rows.keys() & self.read}
        changes = []
        for first in range(0, n_probes, at_once):
            n = min(at_once, n_probes - first)
            for name, array in batch.items():
                array[:n, t] = rows[name][first : first + n]
            changes.append(self._changed({name: array[:n] for name, array in batch.items()}, n))
        return np.vstack(changes)

    def _slope_of_total(self, name: str) -> np.ndarray:
        if name not in self.read:
            return np.zeros(len(self.value))
        present = self.fields(name)[0]
        step = STEP * (abs(present) or 1.0)
        below, above = self._changed({name: present + np.array([-step, step])}, 2)
        return (above - below) / (2 * step)

    def _changed(self, changed: dict[str, np.ndarray], n: int) -> np.ndarray:
        def field(name: str) -> np.ndarray:
            if name in changed:
                return read_only(changed[name])
            return np.broadcast_to(self.fields(name), (n, *self.fields(name).shape[1:]))

        with np.errstate(all="ignore"):
            change = self._values(field, n) - self.value
            return np.where(np.isfinite(change) & (np.abs(change) > NOISE * np.abs(self.value)), change, 0.0)

    def _checked(self, model: TermModel) -> TermModel:
        """The model, marked separable if it is right on schedules that are nothing like each other."""
        if self.read & set(TOTALS) or not model.matrix.nnz:
            return model
        cells, rng = self.cells, np.random.default_rng(0)  # the same for every problem: these are test points
        shape = CHECKS, *cells.shape
        on = rng.random(shape) < np.linspace(0.2, 1, CHECKS)[:, None, None]
        on[..., cells.n_thermal :] = True
        knot = rng.binomial(self.n_knots - 1, rng.permutation(np.linspace(0.1, 0.9, CHECKS))[:, None, None], shape)
        power = on * cells.knots(self.n_knots)[np.arange(shape[2]), knot]
        true = self._values(cells.fields(on, power), CHECKS)
        modelled = np.array(
            [model.matrix @ cells.features(*each, self.n_knots) for each in zip(on, power, strict=True)]
        )
        with np.errstate(all="ignore"):
            separable = np.all(np.ptp(true - modelled, axis=0) <= CHECK_TOLERANCE * np.abs(true).max(axis=0))
        return replace(model, separable=bool(separable))

    def _noting(self, name: str) -> np.ndarray:
        self.read.add(name)
        return self.fields(name)

    def _values(self, field: Callable[[str], np.ndarray], n: int) -> np.ndarray:
        """Call the term's function. It may be undefined at a probe, so values need not be finite."""
        with np.errstate(all="ignore"):
            return self.term.values(self.cells.system, field, n, len(self.value), finite=False)
