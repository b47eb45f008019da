"""Repeated runs of several algorithms, with statistics and a report."""

from .comparison import compare
from .results import Study

__all__ = ["Study", "compare"]
