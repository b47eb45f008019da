"""A system's caps as constraints, which the model and the searches follow as they do a user's."""

from functools import partial

import numpy as np

from .arrays import Parts
from .batch import ScheduleBatch
from .operation import Cap
from .terms import Constraint

FIELDS = {"emission": "emissions", "energy": "power", "fuel_cost": "fuel_cost", "starts": "starts", "online": "on"}


def cap_constraints(system: Parts) -> tuple[Constraint, ...]:
    return tuple(Constraint(f"cap {cap.name}", partial(_excess, cap)) for cap in system.limits_on_sums)


def _excess(cap: Cap, batch: ScheduleBatch) -> np.ndarray:
    periods = slice(cap.periods.start, cap.periods.stop)
    by_period = getattr(batch, FIELDS[cap.quantity])[:, periods][:, :, cap.units].sum(axis=2)
    if cap.quantity == "online":
        return by_period - cap.limit
    return (by_period @ batch.hours[periods] if cap.quantity == "energy" else by_period.sum(axis=1)) - cap.limit
