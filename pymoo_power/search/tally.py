"""Count what each method has done, to see which earn their time."""

from collections import Counter
from collections.abc import Iterable

import pandas as pd

from .task import Step


class Tally:
    """The calls, work and improvements of each method, by its name."""

    def __init__(self, names: Iterable[str]) -> None:
        self._counts: dict[str, Counter[str]] = {name: Counter() for name in names}
        self._seconds: dict[str, float] = dict.fromkeys(self._counts, 0.0)

    @property
    def moves(self) -> int:
        return sum(counts["moves"] for counts in self._counts.values())

    def add_work(self, steps: Iterable[Step]) -> None:
        for step in steps:
            self._counts.setdefault(step.method, Counter()).update(calls=1, moves=step.moves)
            self._seconds[step.method] = self._seconds.get(step.method, 0.0) + step.seconds

    def add_improvement(self, steps: Iterable[Step]) -> None:
        """Credit each method that changed the vector in a task whose outcome is an improvement."""
        for step in steps:
            self._counts[step.method]["improvements"] += step.changed

    def to_frame(self) -> pd.DataFrame:
        rows = [
            (counts["calls"], counts["moves"], self._seconds[name], counts["improvements"])
            for name, counts in self._counts.items()
        ]
        index = pd.Index(list(self._counts), name="method")
        return pd.DataFrame(rows, index, ["calls", "moves", "seconds", "improvements"])
