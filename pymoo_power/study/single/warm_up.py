"""Short runs that between them call every kernel, in each form that it is compiled in, but for rare mixes."""

from typing import Any

from pymoo.optimize import minimize

from ...algorithms import by_name
from ...io import load_case
from ...problems import problem_for
from ...system import PowerSystem
from ...system.terms.term import Constraint, Cost

BOTH = ("cost", "emission")
MEMETIC = "memetic:n_searches=4"  # enough for each kind of search
LEVY = Cost("levy", lambda batch: batch.power[:, 0, 0])
CAP = Constraint("cap", lambda batch: batch.power[:, 0, 0] - 1e9)


def with_ramps(system: PowerSystem) -> dict[str, Any]:
    return {"thermal": system.thermal.assign(ramp_up=0.8 * (system.units.p_max - system.units.p_min))}


def with_scenarios(system: PowerSystem) -> dict[str, Any]:
    return with_ramps(system) | {"scenarios": system.demand[["period"]].assign(scenario="only")}


def on_two_buses(system: PowerSystem) -> dict[str, Any]:
    line = {"name": "Line", "from_bus": "A", "to_bus": "B", "reactance": 0.1, "limit": system.units.p_max.sum()}
    thermal = with_ramps(system)["thermal"].assign(bus="A")
    return {"thermal": thermal, "buses": {"name": ["A", "B"], "load_share": 1}, "lines": [line]}


RUNS: dict[str, tuple[str, dict[str, Any], str]] = {  # case, options of the problem, algorithm; the slowest first
    "commitment with outputs": ("four_unit", {"dispatch": "encoded"}, "mhpso"),
    "commitment": ("four_unit", {}, MEMETIC),
    "commitment on a network, with ramps": ("four_unit", {"tables": on_two_buses}, MEMETIC),
    "hydrothermal": ("fixed_head_2h2t", {}, MEMETIC),
    "dispatch": ("sinha3", {}, MEMETIC),
    "commitment with outputs and terms": ("four_unit", {"constraints": [CAP]}, MEMETIC),
    "commitment with stores": ("island", {}, MEMETIC),
    "commitment with hydro plants": ("fixed_head_2h2t", {"problem": "unit_commitment"}, MEMETIC),
    "commitment with scenarios": ("four_unit", {"tables": with_scenarios}, MEMETIC),
    "dispatch with several fuels": ("multifuel10", {}, MEMETIC),
    "commitment with ramps": ("four_unit", {"tables": with_ramps}, MEMETIC),
    "commitment with terms": ("four_unit", {"costs": [LEVY]}, MEMETIC),
    "hydrothermal with terms": ("fixed_head_2h2t", {"costs": [LEVY]}, MEMETIC),
    "dispatch with terms": ("sinha3", {"costs": [LEVY]}, MEMETIC),
    "MNSGA-II/MPVDE's form with terms": ("four_unit", {"form": "mnsga2-mpvde", "costs": [LEVY]}, "random-search"),
    "MHPSO's form": ("four_unit", {"form": "mhpso"}, "random-search"),
    "GICA's form": ("four_unit", {"form": "gica"}, "random-search"),
    "MHDE's form": ("fixed_head_2h2t", {"form": "mhde"}, "mhde"),
    "BA/ATS's form": ("sinha3", {"form": "baats"}, "baats"),
    "MNSGA-II/MPVDE's form": ("kazarlis10", {"form": "mnsga2-mpvde"}, "random-search"),
    "fronts": ("ieee30", {"objectives": BOTH}, "mnsga2-mpvde:pop_size=8"),
    "demand response": ("kazarlis10", {"problem": "demand_response", "form": "mhpso"}, "random-search"),
}
GENERATIONS = 5  # enough for a front to need thinning


def warm_up(name: str) -> None:
    case, options, algorithm = RUNS[name]
    system, options = load_case(case), dict(options)
    if "problem" in options:
        system = system.replace(problem=options.pop("problem"))
    if "tables" in options:
        system = system.replace(**options.pop("tables")(system))
    minimize(problem_for(system, **options), by_name(algorithm), ("n_gen", GENERATIONS), seed=1)
