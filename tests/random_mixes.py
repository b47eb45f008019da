"""Random runs that mix networks, long horizons, rolling, users' terms and several objectives with every other feature.

benchmarks/sweep.py checks hundreds of them, and test_untidy.py a few.
"""

from dataclasses import dataclass, field

import numpy as np
from pymoo.optimize import minimize
from random_grids import GRID
from random_operation import OPERATION
from random_systems import random_system, rescaled

from pymoo_power import PowerSystem, Schedule, SearchFailedError, audit, lower_bound, solve
from pymoo_power.algorithms import MILP, Memetic
from pymoo_power.problems import Constraint, Cost, Objective, problem_for
from pymoo_power.study import solve_rolling
from pymoo_power.system import physics

REJECTED = "Called feasible, but rejected by the audit"
BOUND_TOO_HIGH = "Bound above an audited cost"
BOUND_TOO_LOW = "Loose bound on a linear system"
MISS = "No feasible schedule found"
BOUND_SECONDS, EXACT_SECONDS = 0.3, 60
TIGHT = 1e-3  # a share of the costs and earnings
TOLERATED_MW = 5e-5  # at most, what a schedule gains by missing every limit by the audit's tolerance


@dataclass
class Run:
    system: PowerSystem
    witness: Schedule | None  # it is feasible, and keeps the terms too
    options: dict  # of the problem
    about: str = ""
    traits: set = field(default_factory=set)  # any of: network, long, rolling, terms, objectives, linear


def mixed_run(seed, products=False):
    rng = np.random.default_rng([seed, 2])
    chances = {"network": 0.6, "long": 0.04, "rolling": 0.2, "terms": 0.4, "objectives": 0.3, "linear": 0.35}
    traits = {trait for trait, chance in chances.items() if rng.random() < chance}
    if "rolling" in traits:  # it refuses these by name
        traits -= {"terms", "objectives"}
    features = _features(rng, traits) + " products" * products
    n_units, n_periods = round(20 ** rng.random()), int(rng.choice([1, 2, 5, 12, 24]))
    if "long" in traits:
        n_units, n_periods = int(rng.integers(2, 5)), int(rng.integers(500, 560))
    elif "linear" in traits:  # for HiGHS to finish
        n_units, n_periods = min(n_units, 8), min(n_periods, 12)
    power, money = rng.choice([1, 1, 1e-3, 1e3, 0.37]), rng.choice([1, 1, 1e-3, 16_350.5])
    witness = rescaled(random_system(seed, features, n_units, n_periods)[1], power, money)[1]
    options = _terms(rng, witness, "linear" in traits) if "terms" in traits else {}
    options["objectives"] = _objectives(rng, witness) if "objectives" in traits else ("cost",)
    about = (
        f"{' '.join(sorted(traits))}: {features}; {n_units} units, {n_periods} periods; MW x {power:g}, $ x {money:g}"
    )
    return Run(witness.system, witness, options, about, traits)


def _features(rng, traits):
    features = ["unround", *["commit"] * (rng.random() < 0.65)]
    optional = ["zones", "ramps", "curves", "renewables", "reserve", "hours", *["caps"] * ("commit" in features)]
    optional += [feature for feature in OPERATION if feature != "fuels"]
    if "linear" in traits:
        features.append("linear")
    else:
        optional += ["valves", "losses", "fuels", *["river", "weir"] * (rng.random() < 0.5 and "long" not in traits)]
        responds = "commit" in features and not traits & {"rolling", "long", "network"} and rng.random() < 0.3
        features += ["response"] * responds
    if "network" in traits:
        features.append("network")
        optional += [feature for feature in GRID if feature != "network"]
    features += [feature for feature in optional if rng.random() < 0.35]
    return " ".join(features + ["longest"] * ("commit" in features and rng.random() < 0.25))


def _terms(rng, witness, linear):
    """A tax, a fee on starts, a limit on one unit's energy, and unless `linear` a curved cost and a limit on a peak."""
    size, money = witness.system.units.p_max.max(), np.abs(witness.costs.to_numpy()).sum()
    tax, wear = rng.uniform(0.05, 0.5) * money / max(abs(witness.emission), 1), 0.05 * money / witness.power.size
    hours = witness.system.periods.hours
    energy = witness.thermal_power[:, 0] @ hours + 0.05 * size * hours.sum()
    peak = witness.thermal_power[:, -1].max() + 0.05 * size
    costs = [Cost("tax", lambda s: tax * s.emission), Cost("crews", lambda s: wear * s.starts.sum(axis=(1, 2)))]
    constraints = [Constraint("quota", lambda s: s.power[:, :, 0] @ s.hours - energy)]
    if not linear:
        last = len(witness.system.units.names) - 1
        costs.append(Cost("wear", lambda s: wear * ((s.power / size) ** 2).sum(axis=(1, 2))))
        constraints.append(Constraint("peak", lambda s: s.power[:, :, last].max(axis=1) - peak))
    chosen = [term for term in costs + constraints if rng.random() < 0.5] or costs[:1]
    return {"costs": [term for term in costs if term in chosen], "constraints": [t for t in constraints if t in chosen]}


def _objectives(rng, witness):
    first_unit = Objective("first unit", lambda s: s.power[:, :, 0] @ s.hours)
    third = "starts" if witness.problem == "unit_commitment" else first_unit
    return [("cost", "emission"), ("emission", "cost"), ("cost", first_unit), ("cost", "emission", third)][
        rng.integers(4)
    ]


def fault_of(run, seed):
    """What went wrong, if anything, with details."""
    system = run.system
    problem = problem_for(system, **run.options)
    if "rolling" in run.traits:
        found = _rolled(system, seed)
    else:
        result = minimize(problem, Memetic(n_searches=4), ("n_gen", 3), seed=seed)
        points = () if result.X is None else zip(np.atleast_2d(result.X), np.atleast_2d(result.F), strict=True)
        found = [(problem.schedule(x), f) for x, f in points]
    costs = [np.inf if run.witness is None else run.witness.on_system(system, terms=problem.terms).cost]
    for schedule, f in found:
        report = audit(problem, schedule)
        if not report or not np.allclose([report.value(name) for name in problem.objectives], f, rtol=1e-8, atol=1e-10):
            return REJECTED, f"{f} against {report}"
        costs.append(report.cost)
    bound = lower_bound(problem, BOUND_SECONDS)
    if "no schedule" in (bound.reason or "") or (bound.value is not None and bound.value > min(costs)):
        return BOUND_TOO_HIGH, f"{bound} against {min(costs)}"
    if "linear" in run.traits and (fault := _fault_of_linear(run, min(costs))):
        return fault
    return (None if found else MISS), ""


def _rolled(system, seed):
    """Three windows, each of which sees to the end, so that none can be cornered by the one before."""
    hours = system.periods.hours
    window = max(hours.sum() / 3, hours.max())
    try:
        schedule = solve_rolling(system, window, hours.sum(), Memetic(n_searches=4), ("n_gen", 2), seed=seed)
    except SearchFailedError:
        return []
    return [(schedule, [schedule.cost])]


def _fault_of_linear(run, least_cost):
    """The bound must come close to the audited schedule of `milp`, and stay below every audited schedule."""
    system = run.system
    problem = problem_for(system, **run.options | {"objectives": ("cost",)})
    exact = solve(problem, MILP(gap=TIGHT / 4), time=EXACT_SECONDS)
    if not exact:
        return REJECTED, f"milp gave {exact.report}"
    bound = lower_bound(problem, EXACT_SECONDS, gap=TIGHT / 4)
    if bound.value is None or bound.value > min(exact.cost, least_cost):
        return BOUND_TOO_HIGH, f"{bound} against {exact.cost} and {least_cost}"
    turnover = np.abs(exact.schedule.costs.sum()).sum() + abs(exact.cost - exact.schedule.costs.to_numpy().sum())
    at_full_load = physics.fuel_rate(system.units, system.units.p_max) / system.units.p_max
    dearest = np.abs(np.append(system.pools.price, at_full_load)).max()
    if exact.cost - bound.value > TIGHT * turnover + TOLERATED_MW * dearest * system.periods.hours.sum():
        return BOUND_TOO_LOW, f"{bound} against {exact.cost}"
    return None
