"""The order of work when GICA dispatches one period at a time."""

from typing import NamedTuple

import numpy as np

from ...problems import SchedulingProblem
from ..members import Members
from .commitment import switches


class Job(NamedTuple):
    """One vector, whose genes `outputs` are to be dispatched; or else switches to check against the rules."""

    X: np.ndarray
    outputs: slice | None


class Agenda:
    """Each period under the best commitment, then each period's allowed switches, and again from the start."""

    def __init__(self, problem: SchedulingProblem, corrections: bool, pair_switches: bool) -> None:
        self.n_periods, self.n_units = problem.system.n_periods, len(problem.system.units.names)
        self.first_output, self.n_outputs = problem.genes["output"].start, problem.n_outputs
        self.rounds = ["dispatch", *["switches"] * corrections, *["exchanges"] * (corrections and pair_switches)]
        self.done = 0  # periods, over all rounds
        self.period = 0
        self.waiting: list[np.ndarray] = []  # switched vectors, which differ from the best in `period` alone

    def next(self, best: Members) -> Job:
        if self.waiting:
            return Job(self.waiting.pop(0)[None], self._outputs())
        round_number, self.period = divmod(self.done, self.n_periods)
        self.done += 1
        kind = self.rounds[round_number % len(self.rounds)]
        if kind == "dispatch":
            return Job(best.X, self._outputs())

        first = self.period * self.n_units
        on = best.X[0, first : first + self.n_units] >= 0.5
        changes = switches(on, kind == "exchanges" and 0 < on.sum() < self.n_units)
        X = np.repeat(best.X, len(changes), axis=0)
        X[np.arange(len(X))[:, None], first + changes] = ~on[changes]
        return Job(X, None)

    def admit(self, switched: Members, best: Members) -> None:
        """Queue the switches that break no more rules than the best schedule does."""
        self.waiting = list(switched.X[switched.cv <= best.cv])

    def _outputs(self) -> slice:
        first = self.first_output + self.period * self.n_outputs
        return slice(first, first + self.n_outputs)
