"""`pymoo-power audit`"""

from argparse import Namespace

from ..io import load_schedule
from ..io.tables.claims import unrounded
from ..system import InputError, PowerSystem, Schedule
from ..system.display import figure
from ..system.errors import counted
from ..verify import Report, audit
from ..verify.response_rules import changed_terms
from . import inputs, terminal

ROUNDING = 1.0  # MW by which a printed schedule's balance may be off for rounding alone


def run(options: Namespace) -> int:
    case = inputs.read_case(options.case, options)
    asked = inputs.posed(case, options) if inputs.overridden(options) else None
    with inputs.remarks():
        loaded = load_schedule(asked or case, options.schedule, decimal=options.decimal, encoding=options.encoding)
    system = asked or _as_saved(case, loaded)
    programme = loaded.programme if system.programme else None
    schedule = loaded.on_system(system, programme=programme)
    claimed, claims = loaded.claimed_cost, dict(loaded.claims)
    if options.claimed_cost is not None:
        claimed, last_digit = float(options.claimed_cost), 10.0 ** min(options.claimed_cost.as_tuple().exponent, 0)
        claims["claimed_cost"] = unrounded(claimed, last_digit / 2, schedule.cost)
    report = audit(system, schedule, options.tolerance, **claims)

    verdict = "feasible" if report.feasible else counted(len(report.violations), "violation")
    terminal.facts([("Problem", system.problem), ("Audit", f"{verdict}, at a tolerance of {options.tolerance:g} MW")])
    terminal.facts([("Cost", figure(report.cost, system.money_unit))])
    if claimed is not None:
        holds = all(violation.rule != "claimed_cost" for violation in report.violations)
        terminal.facts([("Claimed", f"{claimed:,.12g}, which {'holds' if holds else 'does not hold'}")])
    if report.emission is not None:
        terminal.facts([("Emission", figure(report.emission, system.emission_unit))])
    terminal.facts([("Note", note) for note in report.notes])
    _list_violations(report, options.all)
    return 0 if report.feasible else 1


def _as_saved(case: PowerSystem, schedule: Schedule) -> PowerSystem:
    """The case under the problem and programme that were saved with the schedule, where those differ."""
    advice = "give --problem to hold the schedule to other terms"
    if schedule.problem != case.problem:
        terminal.note(f"the schedule was saved as one of {schedule.problem}, not {case.problem}; {advice}")
    if schedule.problem != "demand_response" and schedule.problem != case.problem:
        return case.replace(problem=schedule.problem, programme=None)
    if schedule.programme is None:
        if schedule.problem == "demand_response":
            raise InputError("neither the case nor the schedule has a programme; give --programme or --problem")
        return case
    if case.programme is not None and not changed_terms(case.programme, schedule.programme):
        return case
    terminal.note("the demand-response programme is the one saved with the schedule, not one of the case")
    return case.replace(problem=schedule.problem, programme=schedule.programme)


def _list_violations(report: Report, every: bool) -> None:
    lines = [f"  {violation}" for violation in report.violations] if every else str(report).split("\n")[1:]
    if lines:
        terminal.say("\n".join(["", *lines]))
    if report.violations and all(v.rule == "balance" and v.amount < ROUNDING for v in report.violations):
        terminal.note("if the schedule's figures are rounded, allow for that with --tolerance")
