"""What programs can use: every public name with its signature, and every command with its flags.

`python tests/public_surface.py FILE` writes it down. Do that at each release, into tests/data/released.
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import sys

MODULES = [
    "",
    ".problems",
    ".algorithms",
    ".operators",
    ".decision",
    ".plotting",
    ".io",
    ".study",
    ".system",
    ".verify",
]
KINDS = {"POSITIONAL_OR_KEYWORD": "", "KEYWORD_ONLY": "keyword ", "VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}


def parameters(function):
    """Such as `system`, `keyword seed=1` or `**kwargs`."""
    found = []
    for parameter in inspect.signature(function).parameters.values():
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        found.append(f"{KINDS[parameter.kind.name]}{parameter.name}{default}")
    return found


def members(cls):
    """Those that the package defines. A member that can't be called has no parameters."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("pymoo_power")]
    names = {name for base in ours for name in vars(base) if not name.startswith("_")}
    found = dict.fromkeys(field.name for field in dataclasses.fields(cls)) if dataclasses.is_dataclass(cls) else {}
    for name in sorted(names):
        member = getattr(cls, name)
        found[name] = parameters(member) if inspect.isfunction(member) or inspect.ismethod(member) else None
    return found


def names():
    found = {}
    for module in map(importlib.import_module, (f"pymoo_power{ending}" for ending in MODULES)):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value) if callable(value) else None
            if inspect.isclass(value):
                found |= {f"{path}.{member}": taken for member, taken in members(value).items()}
    return found


def flags():
    from pymoo_power.cli.arguments import parser

    commands = next(action for action in parser()._actions if isinstance(action, argparse._SubParsersAction))
    return {
        f"{name} {flag}": {"values": action.nargs, "required": action.required, "default": action.default}
        for name, command in commands.choices.items()
        for action in command._actions
        for flag in action.option_strings or [action.metavar]
    }


if __name__ == "__main__":
    with open(sys.argv[1], "w", encoding="utf-8") as file:
        lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in (names() | flags()).items()]
        file.write("{\n" + ",\n".join(lines) + "\n}\n")
