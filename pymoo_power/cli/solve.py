"""`pymoo-power solve`"""

import math
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..algorithms import by_name
from ..problems import SchedulingProblem
from ..study import solve_rolling
from ..study.proven_gap import FIRST_SECONDS
from ..study.search import TRACE_COLUMNS, Budget, Found, reference_value, refuse_unsuited, search, versions
from ..study.tables import figure, per_cent
from ..system import InfeasibleError, InputError, PowerSystem, Schedule
from ..system.errors import amount, counted
from ..verify import Bound, audit, lower_bound
from . import inputs, outputs, terminal
from .arguments import BOUND_SECONDS

SHOWN_ROWS = 24
SMALL_DEMAND = 10.0  # MW, below which outputs are printed to the kW
TRADED = {"shed": "Shed", "buy": "Bought", "sell": "Sold", "load": "Flexible load"}
ENDS = {"cost": "Cheapest", "emission": "Cleanest", "loss": "Min loss", "starts": "Min starts"}  # of a front
RECORDED_OPTIONS = (
    "time",
    "evals",
    "gap",
    "window",
    "lookahead",
    "problem",
    "programme",
    "compromise",
    "optimise",
    "options",
    "columns",
    "decimal",
    "encoding",
    "network",
)
FINDINGS = (
    "cost",
    "emission",
    "terms",
    "bound",
    "gap",
    "reference",
    "reference_gap",
    "seconds",
    "evaluations",
    "local_moves",
)
BAR = "Searching {percentage:3.0f}% |{bar}| {elapsed}{postfix}"


def run(options: Namespace) -> int:
    algorithm = by_name(options.algorithm)
    if options.workbook and options.out is None:
        raise InputError("--workbook needs --out")
    if options.lookahead is not None and options.window is None:
        raise InputError("--lookahead needs --window")
    system = inputs.read_case(options.case, options)
    if options.out is not None:
        outputs.check(options, system)
    problem = _problem(system, options)
    refuse_unsuited(options.algorithm, algorithm, problem)
    if options.gap and problem.n_obj > 1:
        raise InputError("--gap needs one objective")
    found = (_roll if options.window else _search)(problem, algorithm, options)

    results, bound = outputs.Results(options, system, problem, found), found.bound
    if options.bound or options.bound_time:
        results.save(_summary(problem, found, None, options), whole=False)  # a bound can run out of memory
        bound = _higher(_bound(problem, found, options.bound_time or BOUND_SECONDS), bound)
    elif options.gap and bound is None and not options.window and found.report.feasible:
        bound = _bound(problem, found, FIRST_SECONDS)
    summary = _summary(problem, found, bound, options)
    results.save(summary)
    try:
        _show(problem, found, bound, summary)
    except BrokenPipeError:
        results.raise_trouble()
        raise
    except Exception as error:
        cause = f"the result could not be shown ({type(error).__name__}: {error})"
        if results.folder is None:
            results.rescue(summary, cause)
        results.trouble.append(cause)
    results.raise_trouble()
    if options.out is not None:
        terminal.facts([("Written", options.out)])
    return 0 if found.report.feasible else 1


def _problem(system: PowerSystem, options: Namespace) -> SchedulingProblem:
    try:
        return inputs.problem_of(system, options)
    except InfeasibleError as error:
        if options.out is not None:
            refusal = dict.fromkeys(FINDINGS) | {"feasible": False, "interrupted": False, "reason": str(error)}
            asked = _asked(options, options.problem or system.problem, options.objectives or ())
            outputs.write_refusal(Path(options.out), refusal | asked)
        raise


def _search(problem: SchedulingProblem, algorithm: Any, options: Namespace) -> Found:
    with terminal.status(terminal.PREPARING, total=1.0, miniters=0, ncols=min(terminal.width() - 1, 80)) as bar:

        def watch(progress: float, best: float) -> None:
            if best < float("inf"):
                bar.set_postfix_str(f"{problem.objectives[0]} {figure(best)}", refresh=False)
            bar.update(max(progress - bar.n, 0))
            if bar.bar_format != BAR:
                bar.bar_format = BAR
                bar.reset()

        settings: dict[str, Any] = {"watch": None if bar.disable else watch, "interruptible": True, "gap": options.gap}
        return search(problem, algorithm, options.seed, _budget(options), **settings)


def _roll(problem: SchedulingProblem, algorithm: Any, options: Namespace) -> Found:
    """The windows' results as one, audited whole."""
    windows: list[tuple[float, int, int | None]] = []
    with terminal.status(BAR, total=1.0, miniters=0, ncols=min(terminal.width() - 1, 80)) as bar:

        def watch(progress: float, found: Found) -> None:
            windows.append((found.seconds, found.evaluations, found.local_moves))
            bar.update(progress - bar.n)

        settings: dict[str, Any] = inputs.further_options(options) | {"objectives": problem.objectives}
        settings |= {"seed": options.seed, "gap": options.gap, "watch": watch}
        schedule = solve_rolling(
            problem.system, options.window, options.lookahead or 0.0, algorithm, _budget(options), **settings
        )
    report, (seconds, evaluations, moves) = audit(problem, schedule), zip(*windows, strict=True)
    terminal.facts(
        [("Windows", f"{len(windows):,} of {options.window:g} h, each looking {options.lookahead or 0:g} h ahead")]
    )
    trace = pd.DataFrame([(sum(seconds), sum(evaluations), report.value(problem.objectives[0]))], columns=TRACE_COLUMNS)
    return Found(
        problem.objectives, schedule, report, [], trace, sum(seconds), sum(evaluations), moves[0] and sum(moves), False
    )


def _budget(options: Namespace) -> Budget | None:
    return ("time", options.time) if options.time else ("n_eval", options.evals) if options.evals else None


def _higher(bound: Bound, other: Bound | None) -> Bound:
    return bound if other is None or other.value is None or (bound.value or -math.inf) >= other.value else other


def _bound(problem: SchedulingProblem, found: Found, limit: float) -> Bound:
    """A bound that fails or is interrupted takes nothing else with it."""
    reason = "interrupted"
    if not found.interrupted:
        try:
            with terminal.status(f"Proving a bound, for up to {limit:g} s"):
                return lower_bound(problem, limit)
        except KeyboardInterrupt:
            pass
        except Exception as error:
            reason = f"the proof failed ({type(error).__name__}: {error})"
    return Bound(None, problem.objectives[0], None, 0.0, reason)


def _summary(problem: SchedulingProblem, found: Found, bound: Bound | None, options: Namespace) -> dict[str, Any]:
    """The content of `summary.json`. With several objectives, the gap is that of the best point in the first."""
    report, reference = found.report, reference_value(problem)
    least = (found.front[0][1] if found.front else report).value(problem.objectives[0]) if report.feasible else None
    return {
        "cost": report.cost if report.feasible else None,
        "emission": report.emission if report.feasible else None,
        "terms": dict(report.terms) if report.feasible else None,
        "traded": _traded(found.schedule) if report.feasible else None,
        "feasible": report.feasible,
        "bound": None if bound is None else bound.value,
        "gap": None if bound is None or least is None else bound.gap(least),
        "reference": reference,
        "reference_gap": (least - reference) / abs(reference) if reference and least is not None else None,
        "seconds": found.seconds,
        "evaluations": found.evaluations,
        "local_moves": found.local_moves,
        "interrupted": found.interrupted,
        **_asked(options, problem.kind, problem.objectives),
    }


def _asked(options: Namespace, kind: str, objectives: Sequence[str]) -> dict[str, Any]:
    """What it takes to repeat the run."""
    return {
        "seed": options.seed,
        "algorithm": options.algorithm,
        "case": options.case,
        "problem": kind,
        "objectives": list(objectives),
        "options": {name: getattr(options, name) for name in RECORDED_OPTIONS},
        "versions": versions(),
    }


def _show(problem: SchedulingProblem, found: Found, bound: Bound | None, summary: dict[str, Any]) -> None:
    if found.report.feasible:
        terminal.say(f"\n{_overview(found.schedule)}\n")
    work = [f"{found.seconds:,.2f} s", counted(found.evaluations, "evaluation")]
    if found.local_moves is not None:
        work.append(counted(found.local_moves, "local-search move"))
    cut = "; interrupted, so this is the best so far" if found.interrupted else ""
    terminal.facts([("Search", f"{summary['algorithm']}, seed {summary['seed']}: {', '.join(work)}{cut}")])
    if found.report.feasible:
        terminal.facts(_result(problem, found, summary))
    else:
        terminal.facts([("Audit", f"no feasible schedule was found; the nearest has {found.report}")])
    if bound is not None:
        whose = f" of the {ENDS[problem.objectives[0]].lower()} point" if found.front else ""
        gap = "" if summary["gap"] is None else f"; gap{whose} {per_cent(summary['gap'])} %"
        terminal.facts([("Bound", f"{bound}{gap}")])


def _result(problem: SchedulingProblem, found: Found, summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if found.front:
        points = found.front_table().drop(columns="point")
        yield "Front", f"{counted(len(found.front), 'point')}; the best compromise is shown"
        for name in problem.objectives:
            end = points.loc[points[name].idxmin()]
            yield ENDS.get(name, f"Least {name}"), ", ".join(f"{each} {figure(value)}" for each, value in end.items())
    yield "Audit", "feasible"
    parts = found.schedule.costs.sum()
    split = ", ".join(f"{name} {value:,.2f}" for name, value in parts.items() if round(value, 9))
    yield "Cost", figure(found.report.cost) + (f" ({split})" if (parts != 0).sum() > 1 else "")
    for kind, energy in _traded(found.schedule).items():
        yield TRADED[kind], f"{amount(energy)} MWh"
    if (grid := problem.system.grid) is not None and grid.lines.limited.any():
        loading = found.schedule.loading.to_numpy()
        at_limit, over = (
            (loading > 1 - 1e-6).any(axis=0).sum(),
            (found.schedule.power_flow.worst_overload > 1e-6).any(axis=0).sum(),
        )
        yield (
            "Lines",
            f"{at_limit:,} of {len(grid.lines.names):,} reach a limit"
            + f", and {over:,} pass it at a price" * bool(over),
        )
    if found.report.emission is not None:
        yield "Emission", figure(found.report.emission)
    for name, value in found.report.terms.items():
        yield name.capitalize(), figure(value)
    known = problem.system.reference
    if known is not None and summary["reference_gap"] is not None:
        what = f" ({known.status})" if problem.objectives == ("cost",) else " (emission)"
        yield "Reference", f"{figure(summary['reference'])}{what}; gap {per_cent(summary['reference_gap'])} %"
    elif known is not None and known.cost and found.front and problem.objectives[0] == "cost":
        gap = per_cent(found.front[0][1].cost / known.cost - 1)
        yield "Reference", f"{figure(known.cost)} ({known.status}); gap of the cheapest point {gap} %"


def _traded(schedule: Schedule) -> dict[str, float]:
    """MWh of each kind of trade."""
    return {str(kind): float(power @ schedule.system.periods.hours) for kind, power in schedule.traded.items()}


def _overview(schedule: Schedule) -> str:
    """Each unit's output if that fits the terminal, and otherwise totals by period."""
    system, power = schedule.system, schedule.power
    small = schedule.demand.max() < SMALL_DEMAND
    megawatts = ("{:z,.3f}" if small or system.n_periods == 1 else "{:z,.1f}").format
    outputs = power.map(megawatts).where(schedule.on, "off")
    if system.n_periods == 1:
        cells = pd.DataFrame({"Unit": system.names, "Output (MW)": outputs.iloc[0].to_numpy()})
        return terminal.table(cells, left=["Unit"], most_rows=SHOWN_ROWS)
    lead = pd.DataFrame({"Period": power.index, "Demand": schedule.demand.map(megawatts)})
    by_unit = terminal.table(pd.concat([lead, outputs], axis=1), most_rows=SHOWN_ROWS) if len(system.names) < 40 else ""
    if by_unit and max(map(len, by_unit.split("\n"))) <= terminal.width():
        return f"Output in MW\n{by_unit}"
    kinds = {"Thermal": system.units.names, "Hydro": system.hydro_names, "Renewable": system.renewable_units.names}
    kinds["Stores"] = system.stores.names
    totals = {kind: power[list(names)].sum(axis=1).map(megawatts) for kind, names in kinds.items() if names}
    totals |= {TRADED[str(kind)]: traded.map(megawatts) for kind, traded in schedule.traded.items()}
    more = {"Thermal units on": schedule.thermal_on.sum(axis=1), "Cost": schedule.costs.sum(axis=1).map(figure)}
    return f"Output in MW\n{terminal.table(lead.assign(**totals, **more), most_rows=SHOWN_ROWS)}"
