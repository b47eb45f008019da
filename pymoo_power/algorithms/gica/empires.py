"""The imperialist competitive algorithm."""

import numpy as np

from ..members import Members

COLONY_WEIGHT = 0.1  # of the colonies' mean in an empire's power


class Empires:
    """Countries, each with the row of its imperialist in `ruler`. An imperialist rules itself.

    A country's power is its place in the order of all countries, so constraints need no penalty.
    """

    def __init__(self, countries: Members, n_empires: int, random_state: np.random.Generator) -> None:
        """The best countries become imperialists. Each gets a colony, and a share of the rest by its power."""
        self.countries = countries
        imperialists, colonies = np.split(countries.order(), [n_empires])
        power = np.arange(n_empires, 0, -1)
        rest = random_state.choice(imperialists, len(colonies) - n_empires, p=power / power.sum())
        self.ruler = np.arange(len(countries))
        self.ruler[random_state.permutation(colonies)] = np.concatenate([imperialists, rest])

    @property
    def imperialists(self) -> np.ndarray:
        return np.flatnonzero(self.ruler == np.arange(len(self.ruler)))

    @property
    def colonies(self) -> np.ndarray:
        return np.flatnonzero(self.ruler != np.arange(len(self.ruler)))

    def assimilate(self, reach: float, random_state: np.random.Generator) -> np.ndarray:
        """The colonies' vectors, each moved straight towards its imperialist by up to `reach` times the distance."""
        X, colonies = self.countries.X, self.colonies
        return X[colonies] + reach * random_state.random((len(colonies), 1)) * (X[self.ruler[colonies]] - X[colonies])

    def settle(self, moved: Members) -> None:
        self.countries = self.countries.copy()
        self.countries[self.colonies] = moved

    def exchange(self) -> None:
        """A colony that is better than its imperialist takes its place."""
        power = self._power()
        for imperialist in self.imperialists:
            empire = np.flatnonzero(self.ruler == imperialist)
            self.ruler[empire] = empire[power[empire].argmax()]

    def compete(self, random_state: np.random.Generator) -> None:
        """The weakest colony of the weakest empire goes to another, drawn by power. An empty empire follows it."""
        imperialists, colonies, power = self.imperialists, self.colonies, self._power()
        if len(imperialists) < 2:
            return
        sizes, sums = (np.bincount(self.ruler[colonies], w, len(power))[imperialists] for w in (None, power[colonies]))
        total = power[imperialists] + COLONY_WEIGHT * sums / sizes
        weakest = imperialists[total.argmin()]
        lead = np.where(imperialists == weakest, 0.0, total - total.min() + 1e-9)
        winner = random_state.choice(imperialists, p=lead / lead.sum())
        held = colonies[self.ruler[colonies] == weakest]
        self.ruler[held[power[held].argmin()]] = winner
        if len(held) == 1:
            self.ruler[weakest] = winner

    def _power(self) -> np.ndarray:
        power = np.empty(len(self.ruler))
        power[self.countries.order()] = np.arange(len(power), 0, -1)
        return power
