"""Schedules, fronts and scenarios as one HTML page, for a reader without Python."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd

from ...system import PowerSystem, ScenarioSchedule, Schedule, physics
from ...system.display import number
from ...system.errors import amount, listed
from ...system.schedules.totals import totals_of
from ...system.schema import ALWAYS_ON
from . import page
from .findings import Finding, per_cent_up, period_in_words
from .schedule_plots import CAPTIONS, picture_of, plots_for

MOST_ROWS = 40  # of a table; the page says how many more there are
MOST_TIMES = 6  # of one unit's starts, or of its stops


def report_html(findings: list[Finding], title: str) -> str:
    system, is_alone = findings[0].schedule.system, len(findings) == 1

    body = [page.tag("p", _horizon(system), "aside")]
    for finding in findings:
        body += [] if is_alone else [page.tag("h3", finding.label)]
        body.append(page.facts(finding.in_words(), "" if finding.report else "caution"))
    body += [page.tag("h2", "Totals"), *_totals(findings)]
    for finding in findings:
        body += [page.tag("h2", "In detail" if is_alone else finding.label, "result"), *_details(finding, findings[0])]
    return page.document(title or system.title or "Schedule", body)


def _horizon(system: PowerSystem) -> str:
    start = "" if system.times is None else f" from {system.times[0]:%d %b %Y, %H:%M %Z}".rstrip()
    return f"{amount(system.periods.hours.sum())} h{start}. {dict(system.overview())['Size']}."


def _totals(findings: list[Finding]) -> Iterator[str]:
    """Set the results side by side, each in a column."""
    totals = pd.concat({finding.label: totals_of(finding.schedule) for finding in findings}, axis=1)
    cells, first = totals.map(_cell).T, findings[0]
    if len(findings) > 1:
        more = ["" if each is first else _cost_above(first.schedule, each.schedule) for each in findings]
        cells.insert(1, f"Cost against {first.label}", more)
    cells["Keeps every rule"] = ["yes" if finding.report else "NO" for finding in findings]
    cells["Proven within"] = ["not proven" if each.gap is None else _proven(each, each.gap) for each in findings]
    yield _table(cells.T, "")
    if unsure := [each.label for each in findings[1:] if _is_within_gaps(first, each)]:
        message = f"The difference of {listed(unsure)} from {first.label} is within the proven gaps"
        yield page.tag("p", f"{message}, so a longer search may change its sign.", "caution")
    if len(findings) > 1:
        energy = pd.concat(
            {finding.label: finding.schedule.by_fuel().query("units > 0")["energy"] for finding in findings}, axis=1
        )
        yield _table(energy.map(_cell), "Energy (MWh)")


def _proven(finding: Finding, gap: float) -> str:
    return per_cent_up(gap) + " (the rest)" * bool(finding.n_kept)


def _is_within_gaps(first: Finding, other: Finding) -> bool:
    dearer = max(first, other, key=lambda finding: finding.schedule.cost)
    apart = abs(first.schedule.cost - other.schedule.cost)
    is_comparable = _are_alike(first.schedule.system, other.schedule.system) and not (other.n_kept or dearer.front)
    return is_comparable and 0.005 < apart < (dearer.gap or 0.0) * abs(dearer.schedule.cost)


def _cost_above(first: Schedule, other: Schedule) -> str:
    if not _are_alike(first.system, other.system):
        return "not comparable"
    more = other.cost - first.cost
    return f"{more:+,.2f}" + (f" ({100 * more / abs(first.cost):+.2f} %)" if first.cost else "")


def _are_alike(one: PowerSystem, other: PowerSystem) -> bool:
    return np.array_equal(one.periods.hours, other.periods.hours) and one.money_unit == other.money_unit


def _details(finding: Finding, first: Finding) -> Iterator[str]:
    schedule = finding.schedule
    if not finding.report:
        yield _table(pd.DataFrame(index=[str(violation) for violation in finding.report.violations]), "Broken rules")
    shown = finding.front or schedule
    kinds = [kind for kind in plots_for(schedule, finding.front) if kind in CAPTIONS]
    pictures = (page.picture(picture_of(kind, partial(shown.plot, kind), schedule), CAPTIONS[kind]) for kind in kinds)
    yield from ('<div class="figures">', *pictures, "</div>")

    if finding.front:
        steps = finding.front.abatement().drop(columns="gap").rename(columns={"price": "price of the step"})
        yield from _section("The steps of the trade-off", steps.map(_cell).rename(columns=str.capitalize), "Point")
    if isinstance(schedule, ScenarioSchedule):
        cells = schedule.by_scenario().sort_values("cost", ascending=False).map(_cell)
        yield from _section("The scenarios, from the dearest down", _headed(cells, schedule.system), "Scenario")
    yield from _section("By fuel", _headed(schedule.by_fuel().map(_cell), schedule.system), "Fuel")
    yield from _section("The cost by its parts", _cost_parts(schedule), "Part")
    if finding is not first:
        yield from _section(f"What changes against {first.label}", _changes(first.schedule, schedule), "Unit")
    if schedule.problem not in ALWAYS_ON:
        yield from _section("Starts and stops", _switching(schedule), "Unit", text=("Starts at", "Stops at"))


def _cost_parts(schedule: Schedule) -> pd.DataFrame:
    parts = schedule.costs.sum()
    parts["your own costs"] = schedule.cost - parts.sum()
    parts = parts[parts.round(6) != 0].rename(lambda name: name.replace("_", " ").capitalize())
    return _headed(parts.map(_cell).to_frame("cost"), schedule.system)


def _changes(first: Schedule, other: Schedule) -> pd.DataFrame:
    """The units that run for other hours, where the schedules have the same units and periods."""
    if set(first.system.names) != set(other.system.names) or not _are_alike(first.system, other.system):
        return pd.DataFrame()
    changes = other.changes_from(first).query("hours_on != 0").sort_values("energy", key=abs, ascending=False)
    return _headed(changes.map(lambda value: "+" * (value > 0) + _cell(value)), other.system)


def _switching(schedule: Schedule) -> pd.DataFrame:
    system, on = schedule.system, schedule.thermal_on
    was_on = physics.on_before(system, on)

    def times(marked: np.ndarray) -> str:
        periods = [period_in_words(system, t) if t else "the start" for t in np.flatnonzero(marked).tolist()]
        return ", ".join(periods[:MOST_TIMES]) + f" and {len(periods) - MOST_TIMES:,} more" * (
            len(periods) > MOST_TIMES
        )

    columns = {"Starts at": map(times, (on & ~was_on).T), "Stops at": map(times, (~on & was_on).T)}
    cells = pd.DataFrame({head: list(column) for head, column in columns.items()}, list(system.units.names))
    return cells[(on != was_on).any(axis=0)]


def _headed(cells: pd.DataFrame, system: PowerSystem) -> pd.DataFrame:
    """Turn the columns' names into headings with their units of measure."""
    measures: Mapping[str, str] = dict.fromkeys(("energy", "unserved", "curtailed"), "MWh")
    measures = {**measures, "cost": system.money_unit, "emission": system.emission_unit}
    return cells.rename(
        columns=lambda name: name.replace("_", " ").capitalize() + f" ({measures.get(name)})" * bool(measures.get(name))
    )


def _section(heading: str, cells: pd.DataFrame, corner: str, text: Iterable[str] = ()) -> Iterator[str]:
    if len(cells):
        yield from (page.tag("h3", heading), _table(cells, corner, text))


def _table(cells: pd.DataFrame, corner: str, text: Iterable[str] = ()) -> str:
    """Show the index as a first column under `corner`."""
    shown = cells.head(MOST_ROWS).rename(index=str).reset_index(names=corner, allow_duplicates=True)
    hidden = len(cells) - MOST_ROWS
    return page.table(shown, (corner, *text)) + page.tag("p", f"And {hidden:,} more rows.", "aside") * (hidden > 0)


def _cell(value: float) -> str:
    if np.isnan(value):
        return ""
    value = round(value, 6)
    return f"{value:,.2f}" if abs(value) >= 1 and value % 1 else number(value)
