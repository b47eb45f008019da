"""Power-system scheduling for pymoo."""

from .cases import list_cases
from .io import load_case
from .system import InfeasibleError, InputError, PowerSystem, ResponseProgramme, Schedule
from .verify import audit, lower_bound

__all__ = [
    "InfeasibleError",
    "InputError",
    "PowerSystem",
    "ResponseProgramme",
    "Schedule",
    "audit",
    "list_cases",
    "load_case",
    "lower_bound",
]
