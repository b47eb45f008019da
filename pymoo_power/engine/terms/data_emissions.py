"""The emission of starts and of imports. The kernels score only that of running units, so these become prices."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ...system import physics
from .cells import EMISSION, START, Cells
from .term_model import TermModel


class DataEmissions:
    """The emissions in a system's data that the kernels don't score."""

    def __init__(self, cells: Cells) -> None:
        self.cells, system = cells, cells.system
        self.per_start = system.units.startup_emission
        self.per_megawatt = system.pools.emission * system.periods.hours[:, None]  # periods by pools
        self.present = bool(self.per_start.any() or self.per_megawatt.any())
        self._pools = slice(cells.n_thermal, cells.n_outputs)

    def of(self, on: np.ndarray, power: np.ndarray) -> np.ndarray | float:
        """Add up these emissions for each schedule. The arrays are schedules by periods by columns."""
        if not self.present:
            return 0.0
        starts = physics.starts(self.cells.system, on[..., : self.cells.n_thermal] > 0).sum(axis=1)
        return (starts * self.per_start).sum(axis=1) + (power[..., self._pools] * self.per_megawatt).sum(axis=(1, 2))

    def folded_into(self, model: TermModel) -> TermModel:
        """The same term, with each cell's emission and the total counted as the kernels count them."""
        if not self.present:
            return model
        cells, pools, n_features = self.cells, self._pools, model.n_features
        further = np.zeros((*cells.shape, n_features))
        further[:, : cells.n_thermal, START] = self.per_start
        further[:, pools, : model.n_knots] = self.per_megawatt[..., None] * cells.knots(model.n_knots)[pools]
        feature = np.flatnonzero(further)
        emission_of_its_cell = (feature // n_features + 1) * n_features + EMISSION
        by_cell = sparse.csr_array((further.flat[feature], (emission_of_its_cell, feature)), shape=(further.size,) * 2)
        by_total = sparse.csr_array(model.totals[:, 1:]) @ sparse.csr_array(further.reshape(1, -1))
        return replace(model, matrix=sparse.csr_array(model.matrix + model.matrix @ by_cell + by_total))
