"""Re-price a schedule and check every rule, in plain NumPy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..system import InputError, PowerSystem, ScenarioSchedule, Schedule, physics
from ..system.errors import listed
from ..system.scenarios.risk import DEFAULT_ALPHA
from ..system.schema import TOLERANCE
from ..system.tables import as_text
from ..system.terms.term import Constraint, Term
from .long_table import wide_tables
from .report import Report, Violation
from .reserve_rules import reserve_rules, unoffered_holdings
from .response_rules import changed_terms, response_rules
from .rules import RULES, Excess, water_slack
from .scenario_audit import audit_scenarios

HALF_CENT = 0.005
NO_HOLDINGS = "the schedule states no reserve holdings, so it was given the cheapest ones"
FORECAST_ALONE = "the schedule has no scenarios, so it is checked against the forecast alone; replay tries it on them"


def audit(
    system: Any,
    schedule: Schedule | pd.DataFrame,
    tolerance: float = TOLERANCE,
    *,
    claimed_cost: float | None = None,
    claimed_volume: Any = None,
    claimed_discharge: Any = None,
) -> Report:
    """Price a schedule, and list every rule that it breaks.

    A schedule with scenarios is checked in each of them, and must have one commitment but for fast-start units.

    Args:
        system: The `PowerSystem` whose rules and prices apply; or a problem, to check its own terms too.
        schedule: A `Schedule`, also of another system with the same units, or a DataFrame with the columns of
            schedule.csv. The `volume` of such a table and the `discharge` of its fixed-head plants count as claims.
        tolerance: In MW. A schedule that is printed with few digits needs about 0.01.
        claimed_cost: A total that came with the schedule. A wrong claim is a violation.
        claimed_volume: Periods by hydro plants. An empty cell claims nothing. With scenarios, a dict of those.
        claimed_discharge: Likewise.

    Raises:
        InputError: If a table has missing, repeated or unknown rows, or cells that are no finite numbers.

    Examples:
        >>> units = {"name": ["A", "B"], "p_min": [20, 10], "p_max": [100, 60], "cost_linear": [10, 30]}
        >>> system = PowerSystem(units, [70, 110])
        >>> print(audit(system, Schedule(system, [[60, 10], [95, 12]])))
        1 violation; cost 2,210.00
          balance, period 2: 3 MW less than demand and loss
    """
    terms = getattr(schedule, "terms", ()) if isinstance(schedule, Schedule) else ()
    posed: dict[str, Any] = {}  # for a table, which does not say what it solves
    alpha = getattr(system, "alpha", schedule.alpha if isinstance(schedule, ScenarioSchedule) else DEFAULT_ALPHA)
    if isinstance(getattr(system, "system", None), PowerSystem) and hasattr(system, "kind"):
        posed = {"problem": system.kind, "programme": getattr(system, "programme", None)}
        system, terms = system.system, system.terms
    if not isinstance(system, PowerSystem):
        raise InputError(f"audit takes a PowerSystem and then a schedule, not a {type(system).__name__} first")
    if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < np.inf:
        raise InputError(f"tolerance must be a number of MW from 0, not {tolerance!r}")
    if isinstance(schedule, ScenarioSchedule) or (isinstance(schedule, pd.DataFrame) and "scenario" in schedule):
        claims = [{} if each is None else each for each in (claimed_volume, claimed_discharge)]
        if not all(isinstance(each, Mapping) for each in claims):
            raise InputError("each scenario has its own water, so give those claims as a dict by scenario")

        def audit_one(name: str, part: Any) -> tuple[Schedule, Report]:
            return _audited(system.scenario(name), part, tolerance, terms, posed, *(each.get(name) for each in claims))

        audited, report = audit_scenarios(system, schedule, alpha, audit_one)
    else:
        audited, report = _audited(system, schedule, tolerance, terms, posed, claimed_volume, claimed_discharge)
    if claimed_cost is None:
        return report
    violations = [*report.violations, *_cost_claim(audited, claimed_cost, tolerance)]
    return replace(report, violations=tuple(sorted(violations, key=lambda violation: violation.period or 0)))


def _audited(
    system: PowerSystem,
    schedule: Any,
    tolerance: float,
    terms: Sequence[Term],
    posed: dict[str, Any],
    claimed_volume: Any = None,
    claimed_discharge: Any = None,
) -> tuple[Schedule, Report]:
    """Check one schedule or long table. Returns it as a schedule of the system, and what is found."""
    violations: list[Violation] = []
    if isinstance(schedule, pd.DataFrame):
        tables = wide_tables(system, schedule)
        release = tables["discharge"][list(system.cascade.names)] if "discharge" in tables else None
        spill = tables["spill"][list(system.cascade.names)].fillna(0.0) if "spill" in tables else None
        level = tables["level"][list(system.stores.names)] if "level" in tables else None
        stored = {"discharge": release, "spill": spill, "level": level}
        schedule = Schedule(system, tables["power"], tables.get("on"), terms=terms, **stored, **posed)
        claimed_volume = tables.get("volume") if claimed_volume is None else claimed_volume
        claimed_discharge = tables.get("discharge") if claimed_discharge is None else claimed_discharge
    elif isinstance(schedule, Schedule):
        schedule, violations = _moved_to(system, schedule, terms)
    else:
        raise InputError(f"audit needs a Schedule or its long table, not a {type(schedule).__name__}")

    measured = [excess for rules in (*RULES, reserve_rules, response_rules) for excess in rules(schedule, tolerance)]
    measured += _water_claims(schedule, claimed_volume, claimed_discharge, tolerance)
    violations += [violation for excess in measured for violation in excess.violations()]
    violations += [*unoffered_holdings(schedule, tolerance), *_own_constraints(schedule, tolerance)]
    violations.sort(key=lambda violation: violation.period or 0)
    notes: tuple[str, ...] = (NO_HOLDINGS,) if system.products.names and not schedule.states_holdings else ()
    notes += (FORECAST_ALONE,) * system.has_scenarios
    values = schedule.term_values.to_dict()
    return schedule, Report(schedule.cost, schedule.emission, tuple(violations), values, system.own_units, notes)


def _own_constraints(schedule: Schedule, tolerance: float) -> Iterator[Violation]:
    """Check the user's constraints. A row with as many numbers as there are periods is taken to be by period."""
    for term in schedule.terms:
        values = schedule.values_of(term) if isinstance(term, Constraint) else np.empty(0)
        by_period = len(values) == schedule.system.n_periods > 1
        for k in np.flatnonzero(values > tolerance).tolist():
            place = "" if by_period or len(values) == 1 else f" at index {k} of its row"
            yield Violation(term.name, None, k + 1 if by_period else None, float(values[k]), f"too much{place}")


def _moved_to(system: PowerSystem, schedule: Schedule, terms: Sequence[Term]) -> tuple[Schedule, list[Violation]]:
    """The same decisions on `system`. A programme with other terms than the system's gives way to it."""
    programme = schedule.programme
    changed = changed_terms(system.programme, programme) if system.programme and programme else []
    moved = schedule.on_system(system, programme=None if changed else programme, problem=schedule.problem, terms=terms)
    return moved, [Violation("programme", name, None, 1.0, "table differs from the system's") for name in changed]


def _cost_claim(schedule: Schedule, claimed: float, tolerance: float) -> Iterator[Violation]:
    """Check a claimed cost. It may be off by what moving every output by `tolerance` MW costs, and half a cent."""
    if not isinstance(claimed, Real) or not np.isfinite(claimed):
        raise InputError(f"claimed_cost must be a finite number, not {claimed!r}")
    system, power = schedule.system, schedule.thermal_power
    shift = np.abs(physics.priced_fuel_rate(system, power + tolerance) - physics.priced_fuel_rate(system, power))
    by_period = (shift * schedule.thermal_on).sum(axis=1) + tolerance * np.abs(system.pools.price).sum(axis=1)
    error = claimed - schedule.cost
    if abs(error) > HALF_CENT + system.periods.hours @ by_period:
        detail = f"{'above' if error > 0 else 'below'} the true cost"
        yield Violation("claimed_cost", None, None, float(abs(error)), detail)


def _water_claims(schedule: Schedule, volume: Any, discharge: Any, tolerance: float) -> Iterator[Excess]:
    system = schedule.system
    flow_slack, volume_slack = water_slack(system, tolerance)
    for what, claimed, names, allowed in (
        ("volume", volume, system.cascade.names, volume_slack[:, len(system.fixed_head.names) :]),
        ("discharge", discharge, system.hydro_names, flow_slack),
    ):
        if claimed is not None:
            error = _claim_matrix(system, what, claimed, names) - getattr(schedule, what).to_numpy()
            yield Excess(f"claimed_{what}", np.abs(error), names, f"from the true {what}", allowed)


def _claim_matrix(system: PowerSystem, what: str, claimed: Any, names: Sequence[str]) -> np.ndarray:
    if isinstance(claimed, pd.DataFrame):
        claimed = claimed.rename(columns=as_text).dropna(axis=1, how="all")
        if unknown := [name for name in claimed if name not in names]:
            raise InputError(f"a {what} is given for {listed(unknown)}, which can't have one")
        if set(claimed.index) == set(range(1, system.n_periods + 1)):
            claimed = claimed.sort_index()
        claimed = claimed.reindex(columns=list(names))
    try:
        values = np.array(claimed, dtype=float, ndmin=2)
    except (TypeError, ValueError) as error:
        raise InputError(f"claimed_{what} must hold numbers ({error})") from None
    if values.shape != (system.n_periods, len(names)):
        raise InputError(f"claimed_{what} must be {system.n_periods} periods by {len(names)}, not {values.shape}")
    return values
