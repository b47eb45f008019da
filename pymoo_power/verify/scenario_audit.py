"""Audit a schedule that has scenarios: each of them by itself, and that they share one commitment."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..system import InputError, PowerSystem, ScenarioSchedule, Schedule
from ..system.scenarios.risk import CVAR
from ..system.tables import as_text
from .report import Report, Violation

AuditOne = Callable[[str, Any], tuple[Schedule, Report]]  # takes a scenario's name, and its schedule or table


def audit_scenarios(
    system: PowerSystem, given: ScenarioSchedule | pd.DataFrame, alpha: float, audit_one: AuditOne
) -> tuple[ScenarioSchedule, Report]:
    """Return the schedule as one of this system, and what is found in all its scenarios."""
    parts: dict[str, Any]
    if isinstance(given, pd.DataFrame):
        by_name = given.drop(columns="scenario").groupby(given["scenario"].map(as_text), sort=False)
        parts = {str(name): rows for name, rows in by_name}
    else:
        parts = dict(given.scenarios)
    if not system.has_scenarios:
        raise InputError("the schedule has scenarios, but the system has none; add them, or audit just one")
    audited = {name: audit_one(name, part) for name, part in parts.items()}
    schedule = ScenarioSchedule(system, {name: each for name, (each, _) in audited.items()}, alpha)

    violations = [replace(found, scenario=name) for name, (_, report) in audited.items() for found in report.violations]
    violations += _unshared_states(schedule)
    violations.sort(key=lambda violation: violation.period or 0)
    values = {CVAR: schedule.cvar, **schedule.term_values.to_dict()}
    notes = tuple(dict.fromkeys(note for _, report in audited.values() for note in report.notes))
    return schedule, Report(schedule.cost, schedule.emission, tuple(violations), values, system.own_units, notes)


def _unshared_states(schedule: ScenarioSchedule) -> Iterator[Violation]:
    """Where a unit that can't start fast is in another state than in the first scenario."""
    units = schedule.system.units
    (first_name, first), *others = schedule.scenarios.items()
    for name, other in others:
        for t, i in np.argwhere((other.thermal_on != first.thermal_on) & ~units.fast_start).tolist():
            detail = f"state that differs from that in {first_name}, although the unit has no fast_start"
            yield Violation("shared_commitment", units.names[i], t + 1, 1.0, detail, name)
