"""A problem's constraints folded into its objectives."""

from typing import Any

import numpy as np
from pymoo.core.individual import default_config

MARGIN = 1e3  # the least penalty, as a multiple of the largest objective in a sample
EQUALITY_TOLERANCE = default_config()["cv_eq"]["eps"]


def violation_of(out: dict[str, Any]) -> np.ndarray:
    """Each row's constraint violation, as pymoo counts it, from what `Problem.evaluate` returned."""
    total = np.zeros(len(out["F"]))
    if "G" in out and out["G"].size:
        total += np.maximum(out["G"], 0.0).sum(axis=1)
    if "H" in out and out["H"].size:
        total += np.maximum(np.abs(out["H"]) - EQUALITY_TOLERANCE, 0.0).sum(axis=1)
    return total


class Penalty:
    """Adds `step` times (1 + violation) to the objectives of an infeasible vector.

    The step keeps a schedule that is cheap only because it falls a little short from beating a feasible one.
    """

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        F = self._scores(np.linspace(problem.xl, problem.xu, 5))["F"]
        self.step = MARGIN * (1 + np.abs(F).max(axis=0, where=np.isfinite(F), initial=0))

    def evaluate(self, X: np.ndarray, *args: Any, **kwargs: Any) -> dict[str, Any]:
        out = self._scores(X, *args, **kwargs)
        out["F"] = self.added_to(out["F"], violation_of(out))
        return {key: value for key, value in out.items() if key not in ("G", "H")}

    def added_to(self, F: np.ndarray, violation: np.ndarray) -> np.ndarray:
        return np.where(violation[:, None] > 0, F + self.step * (1 + violation[:, None]), F)

    def _scores(self, X: np.ndarray, *args: Any, **kwargs: Any) -> dict[str, Any]:
        return self.problem.do(X, ["F", "G", "H"], *args, **kwargs)
