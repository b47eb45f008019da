"""How far the stores and the hydro plants can move from a schedule, for `kernels/search/store_moves.py`."""

import numpy as np

from ...engine.base import Engine
from ...kernels.layout import Plan
from ...kernels.search.store_moves import MovableStores
from ...system import physics


def stores_for(engine: Engine) -> MovableStores | None:
    """Make the arrays for moving stores and hydro plants, which `set_room` fills. None if there are none."""
    columns = np.arange(engine.n_outputs, len(engine.fleet.units))
    if not len(columns):
        return None
    stores = MovableStores.empty(len(columns), engine.system.n_periods)
    stores.movers["column"] = columns
    return stores


def set_room(stores: MovableStores, engine: Engine, x: np.ndarray, plan: Plan, cost_factor: float) -> None:
    """Fix the plan's stores and hydro plants at the outputs of `x`, and note what room that leaves them."""
    x, n_plants = x.copy(), len(engine.system.hydro_names)
    scheduled = engine.scheduled(x[None])
    for envelope in (plan.low, plan.high, plan.max_output_plus_reserve):
        envelope[engine.n_outputs :] = scheduled.power[0].T
    if n_plants:
        _as_stores(engine, x, stores.movers[:n_plants], stores.room[:n_plants].T)
    _of_stores(engine, scheduled.level[0], stores.movers[n_plants:], stores.room[n_plants:].T)
    stores.movers["cost_linear"] *= cost_factor
    stores.movers["charge_cost"] *= cost_factor


def _of_stores(engine: Engine, level: np.ndarray, movers: np.ndarray, room: np.ndarray) -> None:
    given = engine.system.stores
    for name in ("efficiency_charge", "efficiency_discharge", "cost_linear", "charge_cost"):
        movers[name] = np.median(getattr(given, name), axis=0)
    kept = np.maximum(np.cumprod(given.kept, axis=0), 1e-200)
    low, high = given.level_range
    free_start = np.isnan(given.level_initial)  # all its levels can move together, into the room that they leave
    up, down = (high - level).min(axis=0), (level - low).min(axis=0)
    low, high = low - free_start * up, high + free_start * down
    low[-1], high[-1] = np.where(given.cyclic, level[-1], [given.final_min, given.final_max])
    room["p_min"], room["p_max"] = given.p_min, given.p_max
    room["weight"] = engine.system.periods.hours[:, None] / kept
    room["fall"], room["rise"] = np.maximum(level - low, 0) / kept, np.maximum(high - level, 0) / kept


def _as_stores(engine: Engine, x: np.ndarray, movers: np.ndarray, room: np.ndarray) -> None:
    """Describe each hydro plant as a store by itself, with the same water behind every MW."""
    system, stored = engine.system, engine.stored
    plants, cascade, n = stored.river.plants, system.cascade, len(system.fixed_head.names)
    volume = stored.volumes(*stored.water_of(x, engine.genes))
    flows = np.array([cascade.discharge_min, cascade.discharge_max])[:, None]
    ends = np.clip(physics.reservoir_power(system, volume, flows), cascade.p_min, cascade.p_max)
    room["p_min"][:, :n], room["p_max"][:, :n] = plants["p_min"][:n], plants["p_max"][:n]
    room["p_min"][:, n:], room["p_max"][:, n:] = ends.min(axis=0), ends.max(axis=0)
    span = np.maximum((room["p_max"] - room["p_min"]).mean(axis=0), 1e-9)
    water = (plants["discharge_max"] - plants["discharge_min"]) / span
    room["weight"] = system.periods.hours[:, None] * np.maximum(water, 1e-9)
    movers["efficiency_charge"] = movers["efficiency_discharge"] = 1.0
    movers["cost_linear"] = water * np.append(np.zeros(n), cascade.water_value)

    low, high = (np.full(volume.shape, limit) for limit in (cascade.volume_min, cascade.volume_max))
    low[-1], high[-1] = cascade.final_range
    room["fall"][:, n:], room["rise"][:, n:] = np.maximum(volume - low, 0), np.maximum(high - volume, 0)
    room["fall"][:-1, :n] = room["rise"][:-1, :n] = np.inf
    room["fall"][-1, :n] = room["rise"][-1, :n] = 0.0
