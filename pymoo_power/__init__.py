"""Power-system scheduling for pymoo."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cases import list_cases
    from .io import load_case
    from .study import compare, replan, replay, save_report, solve, value_of_scenarios
    from .system import (
        InfeasibleError,
        InputError,
        PowerSystem,
        ResponseProgramme,
        ScenarioSchedule,
        Schedule,
        SearchFailedError,
        TimeLimitError,
    )
    from .system.scenarios.making import reduce_scenarios, scenarios_from_history
    from .verify import audit, bus_prices, cap_prices, front_bound, lower_bound, reserve_prices

__all__ = [
    "InfeasibleError",
    "InputError",
    "PowerSystem",
    "ResponseProgramme",
    "ScenarioSchedule",
    "Schedule",
    "SearchFailedError",
    "TimeLimitError",
    "audit",
    "bus_prices",
    "cap_prices",
    "compare",
    "front_bound",
    "list_cases",
    "load_case",
    "lower_bound",
    "reduce_scenarios",
    "replan",
    "replay",
    "reserve_prices",
    "save_report",
    "scenarios_from_history",
    "solve",
    "value_of_scenarios",
]

_HOMES = {
    "list_cases": "cases",
    "load_case": "io",
    **dict.fromkeys(("compare", "solve", "replan", "replay", "save_report", "value_of_scenarios"), "study"),
    **dict.fromkeys(("reduce_scenarios", "scenarios_from_history"), "system.scenarios.making"),
    **dict.fromkeys(("audit", "bus_prices", "cap_prices", "reserve_prices", "front_bound", "lower_bound"), "verify"),
}


def __getattr__(name: str) -> Any:
    """Names are loaded on first use, so that the command line answers Ctrl-C from its first moment."""
    if name in __all__:
        return getattr(import_module(f".{_HOMES.get(name, 'system')}", __name__), name)
    if name.isidentifier() and not name.startswith("_") and find_spec(f"{__name__}.{name}"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
