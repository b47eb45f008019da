"""Algorithms by their command-line names."""

from importlib import import_module

from pymoo.core.algorithm import Algorithm

from ..system import InputError
from ..system.errors import suggestion

CLASSES = {  # imported on demand: pymoo's own algorithms are slow to load
    "mhpso": (".mhpso", "MHPSO"),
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
