"""What the scenarios mean for a commitment that they share."""

import warnings
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..errors import Fault, listed
from ..power_system import PowerSystem


def named_in(scenario: str, faults: Iterable[Fault]) -> list[Fault]:
    """Say of these faults in which scenario they are."""
    return [replace(fault, table=f"scenario {scenario}") for fault in faults]


def shared_outages(system: PowerSystem) -> np.ndarray:
    """Mark where a unit without a fast start is out in any scenario, and so off in all. Warns if it is in just some."""
    if not set(system.scenario_set.series) & set(system.units.names):
        return system.by_period.out & ~system.units.fast_start
    out = (
        np.array([system.scenario(name).by_period.out for name in system.scenario_set.names]) & ~system.units.fast_start
    )
    if (in_some := (out.any(axis=0) & ~out.all(axis=0)).any(axis=0)).any():
        warnings.warn(
            f"where {listed(np.array(system.units.names)[in_some])} is out in one scenario, the shared commitment "
            "keeps it off in all; give it a fast_start to commit it by scenario",
            stacklevel=2,
        )
    return out.any(axis=0)
