"""Search a commitment that scenarios share. All threads propose commitments, and then all dispatch them."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from time import perf_counter

import numpy as np

from ...engine.scenarios.engine import Decoded, ScenarioEngine
from ...system import InputError
from ..commitment.method import MOVES_PER_CELL, RAMPED_EFFORT, WARM
from ..methods.commitment_annealing import LAGRANGIAN_HEAT, CommitmentAnnealing, first_temperature
from ..methods.fix_and_optimise import FixAndOptimise
from ..methods.planning_by_prices import PlanningByPrices
from ..portfolio import WINDOW, Keep, draw_window
from ..tally import Tally
from ..task import Clock, Generation, Step, Task
from ..threads import side_by_side
from .extensive import ExtensiveWindows
from .fast_start import recommit_fast_units
from .run import MeanScenario, ScenarioRun

ANNEALING, BY_PRICES, BY_MODEL = CommitmentAnnealing.name, PlanningByPrices.name, FixAndOptimise.name
DISPATCHED_CELLS = 200_000  # scenarios times units times periods, in all tasks of a generation; within these limits:
FEWEST_TASKS, MOST_TASKS = 2, 8
MOST_BRED_CELLS = 3_000  # likewise in one vector, up to which children are worth their dispatch
EFFORT = 0.5  # without ramps
FEWEST_MOVES, LATER_MOVES = 4_000, 1 / 8  # in a task; and in each later round, as a share of those
AFTER_PRICES = 1 / 3  # likewise in the annealing that fits a plan by prices to the scenarios
WHOLE_HORIZON = 0.5  # share of the tasks
ROUNDS, MOST_ROUNDS = 2, 6  # of annealing and dispatch; more while some scenario falls short
HOPELESS = 0.005  # a commitment that is dearer than its start by this share gets no dispatch, or no further round


@dataclass
class Attempt:
    """A task with what it starts from, and what it has come to so far."""

    task: Task
    start: Decoded
    proposal: np.ndarray | None = None  # a vector that waits for its dispatch
    run: ScenarioRun | None = None
    best: Decoded | None = None


class ScenarioSearch:
    """Anneals on the mean of the scenarios' supply curves, under ramps often from a plan by prices.

    On a small problem, HiGHS reworks windows too.
    """

    def __init__(self, engine: ScenarioEngine, without: Collection[str] = ()) -> None:
        self.engine, self.mean, traits = engine, MeanScenario(engine), engine.traits
        n_cells = traits.n_cells * traits.n_scenarios
        self.breeds = n_cells <= MOST_BRED_CELLS
        self._n_tasks = int(np.clip(DISPATCHED_CELLS // n_cells, FEWEST_TASKS, MOST_TASKS))
        suited = {ANNEALING: True, BY_PRICES: PlanningByPrices.supports(self.mean.engine.traits)}
        self._on_mean_curves = [name for name, suits in suited.items() if suits and name not in without]
        uses_model = BY_MODEL not in without and ExtensiveWindows.supports(engine)
        self._windows = ExtensiveWindows(engine) if uses_model else None
        if not (self._on_mean_curves or uses_model):
            raise InputError("every search method that suits this problem is switched off")
        self.tally = Tally(self._on_mean_curves + [BY_MODEL] * uses_model)
        self._attempts: list[Attempt] = []
        self._dispatch_seconds = 0.0  # of one commitment, lately
        self.mean.compile_search(with_prices=BY_PRICES in self._on_mean_curves)

    def improve(self, generation: Generation, keep: Keep) -> np.ndarray:
        """Search for one generation, and return the outcomes of its tasks."""
        attempts = self._attempts = self._draw_attempts(generation)
        if self.engine.traits.terms:
            self.mean.terms.probe_around(self.mean.vector(attempts[0].start, attempts[0].task.x))
        try:
            side_by_side([(partial(self._propose, each), generation.clock) for each in attempts])
            for number in range(1, MOST_ROUNDS + 1):
                waiting = [each for each in attempts if each.proposal is not None]
                dispatched = zip(waiting, self._dispatched(waiting, generation.clock), strict=False)
                side_by_side([(partial(self._go_on, *pair, number), generation.clock) for pair in dispatched])
        except KeyboardInterrupt:
            keep(self._outcomes())
            raise
        finally:
            for each in attempts:
                self.tally.add_work(each.task.steps)
        return self._outcomes()

    def credit(self, is_improvement: np.ndarray) -> None:
        for k in np.flatnonzero(is_improvement):
            self.tally.add_improvement(self._attempts[k].task.steps)

    def _draw_attempts(self, generation: Generation) -> list[Attempt]:
        rng, n_periods, tasks = generation.rng, self.engine.traits.n_periods, []
        for k in range(self._n_tasks):
            x = generation.choose_start(k)
            afresh = generation.number <= 2 or (
                generation.front is not None and generation.front.last_weights_are_new()
            )
            share = 1.0 if afresh or rng.random() < WHOLE_HORIZON else rng.uniform(*WINDOW)
            heat = 1.0 if afresh else rng.random()
            task = Task(x, draw_window(n_periods, share, rng), heat, 1.0, int(rng.integers(2**63)), generation.clock)
            task.method = self._on_mean_curves[k % len(self._on_mean_curves)] if self._on_mean_curves else BY_MODEL
            tasks.append(task)
        if self._windows is not None:
            self._windows.claim(tasks, generation, takes_all=not self._on_mean_curves)
        return [Attempt(task, self.engine.decode(task.x)) for task in tasks]

    def _propose(self, attempt: Attempt) -> None:
        task, began = attempt.task, perf_counter()
        if task.method == BY_MODEL:
            assert self._windows is not None
            attempt.proposal = self.engine.with_commitment(task.x, self._windows.rework(attempt.start, task))
        else:
            attempt.run = run = ScenarioRun(self.mean, attempt.start, task)
            at_start = run.estimate()
            self._recommit(run)
            if run.estimate() <= at_start + HOPELESS * abs(at_start) or attempt.start.scored.violation[0] > 0:
                attempt.proposal = self._vector_of(run, attempt.start)
        task.steps.append(Step(task.method or ANNEALING, task.moves, perf_counter() - began, True))

    def _recommit(self, run: ScenarioRun) -> None:
        task, moves = run.task, self._moves(run.task)
        temperature = first_temperature(task.heat)
        run.perturb_costs()
        if task.method == BY_PRICES:
            run.plan_by_prices()
            run.anneal(AFTER_PRICES * moves, WARM)
        elif task.heat > LAGRANGIAN_HEAT:
            run.anneal(moves / 2, run.anneal_lagrangian(moves / 2, temperature))
        else:
            run.anneal(moves, temperature)
        if run.is_pushed:
            run.end_perturbation()
            run.anneal(LATER_MOVES * moves, WARM)

    def _dispatched(self, attempts: list[Attempt], clock: Clock) -> list[Decoded]:
        """Dispatch the proposals, or as many of them as there is time for."""
        if clock.left < self._dispatch_seconds * len(attempts):
            attempts = attempts[: int(max(clock.left, 0) / self._dispatch_seconds)] if self._dispatch_seconds else []
        began = perf_counter()
        found = self.engine.dispatched([each.proposal for each in attempts if each.proposal is not None])
        self._dispatch_seconds = max((perf_counter() - began) / max(len(attempts), 1), 0.9 * self._dispatch_seconds)
        for attempt, decoded in zip(attempts, found, strict=True):
            attempt.proposal = None
            if attempt.best is None or self.engine.better(decoded.scored, attempt.best.scored)[0]:
                attempt.best = decoded
        return found

    def _go_on(self, attempt: Attempt, decoded: Decoded, number: int) -> None:
        """Learn from a dispatch, and propose again unless that is hopeless."""
        run, task, began = attempt.run, attempt.task, perf_counter()
        value, at_start = (self.engine.value_of(each.scored, task.x[None])[0] for each in (decoded, attempt.start))
        falls_short = decoded.scored.violation[0] > 0
        is_done = number >= ROUNDS or value > at_start + HOPELESS * abs(at_start)
        if run is None or number == MOST_ROUNDS or (is_done and not falls_short):
            return
        run.follow(decoded, urgency=number)
        if run.anneal(LATER_MOVES * self._moves(task), WARM):
            attempt.proposal = self._vector_of(run, decoded)
        task.steps[-1] = task.steps[-1]._replace(
            moves=task.moves, seconds=task.steps[-1].seconds + perf_counter() - began
        )

    def _vector_of(self, run: ScenarioRun, before: Decoded) -> np.ndarray:
        on = recommit_fast_units(self.engine, run.commitment(), before, run.task, run.rng)
        return self.engine.with_commitment(run.task.x, self.engine.repaired(on))

    def _moves(self, task: Task) -> float:
        n_cells = len(self.mean.movable) * (task.window[1] - task.window[0])
        return max((RAMPED_EFFORT if self.engine.traits.ramps else EFFORT) * MOVES_PER_CELL * n_cells, FEWEST_MOVES)

    def _outcomes(self) -> np.ndarray:
        """Each task's best vector. One that fell short would need a dear repair, so its start stands in if that can."""
        vectors = []
        for each in self._attempts:
            is_usable = each.best is not None and (each.best.scored.G[0, 0] == 0 or each.start.scored.violation[0] > 0)
            vectors.append(each.best.scored.genes[0] if each.best is not None and is_usable else each.task.x)
        return np.array(vectors)
