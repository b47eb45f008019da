"""Decoding by the dispatch LP, on request and for a feature that only the model has."""

import pickle

import numpy as np
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from random_systems import BOTH, assert_decodes_feasibly, random_system, random_vectors

from pymoo_power import InputError, PowerSystem, audit
from pymoo_power.algorithms import Memetic
from pymoo_power.model import highs, solve_commitment
from pymoo_power.model.approximation import Relaxation
from pymoo_power.model.branching_form import branching_form
from pymoo_power.model.dispatch import Options
from pymoo_power.model.features import model_only
from pymoo_power.model.formulation import Formulation
from pymoo_power.model.linear import SoftRows
from pymoo_power.problems import EconomicDispatch, UnitCommitment, problem_for

WANTED, MOST, PRICE = 45.0, 17.0, np.array([0.5, 0.0, 2.0, 1.0, 3.0])  # MW, MW from each unit, and $/MW


class FastReserve(model_only.ModelOnly):
    """Room that each unit may offer up to a limit, at a price. So at least three must run."""

    name = "fast reserve"

    def __init__(self, parts, system):
        thermal, model = parts.thermal, parts.thermal.model
        self.held = model.columns(0, np.full(thermal.on.shape, MOST))
        room = model.rows(upper=np.zeros(thermal.on.shape))
        model.put(room, (1, self.held), (1, thermal.power), (-system.units.p_max, thermal.on))
        enough = model.put(model.rows(lower=np.full((system.n_periods, 1), WANTED)), (1, self.held))
        self.providers = np.full((system.n_periods, 1, len(PRICE)), MOST)
        self.rules = SoftRows(enough, None, "the fast reserve is {amount} MW short")

    @staticmethod
    def is_in(system):
        return True

    @staticmethod
    def judge(system, on, power, level, reserve):
        room = np.minimum(on * system.units.p_max - power, MOST)[:, np.argsort(PRICE)]
        held = np.clip(WANTED - (np.cumsum(room, axis=1) - room), 0, room)
        return WANTED - held.sum(axis=1), (held @ np.sort(PRICE)).sum()

    def add_cost(self, cost, factor=1.0):
        cost[self.held] += factor * PRICE


@pytest.fixture
def system(monkeypatch):
    monkeypatch.setattr("pymoo_power.model.features.MODEL_ONLY", [FastReserve])
    units = {"name": list("ABCDE"), "p_min": 11.3, "p_max": [140.2, 95.7, 60.1, 55.5, 40.9], "min_up": 2}
    units |= {"cost_linear": [11.1, 17.3, 25.2, 31.7, 44.4], "cost_const": 120.5, "hot_start_cost": 80}
    return PowerSystem(units | {"initial_status": [5, -5, -5, -5, -5]}, [90.3, 131.9, 215.2, 280.7, 170.1, 101.4])


def true_cost(schedule):
    """With the cheapest holdings, worked out by merit order; infinite if there is too little room."""
    short, cost = FastReserve.judge(schedule.system, schedule.thermal_on, schedule.thermal_power, None, None)
    return schedule.cost + cost if short.max() <= 1e-6 and audit(schedule.system, schedule) else np.inf


def optimum_of(system, kind):
    model = Formulation(system, kind, Relaxation(1e-6), Options("cost")).model
    return model.cost @ highs.solve(model, mip_rel_gap=0).values + model.constant


def test_vectors_keep_and_pay_for_a_feature_that_the_kernels_do_not_know(system):
    problem = UnitCommitment(system)
    problem.repair_engine.fallback = problem.repair_engine.fallback._replace(vector=None)
    out = problem.evaluate(random_vectors(problem, 20), return_as_dictionary=True)
    assert not out["G"].any()
    assert len(np.unique(out["X"][:, problem.genes["commitment"]])) > 500
    np.testing.assert_allclose(out["F"][:, 0], [true_cost(problem.schedule(x)) for x in out["X"]], rtol=1e-9)
    np.testing.assert_array_equal(problem.repair(out["X"]), out["X"])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(problem)).evaluate(out["X"])[0], out["F"])


@pytest.mark.parametrize(
    ("kind", "algorithm", "generations", "gap"),
    [(UnitCommitment, Memetic(), 4, 1e-9), (UnitCommitment, GA(20), 10, 0.01), (EconomicDispatch, Memetic(), 2, 1e-9)],
)
def test_searches_reach_the_optimum_under_such_a_feature(system, kind, algorithm, generations, gap):
    problem = kind(system)
    result = minimize(problem, algorithm, ("n_gen", generations), seed=1)
    assert result.F[0] == pytest.approx(true_cost(problem.schedule(result.X)))
    assert -1e-9 <= result.F[0] / optimum_of(system, problem.kind) - 1 <= gap


def test_what_the_lp_can_not_mend_is_in_the_constraints(system):
    problem = UnitCommitment(system)
    problem.repair_engine.fleet.transitions[2:] = 0b0001  # three units may only stay off
    assert np.all(problem.repair_engine.score_once(random_vectors(problem, 3)).G[:, 0] >= WANTED - 2 * MOST)


@pytest.mark.parametrize("options", [{"dispatch": "exact"}, {"form": "mhpso"}])
def test_what_can_not_honour_such_a_feature_names_it(system, options):
    with pytest.raises(InputError, match="can't honour fast reserve"):
        UnitCommitment(system, **options)


@pytest.mark.parametrize("features", ["ramps caps renewables", "ramps storage trades", "network sums", "longest hours"])
def test_the_lp_gives_each_commitment_its_cheapest_dispatch(features):
    n_checked = 0
    for seed in range(3):
        system = random_system(seed, f"commit reserve linear unround {features}", 5, 8)[0]
        problem = UnitCommitment(system, dispatch="lp")
        scored = problem.repair_engine.score_once(random_vectors(problem, 4))
        n_checked += np.sum(scored.violation == 0)
        for x, cost in zip(scored.genes[scored.violation == 0], scored.cost[scored.violation == 0], strict=True):
            schedule, form = problem.schedule(x), Formulation(system, problem.kind, Relaxation(1e-6), Options("cost"))
            form.model.lower[form.commitment.on] = form.model.upper[form.commitment.on] = schedule.thermal_on
            assert audit(system, schedule, claimed_cost=cost)
            assert cost == pytest.approx(form.schedule(highs.solve(form.model, mip_rel_gap=0).values).cost, rel=1e-5)
    assert n_checked >= 6


@pytest.mark.parametrize("features", ["valves zones losses ramps", "river weir ramps", "response storage"])
def test_the_lp_decodes_what_is_not_linear_too(features):
    assert_decodes_feasibly(
        problem_for(random_system(1, f"commit reserve unround {features}")[0], objectives=BOTH, dispatch="lp"), 3
    )


@pytest.mark.parametrize("features", ["ramps caps renewables curves", "storage trades outages", "ramps losses"])
def test_the_form_for_branching_has_the_same_relaxation_and_shows_minimum_outputs_in_the_balance(features):
    system = random_system(2, f"commit reserve unround {features}", 6, 8)[0]
    form = Formulation(system, "unit_commitment", Relaxation(1e-4), Options("cost"))
    model, (rewritten, to_original) = form.model, branching_form(form.model)
    values = to_original @ highs.solve(rewritten, relaxed=True).values
    assert model.cost @ values == pytest.approx(model.cost @ highs.solve(model, relaxed=True).values)
    sums = model.matrix() @ values
    assert np.all((sums >= model.row_lower - 1e-6) & (sums <= model.row_upper + 1e-6))
    is_free = model.lower[form.commitment.on[-1]] < model.upper[form.commitment.on[-1]]
    balance = rewritten.matrix().toarray()[form.dispatch.balance.balance[-1, 0], form.commitment.on[-1, is_free]]
    if "losses" not in features:
        np.testing.assert_allclose(-balance, system.units.p_min[is_free])
        assert audit(system, solve_commitment(system).schedule)
