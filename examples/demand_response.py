"""The study of Rajesh and Visali: 0, 50, 80 and 100 % of households compromise, under an illustrative programme."""

import pandas as pd
from pymoo.optimize import minimize

from pymoo_power import audit, load_case
from pymoo_power.algorithms import Memetic
from pymoo_power.plotting import plot_response
from pymoo_power.problems import DemandResponseUC, UnitCommitment

system, rows = load_case("kazarlis10"), {}
for share in (None, 0, 0.5, 0.8, 1):
    problem = UnitCommitment(system) if share is None else DemandResponseUC(system, ("cost",), compromise=share)
    schedule = problem.schedule(minimize(problem, Memetic(), ("n_gen", 4), seed=1).X)
    assert audit(system, schedule).feasible
    totals = {"total ($)": schedule.cost, "emission (lb)": schedule.emission, "peak (MW)": schedule.demand.max()}
    rows["no programme" if share is None else f"{share:.0%}"] = {**schedule.costs.sum(), **totals}
print(pd.DataFrame(rows).T.rename_axis("compromise").round(2).to_string())

plot_response(schedule).figure.savefig("demand_response.png")
