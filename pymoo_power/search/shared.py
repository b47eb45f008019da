"""What all methods of one problem share. It changes only between generations, so threads can read it."""

from functools import cached_property

import numpy as np

from ..engine.base import Engine
from ..engine.commitment import CommitmentEngine
from ..engine.dispatch_lp.horizon_model import HorizonModel
from ..engine.traits import switchable_units
from ..model.neighbourhood import Neighbourhoods
from .commitment.run import CommitmentRun
from .task import Clock, Task
from .terms import FollowedTerms


class Shared:
    """The engine, the prices of the user's terms, and the models that are too dear to build for each task.

    Attributes:
        dispatch_lp: The linear programme over the horizon, where the supply curves are not enough.
        movable: The units whose commitment a search can change.
    """

    def __init__(self, engine: Engine) -> None:
        self.engine, self.traits = engine, engine.traits
        self.terms = FollowedTerms(engine)
        self.movable = switchable_units(engine.fleet)
        self.dispatch_lp = HorizonModel(engine) if self.traits.has_dispatch_lp else None

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods:
        """The mixed-integer model, in which HiGHS decides a few on/off states at a time."""
        return Neighbourhoods(self.engine.system, self.engine.goals.linear, self.engine.kind)

    def neighbourhoods_for(self, x: np.ndarray) -> Neighbourhoods:
        """The mixed-integer model, with the objective that this vector's weights give."""
        return self.neighbourhoods.aimed_at(self.engine.weights.factors(x[None])[0])

    def start_run(self, task: Task) -> CommitmentRun:
        """Decode the task's vector, and set up the supply curves of its commitment."""
        assert isinstance(self.engine, CommitmentEngine)
        return CommitmentRun(self.engine, self.movable, task, self.dispatch_lp, self.terms)

    def learn_from(self, x: np.ndarray) -> None:
        """Probe the user's terms around a good member. In a commitment, also move the multipliers to its duals."""
        has_new_prices = self.terms.probe_around(x)
        if self.dispatch_lp is None:
            return
        if has_new_prices:
            self.dispatch_lp.hold(self.terms.latest.constraints)
        if self.traits.commits and len(self.terms.on_output):
            found = self.start_run(Task(x, (0, self.traits.n_periods), 0.0, 0.0, 0, Clock())).best_dispatch()
            if found is not None:
                self.terms.multipliers = self.terms.towards(self.terms.multipliers, found.duals)
