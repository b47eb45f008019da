"""Rolling runs, long horizons in parts, the MILP baseline, and stopping at a proven gap."""

import json

import numpy as np
import pytest
from pymoo.optimize import minimize
from random_systems import assert_decodes_feasibly, random_system

from pymoo_power import (
    InfeasibleError,
    InputError,
    PowerSystem,
    Schedule,
    audit,
    compare,
    load_case,
    lower_bound,
    solve,
)
from pymoo_power.algorithms import MILP, Memetic
from pymoo_power.engine import base, fallback
from pymoo_power.engine.traits import LONG
from pymoo_power.model import feasible, feasible_schedule
from pymoo_power.model.features.balance import Load
from pymoo_power.problems import Cost, DemandResponseUC, UnitCommitment, problem_for
from pymoo_power.search import long_horizon
from pymoo_power.search.portfolio import Portfolio
from pymoo_power.search.task import Clock, Generation, Task
from pymoo_power.study import ProvenGap, solve_rolling
from pymoo_power.system import ResponseProgramme
from pymoo_power.system.horizons.parts import HorizonCutter
from pymoo_power.system.schedules.decisions import Decisions
from pymoo_power.system.terms.affine import Linear
from pymoo_power.verify.lagrangian import lagrangian_bound

QUICK = ("n_gen", 3)


@pytest.mark.parametrize("lookahead", [0, 6])
def test_a_rolling_run_is_one_feasible_schedule_with_the_store_carried_over(lookahead):
    system = load_case("island")
    schedule = solve_rolling(system, 8, lookahead, termination=QUICK)
    assert audit(system, schedule).feasible
    assert system.reference.cost - 0.01 <= schedule.cost <= 1.1 * system.reference.cost


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("features", ["commit ramps caps reserve switching storage", "network islands ramps", "weir"])
def test_a_rolling_run_that_sees_to_the_end_keeps_every_rule(features, seed):
    system = random_system(seed, features, n_periods=8)[0]
    assert audit(system, solve_rolling(system, 3, 8, termination=QUICK)).feasible


def test_water_in_transit_reaches_the_next_window():
    system = load_case("cascade4")
    assert audit(system, solve_rolling(system, 12, 12, termination=("n_gen", 2))).feasible


def test_windows_may_be_shorter_than_the_time_that_water_takes_to_arrive():
    system = load_case("cascade4")
    assert system.cascade.delay.max() > 2
    assert audit(system, solve_rolling(system, 22, 2, termination=("n_gen", 2))).feasible
    short, witness = random_system(1, "river", 3, 4)
    assert short.cascade.delay.max() > 1
    assert audit(short, solve_rolling(short, 1, 4, termination=("n_gen", 2))).feasible
    with pytest.raises(InputError, match="its delay needs horizons of at least"):
        short.window(1, 1).starting_after(witness)


def test_a_unit_that_takes_power_keeps_its_ramps_from_one_window_to_the_next():
    thermal = {"name": ["Coal", "Pump"], "p_min": [0, -100], "p_max": [300, -20], "cost_linear": [10, 30]}
    thermal |= {"must_run": True, "ramp_up": [300, 25], "ramp_down": [300, 25]}
    system = PowerSystem(thermal, [100] * 4, fuel_price={"Coal": [1, 1, 9, 9]})
    schedule = solve_rolling(system, 2, termination=QUICK)
    assert audit(system, schedule).feasible
    assert schedule.power["Pump"].tolist() == pytest.approx([-100, -100, -75, -50], abs=1e-3)


def test_a_rolling_run_refuses_an_overridden_evaluation():
    class Taxed(UnitCommitment):
        def _evaluate(self, X, out, *args, **kwargs):
            super()._evaluate(X, out, *args, **kwargs)
            out["F"] += 1

    with pytest.raises(InputError, match="takes no Taxed"):
        solve(Taxed(load_case("four_unit")), window=4, evals=1)


def test_milp_refuses_what_its_model_would_get_wrong():
    with pytest.raises(InputError, match="demand response"):
        solve(DemandResponseUC(load_case("kazarlis10"), "cost"), "milp")
    sun = {"period": 1, "unit": ["East", "West"], "p_max": 30}
    system = PowerSystem({"name": ["Coal"], "p_min": 0, "p_max": 100, "cost_linear": 10}, [50], renewables=sun)
    with pytest.raises(InputError, match="renewables of one price"):
        solve(system, "milp", costs=[Cost("rent", lambda s: s.power[:, 0, 1])])


def test_a_cap_is_shared_out_over_the_windows_and_kept_in_all():
    thermal = {"name": ["Coal", "Gas"], "p_min": 0, "p_max": 100, "cost_linear": [10, 30], "emission_linear": [1, 0]}
    system = PowerSystem(thermal, [50, 50, 100, 100], caps=[{"name": "CO2", "quantity": "emission", "limit": 150}])
    schedule = solve_rolling(system, 2, termination=QUICK)
    assert audit(system, schedule).feasible
    assert schedule.power["Coal"].to_numpy().reshape(2, 2).sum(axis=1) == pytest.approx([50, 100], abs=1e-2)


def test_a_window_that_an_earlier_one_has_stranded_is_named():
    thermal = {"name": ["Big", "Small"], "p_min": [60, 0], "p_max": 100, "cost_linear": [10, 30], "min_up": [4, 0]}
    system = PowerSystem(thermal | {"initial_status": -9}, [80, 80, 10, 10])
    with pytest.raises(InfeasibleError, match="periods 3 to 4.*longer lookahead"):
        solve_rolling(system, 2, termination=QUICK)
    assert solve_rolling(system, 2, 2, termination=QUICK).cost == pytest.approx(180 * 30)


def test_the_command_line_rolls_and_saves_one_schedule(run, no_plots):
    assert "Windows 8 h each" in run("solve island --window 8 --lookahead 4 --evals 20 --out out")
    assert "feasible" in run("audit island out/schedule.csv")
    assert "--lookahead needs --window" in run("solve island --lookahead 4", status=2)


def one_pass(search, x, seed):
    return search.improve(Generation(2, x[None], 1, print, np.random.default_rng(seed), Clock()), print)[0]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "features", ["commit reserve", "commit reserve ramps caps switching storage hours", "ramps network reserve storage"]
)
def test_parts_of_a_long_horizon_fit_together_and_lower_the_cost(features, seed, monkeypatch):
    for name, value in {"SHORTEST_PART": 9, "LONGEST_PART": 9, "LONGEST_OF_ALL": 12}.items():
        monkeypatch.setattr(long_horizon, name, value)
    system, witness = random_system(seed, features, 5, 40)
    problem, joined = problem_for(system, objectives=("cost",)), []
    x, encode = problem.repair(problem.encode(witness)), problem.repair_engine.encode
    monkeypatch.setattr(problem.repair_engine, "encode", lambda schedule: joined.append(schedule) or encode(schedule))
    search, cost = long_horizon.LongHorizon(problem.repair_engine), problem.schedule(x).cost
    for _ in range(2):
        x = problem.repair(one_pass(search, x, seed))
        assert audit(system, joined[-1]).feasible and joined[-1].cost <= cost + 1e-6
        cost = joined[-1].cost
    assert cost < witness.cost - 1


@pytest.mark.parametrize("features", ["commit reserve hours", "commit reserve ramps caps prices outages storage"])
def test_a_long_horizon_is_repaired_in_blocks_and_stays_so(features, monkeypatch):
    system, witness = random_system(2, features, 4, 520)
    monkeypatch.setattr(base.Engine, "any_schedule", lambda self, deadline: witness)  # HiGHS would take seconds
    problem = UnitCommitment(system)
    assert_decodes_feasibly(problem, 1)
    assert problem.schedule(problem.encode(witness)).cost <= witness.cost + 1e-6


def test_memetic_solves_a_long_horizon_in_parts():
    day = load_case("kazarlis10")
    system = day.replace(demand=day.demand.drop(columns="period").iloc[np.arange(24 * 21) % 24].reset_index(drop=True))
    problem = UnitCommitment(system)
    result = minimize(problem, Memetic(), ("n_gen", 5), seed=1)
    assert audit(system, problem.schedule(result.X)).feasible
    assert result.F[0] < 1.002 * 21 * day.reference.cost


@pytest.mark.parametrize("seed", range(4))
def test_the_lagrangian_bound_is_valid_with_every_rule_of_a_unit(seed):
    system = random_system(seed, "commit reserve ramps caps switching outages prices stops trades hours zones")[0]
    best = minimize(UnitCommitment(system), MILP(gap=1e-6)).F[0]
    bound = lagrangian_bound(system, False, Linear.of_total(system, "cost"), Load(*[system.periods.demand] * 2), np.inf)
    assert best - 0.1 * abs(best) < bound <= best + 1e-6


def test_a_search_by_prices_comes_near_the_bound_under_tight_ramps():
    system = load_case("kazarlis40")
    thermal = system.thermal
    system = system.replace(thermal=thermal.assign(ramp_up=0.3 * thermal.p_max, ramp_down=0.3 * thermal.p_max))
    problem = UnitCommitment(system)
    x = Portfolio(problem.repair_engine).run(Task(problem.xl, (0, 24), 1.0, 0.01, 1, Clock(), method="prices"))
    assert audit(system, problem.schedule(x)).feasible
    assert problem.schedule(x).cost < 1.01 * lagrangian_bound(
        system, False, Linear.of_total(system, "cost"), Load(*[system.periods.demand] * 2), np.inf
    )


def test_a_fleet_of_copies_too_large_for_highs_follows_one_copy(monkeypatch):
    monkeypatch.setattr(feasible, "MOST_CELLS", 100)
    system = random_system(1, "commit reserve ramps caps zones renewables storage", 5, 10)[0].replicate(12)
    schedule = feasible_schedule(system, "unit_commitment")
    assert audit(system, schedule).feasible
    assert np.array_equal(*np.split(Decisions.of(schedule).on[:, :10], 2, axis=1))


def test_milp_returns_an_audited_optimum_and_its_bound():
    system = load_case("four_unit")
    result = minimize(UnitCommitment(system), MILP(gap=1e-6))
    assert audit(system, result.problem.schedule(result.X)).feasible
    assert result.algorithm.bound <= result.F[0] == pytest.approx(system.reference.cost, rel=1e-4)


def test_milp_never_passes_our_repair_off_as_its_own():
    with pytest.raises(InfeasibleError, match="HiGHS found no schedule"):
        minimize(UnitCommitment(load_case("kazarlis100")), MILP(), ("time", 1e-6))
    with pytest.raises(InputError, match="takes no valve points"):
        minimize(problem_for(load_case("sinha3")), MILP())


def test_milp_stands_beside_memetic_in_a_study():
    runs = compare("four_unit", ["milp", "memetic"], 1, time=0.5).runs
    assert runs["feasible"].all() and runs["cost"].max() < 1.001 * runs["cost"].min()


def test_a_run_ends_once_its_gap_is_proved():
    system = load_case("four_unit")
    result = minimize(UnitCommitment(system), Memetic(), ProvenGap(0.01), seed=1)
    assert 0 <= result.algorithm.termination.bound.gap(result.F[0]) <= 0.01
    assert lower_bound(system, enough=1.0).method == "linear relaxation"


def test_the_command_line_stops_at_a_gap_and_records_it(run, no_plots, tmp_path):
    run("solve kazarlis10 --gap 2% --time 600 --out out")
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert 0 <= summary["gap"] <= 0.02 == summary["options"]["gap"]


def test_a_curve_of_many_points_under_ramps_fits_the_planner():
    power = np.linspace(50, 250, 400)
    curve = {"unit": "Coal", "power": power, "cost": 300 + 11.3 * power + 0.021 * power**2}
    thermal = {"name": ["Coal", "Gas"], "p_min": [50, 0], "p_max": [250, 200], "cost_linear": [np.nan, 19.7]}
    thermal |= {"ramp_up": [10.37, 200], "ramp_down": [9.11, 200]}
    system = PowerSystem(thermal, 220 + 90 * np.sin(np.arange(24) / 3), cost_curve=curve)
    load = Load(system.periods.demand, system.periods.demand)
    bound = lagrangian_bound(system, True, Linear.of_total(system, "cost"), load, np.inf, np.inf)
    assert 0.99 <= bound / solve(system, evals=50).cost <= 1


def test_a_part_falls_back_on_the_present_schedule_and_not_on_highs(monkeypatch):
    system, witness = random_system(1, "commit reserve ramps caps")
    problem = UnitCommitment(system)
    start = problem.repair(problem.encode(witness))
    in_parts = long_horizon.LongHorizon(problem.repair_engine)
    trials = fallback._trials
    monkeypatch.setattr(fallback, "_trials", lambda *given: list(trials(*given))[-1:])  # as if all others had failed
    monkeypatch.setattr(base, "feasible_schedule", lambda *_: pytest.fail("HiGHS was asked"))
    found = one_pass(in_parts, start, 1)
    assert in_parts.tally.moves > 0 and problem.schedule(found).cost <= problem.schedule(start).cost


def test_a_long_horizon_with_a_programme_as_an_argument_is_not_split():
    system = load_case("kazarlis10")
    periods = {name: np.resize(getattr(system.periods, name), LONG) for name in ("demand", "price")}
    system = system.replace(demand=periods)
    programme = ResponseProgramme.illustrative(system, participation=0.03)
    assert long_horizon.LongHorizon.supports(UnitCommitment(system).repair_engine.traits)
    assert not long_horizon.LongHorizon.supports(
        DemandResponseUC(system, "cost", programme=programme).repair_engine.traits
    )


@pytest.mark.parametrize("level_initial", [50, None])
def test_a_long_horizon_with_a_cyclic_store_need_not_be_cyclic_in_its_first_periods(level_initial):
    battery = {"name": ["B"], "p_max": 20, "energy_max": 100, "level_initial": level_initial, "cyclic": True}
    demand = np.r_[110, 110, np.full(LONG - 2, 50.0)]
    system = PowerSystem([{"name": "G", "p_min": 0, "p_max": 100, "cost_linear": 10}], demand, storage=battery)
    assert solve(system, evals=2).cost == pytest.approx(10 * demand.sum())


def test_a_part_keeps_the_ramp_of_a_unit_that_takes_power():
    thermal = {"name": ["Coal", "Pump"], "p_min": [0, -100], "p_max": [300, -20], "cost_linear": [10, 30]}
    system = PowerSystem(thermal | {"must_run": True, "ramp_up": [300, 25], "ramp_down": [300, 25]}, [100] * 4)
    part = HorizonCutter(Schedule(system, [[200, -100]] * 4)).cut(slice(2, 4))
    assert audit(part.system, part).feasible
    assert audit(part.system, Schedule(part.system, [[175, -75], [150, -50]])).feasible
    assert not audit(part.system, Schedule(part.system, [[150, -50], [150, -50]])).feasible


def test_the_parts_of_a_long_horizon_get_every_method(monkeypatch):
    for name in ("SHORTEST_PART", "LONGEST_PART", "LONGEST_OF_ALL"):
        monkeypatch.setattr(long_horizon, name, 10)
    system, witness = random_system(0, "commit reserve ramps storage", 4, 20)
    problem = UnitCommitment(system)
    search, x = long_horizon.LongHorizon(problem.repair_engine), problem.repair(problem.encode(witness))
    search.passes = 3  # from here on, a pass has a task for each method
    one_pass(search, x, 1)
    assert set(search.tally.to_frame().index) == {"annealing", "prices", "finishing"}  # until a pass gains nothing
    assert audit(system, problem.schedule(one_pass(search, x, 1))).feasible
    assert set(search.tally.to_frame().index) == {"annealing", "prices", "fix-and-optimise", "rounding", "finishing"}
