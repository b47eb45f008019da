"""Running algorithms: once, window by window, or many times with statistics and a report."""

from .experiments.comparison import compare
from .experiments.results import Study
from .single.proven_gap import ProvenGap
from .single.rolling import solve_rolling
from .single.solution import Solution
from .single.solving import solve

__all__ = ["ProvenGap", "Solution", "Study", "compare", "solve", "solve_rolling"]
