"""What a feature must offer if the model has it and the kernels don't.

A commitment with one is dispatched by the linear programme, and the searches follow that programme's duals.
"""

from typing import ClassVar, NamedTuple

import numpy as np

from ...system import PowerSystem
from ..linear import SoftRows
from .balance import Balance
from .storage import Storage
from .thermal import Thermal


class DispatchParts(NamedTuple):
    """The rest of a dispatch, which a feature builds on."""

    thermal: Thermal
    pools: np.ndarray  # their outputs' columns
    storage: Storage
    balance: Balance


class ModelOnly:
    """A feature that is linear in a dispatch. A subclass adds its columns and rows as it is built.

    Attributes:
        name: As a message names it.
        rules: Its rows that a commitment may fall short of, in MW and by period. The repair then commits more.
        providers: Periods by rules by thermal units: the MW that each could give to each rule if it ran.
        usual_rows: Those that bind so often that the linear programme should start with them.
    """

    name: ClassVar[str]
    rules: SoftRows
    providers: np.ndarray
    usual_rows: np.ndarray = np.empty(0, dtype=int)

    def __init__(self, parts: DispatchParts, system: PowerSystem) -> None:
        raise NotImplementedError

    @staticmethod
    def is_in(system: PowerSystem) -> bool:
        """Whether this case uses the feature."""
        raise NotImplementedError

    @staticmethod
    def judge(
        system: PowerSystem, on: np.ndarray, power: np.ndarray, level: np.ndarray, reserve: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """Return the MW by which a schedule misses each of the feature's rules, and what the feature adds to its cost.

        `on` has a column for each thermal unit, `power` one for every unit, and `level` one for each store.
        """
        raise NotImplementedError

    def add_cost(self, cost: np.ndarray, factor: float = 1.0) -> None:
        """Add `factor` times the prices of its own columns, if it has any."""
