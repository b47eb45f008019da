"""Any feasible schedule, or the reason why there is none."""

from collections.abc import Iterator
from copy import copy
from time import perf_counter
from typing import Any

import numpy as np

from ..system import InfeasibleError, PowerSystem, Schedule, TimeLimitError
from ..system.errors import amount
from ..system.schema import ALWAYS_ON, TOLERANCE
from ..system.symmetry import one_copy
from .approximation import Relaxation, Tangents
from .dispatch import Options
from .features import model_only_features
from .formulation import Formulation, too_large
from .highs import HighsResult, solve
from .linear import NONE, Model, SoftRows

MOST_CELLS = 10_000  # thermal units times periods; beyond that even the first node can take minutes
FEW_CELLS = 500  # beyond them, a fleet of copies is first solved for one copy
RESTARTS = 6
NEWTON_STEPS = 15
RESIDUAL = 1e-7
EFFORT: dict[str, Any] = {"mip_max_nodes": 2_000, "mip_rel_gap": 0.05}  # a limit on nodes, so that runs repeat exactly
CLOCKS_DIFFER = 0.05  # seconds by which HiGHS may take its time to be up before we do


def feasible_schedule(system: PowerSystem, problem: str, deadline: float = np.inf) -> Schedule | None:
    """A schedule that keeps every rule, whatever it costs, or None if none was found. A programme is ignored.

    Raises TimeLimitError at the `deadline` on `perf_counter`, and any other InfeasibleError only with a proof.
    """
    decisions = len(system.units.names) * system.n_periods * (problem not in ALWAYS_ON or system.grid is None)
    if system.programme is not None:
        system = system.replace(programme=None, problem=problem)
    if decisions > FEW_CELLS and not model_only_features(system) and (small := one_copy(system)) is not None:
        try:
            if (schedule := feasible_schedule(small.system, problem, deadline)) is not None:
                return small.schedule_of(system, schedule)
        except TimeLimitError:
            raise
        except InfeasibleError:
            pass  # the fleet may still be feasible if its copies run differently
    if too_large(system) or decisions > MOST_CELLS:
        return None
    relaxation = Relaxation(accuracy=1e-5)
    for _ in range(RESTARTS):
        form = Formulation(system, problem, relaxation, Options(objective=None))
        solution = branch_repeatably(form.model, deadline)
        values = _explain(form.model, deadline) if solution.infeasible else solution.values
        if values is None:
            return None
        if not form.dispatch.arguments:
            exact = solve(form.model, fixed=values).values
            if exact is None:  # the data may fit only within the audit's tolerance
                exact = solve(form.model, fixed=values, primal_feasibility_tolerance=TOLERANCE).values
            return None if exact is None else form.schedule(exact)
        if (schedule := _onto_curves(form, values, deadline)) is not None:
            return schedule
        if not relaxation.refine(values):
            break
    return None


def branch_repeatably(model: Model, deadline: float, **options: Any) -> HighsResult:
    """Solve with the integers free. What the deadline cuts short is dropped, so no result depends on the clock."""
    solution = solve(model, deadline=deadline, **EFFORT | options)
    if not (solution.finished or solution.infeasible) and perf_counter() >= deadline - CLOCKS_DIFFER:
        raise TimeLimitError("HiGHS found no feasible schedule in time")
    return solution


def _onto_curves(form: Formulation, values: np.ndarray, deadline: float) -> Schedule | None:
    """Newton's method from a solution of the relaxation. Integers stay as they are for as long as they can."""
    held, least_missed = None, np.inf
    for _ in range(NEWTON_STEPS):
        tangents = Tangents({name: values[x] for name, x in form.dispatch.arguments.items()})
        form = Formulation(form.system, form.problem, tangents, form.dispatch.options)
        step = None if held is None else solve(form.model, fixed=held).values
        if step is None or tangents.missed(step) > RESIDUAL:
            held = _new_integers(form, tangents, values[form.commitment.on].round(), deadline)
            step = None if held is None else solve(form.model, fixed=held).values
        if step is None:
            return None
        if tangents.residual(step) <= RESIDUAL:
            return form.schedule(step)
        values, missed = step, tangents.missed(step)
        if missed > RESIDUAL:
            if missed > 0.99 * least_missed:
                return None
            least_missed = missed
    return None


def _new_integers(form: Formulation, tangents: Tangents, on: np.ndarray, deadline: float) -> np.ndarray | None:
    """Solve a step of Newton's method. Keeping the commitment `on` is far quicker, so that is tried first."""
    columns = form.commitment.on
    if np.any(form.model.lower[columns] < form.model.upper[columns]):
        committed = copy(form.model)
        committed.lower[columns] = committed.upper[columns] = on
        values = branch_repeatably(committed, deadline).values
        if values is not None and tangents.missed(values) <= RESIDUAL:
            return values
    return branch_repeatably(form.model, deadline).values


def _explain(model: Model, deadline: float) -> np.ndarray | None:
    """Raise what the nearest solution of an infeasible model breaks, or return it if that is within tolerance."""
    model.cost[:] = 0.0
    slacks = [_slack(model, soft) for soft in model.soft]
    values = branch_repeatably(model, deadline, mip_rel_gap=1e-4).values
    if values is None:
        raise InfeasibleError("no schedule keeps every rule")
    if faults := list(_broken(model, slacks, values)):
        raise InfeasibleError(["no schedule keeps every rule; in the nearest one that was found:", *faults])
    return values


def _slack(model: Model, soft: SoftRows) -> np.ndarray:
    if not soft.are_columns:
        return model.slack(soft.rows, soft.weight)
    columns = soft.rows[soft.rows != NONE]
    model.upper[columns], model.cost[columns] = np.inf, soft.weight
    return np.stack([soft.rows, np.full(soft.rows.shape, NONE)])


def _broken(model: Model, slacks: list[np.ndarray], values: np.ndarray) -> Iterator[str]:
    for soft, slack in zip(model.soft, slacks, strict=True):
        missed = np.where(slack == NONE, 0, values[slack]).transpose(1, 2, 0)
        for t, i, side in np.argwhere(missed > TOLERANCE):
            place = [f"period {t + 1}"] * soft.by_period + ([soft.names[i]] if soft.names else [])
            yield f"{', '.join(place)}: " + soft.message.format(
                amount=amount(missed[t, i, side]), side=soft.sides[side]
            )
