"""The goals of a part of a long horizon: its share of the whole problem's linear terms."""

from collections.abc import Sequence

from ...system import PowerSystem, Schedule
from ...system.horizons.cut_terms import SharedLimits, term_within
from ...system.terms.affine import linear_form
from ...system.terms.term import Constraint
from .goals import Goals


class PartGoals:
    """Cuts a problem's goals to parts of its horizon. All of its terms must be linear."""

    def __init__(self, whole: Goals) -> None:
        self.whole = whole
        self._forms = {term.name: form for term in whole.terms if (form := linear_form(term, whole.system))}

    def shared_limits(self, schedule: Schedule, parts: Sequence[slice]) -> SharedLimits | None:
        """Share the room under the caps and the user's constraints among these parts, if there are any."""
        forms = [self._forms[term.name] for term in self.whole.constraints]
        return SharedLimits(schedule, forms, parts) if forms else None

    def of(
        self, system: PowerSystem, periods: slice, part: Schedule | None = None, limits: SharedLimits | None = None
    ) -> Goals:
        """The goals for the `system` of these periods. It gets constraints if its schedule and `limits` are given."""
        whole = self.whole
        cut = {
            term.name: term_within(term, self._forms[term.name], whole.system, periods)
            for term in whole.own_terms
            if not isinstance(term, Constraint)
        }
        constraints = [] if part is None or limits is None else limits.for_part(part, periods)
        objectives = [cut.get(name, name) for name in whole.names]
        return Goals(system, objectives, [cut[term.name] for term in whole.costs], constraints)
