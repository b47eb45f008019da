"""Plots of schedules and results. Each draws on the Axes that it is given, or on a new one, and returns it."""

from .abatement import plot_abatement
from .adequacy import plot_reserve, plot_system
from .attainment import plot_attainment
from .commitment import plot_commitment
from .curves import plot_cost_curve
from .dispatch import plot_schedule
from .fronts import plot_front, plot_front_gaps
from .lines import plot_lines
from .ranks import plot_ranks
from .reserves import plot_reserves
from .reservoirs import plot_reservoirs
from .response import plot_response
from .results import plot_convergence
from .scenarios import plot_scenarios
from .storage import plot_storage
from .violations import plot_violations

__all__ = [
    "plot_abatement",
    "plot_attainment",
    "plot_commitment",
    "plot_convergence",
    "plot_cost_curve",
    "plot_front",
    "plot_front_gaps",
    "plot_lines",
    "plot_ranks",
    "plot_reserve",
    "plot_reserves",
    "plot_reservoirs",
    "plot_response",
    "plot_scenarios",
    "plot_schedule",
    "plot_storage",
    "plot_system",
    "plot_violations",
]
