"""Chansareewittaya: two dispatch cases by BA/ATS."""

from ..io import load_case
from ..problems import EconomicDispatch
from .claims import Beats, Holds, Reaches, Untestable
from .design import RANDOM, Claim, Experiment, Paper, Printed, PrintedSchedule

AS_PRINTED = "baats:n_moved=1:resolution=0.001:reopen=false"
TABU_SIZE = {"tpc15": 5000, "tpc40": 8000}
TABLES_4_AND_7 = {
    "tpc15": {
        "BA/ATS": Printed(87_553.0516, 117_670.5192, 129_035.1257),
        "BA/TS": Printed(87_679.0713, 98_396.1344, 107_798.0255),
        "BA": Printed(119_476.9652, 132_429.4328, 140_843.3734),
        "GA": Printed(125_418.7861, 131_726.0931, 145_797.6982),
        "PSO": Printed(124_347.1194, 130_920.2793, 136_075.7061),
    },
    "tpc40": {
        "BA/ATS": Printed(141_001.9598, 142_144.7558, 142_908.6029),
        "BA/TS": Printed(144_143.1207, 146_693.0412, 149_409.9144),
        "BA": Printed(151_997.1436, 161_469.7742, 174_413.6699),
        "GA": Printed(148_409.7348, 148_694.9487, 148_896.5905),
        "PSO": Printed(149_671.8809, 149_942.6141, 150_186.8391),
    },
}
SCHEDULES = (
    PrintedSchedule("tpc15", "BA/ATS", "Table 5", 87_553.0516, "baats"),
    PrintedSchedule("tpc40", "BA/ATS", "Table 8", 141_001.9598, "baats"),
    PrintedSchedule("tpc15", "BA/TS", "Table 5", 87_679.0713, "bats"),
    PrintedSchedule("tpc40", "BA/TS", "Table 8", 149_649.0835, "bats"),
    PrintedSchedule("tpc15", "BA", "Table 5", 119_476.9652, "ba"),
    PrintedSchedule("tpc40", "BA", "Table 8", 151_997.1436, "ba"),
    PrintedSchedule("tpc15", "GA", "Table 5", 125_418.7861, "ga"),
    PrintedSchedule("tpc40", "GA", "Table 8", 148_409.7348, "ga"),
    PrintedSchedule("tpc15", "PSO", "Table 5", 124_347.1194, "pso"),
    PrintedSchedule("tpc40", "PSO", "Table 8", 149_671.8809, "pso"),
)


def paper() -> Paper:
    title = "BA/ATS for economic dispatch (Chansareewittaya)"
    form = "Outputs are genes, and one slack unit takes up the balance. Nothing else is repaired."
    claims = (*_claims("tpc15"), *_claims("tpc40"))
    against_others = Untestable("BA/ATS beats GA and PSO", "The paper gives neither their operators nor their settings")
    return Paper(title, form, tuple(map(_experiment, TABU_SIZE)), (*claims, against_others), SCHEDULES)


def _experiment(case: str) -> Experiment:
    bees = f"{AS_PRINTED}:tabu_size={TABU_SIZE[case]}"
    methods = {
        "BA/ATS": bees,
        "BA/TS": f"{bees}:variant=ba/ts",
        "BA": f"{bees}:variant=ba",
        "No adaptive radius": f"{bees}:decrease=1",
        RANDOM: "random-search",
    }
    problem = EconomicDispatch(load_case(case), form="baats")
    return Experiment(case, problem, methods, 100_000, 100_000, TABLES_4_AND_7[case])


def _claims(case: str) -> tuple[Claim, ...]:
    ours, best = (case, "BA/ATS"), next(schedule for schedule in SCHEDULES if schedule.case == case)
    return (
        Reaches(f"A cost of {best.cost:,.2f} can be had on {case}", ours, best.cost, "best"),
        Holds(f"The dispatch of {best.table} is feasible at that cost", best),
        Beats(f"BA/ATS beats BA on {case}", ours, (case, "BA")),
        Beats(f"BA/ATS beats BA/TS on {case}", ours, (case, "BA/TS")),
        Beats(f"BA/TS beats BA on {case}", (case, "BA/TS"), (case, "BA")),
        Beats(f"The adaptive radius helps on {case}", ours, (case, "No adaptive radius")),
    )
