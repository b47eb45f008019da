"""Prices and limits by unit and period, and the horizon LP, against enumeration and the whole model."""

from itertools import product

import numpy as np
import pytest
from pymoo.optimize import minimize
from random_systems import random_system

from pymoo_power import PowerSystem, Schedule, audit, load_case
from pymoo_power.algorithms import Memetic
from pymoo_power.engine.packing.transitions import transitions_of
from pymoo_power.kernels.layout import LIMIT, Prices
from pymoo_power.model import highs
from pymoo_power.model.approximation import Relaxation
from pymoo_power.model.dispatch import Options
from pymoo_power.model.formulation import Formulation
from pymoo_power.problems import UnitCommitment
from pymoo_power.search.portfolio import Portfolio
from pymoo_power.search.shared import Shared
from pymoo_power.search.task import Clock, Task

UNITS = {"name": ["A", "B"], "p_min": [10, 10], "p_max": [100, 100], "cost_linear": [10, 20], "cost_const": [50, 30]}


def random_vectors(problem, n):
    return np.random.default_rng(0).uniform(problem.xl, problem.xu, (n, len(problem.xl)))


@pytest.mark.parametrize("seed", range(8))
def test_the_repair_keeps_fixed_states_and_leaves_every_legal_row_as_it_is(seed):
    rng, n = np.random.default_rng(seed), 7
    times = {"min_up": [rng.integers(1, 5), 1], "min_down": [rng.integers(1, 5), 1]}
    system = PowerSystem(UNITS | times | {"initial_status": [rng.choice([-9, 9]), 9]}, np.full(n, 50.0))
    rows = np.array(list(product((0, 1), repeat=n)))
    on = [np.column_stack([row, np.ones(n)]) for row in rows]
    legal = np.array(
        [audit(system, Schedule(system, each * 10 + [0, 40] - each[:, :1] * [0, 10], each)).feasible for each in on]
    )
    fixed = np.column_stack([np.where(rng.random(n) < 0.4, rng.choice(rows[legal]), -1), np.ones(n)])
    legal &= ((rows == fixed[:, 0]) | (fixed[:, 0] < 0)).all(axis=1)

    problem = UnitCommitment(system)
    problem.repair_engine.fleet = problem.repair_engine.fleet._replace(transitions=transitions_of(system, fixed))
    repaired = problem.repair_commitment(np.reshape(on, (len(rows), -1)), minimum_times=True)[:, ::2]
    np.testing.assert_array_equal(repaired[legal], rows[legal])
    assert set(map(tuple, repaired)) == set(map(tuple, rows[legal]))


def test_decoding_and_the_search_keep_limits_by_unit_and_period():
    problem = UnitCommitment(load_case("kazarlis10"))
    limits = np.zeros((10, 24), LIMIT)
    limits["high"] = limits["max_output_plus_reserve"] = np.inf
    limits["high"][0, 3:7] = limits["max_output_plus_reserve"][0, 3:7] = 200
    limits["low"][1, :2] = 400
    problem.repair_engine.fleet = problem.repair_engine.fleet._replace(limits=limits)
    best = minimize(problem, Memetic(), ("n_gen", 3), seed=1).X
    for x in (best, *random_vectors(problem, 5)):
        schedule = problem.schedule(x)
        assert audit(problem.system, schedule)
        assert schedule.power.iloc[3:7, 0].max() <= 200
        assert (schedule.power.iloc[:2, 1] >= 400 * schedule.on.iloc[:2, 1]).all()


def test_a_search_under_prices_by_unit_and_period_matches_enumeration():
    rng, n = np.random.default_rng(3), 4
    problem = UnitCommitment(PowerSystem(UNITS | {"initial_status": [1, -1]}, [60, 90, 150, 40]))
    for _ in range(10):
        running, (fuel, start, stop) = rng.uniform(0, 900, (1, n, 2, 2)), rng.uniform(0, 1, (3, 1, n, 2))
        prices = Prices(running, fuel, 0 * fuel, 400 * start, 400 * stop)
        problem.repair_engine._supplies = problem.repair_engine.supply_model.supplies(np.array([[1.0, 0.0]]), prices)

        def value(on, power, prices=prices):
            low, high = prices.running[0].transpose(2, 0, 1)
            rate = (1 + prices.fuel[0]) * ([50, 30] + power * [10, 20]) + low + (high - low) * (power - 10) / 90
            change = np.diff(on, axis=0, prepend=[[1, 0]])
            return (on * rate + (change > 0) * prices.start[0] + (change < 0) * prices.stop[0]).sum()

        corners = [
            [(a, load - a) for a in {0, 10, 100, load - 100, load - 10, load} if {a, load - a} <= {0, *range(10, 101)}]
            for load in (60, 90, 150, 40)
        ]
        least = min(value(1 * (np.array(power) > 0), np.array(power)) for power in product(*corners))
        schedule = problem.schedule(
            Portfolio(problem.repair_engine).run(Task(problem.xl, (0, n), 1.0, 20.0, 1, Clock()))
        )
        assert value(1 * schedule.thermal_on, schedule.thermal_power) == pytest.approx(least)


def ramped_run(seed):
    system = random_system(seed, "commit reserve ramps caps hours renewables", 8, 12)[0]
    problem = UnitCommitment(system.replace(thermal=system.thermal.assign(cost_quad=0.0)))
    return Shared(problem.repair_engine).start_run(Task(problem.xl, (0, 12), 1.0, 1.0, 1, Clock()))


@pytest.mark.parametrize("seed", range(8))
def test_the_living_lp_agrees_with_the_whole_model_on_one_commitment_after_another(seed):
    run = ramped_run(seed)
    engine, form = run.engine, Formulation(run.engine.system, "unit_commitment", Relaxation(1e-6), Options("cost"))
    for x in random_vectors(engine, 4):
        _, plan, work, _ = engine.decode_to_arrays(x)
        found = run.lp.dispatch(run.objective, plan, work, lambda: np.inf, run.rng)
        work.power[:] = found.power
        report = audit(engine.system, engine._schedule_from(x, plan, work))
        form.model.lower[form.commitment.on] = form.model.upper[form.commitment.on] = plan.on[:8].T
        assert report.feasible
        assert report.cost == pytest.approx(form.schedule(highs.solve(form.model, mip_rel_gap=0).values).cost, rel=1e-6)


def test_with_the_duals_the_supply_curves_price_a_ramped_commitment_exactly():
    """A can't follow the step in demand, which the supply curves alone don't see."""
    problem = UnitCommitment(PowerSystem(UNITS | {"ramp_up": [20, 100], "must_run": True}, [40, 110, 110]))
    run = Shared(problem.repair_engine).start_run(Task(problem.xl, (0, 3), 1.0, 1.0, 1, Clock()))
    true = 3 * 80 + 10 * (30 + 50 + 70) + 20 * (10 + 60 + 40)
    assert run.curves.periods["value"].sum() < true - 500
    run.dispatch(urgency=1)
    assert run.curves.periods["value"].sum() == pytest.approx(true, rel=1e-5)
