"""Any commitment that serves all scenarios, or the names of those that none can serve."""

from collections.abc import Callable

import numpy as np

from ...model.approximation import Relaxation
from ...model.feasible import MOST_CELLS, branch_repeatably, feasible_schedule
from ...model.linear_goals import LinearGoals
from ...model.scenario_model import ScenarioModel
from ...system import InfeasibleError, PowerSystem, Schedule, TimeLimitError
from ...system.diagnosis.scenarios import named_in
from ...system.errors import listed
from ...system.scenarios.making import only_scenarios
from ...system.scenarios.risk import DEFAULT_ALPHA

KIND = "unit_commitment"


def feasible_commitment(
    system: PowerSystem, failing: Callable[[Schedule | None], list[int]], deadline: float
) -> Schedule | None:
    """Let HiGHS serve ever more of the scenarios at once, each time one more of those that are `failing`.

    Returns a schedule whose commitment serves all, or None if none was found. Raises as `feasible_schedule` does.
    """
    names, chosen, found = system.scenario_set.names, list[int](), None
    while unserved := [row for row in failing(found) if row not in chosen]:
        chosen.append(unserved[0])
        try:
            found = feasible_schedule(system.scenario(names[chosen[-1]]), KIND, deadline)
        except TimeLimitError:
            raise
        except InfeasibleError as error:
            raise InfeasibleError(named_in(names[chosen[-1]], error.faults)) from None
        if len(chosen) > 1:
            found = _serving_all(only_scenarios(system, np.array(chosen), np.ones(len(chosen))), deadline)
        if found is None:
            break
    return found


def _serving_all(system: PowerSystem, deadline: float) -> Schedule | None:
    names = system.scenario_set.names
    if len(names) * len(system.units.names) * system.n_periods > 2 * MOST_CELLS:
        return None
    form = ScenarioModel(system, KIND, Relaxation(1e-2), LinearGoals.of(system, ["cost"], alpha=DEFAULT_ALPHA))
    form.model.cost[:] = 0.0
    solution = branch_repeatably(form.model, deadline)
    if solution.infeasible:
        advice = "allow shedding or curtailment, or give some units a fast_start"
        raise InfeasibleError(
            f"no one commitment serves all of the scenarios {listed(names)}, though each has one; {advice}"
        )
    return None if solution.values is None else form.schedule(solution.values)
