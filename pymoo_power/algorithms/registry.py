"""Algorithms by their command-line names."""

from importlib import import_module

from pymoo.core.algorithm import Algorithm

from ..system import InputError
from ..system.errors import suggestion

CLASSES = {  # imported on demand: pymoo's own algorithms are slow to load
    "memetic": (".memetic", "Memetic"),
    "mhpso": (".mhpso", "MHPSO"),
    "baats": (".baats", "BAATS"),
    "mhde": (".mhde", "MHDE"),
    "gica": (".gica", "GICA"),
    "mnsga2": (".mnsga2_mpvde", "MNSGA2"),
    "mpvde": (".mnsga2_mpvde", "MPVDE"),
    "mnsga2-mpvde": (".mnsga2_mpvde", "MNSGA2MPVDE"),
    "nsga2": ("pymoo.algorithms.moo.nsga2", "NSGA2"),
    "ga": ("pymoo.algorithms.soo.nonconvex.ga", "GA"),
    "de": ("pymoo.algorithms.soo.nonconvex.de", "DE"),
    "pso": ("pymoo.algorithms.soo.nonconvex.pso", "PSO"),
}
NAMES = tuple(CLASSES)


def by_name(name: str) -> Algorithm:
    """A new algorithm with its default settings."""
    if name not in CLASSES:
        hint = suggestion(str(name), NAMES) or f"; choose from {', '.join(NAMES)}"
        raise InputError(f"there is no algorithm {name!r}{hint}")
    module, cls = CLASSES[name]
    return getattr(import_module(module, __package__), cls)()
