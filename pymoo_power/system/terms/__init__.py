"""Users' own costs, constraints and objectives, and their linear forms."""

from .term import Constraint, Cost, Objective  # pickled schedules of earlier releases name them here

__all__ = ["Constraint", "Cost", "Objective"]
