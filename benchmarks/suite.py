"""Six algorithms on the cost-emission suite, at equal time, and whether a fresh run beats a reference front."""

from common import CORES, study, table

from pymoo_power import solve
from pymoo_power.cases import unpublished_data
from pymoo_power.indicators import Scale
from pymoo_power.problems import SUITE, get_problem
from pymoo_power.study import Study

ALGORITHMS = {
    "Memetic": "memetic",
    "NSGA-II": "nsga2",
    "NSGA-III": "nsga3",
    "MOEA/D": "moead",
    "MNSGA-II/MPVDE": "mnsga2-mpvde",
    "Random search": "random-search",
}
SEEDS, SECONDS, FRESH_SECONDS = 7, 2, 5
EVOLUTIONARY = list(ALGORITHMS)[1:-1]
BY_REPAIR = 0.95  # the repair does the work if random search reaches this share of the reference's hypervolume
APART = 0.01  # likewise, by which the best and the worst evolutionary algorithm must differ, and significantly


def share_of_reference(name: str, hypervolume: float) -> float:
    reference = get_problem(name).pareto_front()
    return hypervolume / Scale([reference]).hypervolume(reference)


def row(found: Study, name: str) -> list[str]:
    means = found.summary[found.summary["case"] == name].set_index("algorithm")["mean"]
    shares, signs = share_of_reference(name, means), found.signs("Memetic").loc[name]
    best, worst = shares[EVOLUTIONARY].idxmax(), shares[EVOLUTIONARY].idxmin()
    tells_apart = shares[best] - shares[worst] >= APART and found.signs(best).loc[name].get(worst) == "-"
    return [
        f"`{name}`" + "*" * bool(unpublished_data(name)),
        *(f"{100 * shares[label]:.1f} {signs.get(label, '')}".strip() for label in ALGORITHMS),
        "yes" if tells_apart else "no",
        "yes" if shares["Random search"] >= BY_REPAIR else "no",
    ]


def fresh_share(name: str) -> float:
    """The hypervolume of a new run with all cores and its own seed, as a share of the reference front's."""
    front = solve(name, objectives=("cost", "emission"), time=FRESH_SECONDS, seed=100).front
    return share_of_reference(name, Scale([get_problem(name).pareto_front()]).hypervolume(front))


if __name__ == "__main__":
    found = study({name: get_problem(name) for name in SUITE}, ALGORITHMS, SEEDS, time=SECONDS, jobs=CORES)
    table(["Problem", *ALGORITHMS, "Tells them apart", "The repair does the work"], [row(found, n) for n in SUITE])
    ranks = ", ".join(f"{each.algorithm} {each.mean_rank:.2f}" for each in found.ranks.itertuples())
    print(f"The mean ranks are {ranks}. The critical difference is {found.post_hoc['critical_difference'][0]:.2f}.")
    shares = [100 * fresh_share(name) for name in SUITE]
    print(f"With both cores and {FRESH_SECONDS} s, Memetic reaches from {min(shares):.2f} to {max(shares):.2f} %.")
