"""The model on HiGHS against brute force that shares nothing with it."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from pymoo_power import InfeasibleError, PowerSystem, Schedule, audit, lower_bound
from pymoo_power.model import feasible_schedule, solve_commitment
from pymoo_power.model.curves import Curve
from pymoo_power.model.features.balance import Load
from pymoo_power.system.terms.affine import Linear
from pymoo_power.verify.lagrangian import Dual, lagrangian_bound

OFF = None


def whole_number_unit(rng, name):
    """With two such units every limit falls on a whole MW, and so does an optimum."""
    p_min = int(rng.integers(0, 3))
    p_max, status = p_min + int(rng.integers(3, 8)), int(rng.choice([-4, -2, -1, 1, 2, 5]))
    limits = {"ramp_up": [2, 2, 4, 99], "ramp_down": [2, 2, 4, 99], "min_up": [0, 1, 2, 3, 4], "min_down": [0, 1, 2]}
    limits |= {cap: [p_min, p_min + 1, p_min + 3, 99] for cap in ("ramp_startup", "ramp_shutdown")}
    unit = {"name": name, "p_min": p_min, "p_max": p_max, "initial_status": status, "must_run": 0}
    unit |= {column: int(rng.choice(choices)) for column, choices in limits.items()}
    unit["p_initial"] = int(rng.integers(0, p_max + 1)) if status > 0 else 0
    unit["must_run"] = int(status > 0 and rng.random() < 0.1)
    unit["curve"] = dict(zip([p_min, p_min + 2, p_max], np.cumsum(rng.integers(1, 30, 3)), strict=True))
    unit["tiers"] = dict(zip([1, 2, 4], np.cumsum(rng.integers(0, 8, 3)), strict=True))
    unit["zones"] = [(p_min + 1, p_min + 3)] * (rng.random() < 0.2)
    return unit


def as_system(units, periods):
    return PowerSystem(
        pd.DataFrame(units).drop(columns=["curve", "tiers", "zones"]),
        periods,
        cost_curve=[{"unit": u["name"], "power": p, "cost": c} for u in units for p, c in u["curve"].items()],
        startup=[{"unit": u["name"], "hours_off": h, "cost": c} for u in units for h, c in u["tiers"].items()],
        zones=[{"unit": u["name"], "low": low, "high": high} for u in units for low, high in u["zones"]] or None,
    )


def plans(unit, hours, status, before):
    """Every legal list of (output, reach) for one unit, with its cost."""
    if not hours:
        yield (), 0.0
        return
    h, was_on = hours[0], status > 0
    if not unit["must_run"] and (not was_on or (status >= unit["min_up"] and before <= unit["ramp_shutdown"])):
        for rest, cost in plans(unit, hours[1:], min(status, 0) - h, OFF):
            yield ((OFF, 0), *rest), cost
    if not was_on and -status < unit["min_down"]:
        return
    top = min(unit["p_max"], before + h * unit["ramp_up"] if was_on else unit["ramp_startup"])
    bottom = max(unit["p_min"], before - h * unit["ramp_down"] if was_on else 0)
    start = 0 if was_on else max(c for off, c in unit["tiers"].items() if off <= max(-status, 1))
    for p in range(int(bottom), int(top) + 1):
        if not any(low < p < high for low, high in unit["zones"]):
            fuel = h * np.interp(p, list(unit["curve"]), list(unit["curve"].values()))
            for rest, cost in plans(unit, hours[1:], max(status, 0) + h, p):
                reach = min(top, unit["ramp_shutdown"]) if rest and rest[0][0] is OFF else top
                yield ((p, reach), *rest), start + fuel + cost


def whole_number_case(seed):
    """A system, and its cheapest plans with their cost if it has any."""
    rng = np.random.default_rng(seed)
    hours = [[1] * 4, [0.5] * 4, [1, 2, 0.5, 1], [1]][seed % 4]
    units = [whole_number_unit(rng, name) for name in "AB"]
    options = [list(plans(unit, hours, unit["initial_status"], unit["p_initial"])) for unit in units]
    demand = rng.integers(0, 9, len(hours))
    if all(options) and seed % 5:
        drawn = [own[rng.integers(len(own)) // rng.choice([1, 5])][0] for own in options]
        demand = np.sum([[p or 0 for p, _ in plan] for plan in drawn], axis=0)
    reserve = rng.choice([0, 0, 0, 1, 2], len(hours))
    by_output = {}
    for plan, cost in options[1]:
        by_output.setdefault(tuple(p or 0 for p, _ in plan), []).append((plan, cost))
    found = [
        (cost + other_cost, plan, other)
        for plan, cost in options[0]
        for other, other_cost in by_output.get(tuple(d - (p or 0) for d, (p, _) in zip(demand, plan, strict=True)), [])
        if all(a[1] + b[1] >= need for a, b, need in zip(plan, other, demand + reserve, strict=True))
    ]
    system = as_system(units, {"demand": demand, "hours": hours, "reserve": reserve})
    return system, min(found, key=lambda entry: entry[0], default=None)


@pytest.mark.parametrize("seed", range(24))
def test_bound_baseline_audit_and_feasibility_agree_with_enumerated_commitment(seed):
    system, best = whole_number_case(seed)
    if best is None:
        assert lower_bound(system).value is None
        with pytest.raises(InfeasibleError, match="period"):
            feasible_schedule(system, "unit_commitment")
        return
    cost, *chosen = best
    power, on = (np.array([[read(p) for p, _ in plan] for plan in chosen]).T for read in (lambda p: p or 0, is_on))
    assert audit(system, Schedule(system, power, on), claimed_cost=cost).feasible
    assert cost - 1e-3 <= lower_bound(system, gap=0).value <= cost
    assert (
        lagrangian_bound(system, False, Linear.of_total(system, "cost"), Load(*[system.periods.demand] * 2), np.inf)
        <= cost + 1e-6
    )
    assert audit(system, solve_commitment(system, gap=0).schedule, claimed_cost=cost).feasible
    assert audit(system, feasible_schedule(system, "unit_commitment")).feasible


@pytest.mark.parametrize("seed", range(48))
def test_at_any_prices_a_unit_finds_its_best_plan(seed):
    rng = np.random.default_rng(seed)
    hours = [[1] * 5, [0.5] * 4, [1, 2, 0.5, 1], [1]][seed % 4]
    unit = whole_number_unit(rng, "A")
    unit["p_max"], unit["zones"] = unit["p_min"] + 6, []
    unit["curve"] = {unit["p_min"] + 2 * k: cost for k, cost in enumerate(np.cumsum(np.sort(rng.integers(1, 30, 4))))}
    unit["p_initial"] = min(unit["p_initial"], unit["p_max"])
    system = as_system([unit], {"demand": 0, "hours": hours})
    energy, reserve = rng.uniform(-5, 20, len(hours)), rng.uniform(0, 5, len(hours))
    least = min(
        cost - sum(e * p + r * (reach - p) for e, r, (p, reach) in zip(energy, reserve, plan, strict=True) if is_on(p))
        for plan, cost in [
            *plans(unit, hours, unit["initial_status"], unit["p_initial"]),
            ([(OFF, 0)] * len(hours), np.inf),
        ]
    )
    dual = Dual(system, False, Linear.of_total(system, "cost"), Load(*[system.periods.demand] * 2))
    assert dual.at(energy / hours, reserve / hours)[0] == pytest.approx(least)


def is_on(output):
    return output is not OFF


def rough_units(rng, names):
    """Valve points, and costs and emissions that bend either way."""
    n = len(names)
    ranges = {"p_min": (10, 30), "p_max": (150, 200), "cost_linear": (5, 9), "cost_quad": (-0.005, 0.01)}
    ranges |= {"valve_amplitude": (0, 150), "valve_frequency": (0.02, 0.08), "emission_linear": (-0.5, 1)}
    ranges |= {"emission_quad": (-0.002, 0.01), "emission_exp_scale": (-0.5, 1), "emission_exp_rate": (0.01, 0.025)}
    return pd.DataFrame({"name": names} | {column: rng.uniform(*ends, n) for column, ends in ranges.items()})


def rate(unit, p, objective="cost"):
    if objective == "cost":
        valve = np.abs(unit.valve_amplitude * np.sin(unit.valve_frequency * (unit.p_min - p)))
        value = unit.cost_linear * p + unit.cost_quad * p**2 + valve
    else:
        growth = unit.emission_exp_scale * np.exp(unit.emission_exp_rate * p)
        value = unit.emission_linear * p + unit.emission_quad * p**2 + growth
    return np.where((unit.p_min <= p) & (p <= unit.p_max), value, np.inf)


def assert_bound_meets(system, least, objective="cost"):
    assert least - 5e-4 * abs(least) - 0.02 <= lower_bound(system, objective=objective).value <= least
    assert audit(system, feasible_schedule(system, system.problem)).feasible


@pytest.mark.parametrize(("seed", "objective"), list(product(range(6), ["cost", "emission"])))
def test_bound_meets_a_fine_grid_with_valve_points_zones_and_indefinite_losses(seed, objective):
    rng = np.random.default_rng(seed)
    units, demand = rough_units(rng, ["A", "B"]), rng.uniform(90, 250)
    aa, bb, ab, a0 = *rng.uniform(1e-5, 2e-4, 2), rng.uniform(-3e-4, 3e-4), rng.uniform(-0.01, 0.01)
    losses = {"unit": ["A", "B", "b0", "b00"], "A": [aa, ab, a0, 0.5], "B": [ab, bb, 0, 0]}
    system = PowerSystem(units, demand, losses=losses, zones=[{"unit": "A", "low": 60, "high": 90}])
    a = np.concatenate([np.linspace(0, 60, 60_001), np.linspace(90, 200, 110_001)])
    slope, rest = 1 - 2 * ab * a, demand + 0.5 + aa * a**2 + a0 * a - a
    b = (slope - np.sqrt(slope**2 - 4 * bb * rest)) / (2 * bb)
    least = (rate(units.iloc[0], a, objective) + rate(units.iloc[1], b, objective)).min()
    assert_bound_meets(system, least, objective)


@pytest.mark.parametrize("seed", range(6))
def test_bound_meets_a_fine_grid_with_a_water_budget_on_a_convex_or_concave_curve(seed):
    rng = np.random.default_rng(seed)
    units, demand, quad = rough_units(rng, ["A"]), rng.uniform(130, 170, 2), 0.02 * (-1) ** seed
    plant = {"name": "H", "p_min": 0, "p_max": 100, "discharge_linear": 8, "discharge_quad": quad, "water_volume": 1200}
    system = PowerSystem(units, {"demand": demand, "hours": [1, 2]}, hydro=[plant])
    first = np.linspace(0, 100, 200_001)
    second = (np.sqrt(64 + 4 * quad * (1200 - 8 * first - quad * first**2) / 2) - 8) / (2 * quad)
    cost = rate(units.iloc[0], demand[0] - first) + 2 * rate(units.iloc[0], demand[1] - second)
    assert_bound_meets(system, cost[(second >= 0) & (second <= 100)].min())


@pytest.mark.parametrize("seed", range(6))
def test_bound_meets_a_fine_grid_on_a_reservoir_whose_output_is_not_concave(seed):
    rng = np.random.default_rng(seed)
    units, demand = rough_units(rng, ["A"]), rng.uniform(140, 170, 2)
    vv, qq, vq = rng.uniform(-1, 1, 3) * [0.001, 0.1, 0.01]
    plant = {"name": "H", "p_min": 0, "p_max": 150, "discharge_min": 5, "discharge_max": 15, "power_const": 0}
    plant |= {"power_vv": vv, "power_qq": qq, "power_vq": vq, "power_v": 0.2, "power_q": 4}
    plant |= {"volume_min": 60, "volume_max": 120, "volume_initial": 100, "volume_final": 86}
    zones = [{"unit": "H", "low": 9, "high": 10.5}]
    system = PowerSystem(units, demand, reservoirs=[plant], inflow={"H": [2, 4]}, discharge_zones=zones)
    first = np.linspace(5, 15, 200_001)
    cost = 0
    for load, v, q in zip(demand, (102 - first, 86), (first, 20 - first), strict=True):
        output = vv * v**2 + qq * q**2 + vq * v * q + 0.2 * v + 4 * q
        cost += np.where((q > 9) & (q < 10.5), np.inf, rate(units.iloc[0], load - output))
    assert_bound_meets(system, cost.min())


@pytest.mark.parametrize("seed", range(20))
def test_an_estimate_never_exceeds_its_curve_and_touches_it_where_refined(seed):
    rng = np.random.default_rng(seed)
    terms = dict(zip(["quad", "scale", "rate", "amplitude"], rng.uniform(-1, 1, 4) * [0.01, 2, 0.02, 90], strict=True))
    table = np.column_stack([[20, 70, 130, 200], rng.uniform(0, 500, 4)])
    curve, points = Curve(20, 200, frequency=0.06, table=table, **terms), rng.uniform(20, 200, 3)
    estimate = curve.estimate(0.5, points)
    knots = np.append(estimate.left, 200)
    heights = estimate.start_value[0] + np.append(0, np.cumsum(estimate.slope * estimate.width))
    grid = np.linspace(20, 200, 5_000)
    assert np.all(np.interp(grid, knots, heights) <= curve(grid) + 1e-8)
    assert np.interp(points, knots, heights) == pytest.approx(curve(points))
