"""Reserve products, laid around a random schedule so that it stays feasible."""

import numpy as np
import pandas as pd

from pymoo_power.system import physics

PRODUCTS = ["Fast", "Slow", "Down", "Trip"]


def with_products(rng, witness):
    """Each product gets a share of each provider's room, and requires a part of what that adds up to."""
    system, on, power = witness.system, witness.thermal_on, witness.power
    units, stores, level = system.units, system.stores, witness.level.to_numpy()
    rise = physics.room_to_rise(system, on, witness.thermal_power)
    spare = 1 - witness.reserve.to_numpy() / np.maximum(rise @ units.gives_reserve, 1e-12)
    up = pd.DataFrame(rise * spare.clip(0)[:, None], power.index, units.names)
    down = pd.DataFrame((witness.thermal_power - system.by_period.p_min) * on, power.index, units.names)
    for part in (system.renewable_units, system.trading, stores):
        names = list(part.names)
        up[names], down[names] = part.p_max - power[names], power[names] - part.p_min
    up, down = (room.drop(columns="Shed", errors="ignore") for room in (up, down))
    sustain = rng.choice([0.25, 1.0])
    if stores.names:
        names = list(stores.names)
        up[names] = np.minimum(up[names], (level - stores.energy_min) * stores.efficiency_discharge / sustain)
        down[names] = np.minimum(down[names], (stores.energy_max - level) / stores.efficiency_charge / sustain)

    products, demand, offers = [], {}, []
    for name in [name for name in PRODUCTS if rng.random() < 0.7] or PRODUCTS[:1]:
        room, ramps = (down, units.ramp_down) if name == "Down" else (up / 3, units.ramp_up)
        minutes, is_open = rng.choice([np.nan, 10, 30]), rng.random() < 0.2
        room = room.clip(lower=0).copy()
        room[list(units.names)] = np.fmin(room[list(units.names)], ramps * minutes / 60)
        providers = units.names if is_open else [unit for unit in room if rng.random() < 0.7] or units.names[:1]
        for unit in () if is_open else providers:
            most = rng.choice([np.nan, rng.uniform(0.3, 1) * room[unit].max() + 0.1])
            offline = name == "Slow" and unit in units.names and rng.random() < 0.4
            offers.append({"reserve": name, "unit": unit, "price": rng.choice([0, rng.uniform(0.5, 9)]), "p_max": most})
            offers[-1]["offline"], room[unit] = offline, np.fmin(room[unit], most)
        held = room[list(providers)]
        demand[name] = held.sum(axis=1).to_numpy() * rng.uniform(0.2, 0.9)
        others = held.sum(axis=1).to_numpy()[:, None] - held.reindex(columns=list(units.names), fill_value=0).to_numpy()
        is_soft = rng.random() < 0.3 or (name == "Trip" and np.any(others < witness.thermal_power))
        products.append({"name": name, "direction": "down" if name == "Down" else "up", "minutes": minutes})
        products[-1] |= {"sustain_hours": sustain, "covers_largest_unit": name == "Trip"}
        products[-1]["shortfall_price"] = rng.uniform(5, 80) if is_soft else np.nan
    system = system.replace(reserves=products, reserve_demand=demand, reserve_offers=offers)
    return system, witness.on_system(system)
