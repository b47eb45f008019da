"""Fronts: their points and their bound against enumeration and HiGHS, and the way from a front to a decision."""

import json
from functools import cache
from itertools import product
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from random_systems import BOTH, random_system
from scipy.optimize import linprog

from pymoo_power import (
    InputError,
    PowerSystem,
    Schedule,
    SearchFailedError,
    audit,
    cap_prices,
    front_bound,
    highs_runner,
    load_case,
    solve,
)
from pymoo_power.algorithms import MILP, Memetic
from pymoo_power.io import save_case
from pymoo_power.model import front_baseline
from pymoo_power.problems import Constraint, Cost, Objective, carbon_price, problem_for
from pymoo_power.verify.lagrangian import Dual
from pymoo_power.verify.posing import Posed

UNITS = pd.DataFrame(
    {
        "name": ["Coal", "Gas", "Peaker"],
        "p_min": [41.3, 22.7, 5.1],
        "p_max": [152.9, 118.3, 63.7],
        "cost_const": [310.5, 205.2, 88.8],
        "cost_linear": [17.31, 29.87, 52.4],
        "emission_const": [14.2, 5.3, 0.4],
        "emission_linear": [0.931, 0.412, 0.173],
        "hot_start_cost": [905.0, 412.0, 77.0],
        "startup_emission": [31.0, 12.5, 0.7],
        "initial_status": [3, -2, -1],
    }
)
DEMAND = [96.4, 171.9, 133.2]
THREE_UNITS = PowerSystem(UNITS, DEMAND, money_unit="$", emission_unit="t")


def by_enumeration(price=0.0, cap=1e9):
    """The least cost plus priced emission under a cap: a linear programme for each of the 512 commitments."""
    best, balance = np.inf, np.kron(np.eye(3), np.ones(3))
    rate, emitted = np.tile(UNITS.cost_linear, 3), np.tile(UNITS.emission_linear, 3)
    for states in product((0, 1), repeat=9):
        on = np.reshape(states, (3, 3))
        if np.any(on @ UNITS.p_max < DEMAND) or np.any(on @ UNITS.p_min > DEMAND):
            continue
        starts = (np.diff(on, axis=0, prepend=[[1, 0, 0]]) > 0).sum(axis=0)
        cost = on.sum(axis=0) @ UNITS.cost_const + starts @ UNITS.hot_start_cost
        emission = on.sum(axis=0) @ UNITS.emission_const + starts @ UNITS.startup_emission
        limits = np.column_stack([(on * UNITS[limit].to_numpy()).ravel() for limit in ("p_min", "p_max")])
        found = linprog(rate + price * emitted, [emitted], [cap - emission], balance, DEMAND, limits)
        best = min(best, cost + price * emission + found.fun) if found.success else best
    return best


@cache
def solved(algorithm="memetic"):
    return solve(THREE_UNITS, algorithm, objectives=BOTH, evals=1500, bound=algorithm == "memetic")


@pytest.mark.parametrize("algorithm", ["memetic", "milp"])
def test_points_and_bounds_agree_with_enumeration(algorithm):
    result = solved(algorithm)
    front = result.front.to_numpy()
    for cost, emission in front[np.linspace(0, len(front) - 1, 8).astype(int)]:
        assert 1 - 1e-7 <= cost / by_enumeration(cap=emission + 1e-6) <= 1.005
    for of_cost, price, value in result.front_bound.to_numpy()[:-1]:
        assert of_cost == 1 and value <= by_enumeration(price)
    for price in (0, 11.1, 47.3, 310):
        best = (front @ [1, price]).min()
        assert (best - by_enumeration(price)) / best <= result.front_gap + 1e-9 <= 0.002
    assert len(front) >= 10 and result.gap <= 1e-4


def test_the_front_has_points_in_its_dents():
    front, steps = solved().front, solved().abatement()
    hull = np.interp(front["emission"], steps["emission"][::-1], steps["cost"][::-1])
    assert (front["cost"] / hull).max() > 1.01


@pytest.mark.parametrize("share", [0.13, 0.5, 0.81])
def test_the_best_within_a_limit_is_the_optimum_there(share):
    front = solved().front
    limit = front["emission"].min() + share * np.ptp(front["emission"])
    schedule = solved().best_within(emission=limit)
    assert audit(THREE_UNITS, schedule) and schedule.emission <= limit
    assert schedule.cost == pytest.approx(by_enumeration(cap=limit), rel=1e-6)


def test_the_best_within_a_limit_beats_the_front_where_no_model_is_exact():
    result = solve("basu10", Memetic(12), objectives=BOTH, evals=1000)
    front = result.front
    limit = front["emission"].iloc[5:7].mean()
    schedule = result.best_within(emission=limit)
    assert audit(result.problem, schedule) and schedule.emission <= limit
    assert schedule.cost < front["cost"].iloc[6]


def test_limits_that_make_no_sense_are_named():
    result = solved()
    assert result.best_within(emission=1e9).cost == result.front["cost"].min()
    with pytest.raises(SearchFailedError, match="no schedule within these limits was found; the least on the front"):
        result.best_within(emission=1)
    for limits, message in (({}, "needs a limit"), ({"emision": 1}, "did you mean"), ({"emission": "1"}, "a number")):
        with pytest.raises(InputError, match=message):
            result.best_within(**limits)
    with pytest.raises(InputError, match="there is no front"):
        solve(THREE_UNITS, evals=20).abatement()


def test_each_step_of_abatement_is_the_best_point_from_its_price_on():
    front, steps = solved().front, solved().abatement()
    assert list(steps) == ["price", "cost", "emission", "gap"] and np.all(np.diff(steps["price"]) > 0)
    just_above = steps["price"] + 0.5 * np.diff(steps["price"], append=2 * steps["price"].max())
    assert [(front["cost"] + price * front["emission"]).idxmin() for price in just_above] == list(steps.index)
    assert steps["gap"].max() <= solved().front_gap + 1e-12


MIXED = ["commit ramps storage reserve", "commit network curves stops emitters", "zones ramps renewables storage"]


@pytest.mark.parametrize(("seed", "features"), list(enumerate(MIXED)))
def test_every_point_of_a_mixed_system_is_near_the_optimum_under_its_own_emission(seed, features):
    system = random_system(seed, f"linear unround hours {features}", 4, 5)[0]
    result = solve(system, objectives=BOTH, evals=1500, bound=True)
    front, bounds = result.front.to_numpy(), result.front_bound.to_numpy()
    for cost, emission in front[np.linspace(0, len(front) - 1, 9).astype(int)]:
        cap = {"name": "cap", "quantity": "emission", "limit": emission + 1e-8 * abs(emission)}
        exact = solve(system.replace(caps=[cap]), MILP(gap=1e-6))
        assert cost <= exact.cost + 0.005 * abs(exact.cost)
        assert np.all(bounds[:, :2] @ [exact.cost, exact.emission] >= bounds[:, 2])
    assert result.front_gap <= 0.005


def test_a_start_that_is_not_the_best_never_raises_a_bound():
    """HiGHS completes a partial start by a search of its own, whose bounds hold for that commitment alone."""
    problem = problem_for(random_system(16, "commit linear curves zones stops", 5, 8)[0], objectives=BOTH)
    all_on = problem.schedule(np.ones(problem.n_var))
    good = solve(problem, "milp").front.to_numpy()
    told = []
    with pytest.MonkeyPatch.context() as patch:
        run = highs_runner.run
        patch.setattr(
            highs_runner, "run", lambda tell, **job: run(lambda *said: told.append(said) or tell(*said), **job)
        )
        bound = front_bound(problem, [all_on], 30)
    assert np.all(good @ bound.weights.T >= bound.values)
    assert any(what == "bound" for what, _ in told) and bound.gap(good) < bound.gap([[all_on.cost, all_on.emission]])


def test_a_gap_stops_a_front_of_two_objectives_or_of_three():
    for objectives in (BOTH, (*BOTH, "starts")):
        result = solve(THREE_UNITS, objectives=objectives, gap=0.01, evals=10**7)
        assert result.front_gap <= 0.01 and result.evaluations < 10**5
        assert list(result.front_bound) == [*objectives, "value"]
        assert np.all(result.front.to_numpy() @ result.front_proof.weights.T >= result.front_proof.values)


def test_a_result_says_what_is_not_proven():
    unproven = solve(THREE_UNITS, objectives=BOTH, evals=50)
    assert unproven.front_bound is None and unproven.front_gap is None and "not proven" in repr(unproven)
    peak = Objective("peak", lambda s: s.power.max(axis=(1, 2)))
    result = solve(THREE_UNITS, objectives=("cost", peak), evals=50, bound=True)
    assert result.front_gap is None and "the whole front has no bound: it can't cover the objective 'peak'" in repr(
        result
    )
    assert result.gap is not None
    with pytest.raises(InputError, match="for one, use lower_bound"):
        front_bound(problem_for(THREE_UNITS), [[1, 2]])
    with pytest.raises(InputError, match="rows of finite numbers for cost, emission"):
        front_bound(unproven.problem, [[1, 2, 3]])


def test_one_seed_gives_one_front_at_any_thread_count():
    system, fronts, most = random_system(2, "commit ramps storage network", 4, 6)[0], [], numba.get_num_threads()
    try:
        for threads in (1, most):
            numba.set_num_threads(threads)
            fronts.append(solve(system, Memetic(n_searches=4, termination=("n_gen", 5)), objectives=BOTH))
    finally:
        numba.set_num_threads(most)
    pd.testing.assert_frame_equal(fronts[0].front, fronts[1].front, check_exact=True)
    assert fronts[0].methods.loc[["relaxing", "capping", "sweeping"], "calls"].min() > 0


def test_a_linear_term_keeps_the_exact_neighbourhoods():
    system = random_system(3, "commit linear storage", 4, 6)[0]
    both = Objective("both", lambda s: s.cost + 12.5 * s.emission)
    exact = solve(system, MILP(gap=1e-7), costs=[carbon_price(12.5)]).cost
    for options in ({"costs": [carbon_price(12.5)]}, {"objectives": [both]}):
        result = solve(system, Memetic(termination=("n_gen", 4)), bound=True, **options)
        assert result.methods.at["fix-and-optimise", "calls"] > 0
        assert result.least == pytest.approx(exact, rel=1e-6) and 0 <= result.gap < 2e-4


def test_a_shadow_price_is_what_one_more_would_save():
    def cheapest(limit):
        return solve(THREE_UNITS.replace(caps=[{"name": "CO2", "quantity": "emission", "limit": limit}]), MILP(gap=0))

    tight = cheapest(330)
    assert cap_prices(tight.schedule)["CO2"] == pytest.approx((tight.cost - cheapest(330.01).cost) / 0.01, rel=1e-4)
    assert cap_prices(tight.schedule)["CO2"] > 0 == cap_prices(cheapest(1000).schedule)["CO2"]
    own = solve(THREE_UNITS, MILP(gap=0), constraints=[Constraint("own", lambda s: s.emission - 330)])
    assert cap_prices(own.schedule).to_dict() == pytest.approx({"own": cap_prices(tight.schedule)["CO2"]})


def test_changes_by_unit_add_up_to_the_change_in_the_totals():
    before = Schedule(THREE_UNITS, [[96.4, 0, 0], [152.9, 0, 19], [133.2, 0, 0]])
    after = Schedule(THREE_UNITS, [[0, 96.4, 0], [53.6, 118.3, 0], [41.3, 91.9, 0]], terms=[carbon_price(2)])
    changes = after.changes_from(before)
    assert changes.loc["Peaker"].tolist() == pytest.approx([-1, -1, -19, -77 - 88.8 - 19 * 52.4, -1.1 - 19 * 0.173])
    assert changes["starts"].to_dict() == {"Coal": 1, "Gas": 1, "Peaker": -1, "(other costs)": 0}
    assert changes.at["(other costs)", "cost"] == pytest.approx(2 * after.emission)
    totals = [after.cost - before.cost, after.emission - before.emission]
    assert changes[["cost", "emission"]].sum().tolist() == pytest.approx(totals)
    with pytest.raises(InputError, match="only one has Peaker"):
        after.changes_from(Schedule(THREE_UNITS.with_units(["Coal", "Gas"]), np.ones((3, 2))))


def test_a_rolling_run_takes_a_price_that_changes_with_time():
    prices = np.array([0.0, 90.0, 35.0])
    tax = Cost("tax", lambda s: s.emissions.sum(axis=2) @ prices)
    rolled, whole = (
        solve(THREE_UNITS, "milp", window=1, lookahead=2, costs=[tax]),
        solve(THREE_UNITS, "milp", costs=[tax]),
    )
    assert rolled.cost == pytest.approx(whole.cost, rel=1e-6) and rolled.schedule.cost == pytest.approx(rolled.cost)
    with pytest.raises(InputError, match="only linear costs of your own.*'wear'"):
        solve(THREE_UNITS, window=1, costs=[Cost("wear", lambda s: (s.power**2).sum(axis=(1, 2)))])


@pytest.mark.parametrize("how", ["front", "price", "cap"])
def test_a_long_horizon_is_split_whatever_linear_goals_it_has(how):
    demand = 135 + 45 * np.sin(np.arange(500) / 3.8) + np.random.default_rng(1).normal(0, 4, 500)
    system = PowerSystem(UNITS.assign(min_up=3, ramp_up=60, ramp_down=60), demand)
    options = {"front": {"objectives": BOTH}, "price": {"costs": [carbon_price(40)]}, "cap": {}}[how]
    if how == "cap":
        system = system.replace(caps=[{"name": "CO2", "quantity": "emission", "limit": 0.7 * demand.sum()}])
    result = solve(system, Memetic(termination=("n_gen", 8 if how == "front" else 4)), **options)
    assert result and not result.res.algorithm.search.breeds and result.methods["improvements"].sum() > 0
    if how == "front":
        assert len(result.front) >= 4
        found, options = (result.front @ [1, 40]).min(), {"costs": [carbon_price(40)]}
    else:
        found = result.cost
    assert found <= 1.02 * solve(system, MILP(gap=0.005), **options).cost


def test_a_bound_on_cost_and_emission_at_once_has_slopes_that_never_fall():
    """Where the corners of the two curves nearly coincide, the slope between them would be rounding noise."""
    system = load_case("kazarlis10")
    for scale in (1.0, 1.37, 2.9):
        units = system.thermal.assign(emission_quad=scale * system.thermal["cost_quad"], emission_linear=0.5)
        units = units.assign(emission_const=scale * units["cost_const"], emission_linear=scale * units["cost_linear"])
        posed = Posed(system.replace(thermal=units), BOTH)
        dual = Dual(posed.system, False, posed.goals.objectives.weighted_sum(np.array([1, 3.0])), posed.load)
        for unit in dual.fleet.units:
            rates = dual.supply.segments[0, unit["first_segment"] : unit["last_segment"]]["rate_low"]
            assert np.diff(rates).min(initial=0) > -1e-6


def test_a_reward_for_stopping_gets_no_bound_by_prices():
    def has_prices(price):
        term = Cost("stops", lambda s: price * s.stops.sum(axis=(1, 2)))
        return Posed(problem_for(THREE_UNITS, objectives="cost", costs=[term]), ["cost"]).relaxations(0).has_prices

    assert has_prices(5) and not has_prices(-5)


def test_the_linear_relaxation_follows_curves_that_branching_has_refined():
    relaxations, weights = Posed(load_case("basu10"), BOTH).relaxations(1e-6), np.array([1.0, 0.0])
    ((_, before),) = relaxations.by_warm_lp(weights, np.inf)
    proofs = relaxations.by_branching(weights, np.inf, np.inf)
    next(proofs), next(proofs)
    ((_, after),) = relaxations.by_warm_lp(weights, np.inf)
    assert before <= after <= 111_497.63


@pytest.mark.parametrize("failures", [1, 99])
def test_milp_tries_again_for_an_end_that_it_has_missed_and_says_if_that_fails(monkeypatch, recwarn, failures):
    usual, left = front_baseline.FrontBaseline._solve, [failures]

    def timing_out(self, aim, *times):
        left[0] -= not aim.weights[0]
        solution, schedule = usual(self, aim, *times)
        return solution, (None if not aim.weights[0] and left[0] >= 0 else schedule)

    monkeypatch.setattr(front_baseline.FrontBaseline, "_solve", timing_out)
    front = solve(THREE_UNITS, MILP(points=6), objectives=BOTH).front
    reaches_the_end = front["emission"].min() == pytest.approx(solved().front["emission"].min())
    assert reaches_the_end == (failures == 1) != any("lacks that end" in str(each.message) for each in recwarn)


def test_a_bound_reads_a_front_by_the_names_of_its_objectives():
    result = solved()
    proof, swapped = result.front_proof, problem_for(THREE_UNITS, objectives=BOTH[::-1])
    assert proof.gap(result.front[list(BOTH[::-1])]) == result.front_gap == pytest.approx(proof.gap(result.schedules))
    with pytest.raises(InputError, match="the known bounds are for cost, emission, and not"):
        front_bound(swapped, result.front, known=proof)
    with pytest.warns(UserWarning, match="make emission the first objective"):
        result.best_within(cost=1e9)


def test_a_rolling_run_minimises_loss():
    rolled = solve(load_case("dynamic5").window(1, 4), window=2, objectives="loss", evals=30)
    assert rolled and rolled.least > 0


def test_a_long_horizon_is_not_split_under_a_cap_on_one_of_two_like_renewables():
    sun = pd.DataFrame([(t, name, 20.0) for t in range(1, 501) for name in "AB"], columns=["period", "unit", "p_max"])
    cap = {"name": "A's contract", "quantity": "energy", "units": "A", "limit": 1000}
    system = PowerSystem(UNITS, np.full(500, 140.0), renewables=sun, caps=[cap])
    result = solve(system, Memetic(termination=("n_gen", 3), n_searches=2), objectives="cost")
    assert result and result.schedule.power[["A", "B"]].sum().tolist() == pytest.approx([1000, 10_000], rel=1e-3)


def test_the_plots_show_the_band_and_the_steps():
    ax = solved().plot(ax=Figure().subplots())
    assert any(text.get_text().startswith("Proven within") for text in ax.get_legend().get_texts())
    assert ax.patches[0].get_xy()[:, 0].min() == pytest.approx(solved().bound.value)
    ax = solved().plot("abatement", Figure().subplots())
    assert ax.patches[0].get_data().values.tolist() == solved().abatement()["price"].tolist()[1:]
    assert "$/t" in ax.get_ylabel()


def test_the_command_line_writes_the_bound_and_takes_a_price_and_a_cap(run):
    save_case(THREE_UNITS, "case")
    shown = run("solve case --objectives cost,emission --gap 1% --evals 100000 --out out")
    assert "Front gap every weighted sum is within" in shown
    assert json.loads(Path("out/summary.json").read_text())["front_gap"] <= 0.01
    assert list(pd.read_csv("out/front_bound.csv")) == ["cost", "emission", "value"]
    assert Path("out/abatement.csv").exists() and Path("out/abatement.png").exists()
    assert f"{by_enumeration(40):,.2f}" in run("solve case --carbon-price 40 --evals 200 --window 3")
    save_case(THREE_UNITS.replace(caps=[{"name": "CO2", "quantity": "emission", "limit": 330}]), "capped")
    assert "CO2: one more would save" in run("solve capped --algorithm milp")
