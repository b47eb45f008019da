"""From the options to a system and a problem, saying what was assumed on the way."""

import re
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..cases import bundled_case, list_cases
from ..io import load_case, load_programme, load_scenarios, load_schedule
from ..system import InputError, PowerSystem, ResponseProgramme, Schedule
from . import terminal
from .out_folder import run_that_wrote

if TYPE_CHECKING:
    from ..problems import SchedulingProblem

RESPONSE_OPTIONS = ("programme", "compromise", "optimise")


def paths(case: str, system: PowerSystem, options: Namespace) -> list[Path]:
    """The files and folders that `system` and any programme or scenarios are read from."""
    given = [None if _is_bundled(case, system) else case, getattr(options, "programme", None), options.scenarios]
    found = [Path(name).expanduser() for name in given if name is not None]
    return [path.parent if path.name.lower() == "case.toml" else path for path in found]


def read_case(name: str, options: Namespace) -> PowerSystem:
    with remarks() as said:
        system = load_case(
            name, columns=options.columns, decimal=options.decimal, encoding=options.encoding, network=options.network
        )
        is_bundled = _is_bundled(name, system)
        if options.scenarios is not None:
            system = load_scenarios(system, options.scenarios, decimal=options.decimal, encoding=options.encoding)
        title = name if system.title in ("", Path(name).stem) else f"{name}: {system.title}"
        terminal.facts([("Case", title), ("Size", dict(system.overview())["Size"])])
        if system.notes and not is_bundled:
            terminal.note(system.notes)
            said[:] = [remark for remark in said if str(remark.message).split(": ", 1)[-1] not in system.notes]
    if system.stated_problem is None and not overridden(options):
        terminal.note(f"the case states no problem; {system.problem} is inferred from its tables")
    return system


def read_schedule(system: PowerSystem, path: str, options: Namespace) -> Schedule:
    with remarks():
        return load_schedule(system, path, decimal=options.decimal, encoding=options.encoding)


def read_plan(system: PowerSystem, path: str, options: Namespace) -> Schedule:
    """Read a schedule with its carbon price: that of the options, or else that of the run that wrote it."""
    from ..problems import carbon_price

    schedule, run = read_schedule(system, path, options), run_that_wrote(Path(path))
    price = options.carbon_price
    if price is None and (price := run.get("options", {}).get("carbon_price")) is not None:
        terminal.note(f"{path} was made at a carbon price of {price:g}, which counts here too")
    if (objectives := run.get("objectives", ["cost"])) != ["cost"]:
        terminal.note(f"{path} was made for {' and '.join(objectives)}; here it is one schedule, judged by its cost")
    if not price:
        return schedule
    return schedule.on_system(
        system, problem=schedule.problem, programme=schedule.programme, terms=[carbon_price(price)]
    )


@contextmanager
def remarks() -> Iterator[list[warnings.WarningMessage]]:
    """Show as notes what a reader says that it assumed or left out."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", UserWarning)
        yield said
    for remark in said:
        terminal.note(remark.message)


def overridden(options: Namespace) -> bool:
    """Whether the options have a say in what the problem is."""
    return bool(getattr(options, "problem", None) or _response_options(options))


def posed(system: PowerSystem, options: Namespace) -> PowerSystem:
    """The system with the kind of problem and the programme that the options ask for."""
    asked = _response_options(options)
    kind = options.problem or ("demand_response" if asked else system.problem)
    if kind != "demand_response":
        if asked:
            raise InputError(f"--{asked[0]} needs the problem demand_response, not {kind}")
        if system.programme is not None and options.problem:
            terminal.note(f"the case's demand-response programme is left out of {kind}")
            return system.replace(problem=kind, programme=None)
        return system if kind == system.problem else system.replace(problem=kind)
    programme = system.programme
    if options.programme:
        with remarks():
            programme = load_programme(options.programme, decimal=options.decimal, encoding=options.encoding)
    if programme is None:
        programme = ResponseProgramme.illustrative(system)
        terminal.note("the demand-response programme is illustrative: its numbers are plausible, not measured")
    if options.compromise is not None:
        programme = programme.with_compromise(options.compromise)
    return system.replace(problem=kind, programme=programme)


def problem_of(system: PowerSystem, options: Namespace, algorithm: Any = None) -> "SchedulingProblem":
    """Build the problem that the options ask for, to suit the `algorithm` if just one will solve it."""
    from ..problems import carbon_price, problem_for
    from ..study.single.solving import options_for

    system, settings = posed(system, options), dict[str, Any]()
    if system.problem == "demand_response":
        settings["optimise"] = options.optimise
    if options.objectives:
        settings["objectives"] = options.objectives
    if options.carbon_price is not None:
        settings["costs"] = [carbon_price(options.carbon_price)]
    further = further_options(options)
    with terminal.status(terminal.PREPARING):
        problem = problem_for(system, **options_for(system, algorithm, settings | further))
    terminal.facts([("Problem", f"{problem.kind}, for least {' and '.join(problem.objectives)}")])
    return problem


def further_options(options: Namespace) -> dict[str, Any]:
    """Those of the problem that `--options` gives."""
    from ..algorithms.registry import parse_settings

    further = parse_settings(re.split("[,:]", options.options) if options.options else ())
    for name in further.keys() & {"objectives", *RESPONSE_OPTIONS}:
        raise InputError(f"give {name} as --{name}, not in --options")
    return further


def _is_bundled(name: str, system: PowerSystem) -> bool:
    return name.lower() in list_cases() and system is bundled_case(name.lower())


def _response_options(options: Namespace) -> list[str]:
    given = {name: getattr(options, name, None) for name in RESPONSE_OPTIONS}
    return [name for name, value in given.items() if value is not None and value is not False]
