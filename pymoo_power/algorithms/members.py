"""Evaluated vectors, held as arrays with a row each."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.util.nds.non_dominated_sorting import find_non_dominated

from ..problems.penalty import violation_of


class Members:
    """What a pymoo Population holds, without an object for each row.

    One member is better than another if it violates less, or as little with a lower objective.
    Index with a slice, a mask or an array of rows; a slice gives views, as in NumPy.
    """

    def __init__(self, values: dict[str, np.ndarray]) -> None:
        self.values = values

    @classmethod
    def from_evaluation(cls, X: np.ndarray, out: dict[str, Any]) -> "Members":
        """Make members from what `Problem.evaluate` returned. A repaired `X` in it replaces the one that was sent."""
        values = {"X": X} | {key: value for key, value in out.items() if np.shape(value)[:1] == (len(X),)}
        return cls._scored(values, violation_of(values))

    @classmethod
    def from_population(cls, pop: Population) -> "Members":
        extra = sorted(set.intersection(*(member.evaluated for member in pop)) - {"X", "F", "G", "H", "CV"})
        values = {key: np.array(pop.get(key), dtype=float).reshape(len(pop), -1) for key in ("X", "F", "G", "H")}
        return cls._scored(values | {key: pop.get(key) for key in extra}, pop.get("CV")[:, 0].astype(float))

    @classmethod
    def _scored(cls, values: dict[str, np.ndarray], cv: np.ndarray) -> "Members":
        cv[np.isnan(cv) | np.isnan(values["F"]).any(axis=1)] = np.inf  # NaN would otherwise win or block comparisons
        return cls(values | {"X": np.ascontiguousarray(values["X"]), "CV": cv[:, None]})

    def population(self) -> Population:
        pop = Population.new(**self.values)
        for member in pop:
            member.evaluated.update(self.values)
        return pop

    @property
    def X(self) -> np.ndarray:
        return self.values["X"]

    @property
    def F(self) -> np.ndarray:
        return self.values["F"]

    @property
    def f(self) -> np.ndarray:
        return self.values["F"][:, 0]

    @property
    def cv(self) -> np.ndarray:
        return self.values["CV"][:, 0]

    def __len__(self) -> int:
        return len(self.X)

    def __getitem__(self, rows: Any) -> "Members":
        return Members({key: value[rows] for key, value in self.values.items()})

    def __setitem__(self, rows: Any, other: "Members") -> None:
        for key, value in self.values.items():
            value[rows] = other.values[key]

    def __add__(self, other: "Members") -> "Members":
        return Members({key: np.concatenate([value, other.values[key]]) for key, value in self.values.items()})

    def copy(self) -> "Members":
        return Members({key: value.copy() for key, value in self.values.items()})

    def order(self) -> np.ndarray:
        """Rows from best to worst; ties keep their order."""
        return np.lexsort((self.f, self.cv))

    def front(self) -> "Members":
        """The feasible members that no other dominates; or the best one, if none is feasible."""
        feasible = self[self.cv <= 0]
        return feasible[find_non_dominated(feasible.F)] if len(feasible) else self.best()

    def best(self) -> "Members":
        return self[self.order()[:1]]

    def beats(self, other: "Members") -> np.ndarray:
        """Whether each row is better than the same row of `other`, or than its only one."""
        return (self.cv < other.cv) | ((self.cv == other.cv) & (self.f < other.f))

    def keep_better(self, rivals: "Members") -> np.ndarray:
        """Replace each row by its rival if that is better, and say which were."""
        won = rivals.beats(self)
        if won.any():
            self[won] = rivals[won]
        return won
