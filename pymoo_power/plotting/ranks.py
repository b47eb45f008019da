"""The critical-difference diagram of Demšar (2006)."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..system import InputError
from . import style


def plot_ranks(ranks: pd.DataFrame, post_hoc: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """Each algorithm's mean rank across the cases. A bar joins those that the post-hoc test does not tell apart.

    Args:
        ranks: A study's `ranks`.
        post_hoc: Its `post_hoc`.
        ax: The Axes to draw on. Without one, a new figure is made.
    """
    if post_hoc.empty:
        raise InputError("a critical-difference diagram needs at least three algorithms and two cases")
    ax, means, n = style.axes(ax), ranks["mean_rank"].to_numpy(), len(ranks)
    critical = post_hoc["critical_difference"].iloc[0]
    groups = _alike(means, critical if post_hoc["better"].notna().any() else np.inf)
    for level, (first, last) in enumerate(groups, 1):
        ax.plot(
            [means[first] - 0.04, means[last] + 0.04], [level / 2] * 2, color=style.VERMILION, linewidth=4, zorder=3
        )

    top, n_left = len(groups) / 2 + 0.7, (n + 1) // 2
    for k, (name, mean) in enumerate(zip(ranks["algorithm"], means, strict=True)):
        depth, edge, side = (top + k, 0.9, "right") if k < n_left else (top + n - 1 - k, n + 0.1, "left")
        ax.plot([mean, mean, edge], [0, depth, depth], color="black", linewidth=0.8, clip_on=False)
        ax.text(edge, depth, f" {style.literal(name)} ({mean:.2f}) ", ha=side, va="center", fontfamily=style.fonts())
    ax.set(xlim=(1, n), ylim=(top + n_left - 0.6, 0), xticks=range(1, n + 1), yticks=[])
    ax.xaxis.set_ticks_position("top")
    ax.spines[["left", "bottom"]].set_visible(False)
    ax.spines["top"].set_visible(True)
    ax.set_title(f"Mean rank over {ranks['cases'].max()} cases; critical difference {critical:.2f}", size="medium")
    return ax


def _alike(means: np.ndarray, critical: float) -> list[tuple[int, int]]:
    """The first and the last of each largest group of rising means that lie within the critical difference."""
    lasts = np.searchsorted(means, means + critical, side="right") - 1
    is_new = np.diff(lasts, prepend=-1) > 0
    return [(first, int(last)) for first, last in enumerate(lasts) if is_new[first] and last > first]
