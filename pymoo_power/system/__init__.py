"""Immutable data: systems, programmes and schedules, with their checks."""

import sys

from .errors import Fault, InfeasibleError, InputError, SearchFailedError, TimeLimitError
from .power_system import PowerSystem, Reference
from .programme import ResponseProgramme
from .schedules import flows, schedule
from .schedules.scenario_schedule import ScenarioSchedule
from .schedules.schedule import Schedule

__all__ = [
    "Fault",
    "InfeasibleError",
    "InputError",
    "PowerSystem",
    "Reference",
    "ResponseProgramme",
    "ScenarioSchedule",
    "Schedule",
    "SearchFailedError",
    "TimeLimitError",
]

# Pickled schedules name these two modules where earlier releases had them.
sys.modules.update({f"{__name__}.schedule": schedule, f"{__name__}.flows": flows})
