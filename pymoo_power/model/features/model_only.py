"""The features of a dispatch that the model has and the kernels don't know.

A commitment with one of them is dispatched by the linear programme, and the searches follow that programme's duals.
"""

from typing import ClassVar

import numpy as np

from ...system import PowerSystem
from ..linear import SoftRows
from .balance import Balance
from .thermal import Thermal


class ModelOnly:
    """A feature that is linear in a dispatch. A subclass adds its columns and rows as it is built.

    Attributes:
        name: As a message names it.
        rules: Its rows that a commitment may be unable to meet, in MW and by period. The repair then commits more.
    """

    name: ClassVar[str]
    rules: SoftRows

    def __init__(self, thermal: Thermal, balance: Balance, system: PowerSystem) -> None:
        raise NotImplementedError

    @staticmethod
    def is_in(system: PowerSystem) -> bool:
        """Whether this case uses the feature."""
        raise NotImplementedError

    def add_cost(self, cost: np.ndarray, factor: float = 1.0) -> None:
        """Add `factor` times the prices of its own columns, if it has any."""


MODEL_ONLY: list[type[ModelOnly]] = []


def model_only_features(system: PowerSystem) -> list[type[ModelOnly]]:
    """Those of the listed features that this case uses."""
    return [feature for feature in MODEL_ONLY if feature.is_in(system)]
