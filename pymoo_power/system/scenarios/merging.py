"""Merge groups of scenarios into their means, which gives a smaller problem whose optimum is no higher.

The mean of a group's dispatches is a dispatch of the group's mean, at no more than the mean cost, if the dispatch is
convex (Jensen's inequality). The CVaR of the groups' means is no higher either.
"""

import numpy as np

from ..power_system import PowerSystem
from ..tables import column_of
from .making import in_megawatts, representatives
from .series import Scenarios, must_take


def can_merge(system: PowerSystem, has_rules_on_outputs: bool) -> bool:
    """Whether the limits of a dispatch follow the scenarios in straight lines, so that merging keeps a bound valid.

    Losses are shared among the buses by their loads, and a load below zero has nothing to shed. A second tier of
    shedding gets what the first leaves, which matters only if a cap or a user's term can hold the first back.
    """
    given, grid = system.scenario_set, system.grid
    buses = system.shedding_limited_by_load()[1][system.trading.kinds == "shed"]
    if len(set(buses)) < len(buses) and (has_rules_on_outputs or system.limits_on_sums):
        return False
    if grid is not None and system.loss_formula is not None:
        return False
    loads = given.values[..., np.isin(given.series, ["demand", *(grid.buses if grid else ())])]
    changes_sign = (loads.min(axis=0) < 0) & (loads.max(axis=0) > 0)
    return not (changes_sign.any() and "shed" in system.trading.kinds)


def groups_of(system: PowerSystem, n_groups: int) -> np.ndarray:
    """Number each scenario by its group of like ones."""
    return representatives(in_megawatts(system), system.scenario_set.probability, n_groups)[1]


def merged(system: PowerSystem, groups: np.ndarray) -> PowerSystem:
    """The system with a scenario for each group. Where a mean would cut off a dispatch, the loosest value stands."""
    given, changes = system.scenario_set, {}
    is_availability = np.isin(given.series, system.units.names)
    values = []
    for group in range(groups.max() + 1):
        members, probability = given.values[groups == group], given.probability[groups == group]
        mean = np.average(members, axis=0, weights=probability if probability.any() else None)
        values.append(np.where(is_availability, members.max(axis=0), mean))
    if (table := system.renewables) is not None and "p_min" in table:
        least = np.column_stack([_least(system, name) for name in system.renewable_units.names])
        by_row = least[table["period"] - 1, table["unit"].map(system.renewable_units.names.index)]
        p_min = column_of(table, "p_min", 0)
        changes["renewables"] = table.assign(p_min=np.where(must_take(table), p_min, np.minimum(p_min, by_row)))
    names = tuple(map(str, range(len(values))))
    of_groups = np.bincount(groups, given.probability)
    means = Scenarios(names, of_groups / of_groups.sum(), given.series, np.array(values))
    return system.replace(scenarios=means.to_frame(), **changes)


def _least(system: PowerSystem, series: str) -> np.ndarray:
    """By period, the least that a renewable has available in any scenario; infinite if it is the same in all."""
    given = system.scenario_set
    if series not in given.series:
        return np.full(system.n_periods, np.inf)
    return given.values[..., given.series.index(series)].min(axis=0)
