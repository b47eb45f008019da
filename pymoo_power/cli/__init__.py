"""The command `pymoo-power`. Each subcommand is a module that is loaded only when it is asked for."""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

__all__ = ["main"]

INTERRUPTED, PIPE_CLOSED = 130, 141  # as a shell reports these signals


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 if all is feasible, 1 if something is not, and 2 for bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        return _run(argv)
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return INTERRUPTED


def _run(argv: Sequence[str] | None) -> int:
    terminal, errors = _load(".terminal"), _load("..system")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = terminal.warning_printer()
            options = _load(".arguments").parser().parse_args(argv)
            status = _load(f".{options.command}").run(options)
        sys.stdout.flush()
        return status
    except errors.SearchFailedError as error:
        terminal.complain("no result", error)
        return 1
    except errors.InfeasibleError as error:
        terminal.complain("infeasible", error)
        return 1
    except errors.InputError as error:
        terminal.complain("error", error)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python complains as it exits
        return PIPE_CLOSED
    except Exception as error:
        if os.environ.get("PYMOO_POWER_TRACEBACK"):
            raise
        terminal.complain("error", f"{type(error).__name__}: {error} (PYMOO_POWER_TRACEBACK=1 shows where)")
        return 2


def _load(name: str) -> Any:
    """Import a module with Ctrl-C held back until it is in: libraries turn it into other errors, or swallow it."""
    usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not usual or threading.current_thread() is not threading.main_thread():
        return import_module(name, __name__)
    pressed = []
    signal.signal(signal.SIGINT, lambda number, frame: pressed.append(number))
    try:
        module = import_module(name, __name__)
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if pressed:
        raise KeyboardInterrupt
    return module
