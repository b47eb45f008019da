"""One result as a report shows it, and in words: what was decided, what it costs, and how sure that is."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...problems import problem_for
from ...system import InputError, PowerSystem, ScenarioSchedule, Schedule
from ...system.display import figure, number
from ...system.errors import counted, listed
from ...system.schema import ALWAYS_ON, TOLERANCE
from ...system.terms.term import costs_and_constraints
from ...verify import Bound, Report, audit, lower_bound
from ..single.replanning import CHANGES
from ..single.replay import Replay
from ..single.solution import Solution
from ..single.solving import with_bound

NAMED_FUELS = 4


@dataclass(frozen=True)
class Finding:
    """A labelled result. After a re-plan, `schedule` has the whole horizon, and `report` and `bound` just the rest."""

    label: str
    schedule: Schedule
    report: Report
    bound: Bound | None = None
    solution: Solution | None = None
    is_replay: bool = False

    @property
    def front(self) -> Solution | None:
        return self.solution if self.solution is not None and self.solution.points else None

    @property
    def gap(self) -> float | None:
        """The share by which it is proven to be at most above the optimum; of a front, at any weights."""
        if self.solution is not None:
            return self.solution.front_gap if self.front else self.solution.gap
        return self.bound.gap(self.report.cost) if self.bound is not None and self.report else None

    @property
    def n_kept(self) -> int:
        """The periods that a re-plan has left as they were."""
        planned = self.schedule if self.solution is None else self.solution.schedule
        return self.schedule.system.n_periods - planned.system.n_periods

    def in_words(self) -> list[tuple[str, str]]:
        parts = {"Decided": _decided(self), "Cost": _cost(self), "How sure": _certainty(self)}
        return [(heading, " ".join(sentences)) for heading, sentences in parts.items()]


def findings_of(results: Any, seconds: float | None) -> list[Finding]:
    """Audit a result, or a list or a mapping of them. Each that has no bound gets these seconds to prove one."""
    if isinstance(results, list | tuple):
        results = {f"Result {k}": result for k, result in enumerate(results, 1)}
    labelled = results if isinstance(results, Mapping) else {"Result": results}
    if not labelled:
        raise InputError("there are no results to report")
    return [_finding(str(label), result, seconds) for label, result in labelled.items()]


def _finding(label: str, result: Any, seconds: float | None) -> Finding:
    schedule = getattr(result, "schedule", result)
    if not isinstance(schedule, Schedule):
        raise InputError(
            f"{label}: a report takes a Schedule or what solve, replan or replay return, not a {type(result).__name__}"
        )
    if isinstance(result, Replay):
        return Finding(label, schedule, result.report, is_replay=True)
    if isinstance(result, Solution):
        if result and seconds and (result.front_proof if result.points else result.bound) is None:
            result = with_bound(result, seconds)
        return Finding(label, result.whole or schedule, result.report, result.bound, result)
    report, bound = audit(schedule.system, schedule), None
    if report and seconds:
        system = schedule.system.replace(problem=schedule.problem, programme=schedule.programme)
        bound = lower_bound(problem_for(system, objectives="cost", **costs_and_constraints(schedule.terms)), seconds)
    return Finding(label, schedule, report, bound)


def period_in_words(system: PowerSystem, t: int) -> str:
    """Name the period at this place, by when it begins if that is known."""
    if system.times is None:
        return f"period {t + 1}"
    return (
        f"{system.times[t]:%H:%M}"
        if system.times[0].date() == system.times[-1].date()
        else f"{system.times[t]:%d %b %H:%M}"
    )


def _decided(finding: Finding) -> Iterator[str]:
    schedule, system = finding.schedule, finding.schedule.system
    if finding.front:
        names = " and ".join(finding.front.objectives)
        yield f"{counted(len(finding.front.points), 'schedule')} trade {names} off; the best compromise is shown."
    if system.has_scenarios:
        scenarios = counted(len(system.scenario_set.names), "scenario")
        yield f"One commitment serves {scenarios}; totals are expected values."
    if finding.n_kept:
        yield f"The plan is kept until {period_in_words(system, finding.n_kept)}, and made anew from then on."
    if system.units.names and schedule.problem not in ALWAYS_ON:
        n_running, starts = schedule.thermal_on.any(axis=0).sum(), schedule.counted("starts").sum()
        started = f"{number(starts)} start{'s' * bool(starts != 1)}"
        yield f"{n_running:,} of {len(system.units.names):,} thermal units run, with {started}."
    given = schedule.counted("energy").clip(min=0).sum(axis=0)
    given[system.pooled_places.stop :] = 0.0  # a store only gives back
    shares = system.unit_fuels.to_frame().assign(share=given / (given.sum() or 1.0)).groupby("fuel")["share"].sum()
    if len(largest := shares[shares >= 0.005].nlargest(NAMED_FUELS)):
        yield f"The energy comes from {', '.join(f'{fuel} ({100 * share:.0f} %)' for fuel, share in largest.items())}."
    if out := _outages(system):
        yield f"Out for some or all of the time: {listed(out)}."
    if schedule.unserved > TOLERANCE:
        yield f"{number(schedule.unserved)} MWh of load are shed."


def _outages(system: PowerSystem) -> list[str]:
    units = [system.units.names[i] for i in np.flatnonzero(system.by_period.out.any(axis=0))]
    lines = system.line_availability
    return units + ([] if lines is None else [f"line {name}" for name in lines.columns[1:] if not lines[name].all()])


def _cost(finding: Finding) -> Iterator[str]:
    schedule, system = finding.schedule, finding.schedule.system
    total = figure(abs(schedule.cost), system.money_unit)
    emitted = "" if schedule.emission is None else f", and emits {figure(schedule.emission, system.emission_unit)}"
    yield f"It {'earns' if schedule.cost < 0 else 'costs'} {total} in all{emitted}."
    if isinstance(schedule, ScenarioSchedule):
        least, most = schedule.by_scenario()["cost"].agg(["min", "max"])
        yield f"The scenarios cost from {figure(least)} to {figure(most, system.money_unit)}."
    if finding.n_kept:
        changes = finding.report.terms.get(CHANGES, 0.0)
        yield f"The part that is planned anew costs {figure(finding.report.cost - changes, system.money_unit)}."
        if changes:
            yield f"The price of its changes, {figure(changes, system.money_unit)}, is in neither figure."


def _certainty(finding: Finding) -> Iterator[str]:
    what = "the part that is planned anew" if finding.n_kept else "the schedule"
    if not finding.report:
        yield f"NOT FEASIBLE: the audit finds {counted(len(finding.report.violations), 'broken rule')} in {what}."
        return
    yield f"An independent audit finds that {what} keeps every rule."
    if finding.solution is not None and finding.solution.interrupted:
        yield "The search was interrupted."
    if finding.is_replay:
        yield "Its commitment was given, so a better one may exist."
    elif finding.gap is None:
        reason = "" if finding.bound is None or finding.bound.reason is None else f" ({finding.bound.reason})"
        yield f"How near it is to the best possible is not proven{reason}."
    elif finding.front:
        best = "However the objectives are weighed, the best of these schedules"
        yield f"{best} is proven to be within {per_cent_up(finding.gap)} of the best possible."
    else:
        assert finding.bound is not None
        yield f"Its {finding.bound.objective} is proven to be within {per_cent_up(finding.gap)} of the least possible."
    if finding.gap is not None and finding.bound is not None and finding.bound.left_out:
        yield f"That proof leaves out {listed(finding.bound.left_out)}."


def per_cent_up(share: float) -> str:
    """Round a proven gap up, so that it stays true."""
    return f"{max(np.ceil(share * 1e5), 1) / 1e3:g} %"
