"""The rules of power, water, storage and the network, and the caps.

Each group yields its measurements, and `Excess` picks out the violations.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..system import PowerSystem, Schedule, physics
from ..system.schema import ALWAYS_ON, TIME_TOLERANCE
from .report import Violation


@dataclass(frozen=True)
class Excess:
    """By how much a rule is broken: periods by `names`, or one value per period where there are no names."""

    rule: str
    values: np.ndarray
    names: Sequence[str] | None
    detail: str
    allowed: float | np.ndarray
    first_period: int | None = 1  # of the first row; None for a rule of the whole horizon

    def violations(self) -> Iterator[Violation]:
        values = self.values[:, None] if self.names is None else self.values
        for t, i in np.argwhere(values > self.allowed).tolist():
            unit = None if self.names is None else self.names[i]
            period = None if self.first_period is None else self.first_period + t
            yield Violation(self.rule, unit, period, float(values[t, i]), self.detail)


def system_rules(schedule: Schedule, tolerance: float) -> Iterator[Excess]:
    power = schedule.power.to_numpy()
    surplus = power.sum(axis=1) - schedule.demand.to_numpy() - schedule.loss.to_numpy()
    yield Excess("balance", surplus, None, "MW more than demand and loss", tolerance)
    yield Excess("balance", -surplus, None, "MW less than demand and loss", tolerance)
    short = schedule.reserve_shortfall.to_numpy() * ~schedule.system.periods.soft_reserve
    yield Excess("reserve", short, None, "MW short", tolerance)
    stray = np.abs(power) * ~schedule.on.to_numpy()
    yield Excess("output_while_off", stray, schedule.system.names, "MW from a unit that is off", tolerance)


def output_rules(schedule: Schedule, tolerance: float) -> Iterator[Excess]:
    system = schedule.system
    units, power = system.units, np.where(schedule.thermal_on, schedule.thermal_power, np.nan)
    by_period = system.by_period
    running = np.where(by_period.out, np.nan, power)  # a unit that runs in an outage breaks another rule
    yield from _between("limits", running, by_period.p_min, by_period.p_max, units.names, "MW ", tolerance)
    yield Excess("zone", _depth(power, units.zones), units.names, "MW inside a prohibited zone", tolerance)
    for rule, plants in (
        ("limits", system.fixed_head),
        ("limits", system.cascade),
        ("renewable", system.renewable_units),
        ("trade", system.trading),
        ("limits", system.stores),
    ):
        power = _power_of(schedule, plants.names)
        yield from _between(rule, power, plants.p_min, plants.p_max, plants.names, "MW ", tolerance)


def ramp_rules(schedule: Schedule, tolerance: float) -> Iterator[Excess]:
    system, on = schedule.system, schedule.thermal_on
    units, hours = system.units, system.periods.hours[:, None]
    power = np.where(on, schedule.thermal_power, np.nan)
    rise = power - physics.previous_output(system, on, power)
    yield Excess("ramp_up", rise - hours * units.ramp_up, units.names, "MW beyond the ramp", tolerance)
    yield Excess("ramp_down", -rise - hours * units.ramp_down, units.names, "MW beyond the ramp", tolerance)

    was_on = physics.on_before(schedule.system, on)
    first = np.where(was_on, 0, power - units.startup_caps(len(on)))
    yield Excess("startup_cap", first, units.names, "MW above the cap in a run's first period", tolerance)
    last = np.where(on[1:], 0, power[:-1] - units.shutdown_output)
    yield Excess("shutdown_cap", last, units.names, "MW above the cap in a run's last period", tolerance)
    before = np.fmax(
        units.p_initial + units.reserve_initial - units.ramp_shutdown, units.p_initial - units.shutdown_output
    )
    before = np.where(was_on[:1] & ~on[:1], before, 0)
    yield Excess("shutdown_cap", before, units.names, "MW above the cap before period 1, so it can't stop", tolerance)
    first = np.where(was_on, 0, units.startup_min - power)
    yield Excess("startup_min", first, units.names, "MW too little in a run's first period", tolerance)
    last = np.where(on, 0, units.shutdown_min - physics.previous_output(system, on, power))
    yield Excess("shutdown_min", last, units.names, "MW too little in the period before this stop", tolerance)


def commitment_rules(schedule: Schedule, tolerance: float) -> Iterator[Excess]:
    system, on = schedule.system, schedule.thermal_on
    units, status = system.units, physics.hours_in_state(system, on)[:-1]
    early_stop = np.where(~on & (status > 0), units.min_up - status, 0)
    yield Excess("min_up", early_stop, units.names, "h too early to stop", TIME_TOLERANCE)
    early_start = np.where(on & (status < 0), units.min_down + status, 0)
    yield Excess("min_down", early_start, units.names, "h too early to start", TIME_TOLERANCE)
    by_period, hours = system.by_period, system.periods.hours[:, None]
    overrun = np.where(on & np.isfinite(units.max_up), np.maximum(status, 0) + hours, 0) - units.max_up
    yield Excess("max_up", np.clip(overrun, 0, hours), units.names, "h on beyond its longest run", TIME_TOLERANCE)
    yield Excess("outage", (on & by_period.out) * hours, units.names, "h on, but it is out or fixed off", 0)
    off = ~on * hours
    yield Excess("fixed_on", off * by_period.fixed_on, units.names, "h off", 0)
    if schedule.problem in ALWAYS_ON:
        yield Excess(
            "must_run", off * ~by_period.out, units.names, f"h off, but in {schedule.problem} every unit runs", 0
        )
    else:
        yield Excess("must_run", off * units.must_run, units.names, "h off", 0)


def water_rules(schedule: Schedule, tolerance: float) -> Iterator[Excess]:
    system = schedule.system
    hours, plants, cascade = system.periods.hours, system.fixed_head, system.cascade
    flow_slack, volume_slack = water_slack(system, tolerance)
    n_fixed, discharge = len(plants.names), schedule.discharge.to_numpy()
    overuse = (hours @ discharge[:, :n_fixed] - plants.water_volume)[None]
    for sign, word in ((1, "more"), (-1, "less")):
        detail = f"{word} water used than water_volume"
        yield Excess("water_budget", sign * overuse, plants.names, detail, volume_slack[-1, :n_fixed], None)

    names, flow, volume = cascade.names, discharge[:, n_fixed:], schedule.volume.to_numpy()
    flow_slack, volume_slack = flow_slack[n_fixed:], volume_slack[:, n_fixed:]
    yield from _between("discharge", flow, cascade.discharge_min, cascade.discharge_max, names, "", flow_slack)
    yield Excess("discharge_zone", _depth(flow, cascade.zones), names, "inside a prohibited zone", flow_slack)
    most_spill = np.where(cascade.spill, np.inf, 0.0)
    yield from _between("spill", schedule.spill.to_numpy(), 0 * flow, most_spill, names, "", flow_slack)
    yield from _between("volume", volume, cascade.volume_min, cascade.volume_max, names, "", volume_slack)
    for sign, word in ((1, "above"), (-1, "below")):
        miss = sign * (volume[-1:] - cascade.volume_final)
        yield Excess("final_volume", miss, names, f"{word} volume_final", volume_slack[-1], system.n_periods)
    error = _power_of(schedule, names) - physics.reservoir_power(system, volume, flow)
    yield Excess("hydro_output", np.abs(error), names, "MW from what its volume and discharge give", tolerance)


def storage_rules(schedule: Schedule, tolerance: float) -> Iterator[Excess]:
    system, power, level = schedule.system, schedule.store_power, schedule.level.to_numpy()
    stores, hours = system.stores, system.periods.hours[:, None]
    names, slack = stores.names, tolerance * np.maximum(hours, 1) / stores.efficiency_discharge
    wasted = hours * physics.wasted_rate(system, power, level)
    discharge = physics.gross_discharge(system, power, level)
    must_waste = hours * (discharge - np.maximum(power, 0)) * stores.cycle_loss
    yield Excess("storage_balance", must_waste - wasted, names, "MWh more in the store than it has taken in", slack)
    may_waste = hours * (stores.spillable + physics.cycling_room(system, power) * stores.cycle_loss)
    yield Excess("storage_balance", wasted - may_waste, names, "MWh less in the store than it should hold", slack)
    yield from _between("level", level, stores.energy_min, stores.energy_max, names, "MWh ", slack)
    fixed = stores.final_min == stores.final_max
    for word, miss, own in (
        ("above", level[-1:] - stores.final_max, stores.final_max < stores.energy_max[-1]),
        ("below", stores.final_min - level[-1:], stores.final_min > stores.energy_min[-1]),
    ):
        yield Excess(
            "final_level", miss * (own | fixed), names, f"MWh {word} the end level", slack[-1], system.n_periods
        )
    for word, rate, least in (
        ("discharge", discharge, stores.least_discharge),
        ("charge", discharge - power, stores.least_charge),
    ):
        yield Excess("limits", np.minimum(rate, least - rate), names, f"MW from 0 and from the least {word}", tolerance)


def network_rules(schedule: Schedule, tolerance: float) -> Iterator[Excess]:
    """Check the links, the islands and the hard line limits. Soft limits are priced instead."""
    if (grid := schedule.system.grid) is None:
        return
    lines, links, flow = grid.lines, grid.links, schedule.power_flow
    yield from _between("link", schedule.link_flow.to_numpy(), links.p_min, links.p_max, links.names, "MW ", tolerance)
    if islands := grid.islands.names:
        yield Excess("island", flow.surplus, islands, "MW more than its load and exports", tolerance)
        yield Excess("island", -flow.surplus, islands, "MW less than its load and exports", tolerance)
    yield Excess("line_limit", flow.overload * lines.hard, lines.names, "MW above the limit", tolerance)
    for lost in np.unique(flow.outage[flow.outage_overload * lines.hard > tolerance]):
        excess = flow.outage_overload * lines.hard * (flow.outage == lost)
        detail = f"MW above the emergency limit after the outage of {lines.names[lost]}"
        yield Excess("line_outage", excess, lines.names, detail, tolerance)


def cap_rules(schedule: Schedule, tolerance: float) -> Iterator[Excess]:
    caps = schedule.system.limits_on_sums
    by_quantity = {quantity: schedule.counted(quantity) for quantity in {cap.quantity for cap in caps}}
    for cap in caps:
        counted = by_quantity[cap.quantity][cap.periods][:, cap.units]
        if cap.quantity == "online":
            excess = counted.sum(axis=1, keepdims=True) - cap.limit
            yield Excess("cap", excess, [cap.name], "too many units online", tolerance, cap.periods.start + 1)
        else:
            detail = (
                f"too {'many' if cap.quantity == 'starts' else 'much'} {cap.quantity.replace('_', ' ')} in {cap.span}"
            )
            yield Excess("cap", np.array([[counted.sum() - cap.limit]]), [cap.name], detail, tolerance, None)


def water_slack(system: PowerSystem, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The tolerance on each hydro plant's discharge, and on its volume at the end of each period.

    It is the water behind `tolerance` MW at the plant's full output, and never under `tolerance` itself.
    """
    plants, cascade = system.fixed_head, system.cascade
    most = np.concatenate([physics.fixed_head_discharge(system, plants.p_max), cascade.discharge_max])
    p_max = np.concatenate([plants.p_max, cascade.p_max])
    flow = tolerance * np.maximum(np.divide(most, p_max, out=np.ones(len(most)), where=p_max > 0), 1)
    return flow, np.outer(np.maximum(np.cumsum(system.periods.hours), 1), flow)


def _power_of(schedule: Schedule, names: Sequence[str]) -> np.ndarray:
    place = {name: k for k, name in enumerate(schedule.system.names)}
    return schedule.power.to_numpy()[:, [place[name] for name in names]]


def _between(
    rule: str,
    values: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    names: Sequence[str],
    measure: str,
    allowed: float | np.ndarray,
) -> Iterator[Excess]:
    yield Excess(rule, low - values, names, f"{measure}below the minimum", allowed)
    yield Excess(rule, values - high, names, f"{measure}above the maximum", allowed)


def _depth(values: np.ndarray, zones: Sequence[np.ndarray]) -> np.ndarray:
    """How far each value lies inside a zone, from the nearer edge."""
    depth = np.zeros(values.shape)
    for i, own in enumerate(zones):
        for low, high in own:
            depth[:, i] = np.fmax(depth[:, i], np.minimum(values[:, i] - low, high - values[:, i]))
    return depth


RULES = (system_rules, output_rules, ramp_rules, commitment_rules, water_rules, storage_rules, network_rules, cap_rules)
