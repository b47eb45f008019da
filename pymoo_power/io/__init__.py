"""Case folders, workbooks, pglib-uc and MATPOWER files; schedules and results."""

from .case import load_case

__all__ = ["load_case"]
