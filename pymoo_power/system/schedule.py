"""A schedule as labelled tables."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from . import physics, schema
from .batch import Fields
from .errors import InputError, listed
from .flows import PowerFlow, power_flow
from .power_system import PowerSystem
from .programme import Outcome, ResponseProgramme
from .tables import as_text
from .terms import Cost, Term


class Schedule:
    """What every generator does in every period. It may break the rules: `audit` says whether it does.

    `power` (MW) and `on` are periods by generators: DataFrames labelled by name, or arrays in the order
    of `system.names`. Without `on`, a unit is on where it generates; outside commitment, also where
    its minimum is zero. Reservoirs need `discharge`, with a column for each, and may have `spill` likewise.
    A store's power is its net output. Its `level` at the end of each period follows from that, unless it is given.
    A network's links need `link_flow`, with a column for each; or those columns may stand in `power`.
    `programme` is the demand-response programme as carried out, and `problem` the kind of problem that was solved;
    both default to the system's. `terms` are a user's own costs, constraints and objectives.
    Every table that a schedule hands out is a copy.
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
        links = list(system.link_names)
        if link_flow is None and isinstance(power, pd.DataFrame) and set(links) <= set(power):
            power, link_flow = power.drop(columns=links), power[links] if links else None
            on = on.drop(columns=links, errors="ignore") if isinstance(on, pd.DataFrame) else on
        if link_flow is None and links:
            raise InputError(f"the schedule needs the flow of {listed(links)}")
        self._power = self._matrix("power", power, system.names)
        self._link_flow = self._matrix("link_flow", self._power[:, :0] if link_flow is None else link_flow, links)
        if on is None:
            held_on = system.units.must_run | system.by_period.fixed_on | (self.problem in schema.ALWAYS_ON)
            on = np.ones(self._power.shape)
            on[:, :n] = (self._power[:, :n] != 0) | (held_on & (system.by_period.p_min == 0) & ~system.by_period.out)
        flags = self._matrix("on", on, system.names)
        if not np.isin(flags, (0, 1)).all():
            raise InputError("on must be 0 or 1")
        self._on = flags == 1
        self._on.flags.writeable = False
        if discharge is None and system.cascade.names:
            raise InputError(f"the schedule needs the discharge of {listed(system.cascade.names)}")
        discharge = np.empty((system.n_periods, 0)) if discharge is None else discharge
        if isinstance(discharge, pd.DataFrame):
            discharge = discharge.drop(columns=list(system.fixed_head.names), errors="ignore")
        self._release = self._matrix("discharge", discharge, system.cascade.names)
        self._spill = self._matrix(
            "spill", np.zeros(self._release.shape) if spill is None else spill, system.cascade.names
        )
        self._level = self._matrix("level", self._implied_levels() if level is None else level, system.stores.names)
        if self.programme is not None and self.programme is not system.programme:
            self.programme.check_against(system.periods)

    def on_system(self, system: PowerSystem, **arguments: Any) -> "Schedule":
        """The same decisions on another system with these units. `arguments` are `programme`, `problem` and `terms`."""
        release = self.discharge[list(self.system.cascade.names)]
        arguments |= {"discharge": release, "spill": self.spill, "level": self.level}
        link_flow = self.link_flow if system.link_names and self.system.link_names else None
        return Schedule(system, self.power, self.on, link_flow=link_flow, **arguments)

    @property
    def on(self) -> pd.DataFrame:
        return self._table(self._on, self.system.names)

    @property
    def power(self) -> pd.DataFrame:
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
        limit = np.where(flows > 0, forwards, backwards)
        share = np.where(np.isinf(limit), np.nan, flows.abs() / np.maximum(limit, 1e-9))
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
        held = physics.headroom(self.system, self.thermal_on, self.thermal_power).sum(axis=1)
        return self._series(np.maximum(self.reserve.to_numpy() - held, 0.0), "reserve_shortfall")

    @property
    def traded(self) -> pd.DataFrame:
        """MW shed, bought, sold and served to price-sensitive load: a column for each kind that the system has."""
        trades = self.system.trading
        power = self.power[list(trades.names)].abs().round(9)  # less is rounding
        kinds = [kind for kind in schema.TRADE_KINDS if kind in trades.kinds]
        return pd.DataFrame({kind: power.loc[:, trades.kinds == kind].sum(axis=1) for kind in kinds}, index=self._index)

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

        Those are shutdown, renewables, each kind of trade, storage, water, reserve (its shortfall), links and
        overload. Earnings are negative.
        """
        outcome = self.outcome
        parts = {
            "fuel": self.fuel_costs.to_numpy().sum(axis=1),
            "startup": physics.startup_costs(self.system, self.thermal_on).sum(axis=1),
            "reward": outcome.incentive_paid + outcome.comfort_reward if outcome else 0.0,
        }
        return pd.DataFrame(parts | self._further_costs(), index=self._index)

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

    def values_of(self, term: Term) -> np.ndarray:
        """What the term's function gives for this schedule."""
        fields = Fields(self.system, self._on[None], self._power[None], cost=self.costs.to_numpy().sum()[None])
        return term.values(self.system, fields, 1)[0]

    @property
    def emissions(self) -> pd.DataFrame | None:
        """Of each thermal unit in each period, or None without emission data."""
        if not self.system.has_emission:
            return None
        rate = physics.emission_rate(self.system.units, self.thermal_power)
        return self._table(self._over_time(rate), self.system.units.names)

    @property
    def emission(self) -> float | None:
        emissions = self.emissions
        return None if emissions is None else float(emissions.to_numpy().sum())

    @property
    def marginal_cost(self) -> pd.Series:
        """Cost per MWh of a little more demand from the generators that are on; NaN if none can rise.

        It looks at each period alone, so it leaves out what ramps, water, stores and caps tie to other periods.
        It leaves out the network too, for which there is `bus_prices`.
        """
        system, power, step = self.system, self.thermal_power, 1e-4
        slope = (physics.priced_fuel_rate(system, power + step) - physics.priced_fuel_rate(system, power)) / step
        if (formula := system.loss_formula) is not None:
            delivered = 1 - 2 * self._power[:, : len(formula.b0)] @ formula.b - formula.b0
            slope /= delivered[:, : self._n_thermal]
        free = physics.room_to_rise(system, self.thermal_on, power) > step
        for i, zones in enumerate(system.units.zones):
            for low, high in zones:
                free[:, i] &= (power[:, i] + step <= low) | (power[:, i] + step >= high)
        price = np.where(free, slope, np.inf).min(axis=1)
        pools = system.pools
        can_rise = pools.p_max - pools.pooled(self._power[:, system.pooled_places]) > step
        price = np.minimum(price, pools.price.min(axis=1, where=can_rise, initial=np.inf))
        return self._series(np.where(np.isfinite(price), price, np.nan), "marginal_cost")

    def counted(self, quantity: str) -> np.ndarray:
        """What a cap on this quantity adds up, periods by units."""
        on = self.thermal_on
        if quantity == "energy":
            return self._power * self.system.periods.hours[:, None]
        if quantity in ("emission", "fuel_cost"):
            return np.asarray(self.emissions if quantity == "emission" else self.fuel_costs)
        return on if quantity == "online" else on & (physics.hours_in_state(self.system, on)[:-1] < 0)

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

    def _further_costs(self) -> dict[str, np.ndarray]:
        system, parts = self.system, {}
        if system.units.shutdown_cost.any():
            parts["shutdown"] = physics.shutdown_costs(system, self.thermal_on).sum(axis=1)
        by_renewable, by_trade = np.hsplit(
            physics.pooled_costs(system, self._power), [len(system.renewable_units.names)]
        )
        if system.renewable_units.price.any():
            parts["renewables"] = by_renewable.sum(axis=1)
        for kind in (kind for kind in schema.TRADE_KINDS if kind in system.trading.kinds):
            parts[kind] = by_trade[:, system.trading.kinds == kind].sum(axis=1)
        stores, hours = system.stores, system.periods.hours
        if stores.cost_linear.any() or stores.charge_cost.any():
            discharged = physics.gross_discharge(system, self.store_power, self._level)
            charged = discharged - self.store_power
            parts["storage"] = (discharged * stores.cost_linear + charged * stores.charge_cost).sum(axis=1) * hours
        if system.cascade.water_value.any():
            volumes = np.vstack([system.cascade.volume_initial, self.volume])
            parts["water"] = -np.diff(volumes, axis=0) @ system.cascade.water_value
        if (soft := system.periods.soft_reserve).any():
            parts["reserve"] = (
                self.reserve_shortfall.to_numpy() * np.where(soft, system.periods.reserve_price, 0) * hours
            )
        if system.grid and system.grid.links.price.any():
            parts["links"] = (self._link_flow * system.grid.links.price).sum(axis=1) * hours
        if system.grid and (soft := ~system.grid.lines.hard).any():
            parts["overload"] = self.power_flow.worst_overload[:, soft] @ system.grid.lines.overload_price[soft] * hours
        return parts

    def _implied_levels(self) -> np.ndarray:
        stores = self.system.stores
        if free := [name for name, level in zip(stores.names, stores.level_initial, strict=True) if np.isnan(level)]:
            raise InputError(f"the schedule needs the level of {listed(free)}, whose first level is free")
        return physics.store_levels(self.system, self.store_power) if stores.names else self.store_power

    @property
    def _index(self) -> pd.Index:
        return pd.RangeIndex(1, self.system.n_periods + 1, name="period")

    def _table(self, values: np.ndarray, names: Sequence[str]) -> pd.DataFrame:
        return pd.DataFrame(values, self._index, pd.Index(names, name="unit"), copy=True)

    def _series(self, values: np.ndarray, name: str) -> pd.Series:
        return pd.Series(values, self._index, name=name, copy=True)

    def _over_time(self, rate: np.ndarray) -> np.ndarray:
        return np.where(self.thermal_on, rate, 0.0) * self.system.periods.hours[:, None]

    def _matrix(self, what: str, given: Any, names: Sequence[str]) -> np.ndarray:
        if isinstance(given, pd.DataFrame):
            given = given.rename(columns=as_text)
            missing, unknown = set(names) - set(given), set(given) - set(names)
            if missing or unknown:
                found = (("lacks", missing), ("has the unknown", unknown))
                raise InputError(f"{what} {verb} {listed(sorted(odd))}" for verb, odd in found if odd)
            if set(given.index) == set(self._index):
                given = given.sort_index()
            given = given[list(names)]
        try:
            values = np.array(given, dtype=float, ndmin=2, order="C")
        except (TypeError, ValueError) as error:
            raise InputError(f"{what} must hold numbers ({error})") from None
        if values.shape != (self.system.n_periods, len(names)):
            raise InputError(f"{what} must be {self.system.n_periods} periods by {len(names)}, not {values.shape}")
        if not np.isfinite(values).all():
            raise InputError(
                f"{what}, period {t + 1} ({names[i]}): is not finite" for t, i in np.argwhere(~np.isfinite(values))
            )
        values.flags.writeable = False
        return values

    def __repr__(self) -> str:
        return f"<Schedule: {len(self.system.names)} units, {self.system.n_periods} periods, cost {self.cost:,.2f}>"
