"""Polish the best commitment, at a temperature so low that it tells two nearly equal units apart."""

from ...engine.traits import Traits
from ..commitment.method import CommitmentMethod
from ..commitment.run import CommitmentRun
from ..task import Generation, Task

FIRST_GENERATION = 5  # before it, the best member is soon replaced anyway


class Polish(CommitmentMethod):
    name = "polish"
    refines = True

    @staticmethod
    def supports(traits: Traits) -> bool:
        """Whether the supply curves are exact. Only then do they tell nearly equal units apart."""
        return traits.commits and not traits.output_genes and not traits.terms

    def claim(self, tasks: list[Task], generation: Generation) -> None:
        """Take one task of each later generation, for the whole horizon of the best member."""
        if generation.number >= FIRST_GENERATION and len(tasks) > 2:
            self._claim_one_for_best(tasks, generation)

    def recommit(self, run: CommitmentRun, moves: float) -> None:
        run.polish(moves)
