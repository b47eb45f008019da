"""The one system model that every problem, the audit and the bounds read."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from . import display, schema, variation
from .arrays import Parts
from .checks.grid import warn_of_closed_lines, warn_of_lines_out
from .checks.reserves import warn_of_unprovided_products
from .checks.scenarios import warn_of_lifted_outages, warn_of_shares
from .checks.tables import system_faults
from .errors import InputError, amount, counted, listed, suggestion
from .horizons.end_state import EndStates, refuse_lost_transit
from .outages import tables_with_outages
from .programme import ResponseProgramme
from .reading.frames import demand_table, times_in_scenarios, times_of
from .scenarios import series
from .schedules.flows import Circuit
from .schedules.view import ScheduleView
from .table_set import TableSet
from .tables import as_text
from .times import checked_times, periods_between, periods_done
from .unit_fuels import repriced


@dataclass(frozen=True)
class Reference:
    """Best known results of a bundled case. They are for reports; no solver reads them."""

    cost: float | None = None
    emission: float | None = None
    status: str | None = None  # of the cost: "optimal" or "best known"
    front: tuple[tuple[float, float], ...] = ()  # cost and emission
    front_gap: float | None = None  # at any carbon price, the front is proven to be within this share of the optimum


class PowerSystem(TableSet, Parts):
    """Units, plants and demand. It is checked when it is made, and never changes.

    A table is a DataFrame, or anything that `pandas.DataFrame` takes, with the columns of the case format. Headers,
    units of measure and times are read as in files. Each table reads back, as a copy or None, from the attribute of its
    name. A varied copy has no reference values.

    Args:
        thermal: The thermal units; or None, if other tables have all the units.
        demand: A table; or one number, a list or a Series, in MW; or None if `bus_demand` gives it.
        programme: For demand response.
        problem: "unit_commitment", "economic_dispatch", "hydrothermal" or "demand_response". By default the tables
            imply it.
        title: Free text.
        source: Free text.
        notes: Free text.
        reference: A bundled case's best known `cost` and `emission`, with their `status`. No solver reads it.
        times: When each period begins. By default, the demand's timestamps if it has any.
        money_unit: Such as "€". Like the next two, it labels results and converts nothing. By default, what the headers
            say.
        emission_unit: Such as "t".
        water_unit: Such as "hm³".
        **tables: Any of `zones`, `losses`, `cost_curve`, `emission_curve`, `startup`, `fuels`, `renewables`, `hydro`,
            `discharge_curve`, `reservoirs`, `inflow`, `discharge_zones`, `storage`, `trades`, `availability`,
            `fuel_price`, `unit_periods`, `caps`, `buses`, `bus_demand`, `lines`, `line_ratings`, `line_availability`,
            `links`, `reserves`, `reserve_demand`, `reserve_offers`, `scenarios` and `outages`.

    Examples:
        >>> units = {"name": ["Coal", "Gas"], "p_min": [100, 20], "p_max": [400, 200], "cost_linear": [16.5, 22]}
        >>> system = PowerSystem(units, demand=[320, 480]).with_reserve(share=0.1)
        >>> system.demand["reserve"].tolist()
        [32.0, 48.0]
    """

    _SCHEMA = schema.SYSTEM_TABLES
    title: str
    source: str
    notes: str
    programme: ResponseProgramme | None
    reference: Reference | None
    stated_problem: str | None
    money_unit: str = ""
    emission_unit: str = ""
    water_unit: str = ""

    def __init__(
        self,
        thermal: Any,
        demand: Any,
        *,
        programme: ResponseProgramme | None = None,
        problem: str | None = None,
        title: str = "",
        source: str = "",
        notes: str = "",
        reference: Reference | None = None,
        times: Any = None,
        money_unit: str = "",
        emission_unit: str = "",
        water_unit: str = "",
        **tables: Any,
    ) -> None:
        given = {"thermal": thermal, "demand": None if demand is None else demand_table(demand), **tables}
        labels = self._take(given, ("thermal", "demand"), system_faults)
        own_units = {"money_unit": money_unit, "emission_unit": emission_unit, "water_unit": water_unit}
        vars(self).update(labels.units.names() | {key: str(name) for key, name in own_units.items() if name})
        if (times := labels.times if times is None else times) is not None:
            vars(self)["times"] = checked_times(times, self.periods, "hours" in self._tables["demand"])
        if "outages" in self._tables:
            changes = {"outages": None, **tables_with_outages(self._tables, self.times)}
            vars(self)["_tables"] = self._unchecked_copy(changes)._tables
        vars(self).update(programme=programme, stated_problem=problem, reference=reference)
        vars(self).update(title=title, source=source, notes=notes)
        if problem is not None and (message := schema.unknown_problem(problem)):
            raise InputError(message)
        if self.grid is not None and np.any(self.grid.lines.susceptance < 0):
            for topology in self.grid.topologies:
                Circuit(topology)  # which refuses reactances that cancel
        if self.grid is not None:
            warn_of_closed_lines(self.grid)
            warn_of_lines_out(self.grid)
        warn_of_unprovided_products(self._tables)
        if self.has_scenarios:
            warn_of_shares(self._tables)
            warn_of_lifted_outages(self._tables)
        if programme is not None:
            programme.check_against(self.periods)
            programme.warn_if_it_makes_energy(self.periods)

    @property
    def problem(self) -> str:
        """The kind of problem that the case states, or else the one that its tables imply."""
        if self.stated_problem is not None:
            return self.stated_problem
        if self.programme is not None:
            return "demand_response"
        if self.has_commitment_data or self.has_scenarios:
            return "unit_commitment"
        return "hydrothermal" if self.hydro_names else "economic_dispatch"

    @property
    def has_commitment_data(self) -> bool:
        return "startup" in self._tables or any(self._given(column).any() for column in schema.COMMITMENT_COLUMNS)

    @property
    def has_scenarios(self) -> bool:
        return "scenarios" in self._tables

    @property
    def probabilities(self) -> pd.Series:
        """Each scenario's probability, by its name."""
        names = pd.Index(self.scenario_set.names, name="scenario")
        return pd.Series(self.scenario_set.probability, names, name="probability", copy=True)

    @property
    def format(self) -> int:
        """The lowest case format that holds this system."""
        tables = self._tables
        used = [version for name, version in schema.NEW_TABLES.items() if name in tables]
        for version, added in schema.NEW_COLUMNS.items():
            used += [version for name, columns in added.items() if set(columns) & set(tables.get(name, ()))]
        commits_with_hydro = bool(self.hydro_names) and self.problem == "unit_commitment" and not self.stated_problem
        if commits_with_hydro or np.isnan(self.cascade.volume_final).any():
            used.append(2)
        stores_change = "unit_periods" in tables and tables["unit_periods"]["unit"].isin(self.stores.names).any()
        if stores_change or np.any(self.units.p_min < 0):
            used.append(3)
        if self.times is not None or any(self.own_units.values()):
            used.append(4)
        has_fuels = any("fuel" in tables.get(name, ()) for name in schema.WITH_FUEL)
        signed = self.periods.demand, self.stores.inflow, self.stores.cost_linear, self.stores.charge_cost
        if has_fuels or not self.units.names or any(np.any(values < 0) for values in signed):
            used.append(5)
        return max(used, default=1)

    @property
    def own_units(self) -> dict[str, str]:
        """`money_unit`, `emission_unit` and `water_unit`, each empty if the case does not name it."""
        return {key: getattr(self, key) for key in schema.OWN_UNITS}

    @property
    def _arguments(self) -> dict[str, Any]:
        """Those of the constructor that every varied copy starts from."""
        described = {"title": self.title, "source": self.source, "notes": self.notes}
        return {**self._tables, "programme": self.programme, "problem": self.stated_problem, **described}

    def replace(self, **changes: Any) -> "PowerSystem":
        """A copy with other constructor arguments; None removes a table. Reference values are dropped."""
        outages = changes.pop("outages", None)  # they need the copy's times
        varied = PowerSystem(**self._arguments | changes)
        vars(varied).update({key: name for key, name in self.own_units.items() if key not in {*changes, *vars(varied)}})
        if "times" not in changes and varied.times is None and np.array_equal(varied.periods.hours, self.periods.hours):
            vars(varied)["times"] = self.times
        return varied if outages is None else varied.with_outages(outages)

    def with_outages(self, outages: Any) -> "PowerSystem":
        """A copy in which these units, lines and links are out for a while, beside any that are out already.

        Args:
            outages: A table with `name`, `start` and `end`. Those are periods, times or dates. Every period that an
                outage touches is out, and an empty start or end is that of the horizon.

        Examples:
            >>> from pymoo_power import load_case
            >>> system = load_case("four_unit").with_outages([{"name": "G4", "start": 2, "end": 3}])
            >>> system.availability["G4"].tolist()
            [1.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0, 1.0]
        """
        if isinstance(outages, str | os.PathLike):
            raise InputError("with_outages takes a table; put the file into the case's folder as outages.csv")
        if isinstance(outages, dict) and not any(map(is_list_like, outages.values())):
            outages = [outages]
        arguments: dict[str, Any] = {**self._arguments, **self.own_units, "times": self.times}
        return PowerSystem(**arguments, outages=outages)

    def with_fuel_price(self, factors: Mapping[str, Any]) -> "PowerSystem":
        """A copy in which running costs so many times as much, as in `{"Gas": 1.3}`. Start-up costs stay as they are.

        Args:
            factors: By fuel or by thermal unit, one number or one for each period.
        """
        return self.replace(fuel_price=repriced(self._tables, self.unit_fuels[list(self.units.names)], factors))

    def with_demand(self, demand: Any) -> "PowerSystem":
        """A copy with this demand in MW, one number or one per period. The reserve stays as it is.

        In a network, the buses keep their shares of it.
        """
        changes: dict[str, Any] = variation.with_demand(self._tables, demand)
        times = times_of(demand)
        return self.replace(**changes) if times is None else self.replace(**changes, times=times)

    def without_network(self) -> "PowerSystem":
        """A copy in which all units and all load are at one bus."""
        changes = variation.on_one_bus(self._tables, self.trading)
        if self.has_scenarios:
            changes["scenarios"] = series.on_one_bus(self._tables)
        return self.replace(**changes)

    def with_scenarios(self, table: Any) -> "PowerSystem":
        """A copy with these scenarios, in place of any that it has. The system itself stays the forecast.

        Args:
            table: The columns `scenario`, `period` and optionally `probability`, and one for each series that differs
                from the forecast: `demand`, a bus's load, a renewable's available MW, or a thermal unit's availability
                from 0 to 1. None removes the scenarios. `io.load_scenarios` reads a file.
        """
        if isinstance(table, str | os.PathLike):
            raise InputError(
                "with_scenarios takes a table; read a file with pymoo_power.io.load_scenarios(system, path)"
            )
        varied = self.replace(scenarios=table)
        if table is not None and not varied.has_scenarios:
            raise InputError("scenarios: has no rows")
        times = None if self.times is None else times_in_scenarios(table)
        if self.times is not None and times is not None and list(times) != list(self.times):
            raise InputError(
                f"scenarios: its times begin at {times[0]}, and are not the system's, from {self.times[0]}"
            )
        return varied

    def scenario(self, name: str) -> "PowerSystem":
        """The system in which this scenario has come about. It has no scenarios of its own."""
        names, name = self.scenario_set.names, as_text(name)
        if name not in names:
            hint = suggestion(name, names) or f"; it has {listed(names) or 'none'}"
            raise InputError(f"the system has no scenario {name}{hint}")
        if name not in self._scenario_systems:
            self._scenario_systems[name] = self.with_series(self.scenario_set.of(names.index(name)))
        return self._scenario_systems[name]

    @cached_property
    def _scenario_systems(self) -> dict[str, "PowerSystem"]:
        """Those that have been asked for, so that a problem, its schedules and the audit share them."""
        return {}

    def with_series(self, values: Mapping[str, np.ndarray]) -> "PowerSystem":
        """A copy without scenarios, with these series in place of the forecast. They are not checked."""
        varied = self._unchecked_copy({"scenarios": None, **series.with_series(self._tables, values)})
        vars(varied).update(units=self.units, stated_problem=self.problem)
        return varied

    def with_reserve(self, reserve: Any = None, *, share: float | None = None) -> "PowerSystem":
        """A copy with this reserve: in MW, or as a `share` of demand."""
        if (reserve is None) == (share is None):
            raise InputError("give the reserve either in MW or as share=")
        if share is not None and np.any(np.asarray(share) > 1):
            raise InputError(f"share is {share}; it counts from 0 to 1, so 10 % is 0.1")
        reserve = reserve if share is None else share * np.maximum(self.periods.demand, 0.0)
        return self.replace(demand=variation.with_column(self._tables["demand"], "reserve", reserve))

    def with_units(self, names: Iterable[str]) -> "PowerSystem":
        """A copy with only these thermal units, and what the other tables say of them."""
        return self.replace(**variation.only_units(self._tables, list(names)))

    def replicate(self, copies: int) -> "PowerSystem":
        """Every thermal unit `copies` times, with demand, reserve, renewables, trades, stores and caps to scale."""
        if self.programme is not None:
            raise InputError("a system with a demand-response programme can't be replicated")
        return self.replace(**variation.replicated(self._tables, copies))

    def window(self, first: Any, last: Any) -> "PowerSystem":
        """Periods `first` to `last`, renumbered from 1. The initial state stays as it is.

        Each is a period's number or, if the system has `times`, a time such as "2024-01-31 06:00". A date alone
        stands for its whole day. A cap on a sum that the window cuts keeps its share by hours, with a warning.
        """
        first, last = periods_between(self.times, self.periods.hours, first, last)
        times = None if self.times is None else self.times[int(first) - 1 : int(last)]
        programme = self.programme and self.programme.replace(**variation.window(self.programme.tables, first, last))
        return self.replace(programme=programme, times=times, **variation.window(self._tables, first, last))

    def starting_after(self, schedule: ScheduleView) -> "PowerSystem":
        """A copy whose initial state is the end state of `schedule`, for a rolling horizon.

        If both have timestamps and the schedule does not end when this system begins, there is a warning. Where one of
        its periods ends then, the state after that period is taken.
        """
        if schedule.system.scenario_set.names:
            raise InputError("each scenario ends in a state of its own; take one, as in schedule.scenarios[name]")
        before = schedule.system
        n_done = periods_done(before.times, before.periods.hours, self.times)
        refuse_lost_transit(before, n_done, self.n_periods)
        return self.replace(**EndStates(schedule).continued(self._tables, n_done))

    def overview(self) -> list[tuple[str, str]]:
        """The system in a few lines, each with its heading."""
        sizes = {"unit": len(self.names), "period": self.n_periods}
        if self.grid is not None:
            lines = self.grid.lines
            sizes |= {"bus": len(self.grid.buses), "line": len(lines.names), "link": len(self.link_names)}
            sizes |= {"outage": len(lines.outages)}
        sizes |= {"reserve product": len(self.products.names), "scenario": len(self.scenario_set.names)}
        demand = " to ".join(dict.fromkeys(map(amount, (self.periods.demand.min(), self.periods.demand.max()))))
        facts = {
            "Case": self.title,
            "Problem": self.problem,
            "Size": ", ".join(counted(number, noun) for noun, number in sizes.items() if number),
            "Times": "" if self.times is None else f"{self.times[0]} to {self.times[-1]}",
            "Demand": f"{demand} MW, for {amount(self.units.p_max.sum())} MW of thermal units",
            "Measures": ", ".join(f"{key[:-5]} in {name}" for key, name in self.own_units.items() if name),
        }
        return [(heading, fact) for heading, fact in facts.items() if fact]

    def plot(self, ax: Any = None) -> Any:
        """Draw demand and reserve against what the units can give. Returns the matplotlib Axes."""
        return display.plotting().plot_system(self, ax)

    def _repr_html_(self) -> str:
        facts = [*self.overview(), ("Tables", ", ".join(self._tables))]
        return display.html("Power system", display.facts(facts), display.table(self._tables["thermal"], "thermal"))

    def __eq__(self, other: object) -> bool:
        """Equal data and kind of problem; titles, times, names of units and reference values don't count."""
        if not isinstance(other, PowerSystem):
            return NotImplemented
        return super().__eq__(other) and (self.programme, self.problem) == (other.programme, other.problem)

    __hash__ = TableSet.__hash__

    def __repr__(self) -> str:
        return f"<PowerSystem {self.title!r}: {len(self.names)} units, {self.n_periods} periods, {self.problem}>"
