"""Cases in the JSON format of UnitCommitment.jl, versions 0.2 to 0.4.

That format counts costs, penalties, ramps and losses per time step, and ours per hour.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...system import Fault, InputError, PowerSystem, schema
from ...system.errors import listed
from .ucjl_entries import Entry

NOTES = "Read from UnitCommitment.jl JSON, by that project's rules for ramps, reserve and penalties."
VERSIONS = ("0.2", "0.3", "0.4")
NO_RAMP, NO_LIMIT = 1e6, 1e8  # the format's own stand-ins
SHED_PRICE, OVERLOAD_PRICE = 1000.0, 5000.0  # its defaults, per MW and step
SECTIONS = {"thermal": "Generators", "storage": "Storage units", "lines": "Transmission lines", "buses": "Buses"}
SECTIONS |= dict.fromkeys(schema.RESERVE_TABLES, "Reserves")


def is_ucjl(data: Any) -> bool:
    return isinstance(data, dict) and bool({"Parameters", "Buses", "Generators"} & data.keys())


def read_ucjl(data: dict[str, Any], label: str, title: str, remarks: list[Fault]) -> PowerSystem:
    faults: list[Fault] = []
    file = Entry(data, label, None, faults)
    reader = _Reader(file)
    for fault, is_misspelt in file.unknown_keys():
        (faults if is_misspelt else remarks).append(fault)
    if faults:
        raise InputError(dict.fromkeys(faults))
    remarks += [Fault(f"{listed(names)}: {what}", label) for what, names in reader.changed.items()]
    try:
        return PowerSystem(**reader.tables(), problem="unit_commitment", title=title, source=label, notes=NOTES)
    except InputError as error:
        places = (", ".join(filter(None, (label, SECTIONS.get(f.table or "", f.table)))) for f in error.faults)
        raise InputError(replace(f, table=at, row=None) for f, at in zip(error.faults, places, strict=True)) from None


class _Reader:
    """Reads one file into the `rows` of each table. `changed` lists what is not read as written, and for whom."""

    def __init__(self, file: Entry) -> None:
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.changed: dict[str, list[str]] = defaultdict(list)
        for key in ("SOURCE", "LICENSE"):
            file.raw(key)
        parameters = file.part("Parameters")
        self._read_time(parameters)
        file.n_periods = parameters.n_periods = self.n_periods
        self.loads = {str(bus.name): bus.series("Load (MW)") for bus in file.members("Buses")}
        if not self.loads:
            file.fault("has no Buses")
        self._read_lines(file)
        self._read_reserves(file, parameters)
        for unit in file.members("Generators"):
            kind = unit.text("Type", "Thermal").lower()
            if kind not in ("thermal", "profiled"):
                unit.fault("Type must be Thermal or Profiled")
            (self._read_profiled if kind == "profiled" else self._read_thermal)(unit)
        for store in file.members("Storage units"):
            self._read_store(store)
        for load in file.members("Price-sensitive loads"):
            price, size = load.series("Revenue ($/MW)") / self.hours, load.series("Demand (MW)")
            self._add("trades", {"name": load.name, "kind": "load", **self._bus(load)}, price=price, p_max=size)
        self._add_shedding(parameters.series("Power balance penalty ($/MW)", SHED_PRICE) / self.hours)

    def tables(self) -> dict[str, Any]:
        tables: dict[str, Any] = {"thermal": [], **self.rows}
        for name in ("renewables", "unit_periods"):
            tables[name] = pd.concat(map(pd.DataFrame, self.rows[name])) if self.rows[name] else None
        demand = {"demand": np.sum(list(self.loads.values()), axis=0), "hours": self.hours, **self.reserve}
        if self.has_network:
            tables["buses"], tables["line_ratings"] = {"name": list(self.loads)}, self.ratings or None
            tables["bus_demand"] = {bus: load for bus, load in self.loads.items() if load.any()} or self.loads
        if self.has_products:
            tables["reserve_demand"] = {"period": np.arange(1, self.n_periods + 1), **self.amounts}
            unoffered = sorted(
                map(str, set(self.amounts) - {offer["reserve"] for offer in self.rows["reserve_offers"]})
            )
            of_nothing = [
                {"reserve": name, "unit": u["name"], "p_max": 0} for name in unoffered for u in tables["thermal"][:1]
            ]
            tables["reserve_offers"] = self.rows["reserve_offers"] + of_nothing  # without a row, any unit could hold it
        return tables | {"demand": demand}

    def _read_time(self, parameters: Entry) -> None:
        self.version = str(parameters.raw("Version", "0.2"))
        self.states_version = parameters.raw("Version") is not None
        if self.version[:3] not in VERSIONS:
            parameters.fault(f"is of version {self.version[:20]}, but {', '.join(VERSIONS)} can be read")
        for key in ("Scenario name", "Scenario weight"):
            parameters.raw(key)
        self.hours = parameters.number("Time step (min)", 60.0) / 60
        lengths = {"Time horizon (h)": 1.0, "Time (h)": 1.0, "Time horizon (min)": 1 / 60}
        stated = [key for key in lengths if parameters.raw(key) is not None] or ["Time horizon (h)"]
        steps = parameters.number(stated[0]) * lengths[stated[0]] / self.hours if self.hours > 0 else 0.0
        if abs(steps - round(steps)) > 1e-9 or not 1 <= steps <= schema.MAX_PERIODS:
            parameters.fault(f"the horizon must be a whole number of steps, from 1 to {schema.MAX_PERIODS:,}")
        if parameters.faults:
            raise InputError(parameters.faults)
        self.n_periods = round(steps)

    def _read_reserves(self, file: Entry, parameters: Entry) -> None:
        """Read one reserve as the column `reserve`, or several as products. Version 0.2 has just one."""
        self.amounts, penalties = dict[str | None, np.ndarray](), []
        penalty = parameters.series("Reserve shortfall penalty ($/MW)", -1.0)
        if self.version.startswith("0.2"):
            self.amounts[None] = file.part("Reserves").series("Spinning (MW)", 0.0)
        reserves = [] if self.version.startswith("0.2") else file.members("Reserves")
        for reserve in reserves:
            if reserve.text("Type").lower() != "spinning":
                reserve.fault(
                    "only the type Spinning can be honoured; a flexible ramp ties two periods' outputs together"
                )
            self.amounts[reserve.name] = reserve.series("Amount (MW)")
            read = reserve.number if len(reserves) > 1 else reserve.series
            penalties.append(read("Shortfall penalty ($/MW)", -1.0))
        prices = [np.where(np.less(each, 0), np.nan, each / self.hours) for each in penalties or [penalty]]
        self.has_products, self.holds_reserve = len(reserves) > 1, bool(np.any([*self.amounts.values()]))
        self.reserve: dict[str, np.ndarray] = {}
        if self.has_products:
            named = zip(self.amounts, prices, strict=True)
            self.rows["reserves"] = [
                {"name": name, "direction": "up", "shortfall_price": float(p)} for name, p in named
            ]
        else:
            self.reserve = {"reserve": sum(self.amounts.values(), np.zeros(self.n_periods)), "reserve_price": prices[0]}

    def _read_thermal(self, unit: Entry) -> None:
        power, cost = self._cost_curve(unit)
        self.rows["cost_curve"] += [
            {"unit": unit.name, "power": p, "cost": c} for p, c in zip(power, cost, strict=False)
        ]
        status, initial = unit.number("Initial status (h)"), unit.number("Initial power (MW)")
        row = {"name": unit.name, "p_min": power[0], "p_max": power[-1], **self._bus(unit)}
        row |= {"min_up": unit.number("Minimum uptime (h)", 1.0), "min_down": unit.number("Minimum downtime (h)", 1.0)}
        row |= {"initial_status": status, "p_initial": initial if status > 0 else np.nan}
        row |= self._ramps(unit, power[0], power[-1], status > 0)
        self._startup_tiers(unit, row["min_down"])

        if self.version.startswith("0.2"):
            gives = self._provides_reserve(unit)
        else:
            eligible = unit.names("Reserve eligibility")
            gives = bool(eligible) or self.has_products
            if self.has_products:
                self.rows["reserve_offers"] += [
                    {"reserve": name, "unit": unit.name} for name in dict.fromkeys(eligible)
                ]
            if unknown := set(eligible) - set(self.amounts):
                unit.fault(f"there is no reserve {listed(sorted(unknown))}")
        must_run, fixed = unit.series("Must run?", 0.0) == 1, unit.series("Commitment status", np.nan, gaps=True)
        if np.any(must_run & (fixed == 0)):
            unit.fault("it must run, but its Commitment status is false")
        row |= {
            "must_run": must_run.all(),
            "gives_reserve": np.nan if gives or not self.holds_reserve else 0,
        }
        self.rows["thermal"].append(row)
        self._add_periods(unit.name, on=np.where(must_run & ~must_run.all(), 1.0, fixed))
        for key in ("Maximum daily energy (MWh)", "Maximum daily starts"):
            if unit.raw(key) is not None:
                self.changed[f"{key} is left out, as UnitCommitment.jl leaves it out"].append(str(unit.name))

    def _provides_reserve(self, unit: Entry) -> bool:
        """In format 0.2, a unit gives reserve unless it says otherwise.

        Later releases of UnitCommitment.jl read such a file only if it states its version, and assume the opposite.
        """
        key = "Provides spinning reserves?"
        if self.states_version and unit.raw(key) is None and self.holds_reserve:
            what = f'"{key}" is taken as true, as in format 0.2; UnitCommitment.jl from 0.3 on takes it as false'
            self.changed[what].append(str(unit.name))
        return unit.number(key, 1.0) == 1

    def _cost_curve(self, unit: Entry) -> tuple[np.ndarray, np.ndarray]:
        power, cost = unit.numbers("Production cost curve (MW)"), unit.numbers("Production cost curve ($)")
        if len(power) != len(cost) or np.any(np.diff(power) < 0):
            unit.fault("its cost curve needs a cost for each output, and outputs that rise")
            return power[:1], cost[:1]
        power, first = np.unique(power, return_index=True)
        cost, slopes = cost[first], np.diff(cost[first]) / np.diff(power)
        rising = np.maximum.accumulate(slopes)
        if np.any(rising - slopes > 1e-5):
            self.changed["a falling marginal cost is raised, as UnitCommitment.jl does"].append(str(unit.name))
        cost = cost + np.append(0, np.cumsum((rising - slopes) * np.diff(power)))
        return power, cost / self.hours

    def _ramps(self, unit: Entry, p_min: float, p_max: float, was_on: bool) -> dict[str, float]:
        """Read a unit's ramps, and its start-up and shut-down limits.

        Ramps apply to the output above the minimum, with an off unit at zero, but not to a start in step 1.
        Both count the reserve of the higher period. The shut-down limit does not.
        """
        up, down = (unit.number(f"Ramp {direction} limit (MW)", NO_RAMP) for direction in ("up", "down"))
        start, stop = (unit.number(f"{switch} limit (MW)", NO_RAMP) for switch in ("Startup", "Shutdown"))
        if start < p_min - schema.TOLERANCE:
            self.changed["the start-up limit is raised to the minimum, as UnitCommitment.jl does"].append(
                str(unit.name)
            )
        start = min(max(start, p_min), p_max)
        caps = {"ramp_startup": min(start, p_min + up), "shutdown_output": min(stop, p_min + down)}
        row = {name: cap for name, cap in caps.items() if cap < p_max}
        row |= {name: ramp / self.hours for name, ramp in (("ramp_up", up), ("ramp_down", down)) if ramp < NO_RAMP}
        if self.holds_reserve and p_min + down < p_max:
            row |= {"ramp_down_with_reserve": 1, "ramp_shutdown": p_min + down}
        return row if was_on or start == caps["ramp_startup"] else row | {"startup_initial": start}

    def _startup_tiers(self, unit: Entry, min_down: float) -> None:
        delays, costs = unit.numbers("Startup delays (h)", [1.0]), unit.numbers("Startup costs ($)", [0.0])
        if len(delays) != len(costs) or np.any(np.diff(delays) <= 0):
            return unit.fault("needs a start-up cost for each delay, and delays that rise")
        if np.any(np.diff(costs) < 0):
            self.changed["a falling start-up cost is raised, as UnitCommitment.jl does"].append(str(unit.name))
        tiers = list(zip(delays, np.maximum.accumulate(costs), strict=True))
        if delays[0] > max(min_down, self.hours) and len(tiers) > 1:  # a start before the first delay costs the most
            tiers.insert(0, (0.0, tiers[-1][1]))
        self.rows["startup"] += [{"unit": unit.name, "hours_off": delay, "cost": cost} for delay, cost in tiers]

    def _read_profiled(self, unit: Entry) -> None:
        limits = {"p_min": unit.series("Minimum power (MW)", 0.0), "p_max": unit.series("Maximum power (MW)")}
        row = {"period": np.arange(1, self.n_periods + 1), "unit": unit.name, **limits, **self._bus(unit)}
        self.rows["renewables"].append(row | {"cost_linear": unit.series("Cost ($/MW)") / self.hours})

    def _read_store(self, store: Entry) -> None:
        lowest, highest = store.series("Minimum level (MWh)", 0.0), store.series("Maximum level (MWh)")
        row = {"name": store.name, "level_initial": store.number("Initial level (MWh)", 0.0), **self._bus(store)}
        row["level_final_min"] = store.number("Last period minimum level (MWh)", lowest[-1])
        row["level_final_max"] = store.number("Last period maximum level (MWh)", highest[-1])
        own = {"energy_min": lowest.min(), "energy_max": highest.max()}
        self._add(
            "storage",
            row | own,
            energy_min=lowest,
            energy_max=highest,
            p_min=store.series("Minimum discharge rate (MW)", 0.0),
            p_max=store.series("Maximum discharge rate (MW)"),
            charge_min=store.series("Minimum charge rate (MW)", 0.0),
            charge_max=store.series("Maximum charge rate (MW)"),
            efficiency_charge=store.series("Charge efficiency", 1.0),
            efficiency_discharge=store.series("Discharge efficiency", 1.0),
            standing_loss=1 - np.maximum(1 - store.series("Loss factor", 0.0), 0) ** (1 / self.hours),
            cost_linear=store.series("Discharge cost ($/MW)") / self.hours,
            charge_cost=store.series("Charge cost ($/MW)") / self.hours,
            simultaneous=store.series("Allow simultaneous charging and discharging", 1.0),
        )

    def _read_lines(self, file: Entry) -> None:
        """Read the lines and their outages. Without lines, the format balances all buses as one."""
        lines, lost, self.ratings = file.members("Transmission lines"), set(), dict[str, np.ndarray]()
        self.has_network = bool(lines)
        for outage in file.members("Contingencies"):
            affected = outage.names("Affected lines")
            if outage.names("Affected generators") + outage.names("Affected units"):
                outage.fault("the outage of a generator can't be honoured")
            if unknown := set(affected) - {line.name for line in lines}:
                outage.fault(f"there is no line {listed(sorted(unknown))}")
            if len(affected) > 1:
                self.changed["only the first line is lost, as in UnitCommitment.jl"].append(str(outage.name))
            lost.update(affected[:1])
        for line in lines:
            row: dict[str, Any] = {"name": line.name}
            row |= {"from_bus": line.text("Source bus"), "to_bus": line.text("Target bus")}
            line.raw("Reactance (ohms)")  # the format uses the susceptance alone
            if (susceptance := line.number("Susceptance (S)")) == 0:
                line.fault("Susceptance (S) is zero, so it carries nothing; remove it")
            row |= {"reactance": 1 / (susceptance or 1), "outage": line.name in lost}
            self.rows["lines"].append(row | self._limits(line, others_are_lost=bool(lost - {line.name})))

    def _limits(self, line: Entry, others_are_lost: bool) -> dict[str, float]:
        """A line's highest limits. One rating scales both, and must not make a limit of one that is not stated."""
        limits = np.array([line.series(f"{kind} flow limit (MW)", NO_LIMIT) for kind in ("Normal", "Emergency")])
        price = line.number("Flow limit penalty ($/MW)", OVERLOAD_PRICE)
        stated = limits.min(axis=1) < NO_LIMIT
        if not stated.any():
            return {}
        highest = limits.max(axis=1, keepdims=True)
        ratings = np.divide(limits, highest, out=np.ones(limits.shape), where=highest > 0)[stated]
        if not np.allclose(ratings, ratings[0], rtol=1e-9, atol=0):
            line.fault("its normal and emergency limits change by unlike shares, which can't be honoured")
        normal, emergency = highest[:, 0]
        if np.any(ratings[0] != 1):
            self.ratings[str(line.name)] = ratings[0]
            if not stated[0]:
                normal = np.nan
            if not stated[1] and others_are_lost:  # an empty one would mean the normal limit
                emergency = self._never_reached(line, ratings[0].min())
        return {"limit": normal, "emergency_limit": emergency, "overload_price": price / self.hours}

    def _never_reached(self, line: Entry, lowest_rating: float) -> float:
        """An emergency limit that stands for none, even at the lowest rating."""
        if lowest_rating * schema.MAX_VALUE >= NO_LIMIT:
            return NO_LIMIT / lowest_rating
        line.fault("its normal limit falls to 0, or nearly, while it has no emergency limit, which can't be honoured")
        return NO_LIMIT

    def _add_shedding(self, price: np.ndarray) -> None:
        """Add trades that may shed all of each bus's load, at this price."""
        places = {f"shed at {bus}": {"bus": bus} for bus, load in self.loads.items() if np.any(load > 0)}
        for name, bus in (places if self.has_network else {"shed": {}}).items():
            self._add("trades", {"name": name, "kind": "shed", **bus}, price=price)

    def _bus(self, entry: Entry) -> dict[str, str]:
        if (bus := entry.text("Bus")) and bus not in self.loads:
            entry.fault(f"there is no bus {bus}")
        return {"bus": bus} if self.has_network else {}

    def _add(self, table: str, row: dict[str, Any], **series: np.ndarray) -> None:
        """A row with the first of each series, unless it has its own value, and the periods that differ from it."""
        row = {column: values[0] for column, values in series.items()} | row
        self.rows[table].append(row)
        self._add_periods(
            row["name"], **{c: np.where(values == row[c], np.nan, values) for c, values in series.items()}
        )

    def _add_periods(self, name: str | None, **series: np.ndarray) -> None:
        given = np.flatnonzero(~np.isnan(list(series.values())).all(axis=0))
        if len(given):
            columns = {column: values[given] for column, values in series.items()}
            self.rows["unit_periods"].append({"period": given + 1, "unit": name, **columns})
