"""What a study's runs are measured against: a best known value, or a front that fixes the scale of the indicators."""

import os
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from pymoo.core.problem import Problem

from ...system import InputError
from ...system.errors import listed
from ..single.judging import objective_names

FIXED, ALL_RUNS = "reference", "all runs"  # what a scale is made from. A study that names neither has the best points


def given_references(given: Any, problems: Mapping[str, Problem]) -> dict[str, dict[str, Any]]:
    """The user's `reference`, as entries for the description of each case that has one."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        if len(problems) > 1:
            raise InputError("with several cases, reference must be a mapping from a case's label to its own")
        given = dict.fromkeys(problems, given)
    if unknown := [str(label) for label in given if label not in problems]:
        raise InputError(f"there is a reference for {listed(unknown)}, but the cases are {listed(problems, 12)}")
    return {label: _entries(label, reference, objective_names(problems[label])) for label, reference in given.items()}


def _entries(label: str, given: Any, names: tuple[str, ...]) -> dict[str, Any]:
    if len(names) == 1:
        if not isinstance(given, Real) or not 0 < abs(float(given)) < np.inf:
            raise InputError(f"the reference of {label} must be its best known {names[0]}, a number other than 0")
        return {"reference": float(given)}
    points = _points(given, names)
    if points.shape[1:] != (len(names),) or not np.isfinite(points).all() or len(points) < 2:
        raise InputError(f"the reference of {label} must be two or more rows of finite numbers for {listed(names)}")
    if not np.ptp(points, axis=0).all():
        raise InputError(f"the reference of {label} gives no scale: one objective is the same in all its rows")
    return {"reference_front": points.tolist(), "scale": FIXED}


def _points(given: Any, names: tuple[str, ...]) -> np.ndarray:
    """The rows of a `Solution`, a table, a CSV file or an array; none if it is not such. Columns go by their names."""
    try:
        given = pd.read_csv(given) if isinstance(given, str | os.PathLike) else getattr(given, "front", given)
        if isinstance(given, pd.DataFrame) and any(isinstance(column, str) for column in given):
            given = given[list(names)]
        return np.array(given, dtype=float, ndmin=2)
    except OSError as error:
        raise InputError(f"the reference can't be read: {error}") from None
    except (KeyError, TypeError, ValueError):
        return np.empty(0)
