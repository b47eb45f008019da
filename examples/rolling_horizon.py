"""Commit two days one after the other, and audit them as one horizon."""

import pandas as pd
from pymoo.optimize import minimize

from pymoo_power import Schedule, audit, load_case
from pymoo_power.algorithms import Memetic
from pymoo_power.problems import UnitCommitment

day = load_case("kazarlis10")
system = day.replace(demand=pd.concat([day.demand] * 2).assign(period=range(1, 49)))

days = []
for first in (1, 25):
    part = system.window(first, first + 23)
    problem = UnitCommitment(part.starting_after(days[-1]) if days else part)
    days.append(problem.schedule(minimize(problem, Memetic(), ("n_gen", 3), seed=1).X))

power, on = (pd.concat([getattr(schedule, name) for schedule in days], ignore_index=True) for name in ("power", "on"))
print(audit(system, Schedule(system, power, on)))
