"""The bees algorithm with adaptive tabu search (Chansareewittaya)."""

from typing import Any

import numpy as np

from ..kernels.methods.bees import Patches, TabuList, enter, send_recruits
from ..kernels.rng import stream
from .base import ArrayAlgorithm, Request
from .members import Members
from .settings import choice, count, number, positive, switch

VARIANTS = ("ba/ats", "ba/ts", "ba")


class BAATS(ArrayAlgorithm):
    """Recruits search around the best sites, within a radius that shrinks when a site is found tabu.

    Args:
        pop_size: Bees.
        variant: "ba/ats"; "ba/ts", with a fixed radius and steps that only rise; or "ba", which also has no tabu list.
        n_sites: Selected sites.
        n_best_sites: The best among them.
        best_recruits: Recruits at each best site.
        other_recruits: Recruits at each other site.
        tabu_size: Entries; the paper uses 8,000 for its 40 units.
        decrease: DF of eq. 7.
        max_radius: The radius's ceiling, as a share of each variable's range.
        min_radius: Its floor, likewise.
        resolution: Side of a tabu cell, as a share of each variable's range.
        n_moved: The most variables that one recruit changes.
        reopen: A site that is found tabu at the floor returns to the ceiling.
        **kwargs: `sampling` for a warm start, and pymoo's own keywords.

    Examples:
        >>> from pymoo_power import solve
        >>> solve("sinha3", BAATS(), evals=200).report.feasible
        True
    """

    def __init__(
        self,
        pop_size: int = 50,
        *,
        variant: str = "ba/ats",
        n_sites: int = 30,
        n_best_sites: int = 5,
        best_recruits: int = 20,
        other_recruits: int = 10,
        n_moved: int = 3,
        tabu_size: int = 5000,
        resolution: float = 1e-6,
        max_radius: float = 1.0,
        min_radius: float = 1e-3,
        decrease: float = 2.0,
        reopen: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(pop_size, **kwargs)
        self.variant = choice("variant", variant, VARIANTS)
        self.n_sites = count("n_sites", n_sites, most=self.pop_size)
        self.n_best_sites = count("n_best_sites", n_best_sites, least=0, most=self.n_sites)
        self.best_recruits = count("best_recruits", best_recruits)
        self.other_recruits = count("other_recruits", other_recruits)
        self.n_moved, self.tabu_size = count("n_moved", n_moved), count("tabu_size", tabu_size)
        self.resolution = number("resolution", resolution, 1e-15, 1)
        self.max_radius = positive("max_radius", max_radius, most=1)
        self.min_radius = positive("min_radius", min_radius, most=self.max_radius)
        self.decrease = number("decrease", decrease, least=1)
        self.reopen = switch("reopen", reopen)

    def _prepare(self) -> None:
        recruits = np.where(np.arange(self.n_sites) < self.n_best_sites, self.best_recruits, self.other_recruits)
        self.homes = np.repeat(np.arange(self.n_sites), recruits)
        self.first_recruit = np.cumsum(recruits) - recruits
        size = 0 if self.variant == "ba" else self.tabu_size
        self.tabu = TabuList.empty(size, self.xl, self.resolution * (self.xu - self.xl))
        self.chance = stream(int(self.random_state.integers(2**63)))

    def _start(self, first: Members) -> None:
        self._enter_in_tabu_list(first)
        self._select_sites(first, np.full(len(first), self.max_radius))

    def _adopt(self, edited: Members) -> None:
        """Select the sites anew. A bee that is not where it was starts from the widest radius, as a scout does."""
        sites = self.members.X[: self.n_sites]
        super()._adopt(edited)
        stayed = (edited.X[: self.n_sites] == sites).all(axis=1)
        radius = np.full(len(edited), self.max_radius)
        radius[: self.n_sites] = np.where(stayed, self.radius, self.max_radius)
        self._select_sites(edited, radius)

    def _generation(self) -> Request:
        scouts = self._random_vectors(self.pop_size - self.n_sites)
        return Request(np.vstack([self._recruit(), scouts]), self._return_to_hive)

    def _return_to_hive(self, bees: Members) -> None:
        sites, scouts = self._move_sites(bees[: len(self.homes)]), bees[len(self.homes) :]
        radius = self._adapt_radius(self._enter_in_tabu_list(sites))
        self._select_sites(sites + scouts, np.append(radius, np.full(len(scouts), self.max_radius)))

    def _select_sites(self, bees: Members, radius: np.ndarray) -> None:
        order = bees.order()
        self.members, self.radius = bees[order], radius[order[: self.n_sites]]

    def _recruit(self) -> np.ndarray:
        patches = Patches(self.members.X, self.radius, self.xl, self.xu, self.n_moved, self.variant == "ba/ats")
        X = np.empty((len(self.homes), len(self.xl)))
        send_recruits(patches, self.tabu, self.homes, X, self.chance)
        return X

    def _move_sites(self, recruits: Members) -> Members:
        """Each site moves to its best recruit, if that is better."""
        sites = self.members[: self.n_sites].copy()
        sites.keep_better(recruits[np.lexsort((recruits.f, recruits.cv, self.homes))[self.first_recruit]])
        return sites

    def _enter_in_tabu_list(self, accepted: Members) -> np.ndarray:
        """Enter these bees in the tabu list, and return which were on it already."""
        found = np.empty(len(accepted), dtype=bool)
        enter(self.tabu, accepted.X, found)
        return found

    def _adapt_radius(self, found: np.ndarray) -> np.ndarray:
        """Eq. 7 and 8. With `reopen`, a site that is found tabu at the floor starts again from the ceiling."""
        if self.variant != "ba/ats":
            return self.radius
        smaller = np.maximum(self.radius / self.decrease, self.min_radius)
        if self.reopen:
            smaller = np.where(self.radius > self.min_radius, smaller, self.max_radius)
        return np.where(found, smaller, self.radius)
