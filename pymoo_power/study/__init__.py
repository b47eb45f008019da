"""Repeated runs of several algorithms, with statistics and a report."""

from .comparison import compare
from .proven_gap import ProvenGap
from .results import Study
from .rolling import solve_rolling

__all__ = ["ProvenGap", "Study", "compare", "solve_rolling"]
