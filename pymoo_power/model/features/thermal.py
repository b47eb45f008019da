"""The outputs of the thermal units in one dispatch, and how far they could reach."""

import numpy as np

from ...system import PowerSystem
from ...system.schema import TIME_TOLERANCE
from ..approximation import Graph
from ..commitment import Commitment
from ..linear import NONE, shifted


class Thermal:
    """The columns `power` and `reach`, periods by units, beside the commitment's. The features add their rules.

    `reach` is output plus reserve. Where nothing holds that back or no reserve is wanted, it is the column `power`.
    """

    def __init__(self, commitment: Commitment, system: PowerSystem) -> None:
        self.model, self.units, self.by_period = commitment.model, system.units, system.by_period
        self.on, self.start, self.stop = commitment.on, commitment.start, commitment.stop
        self.hours, self.clock, self.was_on = commitment.hours, commitment.clock, commitment.was_on
        model, units = self.model, self.units
        self.start_cap = np.clip(units.startup_caps(system.n_periods), units.p_min, units.p_max)
        self.stop_cap = np.clip(units.ramp_shutdown, units.p_min, units.p_max)  # on reach
        self.stop_output = np.clip(units.shutdown_output, units.p_min, units.p_max)  # on power
        least = np.minimum(units.p_min, 0)
        self.widest_step = units.p_max - least
        self.power = model.columns(np.broadcast_to(least, self.on.shape), units.p_max)
        ramped = units.ramp_up * self.hours < self.widest_step
        ramped |= units.ramp_down_with_reserve & (units.ramp_down * self.hours.min() < self.widest_step)
        self.held_back = ramped | (np.minimum(self.start_cap, self.stop_cap) < units.p_max)
        offers_up = np.isin(np.arange(len(units.names)), system.offers.unit[system.offers.is_up])
        wanted = self.held_back & (offers_up | (units.gives_reserve & (system.periods.reserve[:, None] > 0)))
        self.reach = np.where(wanted, model.columns(least, units.p_max, where=wanted), self.power)
        model.put(model.rows(lower=0, where=wanted), (1, self.reach), (-1, self.power))
        model.note_switched(self.power, self.on, units.p_min)
        model.note_switched(np.where(wanted, self.reach, NONE), self.on, units.p_min)
        self.one_period_run = self.hours >= units.min_up - TIME_TOLERANCE

    def add_reach(self, rows: np.ndarray) -> None:
        """Add to each period's row the output that the fleet could reach."""
        has_full_reach = ~self.held_back & self.units.gives_reserve
        reach = np.where(self.units.gives_reserve, self.reach, self.power)
        self.model.put(rows, (has_full_reach * self.by_period.p_max, self.on), (~has_full_reach, reach))

    def add_capacity(self, rows: np.ndarray) -> None:
        """Add an upper limit on that reach, in binaries alone."""
        p_max = self.by_period.p_max
        self.model.put(rows, (p_max, self.on))
        self.take_off_caps(rows, np.maximum(p_max - self.start_cap, 0), np.maximum(p_max - self.stop_cap, 0))

    def cap_segments(self, graph: Graph) -> None:
        """A cost segment above a start-up or shut-down cap is empty in that period."""
        period, unit = np.divmod(graph.segment_cell, self.on.shape[1])
        right = graph.left + graph.width
        at_start, at_stop = (
            np.clip(right - cap, 0, graph.width) for cap in (self.start_cap[period, unit], self.stop_output[unit])
        )
        self.take_off_caps(graph.segment_row, -at_start, -at_stop, (period, unit))

    def take_off_caps(
        self,
        rows: np.ndarray,
        at_start: np.ndarray,
        at_stop: np.ndarray,
        cells: tuple = (...,),
        stop_first: bool = False,
    ) -> None:
        """Subtract `at_start` in a run's first period and `at_stop` in its last; in a run of one, only the larger."""
        first, second = (self.start, at_start), (shifted(self.stop, -1), at_stop)
        (a, of_a), (b, of_b) = (second, first) if stop_first else (first, second)
        rest = np.where(np.abs(of_b) > np.abs(of_a), of_b - of_a, 0)
        self.model.put(rows, (-of_a, a[cells]), (-np.where(self.one_period_run[cells], rest, of_b), b[cells]))
