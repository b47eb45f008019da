"""Published methods for power-system scheduling, as pymoo Algorithms. Each runs with no arguments."""

from .mhpso import MHPSO
from .registry import NAMES, by_name

__all__ = ["MHPSO", "NAMES", "by_name"]
