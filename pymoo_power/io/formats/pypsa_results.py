"""Write a schedule into the PyPSA network that its system was read from."""

from typing import Any

import numpy as np
import pandas as pd

from ...system import InputError, ScenarioSchedule, Schedule, physics
from ...system.errors import listed
from .pypsa import is_network
from .pypsa_branches import branch_names
from .pypsa_generators import SELLING
from .pypsa_network import Components, table_of, with_dependent_values


def write_to_network(schedule: Schedule, network: Any, *, prices: pd.DataFrame | None = None) -> None:
    """Set the network's results, such as `generators_t.p` and `lines_t.p0`, as `network.optimize` does.

    Args:
        schedule: A schedule of the system that `load_case` has made of the network.
        network: The PyPSA network, which is changed.
        prices: From `bus_prices(schedule)`. Only with them is `buses_t.marginal_price` set.
    """
    if not isinstance(schedule, Schedule) or not is_network(network):
        raise InputError("write_to_network takes a Schedule and then a PyPSA network")
    if isinstance(schedule, ScenarioSchedule):
        raise InputError("a network holds one scenario's results; take one, as in schedule.scenarios[name]")
    generators, units, stores, loads = (
        Components(network, kind) for kind in ("generators", "storage_units", "stores", "loads")
    )
    system, power = schedule.system, schedule.power
    for name in generators.names:
        if (seller := SELLING.format(name)) in power and seller not in generators.names:
            power[name] += power.pop(seller)
    if odd := set(power) ^ {*generators.names, *units.names, *stores.names}:
        raise InputError(f"the schedule and the network don't share the units {listed(sorted(odd))}")
    if system.n_periods != len(network.snapshots):
        raise InputError(
            f"the schedule has {system.n_periods} periods, but the network {len(network.snapshots)} snapshots"
        )

    on, level, net = schedule.thermal_on, schedule.level.to_numpy(), schedule.store_power
    switches = np.diff(on.astype(float), axis=0, prepend=[system.units.initial_status > 0])
    of_units = {"status": on, "start_up": switches > 0, "shut_down": switches < 0}
    discharge = physics.gross_discharge(system, net, level)
    spill = physics.wasted_rate(system, net, level) - (discharge - np.maximum(net, 0)) * system.stores.cycle_loss
    of_stores = {"p": net, "p_dispatch": discharge, "p_store": discharge - net, "state_of_charge": level}
    of_stores["spill"] = np.clip(spill, 0, system.stores.spillable)

    def put(parts: Components, attribute: str, values: np.ndarray, names: Any, chosen: Any = slice(None)) -> None:
        table = pd.DataFrame(values, network.snapshots, list(names), dtype=float)
        table = table[np.array(parts.names, dtype=object)[chosen]]
        network.components[parts.kind].dynamic[attribute] = table.set_axis(parts.table.index[chosen], axis=1)

    put(generators, "p", power[generators.names].to_numpy() / generators.static("sign"), generators.names)
    for attribute, values in of_units.items():
        put(generators, attribute, values, system.units.names, generators.static("committable") > 0)
    for attribute, values in of_stores.items():
        put(units, attribute, values, system.stores.names)
    put(stores, "p", net, system.stores.names)
    put(stores, "e", level, system.stores.names)
    put(loads, "p", loads.series("p_set"), loads.names)
    if system.grid is not None:
        _write_flows(schedule, network)
    if prices is not None:
        by_bus = pd.DataFrame(prices.to_numpy(), network.snapshots, table_of(network, "buses").index)
        network.components["buses"].dynamic["marginal_price"] = by_bus
    for parts, size in ((generators, "p_nom"), (units, "p_nom"), (stores, "e_nom")):
        table_of(network, parts.kind).loc[parts.table.index, f"{size}_opt"] = parts.static(size)


def _write_flows(schedule: Schedule, network: Any) -> None:
    flows, names = schedule.flows, branch_names(network)
    if odd := set(flows) ^ {name for group in names.values() for name in group}:
        raise InputError(f"the schedule and the network don't share the branches {listed(sorted(odd))}")
    completed = with_dependent_values(network)  # a transformer may have its size from a type
    for kind, own in names.items():
        parts, results = Components(completed, kind), network.components[kind].dynamic
        flow = pd.DataFrame(flows[own].to_numpy(), network.snapshots, parts.table.index)
        results["p0"], results["p1"] = flow, -flow * (parts.first("efficiency") if kind == "links" else 1.0)
        size = "p_nom" if kind == "links" else "s_nom"
        table_of(network, kind).loc[parts.table.index, f"{size}_opt"] = parts.static(size)
