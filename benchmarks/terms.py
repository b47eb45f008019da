"""Users' own terms: against known optima on kazarlis10, against HiGHS on unlike fleets, and three objectives."""

from common import CORES, SEEDS, above, money, study, table
from highs import unlike_fleet
from joblib import Parallel, delayed

from pymoo_power import PowerSystem, load_case
from pymoo_power.model import solve_commitment
from pymoo_power.problems import Constraint, Cost, UnitCommitment

SECONDS, HIGHS_SECONDS, FLEET_SEEDS = 10, 60, 3
TAX = Cost("tax", lambda s: 10 * s.emission)
RULES = {  # and their optima
    "A tax of 10 on emission": (TAX, 928_821),
    "Emission at most 40,000": (Constraint("cap", lambda s: s.emission - 40_000), 569_810),
    "At most 2 starts an hour": (Constraint("crew", lambda s: s.starts.sum(axis=2) - 2), 564_202),
    "G1 and G2 at most 19,000 MWh": (
        Constraint("energy", lambda s: s.power[:, :, :2].sum(axis=2) @ s.hours - 19_000),
        567_843,
    ),
    "A further cost of 1e-5 P³": (Cost("cubic", lambda s: 1e-5 * (s.power**3).sum(axis=(1, 2))), 600_844),
}


def problem_with(system: PowerSystem, *terms: Cost | Constraint) -> UnitCommitment:
    costs = [term for term in terms if isinstance(term, Cost)]
    return UnitCommitment(system, costs=costs, constraints=[term for term in terms if term not in costs])


def known_optima() -> None:
    rows = []
    for label, (term, optimum) in RULES.items():
        problem = problem_with(load_case("kazarlis10"), term)
        for name in ("memetic", "mhpso", "ga") if term is TAX else ("memetic",):
            run = study({label: problem}, name, time=SECONDS, jobs=1 if name == "memetic" else CORES).summary.iloc[0]
            rows.append([label, f"{optimum:,}", name, above(run["mean"], optimum), above(run.worst, optimum)])
    table(["Term", "Optimum", "Algorithm", "Mean gap (%)", "Worst gap (%)"], rows)


def two_rules(n_units: int, first: str) -> tuple[PowerSystem, list[Cost | Constraint]]:
    """Limits are those of kazarlis10 above, in proportion to the fleet."""
    system, copies = unlike_fleet(n_units, 24), n_units // 10
    share = system.periods.demand.sum() / load_case("kazarlis10").periods.demand.sum()
    large = [i for i, p_max in enumerate(system.units.p_max) if p_max > 300]
    crew = Constraint("crew", lambda s: s.starts.sum(axis=2) - int(1.2 * copies))
    cap = Constraint("cap", lambda s: s.emission - 39_000 * share)
    energy = Constraint("energy", lambda s: s.power[:, :, large].sum(axis=2) @ s.hours - 19_000 * share)
    return system, {
        "cap, crew": [cap, crew],
        "tax, crew": [TAX, crew],
        "energy, crew": [energy, crew],
        "cap, energy": [cap, energy],
    }[first]


def fleets() -> None:
    cases = [
        (20, "cap, crew"),
        (50, "tax, crew"),
        (50, "cap, energy"),
        (100, "cap, crew"),
        (100, "energy, crew"),
        (20, "tax, crew"),
    ]
    cases, rows = sorted(cases), []
    posed = [two_rules(*case) for case in cases]
    solved = Parallel(CORES)(
        delayed(solve_commitment)(system, HIGHS_SECONDS, accuracy=1e-5, terms=terms) for system, terms in posed
    )
    for (n_units, label), (system, terms), theirs in zip(cases, posed, solved, strict=True):
        ours, best = (
            study({label: problem_with(system, *terms)}, "memetic", FLEET_SEEDS, time=SECONDS).runs["cost"],
            theirs.schedule.cost,
        )
        rows.append(
            [
                n_units,
                label,
                money(best),
                above(best, theirs.bound),
                f"{theirs.seconds:.0f}",
                above(ours.mean(), best),
                above(ours.max(), best),
            ]
        )
    print(f"Two rules at once, {FLEET_SEEDS} seeds, in per cent above what HiGHS finds in up to {HIGHS_SECONDS} s:\n")
    table(["Units", "Rules", "HiGHS's best", "Its gap (%)", "Its time (s)", "Memetic mean", "Worst"], rows)


def three_objectives() -> None:
    problem = UnitCommitment(load_case("kazarlis10"), ("cost", "emission", "starts"))
    found = study(problem, ["memetic", "mnsga2-mpvde", "nsga3"], time=5, jobs=CORES)
    rows = [
        [run.algorithm, *(f"{value:.4f}" for value in (run.mean, run.worst, run.best))]
        for run in found.summary.itertuples()
    ]
    print(f"Cost, emission and starts on kazarlis10, {SEEDS} seeds of 5 s:\n")
    table(["Algorithm", "Mean hypervolume", "Worst", "Best"], rows)


if __name__ == "__main__":
    known_optima()
    fleets()
    three_objectives()
