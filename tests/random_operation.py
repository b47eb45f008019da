"""The features of day-to-day operation, laid around a random schedule so that it stays feasible."""

import numpy as np
import pandas as pd

from pymoo_power import Schedule

OPERATION = ["outages", "prices", "stops", "fuels", "trades", "storage", "spill", "sums"]


def with_outages(rng, thermal, on, power, commits):
    """Outages, derating and fixed states. Without commitment, the schedule's first unit is taken out for a while."""
    n_periods, names = len(on), list(thermal.name)
    if not commits and len(names) > 1:
        first = rng.integers(n_periods)
        on[first : first + 3, 0], power[first : first + 3, 0] = False, 0.0
    p_min, p_max = thermal.p_min.to_numpy(), thermal.p_max.to_numpy()
    chosen = rng.random(on.shape) < 0.3
    derated = np.minimum((power + rng.random(on.shape) * (p_max - power)) / p_max + 1e-12, 1)
    available = np.where(on, np.where(chosen, derated, 1), ~chosen & commits)
    rows = []
    for t, i in np.argwhere(rng.random(on.shape) < 0.15):
        least = p_min[i] + rng.random() * (power[t, i] - p_min[i]) if on[t, i] else np.nan
        rows.append(
            {"period": t + 1, "unit": names[i], "on": on[t, i] if rng.random() < 0.5 else np.nan, "p_min": least}
        )
    return {"availability": pd.DataFrame(available, columns=names), "unit_periods": rows}


def with_fuels(rng, thermal):
    """The first two units get several fuels in place of their cost columns."""
    rows = []
    for unit in thermal.head(2).itertuples():
        edges = [unit.p_min, *np.sort(rng.uniform(unit.p_min, unit.p_max, rng.integers(1, 3))), unit.p_max]
        for start, end in zip(edges, edges[1:], strict=False):
            costs = {
                "cost_const": rng.uniform(0, 600),
                "cost_linear": rng.uniform(10, 30),
                "cost_quad": rng.uniform(0, 0.02),
            }
            valves = {"valve_amplitude": rng.choice([0, 40]), "valve_frequency": rng.uniform(0.05, 0.2)}
            rows.append({"unit": unit.name, "p_from": start, "p_to": end, **costs, **valves})
    thermal.loc[:1, [column for column in thermal if column.startswith(("cost_", "valve_"))]] = np.nan
    return rows


def with_prices(rng, thermal, n_periods, tables):
    tables["fuel_price"] = pd.DataFrame({name: rng.uniform(0.6, 1.7, n_periods) for name in thermal.name[::2]})
    last = thermal.iloc[-1]
    if not np.isnan(last.get("cost_linear", np.nan)):
        rows = pd.DataFrame({"period": np.arange(n_periods) + 1, "unit": last["name"]})
        rows = rows.assign(cost_linear=rng.uniform(5, 40, n_periods), cost_const=rng.uniform(0, 300, n_periods))
        earlier = pd.DataFrame(tables.get("unit_periods") or None)
        tables["unit_periods"] = rows if earlier.empty else earlier.merge(rows, how="outer")
    if "renewables" in tables:
        tables["renewables"]["cost_linear"] = rng.uniform(-5, 15)


def with_trades(rng, n_periods):
    """The table, and a schedule that buys a little."""
    sizes, price = rng.uniform(5, 80, 4), rng.uniform(12, 45)
    trades = {"name": ["Shed", "Import", "Export", "Smelter"], "kind": ["shed", "buy", "sell", "load"]}
    trades |= {
        "price": [rng.choice([70, 3000]), price, 0.8 * price, rng.uniform(15, 90)],
        "p_max": [np.nan, *sizes[1:]],
    }
    power = np.zeros((n_periods, 4))
    power[:, 1] = rng.random(n_periods) * sizes[1]
    return pd.DataFrame(trades), power


def with_real_emission(rng, thermal, n_periods, tables):
    """Starts emit, the first two units have convex piecewise curves, and any import emits by the period."""
    thermal["startup_emission"] = rng.uniform(0, 150, len(thermal))
    rows = []
    for unit in thermal[:2].itertuples():
        power = np.sort([unit.p_min, unit.p_max, *rng.uniform(unit.p_min, unit.p_max, 2)])
        emission = rng.uniform(20, 90) + np.cumsum([0, *np.sort(rng.uniform(0.2, 1.5, 3)) * np.diff(power)])
        rows += [{"unit": unit.name, "power": p, "emission": e} for p, e in zip(power, emission, strict=True)]
    thermal.loc[:1, ["emission_const", "emission_linear", "emission_quad"]] = np.nan
    tables["emission_curve"] = rows
    if "trades" in tables:
        tables["trades"]["emission_linear"] = [np.nan, rng.uniform(0.1, 0.9), np.nan, np.nan]
        own = {"period": np.arange(1, n_periods + 1, 2), "unit": "Import"}
        by_period = pd.DataFrame(own).assign(emission_linear=lambda rows: rng.uniform(0, 1.2, len(rows)))
        tables["unit_periods"] = pd.concat([pd.DataFrame(tables.get("unit_periods", [])), by_period])


def with_stores(rng, hours, most, driving=False):
    """The table, its inflow, and the schedule's outputs and levels. Together they charge `most` MW at most."""
    n, rows, outputs, levels, inflows = int(rng.integers(1, 4)), [], [], [], {}
    for s in range(n):
        size, end = rng.uniform(5, 70), rng.choice(["free", "fixed", "cyclic", "cyclic and free"])
        into, out = rng.uniform(0.8, 1, 2) if rng.random() < 0.8 else (1.0, 1.0)
        cyclic = end.startswith("cyclic")
        loss = 0.0 if cyclic else rng.choice([0, 0.02 if len(hours) < 100 else 0.0001])  # or it would run empty
        inflow = rng.uniform(0, size / 3, len(hours)) * (rng.random() < 0.3)
        if driving and not cyclic:
            inflow = rng.uniform(-size / 2, size / 4, len(hours))
        power = np.maximum(rng.uniform(-size, size, len(hours)), -most / n) * (not cyclic)
        drawn, level = np.where(power > 0, power / out, power * into), [size * hours.sum() * 2]
        for t, length in enumerate(hours):
            level.append(level[-1] * (1 - loss) ** length + length * (inflow[t] * (not cyclic) - drawn[t]))
        level = np.array(level) - (0 if loss else min(level) - rng.uniform(0, size))
        store = {"name": f"S{s + 1}", "p_max": size, "efficiency_charge": into, "efficiency_discharge": out}
        store |= {"energy_min": level.min() * rng.random(), "energy_max": level.max() + size * rng.uniform(0, 3)}
        store |= {"standing_loss": loss, "cost_linear": rng.choice([0, 2.5]), "simultaneous": rng.random() < 0.3}
        store |= {"level_initial": np.nan if end == "cyclic and free" else level[0], "cyclic": cyclic}
        rows.append(store | {"level_final": level[-1] if end == "fixed" else np.nan})
        outputs.append(power), levels.append(level[1:])
        inflows[store["name"]] = inflow
    return pd.DataFrame(rows), pd.DataFrame(inflows), np.transpose(outputs), np.transpose(levels)


def with_spill(rng, tables):
    """More inflow, which the schedule spills at the river's mouths; and some free or valued end volumes."""
    plants, inflow = tables["reservoirs"], tables["inflow"]
    plants["spill"] = rng.random(len(plants)) < 0.7
    flood = rng.uniform(0, 15, (len(inflow), len(plants))) * (plants["spill"] & plants["downstream"].isna()).to_numpy()
    inflow[list(plants.name)] += flood
    free = rng.random(len(plants)) < 0.5
    plants["volume_final"] = plants["volume_final"].where(~free)
    plants["water_value"] = free * rng.choice([0, 90], len(plants))
    return flood


def without_thermal_units(witness):
    """Imports take the place of the thermal units."""
    system, thermal = witness.system, witness.system.thermal
    imports = thermal.filter(["name", "p_max", "bus", "emission_linear"]).assign(kind="buy")
    imports["price"], imports["emission_linear"] = thermal["cost_linear"], np.linspace(0.9, 0.2, len(thermal))
    system = system.replace(thermal=None, trades=pd.concat([system.trades, imports]), problem=None)
    held = {"discharge": witness.discharge, "spill": witness.spill, "level": witness.level}
    return system, Schedule(system, witness.power, link_flow=witness.link_flow, **held)


def with_caps(rng, witness):
    """Caps that the schedule just keeps."""
    system, rows = witness.system, []
    starts = np.diff(witness.thermal_on.astype(int), axis=0, prepend=[system.units.initial_status > 0]) > 0
    sums = {
        "emission": witness.emissions,
        "fuel_cost": witness.fuel_costs,
        "starts": starts,
        "online": witness.thermal_on,
    }
    sums["energy"] = witness.thermal_power * system.periods.hours[:, None]
    for quantity in rng.choice(list(sums), 2, replace=False):
        first, last = np.sort(rng.integers(system.n_periods, size=2))
        group = np.flatnonzero(rng.random(len(system.units.names)) < 0.6)
        counted = np.asarray(sums[quantity])[first : last + 1][:, group if len(group) else slice(None)].sum(axis=1)
        limit = counted.max() if quantity == "online" else counted.sum() + 0.02 * abs(counted.sum())
        names = " + ".join(system.units.names[i] for i in group)
        rows.append({"name": f"{quantity} limit", "quantity": quantity, "limit": limit, "units": names})
        rows[-1] |= {"first_period": first + 1, "last_period": last + 1}
    capped = system.replace(caps=rows)
    return capped, witness.on_system(capped)
