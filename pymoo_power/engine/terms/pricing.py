"""The objectives and constraints of a problem, as prices by unit and period."""

from dataclasses import dataclass, replace

import numpy as np

from ...kernels.layout import ObjectiveCurvesBatch, Prices
from ..packing.objective_curves import SupplyModel
from .cells import EMISSION, FUEL, START, STOP, Cells
from .term_model import TermModel


@dataclass(frozen=True)
class Pricing:
    """What each objective charges for a unit in a period, and the model of the constraints."""

    totals: np.ndarray  # objectives by the factors on (cost, emission)
    by_cell: np.ndarray | None  # objectives by periods by columns by features, per hour; None if there are no prices
    constraints: TermModel | None  # all their rows
    hours: np.ndarray

    @classmethod
    def of(cls, objectives: TermModel, constraints: TermModel | None, cells: Cells) -> "Pricing":
        """Turn the terms' models into prices. `objectives` has a row for each objective."""
        hours, by_cell = cells.system.periods.hours, None
        has_network = cells.system.has_network_limits  # its rows need the kernels that take prices
        if objectives.matrix.nnz or not objectives.separable or constraints is not None or has_network:
            by_cell = _per_hour(objectives.matrix.toarray().reshape(len(objectives.totals), *cells.shape, -1), hours)
        return cls(objectives.totals, by_cell, constraints, hours)

    def mixed_with(self, other: "Pricing") -> "Pricing":
        """Average two pricings of the objectives, and keep this one's constraints."""
        assert self.by_cell is not None and other.by_cell is not None
        return replace(self, totals=(self.totals + other.totals) / 2, by_cell=(self.by_cell + other.by_cell) / 2)

    def supplies(
        self, model: SupplyModel, factors: np.ndarray, multipliers: np.ndarray | None = None
    ) -> ObjectiveCurvesBatch:
        """Build the curves for each row of `factors` on the objectives, with constraints priced at `multipliers`."""
        if self.by_cell is None:
            return model.supplies(factors @ self.totals)
        by_cell = np.tensordot(factors, self.by_cell, 1)
        if self.constraints is not None and multipliers is not None:
            charged = (multipliers @ self.constraints.matrix).reshape(1, len(self.hours), *by_cell.shape[2:])
            by_cell = by_cell + _per_hour(charged, self.hours)
        prices = Prices(by_cell[..., :FUEL], *(by_cell[..., feature] for feature in (FUEL, EMISSION, START, STOP)))
        return model.supplies(factors @ self.totals, prices)

    @property
    def convex(self) -> bool:
        """Whether the prices keep convex costs convex."""
        if self.by_cell is None:
            return bool(np.all(self.totals >= 0))
        running, factors = self.by_cell[..., :FUEL], self.totals[:, None, None] + self.by_cell[..., FUEL:START]
        return bool(np.all(np.diff(running, 2) >= -1e-9 * np.abs(running).max()) and np.all(factors >= 0))

    @property
    def prices_emission(self) -> bool:
        constraints = self.constraints
        by_constraint = constraints is not None and constraints.entries()[2][:, EMISSION].any()
        by_cell = self.by_cell is not None and self.by_cell[..., EMISSION].any()
        return bool(self.totals[:, 1].any() or by_cell or by_constraint)


def _per_hour(by_cell: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """The running prices for an hour in place of a period. One period stands for all if they are alike."""
    by_cell[..., :FUEL] /= hours[:, None, None]
    alike = np.allclose(by_cell, by_cell[:, :1], rtol=1e-12, atol=0)
    return by_cell[:, :1] if alike else by_cell
