"""Checks of an algorithm's settings. Each returns the value, or refuses it by name."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from ..system import InputError


def count(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        raise InputError(f"{name} must be a whole number {_span(least, most)}, not {value!r}")
    return int(value)


def number(name: str, value: Any, least: float = 0.0, most: float = math.inf) -> float:
    finite = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if not (finite and least <= value <= most):
        raise InputError(f"{name} must be a number {_span(least, most)}, not {value!r}")
    return float(value)


def positive(name: str, value: Any, most: float = math.inf) -> float:
    if number(name, value, 0.0, most) == 0:
        raise InputError(f"{name} must be above 0")
    return float(value)


def share(name: str, value: Any) -> float:
    return number(name, value, 0.0, 1.0)


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, allowed: Sequence[str]) -> str:
    if value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    return value


def _span(least: float, most: float) -> str:
    return f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
