"""Dispatch six units with zones, losses and ramps by BA/ATS, and show where one of them runs."""

from pymoo.optimize import minimize

from pymoo_power import audit, load_case
from pymoo_power.algorithms import BAATS
from pymoo_power.plotting import plot_cost_curve
from pymoo_power.problems import EconomicDispatch

system = load_case("gaing6")
problem = EconomicDispatch(system)
schedule = problem.schedule(minimize(problem, BAATS(), ("n_eval", 20_000), seed=1).X)
print(schedule.power.round(2))
print(f"{audit(system, schedule)}; loss {schedule.loss.item():.2f} MW")

plot_cost_curve(schedule, "G1").figure.savefig("dispatch.png")
