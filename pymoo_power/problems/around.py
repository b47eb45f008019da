"""Problems that are built around a feasible schedule. They fall back on it, and so never wait for HiGHS to find one."""

from ..system import Schedule
from .base import Objectives, SchedulingProblem
from .economic_dispatch import EconomicDispatch
from .unit_commitment import UnitCommitment


class _Around(SchedulingProblem):
    def __init__(self, schedule: Schedule, objectives: Objectives) -> None:
        self._known = schedule
        super().__init__(schedule.system, objectives)

    def _any_schedule(self, deadline: float) -> Schedule:
        return self._known


class _Commitment(_Around, UnitCommitment):
    pass


class _Dispatch(_Around, EconomicDispatch):
    pass


def problem_around(schedule: Schedule, objectives: Objectives) -> SchedulingProblem:
    """The commitment or dispatch problem of the schedule's system."""
    by_kind = {problem.kind: problem for problem in (_Commitment, _Dispatch)}
    return by_kind[schedule.problem](schedule, objectives)
