"""A proven lower bound on cost or emission, from ever tighter relaxations."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from time import perf_counter
from typing import Any

import numpy as np

from ..model.approximation import Relaxation
from ..model.dispatch import Options
from ..model.features.balance import Load
from ..model.features.model_only import model_only_features
from ..model.features.terms import LinearTerms
from ..model.formulation import Formulation, too_large
from ..model.highs import HighsResult, solve
from ..model.runner import BRANCHING_ALONE
from ..system import InfeasibleError, InputError, PowerSystem, ResponseProgramme, SearchFailedError
from ..system.schema import ALWAYS_ON, TOLERANCE
from ..system.terms.batch import TOTALS
from .bounded_terms import BoundedTerms

ROUNDING = 1e-8  # the share of a bound that is given up to HiGHS's tolerances
LARGE = 1_000  # units times periods from which the Lagrangian bound comes first
WHOLE_SHARE = 0.1  # of the time, that branching on the whole horizon gets where blocks of periods come after it
BLOCK_GAP = 1e-3  # to which a block is solved, where dropping ramps loses more than that anyway
SMALL_BLOCK = 40  # units times periods, up to which a block is solved by branching alone, from finer curves
ARCH_SHARES = (0.3, 0.7)  # where those are exact, between two valve points
BUILDING_SECONDS = 2e-5  # to build the model, for each unit and period; building can't be interrupted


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
    names, own = getattr(system_or_problem, "objectives", ("cost",)), getattr(system_or_problem, "terms", ())
    if objective is None:
        objective = "cost" if "cost" in names else names[0]
    _check(system, objective, names, time_limit, gap)
    programme = getattr(system_or_problem, "programme", None) or system.programme
    optimise = programme is not None and getattr(system_or_problem, "optimise", False)
    terms = BoundedTerms(system, own, objective, programme is not None)
    left_out = terms.left_out
    if getattr(system_or_problem, "overrides_evaluation", False):
        left_out += (f"what {type(system_or_problem).__name__} adds",)

    def unknown(reason: str) -> Bound:
        return Bound(None, objective, None, perf_counter() - began, reason, left_out)

    if kind == "demand_response" and programme is None:
        return unknown("the system has no demand-response programme; pass the problem instead")
    if too_large(system) and not _units_plan_alone(system):
        return unknown("the system is too large to relax")
    value, method = -np.inf, ""
    load = _load(system, programme, optimise)
    wanted = np.inf if enough is None else enough + 2 * ROUNDING * abs(enough)
    try:
        for name, bound in _ever_tighter(system, kind, objective, load, terms.covered, gap, began + time_limit, wanted):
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
    method += " over every possible response, without rewards" if optimise else ""
    value -= ROUNDING * abs(value) + terms.worth_of_tolerance()
    if terms.unknown:
        rest = f"; without that, cost is at least {np.floor(100 * value) / 100:,.2f}" if objective == "cost" else ""
        return unknown(f"it can't cover {' or '.join(map(str, terms.unknown))}, as it covers only linear terms{rest}")
    return Bound(value, objective, method, perf_counter() - began, None, left_out)


def _check(system: PowerSystem, objective: str, names: Sequence[str], time_limit: float, gap: float) -> None:
    if objective not in (*TOTALS, *names):
        raise InputError(f"objective must be cost or emission, or one of the problem's, not {objective!r}")
    if objective == "emission" and not system.has_emission:
        raise InputError("a bound on emission needs the emission columns of the thermal table")
    if not isinstance(time_limit, Real) or not float(time_limit) > 0:
        raise InputError(f"time_limit must be a positive number of seconds, not {time_limit!r}")
    if not isinstance(gap, Real) or not 0 <= float(gap) < 1:
        raise InputError(f"gap must be a share from 0 to below 1, not {gap!r}")


def _ever_tighter(
    system: PowerSystem,
    kind: str,
    objective: str,
    load: Load,
    terms: LinearTerms,
    gap: float,
    deadline: float,
    enough: float,
    is_block: bool = False,
) -> Iterator[tuple[str, float]]:
    """Bounds from the quickest relaxation to the tightest, for as long as there is time."""
    cells = len(system.units.names) * system.n_periods
    if cells >= LARGE and not terms.costs and objective in TOTALS and _units_plan_alone(system):
        from .lagrangian import lagrangian_bound  # with the kernels, which an audit does not need

        until = deadline if too_large(system) else (perf_counter() + deadline) / 2
        reward = load.reward if objective == "cost" else 0.0
        without_reward = lagrangian_bound(system, kind in ALWAYS_ON, objective, load, until, enough - reward)
        yield "Lagrangian relaxation", without_reward + reward
    is_small = is_block and cells <= SMALL_BLOCK
    began, curves = perf_counter(), Relaxation(gap / 4, ARCH_SHARES if is_small else ())
    options = BRANCHING_ALONE if is_small else {}
    building = cells * BUILDING_SECONDS
    if too_large(system) or deadline - began < building:
        return
    modelled = Options(objective if objective in TOTALS else None, load, terms, tolerance=TOLERANCE)
    build = partial(Formulation, system, kind, curves, modelled)
    form = build()
    yield from _proven("linear relaxation", solve(form.model, relaxed=True, deadline=deadline))
    needed = building + (perf_counter() - began)  # branching starts with the same linear relaxation
    in_blocks = not is_block and _has_blocks(system, kind) and objective in TOTALS and not any(terms)
    deadline, end = perf_counter() + WHOLE_SHARE * (deadline - perf_counter()) if in_blocks else deadline, deadline
    solved = False
    while deadline - perf_counter() > needed:
        solution = solve(form.model, deadline=deadline, mip_rel_gap=gap / 2, mip_abs_gap=0.0, **options)
        yield from _proven("mixed-integer relaxation", solution)
        if not solution.finished or solution.values is None or deadline - perf_counter() <= needed:
            break
        if solved := not curves.refine(solution.values):
            break
        form = build()
    if in_blocks and not solved:
        yield from _by_blocks(system, objective, gap, end)


def _has_blocks(system: PowerSystem, kind: str) -> bool:
    """Whether it is a dispatch of several periods that is not convex, and whose periods nothing but ramps ties."""
    rough = system.units.valve_amplitude.any() or system.fuels is not None or system.zones is not None
    tied = system.stores.names or system.limits_on_sums or system.by_period.out.any() or model_only_features(system)
    return kind == "economic_dispatch" and system.n_periods > 2 and bool(rough) and not tied


def _by_blocks(system: PowerSystem, objective: str, gap: float, deadline: float) -> Iterator[tuple[str, float]]:
    """Bound blocks of periods without the ramps between them, since branching can close the gap of only a few."""
    of_the_start = ["p_initial", "initial_status", "max_up"]
    later = system.replace(thermal=system.thermal.drop(columns=of_the_start, errors="ignore"))
    ramped = np.isfinite([system.units.ramp_up, system.units.ramp_down]).any()
    for length in range(2, system.n_periods) if ramped else [1]:
        firsts, total = range(0, system.n_periods, length), 0.0
        for done, first in enumerate(firsts):
            block = (later if first else system).window(first + 1, min(first + length, system.n_periods))
            seconds = (deadline - perf_counter()) / (len(firsts) - done)
            if seconds <= 0 or (value := _of_block(block, objective, max(gap, BLOCK_GAP * ramped), seconds)) == -np.inf:
                return
            total += value
        yield f"mixed-integer relaxations of {length} period{'s' * (length > 1)} each", total


def _of_block(block: PowerSystem, objective: str, gap: float, seconds: float) -> float:
    load, deadline = _load(block, None, False), perf_counter() + seconds
    bounds = _ever_tighter(
        block, "economic_dispatch", objective, load, LinearTerms(), gap, deadline, np.inf, is_block=True
    )
    return max((value for _, value in bounds), default=-np.inf)


def _units_plan_alone(system: PowerSystem) -> bool:
    """Whether the Lagrangian bound holds: it may drop a rule, but nothing that could save or shift energy."""
    shifts_energy = system.hydro_names or system.stores.names or system.link_names or system.loss_formula
    return not (shifts_energy or model_only_features(system))


def _proven(method: str, solution: HighsResult) -> Iterator[tuple[str, float]]:
    """Yield the bound that HiGHS has proved, and then raise if it broke down."""
    if solution.infeasible:
        raise InfeasibleError("no schedule keeps every rule")
    yield method, solution.bound
    if solution.failure:
        raise SearchFailedError(solution.failure)


def _load(system: PowerSystem, programme: ResponseProgramme | None, optimise: bool) -> Load:
    """The demand under a fixed programme, or a range that holds it under every choice of decisions."""
    periods = system.periods
    if programme is None:
        return Load(periods.demand, periods.demand)
    if not optimise:
        outcome = programme.outcome(periods)
        return Load(outcome.demand, outcome.demand, float((outcome.incentive_paid + outcome.comfort_reward).sum()))
    base = programme.with_response(incentive=0.0, curtailment=0.0).outcome(periods).demand
    least, most = programme.incentive_reach(periods)
    curtailed = np.maximum.accumulate(programme.by_period("curtailment_max") > 0)
    cooling = curtailed * (programme.by_group("count") @ programme.by_group("power_kw")) / 1000
    return Load(np.maximum(base + least - cooling, 0), base + most + cooling)
