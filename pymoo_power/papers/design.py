"""What a paper's study consists of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from ..problems import SchedulingProblem
from ..study import Study
from ..system.display import Drawing

Studies = Mapping[str, Study]  # by the name of the experiment
RANDOM = "Random search"


class Printed(NamedTuple):
    """Costs as a paper prints them for one method."""

    best: float | None = None
    mean: float | None = None
    worst: float | None = None


class PrintedSchedule(NamedTuple):
    case: str
    method: str
    table: str
    cost: float  # as printed
    file: str  # in schedules/, after the name of the case


class Finding(NamedTuple):
    verdict: str
    evidence: str
    p: float | None = None


class Claim(Protocol):
    @property
    def text(self) -> str: ...

    def test(self, studies: Studies, quick: bool = False) -> Finding: ...


@dataclass(frozen=True)
class Experiment:
    """One table of a paper: a problem, and the algorithms by their labels there. The paper's own comes first."""

    name: str
    problem: SchedulingProblem
    algorithms: Mapping[str, str]
    evals: int
    quick_evals: int
    printed: Mapping[str, Printed] = field(default_factory=dict)


@dataclass(frozen=True)
class Paper:
    title: str
    form: str  # how its problem and method are set up
    experiments: tuple[Experiment, ...]
    claims: tuple[Claim, ...]
    schedules: tuple[PrintedSchedule, ...]
    figures: Callable[[Studies], Mapping[str, Drawing]] = lambda studies: {}  # by name
