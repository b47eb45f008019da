"""Scenarios, laid around a random schedule so that its commitment serves them all."""

import numpy as np
import pandas as pd
from random_systems import random_system


def random_scenarios(seed, features, n_scenarios=3, n_units=None, n_periods=None):
    """Demand rises by what can be shed, renewables vary above what the schedule takes, and an idle unit is derated."""
    system, witness = random_system(seed, f"commit unround {features}", n_units, n_periods)
    rng, periods = np.random.default_rng([seed, 33]), np.arange(1, system.n_periods + 1)
    at_buses = {"bus": system.grid.buses[system.grid.demand.min(axis=0).argmax()]} if system.grid else {}
    lost = pd.DataFrame([{"name": "Lost", "kind": "shed", "price": 731.7, **at_buses}])
    system = system.replace(trades=pd.concat([system.trades, lost]))
    load = at_buses.get("bus", "demand")
    forecast = system.grid.demand[:, system.grid.buses.index(load)] if system.grid else system.periods.demand
    parts = []
    for number, probability in enumerate(rng.dirichlet(np.full(n_scenarios, 3.0))):
        series = {load: forecast + np.maximum(forecast, 0) * rng.uniform(0, 0.25, len(periods))}
        if "wind" in system.names:
            most = system.renewable_units.p_max[:, 0]
            series["wind"] = (
                most * rng.uniform(1, 1.8) if "products" in features else rng.uniform(witness.power["wind"], 2 * most)
            )
        if system.availability is None and "products" not in features:
            series[system.units.names[0]] = np.where(witness.thermal_on[:, 0], 1.0, rng.uniform(0.8, 1, len(periods)))
        parts.append(pd.DataFrame({"scenario": f"s{number}", "period": periods, "probability": probability, **series}))
    if "fast" in features:
        system = system.replace(thermal=system.thermal.assign(fast_start=np.arange(len(system.units.names)) % 2))
    return system.with_scenarios(pd.concat(parts))
