"""The command `pymoo-power`. Each subcommand is a module that is loaded only when it is asked for."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from ..system import InfeasibleError, InputError
from . import terminal
from .arguments import parser

__all__ = ["main"]

INTERRUPTED, PIPE_CLOSED = 130, 141  # as a shell reports these signals


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 if all is feasible, 1 if something is not, and 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = terminal.show_warning
            options = parser().parse_args(argv)
            status = import_module(f".{options.command}", __name__).run(options)
        sys.stdout.flush()
        return status
    except InfeasibleError as error:
        terminal.complain("infeasible", error)
        return 1
    except InputError as error:
        terminal.complain("error", error)
        return 2
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
        return PIPE_CLOSED
    except Exception as error:
        if os.environ.get("PYMOO_POWER_TRACEBACK"):
            raise
        terminal.complain("error", f"{type(error).__name__}: {error} (PYMOO_POWER_TRACEBACK=1 shows where)")
        return 2
