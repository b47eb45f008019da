"""Algorithms for the tests of studies, in a module that worker processes can import."""

import os
from pathlib import Path

import numba
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population


class Guess(Algorithm):
    """Random search that keeps its best."""

    def __init__(self, batch=10):
        super().__init__()
        self.batch = batch

    def _infill(self):
        return Population.new(X=self.random_state.uniform(*self.problem.bounds(), (self.batch, self.problem.n_var)))

    _initialize_infill = _infill

    def _advance(self, infills=None, **kwargs):
        self.pop = Population.merge(self.opt, infills)


class Dies(Guess):
    """Ends its process in the midst of one seed's run: once, using up `fuse`, or without a fuse every time."""

    def __init__(self, fatal_seed, fuse=None):
        super().__init__()
        self.fatal_seed, self.fuse = fatal_seed, fuse and str(fuse)

    def _advance(self, infills=None, **kwargs):
        if self.seed == self.fatal_seed and (self.fuse is None or Path(self.fuse).exists()):
            if self.fuse:
                Path(self.fuse).unlink()
            os._exit(9)
        super()._advance(infills)


class Raises(Guess):
    def _advance(self, infills=None, **kwargs):
        if self.seed == 2:
            raise ZeroDivisionError("<i>seed</i> two")
        super()._advance(infills)


class ThreadCounter(Guess):
    """Reports numba's threads as its local-search work."""

    uses_local_search = True

    def _setup(self, problem, **kwargs):
        self.n_local = numba.get_num_threads()
