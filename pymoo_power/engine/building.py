"""Make an engine ready for use: refuse an impossible case, set the terms' prices, and find the fallback."""

from typing import TypeVar

from ..kernels.ahead import compile_ahead
from ..system import InfeasibleError, InputError, PowerSystem, Schedule
from .base import Engine
from .calibration import calibrate
from .commitment import CommitmentEngine
from .demand_response import ResponseEngine
from .dispatch import DispatchEngine, HydrothermalEngine
from .dispatch_lp.decoding import LPDecoder
from .fallback import FIRST_WAIT, find_fallback
from .terms.goals import Goals

AnyEngine = TypeVar("AnyEngine", bound=Engine)
ENGINES: dict[str, type[Engine]] = {
    engine.kind: engine for engine in (CommitmentEngine, DispatchEngine, HydrothermalEngine, ResponseEngine)
}


def made_ready(engine: AnyEngine) -> AnyEngine:
    """Finish a new engine. A paper's own form has neither prices nor a fallback."""
    if faults := engine.obstacles():
        raise InfeasibleError(faults)
    if engine.paper_form is None:
        compile_ahead(*engine.search_kernels())  # in another process, while this one compiles the decoder
        if not engine.traits.n_scenarios:  # or else each scenario's own engine has those
            calibrate(engine)
            engine.lp_decoder = _lp_decoder(engine)
        engine.fallback = find_fallback(engine, FIRST_WAIT)
    return engine


def _lp_decoder(engine: Engine) -> LPDecoder | None:
    """Build the decoder by the dispatch LP, if it was asked for or the kernels don't know a feature."""
    traits = engine.traits
    if not (traits.wants_lp or traits.model_only):
        return None
    if not traits.fits_dispatch_lp:
        cause = " or ".join(traits.model_only) or 'dispatch="lp"'
        raise InputError(f"the system is too large for the linear programme that {cause} needs; solve it in windows")
    return LPDecoder(engine)


def engine_for(system: PowerSystem, kind: str, goals: Goals, known: Schedule | None = None) -> Engine:
    """Build the usual engine for a kind of problem. With a `known` feasible schedule it needs no HiGHS."""
    engine = ENGINES[kind](system, goals)
    engine.known_schedule = known
    return made_ready(engine)
