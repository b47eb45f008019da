"""What a search method is."""

from typing import ClassVar

import numpy as np

from ...engine.traits import Traits
from ..shared import Shared
from ..task import Generation, Task


class Method:
    """One way to improve a vector. A subclass sets `name` and `share`, and writes `supports` and `run`.

    There is one instance for a whole search, and several threads call its `run` at once. So `run` changes nothing on
    it, and draws its random numbers from the task's seed.

    Attributes:
        name: As the table of methods shows it, and as `Memetic(without=...)` takes it.
        share: The chance that it takes each task of a generation. The first method that suits a problem gets the rest.
        finishes: Whether it takes no tasks of its own, and follows the method of every task instead.
        adds_tasks: Whether it runs only in tasks that its `claim` sets up. Parts of a long horizon then go without it.
        refines: Whether it pays only on a schedule that is good already. Parts of a long horizon get it last.
        window: The least and the largest share of the horizon that tasks should rework beside this method, if it minds.
        size: The moves in a task of effort 1 over the whole horizon.
    """

    name: ClassVar[str]
    share: ClassVar[float] = 0.0
    finishes: ClassVar[bool] = False
    adds_tasks: ClassVar[bool] = False
    refines: ClassVar[bool] = False
    window: ClassVar[tuple[float, float] | None] = None

    def __init__(self, shared: Shared) -> None:
        """Build and compile whatever `run` needs. No clock runs yet."""
        self.shared, self.engine, self.traits = shared, shared.engine, shared.traits
        self.size = self.traits.n_cells

    @staticmethod
    def supports(traits: Traits) -> bool:
        """Whether it suits a problem with these traits."""
        raise NotImplementedError

    def claim(self, tasks: list[Task], generation: Generation) -> None:
        """Put its name on some of a generation's tasks. It may also change and reorder them; the first start first."""
        chosen = generation.rng.random(len(tasks)) < self.share
        for k in np.flatnonzero(chosen):
            tasks[k].method = self.name

    def _claim_one_for_best(self, tasks: list[Task], generation: Generation) -> Task:
        """Turn the last task into one on the whole horizon of the best member, and move it to the front."""
        task = tasks.pop()
        task.x, task.window, task.method = generation.start_for(task), (0, self.traits.n_periods), self.name
        tasks.insert(0, task)
        return task

    def learn(self, tasks: list[Task], generation: Generation) -> None:
        """Take note of a generation's finished tasks, whichever method they had. No thread runs meanwhile."""

    def follows(self, task: Task) -> bool:
        """Whether a finishing method has anything to do after this task's own."""
        return True

    def run(self, task: Task) -> np.ndarray:
        """Return a vector that may be better than `task.x`. Count moves in `task.moves`, and heed `task.clock`."""
        raise NotImplementedError
