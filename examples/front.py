"""Our cost-emission fronts beside that of pymoo's NSGA-II at equal time, with each best compromise ringed."""

import matplotlib.pyplot as plt
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from pymoo_power import load_case
from pymoo_power.algorithms import MNSGA2MPVDE, Memetic
from pymoo_power.decision import FuzzyCompromise
from pymoo_power.plotting import plot_front, plot_front_gaps
from pymoo_power.problems import UnitCommitment

problem = UnitCommitment(load_case("kazarlis10"), objectives=("cost", "emission"))
algorithms = {"Memetic": Memetic(), "MNSGA-II/MPVDE": MNSGA2MPVDE(), "NSGA-II": NSGA2()}
results = {name: minimize(problem, algorithm, ("time", 1), seed=1) for name, algorithm in algorithms.items()}

ours = results["Memetic"]
compromise = problem.schedule(ours.X[FuzzyCompromise().do(ours.F)])
print(f"Best compromise: {compromise.cost:,.2f} $ and {compromise.emission:,.2f} lb")

figure, (top, bottom) = plt.subplots(2, figsize=(8, 6.5), sharex=True, layout="constrained")
plot_front(results, top).set(xlabel="", title="kazarlis10 after one second each")
plot_front_gaps(results, bottom, reference=problem.pareto_front())
figure.savefig("front.png", dpi=100)
