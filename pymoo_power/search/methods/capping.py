"""Fill a dent of a front: HiGHS minimises the first objective under a cap on the second, near the members there."""

import numpy as np

from ...engine.traits import Traits
from ...model.neighbourhood import MOST_DECISIONS
from ..shared import Shared
from ..task import Generation, Task
from .base import Method

# Its first generation, and its most tasks as a share of the others. Where HiGHS can't decide every state, a cap takes
# as long as several weighted sums, and the dents are shallow.
IF_SMALL, OTHERWISE = (3, 1.0), (16, 1 / 8)
LEAST_DOUBT = 2e-3  # a share of the first objective
MOST_OTHERS = 12


class Capping(Method):
    name = "capping"
    adds_tasks = True
    refines = True

    @staticmethod
    def supports(traits: Traits) -> bool:
        """Whether there are two objectives that HiGHS can cap, and the vectors can hold any dispatch."""
        return len(traits.objectives) == 2 and traits.can_cap_objectives and traits.output_genes

    def __init__(self, shared: Shared) -> None:
        super().__init__(shared)
        self.neighbourhoods = shared.neighbourhoods

    def claim(self, tasks: list[Task], generation: Generation) -> None:
        """Add a task for each cap that the front asks for. It starts from the best member within that cap."""
        front, n_periods = generation.front, self.traits.n_periods
        first_generation, share = IF_SMALL if self.traits.n_cells <= MOST_DECISIONS else OTHERWISE
        if front is None or front.points is None or generation.number < first_generation:
            return
        for _ in range(max(round(share * generation.n_tasks), 1)):
            if (limits := front.next_cap(LEAST_DOUBT)) is None:
                break
            distance = front.points[:, 1] - limits[1]
            start = generation.members[np.argmax(np.where(distance <= 0, distance, -np.inf))].copy()
            task = Task(
                start, (0, n_periods), 0.0, tasks[-1].effort, int(generation.rng.integers(2**63)), generation.clock
            )
            task.method, task.limits, task.front = self.name, limits, front.points
            task.others = generation.members[np.argsort(np.abs(distance))[:MOST_OTHERS]]
            tasks.insert(0, task)

    def run(self, task: Task) -> np.ndarray:
        assert task.limits is not None
        engine = self.engine
        point = self.neighbourhoods.point_of(engine.schedule_as_repaired(task.x))
        others = [engine.commitment_in(x) for x in task.others] if self.traits.commits else []
        task.moves += 1
        schedule = self.neighbourhoods.best_within(task.limits, point, others, lambda: task.clock.left)
        return task.x if schedule is None else np.append(engine.encode(schedule)[:-1], task.x[-1])
