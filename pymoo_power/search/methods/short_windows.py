"""Let HiGHS decide a few periods at a time, where the relaxation is too weak for it to finish a long window."""

import numpy as np

from ...engine.traits import Traits
from ..commitment.run import CommitmentRun
from .fix_and_optimise import FixAndOptimise, window_starts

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
        """Whether a small fleet holds reserve products. Those depend on which units run, which a relaxation hides."""
        return traits.is_modelled and traits.reserve_products and traits.n_thermal <= MOST_UNITS

    def recommit(self, run: CommitmentRun, moves: float) -> None:
        """Rework a stretch of overlapping windows, forwards or backwards."""
        (n_units, n_periods), rng = run.on.shape, run.rng
        length = int(np.clip(rng.uniform(0.8, 1.2) * DECISIONS / n_units, SHORTEST, LONGEST))
        firsts = window_starts(n_periods, length, STEP, rng)[:: rng.choice([1, -1])]
        self._rework(run, np.roll(firsts, rng.integers(len(firsts)))[:MOST_WINDOWS], length, DECISIONS)
