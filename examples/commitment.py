"""Commit ten units with MHPSO, audit the schedule, and prove how good it is."""

import matplotlib.pyplot as plt
from pymoo.optimize import minimize

from pymoo_power import audit, load_case, lower_bound
from pymoo_power.algorithms import MHPSO
from pymoo_power.plotting import plot_commitment, plot_schedule
from pymoo_power.problems import UnitCommitment

system = load_case("kazarlis10")
problem = UnitCommitment(system)
schedule = problem.schedule(minimize(problem, MHPSO(), ("n_gen", 200), seed=1).X)
print(schedule.power.round(1))
print(audit(system, schedule))
print(f"No schedule is more than {lower_bound(system).gap(schedule.cost):.3%} cheaper")

figure, (top, bottom) = plt.subplots(2, figsize=(8, 7), layout="constrained")
plot_schedule(schedule, top)
plot_commitment(schedule, bottom)
figure.savefig("commitment.png")
