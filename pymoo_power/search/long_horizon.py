"""Improve a long schedule in parts. Each is a small problem of its own, whose ends fit the rest of the schedule.

A part starts from the state before it. At its end each unit keeps its last output, and its state for as long as
minimum times and start-up costs can tell. So the parts are independent, run side by side, and only ever lower the cost.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..problems import SchedulingProblem, problem_for
from ..problems.around import problem_around
from ..problems.blocks import LONG
from ..system import InputError, PowerSystem, Schedule, physics, variation
from ..system.horizons.end_state import with_floors
from ..system.schedules.decisions import Decisions
from ..system.tables import column_of
from ..system.terms.batch import TOTALS
from .running import search_for, side_by_side
from .task import Clock, Method, Task

PART_CELLS = 10_000  # units times periods
SHORTEST_PART, LONGEST_PART = 48, 240  # periods; but a part is at least twice the longest minimum time, up to:
LONGEST_OF_ALL = 400
PARTS_AT_ONCE = 24  # in one generation
EFFORT = 0.05
ROUNDING = 1e-9  # MW
LATER_WINDOW = (0.2, 0.6)  # the least and the largest share of a part that a search reworks after the first


def splits(problem: SchedulingProblem) -> bool:
    """Whether the problem is long, and nothing but ramps, minimum times and stores ties its periods."""
    system = problem.system
    tied = (
        system.hydro_names or problem.kind == "demand_response" or problem.goals.terms or problem.overrides_evaluation
    )
    return system.n_periods >= LONG and not tied and problem.n_obj == 1 and problem.objectives[0] in TOTALS


class LongHorizon:
    """Passes over the horizon, each with the cuts elsewhere. `moves` counts those of all searches."""

    def __init__(self, problem: SchedulingProblem) -> None:
        self.problem, self.tables, units = problem, problem.system.tables, problem.system.units
        cold = np.array([tiers[-1, 0] if len(tiers) > 1 else 0.0 for tiers in units.tiers])
        self.memory = np.array([np.maximum(units.min_down, cold), units.min_up])  # hours, for a unit that is off and on
        longest = min(2 * self.memory.max() / problem.system.periods.hours.mean(), LONGEST_OF_ALL)
        self.length = int(max(np.clip(PART_CELLS / len(units.names), SHORTEST_PART, LONGEST_PART), longest))
        self.passes, self.moves, self._waiting = 0, 0, list[slice]()
        self._prepare()

    def improve(
        self, x: np.ndarray, rng: np.random.Generator, clock: Clock, keep: Callable[[np.ndarray], None]
    ) -> np.ndarray:
        """The next few parts. After Ctrl-C, `keep` gets what has been found so far."""
        if not self._waiting:
            self._waiting, self.passes = self._cuts(), self.passes + 1
        parts, self._waiting = self._waiting[:PARTS_AT_ONCE], self._waiting[PARTS_AT_ONCE:]
        schedule = self.problem.schedule_as_repaired(x)
        present, found = _Present(schedule), Decisions.of(schedule)
        seeds, moves = rng.integers(2**63, size=len(parts)).tolist(), []

        def improve(periods: slice, seed: int) -> None:
            moves.append(self._improve_part(present, found, periods, np.random.default_rng(seed), clock))

        try:
            side_by_side([(partial(improve, *part), clock) for part in zip(parts, seeds, strict=True)])
        except KeyboardInterrupt:
            keep(self.problem.encode(found.schedule(self.problem.system)))
            raise
        finally:
            self.moves += sum(moves)
        return self.problem.encode(found.schedule(self.problem.system))

    def _prepare(self) -> None:
        """Compile what the parts need before any clock runs, by a search of the first two periods."""
        first = self.tables | variation.window(self.tables, 1, 2)
        with suppress(InputError):  # that these can't be met by themselves says nothing of the whole horizon
            system = self._system_of(first | {"storage": _ending_at_any_level(first.get("storage"))})
            search_for(problem_for(system, objectives=self.problem.objectives)).prepare()

    def _cuts(self) -> list[slice]:
        n_periods, golden = self.problem.system.n_periods, (self.passes * 0.618) % 1
        inner = np.arange(self.length - int(golden * self.length), n_periods, self.length)
        edges = [0, *inner[(inner > 4) & (inner < n_periods - 4)].tolist(), n_periods]
        return [slice(*pair) for pair in zip(edges, edges[1:], strict=False)]

    def _improve_part(
        self, present: "_Present", found: Decisions, periods: slice, rng: np.random.Generator, clock: Clock
    ) -> int:
        """Later passes make more searches, and smaller ones."""
        try:
            system = self._system_of(self._tables_of(present, periods))
            schedule = present.decisions[periods].schedule(system)
            problem = problem_around(schedule, self.problem.objectives)
        except InputError:  # the present schedule breaks a rule at the part's ends
            return 0
        search, n_periods, moves = search_for(problem), problem.system.n_periods, 0
        best = problem.score(problem.encode(schedule)[None])
        methods: list[Method] = ["prices", "annealing"] if "prices" in search.prepare() else ["annealing"]
        for k in range(min(max(2 * self.passes - 3, 1), 8)):
            task = Task(best.genes[0].copy(), (0, n_periods), 1.0, EFFORT, int(rng.integers(2**63)), clock)
            if self.passes > 2 or k:
                length = int(np.ceil(n_periods * rng.uniform(*LATER_WINDOW)))
                first = int(np.clip(rng.integers(1 - length, n_periods), 0, n_periods - length))
                task = replace(task, window=(first, first + length), heat=rng.random())
            task.method = methods[k % len(methods)]
            scored = problem.score(search.improve(task)[None]) if clock.left > 0 else best
            best, moves = scored if problem.better(scored, best)[0] else best, moves + task.moves
        if best.violation[0] == 0:
            found[periods] = Decisions.of(problem.schedule_as_repaired(best.genes[0]))
        return moves

    def _system_of(self, tables: dict[str, pd.DataFrame | None]) -> PowerSystem:
        return PowerSystem(**tables, problem=self.problem.kind)  # type: ignore[arg-type]

    def _tables_of(self, present: "_Present", periods: slice) -> dict[str, pd.DataFrame | None]:
        system, first, last = self.problem.system, periods.start, periods.stop - 1
        tables = self.tables | variation.window(self.tables, first + 1, last + 1)
        if first:
            tables |= present.state_before(tables, first)
        if last + 1 < system.n_periods:
            tables |= present.end_state(tables, first, last, self.memory)
        if system.stores.names:
            levels = np.vstack([physics.levels_before(system, present.decisions.level)[0], present.decisions.level])
            ends = {"level_initial": np.maximum(levels[first], 0)}
            if last + 1 < system.n_periods or system.stores.cyclic.any():
                level = np.clip(levels[last + 1], system.stores.energy_min[last], system.stores.energy_max[last])
                ends |= {"level_final_min": level, "level_final_max": level, "level_final": np.nan, "cyclic": np.nan}
            tables["storage"] = tables["storage"].assign(**ends)
        return dict(tables)


class _Present:
    """The schedule that the parts must fit."""

    def __init__(self, schedule: Schedule) -> None:
        self.system, self.decisions = schedule.system, Decisions.of(schedule)
        self.on, self.power = schedule.thermal_on, schedule.thermal_power
        self.status = physics.hours_in_state(self.system, self.on)
        self.room = physics.headroom(self.system, self.on, self.power) * (self.system.periods.reserve > 0)[:, None]

    def state_before(self, tables: dict[str, pd.DataFrame], first: int) -> dict[str, pd.DataFrame]:
        units, status, before = self.system.units, self.status[first], first - 1
        thermal = tables["thermal"].drop(columns="startup_initial", errors="ignore")
        thermal["initial_status"] = np.where(np.isfinite(status), status, np.nan)
        thermal["p_initial"] = np.where(self.power[before] >= 0, np.minimum(self.power[before], units.p_max), np.nan)
        thermal["reserve_initial"] = self.room[before]
        floors = self.power[before] + self.room[before] - units.ramp_down * self.system.periods.hours[first]
        flagged = units.ramp_down_with_reserve & self.on[before] & self.on[first]
        return {
            "thermal": thermal,
            "unit_periods": with_floors(tables, 1, np.where(flagged, floors - ROUNDING, np.nan)),
        }

    def end_state(
        self, tables: dict[str, pd.DataFrame], first: int, last: int, memory: np.ndarray
    ) -> dict[str, pd.DataFrame]:
        """The last period keeps its reserve by keeping its outputs, and those before it high enough."""
        units, hours, count = self.system.units, self.system.periods.hours, last + 1 - first
        hours_after = np.cumsum(hours[first : last + 1][::-1])[::-1, None] - hours[first : last + 1, None]
        told = np.minimum(np.abs(self.status[last + 1]), np.where(self.on[last], memory[1], memory[0]))
        fixed = hours_after <= np.maximum(told, hours[last]) + 1e-9
        output = np.full(fixed.shape, np.nan)
        output[-1] = np.where(self.on[last] & self.ramped, np.clip(self.power[last], units.p_min, units.p_max), np.nan)

        period, unit = np.nonzero(fixed)
        rows = {
            "period": period + 1,
            "unit": np.array(units.names, dtype=object)[unit],
            "on": self.on[first + period, unit] * 1.0,
        }
        rows = pd.DataFrame(rows | {"p_min": output[fixed], "p_max": output[fixed]}).set_index(["period", "unit"])
        if len(tables.get("unit_periods", ())):
            rows = rows.combine_first(tables["unit_periods"].set_index(["period", "unit"]))
        floors = self.power[last] + self.room[last] - units.ramp_up * hours[last] - ROUNDING
        by_period = with_floors(
            tables | {"unit_periods": rows.reset_index()}, count - 1, np.where(self.on[last - 1], floors, np.nan)
        )
        demand = tables["demand"]
        if self.ramped.any() and "reserve" in demand:
            demand = demand.assign(reserve=demand["reserve"].where(demand["period"] < count, 0.0))
        return {"unit_periods": by_period, "demand": demand}

    @property
    def ramped(self) -> np.ndarray:
        """If any unit's output ties two periods, all keep theirs, so that the last period's reserve is as it was."""
        units = self.system.units
        limits = [units.ramp_up, units.ramp_down, units.ramp_startup, units.shutdown_output, -units.shutdown_min]
        return np.full(len(units.names), np.isfinite(limits).any())


def _ending_at_any_level(storage: pd.DataFrame | None) -> pd.DataFrame | None:
    """Drop the rules on the stores' last levels. A store without a first level must stay cyclic."""
    if storage is None:
        return None
    storage = storage.drop(columns=["level_final", "level_final_min", "level_final_max"], errors="ignore")
    return storage.assign(cyclic=np.isnan(column_of(storage, "level_initial")))
