"""Fix and optimise on the extensive form: HiGHS decides a few on/off states for all scenarios at once."""

import math

import numpy as np

from ...engine.scenarios.engine import Decoded, ScenarioEngine
from ...engine.traits import MOST_RELAXED_CELLS
from ...model.neighbourhood import MOST_DECISIONS, Neighbourhoods, Point
from ..methods.fix_and_optimise import FixAndOptimise
from ..task import Generation, Task

MOST_TIED_CELLS = 15_000  # scenarios times units times periods, where more than ramps ties the periods
SHARE, TINY_SHARE = 0.25, 0.5  # of the tasks; the second where the whole problem is decided at once
DECISIONS = 60  # in one window of a problem that is too large to be decided whole
WINDOW = (4, 10)  # periods
WINDOWS_CELLS = 5_000  # a task reworks as many windows as the problem's cells fit into these, up to:
MOST_WINDOWS = 4
BELOW = 1e-5  # the share by which a cap lies under a point of the front


class ExtensiveWindows:
    """Reworks windows of a shared commitment in one mixed-integer model of all scenarios."""

    def __init__(self, engine: ScenarioEngine) -> None:
        self.engine, self.neighbourhoods = engine, Neighbourhoods(engine.system, engine.goals.linear, engine.kind)
        self._is_tiny = engine.traits.n_periods * len(engine.unit_of_state) <= MOST_DECISIONS
        self._tried: list[float] = []

    @staticmethod
    def supports(engine: ScenarioEngine) -> bool:
        """Whether the model has the problem as it truly is, and is small enough for what the supply curves miss."""
        traits = engine.traits
        misses_much = traits.tied_beyond_ramps or engine.system.units.fast_start.any()
        most_cells = MOST_TIED_CELLS if misses_much else MOST_RELAXED_CELLS
        return traits.is_modelled and traits.n_scenarios * traits.n_cells <= most_cells

    def claim(self, tasks: list[Task], generation: Generation, takes_all: bool) -> None:
        """Take the first tasks once there are good members. On a front, all but two look for dents."""
        if generation.number < FixAndOptimise.first_generation and not (takes_all or self._is_tiny):
            return
        share = 1.0 if takes_all else TINY_SHARE if self._is_tiny else SHARE
        for k, task in enumerate(tasks[: math.ceil(share * len(tasks))]):
            task.method = FixAndOptimise.name
            if k >= 2 and generation.front is not None and generation.front.points is not None:
                self._cap(task, generation.front.points, generation.members)

    def _is_whole(self, task: Task) -> bool:
        """Whether the task takes the whole horizon at once, of which the relaxation then picks the states in doubt."""
        traits = self.engine.traits
        return task.window == (0, traits.n_periods) and traits.n_scenarios * traits.n_cells <= MOST_RELAXED_CELLS

    def _cap(self, task: Task, points: np.ndarray, members: np.ndarray) -> None:
        """Send the task just below a point of a front of two objectives, where the widest hole has not been tried."""
        if points.shape[1] != 2:
            return
        order = np.argsort(points[:, 1])
        second = points[order, 1]
        holes = np.diff(second) * ~np.isin(second[1:], self._tried)
        if holes.any():
            k = holes.argmax()
            self._tried.append(second[k + 1])
            task.x = members[order[k]].copy()
            task.limits = np.array([np.inf, second[k + 1] - BELOW * np.abs(second).max()])

    def rework(self, start: Decoded, task: Task) -> np.ndarray:
        """Return the best commitment that is found in a few windows, or over the whole horizon of a tiny problem."""
        traits, rng, n = self.engine.traits, np.random.default_rng(task.seed), self.engine.traits.n_thermal
        weights = self.engine.weights.factors(task.x[None])[0] if task.limits is None else np.array([1.0, 0.0])
        neighbourhoods = self.neighbourhoods.aimed_at(weights, task.limits)
        powers = [outcome.power for outcome in start.outcomes]
        power = np.hstack([*(each[:, :n] for each in powers), *(each[:, n:] for each in powers)])
        point = Point(start.on.astype(float), power, np.empty(0, dtype=int))

        windows, most = [range(traits.n_periods)], MOST_DECISIONS
        if not self._is_tiny and not self._is_whole(task):
            length = min(int(rng.integers(*WINDOW, endpoint=True)), traits.n_periods)
            n_windows = np.clip(WINDOWS_CELLS // (traits.n_scenarios * traits.n_cells), 1, MOST_WINDOWS)
            firsts = np.clip(rng.integers(1 - length, traits.n_periods, n_windows), 0, traits.n_periods - length)
            windows, most = [range(first, first + length) for first in firsts], DECISIONS
        for window in windows:
            point = neighbourhoods.best_near(point, window, rng, lambda: task.clock.left, most)
            task.moves += 1
        return point.on >= 0.5
