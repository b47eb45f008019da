"""Repair a long commitment a block of periods at a time.

Every change that the decoder tries is priced over a unit's whole row, so its time would grow with the square of the
horizon. Each block starts from the state that the one before has left, and sees some periods beyond its end.
"""

from collections.abc import Callable

import numpy as np

from ...kernels.layout import SCORE, Batch, Fleet, ObjectiveCurvesBatch, Plan, Prices, Workspace
from ...kernels.min_up_down import INTO_OFF, INTO_ON
from .stored import Genes

BLOCK, LEAST_AHEAD = 120, 12  # periods

Decoder = Callable[[Fleet, ObjectiveCurvesBatch, Plan, Workspace, Batch], None]


class Blocks:
    """Repairs one long vector block by block.

    With `fixed_ahead`, the periods beyond a block keep their commitment, so that a stop is priced in full.
    """

    def __init__(self, fleet: Fleet, plan: Plan, genes: Genes, fixed_ahead: bool) -> None:
        self.fleet, self.plan, self.genes, self.fixed_ahead = fleet, plan, genes, fixed_ahead
        memory = max(fleet.units["min_up"].max(), fleet.units["min_down"].max(), fleet.tiers[:, 0].max())
        needed = int(np.ceil(memory / np.diff(fleet.clock).min())) + 1
        self.ahead = max(needed, LEAST_AHEAD) if fixed_ahead else int(np.clip(needed, LEAST_AHEAD, BLOCK))

    def repair(self, decode: Decoder, supplies: ObjectiveCurvesBatch, batch: Batch, member: int) -> bool:
        """Change the member's genes in place, and say whether its commitment has changed."""
        fleet, n_periods, x = self.fleet, len(self.fleet.clock) - 1, batch.genes[member]
        tables = [x[self.genes[kind]].reshape(n_periods, -1) for kind in ("commitment", "output") if kind in self.genes]
        units, given = fleet.units.copy(), tables[0] >= 0.5
        for first in range(0, n_periods, BLOCK):
            end = min(first + BLOCK, n_periods)
            seen = slice(first, min(end + self.ahead, n_periods))
            genes = np.concatenate([table[seen] for table in tables], axis=None)[None]
            plan = Plan._make(np.array(rows[:, seen], order="C") for rows in self.plan)
            part = _batch_of(batch, member, seen, genes)
            block = self._fleet_of(units, seen, end, tables[0][seen].T >= 0.5)
            work = Workspace.empty(*plan.on.shape)
            decode(block, _supplies_of(supplies, member, seen), plan, work, part)
            if part.scores["violation"][0] > 0:  # the nearest schedule is a better start for the rest than the genes
                nearest = plan.on[: fleet.n_thermal].T, work.power[:, : fleet.n_outputs]
                genes[0] = np.concatenate(nearest[: len(tables)], axis=None)
            for table, repaired in zip(tables, np.split(genes[0], [tables[0][seen].size]), strict=False):
                table[seen] = repaired.reshape(table[seen].shape)
            _move_on(
                units[: fleet.n_thermal], np.diff(fleet.clock[first : end + 1]), *(table[first:end] for table in tables)
            )
        return not np.array_equal(given, tables[0] >= 0.5)

    def _fleet_of(self, units: np.ndarray, seen: slice, end: int, on: np.ndarray) -> Fleet:
        """Cut the fleet to one block. Under ramps, its first period stays as the block before has planned it."""
        fleet, period = self.fleet, np.arange(seen.start, seen.stop)
        fixed = ((period >= end) & self.fixed_ahead) | ((period == seen.start) & (seen.start > 0) & fleet.ramps)
        allowed = np.where(fixed, np.where(on, INTO_ON, INTO_OFF), INTO_ON | INTO_OFF).astype(np.int8)
        return fleet._replace(
            units=units,
            clock=fleet.clock[seen.start : seen.stop + 1] - fleet.clock[seen.start],
            transitions=np.array(fleet.transitions[:, seen] & allowed, order="C"),
            limits=np.array(fleet.limits[:, seen], order="C"),
        )


def _move_on(units: np.ndarray, hours: np.ndarray, commitment: np.ndarray, outputs: np.ndarray | None = None) -> None:
    """Make the units' initial state the one at the end of these periods."""
    on = commitment >= 0.5
    unbroken = np.logical_and.accumulate((on == on[-1])[::-1], axis=0)
    inherited = unbroken[-1] & ((units["initial_status"] > 0) == on[-1])
    in_state = hours[::-1] @ unbroken + np.where(inherited, np.abs(units["initial_status"]), 0)
    units["initial_status"], units["startup_initial"] = np.where(on[-1], in_state, -in_state), units["ramp_startup"]
    units["p_initial"] = np.nan if outputs is None else np.where(on[-1], outputs[-1, : len(units)], np.nan)


def _batch_of(batch: Batch, member: int, seen: slice, genes: np.ndarray) -> Batch:
    loads = (_of_member(rows, member, seen) for rows in (batch.demand, batch.reserve, batch.scheduled))
    demand, reserve, scheduled = loads
    return Batch(genes, demand, reserve, scheduled, np.zeros(1, SCORE), batch.on[:0], batch.power[:0])


def _supplies_of(supplies: ObjectiveCurvesBatch, member: int, seen: slice) -> ObjectiveCurvesBatch:
    row = min(member, len(supplies.fuel) - 1)
    prices = supplies.prices and Prices._make(_of_member(rows, member, seen) for rows in supplies.prices)
    segments, levels, base = (_of_member(rows, member, seen) for rows in supplies[:3])
    return ObjectiveCurvesBatch(
        segments, levels, base, supplies.fuel[row : row + 1], supplies.emission[row : row + 1], prices
    )


def _of_member(rows: np.ndarray, member: int, seen: slice) -> np.ndarray:
    """Cut one member's periods out of an array by member and period. On either axis, one row may stand for all."""
    own = rows[min(member, len(rows) - 1)]
    return np.array((own[seen] if len(own) > 1 else own)[None], order="C")
