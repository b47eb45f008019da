"""A schedule as the kernels hold it, cell by cell, and the features of a cell that a term can be linear in."""

from typing import Any

import numpy as np

from ...kernels.layout import Fleet
from ...system import PowerSystem, physics
from ...system.terms.batch import Fields

# A cell's features are its weights on the knots of `Prices.running`, and then these fields.
FEATURES = ("fuel_cost", "emissions", "starts", "stops")
FUEL, EMISSION, START, STOP = range(-len(FEATURES), 0)


class Cells:
    """Converts from the kernels' columns, where renewables are pooled, to the units of `system.names`."""

    def __init__(self, system: PowerSystem, fleet: Fleet) -> None:
        self.system, self.n_thermal, self.n_outputs = system, fleet.n_thermal, fleet.n_outputs
        self.shape = system.n_periods, len(fleet.units)
        self.low, self.high = fleet.units["p_min"].copy(), fleet.units["p_max"].copy()

    def by_unit(self, on: np.ndarray, power: np.ndarray, period: Any = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """Turn states and outputs by column into those by unit, on the last axis.

        The axis before it is the periods, unless `period` names just one.
        """
        thermal, pools, hydro, stores = self._by_kind(power)
        power = np.concatenate([thermal, hydro, self.system.pools.shared(pools, period), stores], axis=-1)
        all_on = np.ones(power.shape)
        all_on[..., : self.n_thermal] = on[..., : self.n_thermal]
        return all_on, power

    @property
    def column_of_unit(self) -> np.ndarray:
        thermal, pools, hydro, stores = self._by_kind(np.arange(self.shape[1]))
        return np.concatenate([thermal, hydro, pools[self.system.pools.of_unit], stores])

    def _by_kind(self, values: np.ndarray) -> list[np.ndarray]:
        """The last axis, split into the thermal units, the pools, the hydro plants and the stores."""
        first_store = self.n_outputs + len(self.system.hydro_names)
        return np.split(values, [self.n_thermal, self.n_outputs, first_store], axis=-1)

    def fields(self, on: np.ndarray, power: np.ndarray, **known: np.ndarray) -> Fields:
        """Turn the kernels' arrays, of schedules by periods by columns, into the fields that terms read."""
        return Fields(self.system, *self.by_unit(on, power), **known)

    def knots(self, n_knots: int) -> np.ndarray:
        """Evenly spaced outputs over each column's range, as columns by knots."""
        return np.linspace(self.low, self.high, n_knots, axis=1)

    def features(self, on: np.ndarray, power: np.ndarray, n_knots: int, own_curves: bool = False) -> np.ndarray:
        """Work out one schedule's features, flattened from periods by columns by features.

        With `own_curves`, fuel and emission are counted as the kernels count them: on the units' own curves alone.
        """
        features, fields = np.zeros((*self.shape, n_knots + len(FEATURES))), self.fields(on[None], power[None])
        place = np.clip((power - self.low) / np.maximum(self.high - self.low, 1e-12), 0, 1) * (n_knots - 1)
        features[..., :n_knots] = on[..., None] * np.maximum(1 - np.abs(place[..., None] - np.arange(n_knots)), 0)
        for k, name in enumerate(FEATURES):
            if name != "emissions" or self.system.has_emission:
                features[:, : self.n_thermal, n_knots + k] = fields(name)[0, :, : self.n_thermal]
        if own_curves and self.system.by_period.repriced:
            rate = physics.fuel_rate(self.system.units, power[:, : self.n_thermal]) * on[:, : self.n_thermal]
            features[:, : self.n_thermal, FUEL] = rate * self.system.periods.hours[:, None]
        if own_curves:
            thermal = features[:, : self.n_thermal]
            thermal[..., EMISSION] -= thermal[..., START] * self.system.units.startup_emission
        return features.ravel()

    def evenly_loaded(self) -> tuple[np.ndarray, np.ndarray]:
        """A plain schedule to start from: every column on, at the same share of its range."""
        share = (self.system.periods.demand - self.low.sum()) / max((self.high - self.low).sum(), 1e-12)
        return np.ones(self.shape), self.low + np.clip(share, 0, 1)[:, None] * (self.high - self.low)
