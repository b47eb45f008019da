"""Abdolhoseyni Saber and Salimi: 4 and 10 units by a priority list, GICA and corrections."""

from ..io import load_case
from ..problems import UnitCommitment
from .claims import Beats, Holds, Reaches, Untestable
from .design import RANDOM, Claim, Experiment, Paper, Printed, PrintedSchedule

AS_PRINTED = "gica:by_period=true:pair_switches=false"
METHODS = {
    "GICA": f"{AS_PRINTED}:decades=50",
    "GA alone": f"{AS_PRINTED}:decades=0",
    "ICA alone": f"{AS_PRINTED}:decades=50:generations=0",
    "No corrections": f"{AS_PRINTED}:decades=50:corrections=false",
    RANDOM: "random-search",
}
EVALUATIONS = {"four_unit": (400_000, 20_000), "kazarlis10": (700_000, 30_000)}  # in a full run and a quick one
SCHEDULES = (
    PrintedSchedule("four_unit", "GICA", "Table 2", 73_420.12, "gica"),
    PrintedSchedule("kazarlis10", "GICA", "Table 5", 563_937.61, "gica"),
)


def paper() -> Paper:
    title = "A priority list and GICA for unit commitment (Abdolhoseyni Saber and Salimi)"
    form = "Commitment and outputs are genes. Random units take up the balance, and the commitment is not repaired."
    claims = (*_claims(SCHEDULES[0]), *_claims(SCHEDULES[1]))
    against_others = Untestable("It beats 13 other methods", "Their figures are cited from other papers, not run")
    return Paper(title, form, tuple(map(_experiment, SCHEDULES)), (*claims, against_others), SCHEDULES)


def _experiment(best: PrintedSchedule) -> Experiment:
    problem = UnitCommitment(load_case(best.case), form="gica")
    return Experiment(best.case, problem, METHODS, *EVALUATIONS[best.case], {"GICA": Printed(best.cost)})


def _claims(best: PrintedSchedule) -> tuple[Claim, ...]:
    case, ours = best.case, (best.case, "GICA")
    return (
        Reaches(f"GICA finds {best.cost:,.2f} on {case}", ours, best.cost, "best"),
        Holds(f"{best.table} is feasible at that cost", best),
        Beats(f"GICA dispatches better than the GA alone on {case}", ours, (case, "GA alone")),
        Beats(f"GICA dispatches better than the ICA alone on {case}", ours, (case, "ICA alone")),
        Beats(f"The corrections help on {case}", ours, (case, "No corrections")),
    )
