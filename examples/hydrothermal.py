"""Schedule a river of four reservoirs with MHDE, and show the water against its limits."""

from pymoo.optimize import minimize

from pymoo_power import audit, load_case
from pymoo_power.algorithms import MHDE
from pymoo_power.plotting import plot_reservoirs
from pymoo_power.problems import HydrothermalScheduling

system = load_case("cascade4")
problem = HydrothermalScheduling(system)
schedule = problem.schedule(minimize(problem, MHDE(), ("n_eval", 30_000), seed=1).X)
print(schedule.discharge.round(2))
print(audit(system, schedule))

plot_reservoirs(schedule).figure.savefig("hydrothermal.png")
