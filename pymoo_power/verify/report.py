"""What an audit finds."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields

import pandas as pd

from ..system.errors import amount

SHOWN_VIOLATIONS = 20


@dataclass(frozen=True)
class Violation:
    """One broken rule. `amount` is by how much, always positive; `period` counts from 1.

    `unit` is None for a rule of the whole system, and `period` for a rule of the whole horizon.
    """

    rule: str
    unit: str | None
    period: int | None
    amount: float
    detail: str

    def __str__(self) -> str:
        place = [self.rule, self.period and f"period {self.period}", self.unit]
        return f"{', '.join(part for part in place if part)}: {amount(self.amount)} {self.detail}"


@dataclass(frozen=True, repr=False)
class Report:
    """The schedule's true cost, its emission (None without emission data) and every rule that it breaks.

    `terms` holds the value of each of a user's own terms, by name; of a constraint's row, the largest.
    """

    cost: float
    emission: float | None
    violations: tuple[Violation, ...]
    terms: Mapping[str, float] = field(default_factory=dict, hash=False)

    def value(self, name: str) -> float | None:
        """Of cost, emission or a term."""
        return {"cost": self.cost, "emission": self.emission, **self.terms}[name]

    @property
    def feasible(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        """So that `assert audit(...)` fails on a violation."""
        return self.feasible

    def to_frame(self) -> pd.DataFrame:
        """One row for each violation."""
        columns = [each.name for each in fields(Violation)]
        frame = pd.DataFrame([vars(violation) for violation in self.violations], columns=columns)
        return frame.astype({"period": "Int64", "amount": float})

    def __str__(self) -> str:
        lines = [self._verdict(), *(f"  {violation}" for violation in self.violations[:SHOWN_VIOLATIONS])]
        if hidden := Counter(violation.rule for violation in self.violations[SHOWN_VIOLATIONS:]):
            lines.append("  and more: " + ", ".join(f"{rule} {count:,}" for rule, count in hidden.items()))
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Report: {self._verdict()}>"

    def _verdict(self) -> str:
        count = len(self.violations)
        verdict = f"{count:,} violation{'s' * (count > 1)}" if count else "feasible"
        emission = "" if self.emission is None else f", emission {amount(self.emission)}"
        terms = "".join(f", {name} {amount(value)}" for name, value in self.terms.items())
        return f"{verdict}; cost {self.cost:,.2f}{emission}{terms}"
