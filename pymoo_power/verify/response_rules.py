"""The rules of demand response."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..system import ResponseProgramme, Schedule
from ..system.programme import BAND_TOLERANCE
from ..system.schema import DECISIONS
from .rules import Excess

DECISION_TOLERANCE = 1e-9


def changed_terms(agreed: ResponseProgramme, done: ResponseProgramme) -> list[str]:
    """The tables in which two programmes differ by more than their decisions."""
    ours, theirs = _terms(agreed), _terms(done)
    return [name for name in ours | theirs if name not in ours or not ours[name].equals(theirs.get(name))]


def response_rules(schedule: Schedule, tolerance: float) -> Iterator[Excess]:
    done, outcome = schedule.programme, schedule.outcome
    if done is None or outcome is None:
        return
    agreed = schedule.system.programme or done
    for decision in DECISIONS:
        excess = done.by_period(decision) - agreed.by_period(f"{decision}_max")
        yield Excess(decision, excess, None, f"above {decision}_max", DECISION_TOLERANCE)
    yield Excess("negative_demand", -outcome.demand, None, "MW below zero after the response", tolerance)
    if done.households is None:
        return
    groups, group = list(done.households["name"]), done.by_group
    emergency = done.by_period("emergency")[:, None] == 1
    firm_limit = np.where(emergency, group("temperature_limit"), group("comfort_max"))
    for kind, homes, share, limit in (
        (0, "in homes that compromise", group("compromise"), group("temperature_limit")),
        (1, "in homes that don't compromise", 1 - group("compromise"), firm_limit),
    ):
        room = np.where(share * group("count") > 0, outcome.temperature[:, :, kind], np.nan)
        yield Excess("comfort", room - limit, groups, f"degrees too warm {homes}", BAND_TOLERANCE)
        yield Excess("comfort", group("comfort_min") - room, groups, f"degrees too cold {homes}", BAND_TOLERANCE)


def _terms(programme: ResponseProgramme) -> dict[str, pd.DataFrame]:
    tables = programme.tables
    decided = [f"{decision}{end}" for decision in DECISIONS for end in ("", "_max")]
    return tables | {"response": tables["response"].drop(columns=decided, errors="ignore")}
