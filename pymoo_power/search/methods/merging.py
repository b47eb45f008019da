"""Merge the members: keep every on/off state on which they agree, and let HiGHS decide the others."""

import numpy as np

from ...engine.traits import Traits
from ..commitment.method import CommitmentMethod
from ..commitment.run import CommitmentRun
from ..shared import Shared
from ..task import Generation, Task

FIRST_GENERATION = 5  # before it, quicker methods gain more. It is slow, so it then runs in every other one


class Merging(CommitmentMethod):
    name = "merging"
    refines = True

    @staticmethod
    def supports(traits: Traits) -> bool:
        """Whether it is a mid-size case with ramps, where the other methods stall and HiGHS is quick enough."""
        return traits.is_modelled and traits.is_mid_size_ramped and not traits.has_front

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self.neighbourhoods = shared.neighbourhoods

    def claim(self, tasks: list[Task], generation: Generation) -> None:
        """Take one task for the best member, and start it first."""
        is_due = generation.number >= FIRST_GENERATION and (generation.number - FIRST_GENERATION) % 2 == 0
        if is_due and len(tasks) > 2:
            task = self._claim_one_for_best(tasks, generation)
            task.others, task.heat = generation.members[1:], 0.0

    def recommit(self, run: CommitmentRun, moves: float) -> None:
        """Merge with the other members, the better ones more often."""
        others, point = run.task.others, run.as_point()
        order = np.argsort(np.arange(1, len(others) + 1) * run.rng.random(len(others)))
        commitments = [self.engine.commitment_in(others[k]) for k in order]
        found = self.neighbourhoods.best_merger(point, commitments, lambda: run.task.clock.left)
        run.task.moves += 1
        run.commit(found.on.T, found.power)
