"""The linear and integer model, and the one door to HiGHS, which is imported only for a solve. All is internal."""

from .baseline import solve_commitment
from .feasible import feasible_schedule

__all__ = ["feasible_schedule", "solve_commitment"]
