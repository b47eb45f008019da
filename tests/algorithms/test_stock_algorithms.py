"""pymoo's own algorithms on our problems, and subclasses of our problems in studies."""

import importlib
import inspect
import pkgutil

import numpy as np
import pymoo.algorithms
import pytest
from pymoo.core.algorithm import Algorithm
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions
from random_systems import assert_audited, random_vectors

from pymoo_power import InputError, Schedule, audit, compare, load_case
from pymoo_power.problems import EconomicDispatch, UnitCommitment, problem_for

BOTH = ("cost", "emission")
LEFT_OUT = {"BGA": "takes only bits", "PINSGA2": "asks a person to rank points"}
REFUSE_CONSTRAINTS = {"MOEAD", "ParallelMOEAD", "DNSGA2", "KGB"}

pytestmark = pytest.mark.filterwarnings("ignore:Taxed overrides evaluation")


def stock_algorithms():
    """All but those that need a further package, such as Optuna."""
    for found in pkgutil.walk_packages(pymoo.algorithms.__path__, "pymoo.algorithms."):
        if ".moo." in found.name or ".nonconvex." in found.name:
            try:
                module = importlib.import_module(found.name)
            except Exception:
                continue
            for name, cls in inspect.getmembers(module, inspect.isclass):
                if issubclass(cls, Algorithm) and cls.__module__ == found.name and name not in LEFT_OUT:
                    yield cls


def small(cls):
    taken = inspect.signature(cls).parameters
    settings = {"ref_dirs": get_reference_directions("uniform", 2, n_partitions=23), "pop_per_ref_point": 6}
    settings |= {"ref_points": np.array([[0.2, 0.8]])} | ({} if "ref_dirs" in taken else {"pop_size": 12})
    return cls(**{name: value for name, value in settings.items() if name in taken})


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("case", ["ieee30", "kazarlis10"])
@pytest.mark.parametrize("cls", list(stock_algorithms()), ids=lambda cls: cls.__name__)
def test_every_stock_algorithm_returns_audited_schedules(cls, case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    system = load_case(case)
    system = system.window(1, min(system.n_periods, 3))
    problem = problem_for(system, objectives=BOTH if ".moo." in cls.__module__ else ("cost",))
    problem = problem.unconstrained() if cls.__name__ in REFUSE_CONSTRAINTS else problem
    result = minimize(problem, small(cls), ("n_gen", 3), seed=1)
    assert_audited(problem, np.atleast_2d(result.X)[:3], np.atleast_2d(result.F)[:3])


class Taxed(EconomicDispatch):
    """G1 pays 5 for each MWh, and may give at most `most` MW."""

    def __init__(self, system, most, objectives=("cost",)):
        super().__init__(system, objectives)
        self.most, self.n_ieq_constr = most, 2

    def _evaluate(self, X, out, *args, **kwargs):
        super()._evaluate(X, out)
        out["F"][:, 0] += 5 * out["X"][:, 0]
        out["G"] = np.column_stack([out["G"], out["X"][:, 0] - self.most])


def test_an_unconstrained_copy_puts_every_infeasible_vector_behind_every_feasible_one():
    problem = Taxed(load_case("sinha3"), most=350)
    twin, X = problem.unconstrained(), random_vectors(problem, 50)
    (F, G), penalised = problem.evaluate(X), twin.evaluate(X)
    feasible = (G <= 0).all(axis=1)
    assert not twin.has_constraints() and problem.has_constraints() and twin.unconstrained() is twin
    np.testing.assert_array_equal(penalised[feasible], F[feasible])
    assert penalised[~feasible].min() > F[feasible].max()


def test_a_study_ranks_by_a_subclass_objective_and_holds_it_to_its_constraints():
    system = load_case("sinha3")
    problems = {"taxed": Taxed(system, 350), "penalised": Taxed(system, 350).unconstrained()}
    study = compare(problems, "de", 2, evals=300)
    for run in study.runs.itertuples():
        schedule = study.schedule(run.case, run.algorithm, run.seed)
        output = schedule.power.iloc[0, 0]
        assert run.feasible and output <= 350 and run.cost == pytest.approx(schedule.cost + 5 * output)
    assert study.runs["gap"].isna().all()  # the case's reference value is without the tax


@pytest.mark.parametrize("objectives", [("cost",), BOTH])
def test_a_study_with_no_feasible_run_says_so_in_its_report(objectives, tmp_path):
    study = compare(Taxed(load_case("ieee30"), -1, objectives), "nsga2", 2, evals=100, out=tmp_path)
    assert not study.runs["feasible"].any()
    assert "beyond G and H of Taxed" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_audit_with_violations_is_false():
    system = load_case("sinha3")
    assert audit(system, Schedule(system, [[300, 400, 150]])) and not audit(system, Schedule(system, [[300, 400, 100]]))


def test_bounds_that_fix_a_unit_are_not_silently_undone():
    problem = UnitCommitment(load_case("four_unit"))
    problem.xl[3] = 1
    with pytest.raises(InputError, match="xl or xu was changed for a commitment gene"):
        problem.evaluate(problem.xu)
