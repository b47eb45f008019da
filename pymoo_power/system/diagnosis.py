"""Why no schedule can exist: necessary conditions, checked before any search."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from . import physics
from .errors import Fault, amount
from .power_system import PowerSystem
from .schema import TIME_TOLERANCE, TOLERANCE
from .tables import listed

MOST_RANGES = 4096  # combinations of allowed ranges that the check of zones looks at


def locked_periods(system: PowerSystem) -> np.ndarray:
    """How many leading periods each unit must stay as it was: for its minimum time, or to ramp down to a stop."""
    units, hours = system.units, system.periods.hours
    start = (np.cumsum(hours) - hours)[:, None]
    minimum = np.where(units.initial_status > 0, units.min_up, units.min_down)
    locked = np.abs(units.initial_status) + start < minimum - TIME_TOLERANCE
    locked[0] |= ~units.may_stop_at_once
    locked[1:] |= units.p_initial - units.ramp_down * start[1:] > units.ramp_shutdown + TOLERANCE / 2
    return locked.sum(axis=0)


def obstacles(system: PowerSystem, commit: bool, demand: np.ndarray, reserve: np.ndarray) -> list[Fault]:
    """What can't be met. `demand` and `reserve` hold the least and the most that each can be, in two rows.

    With `commit` units may be off; without it all of them run in every period.
    """
    faults = [*_units(system, commit), *_water(system)]
    if faults:
        return faults
    low, high, notes = _output_ranges(system, commit)
    faults = list(_capacity(system, low, high, notes, demand, reserve[0]))
    if not faults and not commit:
        faults = [*_swings(system, low, high, demand[0]), *_zones(system, low, high, demand[0])]
    return faults


def _units(system: PowerSystem, commit: bool) -> Iterator[Fault]:
    units, first = system.units, system.periods.hours[0]
    lacking = units.p_min - units.p_initial - units.ramp_up * first
    for i in np.flatnonzero((lacking > TOLERANCE) & (units.initial_status > 0)):
        message = f"period 1: it is on at {amount(units.p_initial[i])} MW and can't ramp up to p_min"
        yield Fault(f"{message} {amount(units.p_min[i])} MW ({amount(lacking[i])} MW short)", unit=units.names[i])
    locked = locked_periods(system)
    for i in np.flatnonzero((units.initial_status < 0) & (locked > 0) & (not commit)):
        message = f"min_down keeps it off until period {locked[i]} ends, but this problem runs every unit"
        yield Fault(f"{message}; use unit commitment, or remove its initial_status", unit=units.names[i])


def _water(system: PowerSystem) -> Iterator[Fault]:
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
        rates = np.array([cascade.discharge_min[h], cascade.discharge_max[h]])
        released = np.zeros((len(hours) + 1, 2))
        for t, (dry, wet) in enumerate(arrived[:, :, h].T):
            low, high = released[t] + rates * hours[t]
            lowest, highest = start + dry - high, start + wet - low
            floor, ceiling = (final, final) if t == len(hours) - 1 else (cascade.volume_min[h], cascade.volume_max[h])
            missed = max(floor - highest, lowest - ceiling)
            if missed > TOLERANCE:
                what = "volume_final" if t == len(hours) - 1 else "volume_min" if floor > highest else "volume_max"
                limit, side, best = (floor, "most", highest) if floor > highest else (ceiling, "least", lowest)
                message = f"period {t + 1}: {what} {amount(limit)} is out of reach by {amount(missed)}"
                yield Fault(f"{message}: the volume is at {side} {amount(best)}", unit=name)
                return
            released[t + 1] = max(low, start + dry - ceiling), min(high, start + wet - floor)
        for t in range(len(hours) - 1, 0, -1):
            later = released[t + 1] - rates[::-1] * hours[t]
            released[t] = max(released[t, 0], later[0]), min(released[t, 1], later[1])
        below, delay = cascade.downstream[h], cascade.delay[h]
        if below >= 0 and delay < len(hours):
            arrived[:, delay:, below] += released[1 : len(hours) + 1 - delay].T


def _output_ranges(system: PowerSystem, commit: bool) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """The least and most that every generator can give in each period, and which units are held back by what."""
    units, hours = system.units, system.periods.hours
    end, period = np.cumsum(hours)[:, None], np.arange(len(hours))[:, None]
    locked, was_on = locked_periods(system), units.initial_status > 0
    held_off = ~was_on & (period < locked)
    held_on = (was_on & (period < locked)) | units.must_run | (not commit)
    low = np.where(held_on, np.fmax(units.p_min, np.where(was_on, units.p_initial, 0) - units.ramp_down * end), 0)
    running = np.where(was_on, np.fmin(units.p_max, units.p_initial + units.ramp_up * end), 0)
    first_start = np.where(was_on, locked + 1, locked)
    since_start = end - end[np.minimum(first_start, len(hours) - 1), 0]
    climbed = np.multiply(units.ramp_up, since_start, out=np.zeros(since_start.shape), where=since_start > 0)
    may_start = (period >= first_start) & ~(was_on & held_on)
    high = np.maximum(running, np.where(may_start, np.minimum(units.p_max, units.ramp_startup + climbed), 0))
    notes = {
        "min_down keeps {} off": held_off,
        "ramps hold back {}": ~held_off & (high < units.p_max),
        "{} must stay on": held_on & commit,
        "ramps hold up {}": low > units.p_min,
    }
    plants = np.hstack([[part.p_min, part.p_max] for part in (system.fixed_head, system.cascade)])
    plants, renewables = np.repeat(plants[:, None], len(hours), axis=1), system.renewable_units
    return np.hstack([low, plants[0], renewables.p_min]), np.hstack([high, plants[1], renewables.p_max]), notes


def _delivered(system: PowerSystem, power: np.ndarray) -> np.ndarray:
    return power.sum(axis=1) - physics.transmission_loss(system, power)


def _capacity(
    system: PowerSystem,
    low: np.ndarray,
    high: np.ndarray,
    notes: dict[str, np.ndarray],
    demand: np.ndarray,
    reserve: np.ndarray,
) -> Iterator[Fault]:
    def causes(t: int, which: slice) -> str:
        names = np.array(system.units.names)
        return "".join(f"; {text.format(listed(names[at[t]]))}" for text, at in [*notes.items()][which] if at[t].any())

    after = " after losses" if system.loss_formula else ""
    least, most, n = _delivered(system, low), _delivered(system, high), len(system.units.names)
    # Reserve is not delivered, so it causes no loss.
    at_most = most if system.loss_formula is None else np.where(demand[0] > most, most, high.sum(axis=1))
    flexible = (high[:, :n] - np.maximum(low[:, :n], np.where(high[:, :n] > 0, system.units.p_min, 0))).sum(axis=1)
    for t in range(system.n_periods):
        needed = demand[0, t] + reserve[t]
        if needed > at_most[t] + TOLERANCE:
            yield Fault(
                f"period {t + 1}: {'demand plus reserve' if reserve[t] else 'demand'} is {amount(needed)} MW, but all "
                f"units together give {amount(at_most[t])} MW{after if at_most[t] == most[t] else ''} "
                f"({amount(needed - at_most[t])} MW short){causes(t, slice(0, 2))}"
            )
        elif demand[1, t] < least[t] - TOLERANCE:
            yield Fault(
                f"period {t + 1}: demand is {amount(demand[1, t])} MW, but minimum output is {amount(least[t])} MW"
                f"{after} ({amount(least[t] - demand[1, t])} MW too much){causes(t, slice(2, 4))}"
            )
        elif reserve[t] > flexible[t] + TOLERANCE:
            yield Fault(
                f"period {t + 1}: reserve is {amount(reserve[t])} MW, but thermal units can hold "
                f"{amount(flexible[t])} MW ({amount(reserve[t] - flexible[t])} MW short)"
            )


def _swings(system: PowerSystem, low: np.ndarray, high: np.ndarray, demand: np.ndarray) -> Iterator[Fault]:
    """Changes of demand between two periods that all ramps together can't follow."""
    if system.loss_formula is not None:
        return
    n, units = len(system.units.names), system.units
    for verb, sign, ramp, room in (
        ("rises", 1, units.ramp_up, high[1:] - low[:-1]),
        ("falls", -1, units.ramp_down, high[:-1] - low[1:]),
    ):
        room[:, :n] = np.minimum(room[:, :n], np.outer(system.periods.hours[1:], ramp))
        change, most = sign * np.diff(demand), room.sum(axis=1)
        for t in np.flatnonzero((change > most + TOLERANCE) & (change > 0)):
            yield Fault(
                f"period {t + 2}: demand {verb} by {amount(change[t])} MW, but ramps allow {amount(most[t])} MW "
                f"({amount(change[t] - most[t])} MW short)"
            )


def _allowed_ranges(zones: np.ndarray, low: float, high: float) -> list[tuple[float, float]]:
    ranges = zip([-np.inf, *zones[:, 1]], [*zones[:, 0], np.inf], strict=True)
    return [(max(a, low), min(b, high)) for a, b in ranges if max(a, low) <= min(b, high) + TOLERANCE]


def _zones(system: PowerSystem, low: np.ndarray, high: np.ndarray, demand: np.ndarray) -> Iterator[Fault]:
    units = system.units
    zoned = [i for i, zones in enumerate(units.zones) if len(zones)]
    for t in range(system.n_periods if zoned else 0):
        ranges = [_allowed_ranges(units.zones[i], low[t, i], high[t, i]) for i in zoned]
        trapped = [units.names[i] for i, allowed in zip(zoned, ranges, strict=True) if not allowed]
        if trapped:
            yield Fault(f"period {t + 1}: ramps can't take {listed(trapped)} out of a prohibited zone")
        elif math.prod(map(len, ranges)) <= MOST_RANGES:
            choices = np.array(list(itertools.product(*ranges)))
            ends = np.repeat(np.array([low[t], high[t]])[:, None], len(choices), axis=1)
            ends[:, :, zoned] = choices.transpose(2, 0, 1)
            least, most = _delivered(system, ends[0]), _delivered(system, ends[1])
            missed = np.maximum(least - demand[t], demand[t] - most).min()
            if missed > TOLERANCE:
                yield Fault(
                    f"period {t + 1}: demand of {amount(demand[t])} MW could only be met inside a prohibited zone of "
                    f"{listed(units.names[i] for i in zoned)}; the nearest allowed output is {amount(missed)} MW away"
                )
