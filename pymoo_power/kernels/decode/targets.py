"""The repair of a commitment for targets that the caller sets, with no dispatch. Scenarios that share one need that."""

from ..envelopes import set_envelopes
from ..jit import branching_kernel
from ..layout import Fleet, ObjectiveCurves, Plan
from ..supply_curves import SupplyCurves, build_curves
from .commitment_repair import commit_for_reserve, meet_minimum_times, mend


@branching_kernel
def meet_targets(fleet: Fleet, supply: ObjectiveCurves, plan: Plan, curves: SupplyCurves, repairs: bool) -> None:
    """Change the plan until it has each period's `need` within reach and fits its `room`, and set its envelopes.

    Without `repairs`, only the envelopes are set.
    """
    if repairs:
        commit_for_reserve(fleet, plan, curves.periods)
        meet_minimum_times(fleet, plan)
    set_envelopes(fleet, plan)
    if repairs:
        build_curves(fleet, supply, plan, curves)
        mend(fleet, supply, plan, curves)
