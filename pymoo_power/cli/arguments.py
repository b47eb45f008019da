"""The command line's grammar."""

import argparse
import math
import os
import re
from collections.abc import Callable
from decimal import Decimal
from importlib.metadata import version
from typing import Any, NoReturn

from ..system import InputError
from ..system.schema import PROBLEMS, TOLERANCE, unknown_problem

CASE = "a bundled name, a folder, a workbook, a pglib-uc or UnitCommitment.jl .json, a MATPOWER .m, or PyPSA's files"
SCHEDULE = "a CSV file or a workbook, or the folder that solve wrote"
ALGORITHMS = (
    "memetic, milp, mhpso, baats, mhde, gica, mnsga2, mpvde, mnsga2-mpvde, random-search, "
    "or pymoo's nsga2, nsga3, moead, sms-emoa, age-moea, ga, de, pso, "
    "with any settings as in baats:variant=ba:n_moved=1"
)
PAPERS = ("mhpso", "baats", "mhde", "gica", "mnsga2-mpvde")
OBJECTIVES = ("cost", "emission", "loss", "starts", "unserved", "cvar")
BOUND_SECONDS = 60.0


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def parser() -> argparse.ArgumentParser:
    status = "Exit status: 0 feasible, 1 infeasible or violations found, 2 bad input."
    root = _Parser(prog="pymoo-power", description="Power-system scheduling, with audited results.", epilog=status)
    root.add_argument("--version", action="version", version=f"%(prog)s {version('pymoo_power')}")
    commands = root.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", epilog=status)

    command("cases", "list the bundled cases")
    _check(command("check", "show what is read of a case, and whether it can be met"))
    _solve(command("solve", "find a schedule, and audit it"))
    _audit(command("audit", "price a schedule and check every rule"))
    _replay(command("replay", "keep a schedule's commitment, and dispatch it on what came about"))
    _replan(command("replan", "keep a schedule up to some time, and plan the rest anew"))
    _report(command("report", "write one HTML page on a schedule, or on several side by side"))
    _export(command("export", "write a case as CSV tables or as a workbook"))
    _compare(command("compare", "run several algorithms over many seeds"))
    _reproduce(command("reproduce", "run a paper's study again, and test its claims"))
    command("compile", "compile every kernel now, as for an image or a cluster")
    return root


def _check(command: argparse.ArgumentParser) -> None:
    command.add_argument("case", metavar="CASE", help=CASE)
    command.add_argument("--draft", action="store_true", help="write a commented case.toml for these files, to edit")
    _reading(command, with_scenarios=False)


def _solve(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("case", metavar="CASE", help=CASE)
    _search(command)
    add("--start", type=_path, metavar="SCHEDULE", help=f"a warm start: {SCHEDULE}")
    length = _number("a positive number of hours", lambda value: value > 0)
    add("--window", type=length, metavar="HOURS", help="solve this much at a time; limits then hold for each window")
    ahead = _number("a number of hours from 0", lambda value: value >= 0)
    add("--lookahead", type=ahead, metavar="HOURS", help="solved after each window, and thrown away (default: 0)")
    add("--bound", action="store_true", help="also prove a lower bound; of a front, at all weights")
    add(
        "--bound-time",
        type=_seconds,
        metavar="SECONDS",
        help=f"limit for it (default: {BOUND_SECONDS:g}); implies --bound",
    )
    add("--out", type=_path, metavar="DIR", help="write the schedule, a summary and plots here")
    add("--workbook", action="store_true", help="with --out, also write results.xlsx")
    add("--report", action="store_true", help="with --out, also write report.html; proves a bound for up to 10 s")
    add("--methods", action="store_true", help="show each search method's calls, work and improvements (memetic)")
    _problem(command, searching=True)
    _reading(command)


def _audit(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("case", metavar="CASE", help=CASE)
    add("schedule", type=_path, metavar="SCHEDULE", help="a CSV file or a workbook, long or wide")
    margin = _number("a number of MW from 0", lambda value: value >= 0)
    add("--tolerance", type=margin, default=TOLERANCE, metavar="MW", help="breaches to let pass (default: %(default)g)")
    cost = _number("a plain number such as 563937.69", lambda value: True, Decimal)
    add("--claimed-cost", type=cost, metavar="COST", help="a total cost to check, to its last digit")
    add("--all", action="store_true", help="list every violation, not only the first 20")
    _problem(command, searching=False)
    _reading(command)


def _replay(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("case", metavar="CASE", help=f"that the schedule was made for: {CASE}")
    add("schedule", type=_path, metavar="SCHEDULE", help=SCHEDULE)
    add("actual", type=_path, metavar="ACTUAL", help="a CSV table of scenarios, or another case with the same units")
    price = _number("a price above 0", lambda value: value > 0)
    add(
        "--shed-price",
        type=price,
        default=10_000.0,
        metavar="PRICE",
        help="of a MWh that is shed (default: %(default)g)",
    )
    add("--call-reserve", action="store_true", help="use the reserve to serve load, in place of holding it")
    add("--out", type=_path, metavar="FILE", help="write the schedule here, as CSV or as an .xlsx workbook")
    _reading(command)


def _replan(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("case", metavar="CASE", help=f"that the schedule was made for: {CASE}")
    add("schedule", type=_path, metavar="SCHEDULE", help=SCHEDULE)
    add(
        "--at", required=True, metavar="WHEN", help="the first period to plan anew: its number, or a time such as 14:00"
    )
    add(
        "--trip",
        action="append",
        default=[],
        metavar="UNIT",
        help="a thermal unit that is out from then on; repeatable",
    )
    add("--now", metavar="CASE", help="the whole horizon as it is now known, if more has changed")
    price = _number("a price from 0", lambda value: value >= 0)
    add("--change-price", type=price, default=0.0, metavar="PRICE", help="of each changed state of a unit in a period")
    _carbon_price(command)
    _search(command)
    add("--out", type=_path, metavar="DIR", help="write the rest's schedule and case, and the whole schedule, here")
    add("--report", action="store_true", help="with --out, also write report.html, with both plans side by side")
    _reading(command)


def _report(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("results", nargs="+", type=_path, metavar="CASE SCHEDULE", help=f"a case, and then its schedule: {SCHEDULE}")
    add("--out", type=_path, required=True, metavar="FILE", help="the page, such as report.html")
    add("--title", default="", metavar="TEXT", help="of the page (default: the first case's)")
    _carbon_price(command)
    _reading(command)


def _export(command: argparse.ArgumentParser) -> None:
    command.add_argument("case", metavar="CASE", help=CASE)
    command.add_argument("target", type=_path, metavar="DIR", help="a folder, or a file name that ends in .xlsx")
    _reading(command)


def _compare(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("cases", nargs="+", metavar="CASE", help=f"{CASE}; or the word suite, for the cost-emission benchmarks")
    add("--algorithms", type=_algorithms, required=True, metavar="A,B", help=ALGORITHMS)
    add("--seeds", type=_whole(1), required=True, metavar="N", help="run seeds 1 to N")
    _budget(command, "10,000 evaluations")
    where = command.add_mutually_exclusive_group().add_argument
    where("--jobs", type=_whole(1), default=1, metavar="N", help="runs at a time on this machine (default: 1)")
    where("--scheduler", metavar="ADDRESS", help="of a Dask cluster to run on")
    add("--out", type=_path, required=True, metavar="DIR", help="for runs, tables and report; repeat to resume or add")
    margin = _number("a share from 0 to 1, or a per cent such as 0.01%", lambda value: 0 <= value <= 1, _share)
    add("--tie", type=margin, metavar="SHARE", help="name no winner between means this near (default: 0.001%%)")
    add("--reference", type=_path, metavar="FILE", help="a front, as solve writes it, that fixes the indicators' scale")
    add("--figures", type=_names, metavar="TYPES", help="also write each figure as a file: svg, pdf or png, or several")
    _problem(command, searching=True)
    _reading(command)


def _reproduce(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("paper", type=str.lower, choices=PAPERS, metavar="PAPER", help=", ".join(PAPERS))
    add("--quick", action="store_true", help="fewer seeds and evaluations: under a minute, once compiled")
    add("--jobs", type=_whole(1), default=1, metavar="N", help="runs at a time on this machine (default: 1)")
    add("--out", type=_path, metavar="DIR", help="for tables, figures, runs and a report; repeat to resume")


def _carbon_price(command: argparse.ArgumentParser) -> None:
    price, purpose = _number("a price from 0", lambda value: value >= 0), "for each unit of emission"
    command.add_argument("--carbon-price", type=price, metavar="PRICE", help=f"{purpose} (default: the schedule's own)")


def _search(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--algorithm", type=_algorithm, default="memetic", metavar="NAME", help=f"{ALGORITHMS} (default: memetic)")
    add("--seed", type=_whole(0), default=1, metavar="N", help="of the random numbers (default: 1)")
    _budget(command, "the algorithm's own rule")
    near = _number("a share above 0 and below 1, or a per cent such as 0.1%", lambda value: 0 < value < 1, _share)
    add("--gap", type=near, metavar="SHARE", help="stop once proven this near the optimum, such as 0.001 or 0.1%%")


def _budget(command: argparse.ArgumentParser, default: str) -> None:
    either = command.add_mutually_exclusive_group().add_argument
    either("--time", type=_seconds, metavar="SECONDS", help="search time, without compilation")
    either("--evals", type=_whole(1), metavar="N", help=f"evaluations (with neither: {default})")


def _problem(command: argparse.ArgumentParser, searching: bool) -> None:
    add = command.add_argument_group("the problem").add_argument
    add("--problem", type=_kind, metavar="KIND", help=f"in place of the case's: {', '.join(PROBLEMS)}")
    add("--programme", type=_path, metavar="PATH", help="a demand-response programme, as a folder or workbook")
    share = _number("a share from 0 to 1", lambda value: 0 <= value <= 1)
    add("--compromise", type=share, metavar="SHARE", help="of households that accept a warmer room, 0 to 1")
    if searching:
        add("--optimise", "--optimize", action="store_true", help="make incentives and curtailment decisions")
        add("--objectives", type=_objectives, metavar="LIST", help=f"one or more of {', '.join(OBJECTIVES)}")
        price = _number("a price from 0", lambda value: value >= 0)
        add("--carbon-price", type=price, metavar="PRICE", help="add this to the cost for each unit of emission")
        further = "further options of the problem, such as alpha=0.95 or dispatch=encoded,drop_surplus=false"
        add("--options", metavar="NAME=VALUE,...", help=further)


def _reading(command: argparse.ArgumentParser, with_scenarios: bool = True) -> None:
    add = command.add_argument_group("reading files").add_argument
    meaning = "what ambiguous columns hold, such as a=cost_const,b=cost_linear,c=cost_quad"
    add("--columns", type=_pairs, metavar="OLD=NEW,...", help=meaning)
    add("--decimal", type=_decimal, metavar="MARK", help="point or comma, where the numbers leave it open")
    add("--encoding", metavar="NAME", help="of text files, such as cp1252, where it can't be detected")
    grid = "read a MATPOWER case with its network, or leave any case's network out"
    add("--network", action=argparse.BooleanOptionalAction, help=grid)
    if with_scenarios:
        add("--scenarios", type=_path, metavar="FILE", help="a table of scenarios, for which the case is the forecast")


def _number(wanted: str, allowed: Callable[[Any], bool], kind: Callable[[str], Any] = float) -> Callable[[str], Any]:
    def convert(text: str) -> Any:
        try:
            if math.isfinite(value := kind(text)) and allowed(value):
                return value
        except (ValueError, ArithmeticError):
            pass
        raise argparse.ArgumentTypeError(f"must be {wanted}, not {text!r}")

    return convert


def _share(text: str) -> float:
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def _whole(least: int) -> Callable[[str], int]:
    return _number(f"a whole number from {least}", lambda value: value >= least, int)


_seconds = _number("a positive number of seconds", lambda value: value > 0)


def _path(text: str) -> str:
    if not text:
        raise argparse.ArgumentTypeError("is empty")
    return os.path.expanduser(text)


def _names(text: str) -> list[str]:
    return [name.strip().lower() for name in text.split(",") if name.strip()]


def _algorithm(text: str) -> str:
    """The name in lower case, and the settings as they are spelt, each after a colon."""
    name, *settings = (part.strip() for part in text.replace(",", ":").split(":"))
    return ":".join([name.lower(), *settings])


def _algorithms(text: str) -> list[str]:
    """A comma before NAME=VALUE goes on with the settings of the algorithm before it."""
    return [_algorithm(part) for part in re.split(r",(?![^,:]*=)", text) if part.strip()]


def _objectives(text: str) -> tuple[str, ...]:
    names = tuple(sorted(_names(text)))
    if not names or len(set(names)) < len(names) or set(names) - set(OBJECTIVES):
        raise argparse.ArgumentTypeError(f"must be one or more of {', '.join(OBJECTIVES)}, not {text!r}")
    return names


def _kind(text: str) -> str:
    kind = text.lower().replace("-", "_")
    if message := unknown_problem(kind):
        raise argparse.ArgumentTypeError(message)
    return kind


def _decimal(text: str) -> str:
    mark = {"point": ".", "comma": ","}.get(text.lower(), text)
    if mark not in (".", ","):
        raise argparse.ArgumentTypeError(f"must be point or comma, not {text!r}")
    return mark


def _pairs(text: str) -> dict[str, str]:
    pairs = [[side.strip() for side in pair.rpartition("=")[::2]] for pair in text.split(",")]
    if not all(old and new for old, new in pairs) or len(dict(pairs)) < len(pairs):
        raise argparse.ArgumentTypeError(f"must name each column once, as in a=cost_const,b=cost_linear, not {text!r}")
    return dict(pairs)
