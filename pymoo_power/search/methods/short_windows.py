"""Let HiGHS decide a few periods at a time, where the relaxation is too weak for it to finish a long window."""

import numpy as np

from ...engine.traits import Traits
from ..commitment.run import CommitmentRun
from .fix_and_optimise import FixAndOptimise

DECISIONS = 48  # unit-periods in one window: few enough for HiGHS to finish within its limit on nodes
SHORTEST, LONGEST = 4, 6  # periods
STEP = 3  # periods from one window to the next
MOST_WINDOWS = 8  # in one task
MOST_UNITS = 24  # with more, each unit matters less, so the relaxation is tighter and long windows gain more


class ShortWindows(FixAndOptimise):
    name = "short-windows"
    share = 0.25
    first_generation = 2

    @staticmethod
    def supports(traits: Traits) -> bool:
        """Reserve products hang on which of a few units run, and a unit that is partly on hides that."""
        return traits.is_modelled and bool(traits.model_only) and traits.n_thermal <= MOST_UNITS

    def recommit(self, run: CommitmentRun, moves: float) -> None:
        """Rework a stretch of overlapping windows, forwards or backwards."""
        (n_units, n_periods), rng, clock = run.on.shape, run.rng, run.task.clock
        present, neighbourhoods = run.as_point(), self.shared.neighbourhoods_for(run.x)
        length = int(np.clip(rng.uniform(0.8, 1.2) * DECISIONS / n_units, SHORTEST, LONGEST))
        firsts = np.arange(-rng.integers(STEP), n_periods, STEP)
        firsts = np.unique(np.clip(firsts, 0, max(n_periods - length, 0)))[:: rng.choice([1, -1])]
        for first in np.roll(firsts, rng.integers(len(firsts)))[:MOST_WINDOWS]:
            window = range(first, min(first + length, n_periods))
            present = neighbourhoods.best_near(present, window, rng, lambda: clock.left, DECISIONS)
            run.task.moves += 1
        run.commit(present.on.T, present.power)
