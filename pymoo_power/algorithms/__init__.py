"""Published methods for power-system scheduling, as pymoo Algorithms. Each runs with no arguments."""

from .baats import BAATS
from .function import FunctionAlgorithm
from .gica import GICA
from .memetic import Memetic
from .mhde import MHDE
from .mhpso import MHPSO
from .milp import MILP
from .mnsga2_mpvde import MNSGA2, MNSGA2MPVDE, MPVDE
from .random_search import RandomSearch
from .registry import NAMES, by_name

__all__ = [
    "BAATS",
    "FunctionAlgorithm",
    "GICA",
    "MHDE",
    "MHPSO",
    "MILP",
    "MNSGA2",
    "MNSGA2MPVDE",
    "MPVDE",
    "NAMES",
    "Memetic",
    "RandomSearch",
    "by_name",
]
