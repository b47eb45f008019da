"""Find a run's time limit in its pymoo Termination, for work that can't wait for the end of a generation."""

import math
from typing import Any

from pymoo.core.termination import TerminateIfAll
from pymoo.termination.max_time import TimeBasedTermination


def time_limit(termination: Any) -> float:
    """The seconds after which the run surely ends; infinite if there are none.

    pymoo's combinations keep their parts in `criteria` or in `terminations`.
    """
    if isinstance(termination, TimeBasedTermination):
        return termination.max_time
    parts = [*getattr(termination, "criteria", ()), *getattr(termination, "terminations", ())]
    deciding = max if isinstance(termination, TerminateIfAll) else min
    return deciding(map(time_limit, parts), default=math.inf)
