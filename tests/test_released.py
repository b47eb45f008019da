"""What a release offered goes on working. Never regenerate tests/data/released: it stands for what users have."""

import json
import pickle
import shutil
from copy import copy
from pathlib import Path

import numpy as np
import pandas as pd
import public_surface
import pytest

from pymoo_power import audit, compare, load_case
from pymoo_power.cli import main
from pymoo_power.io import load_schedule
from pymoo_power.problems import UnitCommitment
from pymoo_power.study import Study

RELEASES = Path(__file__).parent / "data" / "released"


def stored(pattern):
    paths = sorted(RELEASES.glob(f"*/{pattern}"))
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.relative_to(RELEASES).as_posix())


def still_takes(released, now):
    """Old calls bind as before: places and defaults are kept, and whatever is new may be left out."""
    by_place = [parameter for parameter in released if not parameter.startswith(("keyword ", "*"))]
    added = [parameter for parameter in now if parameter not in released]
    optional = all("=" in parameter or parameter.startswith("*") for parameter in added)
    return now[: len(by_place)] == by_place and set(released) <= set(now) and optional


def test_a_changed_signature_is_noticed():
    released = ["system", "seed=1", "keyword out=None"]
    assert still_takes(released, ["system", "seed=1", "gap=0", "keyword out=None", "keyword jobs=1"])
    assert not still_takes(released, ["system", "gap=0", "seed=1", "keyword out=None"])
    assert not still_takes(released, ["system", "seed=2", "keyword out=None"])
    assert not still_takes(released, ["system", "seed=1"])
    assert not still_takes(released, [*released, "keyword jobs"])


@stored("surface.json")
def test_every_released_name_signature_and_flag_is_still_there(path):
    released, now = json.loads(path.read_text(encoding="utf-8")), public_surface.names() | public_surface.flags()
    assert released.keys() - now.keys() == set()
    for name, was in released.items():
        assert still_takes(was, now[name]) if isinstance(was, list) else was in (None, now[name]), name
    commands = {name.split()[0] for name in released if " " in name}
    new_flags = [name for name in now.keys() - released.keys() if name.split()[0] in commands]
    assert [name for name in new_flags if now[name]["required"]] == []


@stored("results/*")
def test_a_stored_schedule_of_a_stored_case_passes_the_audit_at_its_cost(path):
    cost = json.loads((path / "summary.json").read_text(encoding="utf-8"))["cost"]
    case = path.parent.parent / "cases" / path.name
    assert main(["audit", str(case), str(path / "schedule.csv"), "--claimed-cost", f"{cost:.4f}"]) == 0


@stored("cases/grid.xlsx")
def test_stored_workbooks_hold_the_same_case_and_schedule_as_the_stored_folders(path):
    system, results = load_case(path), path.parent.parent / "results" / "grid"
    assert system == load_case(path.with_suffix("")) and system.format == 4
    assert (system.money_unit, system.emission_unit) == ("€", "t")
    assert list(system.times) == list(pd.date_range("2031-03-29 23:00", periods=4, freq="h", tz="UTC"))
    report = audit(system, load_schedule(system, results / "results.xlsx"))
    assert report.feasible and report.cost == pytest.approx(8605.07, abs=0.005)


@stored("results/river")
def test_a_stored_result_is_still_known_as_ours_and_replaced(path, tmp_path):
    out = shutil.copytree(path, tmp_path / "out")
    assert main(["solve", "sinha3", "--algorithm", "mhpso", "--evals", "100", "--out", str(out)]) == 0
    assert len(pd.read_csv(out / "schedule.csv")) == 3


@stored("studies/*")
@pytest.mark.filterwarnings("ignore:.*(other versions|local search)")
def test_a_stored_study_opens_and_resumes_with_its_missing_run(path, tmp_path):
    about, printed = json.loads((path / "study.json").read_text(encoding="utf-8")), pd.read_csv(path / "runs.csv")
    assert Study(path).runs["cost"].tolist() == pytest.approx(printed["cost"].tolist(), rel=1e-12)
    out = shutil.copytree(path, tmp_path / "study")
    max(out.glob("runs/*/*/1.json")).unlink()
    ((case, facts),) = about["cases"].items()
    study = compare(case, list(about["algorithms"]), 1, evals=20, objectives=facts["settings"]["objectives"], out=out)
    assert study.runs["feasible"].tolist() == [True] * len(printed)


def test_the_released_members_that_now_belong_to_the_engine_still_answer():
    problem = UnitCommitment(load_case("four_unit"))
    X = np.array([problem.xl, problem.xu])
    scored, (genes, scores) = problem.score(X), problem.decode(X)
    costs = [problem.schedule_as_repaired(x).cost for x in genes]
    assert problem.weighted(X, scores) == pytest.approx(costs) == problem.value_of(scored, X)
    assert not problem.better(scored, scored).any() and problem.unfold(X[0])[3]
    assert problem.load_of(X)[0][0].tolist() == problem.system.periods.demand.tolist()
    assert problem.supply_for(X[0]).fuel == 1 and not problem.scheduled(X).broken.any()
    assert problem.scratch()[0].on.shape == (4, 8)
    assert (problem.fleet.n_thermal, problem.n_outputs, problem.convex, problem.coupled) == (4, 4, True, False)


def test_a_copy_of_a_problem_has_bounds_of_its_own():
    problem = UnitCommitment(load_case("four_unit"))
    twin = copy(problem)
    twin.xu = twin.xu + 1
    assert problem.xu.max() == 1


@pytest.mark.parametrize("name", ["schedule.Schedule", "flows.PowerFlow", "terms.Cost", "power_system.PowerSystem"])
def test_the_classes_in_a_pickled_schedule_are_found_under_their_released_names(name):
    module, cls = name.split(".")
    assert pickle.loads(f"cpymoo_power.system.{module}\n{cls}\n.".encode()).__name__ == cls


def test_a_subclass_keeps_its_own_attributes_and_its_own_score():
    class Dearer(UnitCommitment):
        def score(self, X):
            scored = super().score(X)
            scored.F += 1000
            return scored

    plain, dearer = (problem(load_case("four_unit")) for problem in (UnitCommitment, Dearer))
    dearer.engine, dearer.weights = "a simulator", [1, 2]
    assert dearer.evaluate(plain.xl, algorithm="mine")[0] == plain.evaluate(plain.xl)[0] + 1000
