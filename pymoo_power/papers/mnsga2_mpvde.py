"""Rajesh and Visali: cost and emission as more households compromise, by MNSGA-II/MPVDE and the fuzzy choice."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

from ..io import load_case
from ..problems import DemandResponseUC, SchedulingProblem, UnitCommitment
from ..system import PowerSystem, ResponseProgramme
from ..system.display import Drawing
from .claims import Beats, HasLowerOptimum, Holds, Optimum, Reaches, Untestable
from .design import RANDOM, Claim, Experiment, Paper, Printed, PrintedSchedule, Studies

BOTH = ("cost", "emission")
MODIFIED, UNMODIFIED = "MNSGA-II/MPVDE", "NSGA-II/PVDE"
METHODS = {
    MODIFIED: "mnsga2-mpvde",
    UNMODIFIED: "mnsga2-mpvde:variant=nsga2-pvde",
    "MNSGA-II alone": "mnsga2",
    "MPVDE alone": "mpvde",
    RANDOM: "random-search:pop_size=80",
}
NO_PROGRAMME = "No programme"
SHARES = {"0 % compromise": 0.0, "50 % compromise": 0.5, "80 % compromise": 0.8, "100 % compromise": 1.0}
TABLES_I_AND_IV = {
    NO_PROGRAMME: {MODIFIED: 565_347.8},
    "50 % compromise": {MODIFIED: 565_298.41, UNMODIFIED: 563_937.33},
    "80 % compromise": {MODIFIED: 565_283.37, UNMODIFIED: 563_923.10},
    "100 % compromise": {MODIFIED: 565_263.89, UNMODIFIED: 563_905.34},
}
PARTICIPATION, HOMES_PER_MW = 0.5, 80  # of our programme, which takes up to 66 MW off the peak
TABLE_I = PrintedSchedule("kazarlis10", MODIFIED, "Table I", 565_347.8, "mnsga2_mpvde")

Optima = dict[str, dict[str, Optimum]]  # by objective, and then by experiment


def paper() -> Paper:
    title = "MNSGA-II/MPVDE for commitment with demand response (Rajesh and Visali)"
    form = (
        "The genes are the commitment, and costs are those of each front's fuzzy compromise. The paper "
        "gives no data for its programme. Ours is illustrative, so trends can be compared, but totals can't."
    )
    experiments = tuple(map(_experiment, [NO_PROGRAMME, *SHARES]))
    optima = {
        measure: {each.name: Optimum(_system_of(each.problem), measure) for each in experiments} for measure in BOTH
    }
    return Paper(title, form, experiments, tuple(_claims(optima)), (TABLE_I,), partial(_figures, optima))


def _experiment(name: str) -> Experiment:
    system = load_case("kazarlis10")
    if name == NO_PROGRAMME:
        problem = UnitCommitment(system, BOTH, form="mnsga2-mpvde")
    else:
        programme = ResponseProgramme.illustrative(system, participation=PARTICIPATION, homes_per_mw=HOMES_PER_MW)
        problem = DemandResponseUC(system, programme=programme, compromise=SHARES[name], form="mnsga2-mpvde")
    printed = {method: Printed(cost) for method, cost in TABLES_I_AND_IV.get(name, {}).items()}
    return Experiment(name, problem, METHODS, 8_000, 1_600, printed)


def _system_of(problem: SchedulingProblem) -> PowerSystem:
    return problem.system.replace(problem=problem.kind, programme=getattr(problem, "programme", None))


def _claims(optima: Optima) -> Iterator[Claim]:
    none, half, most, everyone = TABLES_I_AND_IV
    for measure, least in optima.items():
        yield HasLowerOptimum(f"The programme lowers {measure}, with 50 % compromise", least[half], least[none])
        for fewer, more in pairwise([half, most, everyone]):
            yield HasLowerOptimum(f"{more} has less {measure} than {fewer}", least[more], least[fewer])
    yield Reaches(f"{MODIFIED} finds {TABLE_I.cost:,} with no programme", (none, MODIFIED), TABLE_I.cost, "best")
    modified, unmodified = (half, MODIFIED), (half, UNMODIFIED)
    yield Beats("The modified hybrid emits less than the unmodified, at 50 %", modified, unmodified, "emission")
    yield Beats("The modified hybrid finds better fronts, at 50 %", modified, unmodified, "hypervolume")
    yield Holds(f"Table I is feasible at {TABLE_I.cost:,}", TABLE_I)
    yield Untestable("The totals of Tables II and IV", "The paper gives no elasticities, prices or household data")
    yield Untestable("The results on 17 units", "The data are not in the paper, and we know of no other source")


def _figures(optima: Optima, studies: Studies) -> dict[str, Drawing]:
    from ..plotting import plot_front, plot_response

    figures = {}
    for measure, least in optima.items():
        caption = f"The least {measure} of the problem, as more households compromise."
        figures[f"{measure} by compromise"] = Drawing(partial(_plot_steps, least, measure), caption)
    fronts = {name: study.front(name, MODIFIED, 1) for name, study in studies.items()}
    figures["fronts"] = Drawing(partial(plot_front, fronts), "The fronts of seed 1, with each compromise ringed.")
    for name in ("50 % compromise", "100 % compromise"):
        caption = f"Load and rewards with {name}, as in the paper's figures 1 to 3."
        figures[f"load with {name}"] = Drawing(
            partial(plot_response, studies[name].schedule(name, MODIFIED, 1)), caption
        )
    return figures


def _plot_steps(optima: dict[str, Optimum], measure: str, ax: Any) -> None:
    from ..plotting import style

    ax.plot([optimum.least for optimum in optima.values()], color=style.LINES[0], marker="o")
    ax.set_xticks(range(len(optima)), [name.removesuffix(" compromise") for name in optima])
    ax.set(xlabel="Households that compromise", ylabel="Cost ($)" if measure == "cost" else "Emission (lb)")
    style.whole_numbers(ax.yaxis)
