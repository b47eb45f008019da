"""Scheduling by HiGHS alone, as the baseline to compare with."""

from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from ..system import InputError, PowerSystem, Schedule
from ..system.terms.affine import linear_form
from ..system.terms.term import Term
from .approximation import Relaxation
from .features.terms import can_hold
from .formulation import too_large
from .highs import solve
from .linear_goals import LinearGoals
from .scenario_model import model_for


@dataclass(frozen=True)
class Baseline:
    schedule: Schedule | None  # the best found
    bound: float | None
    trace: tuple[tuple[float, float], ...]  # seconds since the call, and the true cost of each better schedule
    seconds: float
    infeasible: bool = False  # proven
    failure: str | None = None  # why HiGHS broke down, if it did


def has_linear_hydro(system: PowerSystem) -> bool:
    """Whether every hydro plant's output is linear in its water, or piecewise so."""
    plants, cascade = system.fixed_head, system.cascade
    return not np.concatenate([plants.discharge_quad, cascade.power_vv, cascade.power_qq, cascade.power_vq]).any()


def nonlinear_features(system: PowerSystem) -> list[str]:
    """Name what the system has, and a mixed-integer linear model can only estimate."""
    beyond = {
        "losses": system.loss_formula,
        "valve points": system.units.valve_amplitude.any(),
        "several fuels": system.fuels is not None,
        "demand response": system.programme,
        "hydro plants whose output is not linear in their water": not has_linear_hydro(system),
    }
    return [feature for feature, found in beyond.items() if found]


def refuse_nonlinear(system: PowerSystem, terms: Sequence[Term]) -> None:
    forms = [linear_form(term, system) for term in terms]
    beyond = dict.fromkeys(nonlinear_features(system), True) | {
        "terms that are not linear": not all(forms),
        "terms that reward a curved total, or part renewables of one price": not all(
            can_hold(form, system) for form in forms if form
        ),
    }
    if present := [feature for feature, found in beyond.items() if found]:
        raise InputError(f"the MILP baseline takes no {' or '.join(present)}")
    if too_large(system, len(system.scenario_set.names) or 1):
        raise InputError("the system is too large for the MILP baseline; solve it in windows, or with fewer scenarios")


def solve_commitment(
    system: PowerSystem,
    time_limit: float = 60.0,
    gap: float = 1e-4,
    threads: int = 1,
    seed: int = 0,
    accuracy: float = 1e-4,
    terms: Sequence[Term] = (),
    problem: str = "unit_commitment",
    objective: str = "cost",
    alpha: float | None = None,
) -> Baseline:
    """Solve the per-unit model once. Tangents miss a quadratic cost by at most the share `accuracy` of it.

    `terms` are linear costs, constraints and objectives. A system with scenarios needs the `alpha` of its CVaR.
    """
    refuse_nonlinear(system, terms)
    began = perf_counter()
    form = model_for(system, problem, Relaxation(accuracy), LinearGoals.of(system, [objective], terms, alpha))
    parallel = "on" if threads > 1 else "off"
    solution = solve(
        form.model, deadline=began + time_limit, mip_rel_gap=gap, threads=threads, parallel=parallel, random_seed=seed
    )
    ended = perf_counter()
    bound = solution.bound if np.isfinite(solution.bound) else None
    if solution.values is None:
        return Baseline(None, bound, (), ended - began, solution.infeasible, solution.failure)
    best, trace = solution.values, list[tuple[float, float]]()
    for at, values in (*solution.incumbents, (ended, solution.values)):
        cost = form.schedule(values, terms).value(objective)
        if not trace or cost < trace[-1][1] - 1e-6:
            best = values
            trace.append((at - began, cost))
    exact = solve(form.model, fixed=best).values  # clears what the integrality tolerance let through
    schedule = form.schedule(best if exact is None else exact, terms)
    return Baseline(schedule, bound, tuple(trace), ended - began, failure=solution.failure)
