"""A store's energy from its net output, and the reverse."""

from .jit import small
from .rates import Record


@small
def drawn_for(store: Record, power: float) -> float:
    """MWh per hour that this net output takes out of the store; negative while it charges."""
    return power / store.efficiency_discharge if power > 0.0 else power * store.efficiency_charge


@small
def output_from(store: Record, drawn: float) -> float:
    return drawn * store.efficiency_discharge if drawn > 0.0 else drawn / store.efficiency_charge
