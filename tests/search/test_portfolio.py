"""The list of search methods: which suit a problem, what each has done, and a new one."""

import numpy as np
import pytest
from pymoo.optimize import minimize
from random_systems import assert_audited, random_system

from pymoo_power import InputError, PowerSystem, Schedule, load_case, solve
from pymoo_power.algorithms import Memetic, by_name
from pymoo_power.problems import Constraint, Cost, DemandResponseUC, UnitCommitment, problem_for
from pymoo_power.search import choosing
from pymoo_power.search.methods.base import Method
from pymoo_power.search.portfolio import METHODS, Portfolio
from pymoo_power.search.task import Clock, Task


def suited(problem):
    return [method.name for method in METHODS if method.supports(problem.repair_engine.traits)]


@pytest.mark.parametrize(
    ("features", "expected"),
    [
        ("commit reserve", "annealing polish"),
        ("commit ramps linear", "annealing prices"),
        ("commit ramps", "annealing prices finishing"),
        ("commit storage linear", "annealing fix-and-optimise rounding"),
        ("commit storage valves", "annealing finishing"),
        ("valves ramps", "dispatch-annealing"),
        ("ramps losses", "dispatch-annealing successive-lp"),
    ],
)
def test_each_problem_gets_the_methods_that_suit_it(features, expected):
    assert suited(problem_for(random_system(1, features)[0], objectives=("cost",))) == expected.split()


def test_successive_programmes_reach_the_least_emission_that_annealing_misses():
    def least(**settings):
        return solve("basu10_dynamic", Memetic(termination=("n_gen", 4), **settings), objectives="emission").least

    assert least() <= 291_816.095 < least(without="successive-lp")


@pytest.mark.parametrize("seed", range(3))
def test_successive_programmes_meet_the_bound_of_a_convex_dispatch(seed):
    system = random_system(seed, "ramps hours unround renewables", 6, 8)[0]
    result = solve(system, Memetic(termination=("n_gen", 4)), objectives="cost", bound=True)
    assert result and result.methods.at["successive-lp", "calls"] == 1 and 0 <= result.gap < 1e-4


def test_terms_and_genes_decide_too():
    crew = Constraint("crew", lambda s: s.starts.sum(axis=2) - 2)
    assert "prices" not in suited(UnitCommitment(random_system(1, "commit ramps")[0], constraints=[crew]))
    with_response = DemandResponseUC(load_case("kazarlis10"), optimise=True)
    assert suited(with_response) == ["annealing", "polish", "response", "sweeping"]


def test_the_table_of_methods_accounts_for_all_work_and_improvements():
    result = solve("kazarlis20", Memetic(n_searches=4, termination=("n_gen", 6)))
    methods = result.methods
    assert methods["calls"].to_dict() == {"annealing": 5 * 4 - 2, "polish": 2}
    assert methods["moves"].sum() == result.local_moves and (methods["seconds"] > 0).all()
    assert 0 < methods["improvements"].sum() < methods["calls"].sum()
    assert solve("four_unit", "mhpso", evals=100).methods is None


def test_a_search_that_starts_at_the_optimum_counts_no_improvement():
    best = solve("four_unit", evals=200)
    assert solve("four_unit", evals=200, start=best.schedule).methods["improvements"].sum() == 0


def test_a_method_can_be_switched_off_by_name(run):
    assert "polish" in run("solve four_unit --evals 50 --methods")
    shown = run("solve four_unit --evals 50 --methods --algorithm memetic:without=polish+prices")
    assert "Improvements annealing" in shown and "polish " not in shown.split("Improvements")[1]
    assert "only memetic has search methods" in run("solve four_unit --evals 50 --methods --algorithm mhpso")
    with pytest.raises(InputError, match="no search method 'polishh'; did you mean polish"):
        by_name("memetic:without=polishh")
    with pytest.raises(InputError, match="every search method that suits this problem is switched off"):
        solve("sinha3", Memetic(without=["dispatch-annealing"]), evals=10)


class AllOn(Method):
    name = "all-on"
    share = 0.5

    @staticmethod
    def supports(traits):
        return traits.commits

    def run(self, task):
        task.moves += 1
        return np.ones(len(task.x))


def test_a_new_method_needs_only_a_place_in_the_list(monkeypatch):
    monkeypatch.setattr(choosing, "METHODS", (*METHODS, AllOn))
    problem = UnitCommitment(load_case("four_unit"))
    result = minimize(problem, Memetic(), ("n_gen", 4), seed=1)
    calls, moves = result.algorithm.methods.loc["all-on", ["calls", "moves"]]
    assert 0 < calls == moves < 3 * 8
    assert_audited(problem, result.X, result.F)


def test_merging_takes_the_good_half_of_each_of_two_members():
    """One member runs a needless unit early and the other one late."""
    units = {"name": [f"G{i}" for i in range(22)], "p_min": 10, "p_max": 100, "ramp_up": 30, "ramp_down": 30}
    units |= {"cost_const": 100, "cost_linear": 10 + np.arange(22), "min_up": 6, "initial_status": [9] + [-9] * 21}
    system = PowerSystem(units, np.full(48, 80.0))
    problem = UnitCommitment(system)
    assert suited(problem) == ["annealing", "prices", "merging"]

    def running_in(periods):
        power = np.zeros((48, 22))
        power[periods, 5] = 10
        power[:, 0] = 80 - power[:, 5]
        return problem.encode(Schedule(system, power, power > 0))

    portfolio = Portfolio(problem.repair_engine)
    task = Task(running_in(slice(4, 14)), (0, 48), 0.0, 0.0, 1, Clock(), others=running_in(slice(30, 40))[None])
    run = portfolio.shared.start_run(task)
    assert run.on[5].sum() == 10
    portfolio.methods["merging"].recommit(run, 0)
    assert run.on[0].all() and not run.on[1:].any()
    result = solve(problem, Memetic(n_searches=3, termination=("n_gen", 7)))
    assert result.methods.at["merging", "calls"] == 2 and result.cost == pytest.approx(48 * 900)


def test_a_steep_cost_of_lacking_capacity_is_followed_as_well_as_by_a_reserve_rule():
    system = random_system(5, "commit linear ramps unround", 24, 24, load=0.8)[0]
    outcomes = system.periods.demand * np.random.default_rng(1).normal(1, 0.09, (10, 24))
    short = Cost(
        "short", lambda s: 1e4 * np.maximum(outcomes - (s.on @ system.units.p_max)[:, None], 0).mean(1) @ s.hours
    )
    by_rule = solve(system.with_reserve((outcomes.max(axis=0) - system.periods.demand).clip(0)), evals=100).schedule
    found = solve(system, costs=[short], evals=150)
    assert (
        found.methods.at["capacity-targets", "improvements"]
        and found.cost < 1.002 * by_rule.on_system(system, terms=[short]).cost
    )
