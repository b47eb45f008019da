"""Modified hybrid differential evolution (Saravanan, Srinivasan and Saritha)."""

from typing import Any

import numpy as np

from ..problems import HydrothermalScheduling
from .base import ArrayAlgorithm, Request
from .differential import binomial_crossover, mutants
from .members import Members
from .settings import choice, count, number, positive, share, switch

PROBE = 1e-5  # the finite difference, as a share of a variable's range
PROBES_AT_ONCE = 256  # bounds the memory that a gradient takes
SHRINK = 0.25
SHORTEST_STEP = 1e-6


class MHDE(ArrayAlgorithm):
    """Differential evolution with acceleration, migration and a repair of the water balance.

    Args:
        pop_size: Np; 13 for the paper's second system.
        variant: `"hde"` is without `water_repair`, and `"de"` without `accelerate` and `migrate` too.
        F: Scale of the difference.
        CR: Crossover rate; 0.95 for the second system.
        water_repair: Eq. 11.
        accelerate: Section 3.5.
        migrate: Section 3.6.
        min_diversity: ε1: migrate when fewer than this share of all genes differ from the best's.
        gene_tolerance: ε2: the relative distance beyond which a gene differs.
        **kwargs: `sampling` for a warm start, and pymoo's own keywords.

    Examples:
        >>> from pymoo_power import solve
        >>> solve("fixed_head_2h2t", MHDE(), evals=200).report.feasible
        True
    """

    def __init__(
        self,
        pop_size: int = 16,
        *,
        variant: str = "mhde",
        F: float = 1.0,
        CR: float = 0.9,
        water_repair: bool = True,
        accelerate: bool = True,
        migrate: bool = True,
        min_diversity: float = 0.1,
        gene_tolerance: float = 0.001,
        **kwargs: Any,
    ) -> None:
        super().__init__(count("pop_size", pop_size, least=4), **kwargs)
        self.variant = choice("variant", variant, ("mhde", "hde", "de"))
        if variant != "mhde":
            water_repair = False
        if variant == "de":
            accelerate = migrate = False
        self.F, self.CR = positive("F", F, most=2), share("CR", CR)
        self.water_repair = switch("water_repair", water_repair)
        self.accelerate, self.migrate = switch("accelerate", accelerate), switch("migrate", migrate)
        self.min_diversity = share("min_diversity", min_diversity)
        self.gene_tolerance = number("gene_tolerance", gene_tolerance)

    def _prepare(self) -> None:
        smooth = self.xu > self.xl
        smooth[self._genes("commitment")] = False
        self.smooth = np.flatnonzero(smooth)
        self.origin: Members | None = None  # of the latest acceleration

    def _first_vectors(self) -> np.ndarray:
        return self._settle_water(super()._first_vectors())

    def _generation(self) -> Request:
        X = self.members.X
        donors = self._settle_water(np.clip(mutants(X, self.F, self.random_state), self.xl, self.xu))
        return Request(binomial_crossover(X, donors, self.CR, self.random_state), self._keep_winners)

    def _keep_winners(self, trials: Members) -> Request | None:
        leader = self.members.best()
        self.members = self.members.copy()
        self.members.keep_better(trials)
        if self.accelerate and not trials.beats(leader).any():
            return self._accelerate(leader)
        return self._migrate()

    def _settle_water(self, X: np.ndarray) -> np.ndarray:
        """Eq. 11: dependent discharges take up each plant's water balance."""
        if self.water_repair and isinstance(self.problem, HydrothermalScheduling):
            return self.problem.settle_dependent_discharges(X, self.random_state)
        return X

    def _keep_water(self, X: np.ndarray) -> np.ndarray:
        """Balance the water where the problem does not, by the same periods for all points of one acceleration."""
        if self.dependent_periods is None:
            return X
        return self.problem.settle_dependent_discharges(X, np.random.default_rng(self.dependent_periods), alike=True)

    def _accelerate(self, leader: Members) -> Request | None:
        """Step from the best down its gradient, unless that has been tried from this very point."""
        tried = self.origin is not None and np.array_equal(leader.X, self.origin.X)
        if tried or not len(self.smooth):
            return self._migrate()
        self.origin, self.slopes = leader, np.empty(0)
        settles = self.water_repair and isinstance(self.problem, HydrothermalScheduling) and self.problem.form
        self.dependent_periods = self.random_state.integers(2**63) if settles else None
        x, offsets = leader.X[0], PROBE * (self.xu - self.xl)
        self.offsets = np.where(x + offsets <= self.xu, offsets, -offsets)
        return self._probe()

    def _probe(self) -> Request:
        assert self.origin is not None
        genes = self.smooth[len(self.slopes) :][:PROBES_AT_ONCE]
        probes = np.repeat(self.origin.X, len(genes), axis=0)
        probes[np.arange(len(genes)), genes] += self.offsets[genes]
        return Request(self._keep_water(probes), self._read_slopes)

    def _read_slopes(self, probes: Members) -> Request | None:
        """Read the gradient off the probes. While the best is infeasible, it is that of the violation."""
        assert self.origin is not None
        with np.errstate(invalid="ignore"):
            rise = probes.cv - self.origin.cv if self.origin.cv[0] > 0 else probes.f - self.origin.f
        self.slopes = np.append(self.slopes, np.where(np.isfinite(rise), rise, 0.0))
        if len(self.slopes) < len(self.smooth):
            return self._probe()
        if not self.slopes.any():
            return self._migrate()
        self.downhill = np.zeros(len(self.xl))  # a step of 1 takes the steepest gene across its whole range
        self.downhill[self.smooth] = -self.slopes / np.abs(self.slopes).max() * self.offsets[self.smooth] / PROBE
        return self._descend(1.0)

    def _descend(self, step: float) -> Request:
        assert self.origin is not None
        self.step = step
        reached = np.clip(self.origin.X + step * self.downhill, self.xl, self.xu)
        return Request(self._keep_water(reached), self._judge_step)

    def _judge_step(self, reached: Members) -> Request | None:
        assert self.origin is not None
        if reached.beats(self.origin)[0]:
            self.members[self.members.order()[-1:]] = reached
        elif self.step * SHRINK >= SHORTEST_STEP:
            return self._descend(self.step * SHRINK)
        return self._migrate()

    def _diversity(self, leader: np.ndarray) -> float:
        """The share of the other members' genes that differ from the best's."""
        differ = np.abs(self.members.X - leader) > self.gene_tolerance * np.abs(leader)
        return np.count_nonzero(differ) / (differ.size - len(leader))

    def _migrate(self) -> Request | None:
        """If diversity is lost, redraw every other member between the best and the bounds."""
        leader = self.members.X[self.members.order()[0]]
        if not self.migrate or self._diversity(leader) >= self.min_diversity:
            return None
        side, distance = self.random_state.random((2, self.pop_size - 1, len(leader)))
        bound = np.where(side * (self.xu - self.xl) < leader - self.xl, self.xl, self.xu)
        return Request(leader + distance * (bound - leader), self._settle_migrants)

    def _settle_migrants(self, migrants: Members) -> None:
        self.members = self.members.best() + migrants
