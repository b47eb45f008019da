"""Linear terms, and caps, for some periods of the horizon that they were written for."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..power_system import PowerSystem
from ..schedules.schedule import Schedule
from ..terms.affine import Linear
from ..terms.batch import BY_UNIT, TOTALS
from ..terms.term import Constraint, Term


def term_within(term: Term, form: Linear, system: PowerSystem, periods: slice) -> Term:
    """What these periods add to a cost or an objective, whose linear form on the whole `system` is `form`."""
    return replace(term, function=form.within(periods, len(system.names)))


class SharedLimits:
    """Shares the room that a schedule leaves under its constraints among the parts of its horizon.

    Each part may use what it uses now, and its share of the room. So the whole keeps the constraints if each part does.
    """

    def __init__(self, schedule: Schedule, forms: Sequence[Linear], cuts: Sequence[slice]) -> None:
        self.form, self.n_units = Linear.stacked(forms), len(schedule.system.names)
        self.room = -schedule.values_of(Constraint("all", self.form))
        self.whole = np.sum([self._extent(periods) for periods in cuts], axis=0)

    def for_part(self, part: Schedule, periods: slice) -> list[Constraint]:
        """The constraint for this part of the schedule, if any row looks at it."""
        extent = self._extent(periods)
        rows = np.flatnonzero(extent)
        if not len(rows):
            return []
        form = self.form.within(periods, self.n_units).rows(rows)
        allowed = part.values_of(Constraint("used", form)) + self.room[rows] * extent[rows] / self.whole[rows]
        return [Constraint("share of the constraints", replace(form, constant=-allowed))]

    def _extent(self, periods: slice) -> np.ndarray:
        """How many of these periods' cells each row looks at."""
        coefficients = self.form.within(periods, self.n_units).coefficients
        n_cells = (periods.stop - periods.start) * self.n_units
        by_cell = sum(np.diff(coefficients[name].indptr) for name in BY_UNIT)
        return by_cell + n_cells * sum(np.diff(coefficients[name].indptr) for name in TOTALS)
