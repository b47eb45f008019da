"""A system in the form that kernels take."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...kernels.decode.stores import STORE, STORE_PERIOD, StoreData
from ...kernels.layout import FUEL, LIMIT, PLANT, TERMS, UNIT, Fleet, ObjectiveCurves, Plan, River
from ...system import PowerSystem, physics
from .transitions import fixed_states, transitions_of


def fleet_of(system: PowerSystem) -> Fleet:
    """Pack a system's units for the kernels. Their segment indices are left for `SupplyModel` to fill."""
    thermal, n = system.units, len(system.units.names)
    pools, stores, n_hydro = system.pools, system.stores, len(system.hydro_names)
    units = np.zeros(n + pools.size + n_hydro + len(stores.names), UNIT)
    for name in (
        "ramp_up",
        "ramp_down",
        "ramp_startup",
        "ramp_shutdown",
        "startup_initial",
        "shutdown_output",
        "initial_status",
        "max_up",
    ):
        units[name] = np.inf
    units["p_initial"] = np.nan
    copy_fields(thermal, units[:n])
    for name, extreme in (("p_min", np.min), ("p_max", np.max)):
        of_pools, of_stores = (extreme(getattr(part, name), axis=0, initial=0) for part in (pools, stores))
        units[name][n:] = np.concatenate(
            [of_pools, getattr(system.fixed_head, name), getattr(system.cascade, name), of_stores]
        )

    losses, formula = np.zeros((0, len(units))), system.loss_formula
    if formula is not None:
        lossy = np.append(np.arange(n), n + pools.size + np.arange(n_hydro))
        losses = np.zeros((len(units) + 1, len(units)))
        losses[np.ix_(lossy, lossy)], losses[-1, lossy] = formula.b, formula.b0
    span, shortest = thermal.p_max - thermal.p_min, system.periods.hours.min()
    climbing = (thermal.p_initial < thermal.p_min) & (thermal.initial_status > 0)
    ramps = (np.minimum(thermal.ramp_up, thermal.ramp_down) * shortest < span) | climbing
    caps = np.min([thermal.ramp_startup, thermal.startup_initial, thermal.shutdown_output], axis=0) < thermal.p_max
    caps |= np.maximum(thermal.startup_min, thermal.shutdown_min) > thermal.p_min
    emission_points = _stack([with_slopes(curve) for curve in thermal.emission_curves], units[:n], "emission_point")
    return Fleet(
        units=units,
        terms=np.array([units[name] for name in TERMS]),
        zones=_stack(thermal.zones, units[:n], "zone"),
        points=_stack([with_slopes(curve) for curve in thermal.curves], units[:n], "point"),
        emission_points=emission_points if len(emission_points) else None,
        fuels=_stack(thermal.fuels, units[:n], "fuel").view(FUEL)[:, 0].copy()
        if any(map(len, thermal.fuels))
        else None,
        tiers=_stack(thermal.tiers, units[:n], "tier"),
        priority=np.argsort(full_load_rates(system)[0], kind="stable"),
        merit_order=np.arange(n + pools.size),
        clock=np.concatenate([[0.0], np.cumsum(system.periods.hours)]),
        losses=np.ascontiguousarray(losses),
        transitions=transitions_of(system, fixed_states(system)),
        limits=_limits_of(system),
        loss_const=formula.b00 if formula else 0.0,
        n_thermal=n,
        n_outputs=n + pools.size,
        first_without_reserve=int(np.argmin(np.append(thermal.gives_reserve, False))),
        ramps=bool(np.any(caps | (ramps & np.isfinite(np.minimum(thermal.ramp_up, thermal.ramp_down))))),
        ramps_down_with_reserve=bool(thermal.ramp_down_with_reserve.any()),
        valves=bool(units["valve_amplitude"].any()),
        exponential=bool(units["emission_exp_scale"].any()),
    )


def _limits_of(system: PowerSystem) -> np.ndarray:
    by_period, units = system.by_period, system.units
    limits = np.zeros((len(units.names) * by_period.narrowed, system.n_periods), LIMIT)
    if by_period.narrowed:
        limits["low"] = by_period.p_min.T
        limits["high"] = limits["max_output_plus_reserve"] = np.where(
            by_period.out, units.p_max, np.maximum(by_period.p_max, by_period.p_min)
        ).T
    return limits


def plan_of(system: PowerSystem, fleet: Fleet, firm_capacity: np.ndarray) -> Plan:
    """Make a plan with every unit on outside its outages, which counts on the pools' `firm_capacity`."""
    plan, pools = Plan.empty(len(fleet.units), system.n_periods), slice(fleet.n_thermal, fleet.n_outputs)
    plan.on[: fleet.n_thermal] = ~system.by_period.out.T
    plan.low[pools], plan.high[pools] = system.pools.p_min.T, system.pools.p_max.T
    plan.max_output_plus_reserve[pools] = firm_capacity.T
    return plan


def ordered_by(supply: ObjectiveCurves, system: PowerSystem, fleet: Fleet) -> Fleet:
    """Put the fleet's units and pools in order of what a MWh at full output adds to the objective."""
    n, cost_and_emission = len(system.units.names), full_load_rates(system)
    rates = np.array([supply.fuel, supply.emission]) @ cost_and_emission
    if (prices := supply.prices) is not None:
        rates += (np.array([prices.fuel, prices.emission]).mean(axis=1)[:, :n] * cost_and_emission).sum(axis=0)
        rates += prices.running[:, :n, -1].mean(axis=0) / np.maximum(system.units.p_max, 1e-9)
    of_pools = supply.segments["rate_low"][:, fleet.units["first_segment"][n : fleet.n_outputs]].mean(axis=0)
    merit_order = np.argsort(np.append(rates, np.where(of_pools > 0, of_pools, -np.inf)), kind="stable")
    return fleet._replace(priority=merit_order[merit_order < n], merit_order=merit_order)


def full_load_rates(system: PowerSystem) -> np.ndarray:
    """Average cost and emission per MWh at full output, valve ripple aside."""
    units, full = system.units, system.units.p_max
    cost = units.cost_const + full * (units.cost_linear + full * units.cost_quad)
    cost += [np.interp(p, *curve.T) if len(curve) else 0.0 for p, curve in zip(full, units.curves, strict=True)]
    cost += [physics.cheapest_fuel(fuels, p) if len(fuels) else 0.0 for p, fuels in zip(full, units.fuels, strict=True)]
    return np.array([cost, physics.emission_rate(units, full)]) / np.maximum(full, 1e-9)


def river_of(system: PowerSystem) -> River:
    fixed, cascade, n = system.fixed_head, system.cascade, len(system.fixed_head.names)
    plants = np.zeros(len(system.hydro_names), PLANT)
    copy_fields(fixed, plants[:n])
    copy_fields(cascade, plants[n:])
    plants["fixed_head"][:n] = 1
    plants["final_min"][n:], plants["final_max"][n:] = cascade.final_range
    plants["downstream"] = np.concatenate(
        [np.full(n, -1), np.where(cascade.downstream < 0, -1, cascade.downstream + n)]
    )
    curves = [with_slopes(curve) for curve in fixed.curves]
    for name, power in (("discharge_min", fixed.p_min), ("discharge_max", fixed.p_max)):
        plants[name][:n] = fixed.discharge_const + power * (fixed.discharge_linear + power * fixed.discharge_quad)
        plants[name][:n] += [along(curve, p) for curve, p in zip(curves, power, strict=True)]
    return River(
        plants=plants,
        order=np.concatenate([np.arange(n), cascade.order + n]),
        zones=_stack(cascade.zones, plants[n:], "zone"),
        points=_stack(curves, plants[:n], "point"),
        inflow=np.ascontiguousarray(np.vstack([np.zeros((n, system.n_periods)), cascade.inflow.T])),
    )


def stores_of(system: PowerSystem) -> StoreData:
    given = system.stores
    stores, periods = np.zeros(len(given.names), STORE), np.zeros(given.p_max.shape, STORE_PERIOD)
    copy_fields(given, stores)
    copy_fields(given, periods)
    periods["cycle_loss"], periods["hours"] = given.cycle_loss, system.periods.hours[:, None]
    return StoreData(stores, np.array(periods.T, order="C"))


def copy_fields(part: Any, records: np.ndarray) -> None:
    for name in set(records.dtype.names or ()) & set(vars(part)):
        records[name] = getattr(part, name)


def with_slopes(curve: np.ndarray) -> np.ndarray:
    slopes = np.diff(curve[:, 1]) / np.diff(curve[:, 0])
    return np.column_stack([curve, np.append(slopes, slopes[-1:]) if len(slopes) else np.zeros(len(curve))])


def along(points: np.ndarray, x: float) -> float:
    """A packed curve at `x`; zero if it has no points."""
    if not len(points):
        return 0.0
    start, value, slope = points[max(int(np.searchsorted(points[:, 0], x, side="right")) - 1, 0)]
    return value + slope * (x - start)


def _stack(tables: Sequence[np.ndarray], owners: np.ndarray, name: str) -> np.ndarray:
    """Stack one table for each unit or plant, and note its range of rows in `first_<name>` and `last_<name>`."""
    sizes = np.array([len(table) for table in tables], dtype=int)
    owners[f"last_{name}"] = np.cumsum(sizes)
    owners[f"first_{name}"] = owners[f"last_{name}"] - sizes
    return np.array(np.concatenate(tables) if len(tables) else np.empty((0, 2)), dtype=float, order="C")
