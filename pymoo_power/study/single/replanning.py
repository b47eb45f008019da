"""Plan the rest of a horizon anew, from the state that a plan has reached."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ...algorithms import MILP
from ...algorithms.registry import as_algorithm
from ...system import InfeasibleError, InputError, PowerSystem, Schedule
from ...system.errors import listed
from ...system.horizons.cut_terms import term_within
from ...system.horizons.news import with_past_of
from ...system.horizons.rolling_window import window_after
from ...system.horizons.trips import free_to_trip, with_trips
from ...system.physics import shutdown_costs
from ...system.schedules.decisions import Decisions
from ...system.terms.affine import linear_form
from ...system.terms.batch import ScheduleBatch
from ...system.terms.term import Constraint, Cost, Term
from ...system.times import one_period
from .solution import Solution
from .solving import solve

CHANGES = "changes to the plan"  # the name of their cost


def replan(
    plan: Any,
    system: PowerSystem | None = None,
    *,
    at: Any,
    trips: Sequence[str] | str = (),
    change_price: float = 0.0,
    algorithm: Any = "memetic",
    **options: Any,
) -> Solution:
    """Keep a plan up to some time, and find the best schedule for the rest of its horizon.

    The rest starts from the plan's state, and gets what the plan has left of caps and water. The plan's own linear
    costs, such as a carbon price, go on counting unless you pass `costs`. So does a result's objective.

    Args:
        plan: A `Schedule`, or the result of `solve` that holds it.
        system: The whole horizon as it is now known, if that has changed. It has the plan's periods and units, and
            may have further renewables and trades. What it says by period counts only from `at` on.
        at: The first period to plan anew: its number, or a time within it.
        trips: Thermal units that are out from then on. They stop at once, whatever their minimum times, ramps or
            must_run say. So does any unit that `system` has out at that time.
        change_price: For each unit and period whose state differs from the plan's, outages apart.
        algorithm: As for `solve`. All but `milp` start from the plan.
        **options: For `solve`, such as `time`. Your own terms among them are for the rest alone.

    Returns:
        The result for the rest, whose periods count from 1. Its cost includes that of the changes. Its `whole` has
        all the plan's periods.

    Examples:
        >>> units = {"name": ["Coal", "Gas"], "p_min": [50, 10], "p_max": 100, "cost_linear": [20, 50], "min_up": 3}
        >>> system = PowerSystem(units | {"initial_status": [1, -5]}, [90, 90, 90])
        >>> replan(Schedule(system, [[90, 0]] * 3), at=2, trips=["Coal"], evals=20).cost
        9000.0
    """
    if isinstance(plan, Solution) and "objectives" not in options:
        options |= _objectives_of(plan)
    plan = getattr(plan, "schedule", plan)
    if not isinstance(plan, Schedule):
        raise InputError(f"replan takes a Schedule first, not a {type(plan).__name__}")
    system = plan.system if system is None else system
    _refuse_unsuited(plan, system, change_price)
    n_done = one_period(system.times, system.periods.hours, at) - 1
    system = with_past_of(plan.system, system, n_done)
    decisions = Decisions.of(_moved_to(system, plan))

    done = decisions[:n_done].schedule(window_after(system, None, n_done)) if n_done else None
    trips = [trips] if isinstance(trips, str) else list(trips)
    rest = with_trips(_rest_of(system, done), trips)
    planned = decisions[n_done:].schedule(rest)

    costs = _costs_of_the_rest(plan, system, n_done, options)
    if change_price:
        costs.append(_cost_of_changes(planned, change_price))
    if not isinstance(as_algorithm(algorithm), MILP):
        options.setdefault("start", planned)
    options["costs"] = costs
    try:
        found = solve(rest, algorithm, **options)
    except InfeasibleError as error:
        tripped = [f"{listed(trips)} tripped, and stays off"] if trips else []
        place = f"in the rest from period {n_done + 1} on, which counts its periods from 1:"
        raise type(error)([place, *error.faults, *tripped]) from None

    carried_out = Decisions.joined([decisions[:n_done], Decisions.of(found.schedule)])
    with_trips_out = rest if done is None else _as_it_came_about(system, trips, done, rest)
    kept_costs = [term for term in plan.terms if isinstance(term, Cost) and term.name != CHANGES]
    return replace(found, whole=carried_out.schedule(with_trips_out, problem=found.schedule.problem, terms=kept_costs))


def _as_it_came_about(system: PowerSystem, trips: list[str], done: Schedule, rest: PowerSystem) -> PowerSystem:
    """The whole horizon, in which the units that tripped may stop at once, and that stop costs nothing."""
    system = system.with_outages([{"name": unit, "start": done.system.n_periods + 1} for unit in trips])
    has_tripped = rest.by_period.out[0] & done.thermal_on[-1]
    if not has_tripped.any():
        return system
    thermal = free_to_trip(system, has_tripped)
    if "shutdown_cost" in thermal:  # unless an earlier stop has been paid for
        thermal.loc[has_tripped & ~shutdown_costs(done.system, done.thermal_on).any(axis=0), "shutdown_cost"] = 0.0
    return system.replace(thermal=thermal, problem=system.problem)


def _objectives_of(plan: Solution) -> dict[str, Any]:
    """The option that keeps a result's one objective. Warns if the new plan will be for least cost instead."""
    if plan.objectives in (("cost",), ("emission",)):
        return {"objectives": plan.objectives}
    message = f"the plan was made for {' and '.join(plan.objectives)}, but the new one is for least cost"
    warnings.warn(f"{message}; pass objectives, or a carbon price among the costs", stacklevel=3)
    return {}


def _refuse_unsuited(plan: Schedule, system: Any, change_price: Any) -> None:
    if not isinstance(system, PowerSystem):
        raise InputError(f"replan takes a PowerSystem second, not a {type(system).__name__}")
    if plan.system.has_scenarios or system.has_scenarios:
        raise InputError("replan goes on from one state, and scenarios leave several; take one of them")
    if system.programme is not None or plan.programme is not None:
        raise InputError("demand response moves load between any two periods, so the rest can't be planned alone")
    if system.n_periods != plan.system.n_periods:
        raise InputError(
            f"the system must have all {plan.system.n_periods} periods of the plan, not {system.n_periods}"
        )
    may_be_new = {*system.renewable_units.names, *system.trading.names}
    if odd := set(plan.system.names) - set(system.names) or set(system.names) - set(plan.system.names) - may_be_new:
        raise InputError(f"the plan and the system must have the same units, but only one has {listed(sorted(odd))}")
    if not isinstance(change_price, Real) or not 0 <= float(change_price) < np.inf:
        raise InputError(f"change_price is a number from 0, not {change_price!r}")


def _moved_to(system: PowerSystem, plan: Schedule) -> Schedule:
    """Put the plan on the system as it is now known. Units and links that are new have done nothing in it."""
    has_same_products = system.products.names and system.products.names == plan.system.products.names
    return Schedule(
        system,
        plan.power.reindex(columns=system.names, fill_value=0.0),
        plan.on.reindex(columns=system.names, fill_value=True),
        discharge=plan.discharge,
        spill=plan.spill,
        level=plan.level,
        link_flow=plan.link_flow.reindex(columns=system.link_names, fill_value=0.0),
        reserves_held=plan.reserves_held if has_same_products else None,
    )


def _rest_of(system: PowerSystem, done: Schedule | None) -> PowerSystem:
    """Cut off the periods that are done, and keep the system's times, title and units of measure."""
    if done is None:
        return system
    tables = dict.fromkeys(system.tables) | window_after(system, done, system.n_periods).tables
    times = None if system.times is None else system.times[done.system.n_periods :]
    return system.replace(**tables, times=times, problem=system.problem)


def _costs_of_the_rest(plan: Schedule, system: PowerSystem, n_done: int, options: dict[str, Any]) -> list[Term]:
    """Take the given costs, or else cut the plan's. Warn of the plan's terms that nothing replaces."""
    given, left_out = options.get("costs"), []
    costs = [given] if isinstance(given, Cost) else list(given or ())
    for term in plan.terms:
        if isinstance(term, Constraint) and "constraints" not in options:
            left_out.append(str(term))
        elif isinstance(term, Cost) and "costs" not in options and term.name != CHANGES:
            if (form := linear_form(term, system)) is None:
                left_out.append(str(term))
            else:
                costs.append(term_within(term, form, system, slice(n_done, system.n_periods)))
    if left_out:
        advice = "pass costs and constraints for the rest of the horizon"
        warnings.warn(f"the new plan leaves out {listed(left_out)}; {advice}", stacklevel=3)
    return costs


def _cost_of_changes(planned: Schedule, price: float) -> Cost:
    system = planned.system
    prices, thermal = np.zeros((system.n_periods, len(system.names))), slice(len(system.units.names))
    prices[:, thermal] = price * ~system.by_period.out
    return Cost(CHANGES, partial(_priced_changes, planned.on.to_numpy(dtype=float), prices))


def _priced_changes(planned: np.ndarray, prices: np.ndarray, batch: ScheduleBatch) -> np.ndarray:
    differs = batch.on * (1 - planned) + (1 - batch.on) * planned
    return (differs * prices).sum(axis=(1, 2))
