"""What planning with scenarios is worth, and what knowing the future would be."""

from typing import Any

import pandas as pd

from ...system import InputError, ScenarioSchedule
from ...system.terms.term import costs_and_constraints
from .replay import SHED_PRICE, replay
from .solving import solve


def value_of_scenarios(
    plan: Any, shed_price: float = SHED_PRICE, *, time: float | None = None, evals: int | None = None, seed: int = 1
) -> pd.Series:
    """Compare a plan for the scenarios with one for the forecast alone, and with perfect foresight.

    It solves the forecast and each scenario by `Memetic`, so the figures are as good as those searches.

    Args:
        plan: The result of `solve` for the least expected cost, or its `ScenarioSchedule`.
        shed_price: For each MWh that the forecast's plan can't serve, as in `replay`.
        time: Seconds for each of those searches.
        evals: Evaluations, in place of `time`.
        seed: Of the random numbers.

    Returns:
        The expected costs `stochastic`, `forecast` and `perfect_information`. Then `value_of_stochastic_solution`, by
        which the first is below the second, and `value_of_perfect_information`, by which the third is below the first.

    Examples:
        >>> from pymoo_power import PowerSystem
        >>> units = {"name": ["Coal", "Gas"], "p_min": [50, 10], "p_max": [100, 60], "cost_linear": [20, 50]}
        >>> table = {"scenario": ["calm", "cold"], "period": 1, "demand": [80, 110]}
        >>> plan = solve(PowerSystem(units, 95).with_scenarios(table), evals=20)
        >>> value_of_scenarios(plan, shed_price=1000, evals=20).round().tolist()
        [2200.0, 6800.0, 2050.0, 4600.0, 150.0]
    """
    schedule = getattr(plan, "schedule", plan)
    if not isinstance(schedule, ScenarioSchedule):
        raise InputError("value_of_scenarios takes the result of solving a system with scenarios")
    options: dict[str, Any] = {"time": time, "evals": evals, "seed": seed, **costs_and_constraints(schedule.terms)}
    for_forecast = solve(schedule.system.replace(scenarios=None, problem="unit_commitment"), **options)
    if not for_forecast:
        raise InputError("no feasible plan was found for the forecast, so there is none to compare with")
    forecast = replay(for_forecast, schedule.system, shed_price).cost
    perfect = schedule.expected(lambda own: min(solve(own.system, start=own, **options).report.cost, own.cost))
    costs = {"stochastic": schedule.cost, "forecast": forecast, "perfect_information": perfect}
    gains = {
        "value_of_stochastic_solution": forecast - schedule.cost,
        "value_of_perfect_information": schedule.cost - perfect,
    }
    return pd.Series(costs | gains, name="cost")
