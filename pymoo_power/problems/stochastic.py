"""Unit commitment under uncertainty."""

from collections.abc import Sequence
from typing import ClassVar

from ..engine.scenarios.engine import ScenarioEngine
from ..system import PowerSystem
from ..system.scenarios.risk import DEFAULT_ALPHA, checked_alpha
from ..system.terms.term import Constraint, Cost
from .base import Objectives, SchedulingProblem


class StochasticUC(SchedulingProblem):
    """Decide which units run before it is known which scenario comes about. Each scenario then gets its best dispatch.

    The genes are the commitment, periods by columns. The first columns are the thermal units. Each unit with a
    `fast_start` has a further column for every scenario after the first.

    Args:
        system: A case with scenarios.
        objectives: Any of "cost", "emission", "unserved" (MWh), "loss", "starts" and your own `Objective`s, each as its
            expected value; and "cvar", the mean cost of the dearest scenarios.
        alpha: Those dearest scenarios together have probability 1 - alpha.
        costs: Your own `Cost`s, which count in every scenario.
        constraints: Your own `Constraint`s, which must hold in every scenario.
        shed_to_abate: Whether a front may shed load to lower emission. Otherwise no point sheds more than the cheapest.

    Examples:
        >>> units = {"name": ["Coal", "Gas"], "p_min": [50, 10], "p_max": [100, 60], "cost_linear": [20, 50]}
        >>> table = {"scenario": ["calm", "cold"], "period": 1, "demand": [80, 130]}
        >>> problem = StochasticUC(PowerSystem(units, 100).with_scenarios(table), ("cost", "cvar"))
        >>> problem.schedule(problem.xl).by_scenario()["cost"].tolist()
        [1900.0, 3500.0]
    """

    kind = "unit_commitment"
    commits = True
    takes_scenarios = True
    repair_engine: ScenarioEngine
    _engine_class: ClassVar[type[ScenarioEngine]] = ScenarioEngine

    def __init__(
        self,
        system: PowerSystem,
        objectives: Objectives = ("cost",),
        *,
        alpha: float = DEFAULT_ALPHA,
        costs: Sequence[Cost] = (),
        constraints: Sequence[Constraint] = (),
        shed_to_abate: bool = False,
    ) -> None:
        self.alpha = self._alpha = checked_alpha(alpha)
        super().__init__(system, objectives, None, costs, constraints, shed_to_abate)
