"""The scheduling model on HiGHS, which is imported only when a model is solved. All of it is internal."""

from .baseline import solve_commitment
from .feasible import feasible_schedule

__all__ = ["feasible_schedule", "solve_commitment"]
