"""Caps on sums over units and periods."""

import numpy as np

from ...system.affine import linear_form
from ...system.cap_terms import cap_constraints
from ..builder import Builder
from ..linear import NONE, SoftRows
from .terms import ESTIMATED, TermRows

CAP_WEIGHT = 1e-3  # an elastic solve blames a cap sooner than the balance
MARGIN = 1e-3  # a share of the cap


def add_sum_caps(builder: Builder, terms: TermRows, slack: float, keep_clear: bool) -> None:
    """Each cap may be passed by `slack`.

    Fuel and emission are estimated from below. With `keep_clear`, the objective is to stay a margin below such caps.
    """
    model, system = builder.model, builder.system
    for cap, constraint in zip(system.limits_on_sums, cap_constraints(system), strict=True):
        linear = linear_form(constraint, system)
        assert linear is not None
        rows, steepest = terms.add_constraint(linear, slack)
        if keep_clear and any(linear.coefficients[field].count_nonzero() for field in ESTIMATED):
            size = abs(cap.limit) or 1.0
            model.put(rows, (MARGIN * size, model.columns(0, 1, -1.0)))
        weight = CAP_WEIGHT / max(steepest, 1.0)
        if cap.quantity == "online":
            by_period = np.concatenate([np.full(cap.periods.start, NONE), rows])[:, None]
            model.soft.append(
                SoftRows(by_period, [cap.name], "{amount} more units are online than the cap allows", weight=weight)
            )
        else:
            message = f"the cap on {cap.quantity.replace('_', ' ')} in {cap.span} is passed by {{amount}}"
            model.soft.append(SoftRows(rows[:, None], [cap.name], message, weight=weight, by_period=False))
