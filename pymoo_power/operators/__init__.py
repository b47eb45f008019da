"""pymoo operators that know what a schedule is, for stock algorithms and your own."""

from .local_search import LocalSearch
from .repairs import MinimumTimeRepair, ReserveRepair, ScheduleRepair, SurplusRepair
from .variation import ScheduleCrossover, ScheduleMutation, ScheduleSampling

__all__ = [
    "LocalSearch",
    "MinimumTimeRepair",
    "ReserveRepair",
    "ScheduleCrossover",
    "ScheduleMutation",
    "ScheduleRepair",
    "ScheduleSampling",
    "SurplusRepair",
]
