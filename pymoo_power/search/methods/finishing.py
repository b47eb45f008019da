"""Finish a commitment's dispatch by annealing its outputs, where the dispatch LP only approaches their costs."""

from dataclasses import replace

import numpy as np

from ...engine.traits import Traits
from ..task import Task
from .dispatch_annealing import DispatchAnnealing

EFFORT = 1 / 4  # as a share of the task's


class Finishing(DispatchAnnealing):
    name = "finishing"
    finishes = True

    @staticmethod
    def supports(traits: Traits) -> bool:
        """Whether the LP is inexact: it linearises quadratic costs and hydro, and leaves out what is not convex."""
        differs_from_merit_order = traits.ramps or traits.constraints or traits.coupled
        is_linearised = traits.hydro or (traits.sloped and differs_from_merit_order)
        has_lp = traits.commits and traits.has_dispatch_lp
        return has_lp and (is_linearised or not (traits.convex and traits.separable))

    def follows(self, task: Task) -> bool:
        return task.dispatched is not None

    def run(self, task: Task) -> np.ndarray:
        assert task.dispatched is not None
        heat = 0.0 if self.traits.convex else task.heat
        finish = replace(task, x=task.x.copy(), moves=0, heat=heat, effort=EFFORT * task.effort)
        x = self.anneal(finish)
        task.moves += finish.moves
        was_misled = self.traits.terms and self.engine.better(task.dispatched, self.engine.score(x[None]))[0]
        return task.x if was_misled else x
