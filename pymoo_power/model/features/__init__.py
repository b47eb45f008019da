"""One small module for each feature of a power system: the columns and rows that it adds to the model."""

from ...system import PowerSystem
from .model_only import ModelOnly
from .reserves import Reserves

MODEL_ONLY: list[type[ModelOnly]] = [Reserves]


def model_only_features(system: PowerSystem) -> list[type[ModelOnly]]:
    """List the features of this case that the model has and the kernels don't."""
    return [feature for feature in MODEL_ONLY if feature.is_in(system)]
