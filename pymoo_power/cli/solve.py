"""`pymoo-power solve`"""

import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..algorithms import by_name
from ..problems import SchedulingProblem
from ..study import Solution, solve
from ..study.reports import saving
from ..study.single.search import reference_value, versions
from ..study.single.solving import NOT_FEASIBLE, with_bound
from ..system import InfeasibleError, InputError, PowerSystem, Schedule
from ..system.display import figure
from ..verify import cap_prices
from . import inputs, outputs, terminal
from .arguments import BOUND_SECONDS
from .showing import show, show_methods, traded

RECORDED_OPTIONS = (
    "time",
    "evals",
    "gap",
    "window",
    "lookahead",
    "start",
    "problem",
    "programme",
    "compromise",
    "optimise",
    "carbon_price",
    "options",
    "columns",
    "decimal",
    "encoding",
    "network",
    "scenarios",
)
FINDINGS = (
    "cost",
    "emission",
    "terms",
    "traded",
    "bound",
    "gap",
    "front_gap",
    "cap_prices",
    "reference",
    "reference_gap",
    "seconds",
    "evaluations",
    "local_moves",
)
BAR = "Searching {percentage:3.0f}% |{bar}| {elapsed}{postfix}"


def run(options: Namespace) -> int:
    algorithm = by_name(options.algorithm)  # a wrong name is refused before the case is read
    if (options.workbook or options.report) and options.out is None:
        raise InputError(f"--{'workbook' if options.workbook else 'report'} needs --out")
    if options.lookahead is not None and options.window is None:
        raise InputError("--lookahead needs --window")
    system = inputs.read_case(options.case, options)
    if options.out is not None:
        outputs.check(options, system)
    try:
        start = None if options.start is None else inputs.read_schedule(system, options.start, options)
        problem = inputs.problem_of(system, options, algorithm)
        found = _solved(problem, start, options)
    except InfeasibleError as error:
        _write_refusal(system, options, error)
        raise

    results = outputs.ResultFiles(options, system, found)
    report_needs_bound = options.report and found and (found.front_proof or found.bound) is None
    if options.bound or options.bound_time or report_needs_bound:
        results.save(_summary(found, options), whole=False)  # a bound can run out of memory
        seconds = options.bound_time or (BOUND_SECONDS if options.bound else saving.BOUND_SECONDS)
        with terminal.status(f"Proving a bound, for up to {seconds:g} s"):
            found = results.found = with_bound(found, seconds)
    summary = _summary(found, options, _cap_prices(found))
    results.save(summary)
    try:
        show(found, summary)
        if options.methods:
            show_methods(found)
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


def _write_refusal(system: PowerSystem, options: Namespace, error: InfeasibleError) -> None:
    """So that no earlier result in the folder passes for this run's."""
    if options.out is not None:
        findings = dict.fromkeys([*FINDINGS, *system.own_units])
        refusal = findings | {"feasible": False, "interrupted": False, "reason": str(error)}
        asked = _asked(options, options.problem or system.problem, options.objectives or ())
        outputs.write_refusal(Path(options.out), refusal | asked)


def _solved(problem: SchedulingProblem, start: Schedule | None, options: Namespace) -> Solution:
    asked = {name: getattr(options, name) for name in ("time", "evals", "seed", "gap", "window")}
    warnings.filterwarnings("ignore", NOT_FEASIBLE)  # the result says so
    with terminal.status(terminal.PREPARING, total=1.0, miniters=0, ncols=min(terminal.width() - 1, 80)) as bar:

        def watch(progress: float, best: float) -> None:
            if best < float("inf"):
                bar.set_postfix_str(f"{problem.objectives[0]} {figure(best)}", refresh=False)
            bar.update(max(progress - bar.n, 0))
            if bar.bar_format != BAR:
                bar.bar_format = BAR
                bar.reset()

        asked |= {"lookahead": options.lookahead or 0.0, "watch": None if bar.disable else watch}
        found = solve(problem, options.algorithm, start=start, interruptible=True, **asked)
    if options.window:
        terminal.facts([("Windows", f"{options.window:g} h each, looking {asked['lookahead']:g} h ahead")])
    return found


def _cap_prices(found: Solution) -> dict[str, float] | None:
    """The caps' shadow prices, where a least-cost schedule has caps. The result does not wait for any that fail."""
    system = found.problem.system
    if (
        not (found and system.limits_on_sums and not system.has_scenarios and found.objectives == ("cost",))
        or found.interrupted
    ):
        return None
    try:
        return {str(name): price for name, price in cap_prices(found.schedule).items()}
    except (InputError, KeyboardInterrupt) as error:
        terminal.note(f"the caps have no shadow prices: {str(error) or 'interrupted'}")
        return None


def _summary(found: Solution, options: Namespace, prices: dict[str, float] | None = None) -> dict[str, Any]:
    """The content of `summary.json`. With several objectives, the gap is that of the best point in the first."""
    problem, reference, least = found.problem, reference_value(found.problem), found.least
    n_done = found.schedule.system.n_periods
    is_partial = n_done < problem.system.n_periods
    reference = None if is_partial else reference
    return {
        "cost": found.cost,
        "emission": found.emission,
        "terms": dict(found.report.terms) if found else None,
        "traded": traded(found.schedule) if found else None,
        **{key: name or None for key, name in problem.system.own_units.items()},
        "feasible": found.report.feasible,
        "bound": None if found.bound is None else found.bound.value,
        "gap": found.gap,
        "front_gap": found.front_gap,
        "cap_prices": prices,
        "reference": reference,
        "reference_gap": (least - reference) / abs(reference) if reference and least is not None else None,
        "seconds": found.seconds,
        "evaluations": found.evaluations,
        "local_moves": found.local_moves,
        "interrupted": found.interrupted,
        **({"periods_done": n_done} if is_partial else {}),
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
