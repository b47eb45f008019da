"""Members that earlier releases had on every problem. They belong to its engine, and stay here for old programs."""

from operator import attrgetter
from typing import Any

import numpy as np

from ..engine.base import Engine, Load
from ..engine.repair.stored import Scheduled
from ..engine.scored import Scored
from ..engine.terms.pricing import Pricing
from ..kernels.layout import ObjectiveCurves, Plan, Workspace
from ..system import Schedule


class _OfEngine:
    """Reads an attribute of the engine. Unlike a property, it lets a subclass use the name for its own purpose."""

    def __init__(self, path: str) -> None:
        self._read = attrgetter(f"repair_engine.{path}")

    def __get__(self, problem: object, owner: type | None = None) -> Any:
        return self if problem is None else self._read(problem)


class ReleasedMembers:
    """Thin aliases. The searches call the engine itself."""

    repair_engine: Engine

    fleet = _OfEngine("fleet")
    goals = _OfEngine("goals")
    weights = _OfEngine("weights")
    supply_model = _OfEngine("supply_model")
    pricing = _OfEngine("pricing")
    multipliers = _OfEngine("multipliers")
    n_outputs = _OfEngine("n_outputs")
    stored = _OfEngine("stored")
    river = _OfEngine("stored.river")
    recipe = _OfEngine("recipe")
    counted = _OfEngine("firm_capacity")
    convex = _OfEngine("traits.convex_units")
    coupled = _OfEngine("traits.coupled")
    repair_seconds = _OfEngine("fallback.repair_seconds")

    def score(self, X: np.ndarray) -> Scored:
        return self.repair_engine.score(X)

    def decode(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Repaired genes, and their cost, emission and violation."""
        scored = self.repair_engine.score(X)
        return scored.genes, np.column_stack([scored.cost, scored.emission, scored.violation])

    def weights_of(self, X: np.ndarray) -> np.ndarray:
        """The factors of cost and emission that decoding uses: a row for each vector, or one for all."""
        return self.repair_engine.weights.factors(X) @ self.repair_engine.pricing.totals

    def weighted(self, X: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """The cost and emission among `decode`'s scores, added up by each vector's weights."""
        return (scores[:, :2] * self.weights_of(X)).sum(axis=1)

    def value_of(self, scored: Scored, X: np.ndarray) -> np.ndarray:
        return self.repair_engine.value_of(scored, X)

    def better(self, new: Scored, old: Scored) -> np.ndarray:
        return self.repair_engine.better(new, old)

    def unfold(self, x: np.ndarray) -> tuple[np.ndarray, Plan, Workspace, bool]:
        return self.repair_engine.decode_to_arrays(x)

    def schedule_as_repaired(self, x: np.ndarray) -> Schedule:
        return self.repair_engine.schedule_as_repaired(x)

    def follow(self, pricing: Pricing, multipliers: np.ndarray) -> None:
        self.repair_engine.set_prices(pricing, multipliers)

    def supply_for(self, x: np.ndarray) -> ObjectiveCurves:
        return self.repair_engine.supply_for(x)

    def load_of(self, X: np.ndarray) -> Load:
        return self.repair_engine.load_of(X)

    def scheduled(self, X: np.ndarray) -> Scheduled:
        return self.repair_engine.scheduled(X)

    def scratch(self) -> tuple[Plan, Workspace]:
        return self.repair_engine.scratch()

    def compile_decoder(self) -> None:
        self.repair_engine.compile_decoder()
