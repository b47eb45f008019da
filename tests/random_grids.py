"""A network, and further rules for units, laid around a random schedule so that it stays feasible."""

import warnings

import numpy as np
import pandas as pd

from pymoo_power.system import physics
from pymoo_power.system.schedules.decisions import Decisions

GRID = ["network", "islands", "contingencies", "soft", "switching"]


def dense_flows(lines, injection, lost=None):
    """Periods by lines, from the pseudo-inverse of the whole matrix. `injection` is periods by named buses."""
    lines = lines.assign(b=100 / (lines["reactance"] * lines["tap"]) * (lines["name"] != lost))
    ends = [np.equal.outer(lines[end].to_numpy(), injection.columns.to_numpy()) for end in ("from_bus", "to_bus")]
    incidence, b, shift = 1.0 * ends[0] - ends[1], lines["b"].to_numpy(), np.radians(lines["phase_shift"].to_numpy())
    angles = (injection.to_numpy() + (b * shift) @ incidence) @ np.linalg.pinv(incidence.T * b @ incidence, 1e-11)
    return b * (angles @ incidence.T - shift)


def injections(schedule):
    tables, buses = schedule.system.tables, list(schedule.system.buses["name"])
    load = tables["bus_demand"].set_index("period").reindex(columns=buses, fill_value=0.0)
    further = schedule.demand - load.sum(axis=1) + physics.transmission_loss(schedule.system, schedule.power.to_numpy())
    share = load.clip(lower=0).div(load.clip(lower=0).sum(axis=1), axis=0).fillna(0.0)
    injection = -load - share.mul(further, axis=0)
    for table in (table for table in tables.values() if "bus" in table):
        for unit, bus in set(zip(table["name" if "name" in table else "unit"], table["bus"], strict=True)):
            injection[bus] += schedule.power[unit]
    for link in tables.get("links", pd.DataFrame()).itertuples():
        injection[link.from_bus] -= schedule.link_flow[link.name]
        injection[link.to_bus] += link.efficiency * schedule.link_flow[link.name]
    return injection


def with_network(rng, witness, has):
    """A ring with chords. With `islands`, a further bus hangs on two links, one of which has losses and a price."""
    system, n = witness.system, int(rng.integers(3, 9))
    buses, size = [f"B{k + 1}" for k in range(n + ("islands" in has))], system.periods.demand.mean() or 1.0
    pairs = [(k, (k + 1) % n) for k in range(n)] + [rng.choice(n, 2, replace=False) for _ in range(rng.integers(3))]
    lines = pd.DataFrame([(f"L{k + 1}", buses[a], buses[b]) for k, (a, b) in enumerate(pairs)])
    lines = lines.set_axis(["name", "from_bus", "to_bus"], axis=1)
    lines["reactance"], lines["tap"] = (
        rng.uniform(0.02, 0.3, len(lines)) * 300 / size,
        rng.choice([1, 0.95], len(lines)),
    )
    lines["phase_shift"] = rng.choice([0, 0, 0, -2.5], len(lines))
    tables = {"buses": {"name": buses}, "lines": lines}
    for name, table in system.tables.items():
        if name in ("thermal", "hydro", "reservoirs", "trades", "storage", "renewables"):
            tables[name] = table.assign(bus=buses[-1] if name == "renewables" else rng.choice(buses, len(table)))

    lossy = rng.uniform(0, 0.05, system.n_periods) * system.periods.demand * ("islands" in has)
    demand = system.periods.demand - 0.04 * lossy
    tables["bus_demand"] = pd.DataFrame(
        demand[:, None] * rng.dirichlet(np.ones(len(buses)), len(demand)), columns=buses
    )
    decisions = vars(Decisions.of(witness))
    if "islands" in has:
        ends = {"from_bus": ["B1", "B2"], "to_bus": buses[-1], "efficiency": [1, 0.96], "cost_linear": [0, 1.5]}
        tables["links"] = pd.DataFrame(
            {"name": ["Tie", "Cable"], **ends, "p_min": [np.nan, 0], "p_max": 0.06 * size + lossy.max()}
        )
        decisions = decisions | {"link_flow": np.column_stack([0 * lossy, lossy])}
    reserve = system.periods.reserve
    system = system.replace(demand=system.demand.assign(demand=demand, reserve=reserve), **tables)
    injection = injections(Decisions(**decisions).schedule(system))
    if "islands" in has:
        decisions["link_flow"][:, 0] = tie = -injection[buses[-1]]
        tables["links"].loc[0, "p_max"] = np.abs(tie).max() * rng.uniform(1, 1.3)
        injection["B1"] -= tie

    injection, margin = injection[buses[:n]], rng.uniform(1.0, 1.3, len(lines))
    lines["limit"] = np.abs(dense_flows(lines, injection)).max(axis=0) * margin + 1e-6
    if "contingencies" in has:
        lines["outage"] = rng.random(len(lines)) < 0.6
        after = [dense_flows(lines, injection, lost) for lost in (None, *lines["name"][lines["outage"]])]
        lines["emergency_limit"] = np.abs(after).max(axis=(0, 1)) * margin + 1e-6
    if "soft" in has:
        lines["overload_price"] = np.where(rng.random(len(lines)) < 0.5, rng.uniform(2, 60, len(lines)), np.nan)
        lines["limit"] *= np.where(lines["overload_price"].notna(), 0.7, 1)
    if "lines_out" in has:
        tables |= _with_lines_out(rng, lines, injection)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "while line")
        system = system.replace(**tables)
    return system, Decisions(**decisions).schedule(system)


def _with_lines_out(rng, lines, injection):
    """One line is out in most periods, and all limits are wide enough for that."""
    out = rng.choice([None, *rng.choice(lines["name"], 3)], len(injection))
    in_service = pd.DataFrame({line: 1.0 * (out != line) for line in lines["name"]})
    flows, after = [], []
    for t, line in enumerate(out):
        rest, own = lines.assign(tap=lines["tap"].where(lines["name"] != line, np.inf)), injection.iloc[[t]]
        flows.append(dense_flows(rest, own))
        after += [dense_flows(rest, own, lost) for lost in lines["name"][lines.get("outage", [False] * len(lines))]]
    lines["limit"] = np.abs(flows).max(axis=(0, 1)) * rng.uniform(1, 1.2, len(lines)) + 1e-6
    lines["emergency_limit"] = np.abs([*flows, *after]).max(axis=(0, 1)) * 1.05 + 1e-6
    return {"lines": lines, "line_availability": in_service}


def with_switching(rng, witness):
    """Limits on a run's first and last output, units that give no reserve, and a price on some periods' shortfall."""
    system, on, power = witness.system, witness.thermal_on, witness.thermal_power
    units, n = system.units, len(system.units.names)
    before = np.vstack([units.initial_status > 0, on[:-1]])
    at_switch = np.vstack(
        [
            np.where(on & ~before, power, np.nan),
            np.where(before & ~on, physics.previous_output(system, on, power), np.nan),
        ]
    )
    lowest, highest = np.fmin.reduce(at_switch), np.fmax.reduce(at_switch)

    def some(values):
        return np.where(rng.random(n) < 0.5, values, np.nan)

    floor = np.fmin(lowest, np.minimum(units.ramp_startup, units.ramp_shutdown))
    floor = np.where(np.isnan(lowest), np.nan, floor * rng.uniform(0.7, 1, n))
    thermal = system.thermal.assign(
        startup_min=some(floor), shutdown_min=some(floor), startup_initial=some(units.p_max)
    )
    thermal["shutdown_output"] = some(np.fmax(highest, units.p_min))
    thermal["gives_reserve"], thermal["ramp_down_with_reserve"] = rng.random(n) < 0.7, rng.random(n) < 0.5
    system = system.replace(thermal=thermal)
    held = physics.headroom(system, on, power).sum(axis=1)
    price = np.where(rng.random(len(held)) < 0.3, rng.uniform(1, 200), np.nan)
    reserve = np.where(np.isnan(price), np.minimum(system.periods.reserve, 0.9 * held), 1.3 * system.periods.reserve)
    system = system.replace(demand=system.demand.assign(reserve=reserve, reserve_price=price))
    return system, witness.on_system(system)
