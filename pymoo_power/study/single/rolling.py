"""Solve a long horizon as planners do: one window after another, each with a look ahead that is then thrown away."""

import warnings
from collections.abc import Callable
from copy import deepcopy
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm

from ...algorithms.registry import as_algorithm
from ...engine.terms.goals import Goals
from ...problems import problem_for
from ...system import InfeasibleError, InputError, PowerSystem, Schedule, SearchFailedError, TimeLimitError
from ...system.errors import amount, listed
from ...system.horizons.cut_terms import term_within
from ...system.horizons.excerpts import beginning
from ...system.horizons.rolling_window import window_after
from ...system.scenarios.outturn import with_last_resorts
from ...system.scenarios.risk import DEFAULT_ALPHA
from ...system.schedules.decisions import Decisions
from ...system.schema import TIME_TOLERANCE
from ...system.terms.affine import linear_form
from .replay import SHED_PRICE, as_outturn, dispatched
from .search import search
from .solution import Solution

Outcome = tuple[Schedule, Solution]  # what is carried out in a window, and what was planned
CAP_SHARES = (1.0, 1.25, 2.0, np.inf)  # that a window gets of each cap, in turn, until it has a schedule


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
    interruptible: bool = False,
    **options: Any,
) -> Schedule:
    """Solve a long horizon window by window, and return one schedule of the whole system.

    Each window starts where the last one ended: the units' states and outputs, stores, reservoirs, and what is left of
    caps and water. It gets its share of each cap by demand, or more, with a warning, if it has no schedule within that.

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
        interruptible: Whether Ctrl-C returns a schedule of just the periods that are done, in place of an exception.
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

    def carried_out(done: Schedule | None, periods: slice, shares: float) -> Outcome:
        problem = problem_for(window_after(system, done, periods.stop, shares), **options | terms.within(periods))
        found = search(problem, deepcopy(as_algorithm(algorithm)), seed, termination, gap=gap)
        if not found.report.feasible:
            raise SearchFailedError(f"the search found no feasible schedule; the nearest has {found.report}")
        if actual is None:
            return found.schedule, found
        came_about = window_after(outturn, done, periods.stop, shares)
        return dispatched(found.schedule.thermal_on, came_about, problem.terms), found

    def so_far() -> Schedule:
        decisions = Decisions.joined(parts)
        return decisions.schedule(window_after(outturn, None, len(decisions.power)), problem=kind)

    parts, first = list[Decisions](), 0
    try:
        while first < system.n_periods:
            kept, seen = (_periods_until(clock, first, clock[first] + hours) for hours in (window, window + lookahead))
            attempt = partial(carried_out, so_far() if parts else None, slice(first, seen))
            schedule, found = _within_caps(attempt, system, range(first, seen))
            parts.append(Decisions.of(schedule)[: kept - first])
            first = kept
            if watch is not None:
                watch(first / system.n_periods, found)
    except KeyboardInterrupt:
        if not (interruptible and parts):
            raise
        if (n_done := sum(len(part.power) for part in parts)) < system.n_periods:
            warnings.warn(
                f"interrupted: the schedule has only periods 1 to {n_done} of {system.n_periods}", stacklevel=2
            )
            return beginning(so_far(), outturn, terms.goals.own_terms)
    return Decisions.joined(parts).schedule(outturn, problem=kind, terms=terms.goals.own_terms)


def _within_caps(attempt: Callable[[float], Outcome], system: PowerSystem, periods: range) -> Outcome:
    """Solve a window with more and more of the caps that it shares with later periods, until it has a schedule."""
    sums = [cap for cap in system.limits_on_sums if cap.quantity != "online" and cap.periods.start < periods.stop]
    with_later = [cap.name for cap in sums if cap.periods.stop > periods.stop]
    with_earlier = [cap.name for cap in sums if cap.periods.start < periods.start < cap.periods.stop]
    window = f"the window of periods {periods.start + 1} to {periods.stop}"
    for shares in CAP_SHARES if with_later else CAP_SHARES[:1]:
        try:
            outcome = attempt(shares)
        except InfeasibleError as error:
            failure = error
            continue
        if shares > 1:
            given = "all that is left" if shares == np.inf else f"up to {shares:g} times that"
            message = f"{window} has no schedule within its share of the cap {listed(with_later)}, so it gets {given}"
            warnings.warn(message, stacklevel=3)
        return outcome

    may_be_cornered = periods.start > 0 and not isinstance(failure, TimeLimitError)
    advice = "; a longer lookahead may avoid that" * may_be_cornered
    left = [f"it has only the share of the cap {name} that earlier windows have left" for name in with_earlier]
    raise type(failure)([f"in {window}, which counts them from 1{advice}:", *failure.faults, *left]) from None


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
