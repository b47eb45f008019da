"""Algorithms for the tests of studies, in a module that worker processes can import."""

import os
import time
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


class DiesInTransit(Guess):
    """Ends any other process that unpickles it."""

    def __init__(self):
        super().__init__()
        self.home = os.getpid()

    def __setstate__(self, state):
        if state["home"] != os.getpid():
            os._exit(9)
        vars(self).update(state)


def crashes(f, bounds, folder):
    """End the process, if possible while `survives_only_alone` runs in it."""
    Path(folder, f"fatal-{os.getpid()}").touch()
    time.sleep(0.5)
    os._exit(9)


def survives_only_alone(f, bounds, folder):
    """Wait a while for `crashes` to begin in this process, and if it does, stay until the process ends."""
    for _ in range(40):
        time.sleep(600 if Path(folder, f"fatal-{os.getpid()}").exists() else 0.05)
    f(bounds.mean(axis=1))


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
