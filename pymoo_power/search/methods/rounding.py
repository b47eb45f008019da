"""Round the linear relaxation: keep what it settles over the whole horizon, and let HiGHS decide the rest."""

from ...engine.traits import MOST_RELAXED_CELLS, Traits
from ..commitment.method import CommitmentMethod
from ..commitment.run import CommitmentRun
from ..shared import Shared
from ..task import Generation, Task
from .fix_and_optimise import FixAndOptimise
from .short_windows import ShortWindows

GENERATION = 3  # its result hardly depends on the start, so it runs just once: after the first answers


class Rounding(CommitmentMethod):
    name = "rounding"
    refines = True

    @staticmethod
    def supports(traits: Traits) -> bool:
        return FixAndOptimise.supports(traits) and traits.n_cells <= MOST_RELAXED_CELLS

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        _ = shared.neighbourhoods  # builds the model

    def claim(self, tasks: list[Task], generation: Generation) -> None:
        # With reserve products on a larger fleet, a generation of windows takes so long that it must start from this.
        is_early = self.traits.reserve_products and not ShortWindows.supports(self.traits)
        if generation.number == GENERATION - is_early:
            tasks[0].method = self.name

    def recommit(self, run: CommitmentRun, moves: float) -> None:
        found = self.shared.neighbourhoods_for(run.x).best_rounding(run.as_point(), lambda: run.task.clock.left)
        run.task.moves += 1
        run.commit(found.on.T, found.power)
