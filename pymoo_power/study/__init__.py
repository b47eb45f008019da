"""Running algorithms: once, window by window, or many times with statistics and a report."""

from .experiments.comparison import compare
from .experiments.results import Study
from .reports.saving import save_report
from .single.explaining import Explanation
from .single.foresight import value_of_scenarios
from .single.proven_gap import ProvenGap
from .single.replanning import replan
from .single.replay import Replay, replay
from .single.rolling import solve_rolling
from .single.solution import Solution
from .single.solving import solve

__all__ = [
    "Explanation",
    "ProvenGap",
    "Replay",
    "Solution",
    "Study",
    "compare",
    "replan",
    "replay",
    "save_report",
    "solve",
    "solve_rolling",
    "value_of_scenarios",
]
