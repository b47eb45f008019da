"""Water and stored energy that can't be kept within their limits."""

from collections.abc import Iterator

import numpy as np

from .. import physics
from ..arrays import Parts
from ..errors import Fault, amount
from ..schema import TOLERANCE

SPILL_ADVICE = (
    "If water may be spilled, set the column spill to 1, or add [fill] and reservoirs.spill = true to case.toml"
)


def water_obstacles(system: Parts) -> Iterator[Fault]:
    hours, plants, cascade = system.periods.hours, system.fixed_head, system.cascade
    least, most = physics.fixed_head_discharge(system, np.array([plants.p_min, plants.p_max])) * hours.sum()
    for name, volume, low, high in zip(plants.names, plants.water_volume, least, most, strict=True):
        if not low - TOLERANCE <= volume <= high + TOLERANCE:
            message = f"water_volume {amount(volume)} is out of reach by {amount(max(low - volume, volume - high))}"
            yield Fault(f"{message}: the plant uses {amount(low)} to {amount(high)} over the horizon", unit=name)

    # Bounds on the water that has arrived at each reservoir by the end of each period.
    arrived = np.tile(np.cumsum(cascade.inflow * hours[:, None], axis=0), (2, 1, 1))
    for h in cascade.order:
        name, final, start = cascade.names[h], cascade.volume_final[h], cascade.volume_initial[h]
        rates = np.array([cascade.discharge_min[h], np.inf if cascade.spill[h] else cascade.discharge_max[h]])
        released = np.zeros((len(hours) + 1, 2))
        for t, (dry, wet) in enumerate(arrived[:, :, h].T):
            low, high = released[t] + rates * hours[t]
            lowest, highest = start + dry - high, start + wet - low
            must_end = t == len(hours) - 1 and not np.isnan(final)
            floor, ceiling = (final, final) if must_end else (cascade.volume_min[h], cascade.volume_max[h])
            missed = max(floor - highest, lowest - ceiling)
            if missed > TOLERANCE:
                what = "volume_final" if must_end else "volume_min" if floor > highest else "volume_max"
                limit, side, best = (floor, "most", highest) if floor > highest else (ceiling, "least", lowest)
                message = f"period {t + 1}: {what} {amount(limit)} is out of reach by {amount(missed)}"
                advice = "" if floor > highest else f". More arrives than the turbines can pass. {SPILL_ADVICE}"
                yield Fault(f"{message}: the volume is at {side} {amount(best)}{advice}", unit=name)
                return
            released[t + 1] = max(low, start + dry - ceiling), min(high, start + wet - floor)
        for t in range(len(hours) - 1, 0, -1):
            later = released[t + 1] - rates[::-1] * hours[t]
            released[t] = max(released[t, 0], later[0]), min(released[t, 1], later[1])
        below, delay = cascade.downstream[h], cascade.delay[h]
        if below >= 0 and delay < len(hours):
            arrived[:, delay:, below] += released[1 : len(hours) + 1 - delay].T


def store_obstacles(system: Parts, least: np.ndarray | None = None) -> Iterator[Fault]:
    """Follow each store's lowest and highest level. `least` is the MW that the stores must give in each period."""
    stores, hours = system.stores, system.periods.hours[:, None]
    others = stores.p_max.sum(axis=1, keepdims=True) - stores.p_max
    lowest_output = stores.p_min if least is None else np.clip(least[:, None] - others, stores.p_min, stores.p_max)
    most_gain = hours * physics.stored_rate(system, lowest_output)
    least_gain = hours * (physics.stored_rate(system, stores.p_max) - stores.spillable)
    cause = "" if least is None else ", since the other units leave too little to charge it with"
    floors, ceilings = stores.level_range
    for s, name in enumerate(stores.names):
        initial = stores.level_initial[s]
        low, high = (floors[-1, s], ceilings[-1, s]) if np.isnan(initial) else (initial, initial)
        for t in range(len(hours)):
            low, high = stores.kept[t, s] * low + least_gain[t, s], stores.kept[t, s] * high + most_gain[t, s]
            floor, ceiling = floors[t, s], ceilings[t, s]
            what = "its least level of" if floor > high else "its highest level of"
            if t == len(hours) - 1 and (floor > stores.energy_min[t, s] or ceiling < stores.energy_max[t, s]):
                what = "its end level of"
            missed = max(floor - high, low - ceiling)
            if missed > TOLERANCE:
                limit, side, best = (floor, "most", high) if floor > high else (ceiling, "least", low)
                message = f"period {t + 1}: {what} {amount(limit)} MWh is out of reach by {amount(missed)} MWh"
                yield Fault(f"{message}: the level is at {side} {amount(best)} MWh{cause}", unit=name)
                break
            low, high = max(low, floor), min(high, ceiling)
