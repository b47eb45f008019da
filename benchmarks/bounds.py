"""How near `lower_bound` comes to the best cost known, given 15 s."""

from common import FOR_FRONTS, money, table
from highs import SHAPES, unlike_fleet
from pymoo.optimize import minimize

from pymoo_power import PowerSystem, list_cases, load_case, lower_bound
from pymoo_power.algorithms import Memetic
from pymoo_power.problems import problem_for


def row(name: str, system: PowerSystem) -> list[str]:
    found = minimize(problem_for(system), Memetic(), ("time", 1 if system.reference else 4), seed=1).F[0]
    best, bound = min(found, system.reference.cost) if system.reference else found, lower_bound(system, 15)
    if bound.value is None:
        return [name, money(best), "none", "", f"{bound.seconds:.1f}"]
    return [name, money(best), money(bound.value), f"{100 * bound.gap(best):.4f}", f"{bound.seconds:.1f}"]


if __name__ == "__main__":
    systems = {name: load_case(name) for name in list_cases() if name not in FOR_FRONTS}
    systems |= {f"unlike, {n} units, {hours} h": unlike_fleet(n, hours) for n, hours in SHAPES}
    table(["Case", "Cost", "Bound", "Gap (%)", "Time (s)"], [row(*entry) for entry in systems.items()])
