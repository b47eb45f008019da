"""Random PyPSA networks, and each side's verdict on the other's schedule."""

import logging

import numpy as np
import pandas as pd
import pypsa

from pymoo_power import Schedule
from pymoo_power.io import write_to_network
from pymoo_power.io.formats.pypsa_generators import SELLING

pypsa.options.general.allow_network_requests = False
pypsa.options.api.legacy_string_dtype = False
for library in ("pypsa", "linopy"):
    logging.getLogger(library).setLevel(logging.ERROR)

DECISIONS = {"Generator": ("generators_t", "p", "status"), "StorageUnit": ("storage_units_t", "p_dispatch", "p_store")}


def random_network(seed, n_units, n_periods, features=""):
    """Committable units, sun, wind, stores and shedding. `features` names any of: ramps prices market co2 halves."""
    rng, has = np.random.default_rng(seed), set(features.split())
    network, step = pypsa.Network(), 0.5 if "halves" in has else 1.0
    network.set_snapshots(pd.date_range("2030-03-01", periods=n_periods, freq=pd.Timedelta(hours=step)))
    network.snapshot_weightings *= step
    network.add("Bus", "Town")
    network.add("Carrier", ["coal", "gas"], co2_emissions=[0.34, 0.2])
    capacity = sum(_add_unit(network, rng, f"G{i + 1}", has) for i in range(n_units))

    day = 2 * np.pi * np.arange(n_periods) * step / 24
    demand = capacity * (0.56 - 0.17 * np.cos(day - 0.9) - 0.06 * np.cos(2 * day) + rng.normal(0, 0.015, n_periods))
    network.add("Load", "Demand", bus="Town", p_set=demand)
    sun = np.maximum(-np.cos(day), 0) * rng.uniform(0.7, 1, n_periods)
    wind = np.clip(0.35 + np.cumsum(rng.normal(0, 0.06, n_periods)), 0.02, 0.95)
    network.add("Generator", "Sun", bus="Town", p_nom=0.25 * capacity, p_max_pu=sun)
    network.add("Generator", "Wind", bus="Town", p_nom=0.2 * capacity, p_max_pu=wind, marginal_cost=1.3)
    network.add("Generator", "Shedding", bus="Town", p_nom=capacity, marginal_cost=2500)
    for s in range(rng.integers(1, 3)):
        size, cyclic = capacity * rng.uniform(0.03, 0.1), bool(rng.integers(2))
        store = {"efficiency_store": rng.uniform(0.85, 0.97), "efficiency_dispatch": rng.uniform(0.85, 0.97)}
        store |= {"max_hours": rng.uniform(2, 6), "standing_loss": rng.uniform(0, 0.004), "marginal_cost": 0.8}
        store |= {"cyclic_state_of_charge": cyclic, "state_of_charge_initial": 0 if cyclic else size}
        network.add("StorageUnit", f"Store {s + 1}", bus="Town", p_nom=size, **store)
    if "market" in has:
        price = 45 - 15 * np.cos(day - 0.9) + rng.normal(0, 3, n_periods)
        network.add("Generator", "Market", bus="Town", p_nom=0.05 * capacity, p_min_pu=-1, marginal_cost=price)
    if "co2" in has:
        limit = 0.47 * step * demand.sum()
        network.add("GlobalConstraint", "CO2", carrier_attribute="co2_emissions", sense="<=", constant=limit)
    return network


def with_grid(network, seed):
    """A ring of two lines, one of a standard type, and a shifting transformer; and an island on a lossy link."""
    rng, size = np.random.default_rng(seed), network.loads_t.p_set.max(axis=None)
    network.buses["v_nom"] = 220.0
    network.add("Bus", ["North", "South", "Isle"], v_nom=[220, 220, 110])
    network.add("Line", "1", bus0="Town", bus1="North", x=9.0, s_nom=size / 3, s_max_pu=rng.uniform(0.7, 1, 6))
    network.add("Line", "2", bus0="North", bus1="South", type="Al/St 240/40 2-bundle 220.0", length=50, s_nom=size / 4)
    network.add("Transformer", "2", bus0="South", bus1="Town", x=0.1, s_nom=size / 3, phase_shift=1.5, tap_ratio=1.05)
    network.add("Link", "Wind", bus0="Isle", bus1="Town", p_nom=size / 20, efficiency=0.95, marginal_cost=0.4)
    network.generators.loc[["G1", "G2", "Sun", "Wind"], "bus"] = ["North", "South", "South", "Isle"]
    return network


def _add_unit(network, rng, name, has):
    n_periods, coal, was_on = len(network.snapshots), rng.random() < 0.4, rng.random() < 0.6
    size, least = rng.uniform(90, 300) if coal else rng.uniform(25, 160), rng.uniform(0.25, 0.5)
    price, available = np.full(n_periods, rng.uniform(18, 32) if coal else rng.uniform(35, 75)), np.ones(n_periods)
    if "prices" in has and not coal:
        price *= 1 + 0.2 * np.sin(np.arange(n_periods) / 9 + rng.uniform(0, 1))
    if rng.random() < 0.2:
        first = rng.integers(n_periods // 2, n_periods)
        available[first : first + 6] = 0.7
    unit = {"p_nom": size, "p_min_pu": least, "p_max_pu": available, "marginal_cost": price, "committable": True}
    unit |= {"carrier": "coal" if coal else "gas", "efficiency": rng.uniform(0.36, 0.45 if coal else 0.58)}
    unit |= {"stand_by_cost": size * rng.uniform(1, 5), "start_up_cost": size * rng.uniform(5, 40)}
    unit |= {
        "shut_down_cost": size * rng.uniform(0, 4),
        "up_time_before": 9 * was_on,
        "down_time_before": 9 * ~np.bool_(was_on),
    }
    unit |= {f"min_{state}_time": int(rng.integers(3, 8) if coal else rng.integers(1, 4)) for state in ("up", "down")}
    if "ramps" in has and coal:
        rate = rng.uniform(0.3, 0.5)
        unit |= dict.fromkeys(("ramp_limit_up", "ramp_limit_down"), rate)
        unit |= dict.fromkeys(("ramp_limit_start_up", "ramp_limit_shut_down"), least + rate / 2)
    network.add("Generator", name, bus="Town", **unit)
    return size


def model_of(network):
    return network.optimize.create_model(include_objective_constant=False)


def optimise(network, model=None, **options):
    """PyPSA's least cost, or None. `model` is the network's own, if that is built already."""
    if model is None:
        model_of(network)
    status, _ = network.optimize.solve_model(
        solver_name="highs", progress=False, solver_options={"output_flag": False, **options}
    )
    return network.objective if status == "ok" else None


def cost_by_pypsa(schedule, network, model=None):
    """None if PyPSA's model does not allow the schedule, with every decision held to within 1e-6."""
    written = network.copy()
    write_to_network(schedule, written)
    if model is None:
        network, model = written, model_of(written)
    own_constraints = set(model.constraints)
    for component, (results, *attributes) in DECISIONS.items():
        for attribute in attributes:
            if (name := f"{component}-{attribute}") in model.variables:
                given = getattr(written, results)[attribute].rename_axis(index="snapshot", columns="name")
                given = given.stack().to_xarray().sel(name=model[name].coords["name"])
                model.add_constraints(model[name] >= given - 1e-6, name=f"{name} at least")
                model.add_constraints(model[name] <= given + 1e-6, name=f"{name} at most")
    cost = optimise(network, model)
    model.remove_constraints([name for name in model.constraints if name not in own_constraints])
    assert set(model.constraints) == own_constraints
    return cost


def schedule_of(network, system):
    """The results in a network that PyPSA has solved."""
    power = pd.concat([network.generators_t.p, network.storage_units_t.p, network.stores_t.p], axis=1)
    for name in (name for name in network.generators.index if SELLING.format(name) in system.names):
        power[SELLING.format(name)], power[name] = power[name].clip(upper=0), power[name].clip(lower=0)
    on = network.generators_t.status[network.generators.query("committable").index].round()
    on = on.reindex(columns=system.names, fill_value=1.0)
    level = pd.concat([network.storage_units_t.state_of_charge, network.stores_t.e], axis=1)
    link_flow = network.links_t.p0.to_numpy() if system.link_names else None
    power, level = power[list(system.names)], level[list(system.stores.names)]
    return Schedule(system, power.to_numpy(), on.to_numpy(), level=level.to_numpy(), link_flow=link_flow)
