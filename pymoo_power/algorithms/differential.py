"""The two operators of differential evolution, for a whole population at once."""

import numpy as np
from pymoo.operators.crossover.binx import mut_binomial


def mutants(X: np.ndarray, scale: float, random_state: np.random.Generator) -> np.ndarray:
    """For each row, another row plus `scale` times the difference of two more. All four are distinct."""
    n = len(X)
    others = (np.arange(n)[:, None] + 1 + random_state.random((n, n - 1)).argpartition((0, 1, 2))[:, :3]) % n
    base, plus, minus = X[others.T]
    return base + scale * (plus - minus)


def binomial_crossover(X: np.ndarray, donors: np.ndarray, rate: float, random_state: np.random.Generator) -> np.ndarray:
    """Each gene comes from the donor with probability `rate`, and at least one in each row does."""
    return np.where(mut_binomial(*X.shape, rate, at_least_once=True, random_state=random_state), donors, X)
