"""Power-system scheduling for pymoo."""

from typing import TYPE_CHECKING, Any

from .cases import list_cases
from .io import load_case
from .system import InfeasibleError, InputError, PowerSystem, ResponseProgramme, Schedule
from .verify import audit, lower_bound

if TYPE_CHECKING:
    from .study import compare

__all__ = [
    "InfeasibleError",
    "InputError",
    "PowerSystem",
    "ResponseProgramme",
    "Schedule",
    "audit",
    "compare",
    "list_cases",
    "load_case",
    "lower_bound",
]


def __getattr__(name: str) -> Any:
    """`compare` brings numba and joblib with it, so it is loaded on first use."""
    if name != "compare":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .study import compare

    return compare
