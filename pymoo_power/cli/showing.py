"""What `solve` prints of its result."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..study import Solution
from ..study.reports.tables import per_cent
from ..system import Schedule
from ..system.display import figure
from ..system.errors import amount, counted
from ..system.schedules.flows import AT_A_LIMIT
from ..system.schedules.scenario_schedule import each_scenario
from ..system.schema import TOLERANCE
from ..system.unit_fuels import TRADES
from . import terminal

SHOWN_ROWS = 24
SMALL_DEMAND = 10.0  # MW, below which outputs are printed to the kW
ENDS = {"cost": "Cheapest", "emission": "Cleanest", "loss": "Min loss", "starts": "Min starts"}  # of a front
ENDS |= {"unserved": "Least shed", "cvar": "Safest"}


def show(found: Solution, summary: dict[str, Any]) -> None:
    if found.report.feasible:
        terminal.say(f"\n{overview(found.schedule)}\n")
    if (n_done := found.schedule.system.n_periods) < found.problem.system.n_periods:
        terminal.facts([("Periods", f"only 1 to {n_done:,} of {found.problem.system.n_periods:,} are solved")])
    terminal.facts([("Search", f"{summary['algorithm']}, seed {summary['seed']}: {found.work}")])
    if found.report.feasible:
        terminal.facts(_result(found, summary))
    else:
        terminal.facts([("Audit", f"no feasible schedule was found; the nearest has {found.report}")])
    if found.bound is not None:
        whose = f" of the {ENDS[found.objectives[0]].lower()} point" if found.points else ""
        gap = "" if summary["gap"] is None else f"; gap{whose} {per_cent(summary['gap'])} %"
        terminal.facts([("Bound", f"{found.bound}{gap}")])
    if found.points:
        terminal.facts([("Front gap", found.front_gap_in_words)])


def show_methods(found: Solution) -> None:
    if (methods := found.methods) is None:
        terminal.note("only memetic has search methods to show, and not in a rolling run")
        return
    cells = methods.map("{:,}".format).assign(seconds=methods["seconds"].map("{:,.2f}".format))
    terminal.say(f"\n{terminal.table(cells.reset_index().rename(columns=str.capitalize), left=['Method'])}")


def _result(found: Solution, summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    problem, system = found.problem, found.problem.system
    if (points := found.front) is not None:
        yield "Front", f"{counted(len(points), 'point')}; the best compromise is shown"
        for name in problem.objectives:
            end = points.loc[points[name].idxmin()]
            yield ENDS[name], ", ".join(f"{each} {figure(value)}" for each, value in end.items())
    yield "Audit", "feasible"
    if system.has_scenarios:
        yield "Scenarios", f"{len(system.scenario_set.names):,}; outputs and totals are their expected values"
    parts = found.schedule.costs.sum()
    split = ", ".join(f"{name} {value:,.2f}" for name, value in parts.items() if round(value, 9))
    yield "Cost", figure(found.report.cost, system.money_unit) + (f" ({split})" if (parts != 0).sum() > 1 else "")
    for kind, energy in traded(found.schedule).items():
        yield TRADES[kind], f"{amount(energy)} MWh"
    for name, short in found.schedule.reserves_short.items():
        n_short = int((short > TOLERANCE).sum())
        lacks = f"short in {counted(n_short, 'period')}, by up to {amount(short.max())} MW"
        yield "Reserve", f"{name}: {lacks if n_short else 'held in full'}"
    if (grid := system.grid) is not None and grid.lines.limited.any():
        yield "Lines", _congestion(found.schedule, grid.lines.names)
    if found.report.emission is not None:
        yield "Emission", figure(found.report.emission, system.emission_unit)
    for name, value in found.report.terms.items():
        yield "CVaR" if name == "cvar" else name.capitalize(), figure(value)
    for name, price in (summary["cap_prices"] or {}).items():
        yield "Cap", f"{name}: one more would save {figure(price, system.money_unit)}, with these units running"
    known = system.reference
    if known is not None and summary["reference_gap"] is not None:
        what = f" ({known.status})" if problem.objectives == ("cost",) else " (emission)"
        yield "Reference", f"{figure(summary['reference'])}{what}; gap {per_cent(summary['reference_gap'])} %"
    elif known is not None and known.cost and found.points and problem.objectives[0] == "cost":
        gap = per_cent(found.points[0][1].cost / known.cost - 1)
        yield "Reference", f"{figure(known.cost)} ({known.status}); gap of the cheapest point {gap} %"


def _congestion(schedule: Schedule, lines: Sequence[str]) -> str:
    at_limit = (schedule.loading[list(lines)] > AT_A_LIMIT).any().sum()
    over = (np.vstack([own.power_flow.worst_overload for own in each_scenario(schedule)]) > TOLERANCE).any(axis=0).sum()
    return f"{at_limit:,} of {len(lines):,} reach a limit" + f", and {over:,} pass it at a price" * bool(over)


def traded(schedule: Schedule) -> dict[str, float]:
    """MWh of each kind of trade."""
    return {str(kind): float(power @ schedule.system.periods.hours) for kind, power in schedule.traded.items()}


def overview(schedule: Schedule) -> str:
    """Each unit's output if that fits the terminal, and otherwise totals by period."""
    system, power = schedule.system, schedule.power
    small = schedule.demand.max() < SMALL_DEMAND
    megawatts = ("{:z,.3f}" if small or system.n_periods == 1 else "{:z,.1f}").format
    outputs = power.map(megawatts).where(schedule.on, "off")
    if system.n_periods == 1:
        cells = pd.DataFrame({"Unit": system.names, "Output (MW)": outputs.iloc[0].to_numpy()})
        return terminal.table(cells, left=["Unit"], most_rows=SHOWN_ROWS)
    lead = pd.DataFrame({"Period": power.index, "Demand": schedule.demand.map(megawatts)})
    if system.times is not None:
        lead.insert(1, "Time", system.times.strftime("%Y-%m-%d %H:%M"))
    by_unit = terminal.table(pd.concat([lead, outputs], axis=1), most_rows=SHOWN_ROWS) if len(system.names) < 40 else ""
    if by_unit and max(map(len, by_unit.split("\n"))) <= terminal.width():
        return f"Output in MW\n{by_unit}"
    kinds = {"Thermal": system.units.names, "Hydro": system.hydro_names, "Renewable": system.renewable_units.names}
    kinds["Stores"] = system.stores.names
    totals = {kind: power[list(names)].sum(axis=1).map(megawatts) for kind, names in kinds.items() if names}
    totals |= {TRADES[str(kind)]: mw.map(megawatts) for kind, mw in schedule.traded.items()}
    more: dict[str, Any] = {"Thermal units on": schedule.thermal_on.sum(axis=1)} if system.units.names else {}
    more["Cost"] = schedule.costs.sum(axis=1).map(figure)
    by_kind = terminal.table(lead.assign(**totals, **more), most_rows=SHOWN_ROWS)
    return f"Output in MW; --out writes each unit's\n{by_kind}"
