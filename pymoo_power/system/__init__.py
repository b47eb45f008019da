"""Immutable data: systems, programmes and schedules, with their checks."""

from .errors import Fault, InfeasibleError, InputError, SearchFailedError, TimeLimitError
from .power_system import PowerSystem, Reference
from .programme import ResponseProgramme
from .schedules.schedule import Schedule

__all__ = [
    "Fault",
    "InfeasibleError",
    "InputError",
    "PowerSystem",
    "Reference",
    "ResponseProgramme",
    "Schedule",
    "SearchFailedError",
    "TimeLimitError",
]
