"""The engine of unit commitment with a demand-response programme."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..kernels.decode.response import HOUR, PRICE_LINK, ROOMS, Programme, respond
from ..kernels.layout import Plan, Workspace
from ..model import feasible_schedule
from ..system import Fault, InfeasibleError, InputError, PowerSystem, ResponseProgramme, Schedule, TimeLimitError
from ..system.errors import amount
from ..system.programme import BAND_TOLERANCE
from ..system.schema import DECISIONS
from .base import Load
from .commitment import CommitmentEngine
from .genes import Bounds
from .terms.goals import Goals


class ResponseEngine(CommitmentEngine):
    """Commits for the demand that is left after customers respond. `DemandResponseUC` describes the arguments."""

    kind = "demand_response"

    def __init__(
        self,
        system: PowerSystem,
        goals: Goals,
        form: str | None,
        programme: ResponseProgramme | None,
        compromise: float | None,
        optimise: bool,
        **options: Any,
    ) -> None:
        self._choice, self.optimise = (programme, compromise), optimise
        super().__init__(system, goals, form, **options)
        self.traits = replace(self.traits, response_genes=bool(optimise))

    def load_of(self, X: np.ndarray) -> Load:
        return self._respond(*self._decisions(X)) if self.optimise else self._fixed

    def _further_genes(self) -> dict[str, Bounds]:
        given, compromise = self._choice
        programme = given or self.system.programme or ResponseProgramme.illustrative(self.system)
        self.programme = programme if compromise is None else programme.with_compromise(compromise)
        self.programme.check_against(self.system.periods)
        if self.system.programme is None:  # a system has warned of its own
            self.programme.warn_if_it_makes_energy(self.system.periods)
        elif self.system.programme != self.programme:
            self.system = self.system.replace(programme=self.programme)
        self._packed = _packed(self.programme, self.system)
        self._fixed = self._respond(*(self.programme.by_period(name)[None] for name in DECISIONS))
        self._limits = {name: self.programme.by_period(f"{name}_max") for name in DECISIONS}
        self._refuse_discomfort()
        least = self.load_range()[0][0]
        if np.any(least < 0):
            message = "the programme can take demand to {} MW; lower its incentives or participation"
            raise InputError(
                Fault(message.format(amount(least[t])), "response", int(t) + 1) for t in np.flatnonzero(least < 0)
            )
        return {name: (np.zeros(len(limit)), limit) for name, limit in self._limits.items()} if self.optimise else {}

    def _refuse_discomfort(self) -> None:
        """Refuse a programme in which homes that don't compromise are still too warm straight after an emergency."""
        column, programme = "curtailment_max" if self.optimise else "curtailment", self.programme
        rooms = programme.with_response(curtailment=programme.by_period(column)).outcome(self.system.periods)
        excess = rooms.temperature[:, :, 1] - programme.by_group("comfort_max")
        firm = programme.by_group("count") * (1 - programme.by_group("compromise")) > 0
        broken = (excess > BAND_TOLERANCE) & firm & (programme.by_period("emergency") == 0)[:, None]
        message = "period {}: after the emergency, {} are still {} degrees above comfort_max; lower {}"
        if broken.any():
            names = list(programme.households["name"])
            raise InfeasibleError(
                Fault(message.format(t + 1, names[k], amount(excess[t, k]), column), "response")
                for t, k in np.argwhere(broken)
            )

    def _decisions(self, X: np.ndarray) -> list[np.ndarray]:
        return [np.clip(X[:, self.genes[name]], 0, self._limits[name], order="C") for name in DECISIONS]

    def _respond(self, incentive: np.ndarray, curtailment: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        demand, paid = np.empty(incentive.shape), np.empty(len(incentive))
        respond(self._packed, incentive, curtailment, demand, paid)
        return demand, self._reserve_for(demand), paid

    def _reserve_for(self, demand: np.ndarray) -> np.ndarray:
        periods = self.system.periods
        return periods.reserve * np.divide(demand, periods.demand, out=np.ones(demand.shape), where=periods.demand > 0)

    def load_range(self) -> tuple[np.ndarray, np.ndarray]:
        demand = np.repeat(self._fixed[0], 2, axis=0)
        if self.optimise:
            periods, programme = self.system.periods, self.programme
            by_tariff = programme.price_response(periods) @ programme.price_change(periods)
            without_cooling = self._packed.periods["demand"] + by_tariff
            least, most = programme.incentive_reach(periods)
            demand = without_cooling + np.array([least, most + self._packed.rooms["megawatts"].sum()])
        return demand, self._reserve_for(demand)

    def any_schedule(self, deadline: float) -> Schedule | None:
        plain = self.system.replace(programme=None, problem="unit_commitment")
        try:
            found = feasible_schedule(
                plain.with_demand(self._fixed[0][0]).with_reserve(self._fixed[1][0]), plain.problem, deadline
            )
        except InputError as error:
            if not self.optimise or isinstance(error, TimeLimitError):  # otherwise other decisions may still succeed
                raise
            return None
        return found and found.on_system(self.system, programme=self.programme)

    def _schedule_from(self, x: np.ndarray, plan: Plan, work: Workspace, **parts: Any) -> Schedule:
        programme = self.programme
        if self.optimise:
            programme = programme.decided(*(values[0] for values in self._decisions(x[None])))
        return super()._schedule_from(x, plan, work, programme=programme, **parts)


def _packed(programme: ResponseProgramme, system: PowerSystem) -> Programme:
    group, given = programme.by_group, system.periods
    rooms = np.zeros((2, len(group("count"))), ROOMS)  # those who compromise, and those who don't
    rooms["count"] = group("count") * [group("compromise"), 1 - group("compromise")]
    rooms["megawatts"] = rooms["count"] * group("power_kw") / 1000
    rooms["pull"] = group("efficiency") * group("power_kw") / group("conductance")
    for name in ("inertia", "setpoint", "comfort_max"):
        rooms[name] = group(name)
    rooms["limit"] = group("temperature_limit"), group("comfort_max")
    rooms["emergency_limit"] = group("temperature_limit")
    rooms["reward_inside"], rooms["reward_outside"] = group("reward_1"), (group("reward_2"), group("reward_3"))

    periods = np.zeros(system.n_periods, HOUR)
    periods["hours"] = given.hours
    periods["outdoor"], periods["emergency"] = map(programme.by_period, ("outdoor_temperature", "emergency"))
    response = programme.price_response(given)
    periods["first_link"], periods["last_link"] = response.indptr[:-1], response.indptr[1:]
    links = np.zeros(len(response.data), PRICE_LINK)
    links["megawatts"], links["period"] = response.data, response.indices
    packed = Programme(periods, links, rooms.ravel())
    nothing, usual = np.zeros((2, 1, system.n_periods))
    respond(packed, nothing, nothing, usual, np.zeros(1))
    periods["demand"] = given.demand - usual[0]
    periods["price_change"] = programme.price_change(given)
    return packed
