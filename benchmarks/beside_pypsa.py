"""Memetic beside PyPSA with HiGHS, on networks of one bus. Each side checks the other's schedule.

python benchmarks/beside_pypsa.py            random networks
python benchmarks/beside_pypsa.py FOLDER...  these networks too
"""

import sys
import warnings
from pathlib import Path
from time import perf_counter
from typing import Any

from common import CORES, SEEDS, above, money, study, table
from joblib import Parallel, delayed

from pymoo_power import audit, load_case

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

SECONDS, PYPSA_SECONDS, RANDOM_SEEDS = 10, 60, 3
RANDOM = [
    (5, 24, "market"),
    (5, 168, "prices"),
    (10, 48, "ramps halves"),
    (10, 96, "co2 prices"),
    (20, 24, "ramps market co2"),
    (20, 168, "market"),
    (50, 24, "prices"),
    (50, 168, "ramps prices"),
]


def network_of(source: str | tuple[int, int, str]) -> Any:
    from random_networks import pypsa, random_network

    warnings.simplefilter("ignore")
    return pypsa.Network(source) if isinstance(source, str) else random_network(source[0] + source[1], *source)


def by_pypsa(source: str | tuple[int, int, str]) -> tuple[float, float, bool]:
    """Its cost, its time, and whether our audit accepts its schedule at that cost."""
    from random_networks import optimise, schedule_of

    network, began = network_of(source), perf_counter()
    cost = optimise(network, time_limit=PYPSA_SECONDS, mip_rel_gap=1e-4, threads=1)
    seconds, system = perf_counter() - began, load_case(network)
    return cost, seconds, audit(system, schedule_of(network, system), tolerance=1e-4, claimed_cost=cost).feasible


def row(source: str | tuple[int, int, str], cost: float, seconds: float, audited: bool) -> list[object]:
    from random_networks import cost_by_pypsa

    network, given = network_of(source), isinstance(source, str)
    label = Path(source).name if isinstance(source, str) else "{} units, {} periods; {}".format(*source)
    found = study({"case": load_case(network)}, "memetic", SEEDS if given else RANDOM_SEEDS, time=SECONDS)
    ours, schedule = found.runs["cost"], found.schedule("case", "memetic", 1)
    priced = cost_by_pypsa(schedule, network)
    agreed = audited and priced is not None and abs(priced / schedule.cost - 1) < 1e-6
    gaps = [above(value, cost, 3) for value in (ours.mean(), ours.max())]
    return [label, money(cost), f"{seconds:.0f}", SECONDS, *gaps, "yes" if agreed else "no"]


if __name__ == "__main__":
    sources = [*sys.argv[1:], *RANDOM]
    theirs = Parallel(CORES)(delayed(by_pypsa)(source) for source in sources)
    heads = [
        "Network",
        "PyPSA's cost",
        "Its time (s)",
        "Ours (s)",
        "Mean above it (%)",
        "Worst (%)",
        "Each accepts the other's",
    ]
    table(heads, (row(source, *result) for source, result in zip(sources, theirs, strict=True)))
