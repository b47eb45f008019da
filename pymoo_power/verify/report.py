"""What an audit finds."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from ..system import display
from ..system.errors import amount, counted

SHOWN_VIOLATIONS = 20


@dataclass(frozen=True)
class Violation:
    """One broken rule.

    Attributes:
        rule: Its name.
        unit: None for a rule of the whole system.
        period: Counted from 1. None for a rule of the whole horizon.
        amount: By how much; always positive.
        detail: What that amount is.
        scenario: In which, if the schedule has scenarios.
    """

    rule: str
    unit: str | None
    period: int | None
    amount: float
    detail: str
    scenario: str | None = None

    def __str__(self) -> str:
        place = [
            self.rule,
            self.scenario and f"scenario {self.scenario}",
            self.period and f"period {self.period}",
            self.unit,
        ]
        return f"{', '.join(part for part in place if part)}: {amount(self.amount)} {self.detail}"


@dataclass(frozen=True, repr=False)
class Report:
    """What `audit` finds. It is true only if there is no violation, and printing it shows the first 20.

    Attributes:
        cost: The sum of `Schedule.costs`, with your own; with scenarios, its expected value. An
            infeasible schedule is priced as it stands.
        emission: None without emission data.
        violations: In order of period.
        terms: The value of each of your own terms, by name; of a constraint's row, the largest. With scenarios,
            also `cvar`.
        units: The system's names for money and emission.
        notes: What the audit had to assume.
    """

    cost: float
    emission: float | None
    violations: tuple[Violation, ...]
    terms: Mapping[str, float] = field(default_factory=dict, hash=False)
    units: Mapping[str, str] = field(default_factory=dict, compare=False)
    notes: tuple[str, ...] = ()

    def value(self, name: str) -> float | None:
        """The value of cost, emission or a term, by its name."""
        return {"cost": self.cost, "emission": self.emission, **self.terms}[name]

    @property
    def feasible(self) -> bool:
        """Whether there is no violation."""
        return not self.violations

    def __bool__(self) -> bool:
        """Whether it is feasible, so that `assert audit(...)` fails on a violation."""
        return self.feasible

    def to_frame(self) -> pd.DataFrame:
        """One row for each violation."""
        columns = [each.name for each in fields(Violation)]
        frame = pd.DataFrame([vars(violation) for violation in self.violations], columns=columns)
        frame = frame if frame["scenario"].notna().any() else frame.drop(columns="scenario")
        return frame.astype({"period": "Int64", "amount": float})

    def overview(self) -> list[tuple[str, str]]:
        """The audit in a few lines, each with its heading."""
        facts = [("Audit", "feasible" if self.feasible else counted(len(self.violations), "violation"))]
        facts.append(("Cost", display.figure(self.cost, self.units.get("money_unit", ""))))
        if self.emission is not None:
            facts.append(("Emission", display.figure(self.emission, self.units.get("emission_unit", ""))))
        facts += [(name, display.figure(value)) for name, value in self.terms.items()]
        return facts + [("Note", note) for note in self.notes]

    def plot(self, ax: Any = None) -> Any:
        """Draw which rules are broken in which periods. Returns the matplotlib Axes."""
        return display.plotting().plot_violations(self, ax)

    def _repr_html_(self) -> str:
        broken = self.to_frame().astype({"period": "string"}).fillna({"unit": "", "period": ""})
        return display.html("Audit", display.facts(self.overview()), display.table(broken) if len(broken) else "")

    def __str__(self) -> str:
        lines = [self._verdict(), *(f"  {violation}" for violation in self.violations[:SHOWN_VIOLATIONS])]
        if hidden := Counter(violation.rule for violation in self.violations[SHOWN_VIOLATIONS:]):
            lines.append("  and more: " + ", ".join(f"{rule} {count:,}" for rule, count in hidden.items()))
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Report: {self._verdict()}>"

    def _verdict(self) -> str:
        verdict = "feasible" if self.feasible else counted(len(self.violations), "violation")
        values = [f"cost {self.cost:,.2f} {self.units.get('money_unit', '')}"]
        if self.emission is not None:
            values.append(f"emission {amount(self.emission)} {self.units.get('emission_unit', '')}")
        values += [f"{name} {amount(value)}" for name, value in self.terms.items()]
        return "; ".join([verdict, ", ".join(map(str.rstrip, values)), *self.notes])
