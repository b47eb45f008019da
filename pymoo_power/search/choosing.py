"""Choose how a problem is searched: whole, in parts or over scenarios, and by which methods."""

from collections.abc import Collection, Iterable

from ..engine.base import Engine
from ..engine.scenarios.engine import ScenarioEngine
from ..system import InputError
from ..system.errors import suggestion
from .long_horizon import LongHorizon
from .portfolio import METHODS, Portfolio
from .scenarios.search import ScenarioSearch

Search = Portfolio | LongHorizon | ScenarioSearch


def search_for(engine: Engine, without: Collection[str] = ()) -> Search:
    """Build and compile the search that suits the problem, without the methods of these names."""
    if isinstance(engine, ScenarioEngine):
        return ScenarioSearch(engine, without)
    methods = [method for method in METHODS if method.name not in without]
    if LongHorizon.supports(engine.traits) and LongHorizon.name not in without:
        return LongHorizon(engine, methods)
    return Portfolio(engine, methods)


def method_names(given: str | Iterable[str]) -> tuple[str, ...]:
    """Check names of methods, given as a list or as one text with + between them."""
    if not isinstance(given, Iterable):
        raise InputError(f"without takes the names of search methods, not {given!r}")
    names = given.split("+") if isinstance(given, str) else list(given)
    known = [*(method.name for method in METHODS), LongHorizon.name]
    for name in (name for name in names if name not in known):
        hint = suggestion(str(name), known) or f"; there are {', '.join(known)}"
        raise InputError(f"there is no search method {name!r}{hint}")
    return tuple(sorted(set(names)))
