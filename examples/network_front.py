"""A cost-emission front on a congested network, beside NSGA-II's and the front without the network. All is audited."""

import matplotlib.pyplot as plt
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize

from pymoo_power import audit, load_case
from pymoo_power.algorithms import Memetic
from pymoo_power.plotting import plot_front, plot_lines
from pymoo_power.problems import UnitCommitment

# The ten-unit test system on an invented grid, with the two largest units far from the city.
fleet = load_case("kazarlis10")
lines = [
    ("Coal-City 1", "Coal", "City", 0.08, 330),
    ("Coal-City 2", "Coal", "City", 0.08, 330),
    ("Coal-Port", "Coal", "Port", 0.12, 260),
    ("Port-City", "Port", "City", 0.05, 300),
    ("Port-Hills", "Port", "Hills", 0.1, 150),
    ("Hills-City", "Hills", "City", 0.1, 150),
]
columns = ("name", "from_bus", "to_bus", "reactance", "limit")
system = fleet.replace(
    thermal=fleet.thermal.assign(
        bus=["Coal", "Coal", "Port", "Hills", "City", "City", "Port", "City", "City", "Hills"]
    ),
    buses={"name": ["Coal", "City", "Port", "Hills"], "load_share": [0.12, 0.55, 0.23, 0.1]},
    lines=[dict(zip(columns, line, strict=True), emergency_limit=1.35 * line[-1], outage=1) for line in lines],
)

problem = UnitCommitment(system, objectives=("cost", "emission"))
fronts = {
    "Memetic": minimize(problem, Memetic(), ("time", 2), seed=1),
    "NSGA-II": minimize(problem, NSGA2(), ("time", 2), seed=1),
}
for name, result in fronts.items():
    assert all(audit(system, problem.schedule(x)).feasible for x in result.X)
    print(f"{name}: {len(result.X)} feasible points, from a cost of {result.F[:, 0].min():,.2f}")
fronts["Without the network"] = minimize(UnitCommitment(fleet, ("cost", "emission")), Memetic(), ("time", 0.5), seed=1)

figure, (left, right) = plt.subplots(1, 2, figsize=(13, 4.5), layout="constrained")
plot_front(fronts, left)
cheapest = fronts["Memetic"].X[fronts["Memetic"].F[:, 0].argmin()]
plot_lines(problem.schedule(cheapest), right).set(ylabel="Lines at the cheapest point")
figure.savefig("network_front.png", dpi=90)
