"""Memetic's local searches. All of it is internal; `operators.LocalSearch` offers them to other algorithms."""

from .running import Search, refuse_unsearchable, run_tasks, search_for
from .task import Clock, Task

__all__ = ["Clock", "Search", "Task", "refuse_unsearchable", "run_tasks", "search_for"]
