"""A proven lower bound on cost or emission, from ever tighter relaxations."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from time import perf_counter
from typing import Any

import numpy as np

from ..system import InfeasibleError, InputError, PowerSystem, SearchFailedError
from ..system.scenarios.risk import CVAR
from ..system.terms.batch import TOTALS
from .posing import ROUNDING, Posed


@dataclass(frozen=True)
class Bound:
    """What `lower_bound` proves.

    Attributes:
        value: No feasible schedule is below it. None if no valid bound is known.
        objective: What is bounded.
        method: The relaxation that proved it.
        seconds: The time taken.
        reason: Why there is no value, or None.
        left_out: The names of your own terms that it does not cover.
    """

    value: float | None
    objective: str
    method: str | None
    seconds: float
    reason: str | None = None
    left_out: tuple[str, ...] = ()

    def gap(self, cost: float) -> float | None:
        """The largest share of `cost` that a better schedule could save: 0.001 is 0.1 %."""
        if self.value is None:
            return None
        return (cost - self.value) / (abs(cost) or abs(self.value) or 1.0)

    def __str__(self) -> str:
        if self.value is None:
            return f"no bound is known: {self.reason}"
        digits = 2 if abs(self.value) >= 100 else 6
        shown = np.floor(self.value * 10**digits) / 10**digits
        without = f"; it leaves out {', '.join(self.left_out)}" if self.left_out else ""
        return f"{self.objective} is at least {shown:,.{digits}f} ({self.method}, {self.seconds:.1f} s){without}"


def lower_bound(
    system_or_problem: Any,
    time_limit: float = 60.0,
    *,
    objective: str | None = None,
    gap: float = 1e-4,
    enough: float | None = None,
) -> Bound:
    """Prove how low the cost, or the emission, can be.

    Args:
        system_or_problem: A `PowerSystem`, which is bounded as the kind of problem that it states or implies, or one of
            our problems. Pass the problem if it differs: a bound for dispatch, where every unit runs, does not hold for
            commitment.
        time_limit: Seconds. When they are up, the best bound so far is returned.
        objective: "cost", "emission" or another of the problem's. By default cost, or else the problem's first.
        gap: The work stops early once the bound is within about this share of the optimum.
        enough: It also stops once the bound has reached this value.

    Examples:
        >>> from pymoo_power import load_case
        >>> lower_bound(load_case("four_unit")).gap(73_732.69) < 1e-4
        True
    """
    began = perf_counter()
    system = getattr(system_or_problem, "system", system_or_problem)
    kind = system.problem if isinstance(system_or_problem, PowerSystem) else getattr(system_or_problem, "kind", None)
    if not isinstance(system, PowerSystem) or kind is None:
        raise InputError(f"lower_bound needs a PowerSystem or a problem, not a {type(system_or_problem).__name__}")
    names = getattr(system_or_problem, "objectives", ("cost",))
    if objective is None:
        objective = "cost" if "cost" in names else names[0]
    _check(system, objective, names, time_limit, gap)
    posed = Posed(system_or_problem, [objective])

    def unknown(reason: str) -> Bound:
        return Bound(None, objective, None, perf_counter() - began, reason, posed.left_out)

    if obstacle := posed.obstacle():
        return unknown(obstacle)
    value, method, weights = -np.inf, "", np.ones(1)
    wanted = np.inf if enough is None else enough + 2 * ROUNDING * abs(enough)
    try:
        for name, bound in posed.relaxations(gap).ever_tighter(weights, began + time_limit, wanted):
            if bound > value:
                value, method = bound, name
            if value >= wanted:
                break
    except SearchFailedError as error:
        if not np.isfinite(value):
            return unknown(str(error))
        warnings.warn(f"{error}; the bound is the best until then", stacklevel=2)
    except InfeasibleError as error:
        return unknown(str(error))
    if not np.isfinite(value):
        return unknown(f"none was proved within {time_limit:g} s")
    value = posed.made_safe(value, weights)
    if not_covered := posed.not_covered():
        rest = f"; without that, cost is at least {np.floor(100 * value) / 100:,.2f}" if objective == "cost" else ""
        return unknown(not_covered + rest)
    return Bound(value, objective, method + posed.note, perf_counter() - began, None, posed.left_out)


def _check(system: PowerSystem, objective: str, names: Sequence[str], time_limit: float, gap: float) -> None:
    if objective not in (*TOTALS, *names, *[CVAR] * system.has_scenarios):
        raise InputError(f"objective must be cost or emission, or one of the problem's, not {objective!r}")
    if objective == "emission" and not system.has_emission:
        raise InputError("a bound on emission needs the emission columns of the thermal table")
    check_limits(time_limit, gap)


def check_limits(time_limit: float, gap: float) -> None:
    if not isinstance(time_limit, Real) or not float(time_limit) > 0:
        raise InputError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
    if not isinstance(gap, Real) or not 0 <= float(gap) < 1:
        raise InputError(f"gap must be a share from 0 to below 1, not {gap!r}")
