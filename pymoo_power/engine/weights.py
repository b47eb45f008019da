"""How a vector says which balance of the objectives it is decoded for."""

import numpy as np

MARGIN = 0.02  # weight genes reach past 0 and 1, so that both ends are easy to hit exactly
TIE_BREAK = 1e-9  # the least weight of the first objective


class Weights:
    """Converts between a vector's weight genes and the factors of a weighted sum of the objectives.

    Two objectives have one gene, the share of the second. More have a gene each.
    `scale` makes the objectives comparable, so that even weights lie near the middle of the front.
    """

    def __init__(self, n_objectives: int, as_genes: bool) -> None:
        self.n_genes = 0 if n_objectives == 1 or not as_genes else 1 if n_objectives == 2 else n_objectives
        self.scale = np.ones(n_objectives)

    @property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return np.full(self.n_genes, -MARGIN), np.full(self.n_genes, 1 + MARGIN)

    def factors(self, X: np.ndarray) -> np.ndarray:
        """The factors on the objectives, with a row for each vector or one for all. The weight genes come last."""
        if not self.n_genes:
            return np.eye(1, len(self.scale))
        shares = np.clip(X[:, -self.n_genes :], 0.0, 1.0)
        if self.n_genes == 1:
            shares = np.hstack([1.0 - shares, shares])
        shares[:, 0] = np.maximum(shares[:, 0], TIE_BREAK)
        return shares / shares.sum(axis=1, keepdims=True) * self.scale

    def genes_for(self, shares: np.ndarray) -> np.ndarray:
        """The weight genes for these shares, whose last axis is by objective and adds up to 1."""
        return shares[..., -self.n_genes :]

    def with_factors(self, x: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """A copy of the vector whose weight genes give factors in these proportions."""
        shares = factors / self.scale
        return np.append(x[: -self.n_genes], self.genes_for(shares / shares.sum())) if self.n_genes else x.copy()

    def scale_to(self, ends: np.ndarray) -> None:
        """Scale the objectives by their spans between `ends`: their values when each is minimised alone."""
        size, span = np.abs(ends).max(axis=0), np.ptp(ends, axis=0)
        span = np.where(span > 1e-6 * size, span, np.where(size > 0, 0.1 * size, 1.0))
        self.scale = span[0] / span
