"""Why no schedule can exist: necessary conditions, checked before any search."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .. import physics
from ..errors import Fault, amount, listed
from ..power_system import PowerSystem
from ..schema import TIME_TOLERANCE, TOLERANCE
from .grid import grid_obstacles, link_losses
from .reserves import reserve_obstacles
from .stored import store_obstacles, water_obstacles

MOST_RANGES = 4096  # combinations of allowed ranges that the check of zones looks at


def locked_periods(system: PowerSystem) -> np.ndarray:
    """How many leading periods each unit must stay as it was: for its minimum time, or to ramp to a stop."""
    units, hours = system.units, system.periods.hours
    start = (np.cumsum(hours) - hours)[:, None]
    minimum = np.where(units.initial_status > 0, units.min_up, units.min_down)
    locked = np.abs(units.initial_status) + start < minimum - TIME_TOLERANCE
    locked[0] |= ~units.may_stop_at_once
    locked[1:] |= units.p_initial - units.ramp_down * start[1:] > units.shutdown_output + TOLERANCE / 2
    locked[1:] |= (units.initial_status > 0) & (
        units.p_initial + units.ramp_up * start[1:] < units.shutdown_min - TOLERANCE / 2
    )
    locked[1:] |= locked[0] & (units.initial_status > 0) & (units.shutdown_output < units.p_min - TOLERANCE)
    return locked.sum(axis=0)


def obstacles(system: PowerSystem, commit: bool, demand: np.ndarray, reserve: np.ndarray) -> list[Fault]:
    """What can't be met. `demand` and `reserve` hold the least and the most that each can be, in two rows.

    With `commit` units may be off; without it all of them run in every period.
    """
    faults = [
        *_units(system, commit),
        *_fixed_states(system, commit),
        *_overlong_runs(system, commit),
        *water_obstacles(system),
        *store_obstacles(system),
        *reserve_obstacles(system),
    ]
    if faults:
        return faults
    low, high, notes = _output_ranges(system, commit)
    reserve = reserve * ~system.periods.soft_reserve
    faults = list(_capacity(system, low, high, notes, demand, reserve[0]))
    if not faults and system.grid is not None:
        faults = list(grid_obstacles(system, system.grid, low, high, demand))
    if not faults and system.stores.names:
        faults = list(store_obstacles(system, demand[0] + reserve[0] - supply_range(system, commit)[1]))
    if not faults and not commit and not np.any(link_losses(system)):
        faults = [*_swings(system, low, high, demand[0]), *_zones(system, low, high, demand[0])]
    return faults


def _units(system: PowerSystem, commit: bool) -> Iterator[Fault]:
    units, first = system.units, system.periods.hours[0]
    lacking = units.p_min - units.p_initial - units.ramp_up * first
    for i in np.flatnonzero((lacking > TOLERANCE) & (units.initial_status > 0)):
        message = f"period 1: it is on at {amount(units.p_initial[i])} MW and can't ramp up to p_min"
        yield Fault(f"{message} {amount(units.p_min[i])} MW ({amount(lacking[i])} MW short)", unit=units.names[i])
    locked = locked_periods(system)
    held_off = (np.arange(system.n_periods)[:, None] < locked) & ~system.by_period.out
    for i in np.flatnonzero((units.initial_status < 0) & held_off.any(axis=0) & (not commit)):
        message = f"min_down keeps it off until period {locked[i]} ends, but this problem runs every unit"
        yield Fault(f"{message}; use unit commitment, or remove its initial_status", unit=units.names[i])


def _fixed_states(system: PowerSystem, commit: bool) -> Iterator[Fault]:
    """Outages and fixed states that contradict must-run, the initial state or minimum times."""
    units, by_period, hours = system.units, system.by_period, system.periods.hours
    locked, was_on = np.arange(len(hours))[:, None] < locked_periods(system), units.initial_status > 0
    held_on = {"it must run": units.must_run, "it is fixed on": by_period.fixed_on}
    held_on["min_up or its ramps keep it on"] = locked & was_on
    for reason, held in held_on.items():
        clash = held & by_period.out
        for i in np.flatnonzero(clash.any(axis=0)):
            t = int(clash[:, i].argmax())
            short = by_period.p_min[t, i] - by_period.p_max[t, i]
            lacks = f"only {amount(by_period.p_max[t, i])} MW are available, {amount(short)} MW below p_min"
            message = f"period {t + 1}: {reason}, but {lacks if short > 0 else 'it is fixed off or out'}"
            yield Fault(f"{message} ({amount(hours @ clash[:, i])} h in all)", unit=units.names[i])
    for t, i in np.argwhere(by_period.fixed_on & locked & ~was_on):
        wait = units.min_down[i] + units.initial_status[i] - hours[:t].sum()
        yield Fault(
            f"period {t + 1}: it is fixed on, but min_down keeps it off for {amount(wait)} h more", unit=units.names[i]
        )

    on, off = by_period.fixed_on | (~by_period.out & (not commit)), by_period.out
    clock = np.append(0, np.cumsum(hours))
    for i in np.flatnonzero(on.any(axis=0) & off.any(axis=0)):
        fixed = np.flatnonzero(on[:, i] | off[:, i])
        switches = np.flatnonzero(np.diff(on[fixed, i]))  # the places in `fixed` after which the state changes
        for earliest, latest in zip(fixed[switches[:-1]] + 1, fixed[switches[1:] + 1], strict=True):
            rule = "min_down" if on[latest, i] else "min_up"
            short = getattr(units, rule)[i] - (clock[latest] - clock[earliest])
            if short > TIME_TOLERANCE:
                message = (
                    f"period {latest + 1}: its outages and fixed states leave {amount(short)} h too few for {rule}"
                )
                yield Fault(message, unit=units.names[i])


def _overlong_runs(system: PowerSystem, commit: bool) -> Iterator[Fault]:
    """Units that something holds on for longer than their max_up."""
    units, by_period = system.units, system.by_period
    if np.isinf(units.max_up).all():
        return
    locked_on = (np.arange(system.n_periods)[:, None] < locked_periods(system)) & (units.initial_status > 0)
    held_on = locked_on | units.must_run | by_period.fixed_on | (~by_period.out & (not commit))
    hours_on = physics.hours_in_state(system, held_on)[1:]
    is_too_long = hours_on > units.max_up + TIME_TOLERANCE
    causes = "must_run, a fixed state, min_up or its ramps keep it on" if commit else "this problem runs every unit"
    for i in np.flatnonzero(is_too_long.any(axis=0)):
        t = int(is_too_long[:, i].argmax())
        message = f"it would have run for {amount(hours_on[t, i])} h, beyond max_up {amount(units.max_up[i])} h"
        yield Fault(f"period {t + 1}: {message}, since {causes}", unit=units.names[i])


def supply_range(system: PowerSystem, commit: bool) -> tuple[np.ndarray, np.ndarray]:
    """The least and the most that all units but the stores can deliver in each period."""
    low, high, _ = _output_ranges(system, commit)
    others = slice(system.pooled_places.stop)
    most = high[:, others].sum(axis=1) if system.loss_formula is None else np.full(len(high), np.inf)
    gained, lost = link_losses(system)
    return _delivered(system, low[:, others]) - lost, most - gained


def _output_ranges(system: PowerSystem, commit: bool) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """The least and most that every generator can give in each period, and which units are held back by what."""
    units, hours = system.units, system.periods.hours
    end, period = np.cumsum(hours)[:, None], np.arange(len(hours))[:, None]
    locked, was_on = locked_periods(system), units.initial_status > 0
    held_off = ~was_on & (period < locked)
    by_period = system.by_period
    held_on = ((was_on & (period < locked)) | units.must_run | by_period.fixed_on | (not commit)) & ~by_period.out
    unbroken = was_on & np.logical_and.accumulate(held_on)  # the run that it began the horizon in
    low = np.where(held_on, np.fmax(by_period.p_min, np.where(unbroken, units.p_initial, 0) - units.ramp_down * end), 0)
    running = np.where(was_on, np.fmin(units.p_max, units.p_initial + units.ramp_up * end), 0)
    first_start = np.where(was_on, locked + 1, locked)
    since_start = end - end[np.minimum(first_start, len(hours) - 1), 0]
    climbed = np.multiply(units.ramp_up, since_start, out=np.zeros(since_start.shape), where=since_start > 0)
    start_cap = np.maximum(units.ramp_startup, np.where(first_start == 0, units.startup_initial, 0))
    may_start = (period >= first_start) & ~unbroken
    high = np.maximum(running, np.where(may_start, np.minimum(units.p_max, start_cap + climbed), 0))
    available = np.where(by_period.out, 0, by_period.p_max)
    notes = {
        "min_down keeps {} off": held_off,
        "ramps hold back {}": ~held_off & (high < available),
        "outages or derating hold back {}": available < units.p_max,
        "{} must stay on": held_on & commit,
        "ramps hold up {}": low > by_period.p_min,
    }
    high = np.minimum(high, available)
    plants = np.hstack([[part.p_min, part.p_max] for part in (system.fixed_head, system.cascade)])
    plants = np.repeat(plants[:, None], len(hours), axis=1)
    others = np.concatenate(
        [[part.p_min, part.p_max] for part in (system.renewable_units, system.trading, system.stores)], axis=2
    )
    return np.hstack([low, plants[0], others[0]]), np.hstack([high, plants[1], others[1]]), notes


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
    flexible = high[:, :n] - np.maximum(low[:, :n], np.where(high[:, :n] > 0, system.units.p_min, -np.inf))
    flexible = (flexible * system.units.gives_reserve).sum(axis=1)
    gained, lost = link_losses(system)
    demand = demand + [gained, lost]
    for t in range(system.n_periods):
        needed = demand[0, t] + reserve[t]
        if needed > at_most[t] + TOLERANCE:
            yield Fault(
                f"period {t + 1}: {'demand plus reserve' if reserve[t] else 'demand'} is {amount(needed)} MW, but all "
                f"units together give {amount(at_most[t])} MW{after if at_most[t] == most[t] else ''} "
                f"({amount(needed - at_most[t])} MW short){causes(t, slice(0, 3))}"
            )
        elif demand[1, t] < least[t] - TOLERANCE:
            yield Fault(
                f"period {t + 1}: demand is {amount(demand[1, t])} MW, but minimum output is {amount(least[t])} MW"
                f"{after} ({amount(least[t] - demand[1, t])} MW too much){causes(t, slice(3, 5))}"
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
        switches = system.by_period.out[1:] | system.by_period.out[:-1]
        room[:, :n] = np.minimum(room[:, :n], np.where(switches, np.inf, np.outer(system.periods.hours[1:], ramp)))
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
