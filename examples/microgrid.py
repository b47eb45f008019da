"""A campus microgrid with a fleet of electric vans, and its cost-emission front. The data are invented."""

import numpy as np
import pandas as pd
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from pymoo_power import PowerSystem, audit, solve
from pymoo_power.plotting import plot_front
from pymoo_power.problems import UnitCommitment

hour = np.arange(24)
load = 0.9 + 0.5 * np.exp(-(((hour - 11) / 4) ** 2)) + 0.7 * np.exp(-(((hour - 19) / 2.5) ** 2))  # MW
sun = 1.8 * np.maximum(np.sin(np.pi * (hour - 6) / 13), 0)
price = np.where((hour >= 17) & (hour < 22), 190, np.where(hour < 7, 55, 95))
away = (hour >= 8) & (hour < 17)

engines = {
    "name": ["Biogas engine", "Microturbine"],
    "fuel": ["Biogas", "Gas"],
    "p_min": [0.2, 0.1],
    "p_max": [0.6, 0.8],
    "cost_const": [9, 6],
    "cost_linear": [135, 98],
    "emission_linear": [0.05, 0.55],
    "hot_start_cost": [12, 5],
    "min_up": [3, 1],
    "initial_status": -8,
}
stores = {
    "name": ["Battery", "Vans"],
    "p_max": [0.5, 0.4],
    "energy_min": [0.1, 0.3],
    "energy_max": [1.5, 2.4],
    "efficiency_charge": 0.94,
    "efficiency_discharge": 0.94,
    "cost_linear": [8, 25],  # wear
    "level_initial": [0.6, 1.2],
    "level_final_min": [0.6, 1.2],
}
microgrid = PowerSystem(
    engines,
    pd.DataFrame({"demand": load, "price": price}, pd.date_range("2031-06-02", periods=24, freq="h")),
    renewables={"period": hour + 1, "unit": "Solar roof", "p_max": sun},
    trades={"name": ["Import", "Export"], "kind": ["buy", "sell"], "p_max": [1.5, 0.4], "emission_linear": [0.7, 0]},
    storage=stores,
    availability={"Vans": 1.0 * ~away},  # they are not plugged in,
    inflow={"Vans": -0.18 * away},  # and use this many MW on the road
    title="Campus microgrid",
    money_unit="€",
    emission_unit="t",
)

problem = UnitCommitment(microgrid, objectives=("cost", "emission"))
stock = minimize(problem, NSGA2(pop_size=60), ("n_gen", 60), seed=1)
feasible = sum(audit(microgrid, problem.schedule(x)).feasible for x in stock.X)
print(f"NSGA-II: {feasible} of {len(stock.X)} points pass the audit; the cheapest costs {stock.F[:, 0].min():,.2f} €")

ours = solve(microgrid, objectives=("cost", "emission"), time=3)
cheapest = ours.schedules[0]
charged = cheapest.level.loc[8, "Vans"]
print(f"Memetic: the cheapest costs {cheapest.cost:,.2f} €, and the vans leave with {charged:.2f} MWh")
plot_front({"Memetic": ours, "NSGA-II": stock}).figure.savefig("microgrid.png", dpi=110)
