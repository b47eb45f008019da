"""Fix and optimise: HiGHS reworks a commitment window by window, where the supply curves miss too much."""

import math

import numpy as np

from ...engine.traits import MOST_MODELLED_CELLS, SMALL_CELLS, Traits
from ..commitment.method import CommitmentMethod
from ..commitment.run import CommitmentRun
from ..shared import Shared
from ..task import Generation, Task

WINDOW_CELLS = (1_000, 2_000)  # the range of a window's units times periods
SHORTEST_WINDOW, LONGEST_WINDOW = 12, 96  # periods
ON_A_LARGE_FRONT = 9  # its first generation: there, one task takes as long as a generation of the other methods
MOST_WINDOWS = 12  # in one task
STEP = 0.75  # from one window to the next, as a share of their length


class FixAndOptimise(CommitmentMethod):
    name = "fix-and-optimise"
    share = 0.375
    refines = True
    first_generation = 3

    @staticmethod
    def supports(traits: Traits) -> bool:
        """Whether the model has the problem as it truly is, and the supply curves miss something."""
        prices_would_do = traits.ramps and traits.n_cells > SMALL_CELLS
        pays = traits.tied_beyond_ramps or (traits.coupled and not prices_would_do)
        return traits.is_modelled and pays and traits.n_cells <= MOST_MODELLED_CELLS and not traits.relaxes

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        _ = shared.neighbourhoods  # builds the model

    def claim(self, tasks: list[Task], generation: Generation) -> None:
        """Take the last tasks once there are good members, the first for the best. They are slow, so start first."""
        if generation.number < (ON_A_LARGE_FRONT if self.traits.is_large_front else self.first_generation):
            return
        n_taken, members = math.ceil(self.share * len(tasks)), generation.members
        chosen = (len(members) * generation.rng.random(n_taken) ** 2).astype(int)
        chosen[0] = 0
        tasks[:] = tasks[-n_taken:] + tasks[:-n_taken]
        for task, rank in zip(tasks, chosen, strict=False):
            task.x, task.method = generation.start_for(task, rank), self.name

    def recommit(self, run: CommitmentRun, moves: float) -> None:
        """Rework windows of one length, which overlap, in a random order."""
        (n_units, n_periods), rng = run.on.shape, run.rng
        by_cells = rng.uniform(*WINDOW_CELLS) / max(n_units, 1)
        length = int(np.clip(by_cells, SHORTEST_WINDOW, rng.uniform(0.3, 1) * LONGEST_WINDOW))
        firsts = window_starts(n_periods, length, math.ceil(STEP * length), rng)
        self._rework(run, rng.permutation(firsts)[:MOST_WINDOWS], length)

    def _rework(self, run: CommitmentRun, firsts: np.ndarray, length: int, most_decisions: int | None = None) -> None:
        """Let HiGHS decide one window after another. `firsts` are their first periods."""
        present, neighbourhoods = run.as_point(), self.shared.neighbourhoods_for(run.x)
        for first in firsts:
            window = range(first, min(first + length, self.traits.n_periods))
            present = neighbourhoods.best_near(present, window, run.rng, lambda: run.task.clock.left, most_decisions)
            run.task.moves += 1
        run.commit(present.on.T, present.power)


def window_starts(n_periods: int, length: int, step: int, rng: np.random.Generator) -> np.ndarray:
    """The first periods of windows that cover the horizon, `step` periods apart from a random offset."""
    return np.unique(np.clip(np.arange(-rng.integers(step), n_periods, step), 0, max(n_periods - length, 0)))
