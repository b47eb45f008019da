"""Commitment by HiGHS alone, for benchmarks to compare with."""

from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter

import numpy as np

from ..system import InputError, PowerSystem, Schedule
from ..system.affine import linear_form
from ..system.terms import Constraint, Cost, Term
from .approximation import Relaxation
from .features.terms import LinearTerms
from .formulation import Formulation
from .highs import solve


@dataclass(frozen=True)
class Baseline:
    schedule: Schedule | None  # the best found
    bound: float | None
    trace: tuple[tuple[float, float], ...]  # seconds since the call, and the true cost of each better schedule
    seconds: float


def has_linear_hydro(system: PowerSystem) -> bool:
    """Whether every hydro plant's output is linear in its water, or piecewise so."""
    weirs, cascade = system.fixed_head, system.cascade
    return not np.concatenate([weirs.discharge_quad, cascade.power_vv, cascade.power_qq, cascade.power_vq]).any()


def solve_commitment(
    system: PowerSystem,
    time_limit: float = 60.0,
    gap: float = 1e-4,
    threads: int = 1,
    seed: int = 0,
    accuracy: float = 1e-4,
    terms: Sequence[Term] = (),
) -> Baseline:
    """Solve the per-unit model once. Tangents miss a quadratic cost by at most the share `accuracy` of it.

    `terms` are linear costs and constraints.
    """
    if system.loss_formula or system.programme or system.units.valve_amplitude.any() or system.fuels is not None:
        raise InputError("the baseline takes no losses, valve points, fuels or demand response")
    if not has_linear_hydro(system):
        raise InputError("the baseline takes only hydro plants whose output is linear in their water")
    began = perf_counter()
    forms = {term: linear_form(term, system) for term in terms}
    if not all(forms.values()):
        raise InputError("the baseline takes only linear terms")
    linear = LinearTerms(
        *([form for term, form in forms.items() if form and isinstance(term, kind)] for kind in (Cost, Constraint))
    )
    form = Formulation(system, "unit_commitment", "cost", Relaxation(accuracy), terms=linear)
    parallel = "on" if threads > 1 else "off"
    solution = solve(
        form.model, deadline=began + time_limit, mip_rel_gap=gap, threads=threads, parallel=parallel, random_seed=seed
    )
    ended = perf_counter()
    bound = solution.bound + form.constant if np.isfinite(solution.bound) else None
    if solution.values is None:
        return Baseline(None, bound, (), ended - began)
    best, trace = solution.values, list[tuple[float, float]]()
    for at, values in (*solution.incumbents, (ended, solution.values)):
        cost = form.schedule(values, terms).cost
        if not trace or cost < trace[-1][1] - 1e-6:
            best = values
            trace.append((at - began, cost))
    exact = solve(form.model, fixed=best).values  # clears what the integrality tolerance let through
    return Baseline(form.schedule(best if exact is None else exact, terms), bound, tuple(trace), ended - began)
