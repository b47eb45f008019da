"""Find what a callback has changed in `algorithm.pop`, so that it steers our algorithms as it does pymoo's."""

from typing import Any, NamedTuple

import numpy as np

from ..system import InputError
from .members import Members


class Edited(NamedTuple):
    """The population as the callback left it. The rows `new` hold other vectors, whose scores can't be relied on."""

    members: Members
    new: np.ndarray


def edits_to(shown: Members, pop: Any) -> Edited | None:
    """Compare the Population `pop` with the members that it was made from. None if nothing has changed."""
    if pop is None or not len(pop) or any(np.shape(each.X) != shown.X.shape[1:] for each in pop):
        raise InputError(f"algorithm.pop must hold at least one member, each with an X of {shown.X.shape[1]} variables")
    X = np.array([each.X for each in pop], dtype=float)
    is_same_size = len(X) == len(shown)
    if is_same_size and np.array_equal(X, shown.X):
        origin = np.arange(len(X))
    else:
        row_of = {x.tobytes(): row for row, x in enumerate(shown.X)}
        origin = np.array([row_of.get(x.tobytes(), -1) for x in X])
    members, is_known = shown[origin], origin >= 0
    members.X[:] = X
    rescored = [row for row in np.flatnonzero(is_known).tolist() if _is_rescored(pop[row], members, row)]
    if rescored:
        theirs = Members.from_population(pop[rescored])
        for key in members.values.keys() & {"F", "G", "H", "CV"}:
            members.values[key][rescored] = theirs.values[key]
    elif is_same_size and np.array_equal(origin, np.arange(len(X))):
        return None
    return Edited(members, np.flatnonzero(~is_known))


def _is_rescored(individual: Any, members: Members, row: int) -> bool:
    """Whether a known vector has been given other objectives or constraint values."""
    scores = {key: individual.get(key) for key in ("F", "G", "H") if key in members.values}
    if any(np.shape(given) != members.values[key][row].shape for key, given in scores.items()):
        return False  # a copy of the vector, which nobody has evaluated
    return any(
        np.asarray(given, float).tobytes() != members.values[key][row].tobytes() for key, given in scores.items()
    )
