"""What an island's battery is worth: the cost-emission front with it and without it."""

from pymoo.optimize import minimize

from pymoo_power import load_case
from pymoo_power.algorithms import Memetic
from pymoo_power.plotting import plot_front
from pymoo_power.problems import UnitCommitment

island = load_case("island")
systems = {"With the battery": island, "Without it": island.replace(storage=None)}

fronts = {}
for label, system in systems.items():
    problem = UnitCommitment(system, objectives=("cost", "emission"))
    fronts[label] = minimize(problem, Memetic(), ("time", 3), seed=1)
    cost, emission = fronts[label].F.min(axis=0)
    print(f"{label}: the cheapest day costs {cost:,.2f} $, and the cleanest emits {emission:,.1f} t")

ax = plot_front(fronts)
ax.set(ylabel="Emission (t of CO2)", title="A day on the island")
ax.figure.savefig("island.png", dpi=110)
