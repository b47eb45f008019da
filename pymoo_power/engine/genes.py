"""The kinds of gene in a vector: their places, their bounds, and their values in a schedule."""

from collections.abc import Mapping

import numpy as np

from ..system import InputError, PowerSystem, Schedule
from ..system.schema import DECISIONS

OF_UNITS = ("commitment", "output", "discharge", "spill", "storage")
KINDS = (*OF_UNITS, "level", "link", "shortfall", "incentive", "curtailment", "weight")  # in the order of a vector
IDLE_KINDS = frozenset({"storage", "spill", "link", "shortfall"})  # those that are 0 in a merit order

Bounds = tuple[np.ndarray, np.ndarray]


class Layout:
    """The place and the bounds of each kind of gene in a vector.

    `places` has the slice of each kind that the problem has. `low` and `high` bound the whole vector.
    """

    def __init__(self, bounds: Mapping[str, Bounds]) -> None:
        ordered = {kind: bounds[kind] for kind in KINDS if kind in bounds}
        ends = np.cumsum([0, *(low.size for low, _ in ordered.values())])
        self.places = {kind: slice(int(ends[k]), int(ends[k + 1])) for k, kind in enumerate(ordered)}
        self.low, high = (np.concatenate([pair[side].ravel() for pair in ordered.values()]) for side in (0, 1))
        # Equal bounds break stock algorithms, so those are widened. Decoding clips to the true limits.
        self.high = np.where(high > self.low, high, self.low + 1.0)

    def refuse_narrower(self, xl: np.ndarray, xu: np.ndarray) -> None:
        """Refuse bounds that a user has narrowed, since the repair follows the system's limits and would undo them."""
        narrowed = (xl[: len(self.low)] > self.low) | (xu[: len(self.high)] < self.high)
        if not narrowed.any():
            return
        for kind in (*OF_UNITS, "link"):
            if narrowed[self.places.get(kind, slice(0))].any():
                raise InputError(
                    f"xl or xu was changed for a {kind} gene, which the repair would undo; "
                    "set must_run, p_min or p_max in the system instead, or leave a unit out with with_units"
                )


def genes_of(schedule: Schedule, system: PowerSystem, free_starts: np.ndarray) -> dict[str, np.ndarray]:
    """Read each kind of gene off a schedule. `free_starts` are the stores whose first level is a gene."""
    if (schedule.system.names, schedule.system.n_periods) != (system.names, system.n_periods):
        raise InputError("the schedule is of a system with other units or periods")
    pooled = system.pools.pooled(schedule.power.to_numpy()[:, system.pooled_places])
    values = {
        "commitment": schedule.thermal_on,
        "output": np.hstack([schedule.thermal_power, pooled]),
        "discharge": schedule.discharge.to_numpy(),
        "spill": schedule.spill.reindex(columns=list(system.hydro_names), fill_value=0.0).to_numpy(),
        "storage": schedule.store_power,
        "level": schedule.level.to_numpy()[-1, free_starts],
        "link": schedule.link_flow.reindex(columns=list(system.link_names), fill_value=0.0).to_numpy(),
        "shortfall": schedule.reserve_shortfall.to_numpy(),
    }
    if schedule.programme is not None:
        values |= {name: schedule.programme.by_period(name) for name in DECISIONS}
    return values


def on_the_side_of(genes: np.ndarray, on: np.ndarray) -> np.ndarray:
    """Bring commitment genes to these states. As in the kernels, each keeps its distance from the threshold."""
    mirrored = np.where(genes == 0.5, 0.499, 1 - genes)
    return np.where((genes >= 0.5) == on, genes, mirrored)
