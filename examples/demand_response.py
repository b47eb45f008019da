"""The study of Rajesh and Visali: no programme, and then 0, 50, 80 and 100 % of households accept a warmer room.

The programme is illustrative, and large enough to see. It lowers cost and emission. The steps between its shares are
about as large as the spread over seeds, which `pymoo-power reproduce mnsga2-mpvde` shows.
"""

import pandas as pd
from pymoo.optimize import minimize

from pymoo_power import ResponseProgramme, audit, load_case
from pymoo_power.algorithms import MNSGA2MPVDE
from pymoo_power.decision import FuzzyCompromise
from pymoo_power.plotting import plot_response
from pymoo_power.problems import DemandResponseUC, UnitCommitment

system = load_case("kazarlis10")
programme = ResponseProgramme.illustrative(system, participation=0.5, homes_per_mw=80)
problems = {"no programme": UnitCommitment(system, ("cost", "emission"))}
for share in (0, 0.5, 0.8, 1):
    problems[f"{share:.0%}"] = DemandResponseUC(system, programme=programme, compromise=share)

rows = {}
for name, problem in problems.items():
    res = minimize(problem, MNSGA2MPVDE(), ("n_gen", 100), seed=1)
    schedule = problem.schedule(res.X[FuzzyCompromise().do(res.F)])
    assert audit(system, schedule).feasible
    totals = {"total ($)": schedule.cost, "emission (lb)": schedule.emission, "peak (MW)": schedule.demand.max()}
    rows[name] = {**schedule.costs.sum(), **totals}
print(pd.DataFrame(rows).T.rename_axis("compromise").round(2).to_string())

plot_response(schedule).figure.savefig("demand_response.png")
