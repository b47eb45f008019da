"""Improve a long schedule in parts. Each is a small problem of its own, whose ends fit the rest of the schedule.

So the parts are independent, and run side by side.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ..engine.base import Engine
from ..engine.building import engine_for
from ..engine.scored import Scored
from ..engine.terms.part_goals import PartGoals
from ..engine.traits import Traits
from ..system import InputError, Schedule
from ..system.horizons.parts import HorizonCutter, first_periods, hours_of_memory
from ..system.schedules.decisions import Decisions
from .methods.base import Method
from .portfolio import METHODS, Keep, Portfolio, draw_window
from .tally import Tally
from .task import Clock, Generation, Step, Task
from .threads import side_by_side

PART_CELLS = 10_000  # units times periods
SHORTEST_PART, LONGEST_PART = 48, 240  # periods; but a part is at least twice the longest minimum time, up to:
LONGEST_OF_ALL = 400
SHORTEST_AT_AN_END = 5  # periods
PARTS_AT_ONCE = 24  # in one generation
EFFORT = 0.05
STALLED = 1e-4  # once a pass gains less than this share, the methods that refine join in
MOST_TASKS = 8  # on one part in one pass
FRONT_PASSES = 10  # on a front, so many passes count as one
LATER_WINDOW = (0.2, 0.6)  # the least and the largest share of a part that a task reworks after the first

Outcome = tuple[list[Step], bool]  # of a task: its steps, and whether it improved its part


class LongHorizon:
    """Passes over the horizon again and again, each time with the cuts elsewhere."""

    name = "splitting"
    breeds = False  # it keeps one schedule

    @staticmethod
    def supports(traits: Traits) -> bool:
        """Whether the problem is long, and only ramps, minimum times, stores and linear terms tie its periods."""
        is_tied = traits.hydro or traits.kind == "demand_response" or traits.hidden_terms
        return traits.is_long and traits.linear_terms and not (is_tied or traits.capped_renewables)

    def __init__(self, engine: Engine, methods: Sequence[type[Method]] = METHODS) -> None:
        self.engine, self.methods, self.tally = engine, methods, Tally(())
        longest = min(2 * hours_of_memory(engine.system).max() / engine.system.periods.hours.mean(), LONGEST_OF_ALL)
        self.length = int(max(np.clip(PART_CELLS / engine.traits.n_thermal, SHORTEST_PART, LONGEST_PART), longest))
        self.passes, self._waiting, self._x = 0, list[slice](), engine.xl
        quick = (method for method in methods if method.supports(engine.traits) and not method.refines)
        self.has_stalled, self._before_pass = all(method.finishes for method in quick), math.inf
        self._goals = PartGoals(engine.goals)
        self._compile()

    def improve(self, generation: Generation, keep: Keep) -> np.ndarray:
        """Search the next few parts of one member, and return it as the one outcome.

        On a front, each pass takes the weights where that is least sure, and goes on from its own last outcome.
        """
        if generation.front is None:
            self._x = generation.members[0]
        elif not self._waiting:
            self._x = generation.choose_start(0)
        schedule = self.engine.schedule_as_repaired(self._x)
        if not self._waiting:
            self._begin_pass(schedule)
        spans, self._waiting = self._waiting[:PARTS_AT_ONCE], self._waiting[PARTS_AT_ONCE:]
        cutter, found, outcomes = HorizonCutter(schedule), Decisions.of(schedule), list[Outcome]()
        limits = self._goals.shared_limits(schedule, [*spans, *self._waiting])
        seeds, clock = generation.rng.integers(2**63, size=len(spans)).tolist(), generation.clock

        def improve_part(periods: slice, seed: int) -> None:
            with suppress(InputError):  # the present schedule breaks a rule at the part's ends
                part = cutter.cut(periods)
                engine = engine_for(
                    part.system, self.engine.kind, self._goals.of(part.system, periods, part, limits), part
                )
                outcomes.extend(self._improve_part(engine, part, found, periods, np.random.default_rng(seed), clock))

        try:
            side_by_side([(partial(improve_part, *job), clock) for job in zip(spans, seeds, strict=True)])
        except KeyboardInterrupt:
            keep(self._vector_of(found))
            raise
        finally:
            self._count(outcomes)
        self._x = self._vector_of(found)[0]
        return self._x[None]

    def credit(self, is_improvement: np.ndarray) -> None:
        """Do nothing, since each part has been judged by itself."""

    @property
    def _depth(self) -> int:
        """How many passes have come over each point, counting this one."""
        return math.ceil(self.passes / (FRONT_PASSES if self.engine.traits.has_front else 1))

    def _begin_pass(self, schedule: Schedule) -> None:
        self._waiting, self.passes = self._cuts(), self.passes + 1
        if self.engine.traits.has_front:
            self.has_stalled |= self._depth > 2
        else:
            value = schedule.value(self.engine.traits.objectives[0])
            self.has_stalled |= self._before_pass - value < STALLED * abs(value)
            self._before_pass = value

    def _compile(self) -> None:
        """Compile what the parts need before any clock runs, by a search of the first two periods."""
        with suppress(InputError):  # that these can't be met by themselves says nothing of the whole horizon
            system = first_periods(self.engine.system, 2, self.engine.kind)
            Portfolio(engine_for(system, self.engine.kind, self._goals.of(system, slice(0, 2))), self.methods)

    def _cuts(self) -> list[slice]:
        n_periods, golden = self.engine.traits.n_periods, (self.passes * 0.618) % 1
        inner = np.arange(self.length - int(golden * self.length), n_periods, self.length)
        inner = inner[(inner >= SHORTEST_AT_AN_END) & (inner <= n_periods - SHORTEST_AT_AN_END)]
        edges = [0, *inner.tolist(), n_periods]
        return [slice(*pair) for pair in zip(edges, edges[1:], strict=False)]

    def _improve_part(
        self, engine: Engine, part: Schedule, found: Decisions, periods: slice, rng: np.random.Generator, clock: Clock
    ) -> list[Outcome]:
        """Search one part, and write its best schedule into `found`.

        Later passes set more tasks, and smaller ones. The methods take them in turn.
        """
        methods = [method for method in self.methods if self.has_stalled or not method.refines]
        portfolio, n_periods, outcomes = Portfolio(engine, methods), engine.traits.n_periods, []
        factors = self.engine.weights.factors(self._x[None])[0]
        best = engine.score(engine.weights.with_factors(engine.encode(part), factors)[None])
        turns = portfolio.names_by_share()
        for k in range(min(max(2 * self._depth - 3, 1), MOST_TASKS)):
            if clock.left <= 0:
                break
            task = Task(best.genes[0].copy(), (0, n_periods), 1.0, EFFORT, int(rng.integers(2**63)), clock)
            if self._depth > 2 or k:
                task.window = draw_window(n_periods, rng.uniform(*LATER_WINDOW), rng)
                task.heat = rng.random()
            task.method = turns[k % len(turns)]
            scored = engine.score(portfolio.run(task)[None])
            is_better = bool(engine.better(scored, best)[0])
            best = scored if is_better else best
            outcomes.append((task.steps, is_better))
        if best.violation[0] == 0 and not _is_worse(engine, best, part):
            found[periods] = Decisions.of(engine.schedule_as_repaired(best.genes[0]))
        return outcomes

    def _count(self, outcomes: Sequence[Outcome]) -> None:
        for steps, is_improvement in outcomes:
            self.tally.add_work(steps)
            if is_improvement:
                self.tally.add_improvement(steps)

    def _vector_of(self, found: Decisions) -> np.ndarray:
        engine = self.engine
        x = engine.encode(found.schedule(engine.system))
        return engine.weights.with_factors(x, engine.weights.factors(self._x[None])[0])[None]


def _is_worse(engine: Engine, best: Scored, part: Schedule) -> bool:
    """Whether a search has ended above the part as it was. Its end leaves reserve products less room."""
    if not engine.traits.reserve_products:
        return False
    present = part.on_system(part.system, problem=part.problem, terms=engine.goals.own_terms)
    change = best.F[0] - [present.value(name) for name in engine.goals.names]
    return bool(change @ engine.weights.factors(best.genes)[0] > 0)
