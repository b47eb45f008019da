"""Solve a long horizon as planners do: one window after another, each with a look ahead that is then thrown away."""

from collections.abc import Callable
from copy import deepcopy
from numbers import Real
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from ...algorithms.registry import as_algorithm
from ...engine.terms.goals import Goals
from ...problems import problem_for
from ...system import InfeasibleError, InputError, PowerSystem, Schedule, SearchFailedError, TimeLimitError
from ...system.errors import amount
from ...system.horizons.cut_terms import term_within
from ...system.horizons.rolling_window import window_after
from ...system.scenarios.outturn import with_last_resorts
from ...system.scenarios.risk import DEFAULT_ALPHA
from ...system.schedules.decisions import Decisions
from ...system.schema import TIME_TOLERANCE
from ...system.terms.affine import linear_form
from .replay import SHED_PRICE, as_outturn, dispatched
from .search import search
from .solution import Solution


def solve_rolling(
    system: PowerSystem,
    window: float,
    lookahead: float = 0.0,
    algorithm: Algorithm | str = "memetic",
    termination: Any = None,
    *,
    seed: int = 1,
    watch: Callable[[float, Solution], None] | None = None,
    gap: float | None = None,
    actual: PowerSystem | None = None,
    shed_price: float = SHED_PRICE,
    keep_reserve: bool = True,
    **options: Any,
) -> Schedule:
    """Solve a long horizon window by window, and return one schedule of the whole system.

    Each window starts where the last one ended: the units' states and outputs, stores, reservoirs, and what is left of
    caps and water.

    Args:
        system: The case.
        window: Hours that are kept of each.
        lookahead: Further hours that are solved with it, and thrown away.
        algorithm: A name or a pymoo Algorithm.
        termination: For each window, such as `("time", 1)`.
        seed: Of the random numbers.
        watch: Is called with the share that is done, and the window's `Solution`.
        gap: Ends a window's search once that share is proved.
        actual: What really comes about. Each window is then committed on `system`, which may have scenarios, and
            dispatched on this as by `replay`. The next starts from there, and the result is a schedule of this system.
        shed_price: With `actual`, for each MWh that is shed or dumped, in the plans too.
        keep_reserve: With `actual`, whether its dispatch must still hold the reserve.
        **options: For each window's problem. Linear `costs`, such as a carbon price, are cut to each window.

    Raises:
        InfeasibleError: With the window for which no schedule is found.

    Examples:
        >>> from pymoo_power import load_case
        >>> len(solve_rolling(load_case("four_unit"), 4, 2, termination=("n_gen", 2)).power)
        8
    """
    _refuse_unsuited(system, window, lookahead, options)
    outturn = system
    if actual is not None:
        outturn = as_outturn(actual, system, ~system.by_period.out, shed_price, keep_reserve)
        system = with_last_resorts(system, shed_price)
        if outturn.names != system.names:
            raise InputError("what came about must have the same units as the forecast, in the same order")
    if outturn.has_scenarios:
        advice = "give what came about as actual, which has none"
        raise InputError(f"a rolling run goes on from one state, and scenarios leave several; {advice}")
    clock, kind = np.append(0, np.cumsum(system.periods.hours)), system.problem
    terms = _WindowTerms(system, options)
    parts, first = list[Decisions](), 0
    while first < system.n_periods:
        kept, seen = (_periods_until(clock, first, clock[first] + hours) for hours in (window, window + lookahead))
        done = Decisions.joined(parts).schedule(window_after(outturn, None, first), problem=kind) if parts else None
        try:
            of_window = options | terms.within(slice(first, seen))
            problem = problem_for(window_after(system, done, seen), **of_window)
            found = search(problem, deepcopy(as_algorithm(algorithm)), seed, termination, gap=gap)
            if not found.report.feasible:
                raise SearchFailedError(f"the search found no feasible schedule; the nearest has {found.report}")
            carried_out = found.schedule
            if actual is not None:
                carried_out = dispatched(carried_out.thermal_on, window_after(outturn, done, seen), problem.terms)
        except InfeasibleError as error:
            may_be_cornered = first > 0 and not isinstance(error, TimeLimitError)
            advice = "; a longer lookahead may avoid that" * may_be_cornered
            place = f"in the window of periods {first + 1} to {seen}, which counts them from 1{advice}:"
            raise type(error)([place, *error.faults]) from None
        parts.append(Decisions.of(carried_out)[: kept - first])
        first = kept
        if watch is not None:
            watch(first / system.n_periods, found)
    return Decisions.joined(parts).schedule(outturn, problem=kind, terms=terms.goals.own_terms)


class _WindowTerms:
    """Cuts the linear costs and the objective, which are written for the whole horizon, to each window."""

    def __init__(self, system: PowerSystem, options: dict[str, Any]) -> None:
        self.system, alpha = system, DEFAULT_ALPHA if system.has_scenarios else None
        self.goals = Goals(system, options.get("objectives", "cost"), options.get("costs"), (), alpha=alpha)
        self.forms = {term.name: linear_form(term, system) for term in self.goals.own_terms}
        for term in (term for term in self.goals.costs if self.forms[term.name] is None):
            raise InputError(f"a rolling run takes only linear costs of your own, since it must cut them; not {term}")

    def within(self, periods: slice) -> dict[str, Any]:
        """The options of a window's problem. An objective that is not linear is given each window as it is."""

        def cut(term: Any) -> Any:
            form = None if isinstance(term, str) else self.forms[term.name]
            return term if form is None else term_within(term, form, self.system, periods)

        return {"objectives": list(map(cut, self.goals.objectives)), "costs": list(map(cut, self.goals.costs))}


def _periods_until(clock: np.ndarray, first: int, hour: float) -> int:
    return int(np.clip(np.searchsorted(clock, hour - TIME_TOLERANCE), first + 1, len(clock) - 1))


def _refuse_unsuited(system: PowerSystem, window: float, lookahead: float, options: dict[str, Any]) -> None:
    if not isinstance(system, PowerSystem):
        raise InputError(f"solve_rolling takes a PowerSystem, not a {type(system).__name__}")
    if not (isinstance(window, Real) and isinstance(lookahead, Real) and float(window) > 0 and float(lookahead) >= 0):
        raise InputError(f"window must be hours above 0, and lookahead hours from 0, not {window!r} and {lookahead!r}")
    if window < (shortest := system.periods.hours.min()) - TIME_TOLERANCE:
        raise InputError(f"a window of {amount(window)} h is shorter than a period, of {amount(shortest)} h")
    if system.problem == "demand_response":
        raise InputError("demand response moves load between any two periods, so it can't be solved in windows")
    if len(np.atleast_1d(options.get("objectives", "cost"))) > 1:
        advice = "Give it a carbon price, or solve the whole horizon at once"
        raise InputError("a rolling run has one objective: a front has no one schedule to go on from. " + advice)
    if options.get("constraints"):
        raise InputError("a rolling run takes no constraints of your own, which are written for the whole horizon")
