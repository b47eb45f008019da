"""Make scenarios from a history of forecasts and outcomes, and reduce many scenarios to a few."""

import warnings
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, counted, listed, suggestion
from ..power_system import PowerSystem
from ..tables import as_text
from .series import Scenarios, forecast_of, kinds_of_series


def scenarios_from_history(system: PowerSystem, forecasts: Any, outcomes: Any) -> pd.DataFrame:
    """Make a table `scenarios` by adding the forecast errors of the past to the system's own forecast.

    The history is cut into stretches as long as the system's horizon, and each gives one scenario. So errors keep their
    course in time, and their ties between series. A series is kept within what has been seen: a renewable between 0 and
    its highest output, for example.

    Args:
        system: The case, which is the forecast.
        forecasts: A table with a row for each past period, and a column for each series: `demand`, a bus's load, a
            renewable's available MW, or a thermal unit's availability. It starts at the same time of day as the system.
        outcomes: What came about, with the same rows and columns.

    Examples:
        >>> system = PowerSystem({"name": ["A"], "p_min": 0, "p_max": 200, "cost_linear": 10}, [100, 120])
        >>> past, actual = {"demand": [90, 95, 80, 85]}, {"demand": [93, 99, 78, 80]}
        >>> scenarios_from_history(system, past, actual)["demand"].tolist()
        [103.0, 124.0, 98.0, 115.0]
    """
    tables, n_periods = _checked_system(system, "scenarios_from_history").tables, system.n_periods
    kinds = kinds_of_series(tables)
    past, actual = _history(forecasts, outcomes, ["demand", *(name for names in kinds.values() for name in names)])
    n_scenarios, left_over = divmod(len(past), n_periods)
    if not n_scenarios:
        raise InputError(f"the history has {counted(len(past), 'period')}, but one scenario needs {n_periods:,}")
    if left_over:
        warnings.warn(f"the last {counted(left_over, 'period')} of the history make no whole scenario", stacklevel=2)

    errors = (actual - past).to_numpy()[: n_scenarios * n_periods].reshape(n_scenarios, n_periods, -1)
    forecast = np.column_stack([forecast_of(tables, series) for series in past])
    seen = np.vstack([past, actual, forecast])
    is_load = past.columns.isin(["demand", *kinds["bus"]])
    values = np.clip(forecast + errors, np.minimum(seen.min(axis=0), 0), np.where(is_load, np.inf, seen.max(axis=0)))
    names = tuple(f"s{number}" for number in range(1, n_scenarios + 1))
    return Scenarios(names, np.full(n_scenarios, 1 / n_scenarios), tuple(past), values).to_frame()


def reduce_scenarios(system: PowerSystem, n: int) -> PowerSystem:
    """Keep the `n` scenarios that best stand for all. Each takes on the probability of those that are nearest to it.

    This is the fast forward selection of Heitsch and Römisch (2003), with distances in MW. It favours likely scenarios
    over extreme ones, so `replay` a plan on all of them.

    Args:
        system: A case with scenarios.
        n: How many to keep.

    Examples:
        >>> system = PowerSystem({"name": ["A"], "p_min": 0, "p_max": 200, "cost_linear": 10}, 100)
        >>> table = {"scenario": ["a", "b", "c", "d"], "period": 1, "demand": [90, 91, 93, 130]}
        >>> reduce_scenarios(system.with_scenarios(table), 2).probabilities.to_dict()
        {'b': 0.75, 'd': 0.25}
    """
    given = _checked_system(system, "reduce_scenarios").scenario_set
    if not given.names:
        raise InputError("the system has no scenarios to reduce; add them with with_scenarios")
    if not isinstance(n, Integral) or isinstance(n, bool) or n < 1:
        raise InputError(f"n must be a whole number from 1, not {n!r}")
    kept, nearest = representatives(in_megawatts(system), given.probability, int(n))
    return only_scenarios(system, kept, np.bincount(nearest, given.probability, len(kept)))


def only_scenarios(system: PowerSystem, rows: np.ndarray, weights: np.ndarray) -> PowerSystem:
    """The system with just these of its scenarios, whose probabilities are in proportion to the weights."""
    given = system.scenario_set
    names = tuple(given.names[row] for row in rows)
    return system.with_scenarios(Scenarios(names, weights / weights.sum(), given.series, given.values[rows]).to_frame())


def in_megawatts(system: PowerSystem) -> np.ndarray:
    """A row for each scenario with all its values, where availability counts by the unit's size."""
    given, size = system.scenario_set, dict(zip(system.units.names, system.units.p_max, strict=True))
    return (given.values * [size.get(series, 1.0) for series in given.series]).reshape(len(given.names), -1)


def representatives(points: np.ndarray, probability: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Choose `n` rows, each in turn the one that most lowers the expected distance to the nearest chosen.

    Returns those rows in order, and for every row the place of the nearest among them.
    """
    from scipy.spatial.distance import cdist  # slow to import

    distances, chosen = cdist(points, points), list[int]()
    to_nearest = np.full(len(points), np.inf)
    for _ in range(min(n, len(points))):
        expected = np.minimum(distances, to_nearest) @ probability
        expected[chosen] = np.inf
        chosen.append(int(expected.argmin()))
        to_nearest = np.minimum(to_nearest, distances[chosen[-1]])
    kept = np.sort(chosen)
    nearest = distances[kept].argmin(axis=0)
    nearest[kept] = np.arange(len(kept))  # even if two are the same
    return kept, nearest


def _checked_system(system: Any, user: str) -> PowerSystem:
    if not isinstance(system, PowerSystem):
        raise InputError(f"{user} takes a PowerSystem first, not a {type(system).__name__}")
    return system


def _history(forecasts: Any, outcomes: Any, known: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Check the two tables, and return them with their columns in one order."""
    try:
        past, actual = (pd.DataFrame(table).rename(columns=as_text) for table in (forecasts, outcomes))
    except (TypeError, ValueError) as error:
        raise InputError(f"forecasts and outcomes must be tables ({error})") from None
    if odd := sorted(set(past) ^ set(actual)):
        raise InputError(f"forecasts and outcomes must have the same columns, but only one has {listed(odd)}")
    if not past.index.equals(actual.index):
        raise InputError("forecasts and outcomes must have the same rows, with the same index")
    if past.columns.has_duplicates or actual.columns.has_duplicates or not len(past.columns):
        raise InputError("forecasts and outcomes need one column for each series")
    if unknown := [series for series in past if series not in known]:
        raise InputError(
            f"the history's column {name} is no series of the case{suggestion(name, known)}" for name in unknown
        )
    past, actual = (table[list(past)].apply(pd.to_numeric, errors="coerce").astype(float) for table in (past, actual))
    for label, table in (("forecasts", past), ("outcomes", actual)):
        for row, column in np.argwhere(~np.isfinite(table.to_numpy()))[:1]:
            raise InputError(f"{label}, row {row + 1}, column {table.columns[column]}: is not a finite number")
    return past, actual
