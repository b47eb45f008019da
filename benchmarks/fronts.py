"""Cost-emission fronts beside stock NSGA-II, at equal evaluations and at equal time; and pymoo's ZDT problems."""

import numpy as np
from common import CORES, SEEDS, above, study, table
from joblib import Parallel, delayed
from pymoo.indicators.igd import IGD
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_power import load_case
from pymoo_power.algorithms import by_name
from pymoo_power.problems import DemandResponseUC, problem_for
from pymoo_power.study import Study

PROBLEMS = {c: problem_for(load_case(c), objectives=("cost", "emission")) for c in ("kazarlis10", "ieee30", "basu10")}
PROBLEMS["kazarlis10, response"] = DemandResponseUC(load_case("kazarlis10"), optimise=True)


def regret(front: np.ndarray, reference: np.ndarray) -> float:
    """The most by which a weighted sum of the objectives, each over its least, exceeds the reference's."""
    weights = np.linspace([0, 1], [1, 0], 21).T / reference.min(axis=0)[:, None]
    return ((front @ weights).min(axis=0) / (reference @ weights).min(axis=0)).max()


def show(title: str, found: Study) -> None:
    rows = []
    for run in found.summary.itertuples():
        fronts = [found.front(run.case, run.algorithm, seed).to_numpy() for seed in range(1, SEEDS + 1)]
        known, reference, miss = PROBLEMS[run.case].system.reference, PROBLEMS[run.case].pareto_front(), ""
        if reference is not None:
            miss = f"regret {above(max(regret(front, reference) for front in fronts), 1)}"
        elif known.emission:
            miss = f"ends {above(max((f.min(axis=0) / [known.cost, known.emission]).max() for f in fronts), 1)}"
        figures = f"{run.mean:.4f}", f"{run.deviation:.4f}", f"{run.igd_plus:.4f}", f"{run.seconds:.1f}"
        rows.append([run.case, run.algorithm, *figures, miss])
    print(f"{title}:\n")
    table(["Case", "Algorithm", "Hypervolume", "Deviation", "IGD+", "Time (s)", "Worst miss (%)"], rows)


def zdt_distance(name: str, algorithm: str, seed: int) -> float:
    problem = get_problem(name)
    return IGD(problem.pareto_front())(minimize(problem, by_name(algorithm), ("n_eval", 25_000), seed=seed).F)


def zdt() -> None:
    rows = []
    for name in ("zdt1", "zdt2", "zdt3"):
        runs = [[delayed(zdt_distance)(name, a, seed) for seed in range(SEEDS)] for a in ("mnsga2-mpvde", "nsga2")]
        ours, stock = (np.mean(Parallel(CORES)(each)) for each in runs)
        rows.append([name, f"{ours:.4f}", f"{stock:.4f}", f"{ours / stock:.2f}"])
    print("Mean IGD after 25,000 evaluations:\n")
    table(["Problem", "mnsga2-mpvde", "nsga2", "Ratio"], rows)


if __name__ == "__main__":
    show("At 50,000 evaluations", study(PROBLEMS, ["mnsga2-mpvde", "nsga2"], evals=50_000, jobs=CORES))
    show("In 3 s on one core", study(PROBLEMS, ["memetic", "mnsga2-mpvde", "nsga2"], time=3, jobs=CORES))
    zdt()
