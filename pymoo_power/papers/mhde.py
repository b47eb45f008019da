"""Saravanan, Srinivasan and Saritha: two fixed-head hydrothermal systems by MHDE."""

from ..io import load_case
from ..problems import HydrothermalScheduling
from .claims import Beats, Holds, Reaches, Untestable
from .design import RANDOM, Claim, Experiment, Paper, Printed, PrintedSchedule

AS_PRINTED = {"fixed_head_2h4t": "mhde", "fixed_head_2h2t": "mhde:pop_size=13:CR=0.95"}
SCHEDULES = (
    PrintedSchedule("fixed_head_2h4t", "MHDE", "Table 1", 65_350.04, "mhde"),
    PrintedSchedule("fixed_head_2h4t", "EP", "Table 1", 70_721.91, "ep"),
    PrintedSchedule("fixed_head_2h4t", "GA", "Table 1", 70_773.86, "ga"),
    PrintedSchedule("fixed_head_2h2t", "MHDE", "Table 2", 372_625.50, "mhde"),
    PrintedSchedule("fixed_head_2h2t", "EP", "Table 2", 373_369.88, "ep"),
    PrintedSchedule("fixed_head_2h2t", "GA", "Table 2", 374_153.91, "ga"),
)


def paper() -> Paper:
    title = "MHDE for hydrothermal scheduling (Saravanan, Srinivasan and Saritha)"
    form = "Outputs and discharges are genes. One slack unit takes up the balance, and only the method balances water."
    claims = (*_claims("fixed_head_2h4t"), *_claims("fixed_head_2h2t"))
    others = (
        Untestable("MHDE beats EP and GA", "The paper prints their schedules, but does not describe the methods"),
        Untestable("MHDE converges in 0.63 s and 0.39 s", "The paper names no machine and no number of generations"),
    )
    return Paper(title, form, tuple(map(_experiment, AS_PRINTED)), (*claims, *others), SCHEDULES)


def _experiment(case: str) -> Experiment:
    mhde = AS_PRINTED[case]
    methods = {
        "MHDE": mhde,
        "HDE": f"{mhde}:variant=hde",
        "DE": f"{mhde}:variant=de",
        "No acceleration": f"{mhde}:accelerate=false",
        "No migration": f"{mhde}:migrate=false",
        RANDOM: "random-search:water_repair=true",
    }
    printed = {schedule.method: Printed(schedule.cost) for schedule in SCHEDULES if schedule.case == case}
    return Experiment(case, HydrothermalScheduling(load_case(case), form="mhde"), methods, 50_000, 5_000, printed)


def _claims(case: str) -> tuple[Claim, ...]:
    ours, best = (case, "MHDE"), next(schedule for schedule in SCHEDULES if schedule.case == case)
    return (
        Reaches(f"MHDE finds {best.cost:,.2f} on {case}", ours, best.cost, "best"),
        Holds(f"Its schedule in {best.table} is feasible at that cost", best),
        Beats(f"The water repair helps on {case}", ours, (case, "HDE")),
        Beats(f"Acceleration helps on {case}", ours, (case, "No acceleration")),
        Beats(f"Migration helps on {case}", ours, (case, "No migration")),
    )
