"""Case folders, workbooks, pglib-uc, UnitCommitment.jl, MATPOWER and PyPSA files; schedules and results."""

from .case import load_case, load_programme
from .checking import CaseCheck, check_case
from .draft import draft_case
from .formats.pypsa_results import write_to_network
from .saving import save_case, save_schedule
from .scenarios import load_scenarios
from .schedule import load_schedule

__all__ = [
    "CaseCheck",
    "check_case",
    "draft_case",
    "load_case",
    "load_programme",
    "load_scenarios",
    "load_schedule",
    "save_case",
    "save_schedule",
    "write_to_network",
]
