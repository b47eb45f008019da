"""The steps of a problem's repair, as pymoo Repairs. The problems apply them anyway when they evaluate."""

from typing import Any, ClassVar

import numpy as np
from pymoo.core.repair import Repair

from ..engine.fallback import wait_for_fallback
from ..problems import UnitCommitment
from ..problems.base import scheduling
from ..system import InputError


class ScheduleRepair(Repair):
    """The whole repair of any scheduling problem, including power balance and water."""

    def _do(self, problem: Any, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        ours = scheduling(problem, type(self).__name__)
        wait_for_fallback(ours.repair_engine, kwargs.get("algorithm"), ours.checked(X))
        return ours.repair(X)


class _CommitmentRepair(Repair):
    step: ClassVar[str]

    def _do(self, problem: Any, X: np.ndarray, **kwargs: Any) -> np.ndarray:
        if not isinstance(problem, UnitCommitment):
            raise InputError(f"{type(self).__name__} repairs a commitment, which {type(problem).__name__} has not")
        return problem.repair_commitment(X, **{self.step: True})


class ReserveRepair(_CommitmentRepair):
    """Commit units in order of priority until capacity covers demand and reserve."""

    step = "reserve"


class MinimumTimeRepair(_CommitmentRepair):
    """Lengthen short runs and fill short gaps."""

    step = "minimum_times"


class SurplusRepair(_CommitmentRepair):
    """Meet minimum times, then stop units wherever that breaks no rule and lowers the objective."""

    step = "surplus"
