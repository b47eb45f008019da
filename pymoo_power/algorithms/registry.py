"""Algorithms by their command-line names."""

import inspect
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from typing import Any

from pymoo.core.algorithm import Algorithm

from ..system import InputError
from ..system.errors import UnknownSetting, suggestion
from .function import FunctionAlgorithm

CLASSES = {  # imported on demand: pymoo's own algorithms are slow to load
    "memetic": (".memetic", "Memetic"),
    "milp": (".milp", "MILP"),
    "mhpso": (".mhpso", "MHPSO"),
    "baats": (".baats", "BAATS"),
    "mhde": (".mhde", "MHDE"),
    "gica": (".gica", "GICA"),
    "mnsga2": (".mnsga2_mpvde", "MNSGA2"),
    "mpvde": (".mnsga2_mpvde", "MPVDE"),
    "mnsga2-mpvde": (".mnsga2_mpvde", "MNSGA2MPVDE"),
    "random-search": (".random_search", "RandomSearch"),
    "nsga2": ("pymoo.algorithms.moo.nsga2", "NSGA2"),
    "nsga3": (".decomposing", "NSGA3"),
    "moead": (".decomposing", "MOEAD"),
    "sms-emoa": ("pymoo.algorithms.moo.sms", "SMSEMOA"),
    "age-moea": ("pymoo.algorithms.moo.age", "AGEMOEA"),
    "ga": ("pymoo.algorithms.soo.nonconvex.ga", "GA"),
    "de": ("pymoo.algorithms.soo.nonconvex.de", "DE"),
    "pso": ("pymoo.algorithms.soo.nonconvex.pso", "PSO"),
}
NAMES = tuple(CLASSES)


def by_name(name: str) -> Algorithm:
    """A new algorithm, as the command line names it.

    Args:
        name: One of `NAMES`, with any settings after colons.

    Examples:
        >>> by_name("baats:variant=ba:n_moved=1").n_moved
        1
    """
    bare, *pairs = str(name).split(":")
    if bare not in CLASSES:
        hint = suggestion(bare, NAMES) or f"; choose from {', '.join(NAMES)}"
        raise InputError(f"there is no algorithm {bare!r}{hint}")
    module, class_name = CLASSES[bare]
    cls, settings = getattr(import_module(module, __package__), class_name), parse_settings(pairs)

    named = [inspect.signature(base.__init__).parameters for base in cls.__mro__ if issubclass(base, Algorithm)]
    known = {key for parameters in named[:-1] for key in parameters} - {"self", "kwargs", "ref_dirs", "decomposition"}
    for key in settings.keys() - known:  # pymoo's own algorithms would swallow it
        hint = suggestion(key, known) or f"; it has {', '.join(sorted(known))}"
        raise UnknownSetting(f"{bare} has no setting {key}{hint}")
    return cls(**settings)


def as_algorithm(given: Any) -> Algorithm:
    """Make an algorithm from a name, a pymoo Algorithm that has not run yet, or a function."""
    if isinstance(given, str):
        return by_name(given)
    if isinstance(given, type):
        raise InputError(f"pass an algorithm, not its class: {given.__name__}()")
    if not isinstance(given, Algorithm):
        if callable(given):
            return FunctionAlgorithm(given)
        raise InputError(
            f"an algorithm must be a name or a pymoo Algorithm, or a function, not a {type(given).__name__}"
        )
    if given.problem is not None:
        raise InputError(f"{type(given).__name__} has already been set up; pass a new algorithm")
    return given


def parse_settings(pairs: Iterable[str]) -> dict[str, Any]:
    """Read settings from texts such as `pop_size=20`, `F=0.5`, `migrate=false` and `variant=ba`."""
    settings: dict[str, Any] = {}
    for pair in pairs:
        key, _, text = (part.strip() for part in pair.partition("="))
        key = key.replace("-", "_")
        if not key or not text or key in settings:
            raise InputError(f"each setting must be given once, as NAME=VALUE, not as {pair!r}")
        settings[key] = _value(text)
    return settings


def _value(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)
