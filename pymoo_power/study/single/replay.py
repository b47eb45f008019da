"""Keep a plan's commitment, and dispatch it on what came about."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...algorithms.settings import positive
from ...problems import UnitCommitment
from ...search.short_search import short_search
from ...system import InfeasibleError, InputError, PowerSystem, ScenarioSchedule, Schedule, SearchFailedError, display
from ...system.diagnosis.scenarios import named_in
from ...system.errors import amount
from ...system.scenarios.outturn import SURPLUS, with_commitment, with_last_resorts, with_trips_allowed
from ...system.scenarios.risk import DEFAULT_ALPHA
from ...system.schedules.scenario_schedule import each_scenario
from ...system.schema import TOLERANCE
from ...system.terms.term import Term, costs_and_constraints
from ...threads import shared_among_threads
from ...verify import Report, audit

SHED_PRICE = 10_000.0
FAST_START_SEARCH = 5, 4  # generations and tasks, where fast-start units are committed anew


@dataclass(frozen=True, repr=False)
class Replay:
    """What `replay` returns. With several scenarios, its figures are expected values. It is true if it is feasible.

    Attributes:
        schedule: The `Schedule` or `ScenarioSchedule`. Its system has the trades that shed load and take up surplus.
        report: Its audit.
    """

    schedule: Schedule
    report: Report

    def __bool__(self) -> bool:
        return self.report.feasible

    @property
    def cost(self) -> float:
        """The audited cost, with that of shedding."""
        return self.report.cost

    @property
    def emission(self) -> float | None:
        return self.report.emission

    @property
    def shed(self) -> float:
        """The MWh of load that are not served."""
        return self.schedule.unserved

    @property
    def curtailed(self) -> float:
        """The MWh that renewables could give, and do not."""
        return float(self.schedule.system.periods.hours @ self.schedule.curtailed.sum(axis=1))

    @property
    def surplus(self) -> float:
        """The MWh that the committed units must give, and that nothing can take."""
        power = self.schedule.power.filter(regex=f"^{SURPLUS}")
        return float(-self.schedule.system.periods.hours @ power.sum(axis=1)) + 0.0

    def overview(self) -> list[tuple[str, str]]:
        """The result in a few lines, each with its heading."""
        energies = {"Shed": self.shed, "Curtailed": self.curtailed} | (
            {"Surplus": self.surplus} if self.surplus > TOLERANCE else {}
        )
        return [*self.report.overview(), *((name, f"{amount(round(mwh, 6))} MWh") for name, mwh in energies.items())]

    def __repr__(self) -> str:
        return "\n".join(display.lines(self.overview()))

    def _repr_html_(self) -> str:
        return display.html("Replay", display.facts(self.overview()))


def replay(schedule: Any, actual: Any, shed_price: float = SHED_PRICE, *, keep_reserve: bool = True) -> Replay:
    """Keep a commitment, and find its cheapest dispatch on another system or on further scenarios.

    Fast-start units are committed anew. Load can be shed at every bus, and a surplus dumped, so any plan has a cost.
    Your own costs and constraints go on counting.

    Args:
        schedule: The plan, or the result of `solve` that holds it.
        actual: A `PowerSystem` with the same thermal units and periods, and any scenarios; or a table `scenarios` for
            the plan's own system. A table without the column `scenario` is the one thing that happened.
        shed_price: For each MWh that is shed or dumped. What the system can shed already keeps its own price.
        keep_reserve: Whether reserve must still be held, even if load is shed for it. Pass False to call on it, as an
            operator would once the forecast has turned out wrong.

    Examples:
        >>> units = {"name": ["Coal", "Gas"], "p_min": [50, 10], "p_max": [100, 60], "cost_linear": [20, 50]}
        >>> plan = Schedule(PowerSystem(units, 90, problem="unit_commitment"), [[90, 0]])
        >>> outcome = replay(plan, {"demand": [104]}, shed_price=1000)
        >>> round(outcome.cost), round(outcome.shed)
        (6000, 4)
    """
    plan = getattr(schedule, "schedule", schedule)
    if not isinstance(plan, Schedule):
        raise InputError(f"replay takes a Schedule and then what came about, not a {type(schedule).__name__} first")
    system = as_outturn(_actual_system(plan.system, actual), plan.system, plan.thermal_on, shed_price, keep_reserve)
    if system.has_scenarios:
        result: Schedule = _in_all_scenarios(plan, system)
    else:
        result = dispatched(plan.thermal_on, system, plan.terms)
    if any(map(_sheds_for_reserve, each_scenario(result))):
        warnings.warn(
            "load is shed while reserve is held; to call on the reserve first, set keep_reserve=False", stacklevel=2
        )
    return Replay(result, audit(result.system, result))


def as_outturn(
    actual: PowerSystem, forecast: PowerSystem, on: np.ndarray, shed_price: Any, keep_reserve: Any
) -> PowerSystem:
    """Make the system that came about one in which any commitment can be dispatched. `on` marks where units may run."""
    if not isinstance(actual, PowerSystem):
        raise InputError(f"actual must be a PowerSystem, not a {type(actual).__name__}")
    if (actual.units.names, actual.n_periods) != (forecast.units.names, forecast.n_periods):
        raise InputError("what came about must have the plan's thermal units, in their order, and its periods")
    if actual.programme is not None or forecast.programme is not None:
        raise InputError("a replay can't honour a demand-response programme; give the demand after the response")
    if keep_reserve not in (True, False):
        raise InputError(f"keep_reserve must be True or False, not {keep_reserve!r}")
    if not keep_reserve:
        actual = actual.with_reserve(0).replace(reserves=None, reserve_demand=None, reserve_offers=None)
    return with_last_resorts(with_trips_allowed(actual, on), positive("shed_price", shed_price))


def dispatched(on: np.ndarray, system: PowerSystem, terms: tuple[Term, ...]) -> Schedule:
    """Find the cheapest schedule of a system in which the units without a fast start have these states."""
    problem = UnitCommitment(with_commitment(system, on), **costs_and_constraints(terms))
    engine = problem.repair_engine
    effort = FAST_START_SEARCH if engine.traits.can_switch else (1, 1)
    found = problem.schedule(short_search(engine, engine.xl, *effort))
    if not (report := audit(problem, found)):
        raise SearchFailedError(f"no dispatch of this commitment was found; the nearest has {report}")
    return found.on_system(system, problem=problem.kind, terms=problem.terms)


def _actual_system(planned: PowerSystem, actual: Any) -> PowerSystem:
    if isinstance(actual, PowerSystem):
        return actual
    try:
        table = pd.DataFrame(actual)
    except (TypeError, ValueError):
        raise InputError(f"replay takes a PowerSystem or a table of scenarios, not a {type(actual).__name__}") from None
    if any(str(column).strip().lower() == "scenario" for column in table):
        return planned.with_scenarios(table)
    return planned.with_scenarios(table.assign(scenario="actual")).scenario("actual")


def _in_all_scenarios(plan: Schedule, system: PowerSystem) -> ScenarioSchedule:
    """A unit that has tripped in just some of them is not shared any more, so the result marks it as a fast one."""
    names = system.scenario_set.names
    found = shared_among_threads([partial(_in_scenario, plan, system, name) for name in names])
    result = ScenarioSchedule(system, dict(zip(names, found, strict=True)), getattr(plan, "alpha", DEFAULT_ALPHA))
    is_unshared = np.any([each.thermal_on != result.thermal_on for each in found], axis=(0, 1))
    if not np.any(is_unshared & ~system.units.fast_start):
        return result
    marked = system.replace(thermal=system.thermal.assign(fast_start=is_unshared | system.units.fast_start))
    return result.on_system(marked, problem=result.problem, terms=result.terms)


def _in_scenario(plan: Schedule, system: PowerSystem, name: str) -> Schedule:
    try:
        return dispatched(plan.thermal_on, system.scenario(name), plan.terms)
    except InfeasibleError as error:
        raise type(error)(named_in(name, error.faults)) from None


def _sheds_for_reserve(schedule: Schedule) -> bool:
    system = schedule.system
    sheds = schedule.power.to_numpy()[:, system.shedding].sum(axis=1) > TOLERANCE
    return bool(np.any(sheds & ((system.periods.reserve > 0) | (schedule.holdings.total @ system.products.is_up > 0))))
