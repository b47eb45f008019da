"""Local search of a commitment."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..kernels.lagrange.sweep import idle_sweep
from ..kernels.min_up_down import INTO_OFF, INTO_ON
from ..model.formulation import too_large
from ..model.neighbourhood import Neighbourhoods
from ..problems import UnitCommitment
from ..problems.scored import Scored
from .commitment_run import CommitmentRun
from .dispatch_search import DispatchSearch
from .exact_windows import neighbourhoods_for, rework_windows, start_from_relaxation
from .horizon_lp import HorizonModel
from .price_search import commit_by_prices
from .task import Clock, Method, Task
from .terms import FollowedTerms

MOVES_PER_CELL = 150
HOT, WARM = 0.05, 0.003  # the temperatures at which tasks of heat 1 and 0 start
LAGRANGIAN_HEAT = 0.5  # a hotter task spends half its moves with a price on capacity
RAMPED_EFFORT = 0.15  # the most: under ramps the supply curves are not exact, so more runs gain more than longer ones
ROUNDS, MOST_ROUNDS = 3, 8  # of annealing and dispatch under ramps; more while the dispatch falls short
LATER_MOVES, FEWEST_LATER_MOVES = 1 / 8, 1_000  # of each later round, as a share of the first's and in all
HOPELESS = 0.005  # a window that has become dearer by this share of the whole objective gets no further round
PERTURBED_TASKS = 1 / 3  # their share, where the supply curves are not exact
FINISH_EFFORT = 1 / 4  # of the search of outputs that ends a task, as a share of the task's
MOST_RELAXED = 5_000  # units times periods, up to which HiGHS solves the linear relaxation within seconds
MOST_RETREATING = 5_000  # likewise, up to which a failed repair is worth trying again nearer to the anchor
NO_BOUND = 1e9
STRETCH = (1.0, 1.0, 1.5, NO_BOUND)  # how loosely a task's first round may follow the dispatch that it starts from


class CommitmentSearch:
    """Anneals a commitment on the supply curves, and then dispatches it.

    With ramps the curves see only what each unit could reach on its own, so a linear programme over
    the horizon gives the true dispatch. Colder rounds follow, in which each output must stay within
    a ramp of that dispatch's neighbouring periods and pays the programme's duals, and in which what the
    dispatch lacked is asked for on top.
    """

    def __init__(self, problem: UnitCommitment) -> None:
        self.problem, fleet = problem, problem.fleet
        free = (fleet.transitions & INTO_OFF > 0) & (fleet.transitions & INTO_ON > 0)
        self.movable = fleet.priority[free.any(axis=1)[fleet.priority]]
        self.size = MOVES_PER_CELL * max(len(self.movable), 1) * problem.system.n_periods
        self.repair_only = copy(problem)  # mends a dispatch without undoing the search by dropping units
        self.repair_only.recipe = problem.recipe._replace(drop_passes=0)
        self.repair_only._mended_rows = 1
        if fleet.n_thermal * problem.system.n_periods > MOST_RETREATING:
            self.repair_only._anchor = None
        self.horizon = HorizonModel(problem) if "output" in problem.genes and not too_large(problem.system) else None
        self.terms = FollowedTerms(problem)
        if self.horizon is not None:
            self.horizon.hold(self.terms)
        sloped = np.any(problem.supply_model.rates[..., 0] != problem.supply_model.rates[..., 1])
        self.convex = problem.convex and problem.pricing.convex
        coupled = fleet.ramps or bool(problem.goals.constraints) or problem.coupled  # the LP has chords
        wanted = not self.convex or (coupled and sloped) or not problem.goals.separable
        wanted |= bool(problem.system.hydro_names)
        self.finish = (
            DispatchSearch(problem, self.terms, self.horizon.network if self.horizon else None) if wanted else None
        )

    @cached_property
    def neighbourhoods(self) -> Neighbourhoods | None:
        """Built when first asked for, since only Memetic sets exact tasks."""
        return neighbourhoods_for(self.problem)

    def prepare(self) -> tuple[Method, ...]:
        """The methods beside annealing that suit the problem, made ready so that no clock runs meanwhile."""
        problem, methods = self.problem, list[Method]()
        if problem.fleet.ramps and len(self.movable) and not len(self.terms.on_commitment):
            idle_sweep(problem.fleet, problem.supply_for(problem.xl), problem.scratch()[0])()
            methods.append("prices")
        if self.neighbourhoods is not None:
            methods.append("neighbourhoods")
            methods += ["relaxation"] if problem.fleet.n_thermal * problem.system.n_periods <= MOST_RELAXED else []
        if "output" not in problem.genes and problem.n_obj == 1 and not problem.goals.terms:
            methods.append("polish")  # the supply curves are exact
        return tuple(methods)

    def learn_from(self, x: np.ndarray) -> None:
        """Between generations: probe the user's terms around a good member, and move the multipliers to its duals."""
        if self.terms.probe_around(x) and self.horizon is not None:
            self.horizon.hold(self.terms)
        if self.horizon is not None and len(self.terms.on_output):
            task = Task(x, (0, self.problem.system.n_periods), 0.0, 0.0, 0, Clock())
            found = CommitmentRun(self.problem, self.movable, task, self.horizon, self.terms).best_dispatch()
            if found is not None:
                self.terms.multipliers = self.terms.towards(self.terms.multipliers, found.duals)

    def improve(self, task: Task) -> np.ndarray:
        problem, run = self.problem, CommitmentRun(self.problem, self.movable, task, self.horizon, self.terms)
        effort = min(task.effort, RAMPED_EFFORT) if problem.fleet.ramps else task.effort
        moves = effort * self.size * (task.window[1] - task.window[0]) / problem.system.n_periods
        if task.method == "neighbourhoods" and self.neighbourhoods is not None:
            rework_windows(self.neighbourhoods, run)
        elif task.method == "relaxation" and self.neighbourhoods is not None:
            start_from_relaxation(self.neighbourhoods, run)
        elif task.method == "polish":
            run.polish(moves)
        elif task.method == "prices":
            commit_by_prices(run)
            if "output" not in problem.genes:
                run.anneal(max(LATER_MOVES * moves, FEWEST_LATER_MOVES), WARM)
        else:
            self._anneal(run, moves)
        if self.horizon is None:
            return run.vector()

        best = self._dispatch_in_rounds(run, max(LATER_MOVES * moves, FEWEST_LATER_MOVES))
        if best.G[0, 0] > 0 and run.began_feasible:
            return task.x
        if self.finish is None:
            return best.genes[0]
        heat = 0.0 if self.convex else task.heat
        rest = replace(task, x=best.genes[0].copy(), moves=0, heat=heat, effort=FINISH_EFFORT * task.effort)
        x = self.finish.improve(rest)
        task.moves += rest.moves
        return best.genes[0] if problem.goals.terms and problem.better(best, problem.score(x[None]))[0] else x

    def _anneal(self, run: CommitmentRun, moves: float) -> None:
        problem, task = self.problem, run.task
        run.learn_congestion()
        inexact = problem.fleet.ramps or not (self.convex and problem.goals.separable) or len(self.terms.on_output)
        if inexact and run.rng.random() < PERTURBED_TASKS:
            run.perturb_costs()
        run.tighten_ramp_bounds(run.rng.choice(STRETCH) if task.heat < 1 else NO_BOUND)
        hot = WARM * (HOT / WARM) ** task.heat
        if task.heat > LAGRANGIAN_HEAT:
            run.anneal(moves / 2, run.anneal_lagrangian(moves / 2, hot))
        else:
            run.anneal(moves, hot)

    def _dispatch_in_rounds(self, run: CommitmentRun, moves: float) -> Scored:
        """Dispatch and anneal in turn, and return the schedule that is truly best."""
        problem = self.problem
        best, usual_rounds = None, ROUNDS if problem.fleet.ramps or len(self.terms.on_output) or problem.coupled else 1
        hopeless = np.inf
        if problem.fleet.ramps and run.began_feasible and run.task.heat < 1:
            given = problem.value_of(problem.score(run.task.x[None]), run.task.x[None])[0]
            hopeless = given + HOPELESS * abs(given)
        for attempt in range(1, MOST_ROUNDS + 1):
            lacking = run.dispatch(urgency=attempt)
            scored = self.repair_only.score(run.vector()[None])
            if best is None or self.problem.better(scored, best)[0]:
                best = scored
            if attempt >= (MOST_ROUNDS if lacking else usual_rounds) or run.task.clock.left <= 0:
                break
            if not lacking and problem.value_of(best, best.genes)[0] > hopeless:
                break
            if not run.anneal(moves, WARM) and not lacking:
                break
        assert best is not None
        return best
