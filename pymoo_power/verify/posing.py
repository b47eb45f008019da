"""What a bound needs to know of a system or a problem."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..model.features.balance import Load
from ..model.linear_goals import LinearGoals
from ..system import PowerSystem, ResponseProgramme
from ..system.scenarios.risk import DEFAULT_ALPHA
from ..system.schema import TOLERANCE
from .allowance import worth_of_tolerance
from .relaxations import Relaxations
from .scenario_relaxations import ScenarioRelaxations

ROUNDING = 1e-8  # the share of a bound that is given up to HiGHS's tolerances


class Posed:
    """A system or one of our problems, to be bounded in the objectives of these `names`.

    Attributes:
        left_out: The names of the user's terms that no bound covers.
        note: What to add to the name of a relaxation.
    """

    def __init__(self, given: Any, names: Sequence[str]) -> None:
        self.system: PowerSystem = getattr(given, "system", given)
        self.kind = self.system.problem if given is self.system else given.kind
        self.programme = getattr(given, "programme", None) or self.system.programme
        optimise = self.programme is not None and getattr(given, "optimise", False)
        self.load = load_of(self.system, self.programme, optimise)
        self.note = " over every possible response, without rewards" if optimise else ""
        self.note += ", with shedding held" * getattr(given, "holds_shedding", False)
        alpha = getattr(given, "alpha", DEFAULT_ALPHA) if self.system.has_scenarios else None
        self.goals = LinearGoals.of(self.system, names, getattr(given, "terms", ()), alpha).loosened(TOLERANCE)
        self.left_out = tuple(term.name for term in self.goals.left_out)
        if getattr(given, "overrides_evaluation", False):
            self.left_out += (f"what {type(given).__name__} adds",)

    def obstacle(self) -> str | None:
        """Why no relaxation can be set up, or None."""
        if self.kind == "demand_response" and self.programme is None:
            return "the system has no demand-response programme; pass the problem instead"
        if self.system.has_scenarios and self.kind != "unit_commitment":
            return f"scenarios are for unit commitment, and not for {self.kind}"
        if self.system.has_scenarios and not self.system.units.names:
            return "scenarios share a commitment, and without thermal units there is none"
        relaxations = self.relaxations(0.0)
        if relaxations.is_too_large and not relaxations.has_prices:
            return "the system is too large to relax"
        return None

    def not_covered(self) -> str | None:
        """Say which parts of the objectives no bound can cover, if there are any."""
        missing = self.goals.missing_from_objectives
        return f"it can't cover {' or '.join(map(str, missing))}, as it covers only linear terms" if missing else None

    def relaxations(self, gap: float, seconds: float = 0.0) -> Relaxations:
        """Set up the relaxations. The more `seconds` a front's bound has, the fewer scenarios are merged."""
        arguments = self.system, self.kind, self.goals, self.load, gap
        return (
            ScenarioRelaxations(*arguments, seconds=seconds) if self.system.has_scenarios else Relaxations(*arguments)
        )

    def made_safe(self, value: float, weights: np.ndarray) -> float:
        """Lower a bound by what the tolerances of HiGHS and of the audit could hide."""
        objective = self.goals.objectives.weighted_sum(weights)
        return value - ROUNDING * abs(value) - worth_of_tolerance(self.system, objective)


def load_of(system: PowerSystem, programme: ResponseProgramme | None, optimise: bool) -> Load:
    """The demand under a fixed programme, or a range that holds it under every choice of decisions."""
    periods = system.periods
    if programme is None:
        return Load(periods.demand, periods.demand)
    if not optimise:
        outcome = programme.outcome(periods)
        return Load(outcome.demand, outcome.demand, float((outcome.incentive_paid + outcome.comfort_reward).sum()))
    base = programme.with_response(incentive=0.0, curtailment=0.0).outcome(periods).demand
    least, most = programme.incentive_reach(periods)
    curtailed = np.maximum.accumulate(programme.by_period("curtailment_max") > 0)
    cooling = curtailed * (programme.by_group("count") @ programme.by_group("power_kw")) / 1000
    return Load(np.maximum(base + least - cooling, 0), base + most + cooling)
