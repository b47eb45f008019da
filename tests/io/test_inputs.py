"""Files in the shapes that real ones have. tests/data/inputs/README.md says what each must do."""

import json
import re
import shutil
import warnings
from pathlib import Path

import pytest
from pymoo.optimize import minimize

from pymoo_power import InputError, audit, load_case
from pymoo_power.algorithms import Memetic
from pymoo_power.io import load_schedule
from pymoo_power.problems import problem_for

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
AMBIGUOUS = {  # the cause that is named, and the case.toml that settles it
    "loads_as_rows": ("may name consumers at one moment", '[columns]\n"demand.name" = "consumer"'),
    "share_of_capacity": ("Min_power: .* shares of capacity", '[columns]\nMin_power = "p_min (p.u.)"'),
    "status_flag": ("may be an on/off flag", '[columns]\n"Initial status" = "initial_status (on/off)"'),
    "spill": ("More arrives than the turbines can pass", "[fill]\nreservoirs.spill = true"),
    "one_column_gap": ("row 3: is empty, so a period is missing", None),
    "many_extra_columns": ("has 12 unknown columns: Built, Qmax.*other_columns", 'other_columns = "ignore"'),
    "misleading_hint": (r"c_startup: is not a known column\. Say", '[thermal]\nhot_start_cost = "c_startup"'),
    "zonal_load": ('sum of several columns.*demand = "Coast . Hills"', '[demand]\ndemand = "Coast + Hills"'),
    "zone_in_header": ("is on UTC, but demand.csv is on CET; give the zone", 'time_zone = "Europe/Berlin"'),
    "short_alias": ("column DR: holds only 0 and 1, so it is taken for a flag", '[columns]\nDR = "ignore"'),
    "soc_share": (
        "initial_soc: may be a share of energy_max",
        '[columns]\nmin_soc = "energy_min (p.u.)"\ninitial_soc = "level_initial (p.u.)"',
    ),
    "fuel_price_absolute": ("may hold prices in place of Fuel price", '[fuel_price]\nbase_price = "Fuel price"'),
    "sum_hint": ('demand = "HARBOUR . UPLAND . VALE"', 'other_columns = "ignore"\n[demand]\ndemand = "GRID"'),
    "clock_change": ("02:00 is listed twice; if daylight saving ends then", 'time_zone = "Europe/Berlin"'),
    "row_as_header": ("column power: is read as the demand", '[demand]\ndemand = "power"'),
    "file_per_column": (
        "minimum.csv: .* with its rows in their order",
        '[thermal]\njoin = ["minimum.csv", "running cost.csv"]',
    ),
    "lookup_by_year": (
        "costs.csv: .* has a column for each Fuel",
        '[thermal]\njoin = { file = "costs.csv", across = "Fuel", rows = "year == 2031" }\ncost_linear = "costs"',
    ),
}
SOLVED_AS_THEY_STAND = sorted(
    {path.parent.name for path in INPUTS.glob("*/expected.json")} - {*AMBIGUOUS, "rolling_cap"}
)


def expected(name):
    return json.loads((INPUTS / name / "expected.json").read_text())


def read(path):
    """The system, or None if it is refused, and all that was said."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            return problem_for(load_case(path)).system, "\n".join(str(remark.message) for remark in said)
        except InputError as error:
            return None, str(error)


def least_cost(system):
    problem = problem_for(system)
    report = audit(system, problem.schedule(minimize(problem, Memetic(n_searches=4), ("n_gen", 3), seed=1).X))
    assert report
    return report.cost


@pytest.mark.parametrize("name", SOLVED_AS_THEY_STAND)
def test_a_file_reaches_its_cost_as_it_stands(name):
    if name.startswith("pypsa"):
        pytest.importorskip("pypsa")
    system, said = read(INPUTS / name / expected(name)["load"])
    assert system is not None, said
    assert least_cost(system) == pytest.approx(expected(name)["cost"], abs=0.01)


@pytest.mark.parametrize("name", AMBIGUOUS)
def test_an_ambiguous_file_has_its_cause_named_and_a_few_lines_settle_it(name, tmp_path):
    cause, settings = AMBIGUOUS[name]
    case = shutil.copytree(INPUTS / name / "case", tmp_path / "case")
    assert re.search(cause, read(case)[1])
    if settings is not None:
        with open(case / "case.toml", "a") as file:
            file.write(f"\n{settings}")
        system, said = read(case)
        assert not re.search(cause, said)
        assert least_cost(system) == pytest.approx(expected(name)["cost"], abs=0.01)


def test_only_files_that_may_be_ambiguous_need_settings():
    assert {expected(name)["must"] for name in AMBIGUOUS} == {"say"}
    assert len(SOLVED_AS_THEY_STAND) + len(AMBIGUOUS) == 52


def test_a_schedule_whose_headers_wrap_the_names_passes_the_audit_at_its_cost():
    system = load_case(INPUTS / "schedule_headers" / "case")
    report = audit(system, load_schedule(system, INPUTS / "schedule_headers" / "theirs.csv"))
    assert report and report.cost == pytest.approx(expected("schedule_headers")["cost"])
