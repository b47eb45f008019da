"""One commitment, with a schedule for each scenario."""

from collections.abc import Callable, Mapping
from functools import cached_property
from operator import attrgetter
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError, listed
from ..power_system import PowerSystem
from ..scenarios.risk import CVAR, DEFAULT_ALPHA, checked_alpha, cvar
from ..terms.term import Constraint, Term
from .holdings import Holdings
from .schedule import Schedule


def _expected(name: str) -> Any:
    """The property of `Schedule` with this name, as its mean over the scenarios."""
    return property(lambda self: self.expected(attrgetter(name)))


class ScenarioSchedule(Schedule):
    """A plan for a system with scenarios. It is a `Schedule` whose tables and totals are expected values.

    `on` is true where a unit runs in any scenario, and `loading` is the highest in any. `to_frame` and `reserves_held`
    list every scenario, behind a first column `scenario`. For all else about one scenario, go to its own schedule.

    Args:
        system: A case with scenarios.
        scenarios: A `Schedule` for each scenario, by its name.
        alpha: `cvar` is the mean cost of the dearest scenarios that together have probability 1 - alpha.

    Attributes:
        scenarios: Those schedules, each of that scenario's system.
    """

    def __init__(self, system: PowerSystem, scenarios: Mapping[str, Schedule], alpha: float = DEFAULT_ALPHA) -> None:
        names = system.scenario_set.names
        if not names:
            raise InputError(
                "the schedule has scenarios, but the system has none; take one, as in schedule.scenarios[name]"
            )
        for verb, odd in (("lacks", set(names) - set(scenarios)), ("has the unknown", set(scenarios) - set(names))):
            if odd:
                raise InputError(f"the schedule {verb} scenario {listed(sorted(map(str, odd)))}")
        self._by_name, self.alpha = {name: scenarios[name] for name in names}, checked_alpha(alpha)
        self.system, first = system, scenarios[names[0]]
        power, release, spill, level, link_flow = (
            self.expected(attrgetter(name)) for name in ("_power", "_release", "_spill", "_level", "_link_flow")
        )
        on = np.any([schedule._on for schedule in scenarios.values()], axis=0)
        stored = {"discharge": release, "spill": spill, "level": level, "link_flow": link_flow}
        super().__init__(system, power, on, **stored, problem=first.problem, terms=first.terms)
        self.states_holdings = all(schedule.states_holdings for schedule in scenarios.values())

    @property
    def scenarios(self) -> Mapping[str, Schedule]:
        return MappingProxyType(self._by_name)

    def expected(self, value_of: Callable[[Schedule], Any]) -> Any:
        """The mean over the scenarios of a number or a table that is worked out from each one's schedule."""
        values = [value_of(schedule) for schedule in self._by_name.values()]
        if values[0] is None:
            return None
        return sum(
            probability * value for probability, value in zip(self.system.scenario_set.probability, values, strict=True)
        )

    def stacked(self, table_of: Callable[[Schedule], pd.DataFrame]) -> pd.DataFrame:
        """One table for each scenario's schedule, stacked behind a column `scenario`."""
        tables = {name: table_of(schedule) for name, schedule in self._by_name.items()}
        return pd.concat(tables, names=["scenario"]).reset_index("scenario").reset_index(drop=True)

    def by_scenario(self) -> pd.DataFrame:
        """Each scenario's `probability`, `cost`, any `emission`, and the MWh that are `unserved` and `curtailed`."""
        table = pd.DataFrame({"probability": self.system.probabilities, "cost": self._costs})
        for name in ("emission",) * self.system.has_emission + ("unserved",):
            table[name] = [getattr(schedule, name) for schedule in self._by_name.values()]
        hours = self.system.periods.hours
        return table.assign(curtailed=[hours @ each.curtailed.sum(axis=1) for each in self._by_name.values()])

    @property
    def cost(self) -> float:
        """The expected cost."""
        return float(self.system.scenario_set.probability @ self._costs)

    @property
    def cvar(self) -> float:
        """The conditional value at risk of the cost."""
        return cvar(self._costs, self.system.scenario_set.probability, self.alpha)

    def value(self, objective: str) -> float:
        return self.cvar if objective == CVAR else super().value(objective)

    def values_of(self, term: Term) -> np.ndarray:
        """The expected value of the term; of a constraint, its highest in any scenario."""
        if isinstance(term, Constraint):
            return np.max([schedule.values_of(term) for schedule in self._by_name.values()], axis=0)
        return self.expected(lambda schedule: schedule.values_of(term))

    def on_system(self, system: PowerSystem, **arguments: Any) -> "ScenarioSchedule":
        """The same decisions on another system with these units and scenarios."""
        if set(system.scenario_set.names) != set(self._by_name):
            return ScenarioSchedule(system, self._by_name)  # which says what differs
        moved = {name: each.on_system(system.scenario(name), **arguments) for name, each in self._by_name.items()}
        return ScenarioSchedule(system, moved, self.alpha)

    demand = _expected("demand")
    loss = _expected("loss")
    discharge = _expected("discharge")
    flows = _expected("flows")
    curtailed = _expected("curtailed")
    reserve_held = _expected("reserve_held")
    reserve_shortfall = _expected("reserve_shortfall")
    reserves_short = _expected("reserves_short")
    fuel_costs = _expected("fuel_costs")
    costs = _expected("costs")
    emissions = _expected("emissions")
    marginal_cost = _expected("marginal_cost")

    def counted(self, quantity: str) -> np.ndarray:
        return self.expected(lambda schedule: schedule.counted(quantity))

    @property
    def loading(self) -> pd.DataFrame:
        tables = [schedule.loading for schedule in self._by_name.values()]
        return pd.DataFrame(np.fmax.reduce(tables), tables[0].index, tables[0].columns)

    @cached_property
    def power_flow(self) -> Any:
        raise InputError("each scenario has a power flow of its own; take one, as in schedule.scenarios[name]")

    @cached_property
    def holdings(self) -> Holdings:
        held = self.expected(lambda schedule: schedule.holdings.held)
        return Holdings(self.system, self.thermal_on, self._power, held)

    @property
    def reserves_held(self) -> pd.DataFrame:
        return self.stacked(lambda schedule: schedule.reserves_held)

    def to_frame(self) -> pd.DataFrame:
        return self.stacked(Schedule.to_frame)

    @cached_property
    def _costs(self) -> np.ndarray:
        return np.array([schedule.cost for schedule in self._by_name.values()])

    def __repr__(self) -> str:
        size = f"{len(self.system.names)} units, {self.system.n_periods} periods, {len(self._by_name)} scenarios"
        return f"<ScenarioSchedule: {size}, expected cost {self.cost:,.2f}>"


def each_scenario(schedule: Schedule) -> list[Schedule]:
    """The schedule of every scenario; or, if it has none, the schedule itself."""
    return list(schedule.scenarios.values()) if isinstance(schedule, ScenarioSchedule) else [schedule]


def for_each_scenario(schedule: Schedule, table_of: Callable[[Schedule], pd.DataFrame]) -> pd.DataFrame:
    """The schedule's table; or, if it has scenarios, those of all behind a column `scenario`."""
    return schedule.stacked(table_of) if isinstance(schedule, ScenarioSchedule) else table_of(schedule)
