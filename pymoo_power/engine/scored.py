"""A population after repair."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass
class Scored:
    """Repaired vectors with their scores. Each field has a row for each member."""

    genes: np.ndarray  # repaired
    cost: np.ndarray
    emission: np.ndarray
    F: np.ndarray  # the problem's objectives
    G: np.ndarray  # its constraints

    @classmethod
    def joined(cls, parts: Sequence["Scored"]) -> "Scored":
        return cls(*(np.concatenate(rows) for rows in zip(*(vars(part).values() for part in parts), strict=True)))

    @property
    def violation(self) -> np.ndarray:
        return np.maximum(self.G, 0).sum(axis=1)

    def picked(self, rows: np.ndarray) -> "Scored":
        return Scored(**{name: values[rows] for name, values in vars(self).items()})

    def take(self, rows: np.ndarray, other: "Scored", chosen: np.ndarray) -> None:
        """Replace `rows` by the `chosen` rows of the other."""
        for name, values in vars(self).items():
            values[rows] = getattr(other, name)[chosen]
