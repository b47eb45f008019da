"""Limits that are narrower in some periods:  p_min(t) * on <= power,  reach <= p_max(t) * on."""

import numpy as np

from .thermal import Thermal


def add_derating(thermal: Thermal) -> None:
    model, units, by_period = thermal.model, thermal.units, thermal.by_period
    if not by_period.narrowed:
        return
    lowered = model.rows(upper=0, where=~by_period.out & (by_period.p_max < units.p_max))
    model.put(lowered, (1, thermal.reach), (-np.maximum(by_period.p_max, by_period.p_min), thermal.on))
    raised = model.rows(lower=0, where=~by_period.out & (by_period.p_min > units.p_min))
    model.put(raised, (1, thermal.power), (-by_period.p_min, thermal.on))
