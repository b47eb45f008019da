"""The one scheduling model, for the baseline, the bound and the dispatch LP alike: a commitment and its dispatches."""

from collections.abc import Sequence

import numpy as np

from ..system import PowerSystem, Schedule
from ..system.schema import ALWAYS_ON
from ..system.terms.term import Term
from .approximation import Relaxation
from .commitment import Commitment
from .dispatch import Dispatch, Options
from .features.min_up_down import add_maximum_up_time, add_minimum_times
from .features.startups import price_starts
from .linear import Model

MOST_CELLS = 500_000  # generators with columns of their own, times periods
MOST_LOSS_TERMS = 5_000_000  # entries of B times periods


def too_large(system: PowerSystem, n_dispatches: int = 1) -> bool:
    """Whether the model would need several GB."""
    loss_terms = system.loss_formula.b.size * system.n_periods if system.loss_formula else 0
    cells = len(system.units.names + system.hydro_names) * system.n_periods
    return n_dispatches * cells > MOST_CELLS or n_dispatches * loss_terms > MOST_LOSS_TERMS


def new_commitment(system: PowerSystem, problem: str, options: Options) -> Commitment:
    """Begin a model with the commitment, its rules and the costs of its starts and stops."""
    commitment = Commitment(Model(system.typical_size), system, problem in ALWAYS_ON)
    if not options.dispatch_only:
        add_minimum_times(commitment)
        add_maximum_up_time(commitment)
    if options.objective == "cost":
        price_starts(commitment)
    return commitment


class Formulation:
    """The `model` of one kind of problem: its `commitment`, and one `dispatch` of it."""

    def __init__(self, system: PowerSystem, problem: str, curves: Relaxation, options: Options) -> None:
        self.system, self.problem = system, problem
        self.commitment = new_commitment(system, problem, options)
        self.model = self.commitment.model
        self.commitment_shape = len(self.model.row_lower), len(self.model.cost)  # its rows and columns come first
        self.dispatch = Dispatch(self.commitment, system, curves, options)

    def with_commitment(self, on: np.ndarray) -> np.ndarray:
        """A value for each column: these on/off states, periods by units, and NaN for all else."""
        values = np.full(len(self.model.cost), np.nan)
        values[self.commitment.on] = on
        return values

    def schedule(self, values: np.ndarray, terms: Sequence[Term] = ()) -> Schedule:
        """Read the schedule off a solution of the model."""
        return self.dispatch.schedule(values, self.problem, terms)
