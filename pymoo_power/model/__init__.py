"""The linear and integer model, which is internal. HiGHS is imported only for a solve."""

from .baseline import solve_commitment
from .feasible import feasible_schedule

__all__ = ["feasible_schedule", "solve_commitment"]
