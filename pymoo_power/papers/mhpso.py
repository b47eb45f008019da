"""Yen, Sharma, Srinivasan and Pindoriya: 10 to 60 units by MHPSO."""

from ..io import load_case
from ..problems import UnitCommitment
from .claims import Beats, Holds, Reaches, Untestable
from .design import RANDOM, Claim, Experiment, Paper, Printed, PrintedSchedule

AS_PRINTED = "mhpso:start=minimum:reluctance_by=cost:reluctance=60"
METHODS = {
    "MHPSO": AS_PRINTED,
    "HPSO": "mhpso:variant=hpso:start=minimum",
    "No third attractor": f"{AS_PRINTED}:c3=0",
    "No normalised step": f"{AS_PRINTED}:normalise=false",
    "No priority factor": "mhpso:start=minimum:reluctance=1",
    "No velocity reset": f"{AS_PRINTED}:reset_every=1000000",
    RANDOM: "random-search",
}
TABLE_III = {
    10: Printed(564_419.0, 564_423.9, 564_432.7),
    20: Printed(1_126_089.2, 1_126_370.6, 1_126_759.2),
    40: Printed(2_252_707.5, 2_253_301.5, 2_253_667.1),
    60: Printed(3_376_707.5, 3_377_856.7, 3_378_907.0),
}
TABLE_VI = {  # means that the paper cites from others
    10: {"LR": 565_825, "GA": 567_367, "ICGA": 566_404},
    20: {"LR": 1_130_660, "GA": 1_130_291, "ICGA": 1_127_244},
    40: {"LR": 2_258_503, "GA": 2_256_590, "ICGA": 2_254_123},
    60: {"LR": 3_394_066, "GA": 3_382_913, "ICGA": 3_378_108},
}
HPSO_OF_TABLE_V = Printed(563_942.3, 564_772.3, 565_785.3)
SCHEDULES = (
    PrintedSchedule("kazarlis10", "MHPSO", "Table IV", 564_419.2, "mhpso"),
    PrintedSchedule("kazarlis20", "MHPSO", "Table VII", 1_126_089.17, "mhpso"),
)


def paper() -> Paper:
    title = "MHPSO for unit commitment (Yen, Sharma, Srinivasan and Pindoriya)"
    form = "Commitment and outputs are genes. The repair only adds units, and balances in merit order."
    return Paper(title, form, tuple(map(_experiment, TABLE_III)), _claims(), SCHEDULES)


def _experiment(units: int) -> Experiment:
    printed = {"MHPSO": TABLE_III[units]} | {name: Printed(mean=mean) for name, mean in TABLE_VI[units].items()}
    if units == 10:
        printed["HPSO"] = HPSO_OF_TABLE_V
    problem = UnitCommitment(load_case(f"kazarlis{units}"), form="mhpso")
    return Experiment(f"{units} units", problem, METHODS, 120_000, 60_000 // units, printed)


def _claims() -> tuple[Claim, ...]:
    def beats(text: str, units: int, other: str) -> Beats:
        return Beats(f"{text}, on {units} units", (f"{units} units", "MHPSO"), (f"{units} units", other))

    means = (
        Reaches(f"A mean of {printed.mean:,} on {units} units", (f"{units} units", "MHPSO"), printed.mean or 0.0)
        for units, printed in TABLE_III.items()
    )
    return (
        *means,
        beats("MHPSO beats HPSO", 10, "HPSO"),
        beats("The priority factor helps (eq. 18)", 60, "No priority factor"),
        beats("The third attractor helps (eq. 13)", 60, "No third attractor"),
        beats("The normalised step helps (eq. 16)", 60, "No normalised step"),
        beats("Resetting velocities helps", 60, "No velocity reset"),
        *(Holds(f"{schedule.table} is feasible at {schedule.cost:,}", schedule) for schedule in SCHEDULES),
        Untestable("MHPSO beats LR, GA and ICGA", "Their figures are cited from other papers, not run"),
    )
