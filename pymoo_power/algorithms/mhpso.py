"""Modified hybrid particle swarm optimisation (Yen, Sharma, Srinivasan and Pindoriya)."""

from typing import Any

import numpy as np

from ..kernels.methods.swarm import Pulls, Swarm, binary_draws, fly_binary, fly_real
from ..kernels.rng import stream
from ..problems import SchedulingProblem
from ..system.physics import fuel_rate
from .base import ArrayAlgorithm, Request
from .members import Members
from .settings import choice, count, number, positive, switch

NEVER = 10**12  # iterations


class MHPSO(ArrayAlgorithm):
    """A binary swarm for the commitment and a real swarm for every other gene.

    Args:
        pop_size: Particles.
        variant: Or `"hpso"`, its baseline (eq. 10): no third attractor, normalised step, factor c or reset.
        w: Inertia.
        c1: Pull towards the particle's own best.
        c2: Pull towards the swarm's best.
        c3: Pull towards the third attractor.
        step: Length of the first real step: by default 1 MW, or on another package's problem that of the top velocity.
        normalise: Off, real genes move by their velocity.
        max_speed: Limit of real velocity, as a share of the gene's range.
        max_binary_speed: Limit of binary velocity.
        reluctance: c of the last unit in priority.
        reluctance_by: c rises from 1 in equal steps by rank, or geometrically with average `"cost"`.
        start: Or outputs start at their `"minimum"`.
        reset_every: Iterations between velocity resets.
        **kwargs: `sampling` for a warm start, and pymoo's own keywords.

    Examples:
        >>> from pymoo_power import solve
        >>> solve("four_unit", MHPSO(), evals=200).report.feasible
        True
    """

    default_termination = ("n_gen", 1200)

    def __init__(
        self,
        pop_size: int = 100,
        *,
        variant: str = "mhpso",
        w: float = 1.0,
        c1: float = 1.5,
        c2: float = 2.5,
        c3: float = 1.0,
        step: float | None = None,
        normalise: bool = True,
        max_speed: float = 0.1,
        max_binary_speed: float = 2.0,
        reluctance: float = 10.0,
        reluctance_by: str = "rank",
        reset_every: int = 600,
        start: str = "random",
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, **kwargs)
        self.variant = choice("variant", variant, ("mhpso", "hpso"))
        if variant == "hpso":
            c3, normalise, reluctance, reset_every = 0.0, False, 1.0, NEVER
        self.normalise = switch("normalise", normalise)
        self.pulls = Pulls(number("w", w), number("c1", c1), number("c2", c2), number("c3", c3))
        self.step = None if step is None else positive("step", step)
        self.max_speed = positive("max_speed", max_speed)
        self.max_binary_speed = positive("max_binary_speed", max_binary_speed)
        self.reluctance = number("reluctance", reluctance, least=1)
        self.reluctance_by = choice("reluctance_by", reluctance_by, ("rank", "cost"))
        self.reset_every = count("reset_every", reset_every)
        self.start = choice("start", start, ("random", "minimum"))

    def _prepare(self) -> None:
        n_binary = self._genes("commitment").stop
        self.divisors = self._priority_divisors() if n_binary else np.empty(0)
        self.limits = np.array([self.xl, self.xu, self.max_speed * (self.xu - self.xl)])
        self.limits[2, :n_binary] = self.max_binary_speed
        self.edges = self._blocks(n_binary)
        usual_step = 1.0 if isinstance(self.problem, SchedulingProblem) else float(np.linalg.norm(self.limits[2]))
        self.first_step = self.step or usual_step
        self.chance = stream(int(self.random_state.integers(2**63)))

    def _first_vectors(self) -> np.ndarray:
        X, outputs = super()._first_vectors(), self._genes("output")
        if self.start == "minimum" and self.sampling is None:
            X[:, outputs] = self.xl[outputs]
        return X

    def _start(self, first: Members) -> None:
        self.members, self.own_best = first, first.copy()
        self._reset_velocities()

    def _generation(self) -> Request:
        iteration = self.n_gen - 1
        if iteration % self.reset_every == 0:
            self._reset_velocities()
        assert self.best is not None
        swarm = Swarm(self.members.X, self.velocity, self.own_best.X, self.best.X[0], np.empty_like(self.velocity))
        if len(self.divisors):
            draws = binary_draws(self.pop_size, len(self.divisors), self.random_state)
            fly_binary(swarm, self.pulls, self.max_binary_speed, self.divisors, draws)
        if len(self.edges) > 1:
            stride = self.first_step / iteration**0.5 if self.normalise else 0.0
            fly_real(swarm, self.pulls, self.limits, self.edges, stride, self.chance)
        return Request(swarm.moved, self._remember)

    def _remember(self, particles: Members) -> None:
        self.members = particles
        self.own_best.keep_better(particles)

    def _adopt(self, edited: Members) -> None:
        super()._adopt(edited)
        self._remember(edited)

    def _reset_velocities(self) -> None:
        self.velocity = self.random_state.uniform(-1, 1, self.members.X.shape) * self.limits[2]

    def _priority_divisors(self) -> np.ndarray:
        """The factor c of eq. 18 for each commitment gene."""
        system, engine = self.problem.system, self.problem.repair_engine
        priority = getattr(self.problem, "priority", engine.fleet.priority)
        if self.reluctance_by == "rank":
            divisors = np.empty(len(priority))
            divisors[priority] = np.linspace(1, self.reluctance, len(priority))
        else:
            average_cost = fuel_rate(system.units, system.units.p_max) / np.maximum(system.units.p_max, 1e-9)
            dearness = (average_cost - average_cost.min()) / (np.ptp(average_cost) or 1.0)
            divisors = self.reluctance**dearness
        return np.tile(divisors[engine.unit_of_state], system.n_periods)

    def _blocks(self, first: int) -> np.ndarray:
        """Edges of the runs of real genes that eq. 16 normalises together: the units of one period."""
        edges = {first, len(self.xl)}
        for genes in map(self._genes, ("output", "discharge")):
            if genes.stop > genes.start:
                edges.update(
                    range(genes.start, genes.stop + 1, (genes.stop - genes.start) // self.problem.system.n_periods)
                )
        return np.array(sorted(edges))
