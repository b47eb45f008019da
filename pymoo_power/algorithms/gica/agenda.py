"""The order of work when GICA dispatches one period at a time."""

from typing import NamedTuple

import numpy as np

from ...problems import SchedulingProblem
from ..members import Members
from .commitment import switched, switches


class Job(NamedTuple):
    """One vector, whose genes `outputs` are to be dispatched; or else switches to check against the rules."""

    X: np.ndarray
    outputs: slice | None


class Agenda:
    """Says what GICA tries next: each period's dispatch, then each period's allowed switches, and so on in turn."""

    def __init__(self, problem: SchedulingProblem, corrections: bool, pair_switches: bool) -> None:
        self.n_periods, self.n_units = problem.system.n_periods, len(problem.system.units.names)
        self.first_output, self.n_outputs = problem.genes["output"].start, problem.repair_engine.n_outputs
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
        changes = switches(best.X[0], self.period, self.n_units, kind == "exchanges")
        return Job(switched(best.X[0], changes), None)

    def admit(self, tried: Members, best: Members) -> None:
        """Queue the switches that break no more rules than the best schedule does."""
        self.waiting = list(tried.X[tried.cv <= best.cv])

    def _outputs(self) -> slice:
        first = self.first_output + self.period * self.n_outputs
        return slice(first, first + self.n_outputs)
