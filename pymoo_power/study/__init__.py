"""Running algorithms: once, window by window, or many times with statistics and a report."""

from .comparison import compare
from .proven_gap import ProvenGap
from .results import Study
from .rolling import solve_rolling
from .solution import Solution
from .solving import solve

__all__ = ["ProvenGap", "Solution", "Study", "compare", "solve", "solve_rolling"]
