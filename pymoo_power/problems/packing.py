"""A system in the form that kernels take."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..kernels.layout import LIMIT, PLANT, TERMS, UNIT, Fleet, River, Supply
from ..system import PowerSystem
from .transitions import fixed_states, transitions_of


def fleet_of(system: PowerSystem) -> Fleet:
    """The segment indices of its units are left for `SupplyModel` to fill."""
    thermal, n = system.units, len(system.units.names)
    units = np.zeros(n + 1 + len(system.hydro_names), UNIT)
    for name in ("ramp_up", "ramp_down", "ramp_startup", "ramp_shutdown", "initial_status"):
        units[name] = np.inf
    units["p_initial"] = np.nan
    _copy_fields(thermal, units[:n])
    for name in ("p_min", "p_max"):
        units[name][n + 1 :] = np.append(getattr(system.fixed_head, name), getattr(system.cascade, name))
    renewable = np.column_stack([system.renewable_units.p_min.sum(axis=1), system.renewable_units.p_max.sum(axis=1)])
    units["p_max"][n] = renewable.max()

    losses, formula = np.zeros((0, len(units))), system.loss_formula
    if formula is not None:
        losses = np.insert(np.insert(np.vstack([formula.b, formula.b0]), n, 0, axis=0), n, 0, axis=1)
    span, shortest = thermal.p_max - thermal.p_min, system.periods.hours.min()
    climbing = (thermal.p_initial < thermal.p_min) & (thermal.initial_status > 0)
    ramps = (np.minimum(thermal.ramp_up, thermal.ramp_down) * shortest < span) | climbing
    caps = np.minimum(thermal.ramp_startup, thermal.ramp_shutdown) < thermal.p_max
    return Fleet(
        units=units,
        terms=np.array([units[name] for name in TERMS]),
        zones=_stack(thermal.zones, units[:n], "zone"),
        points=_stack([_with_slopes(curve) for curve in thermal.curves], units[:n], "point"),
        tiers=_stack(thermal.tiers, units[:n], "tier"),
        priority=np.argsort(full_load_rates(system)[0], kind="stable"),
        clock=np.concatenate([[0.0], np.cumsum(system.periods.hours)]),
        renewable=renewable,
        losses=np.ascontiguousarray(losses),
        transitions=transitions_of(system, fixed_states(system)),
        limits=np.zeros((0, system.n_periods), LIMIT),
        loss_const=formula.b00 if formula else 0.0,
        n_thermal=n,
        ramps=bool(np.any(caps | (ramps & np.isfinite(np.minimum(thermal.ramp_up, thermal.ramp_down))))),
        valves=bool(units["valve_amplitude"].any()),
        exponential=bool(units["emission_exp_scale"].any()),
    )


def priority_under(system: PowerSystem, supply: Supply) -> np.ndarray:
    """Thermal units by what a MWh at full output adds to the objective."""
    n, cost_and_emission = len(system.units.names), full_load_rates(system)
    rates = np.array([supply.fuel, supply.emission]) @ cost_and_emission
    if (prices := supply.prices) is not None:
        rates += (np.array([prices.fuel, prices.emission]).mean(axis=1)[:, :n] * cost_and_emission).sum(axis=0)
        rates += prices.running[:, :n, -1].mean(axis=0) / np.maximum(system.units.p_max, 1e-9)
    return np.argsort(rates, kind="stable")


def full_load_rates(system: PowerSystem) -> np.ndarray:
    """Average cost and emission per MWh at full output, valve ripple aside."""
    units, full = system.units, system.units.p_max
    cost = units.cost_const + full * (units.cost_linear + full * units.cost_quad)
    cost += [np.interp(p, *curve.T) if len(curve) else 0.0 for p, curve in zip(full, units.curves, strict=True)]
    emission = units.emission_const + full * (units.emission_linear + full * units.emission_quad)
    emission += units.emission_exp_scale * np.exp(units.emission_exp_rate * full)
    return np.array([cost, emission]) / np.maximum(full, 1e-9)


def river_of(system: PowerSystem) -> River:
    fixed, cascade, n = system.fixed_head, system.cascade, len(system.fixed_head.names)
    plants = np.zeros(len(system.hydro_names), PLANT)
    _copy_fields(fixed, plants[:n])
    _copy_fields(cascade, plants[n:])
    plants["fixed_head"][:n] = 1
    plants["downstream"] = np.concatenate(
        [np.full(n, -1), np.where(cascade.downstream < 0, -1, cascade.downstream + n)]
    )
    curves = [_with_slopes(curve) for curve in fixed.curves]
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


def _copy_fields(part: Any, records: np.ndarray) -> None:
    for name in set(records.dtype.names or ()) & set(vars(part)):
        records[name] = getattr(part, name)


def _with_slopes(curve: np.ndarray) -> np.ndarray:
    slopes = np.diff(curve[:, 1]) / np.diff(curve[:, 0])
    return np.column_stack([curve, np.append(slopes, slopes[-1:]) if len(slopes) else np.zeros(len(curve))])


def along(points: np.ndarray, x: float) -> float:
    """A packed curve at `x`; zero if it has no points."""
    if not len(points):
        return 0.0
    start, value, slope = points[max(int(np.searchsorted(points[:, 0], x, side="right")) - 1, 0)]
    return value + slope * (x - start)


def _stack(tables: Sequence[np.ndarray], owners: np.ndarray, name: str) -> np.ndarray:
    """All owners' rows in one array; each owner notes its first and last."""
    sizes = np.array([len(table) for table in tables], dtype=int)
    owners[f"last_{name}"] = np.cumsum(sizes)
    owners[f"first_{name}"] = owners[f"last_{name}"] - sizes
    return np.array(np.concatenate(tables) if len(tables) else np.empty((0, 2)), dtype=float, order="C")
