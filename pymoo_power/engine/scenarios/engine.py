"""Repair one commitment for all scenarios, dispatch it in each, and score it by the mean and the risk."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...system import Fault, InputError, PowerSystem, ScenarioSchedule, Schedule
from ...system.diagnosis.scenarios import named_in, shared_outages
from ...system.scenarios.risk import CVAR
from ...system.scenarios.series import commitment_columns
from ...threads import shared_among_threads
from ..base import Engine
from ..calibration import scale_objectives
from ..commitment import commitment_search_kernels
from ..genes import on_the_side_of
from ..scored import Scored
from ..terms.goals import Goals
from .feasible import feasible_commitment
from .one_scenario import OneScenario, Outcome, has_curved_hydro, has_least_rates

REPAIR_PASSES = 4  # over the scenarios, until none changes the commitment
ROUNDS = 8  # of dispatching, while some scenario needs other units
MEMORY = 200_000_000  # bytes for the outcomes of recent commitments


class Decoded(NamedTuple):
    """A commitment, in the columns of `ScenarioEngine.columns`, with its outcomes and its scores as one row."""

    on: np.ndarray
    outcomes: list[Outcome]
    scored: Scored


class ScenarioEngine(Engine):
    """Repairs one commitment for all scenarios, and dispatches them side by side, each by its own engine.

    Attributes:
        out: Periods by units: where an outage in some scenario keeps a unit off in all.
        columns: Scenarios by units: the column of the commitment that holds each state.
    """

    kind = "unit_commitment"
    commits = True
    trial_genes = 0

    def __init__(self, system: PowerSystem, goals: Goals, form: None = None) -> None:
        if not system.units.names:
            advice = "solve each one by itself, as system.scenario(name)"
            raise InputError(f"scenarios share a commitment, and without thermal units there is none; {advice}")
        super().__init__(system, goals)
        given = system.scenario_set
        self.traits = replace(self.traits, n_scenarios=len(given.names), output_genes=False)
        self.columns = commitment_columns(system.units.fast_start, len(given.names))
        self.unit_of_state = np.append(
            self.unit_of_state, np.tile(np.flatnonzero(system.units.fast_start), len(given.names) - 1)
        )
        self.out = shared_outages(system)
        self.scenarios = [self._one_scenario(name) for name in given.names]
        self._share_weights()
        self._warn_of_inexact_dispatch()
        self._least_room = np.min([scenario.room for scenario in self.scenarios], axis=0)
        n_genes = system.n_periods * len(self.unit_of_state)
        self._set_layout({"commitment": (np.zeros(n_genes), np.ones(n_genes))})

    def _one_scenario(self, name: str) -> OneScenario:
        system = self.system.scenario(name)
        scenario = OneScenario(system, self.goals.for_system(system), self.out, MEMORY // self.traits.n_scenarios)
        if not scenario.engine.traits.fits_dispatch_lp:
            raise InputError(
                "the system is too large for the linear programme that scenarios need; solve it in windows"
            )
        return scenario

    def _share_weights(self) -> None:
        """Scale the objectives by the first scenario, and let all read the weight genes alike."""
        first = self.scenarios[0].engine
        if self.weights.n_genes:
            scale_objectives(first)
        self.weights = first.weights
        for scenario in self.scenarios:
            scenario.engine.weights = first.weights

    def _warn_of_inexact_dispatch(self) -> None:
        features = {
            "valve points or curves that are not convex": self.traits.rough_units,
            "prohibited zones": self.traits.zones or self.system.discharge_zones is not None,
            "curved hydro plants": has_curved_hydro(self.system),
            "stores' least rates": has_least_rates(self.system),
        }
        if present := [name for name, is_present in features.items() if is_present]:
            message = f"with {' and '.join(present)}, each scenario's dispatch is feasible but may not be the cheapest"
            warnings.warn(message, stacklevel=2)

    def obstacles(self) -> list[Fault]:
        return [
            fault
            for name, scenario in zip(self.system.scenario_set.names, self.scenarios, strict=True)
            for fault in named_in(name, scenario.engine.obstacles())
        ]

    def score_once(self, X: np.ndarray) -> Scored:
        self.layout.refuse_narrower(self.xl, self.xu)
        if not len(X):
            return self._scores(self.xl).picked(np.arange(0))
        jobs = [partial(self._scores, x) for x in np.clip(X, self.xl, self.xu)]
        by_row = len(jobs) >= len(self.scenarios)  # or else the threads share the scenarios
        return Scored.joined(shared_among_threads(jobs) if by_row else [job() for job in jobs])

    def decode(self, x: np.ndarray) -> Decoded:
        """Repair and dispatch one vector. If it leans on shedding, enough units to do without are tried too."""
        given = self.commitment_in(x)
        best = self._settled(x, given)
        if any(outcome.sheds for outcome in best.outcomes):
            firm = self._settled(x, self.repaired(best.on, is_firm=True))
            if self.better(firm.scored, best.scored)[0]:
                best = firm
        return best

    def dispatched(self, X: Sequence[np.ndarray]) -> list[Decoded]:
        """Dispatch these vectors' legal commitments as they are, in all scenarios side by side."""
        commitments, n = [self.commitment_in(x) for x in X], len(self.scenarios)
        jobs = [
            partial(scenario.outcome, on[:, own], weight_genes)
            for on, weight_genes in zip(commitments, map(self.dispatch_weights, X), strict=True)
            for scenario, own in zip(self.scenarios, self.columns, strict=True)
        ]
        found = shared_among_threads(jobs)
        outcomes = [found[first : first + n] for first in range(0, len(jobs), n)]
        return [Decoded(on, own, self._scored(x, own)) for x, on, own in zip(X, commitments, outcomes, strict=True)]

    def with_commitment(self, x: np.ndarray, on: np.ndarray) -> np.ndarray:
        x, genes = x.copy(), self.genes["commitment"]
        x[genes] = on_the_side_of(x[genes], on.ravel() > 0)
        return x

    def dispatch_weights(self, x: np.ndarray) -> np.ndarray:
        """The weight genes by which each scenario is dispatched. Within one scenario, the CVaR is just its cost."""
        names, factors = self.goals.names, self.weights.factors(x[None])[0].copy()
        if CVAR in names and "cost" in names:
            factors[names.index("cost")] += factors[names.index(CVAR)]
            factors[names.index(CVAR)] = 0.0
        return self.weights.with_factors(x, factors)[len(x) - self.weights.n_genes :]

    def schedule_as_repaired(self, x: np.ndarray) -> ScenarioSchedule:
        schedules = map(OneScenario.schedule, self.scenarios, self.decode(x).outcomes)
        assert self.goals.alpha is not None
        return ScenarioSchedule(
            self.system, dict(zip(self.system.scenario_set.names, schedules, strict=True)), self.goals.alpha
        )

    def encode(self, schedule: Schedule) -> np.ndarray:
        """Turn a schedule into a vector. One of other scenarios, or of none, gives its commitment to all."""
        system = self.system
        if (schedule.system.units.names, schedule.system.n_periods) != (system.units.names, system.n_periods):
            raise InputError("the schedule is of a system with other units or periods")
        known = schedule.scenarios if isinstance(schedule, ScenarioSchedule) else {}
        on = np.zeros_like(self.commitment_in(self.xl))
        for name, own in zip(system.scenario_set.names, self.columns, strict=True):
            on[:, own] = known.get(name, schedule).thermal_on
        return np.append(on.ravel(), np.zeros(self.weights.n_genes))

    def any_schedule(self, deadline: float) -> Schedule | None:
        def failing(schedule: Schedule | None) -> list[int]:
            on = self.commitment_in(self.xl if schedule is None else self.encode(schedule))
            return self._failing(self._settled(self.xl, on))

        return self.known_schedule or feasible_commitment(self.system, failing, deadline)

    def compile_decoder(self) -> None:
        first = self.scenarios[0]
        first.engine.compile_decoder()
        first.repaired(self.commitment_in(self.xl)[:, self.columns[0]], first.need, first.room)

    def search_kernels(self) -> list[partial[Any]]:
        return commitment_search_kernels(self)

    def _scores(self, x: np.ndarray) -> Scored:
        return self.decode(x).scored

    def _settled(self, x: np.ndarray, on: np.ndarray) -> Decoded:
        """Repair and dispatch in turn, until every scenario takes the commitment as it is."""
        tried = []
        for _ in range(ROUNDS):
            decoded = self.dispatched([self.with_commitment(x, self.repaired(on))])[0]
            tried.append(decoded.on)
            on = self._with_changes(decoded.on, decoded.outcomes)
            if any(np.array_equal(on, earlier) for earlier in tried):
                break
        if decoded.scored.G[0, 0] > 0:  # as in any decoder, its genes stay as they were
            decoded.scored.genes[0] = x
        return decoded

    def repaired(self, on: np.ndarray, is_firm: bool = False) -> np.ndarray:
        """Let each scenario in turn mend what rules the commitment out, whatever the dispatch."""
        on, has_fast_units = on.copy(), self.system.units.fast_start.any()
        for _ in range(REPAIR_PASSES):
            before = on.copy()
            for scenario, own in zip(self.scenarios, self.columns, strict=True):
                need = scenario.firm_need if is_firm else scenario.need
                room = scenario.room if has_fast_units else self._least_room
                on[:, own] = scenario.repaired(on[:, own], need, room)
            if np.array_equal(on, before):
                break
        return on

    def _with_changes(self, on: np.ndarray, outcomes: Sequence[Outcome]) -> np.ndarray:
        """Take over every state that some scenario's dispatch had to change."""
        changed = np.zeros(on.shape, dtype=bool)
        for outcome, own in zip(outcomes, self.columns, strict=True):
            changed[:, own] |= outcome.on != on[:, own]
        return on ^ changed

    def _failing(self, decoded: Decoded) -> list[int]:
        rows_of_system = 1 + self.goals.n_cap_rows
        return [
            k
            for k, (outcome, own) in enumerate(zip(decoded.outcomes, self.columns, strict=True))
            if np.any(outcome.scored.G[0, :rows_of_system] > 0) or np.any(outcome.on != decoded.on[:, own])
        ]

    def _scored(self, x: np.ndarray, outcomes: Sequence[Outcome]) -> Scored:
        """Combine the scenarios' scores. A state that one of them does not share counts as a MW that is lacking."""
        each = Scored.joined([outcome.scored for outcome in outcomes])
        on, probability = self.commitment_in(x), self.system.scenario_set.probability
        unshared = sum(np.sum(outcome.on != on[:, own]) for outcome, own in zip(outcomes, self.columns, strict=True))
        G = np.append(each.G[:, 0].sum() + unshared, each.G[:, 1:].max(axis=0))
        F = self.goals.linear.over_scenarios(each.F, probability)
        return Scored(
            x[None].copy(), (probability @ each.cost)[None], (probability @ each.emission)[None], F[None], G[None]
        )
