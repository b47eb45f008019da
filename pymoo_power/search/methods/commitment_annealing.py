"""Simulated annealing of a commitment, on each period's supply curve."""

from ...engine.traits import Traits
from ..commitment.method import WARM, CommitmentMethod
from ..commitment.run import CommitmentRun

HOT = 0.05  # the temperature at which a task of heat 1 starts
LAGRANGIAN_HEAT = 0.5  # a hotter task spends half its moves with a price on capacity
PERTURBED_TASKS = 1 / 3  # their share, where the best on the supply curves need not be the true best
NO_BOUND = 1e9
STRETCH = (1.0, 1.0, 1.5, NO_BOUND)  # how loosely a task's first round may follow the dispatch that it starts from


def first_temperature(heat: float) -> float:
    """The temperature at which a task of this heat starts, on a geometric scale from `WARM` to `HOT`."""
    return WARM * (HOT / WARM) ** heat


class CommitmentAnnealing(CommitmentMethod):
    name = "annealing"

    @staticmethod
    def supports(traits: Traits) -> bool:
        return traits.commits

    def recommit(self, run: CommitmentRun, moves: float) -> None:
        traits, heat = self.traits, run.task.heat
        run.learn_congestion()
        misprices_outputs = traits.ramps or not (traits.convex and traits.separable) or len(run.terms.on_output)
        if misprices_outputs and run.rng.random() < PERTURBED_TASKS:
            run.perturb_costs()
        run.tighten_ramp_bounds(run.rng.choice(STRETCH) if heat < 1 else NO_BOUND)
        temperature = first_temperature(heat)
        if heat > LAGRANGIAN_HEAT:
            moves /= 2
            temperature = run.anneal_lagrangian(moves, temperature)
        run.anneal(moves, temperature)
