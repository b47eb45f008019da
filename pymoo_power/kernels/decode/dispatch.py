"""The decoder of economic dispatch: every unit runs, and the genes are the outputs."""

from ..envelopes import set_envelopes
from ..jit import kernel, plain
from ..layout import Batch, Fleet, ObjectiveCurvesBatch, Plan, Workspace
from ..prices import supply_of
from .genes import read_outputs, report, take_load, write_outputs
from .horizon import CHEAPEST_FIRST, all_starts, dispatch


@kernel
def decode_dispatch(
    fleet: Fleet,
    supplies: ObjectiveCurvesBatch,
    plan: Plan,
    work: Workspace,
    batch: Batch,
    n_outputs: int,
    first: int,
    last: int,
) -> None:
    set_envelopes(fleet, plan)
    starts = all_starts(fleet, plan)
    for member in range(first, last):
        take_load(batch, member, plan, work)
        read_outputs(fleet, plan, batch.genes[member], n_outputs, work)
        left = dispatch(fleet, supply_of(supplies, member), plan, work, plain(CHEAPEST_FIRST))
        report(fleet, plan, work, batch, member, starts, left)
        if left == 0.0:
            write_outputs(plan, batch.genes[member], n_outputs, work)
