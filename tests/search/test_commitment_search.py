"""The parts of the commitment search, against whole-row sums, prices worked out by hand, and HiGHS."""

import numba
import numpy as np
import pytest
from random_systems import assert_audited, random_system

from pymoo_power import PowerSystem, load_case
from pymoo_power.kernels.min_up_down import starts_cost
from pymoo_power.kernels.search.flips import propose_flips, starts_for
from pymoo_power.model import solve_commitment
from pymoo_power.problems import UnitCommitment
from pymoo_power.search.commitment.run import CommitmentRun
from pymoo_power.search.methods.commitment_annealing import HOT
from pymoo_power.search.portfolio import Portfolio
from pymoo_power.search.shared import Shared
from pymoo_power.search.task import Clock, Task


def hot_task(problem, seed=1):
    return Task(problem.xl, (0, problem.system.n_periods), 1.0, 1.0, seed, Clock())


def hot_run(system):
    problem = UnitCommitment(system)
    return Shared(problem.repair_engine).start_run(hot_task(problem))


@numba.njit(_nrt=False)
def first_flip(fleet, supply, plan, curves, chain, t):
    """What a proposed flip adds to start-up costs: by its own estimate, and by pricing the whole row."""
    if not propose_flips(fleet, supply, plan, curves, chain, t, np.inf, 1.0):
        return np.nan, np.nan
    flip = chain.flips[0]
    unit, row = fleet.units[flip.unit], plan.on[flip.unit]
    estimate = (1 - 2 * row[flip.first]) * starts_for(fleet, unit, row, flip.first, flip.last)
    return estimate, starts_cost(fleet, flip.unit, curves.trial.on[0]) - curves.starts[flip.unit]


@pytest.mark.parametrize("seed", range(6))
def test_a_flip_keeps_minimum_times_and_knows_its_start_up_costs(seed):
    run = hot_run(random_system(seed, "commit reserve hours", n_units=12, n_periods=16)[0])
    found = []
    for _ in range(10):
        run._move(200, 10.0, 10.0)
        found += [
            first_flip(run.fleet, run.supply, run.plan, run.curves, run.annealing.chain, k % 16) for k in range(160)
        ]
    estimate, true = np.array(found)[~np.isnan(found)[:, 0]].T
    legal = np.isfinite(true)
    assert legal.mean() > 0.95
    assert np.count_nonzero(true[legal]) > 100
    np.testing.assert_allclose(estimate[legal], true[legal], atol=1e-6)


def test_the_lagrangian_phase_learns_the_price_of_reserve():
    """Peakers idle at 10 MW for 550, where the base units would ask 100. So their 50 MW cost 9 each."""
    base = {"p_min": 0, "p_max": 1000, "cost_const": 0, "cost_linear": 10, "must_run": True}
    peaker = {"p_min": 10, "p_max": 50, "cost_const": 250, "cost_linear": 30, "must_run": False}
    thermal = [{"name": f"G{i}", "initial_status": 1, **unit} for i, unit in enumerate([base] * 2 + [peaker] * 20)]
    run = hot_run(PowerSystem(thermal, {"demand": [1500, 1500], "reserve": [1025, 100]}))
    noise = run.anneal_lagrangian(20_000, HOT) * run.scale / 50  # the last temperature, for each MW of a peaker
    assert run.curves.periods["multiplier"] == pytest.approx([9, 0], abs=2 * noise)
    assert noise < 0.7
    assert not run.curves.periods["penalty_weight"].any()


def unlike_fleet(n_copies, n_periods):
    system, rng = load_case("kazarlis10").replicate(n_copies), np.random.default_rng(1)
    thermal = system.thermal
    for column in ("cost_const", "cost_linear", "p_min", "p_max"):
        thermal[column] *= rng.uniform(0.8, 1.2, len(thermal))
    demand = 0.9 * np.resize(system.periods.demand, n_periods)
    return PowerSystem(thermal, {"demand": demand, "reserve": 0.1 * demand})


def test_a_few_hot_searches_match_highs_on_units_that_all_differ():
    problem = UnitCommitment(unlike_fleet(2, 16))
    search, theirs = Portfolio(problem.repair_engine), solve_commitment(problem.system, 60, 1e-5, accuracy=1e-5)
    X = np.array([search.run(hot_task(problem, seed)) for seed in range(4)])
    F = problem.evaluate(X)[0]
    assert_audited(problem, X, F)
    assert theirs.bound <= F.min() <= theirs.schedule.cost * 1.0002


@pytest.mark.parametrize("chunks", [1, 2, 3])
def test_a_search_that_time_cuts_short_loses_nothing(monkeypatch, chunks):
    problem, move = UnitCommitment(load_case("kazarlis40")), CommitmentRun._move
    search, task = Portfolio(problem.repair_engine), hot_task(problem)

    def move_until_time_is_up(run, *arguments):
        move(run, *arguments)
        if task.moves >= 3000 * chunks:
            task.clock.deadline = 0.0

    monkeypatch.setattr(CommitmentRun, "_move", move_until_time_is_up)
    x = search.run(task)
    np.testing.assert_array_equal(problem.repair_commitment(x, reserve=True, minimum_times=True)[0], x)
    assert problem.evaluate(x)[0] <= problem.evaluate(problem.xl)[0]


def test_a_search_of_a_week_ends_with_every_period_whole():
    problem = UnitCommitment(unlike_fleet(3, 168))
    run = Shared(problem.repair_engine).start_run(hot_task(problem))
    run.anneal(100_000, run.anneal_lagrangian(100_000, HOT))
    x, cost = run.vector(), run.annealing.control["best"][0]
    assert np.all(run.fleet.units["p_max"][:30] @ run.on >= 1.1 * problem.system.periods.demand - 1e-6)
    assert cost < problem.evaluate(problem.xl)[0][0]
    assert_audited(problem, x, problem.evaluate(x)[0])
    assert problem.evaluate(x)[0][0] == pytest.approx(cost, rel=1e-4)
