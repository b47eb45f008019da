"""A schedule as labelled tables."""

import warnings
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from importlib import import_module
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .. import display, physics, schema
from ..errors import InputError, listed
from ..power_system import PowerSystem
from ..programme import Outcome, ResponseProgramme
from ..terms.batch import TOTALS, Fields
from ..terms.term import Cost, Term
from .changes import changes_between, totals_by_fuel
from .cheapest_holdings import cheapest_holdings
from .costs import further_costs, left_out_of_marginal_cost, marginal_cost
from .flows import PowerFlow, power_flow, share_of_limit
from .holdings import Holdings, read_holdings
from .matrices import checked_matrix

PLOTS: tuple[str, ...] = ("schedule", "commitment", "reserve", "reserves", "storage", "reservoirs", "lines", "response")
PLOTS += ("cost_curve", "scenarios")
CHEAPEST = "cheapest"


class Schedule:
    """What every unit does in every period. It may break the rules: `audit` says whether it does.

    Its tables have a row for each period, counted from 1, and are copies.

    Args:
        system: Whose schedule it is.
        power: MW, periods by units: a DataFrame with the units' names, or an array in the order of `system.names`. A
            store's power is its net output.
        on: Likewise, 1 where a unit runs. By default a unit is on where it generates; outside commitment, also where
            its minimum is zero.
        discharge: Water per hour, with a column for each reservoir. Reservoirs need it.
        spill: Likewise, the water that passes the turbines by.
        level: MWh in each store at the end of each period. By default it follows from the power.
        link_flow: MW, with a column for each link of a network. Those columns may also stand in `power`.
        reserves_held: What each unit holds of each reserve product, as a table like `reserves_held`; or "cheapest".
            Without it the schedule gets the cheapest holdings too, and the audit says so.
        programme: The demand-response programme as it is carried out. By default the system's.
        problem: The kind of problem that was solved. By default the system's.
        terms: Your own costs, constraints and objectives.

    Examples:
        >>> units = {"name": ["A", "B"], "p_min": [20, 10], "p_max": [100, 60], "cost_linear": [10, 30]}
        >>> Schedule(PowerSystem(units, [70, 110]), [[60, 10], [100, 10]]).cost
        2200.0
    """

    def __init__(
        self,
        system: PowerSystem,
        power: Any,
        on: Any = None,
        *,
        discharge: Any = None,
        spill: Any = None,
        level: Any = None,
        link_flow: Any = None,
        reserves_held: Any = None,
        programme: ResponseProgramme | None = None,
        problem: str | None = None,
        terms: Sequence[Term] = (),
    ) -> None:
        self.terms = tuple(terms)
        self.system = system
        self.problem = problem or system.problem
        if message := schema.unknown_problem(self.problem):
            raise InputError(message)
        self.programme = programme or system.programme
        self._n_thermal = n = len(system.units.names)
        matrix = partial(checked_matrix, n_periods=system.n_periods)
        links = list(system.link_names)
        if link_flow is None and isinstance(power, pd.DataFrame) and set(links) <= set(power):
            power, link_flow = power.drop(columns=links), power[links] if links else None
            on = on.drop(columns=links, errors="ignore") if isinstance(on, pd.DataFrame) else on
        if link_flow is None and links:
            raise InputError(f"the schedule needs the flow of {listed(links)}")
        self._power = matrix("power", power, system.names)
        self._link_flow = matrix("link_flow", self._power[:, :0] if link_flow is None else link_flow, links)
        if on is None:
            held_on = system.units.must_run | system.by_period.fixed_on | (self.problem in schema.ALWAYS_ON)
            on = np.ones(self._power.shape)
            on[:, :n] = (self._power[:, :n] != 0) | (held_on & (system.by_period.p_min <= 0) & ~system.by_period.out)
        flags = matrix("on", on, system.names)
        if not np.isin(flags, (0, 1)).all():
            raise InputError("on must be 0 or 1")
        self._on = flags == 1
        self._on.flags.writeable = False
        if discharge is None and system.cascade.names:
            raise InputError(f"the schedule needs the discharge of {listed(system.cascade.names)}")
        discharge = np.empty((system.n_periods, 0)) if discharge is None else discharge
        if isinstance(discharge, pd.DataFrame):
            discharge = discharge.drop(columns=list(system.fixed_head.names), errors="ignore")
        self._release = matrix("discharge", discharge, system.cascade.names)
        self._spill = matrix("spill", np.zeros(self._release.shape) if spill is None else spill, system.cascade.names)
        self._level = matrix("level", self._implied_levels() if level is None else level, system.stores.names)
        if self.programme is not None and self.programme is not system.programme:
            self.programme.check_against(system.periods)
        self.states_holdings = reserves_held is not None
        if isinstance(reserves_held, np.ndarray):  # periods by the system's offers
            held = matrix("reserves_held", reserves_held, [system.names[unit] for unit in system.offers.unit])
            self.holdings = Holdings(system, self.thermal_on, self._power, held)
        elif self.states_holdings and not (isinstance(reserves_held, str) and reserves_held == CHEAPEST):
            self.holdings = Holdings(system, self.thermal_on, self._power, *read_holdings(system, reserves_held))

    def on_system(self, system: PowerSystem, **arguments: Any) -> "Schedule":
        """The same decisions on another system with these units. `arguments` are `programme`, `problem` and `terms`.

        If that system has further reserve products, the holdings are worked out anew.
        """
        if self.states_holdings and set() < {*system.products.names} <= {*self.system.products.names}:
            rows = self.reserves_held
            arguments = {"reserves_held": rows[rows["reserve"].isin(system.products.names)]} | arguments
        if system is self.system:  # the columns need no matching by name, which is slow
            arguments |= {"discharge": self._release, "spill": self._spill, "level": self._level}
            return Schedule(system, self._power, self._on, link_flow=self._link_flow, **arguments)
        release = self.discharge[list(self.system.cascade.names)]
        arguments |= {"discharge": release, "spill": self.spill, "level": self.level}
        link_flow = self.link_flow if system.link_names and self.system.link_names else None
        return Schedule(system, self.power, self.on, link_flow=link_flow, **arguments)

    @property
    def on(self) -> pd.DataFrame:
        """True where a unit runs."""
        return self._table(self._on, self.system.names)

    @property
    def power(self) -> pd.DataFrame:
        """MW of each unit."""
        return self._table(self._power, self.system.names)

    @property
    def times(self) -> pd.Series | None:
        """When each period begins, if the system has timestamps."""
        return None if self.system.times is None else pd.Series(self.system.times, self._index)

    @property
    def thermal_on(self) -> np.ndarray:
        return self._on[:, : self._n_thermal]

    @property
    def thermal_power(self) -> np.ndarray:
        return self._power[:, : self._n_thermal]

    @property
    def discharge(self) -> pd.DataFrame:
        """Per hour, for fixed-head plants (from their output) and reservoirs."""
        plants = slice(self._n_thermal, self._n_thermal + len(self.system.fixed_head.names))
        fixed = physics.fixed_head_discharge(self.system, self._power[:, plants])
        return self._table(np.hstack([fixed, self._release]), self.system.hydro_names)

    @property
    def volume(self) -> pd.DataFrame:
        """Of each reservoir, at the end of each period."""
        volumes = physics.reservoir_volumes(self.system, self._release + self._spill)
        return self._table(volumes, self.system.cascade.names)

    @property
    def spill(self) -> pd.DataFrame:
        """Water per hour that passes each reservoir's turbines by."""
        return self._table(self._spill, self.system.cascade.names)

    @property
    def store_power(self) -> np.ndarray:
        return self._power[:, self.system.pooled_places.stop :]

    @property
    def level(self) -> pd.DataFrame:
        """MWh in each store, at the end of each period."""
        return self._table(self._level, self.system.stores.names)

    @property
    def link_flow(self) -> pd.DataFrame:
        """MW that each link takes at its from_bus."""
        return self._table(self._link_flow, self.system.link_names)

    @property
    def flows(self) -> pd.DataFrame:
        """MW on each line and then each link, from its from_bus to its to_bus. Without a network it has no columns."""
        grid = self.system.grid
        names = grid.lines.names + grid.links.names if grid else ()
        flows = np.hstack([self.power_flow.flow, self._link_flow]) if grid else self._link_flow
        return self._table(flows, names).rename_axis(columns="line")

    @property
    def loading(self) -> pd.DataFrame:
        """Each flow as a share of its limit; NaN where there is none.

        A line that an outage would take to its emergency limit, or beyond, has that share if it is higher.
        """
        flows, grid = self.flows, self.system.grid
        if grid is None:
            return flows
        lines, links = grid.lines, grid.links
        forwards, backwards = np.concatenate([lines.limit[:, None] * lines.rating, [links.p_max, -links.p_min]], axis=2)
        share = share_of_limit(flows.to_numpy(), forwards, backwards)
        share[:, : len(lines.names)] = np.fmax(share[:, : len(lines.names)], self.power_flow.outage_loading)
        return pd.DataFrame(share, flows.index, flows.columns)

    @cached_property
    def power_flow(self) -> PowerFlow:
        """The lines' flows and overloads as arrays."""
        if self.system.grid is None:
            raise InputError("the system has no network")
        further = (
            self.demand.to_numpy() - self.system.periods.demand + physics.transmission_loss(self.system, self._power)
        )
        return power_flow(self.system.grid, self._power, self._link_flow, further)

    @property
    def reserve_shortfall(self) -> pd.Series:
        """MW by which the units hold less than the reserve."""
        lacking = self.reserve.to_numpy() - self.reserve_held.to_numpy()
        return self._series(np.maximum(lacking, 0.0), "reserve_shortfall")

    @property
    def reserve_held(self) -> pd.Series:
        """MW by which the running thermal units could raise their output, beyond any products that they hold."""
        room = physics.headroom(self.system, self.thermal_on, self.thermal_power)
        return self._series(np.maximum(room - self.holdings.above_output, 0.0).sum(axis=1), "reserve_held")

    @cached_property
    def holdings(self) -> Holdings:
        """The holdings of reserve products as arrays: those that were stated, or else the cheapest."""
        if not self.system.products.names:
            return Holdings(self.system, self.thermal_on, self._power, self._power[:, :0])
        return cheapest_holdings(self.system, self.thermal_on, self._power, self._level, self.reserve.to_numpy())

    @property
    def reserves_held(self) -> pd.DataFrame:
        """Who holds the reserve products: `period`, `reserve`, `unit` and the MW `held`, where that is not zero."""
        return self.holdings.to_frame()

    @property
    def reserves_short(self) -> pd.DataFrame:
        """MW by which each reserve product falls short."""
        short = self.holdings.short.round(9)  # less is rounding
        return self._table(short, self.system.products.names).rename_axis(columns="reserve")

    @property
    def curtailed(self) -> pd.DataFrame:
        """MW that each renewable unit could give, and does not."""
        renewables = self.system.renewable_units
        unused = renewables.p_max - self.power[list(renewables.names)]
        return unused.clip(lower=0.0).round(9)  # less is rounding

    @property
    def traded(self) -> pd.DataFrame:
        """MW shed, bought, sold and served to price-sensitive load: a column for each kind that the system has."""
        trades = self.system.trading
        power = self.power[list(trades.names)].abs().round(9)  # less is rounding
        kinds = [kind for kind in schema.TRADE_KINDS if kind in trades.kinds]
        return pd.DataFrame({kind: power.loc[:, trades.kinds == kind].sum(axis=1) for kind in kinds}, index=self._index)

    @property
    def unserved(self) -> float:
        """The MWh of load that are shed."""
        return float(self.system.periods.hours @ self._power[:, self.system.shedding].sum(axis=1))

    @property
    def fuel_costs(self) -> pd.DataFrame:
        """Of each thermal unit in each period."""
        rate = physics.priced_fuel_rate(self.system, self.thermal_power)
        return self._table(self._over_time(rate), self.system.units.names)

    @property
    def outcome(self) -> Outcome | None:
        return self.programme.outcome(self.system.periods) if self.programme else None

    @property
    def demand(self) -> pd.Series:
        """The demand to meet, after any response."""
        return self._series((self.outcome or self.system.periods).demand, "demand")

    @property
    def reserve(self) -> pd.Series:
        """The reserve to hold, after any response."""
        return self._series((self.outcome or self.system.periods).reserve, "reserve")

    @property
    def loss(self) -> pd.Series:
        """MW lost by the loss formula and in links."""
        in_links = self._link_flow @ (1 - self.system.grid.links.efficiency) if self.system.grid else 0.0
        return self._series(physics.transmission_loss(self.system, self._power) + in_links, "loss")

    @property
    def response(self) -> pd.DataFrame | None:
        """The programme's decisions and their effect by period, or None without a programme."""
        outcome = self.outcome
        if self.programme is None or outcome is None:
            return None
        columns = {
            "incentive": self.programme.by_period("incentive"),
            "curtailment": self.programme.by_period("curtailment"),
            "demand_before": self.system.periods.demand,
            "demand": outcome.demand,
            "incentive_paid": outcome.incentive_paid,
            "comfort_reward": outcome.comfort_reward,
        }
        return pd.DataFrame(columns, index=self._index)

    @property
    def costs(self) -> pd.DataFrame:
        """Each period's cost by part: fuel, startup and reward, and any further parts that the system has.

        Those are shutdown, renewables, each kind of trade, storage, water, reserve (its shortfall), reserve_offers
        and reserve_shortfalls (of products), links and overload. Earnings are negative.
        """
        outcome = self.outcome
        parts = {
            "fuel": self.fuel_costs.to_numpy().sum(axis=1),
            "startup": physics.startup_costs(self.system, self.thermal_on).sum(axis=1),
            "reward": outcome.incentive_paid + outcome.comfort_reward if outcome else 0.0,
        }
        return pd.DataFrame(parts | further_costs(self), index=self._index)

    @property
    def cost(self) -> float:
        """The sum of `costs` and of any `Cost` among the terms."""
        own = sum(self.values_of(term)[0] for term in self.terms if isinstance(term, Cost))
        return float(self.costs.to_numpy().sum() + own)

    @property
    def term_values(self) -> pd.Series:
        """Each term's value by its name; of a constraint's row, the largest."""
        values = {term.name: self.values_of(term).max() for term in self.terms}
        return pd.Series(values, name="value", dtype=float).rename_axis("term")

    def value(self, objective: str) -> float:
        """The cost, the emission, or the value of the term with this name."""
        value = getattr(self, objective) if objective in TOTALS else self.term_values.get(objective)
        if value is None:
            raise InputError(f"the schedule has no {objective}")
        return float(value)

    def values_of(self, term: Term) -> np.ndarray:
        """What the term's function gives for this schedule."""
        fields = Fields(self.system, self._on[None], self._power[None], cost=self.costs.to_numpy().sum()[None])
        return term.values(self.system, fields, 1)[0]

    @property
    def emissions(self) -> pd.DataFrame | None:
        """Of each thermal unit, starts included, and of each import that emits. None without emission data."""
        system = self.system
        if not system.has_emission:
            return None
        emits = np.arange(len(system.names)) < self._n_thermal
        emits[system.trade_places] = system.trading.emission.any(axis=0)
        return self._table(self.counted("emission")[:, emits], list(compress(system.names, emits)))

    @property
    def emission(self) -> float | None:
        """The total, or None without emission data."""
        emissions = self.emissions
        return None if emissions is None else float(emissions.to_numpy().sum())

    @property
    def marginal_cost(self) -> pd.Series:
        """Cost per MWh of a little more demand from the generators that are on; NaN if none can rise.

        It looks at each period alone, so it leaves out what ramps, water, stores and caps tie to other periods.
        It leaves out the network and your own terms too. If there are any of these it warns: `bus_prices` counts them.
        """
        if left_out := left_out_of_marginal_cost(self.system, self.terms):
            warnings.warn(f"marginal_cost leaves out {listed(left_out)}; bus_prices counts all of that", stacklevel=2)
        return self._series(marginal_cost(self), "marginal_cost")

    def counted(self, quantity: str) -> np.ndarray:
        """What a cap on this quantity adds up, periods by units."""
        on = self.thermal_on
        if quantity == "energy":
            return self._power * self.system.periods.hours[:, None]
        if quantity == "emission":
            return physics.emissions(self.system, self._on, self._power)
        if quantity == "fuel_cost":
            return self.fuel_costs.to_numpy()
        return on if quantity == "online" else physics.starts(self.system, on)

    def changes_from(self, other: "Schedule") -> pd.DataFrame:
        """What each unit does more than in the other schedule: `hours_on`, `starts`, `energy`, `cost` and `emission`.

        A unit's cost is its fuel, starts and stops, or what it is paid as a renewable, a trade or a store, and its
        reserve offers. Any other change in cost is in a last row, "(other costs)", so the column
        adds up to the change in `cost`.

        Args:
            other: A schedule with the same units and periods.
        """
        if not isinstance(other, Schedule):
            raise InputError(f"changes_from takes a Schedule, such as result.schedule, not a {type(other).__name__}")
        return changes_between(other, self)

    def by_fuel(self) -> pd.DataFrame:
        """The `units`, `hours_on`, `starts`, `energy`, `cost` and `emission` of each of the system's `unit_fuels`.

        Costs are counted as in `changes_from`, so they add up to `cost`. A store's energy is net of its charging.
        """
        return totals_by_fuel(self)

    def window(self, first: Any, last: Any) -> "Schedule":
        """Periods `first` to `last`, renumbered from 1. Each is a number or a time, as for `PowerSystem.window`.

        Its system starts from the state before them, and has what the other periods leave of caps and water. So the
        window of a feasible schedule is feasible, and the windows' costs add up to the whole's.
        """
        return _later("system.horizons.excerpts").excerpt(self, first, last)

    def explain(self, unit: str, period: Any, *, time: float = 10.0) -> Any:
        """Say why a thermal unit is on or off: the rule that holds it, or what the other state would cost and change.

        Args:
            unit: Its name.
            period: A period's number, or a time within it.
            time: The most seconds for solving with the other state.

        Returns:
            An `Explanation`.
        """
        return _later("study.single.explaining").explain(self, unit, period, time)

    def settlement(self) -> pd.DataFrame:
        """What each unit earns at the bus and reserve prices, what it spends, and what it is owed for any loss.

        The columns are `energy` in MWh, `energy_revenue`, `reserve_revenue`, `running_cost`, `startup_cost`,
        `shutdown_cost`, `reserve_cost`, `profit` and, for thermal units, `make_whole`. The table's `attrs` has the
        totals `load_payment`, `loss_cost` and `congestion_rent`.
        """
        return _later("verify.settlement").settle(self)

    def to_frame(self) -> pd.DataFrame:
        """The table of `schedule.csv`: period, unit, on, power, and as needed discharge, volume, spill, level and time.

        Links are listed after the units, with their flow as power.
        """
        names = [*self.system.names, *self.system.link_names]
        columns = {
            "period": np.repeat(self._index, len(names)),
            "unit": names * self.system.n_periods,
            "on": np.hstack([self._on, np.ones(self._link_flow.shape)]).ravel().astype(int),
            "power": np.hstack([self._power, self._link_flow]).ravel(),
        }
        if self.system.hydro_names:
            columns["discharge"] = self.discharge.reindex(columns=names).to_numpy().ravel()
            columns["volume"] = self.volume.reindex(columns=names).to_numpy().ravel()
        if self.system.cascade.spill.any() or self._spill.any():
            columns["spill"] = self.spill.reindex(columns=names).to_numpy().ravel()
        if self.system.stores.names:
            columns["level"] = self.level.reindex(columns=names).to_numpy().ravel()
        if self.system.times is not None:
            columns["time"] = self.system.times.repeat(len(names))
        return pd.DataFrame(columns)

    def output_table(self) -> pd.DataFrame:
        """As a paper prints it: a row for each period, with each unit's MW, the demand and the period's cost."""
        labels = {"Period": self._index.to_series()} | ({} if self.times is None else {"Time": self.times})
        totals = {"Demand": self.demand} | ({"Loss": self.loss} if self.loss.any() else {})
        parts = [pd.DataFrame(labels), self.power, pd.DataFrame(totals | {"Cost": self.costs.sum(axis=1)})]
        return pd.concat(parts, axis=1).reset_index(drop=True)

    def plot(self, kind: str = "schedule", ax: Any = None, **options: Any) -> Any:
        """Draw the schedule, and return the matplotlib Axes.

        Args:
            kind: "schedule", "commitment", "reserve", "reserves", "storage", "reservoirs", "lines", "response",
                "cost_curve" or "scenarios".
            ax: The Axes to draw on. Without one, a new figure is made.
            **options: For the function of `pymoo_power.plotting` that draws it, such as `unit` for a cost curve.
        """
        if kind not in PLOTS:
            raise InputError(f"a schedule has the plots {', '.join(PLOTS)}, and not {kind!r}")
        return getattr(display.plotting(), f"plot_{kind}")(self, ax=ax, **options)

    def _repr_html_(self) -> str:
        facts = [("Cost", display.figure(self.cost, self.system.money_unit))]
        if (emission := self.emission) is not None:
            facts.append(("Emission", display.figure(emission, self.system.emission_unit)))
        return display.html("Schedule", display.facts(facts), display.table(self.output_table(), "Output (MW)"))

    def _implied_levels(self) -> np.ndarray:
        stores = self.system.stores
        if free := [name for name, level in zip(stores.names, stores.level_initial, strict=True) if np.isnan(level)]:
            raise InputError(f"the schedule needs the level of {listed(free)}, whose first level is free")
        return physics.store_levels(self.system, self.store_power) if stores.names else self.store_power

    @property
    def _index(self) -> pd.Index:
        return pd.RangeIndex(1, self.system.n_periods + 1, name="period")

    def _table(self, values: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
        return pd.DataFrame(values, self._index, _unit_labels(tuple(names)).copy(), copy=True)

    def _series(self, values: np.ndarray, name: str) -> pd.Series:
        return pd.Series(values, self._index, name=name, copy=True)

    def _over_time(self, rate: np.ndarray) -> np.ndarray:
        return np.where(self.thermal_on, rate, 0.0) * self.system.periods.hours[:, None]

    def __repr__(self) -> str:
        return f"<Schedule: {len(self.system.names)} units, {self.system.n_periods} periods, cost {self.cost:,.2f}>"


def _later(module: str) -> Any:
    """Load a module of the package that builds on this one."""
    return import_module(f"pymoo_power.{module}")


@lru_cache(maxsize=32)
def _unit_labels(names: tuple[str, ...]) -> pd.Index:
    """Kept, since pandas takes longer over the labels than over the table."""
    return pd.Index(names, name="unit")
