"""Random systems that are feasible by construction: a schedule is drawn first, and demand follows from it."""

from functools import cache

import numpy as np
import pandas as pd
import random_grids as grids
import random_operation as operation
import random_reserves as reserves
from pymoo.optimize import minimize

from pymoo_power import PowerSystem, ResponseProgramme, Schedule, audit
from pymoo_power.algorithms import Memetic
from pymoo_power.problems import problem_for
from pymoo_power.system import physics

BOTH = ("cost", "emission")
MIXES = [
    "commit reserve hours",
    "commit reserve renewables curves",
    "commit reserve valves zones losses",
    "commit reserve ramps hours",
    "commit reserve ramps caps curves renewables hours",
    "commit reserve ramps caps valves zones losses",
    "commit reserve longest hours",
    "commit reserve emitters trades ramps hours",
    "emitters trades valves",
    "commit reserve longest ramps caps renewables",
    "valves zones losses ramps",
    "valves zones losses ramps reserve renewables hours",
    "river hours",
    "river valves zones losses ramps",
]


def random_vectors(problem, n, seed=0):
    """Uniform rows, and the two corners."""
    X = np.random.default_rng(seed).uniform(problem.xl, problem.xu, (n, problem.n_var))
    return np.vstack([X, problem.xl, problem.xu])


def assert_audited(problem, X, F):
    for x, f in zip(np.atleast_2d(X), np.atleast_2d(F), strict=True):
        report = audit(problem.system, problem.schedule(x))
        assert report.feasible, report
        np.testing.assert_allclose([getattr(report, name) for name in problem.objectives], f, rtol=1e-9, atol=1e-9)


def assert_decodes_feasibly(problem, n=6):
    out = problem.evaluate(random_vectors(problem, n), return_as_dictionary=True)
    assert np.all(out["G"] == 0)
    assert_audited(problem, out["X"], out["F"])
    np.testing.assert_array_equal(problem.repair(out["X"]), out["X"])


def solved(system, generations=4, **options):
    problem = problem_for(system, **{"objectives": ("cost",)} | options)
    schedule = problem.schedule(minimize(problem, Memetic(), ("n_gen", generations), seed=1).X)
    assert audit(system, schedule).feasible
    return schedule


@cache
def random_system(seed, features="", n_units=None, n_periods=None, load=None):
    """A system and a feasible schedule of it. `load` fixes where in their range the schedule's units run.

    `features` names any of: commit valves zones losses ramps caps curves renewables reserve hours river weir
    response unround linear longest. A `weir` is a fixed-head plant, `unround` gives limits with decimals, and
    `longest` a max_up. `emitters` emit at start-up, along piecewise curves and on imports. It may also name those of
    `random_operation.OPERATION`, where `sums` are caps on sums and
    `stops` shut-down costs, those of `random_grids.GRID`, and `products` of reserve.
    With `driving`, stores lose energy, and `no_thermal` turns the thermal units into imports.
    """
    rng, has = np.random.default_rng(seed), set(features.split())
    n, n_periods = n_units or int(rng.integers(2, 8)), n_periods or int(rng.integers(2, 13))
    hours = np.full(n_periods, rng.choice([0.5, 1.0, 2.0]) if "hours" in has else 1.0)
    if "hours" in has and "river" not in has and seed % 2:
        hours = rng.choice([0.5, 1.0, 2.0], n_periods)
    thermal = _units(rng, n, has)
    on = _commitment(rng, thermal, hours) if "commit" in has else np.ones((n_periods, n), dtype=bool)
    power = _outputs(rng, thermal, on, hours, load)
    tables = _unit_tables(rng, thermal, power, has)
    if "longest" in has:
        thermal["max_up"] = _longest_runs(rng, thermal, on, hours)
    if "outages" in has:
        tables |= operation.with_outages(rng, thermal, on, power, "commit" in has)
    if "fuels" in has and "curves" not in has:
        tables["fuels"] = operation.with_fuels(rng, thermal)
    if "stops" in has:
        thermal["shutdown_cost"] = rng.uniform(0, 400, n)
    spill = level = None
    discharge, others = None, np.empty((n_periods, 0))
    if "river" in has:
        river, discharge, others = _river(rng, hours)
        tables |= river
        spill = operation.with_spill(rng, tables) if "spill" in has else None
    if "weir" in has:
        tables["hydro"], output = _weirs(rng, hours)
        others = np.hstack([output, others])
    if "losses" in has:
        names = [
            *thermal.name,
            *(name for plants in ("hydro", "reservoirs") for name in tables.get(plants, {}).get("name", [])),
        ]
        root = rng.normal(size=(len(names), len(names)))
        tables["losses"] = pd.DataFrame(2e-5 * root @ root.T / max(len(names), len(names) ** 1.5 / 4), names, names)
    if "renewables" in has:
        wind = rng.uniform(0, 40, (n_periods, 1))
        limits = {"p_min": wind[:, 0] * rng.random(), "p_max": wind[:, 0] * rng.uniform(1, 2)}
        tables["renewables"] = pd.DataFrame({"period": np.arange(n_periods) + 1, "unit": "wind", **limits})
        others = np.hstack([others, wind])
    if "prices" in has:
        operation.with_prices(rng, thermal, n_periods, tables)
    if "trades" in has:
        tables["trades"], traded = operation.with_trades(rng, n_periods)
        others = np.hstack([others, traded])
    if "emitters" in has:
        operation.with_real_emission(rng, thermal, n_periods, tables)
    if "storage" in has:
        tables["storage"], inflow, stored, level = operation.with_stores(
            rng, hours, power.sum(axis=1) / 2, "driving" in has
        )
        tables["inflow"], others = pd.concat([tables.get("inflow"), inflow], axis=1), np.hstack([others, stored])

    kind = "unit_commitment" if "commit" in has else "hydrothermal" if has & {"river", "weir"} else "economic_dispatch"
    system = PowerSystem(thermal, {"demand": np.ones(n_periods), "hours": hours}, problem=kind, **tables)
    every, flags = np.hstack([power, others]), np.hstack([on, np.ones(others.shape)])
    system = system.with_demand(every.sum(axis=1) - physics.transmission_loss(system, every))
    if "reserve" in has:
        system = system.with_reserve(physics.headroom(system, on, power).sum(axis=1) * rng.uniform(0, 0.7))
    if "response" in has:
        system = _responsive(rng, system)
    witness = Schedule(system, every, flags, discharge=discharge, spill=spill, level=level)
    if "switching" in has:
        system, witness = grids.with_switching(rng, witness)
    if "network" in has:
        system, witness = grids.with_network(rng, witness, has)
    if "no_thermal" in has:
        system, witness = operation.without_thermal_units(witness)
    if "sums" in has:
        system, witness = operation.with_caps(rng, witness)
    if "products" in has:
        system, witness = reserves.with_products(rng, witness)
    assert audit(system, witness).feasible
    return system, witness


def _units(rng, n, has):
    p_min = rng.uniform(0, 100, n).round() * (rng.random(n) < 0.9)
    span = rng.uniform(30, 300, n).round()
    if "unround" in has:
        digits = rng.choice([1, 2, 3, 15])
        p_min, span = (np.round(values * rng.uniform(0.9, 1, n), digits) for values in (p_min, span))
    units = {"name": [f"G{i + 1}" for i in range(n)], "p_min": p_min, "p_max": p_min + span}
    if "unround" in has:
        units["p_max"] = np.round(units["p_max"], digits)
        span = units["p_max"] - p_min
    if "curves" not in has:
        quad = rng.uniform(0, 0.02, n) * (rng.random(n) < 0.8)
        units |= {"cost_const": rng.uniform(0, 600, n), "cost_linear": rng.uniform(10, 30, n), "cost_quad": quad}
    units |= {"emission_const": rng.uniform(20, 60, n), "emission_linear": rng.uniform(-0.4, 1, n)}
    units["emission_quad"] = rng.uniform(0.002, 0.01, n)
    if "linear" in has:
        units |= {name: 0.0 for name in ("cost_quad", "emission_quad") if name in units}
    if "valves" in has:
        units |= {"valve_amplitude": rng.uniform(20, 200, n), "valve_frequency": rng.uniform(0.03, 0.09, n)}
    was_on = rng.random(n) < (0.6 if "commit" in has else 1)
    if "commit" in has:
        units |= {"min_up": rng.choice([0, 1, 2, 3, 5, 30], n), "min_down": rng.choice([0, 1, 2, 3, 5, 30], n)}
        units |= {"initial_status": rng.integers(1, 7, n) * np.where(was_on, 1, -1)}
        units |= {"must_run": was_on & (rng.random(n) < 0.15), "hot_start_cost": rng.uniform(0, 500, n)}
        units |= {"cold_start_cost": 2 * units["hot_start_cost"], "cold_start_hours": rng.integers(0, 4, n)}
    if "ramps" in has:
        units |= {"ramp_up": span * rng.uniform(0.15, 0.8, n), "ramp_down": span * rng.uniform(0.15, 0.8, n)}
        units["p_initial"] = (p_min + span * rng.random(n)) * was_on
    if "caps" in has:
        units |= {cap: p_min + span * rng.choice([0, 0.3, 2], n) for cap in ("ramp_startup", "ramp_shutdown")}
    return pd.DataFrame(units)


def _commitment(rng, thermal, hours):
    on = np.empty((len(hours), len(thermal)), dtype=bool)
    for i, unit in enumerate(thermal.itertuples()):
        status = unit.initial_status
        for t, length in enumerate(hours):
            free = abs(status) >= (unit.min_up if status > 0 else unit.min_down) and not unit.must_run
            on[t, i] = (status > 0) != (free and rng.random() < 0.3)
            status = max(status, 0) + length if on[t, i] else min(status, 0) - length
    return on


def _longest_runs(rng, thermal, on, hours):
    """Most units may run just as long as they do, or a little longer."""
    run = np.maximum(thermal.initial_status.to_numpy(), 0.0)
    longest = np.maximum(thermal.min_up.to_numpy(), hours.max())
    for states, length in zip(on, hours, strict=True):
        run = (run + length) * states
        longest = np.maximum(longest, run)
    return longest + rng.choice([0, 0, 0.3, 1, np.nan], len(longest))


def _outputs(rng, thermal, on, hours, load):
    """A unit that can't come down to its shut-down cap in time stays on to the end instead."""
    power = np.zeros(on.shape)
    for i, unit in enumerate(thermal.to_dict("records")):
        up, down, start, stop = (unit.get(f"ramp_{k}", 1e9) for k in ("up", "down", "startup", "shutdown"))
        running, before = unit.get("initial_status", 1) > 0, unit.get("p_initial")
        for t, length in enumerate(hours):
            if running and not on[t, i] and (before or 0) > stop:
                on[t:, i] = True
            low, high = unit["p_min"], unit["p_max"] if running else min(unit["p_max"], start)
            if running and before is not None:
                low, high = max(low, before - down * length), min(high, before + up * length)
            stopping = t + 1 < len(hours) and not on[t + 1, i] and stop < 1e9
            share = 0 if stopping else rng.random() if load is None else load
            power[t, i] = before = (low + share * (high - low)) * on[t, i]
            running = on[t, i]
    return power


def _unit_tables(rng, thermal, power, has):
    zones, curves = [], []
    for i, unit in enumerate(thermal.itertuples()):
        used = np.append(power[:, i], [unit.p_min, unit.p_max, getattr(unit, "p_initial", unit.p_min)])
        used = np.unique(used.clip(unit.p_min))
        for k in np.argsort(-np.diff(used))[: rng.integers(3)]:
            low, high = used[k] + np.sort(rng.random(2)) * (used[k + 1] - used[k])
            zones.append({"unit": unit.name, "low": low, "high": high})
        points = np.linspace(unit.p_min, unit.p_max, 4)
        costs = rng.uniform(100, 2000) + np.cumsum([0, *np.sort(rng.uniform(10, 40, 3)) * np.diff(points)])
        curves += [{"unit": unit.name, "power": p, "cost": c} for p, c in zip(points, costs, strict=True)]
    return {"zones": zones if "zones" in has and zones else None, "cost_curve": curves if "curves" in has else None}


def _river(rng, hours):
    n, n_periods = int(rng.integers(1, 6)), len(hours)
    below = [int(rng.integers(h + 1, n + 1)) for h in range(n)]  # n is the sea
    delay, inflow, discharge = (
        rng.integers(0, 4, n),
        rng.uniform(0, 10, (n_periods, n)),
        rng.uniform(6, 14, (n_periods, n)),
    )
    arriving = np.hstack([inflow, np.zeros((n_periods, 1))])
    for h in range(n):
        arriving[delay[h] :, below[h]] += discharge[: max(n_periods - delay[h], 0), h]
    volume = 400 + np.cumsum(hours[0] * (arriving[:, :n] - discharge), axis=0)
    names = [f"H{h + 1}" for h in range(n)]
    plants = {"name": names, "p_min": 0, "p_max": 500, "discharge_min": 5, "discharge_max": 15}
    plants |= {"power_vv": -1e-5, "power_qq": -0.2, "power_vq": 0.003, "power_v": 0.05, "power_q": 8, "power_const": -9}
    plants |= {"volume_initial": 400, "volume_final": volume[-1]}
    plants |= {
        "volume_min": np.minimum(volume.min(axis=0), 400) - 3,
        "volume_max": np.maximum(volume.max(axis=0), 400) + 3,
    }
    plants |= {"downstream": [[*names, None][h] for h in below]}
    plants["delay_hours"] = np.where(np.array(below) < n, delay * hours[0], np.nan)
    power = -1e-5 * volume**2 - 0.2 * discharge**2 + 0.003 * volume * discharge + 0.05 * volume + 8 * discharge - 9
    inflows = pd.DataFrame(inflow, columns=names).assign(period=np.arange(n_periods) + 1)
    return {"reservoirs": pd.DataFrame(plants), "inflow": inflows}, discharge, power


def _weirs(rng, hours):
    n = int(rng.integers(1, 4))
    plants = pd.DataFrame({"name": [f"W{h + 1}" for h in range(n)], "p_min": rng.uniform(0, 20, n).round(1)})
    plants = plants.assign(p_max=rng.uniform(60, 200, n).round(2), discharge_const=rng.uniform(0, 30, n))
    plants = plants.assign(discharge_linear=rng.uniform(0.3, 6, n), discharge_quad=rng.uniform(0, 0.01, n))
    power = rng.uniform(plants.p_min, plants.p_max, (len(hours), n))
    const, linear, quad = (plants[f"discharge_{term}"].to_numpy() for term in ("const", "linear", "quad"))
    return plants.assign(water_volume=hours @ (const + linear * power + quad * power**2)), power


def _responsive(rng, system):
    """A programme, and the demand that it turns into the system's."""
    n_periods, wanted = system.n_periods, system.periods
    system = system.replace(
        demand=system.demand.assign(price=rng.uniform(15, 40, n_periods)), problem="demand_response"
    )
    programme = ResponseProgramme.illustrative(system).with_response(participation=rng.uniform(0, 0.3))
    programme = programme.with_compromise(rng.random())
    for _ in range(8):
        after = programme.outcome(system.periods).demand
        before = system.periods.demand * np.divide(wanted.demand, after, out=np.ones(n_periods), where=after > 0)
        system = system.with_demand(before)
    reserve = wanted.reserve * np.divide(before, wanted.demand, out=np.ones(n_periods), where=wanted.demand > 0)
    return system.with_reserve(reserve).replace(programme=programme)


def rescaled(witness, power, money):
    """The same system and schedule with every MW counted `power` times, and every dollar `money` times."""
    system = witness.system
    factors = {"cost_linear": money / power, "cost_quad": money / power**2, "price": money / power}
    factors |= {"incentive": money / power, "incentive_max": money / power, "count": power}
    factors |= {"valve_frequency": 1 / power, "emission_linear": 1 / power, "emission_quad": power**-2}
    factors |= {"discharge_linear": 1 / power, "discharge_quad": power**-2}
    factors |= dict.fromkeys(("reward_1", "reward_2", "reward_3"), money / power)
    factors |= dict.fromkeys(("cost", "cost_const", "valve_amplitude", "hot_start_cost", "cold_start_cost"), money)
    factors |= dict.fromkeys(("p_min", "p_max", "p_initial", "demand", "reserve", "low", "high", "power"), power)
    factors |= dict.fromkeys(("p_from", "p_to", "energy_min", "energy_max", "level_initial", "level_final"), power)
    factors |= dict.fromkeys(system.stores.names, power) | {"shutdown_cost": money, "water_value": money}
    factors |= dict.fromkeys(("limit", "emergency_limit", "startup_min", "shutdown_min", "shutdown_output"), power)
    factors |= dict.fromkeys(("startup_initial", *(system.grid.buses if system.grid else ())), power)
    factors |= {"reactance": 1 / power, "overload_price": money / power, "reserve_price": money / power}
    factors |= dict.fromkeys(system.products.names, power) | {"shortfall_price": money / power}
    factors |= {f"ramp_{kind}": power for kind in ("up", "down", "startup", "shutdown")}
    factors |= {f"power_{term}": power for term in ("vv", "qq", "vq", "v", "q", "const")}

    def scaled(tables):
        return {
            name: table.assign(
                **{
                    column: table[column] * factors[column]
                    for column in table.select_dtypes("number")
                    if column in factors
                }
            )
            for name, table in tables.items()
        }

    tables = scaled(system.tables)
    if "caps" in tables:
        by_quantity = system.caps["quantity"].map({"energy": power, "fuel_cost": money}).fillna(1)
        tables["caps"]["limit"] = system.caps["limit"] * by_quantity
    if "losses" in tables:
        tables["losses"] = system.losses.set_index("unit") / power
    programme = system.programme and system.programme.replace(**scaled(system.programme.tables))
    system = system.replace(**tables, programme=programme)
    stored = {"discharge": witness.discharge, "spill": witness.spill, "level": witness.level * power}
    stored["link_flow"] = witness.link_flow * power
    return system, Schedule(system, witness.power * power, witness.on, **stored)


def untidy_system(seed, most_units=100, further=()):
    """Any kind of problem, with a random mix of features, size and scale. Also its schedule and its description.

    Each of the `further` features is in the mix with even odds, and then a commitment may have hydro plants too.
    """
    rng = np.random.default_rng([seed, 1])
    kind = ["commit", "", str(rng.choice(["river", "weir", "river weir"])), "commit response"][seed % 4]
    optional = ["valves", "zones", "losses", "ramps", "curves", "renewables", "reserve", "hours"] + ["caps"] * (
        "commit" in kind
    )
    features = " ".join([kind, "unround", *(feature for feature in optional if rng.random() < 0.35)]).strip()
    n_units, n_periods = round(most_units ** rng.random()), int(rng.choice([1, 2, 5, 12, 24]))
    power, money = rng.choice([1, 1, 1e-3, 1e3, 0.37]), rng.choice([1, 1, 1e-3, 16_350.5, 1e6])
    load = rng.choice([None, None, None, None, 0.02, 0.98])
    if further:
        hydro = [str(rng.choice(["", "", "river", "weir"]))] * ("commit" in kind)
        features = " ".join([features, *hydro, *(feature for feature in further if rng.random() < 0.5)])
    witness = random_system(seed, features, n_units, n_periods, load)[1]
    about = f"{features}; {n_units} units, {n_periods} periods; MW x {power:g}, money x {money:g}; load {load}"
    return *rescaled(witness, power, money), about


def enumerated_optimum(system):
    """The least cost over every commitment, each period dispatched by bisection on the price. No ramps."""
    units, periods = system.units, system.periods
    n, n_periods = len(units.names), system.n_periods
    states = (np.arange(2**n)[:, None] >> np.arange(n)) & 1
    low, high = np.zeros((2**n, n_periods, 1)), np.full((2**n, n_periods, 1), 100.0)
    for _ in range(200):
        price = (low + high) / 2
        power = np.clip((price - units.cost_linear) / np.maximum(2 * units.cost_quad, 1e-9), units.p_min, units.p_max)
        power *= states[:, None]
        short = power.sum(axis=2, keepdims=True) < periods.demand[:, None]
        low, high = np.where(short, price, low), np.where(short, high, price)
    fuel = (states[:, None] * (units.cost_const + units.cost_linear * power + units.cost_quad * power**2)).sum(axis=2)
    fits = (states @ units.p_max)[:, None] >= periods.demand + periods.reserve - 1e-9
    fits &= (states @ units.p_min)[:, None] <= periods.demand + 1e-9
    fuel = np.where(fits, fuel * periods.hours, np.inf)

    code, total = np.zeros((1, n_periods), dtype=int), np.zeros(1)
    rows = (np.arange(2**n_periods)[:, None] >> np.arange(n_periods)) & 1
    for i, unit in enumerate(system.thermal.itertuples()):
        starts = np.array([_starts(unit, row, periods.hours) for row in rows])
        code = (code[:, None] + (rows[starts < np.inf] << i)).reshape(-1, n_periods)
        total = (total[:, None] + starts[starts < np.inf]).ravel()
    return (total + fuel[code, np.arange(n_periods)].sum(axis=1)).min()


def _starts(unit, row, hours):
    status, cost = unit.initial_status, 0.0
    for on, length in zip(row, hours, strict=True):
        if (unit.must_run and not on) or (on != (status > 0) and abs(status) < (unit.min_down if on else unit.min_up)):
            return np.inf
        if on and status < 0:
            cost += unit.hot_start_cost if -status <= unit.min_down + unit.cold_start_hours else unit.cold_start_cost
        status = max(status, 0) + length if on else min(status, 0) - length
        if status > getattr(unit, "max_up", np.inf):
            return np.inf
    return cost
