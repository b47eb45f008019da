"""Users' own costs, constraints and objectives: NumPy functions of a batch of schedules."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from ..arrays import Parts
from ..errors import InputError
from .batch import TOTALS, ScheduleBatch


@dataclass(frozen=True)
class Term:
    name: str
    function: Callable[[ScheduleBatch], Any]

    def __post_init__(self) -> None:
        kind = type(self).__name__
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a {kind} takes a name and then a function, not {self.name!r} first")
        if self.name in TOTALS:
            raise InputError(f"the name {self.name!r} belongs to the built-in objective; give the {kind} another")
        if not callable(self.function):
            raise InputError(f"{self} needs a function of a batch of schedules, not {self.function!r}")

    def values(
        self, system: Parts, field: Callable[[str], np.ndarray], n: int, width: int | None = None, finite: bool = True
    ) -> np.ndarray:
        """The function's values for `n` schedules, as n rows. Whatever goes wrong is an error that names the term."""
        try:
            returned = self.function(ScheduleBatch(system, field))
        except Exception as error:
            if "read-only" in str(error):
                raise InputError(f"{self} writes to its input, which is read-only; work on a copy") from error
            raise InputError(f"{self} raised {type(error).__name__}: {error}") from error
        try:
            values = np.array(returned)
        except ValueError:
            values = np.array(None)
        if values.dtype.kind not in self._kinds:
            hint = "; return by how much it is broken" if values.dtype == bool else ""
            raise InputError(f"{self} must return numbers, not {_described(returned)}{hint}")
        if values.shape[:1] != (n,) or not values.size or not self._allows(values.shape[1:]):
            raise InputError(
                f"{self} must return {self._wanted} for each of {n} schedules, not the shape {values.shape}"
            )
        if width is not None and values.size != n * width:
            raise InputError(f"{self} returned {values.size // n} numbers for each schedule, but {width} before")
        if finite and not np.isfinite(values).all():
            raise InputError(f"{self} returned {'NaN' if np.isnan(values).any() else 'infinity'}")
        return values.reshape(n, -1).astype(float)

    _kinds, _wanted = "biuf", "one number"

    def _allows(self, shape: tuple[int, ...]) -> bool:
        return shape in ((), (1,))

    def __str__(self) -> str:
        return f"the {type(self).__name__.lower()} {self.name!r}"


class Cost(Term):
    """A cost of your own, which is added to the objective `cost`.

    Args:
        name: As results show it.
        function: Takes a `ScheduleBatch` of n schedules, and returns n numbers.

    Examples:
        >>> tax = Cost("carbon tax", lambda s: 10 * s.emission)
    """


def carbon_price(price: float) -> Cost:
    """A `Cost` of this much for each unit of emission.

    Examples:
        >>> carbon_price(30).name
        'carbon'
    """
    if not isinstance(price, Real) or isinstance(price, bool) or not 0 <= float(price) < np.inf:
        raise InputError(f"a carbon price is a number from 0, not {price!r}")
    return Cost("carbon", partial(_priced_emission, float(price)))


def _priced_emission(price: float, batch: ScheduleBatch) -> np.ndarray:
    return price * batch.emission


class Objective(Term):
    """An objective of your own, to be minimised.

    Args:
        name: As results show it.
        function: Takes a `ScheduleBatch` of n schedules, and returns n numbers.

    Examples:
        >>> peak = Objective("largest output", lambda s: s.power.max(axis=(1, 2)))
    """


class Constraint(Term):
    """A rule of your own. It holds where its function is at most 0.

    Args:
        name: As results show it.
        function: Takes a `ScheduleBatch` of n schedules, and returns n numbers or n rows.

    Examples:
        >>> crew = Constraint("at most two starts in a period", lambda s: s.starts.sum(axis=2) - 2)
    """

    _kinds, _wanted = "iuf", "a number or a row"  # True could mean that it holds, or that it is broken

    def _allows(self, shape: tuple[int, ...]) -> bool:
        return True


def costs_and_constraints(terms: Sequence[Term]) -> dict[str, Any]:
    """Sort a schedule's or a problem's terms into the options `costs` and `constraints` of another problem."""
    return {
        "costs": [term for term in terms if isinstance(term, Cost)],
        "constraints": [term for term in terms if isinstance(term, Constraint)],
    }


def _described(value: Any) -> str:
    return f"an array of {value.dtype}" if isinstance(value, np.ndarray) else f"a {type(value).__name__}"
