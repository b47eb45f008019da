"""What a bound promises: it is below every audited schedule, near the optimum, and absent where none is known."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from pymoo_power import (
    InputError,
    PowerSystem,
    ResponseProgramme,
    Schedule,
    audit,
    highs_runner,
    load_case,
    lower_bound,
    solve,
)
from pymoo_power.model import formulation, highs, solve_commitment
from pymoo_power.problems import DemandResponseUC, EconomicDispatch, UnitCommitment
from pymoo_power.verify import Bound, posing, relaxations

NO_LIMIT = np.inf


@pytest.mark.parametrize(
    ("case", "gap", "within"),
    [
        *((case, 1e-4, 1e-4) for case in ("kazarlis10", "four_unit", "cascade4")),
        *((case, 1e-3, 1e-3) for case in ("tpc15", "tpc40", "sinha3", "gaing6", "gaing15", "korea140")),
        *((case, 1e-3, 1e-3) for case in ("ieee30", "basu10", "fixed_head_2h2t")),
    ],
)
def test_a_bound_is_just_below_the_reference(case, gap, within):
    system = load_case(case)
    bound = lower_bound(system.replace(), NO_LIMIT, gap=gap)
    assert 0 <= bound.gap(system.reference.cost + 0.005) <= within


@pytest.mark.parametrize("case", ["ieee30", "basu10"])
def test_a_problem_with_only_emission_is_bounded_in_emission(case):
    system = load_case(case)
    bound = lower_bound(EconomicDispatch(system, ("emission",)), NO_LIMIT)
    assert bound.objective == "emission"
    assert 0 <= bound.gap(system.reference.emission * (1 + 3e-6)) <= 2e-4


def test_a_problem_decides_whether_units_may_stop():
    units = {"name": ["A", "B"], "p_min": 10, "p_max": 100, "cost_const": [0, 50], "cost_linear": [1, 2]}
    system = PowerSystem(units, 60)
    assert lower_bound(system).value == pytest.approx(50 + 70)
    assert lower_bound(UnitCommitment(system)).value == pytest.approx(60)


def fleet_with_a_schedule(seed):
    """Every thermal feature at once, with limits and demand drawn around a random schedule."""
    rng = np.random.default_rng(seed)
    n, hours = 4, rng.choice([0.5, 1, 2], 6)
    p_min, p_max = rng.uniform(0, 30, n), rng.uniform(80, 150, n)
    on = rng.random((7, n)) < 0.7
    power = on * rng.uniform(p_min, p_max, on.shape)
    rise = np.diff(power, axis=0) * (on[1:] & on[:-1]) / hours[:, None]
    units = {"name": list("ABCD"), "p_min": p_min, "p_max": p_max, "p_initial": power[0]}
    units |= {"ramp_up": np.maximum(rise.max(axis=0), 5), "ramp_down": np.maximum(-rise.min(axis=0), 5)}
    units["ramp_startup"] = np.maximum((power[1:] * ~on[:-1]).max(axis=0), p_min)
    units["ramp_shutdown"] = np.maximum((power[:-1] * ~on[1:]).max(axis=0), p_min)
    ranges = {"cost_const": (0, 200), "cost_linear": (5, 20), "cost_quad": (0, 0.03), "hot_start_cost": (0, 100)}
    ranges |= {"cold_start_cost": (50, 300), "cold_start_hours": (0, 3), "valve_frequency": (0.02, 0.06)}
    ranges |= {"emission_const": (0, 9), "emission_linear": (-0.2, 1), "emission_quad": (0, 0.01)}
    units |= {column: rng.uniform(*ends, n) for column, ends in ranges.items()}
    units |= {"initial_status": np.where(on[0], 3, -3), "valve_amplitude": [40 * (seed % 2), 0, 0, 0]}
    wind = rng.uniform(5, 20, 6)
    renewables = {"period": range(1, 7), "unit": "W", "p_min": wind / 2, "p_max": wind * 2}
    system = PowerSystem(units, {"demand": power[1:].sum(axis=1) + wind, "hours": hours}, renewables=renewables)
    return system, Schedule(system, np.column_stack([power[1:], wind]))


@pytest.mark.parametrize("objective", ["cost", "emission"])
@pytest.mark.parametrize("seed", range(2))
def test_no_relaxation_exceeds_an_audited_schedule(seed, objective, monkeypatch):
    system, drawn = fleet_with_a_schedule(seed)
    smooth = system.replace(thermal=system.thermal.assign(valve_amplitude=0))
    reports = [
        audit(system, schedule) for schedule in (drawn, solve_commitment(smooth, NO_LIMIT, accuracy=1e-3).schedule)
    ]
    assert all(report.feasible for report in reports)
    least = min(getattr(report, objective) for report in reports)
    monkeypatch.setattr(relaxations, "LARGE", 0)  # the result is the highest of all the relaxations
    assert 0 < lower_bound(system, NO_LIMIT, objective=objective, gap=5e-3).value <= least


def test_a_fleet_too_large_for_highs_gets_the_lagrangian_bound(monkeypatch):
    monkeypatch.setattr(formulation, "MOST_CELLS", 100)
    system = load_case("kazarlis100")
    bound = lower_bound(system, NO_LIMIT)
    assert bound.method == "Lagrangian relaxation"
    assert 0 < bound.gap(system.reference.cost) < 2e-3


@pytest.mark.parametrize("optimise", [False, True])
def test_a_bound_holds_for_every_response_and_counts_fixed_rewards(optimise):
    system = load_case("kazarlis10").window(8, 13)
    problem = DemandResponseUC(system, ("cost",), optimise=optimise)
    vectors = np.random.default_rng(1).uniform(problem.xl, problem.xu, (200, problem.n_var))
    report = audit(problem.system, problem.schedule(vectors[np.argmin(problem.evaluate(vectors)[0])]))
    bound = lower_bound(problem, NO_LIMIT)
    assert report.feasible
    assert 0 <= bound.gap(report.cost) < 0.1
    if not optimise:
        outcome = problem.programme.outcome(system.periods)
        plain = lower_bound(system.with_demand(outcome.demand).with_reserve(outcome.reserve), NO_LIMIT)
        assert bound.value - plain.value == pytest.approx(
            sum(outcome.incentive_paid + outcome.comfort_reward), abs=0.01
        )


@pytest.mark.parametrize("seed", range(5))
def test_the_range_of_demand_holds_every_response(seed):
    system, rng = load_case("kazarlis10"), np.random.default_rng(seed)
    programme = ResponseProgramme.illustrative(system)
    decided = {
        name: programme.by_period(f"{name}_max") * rng.integers(0, 2, 24) for name in ("incentive", "curtailment")
    }
    demand, load = (
        programme.with_response(**decided).outcome(system.periods).demand,
        posing.load_of(system, programme, True),
    )
    assert np.all((load.low - 1e-9 <= demand) & (demand <= load.high + 1e-9))


@pytest.mark.parametrize(
    ("vary", "time_limit", "reason"),
    [
        (lambda system: system.with_demand(5_000), NO_LIMIT, "no schedule keeps every rule"),
        (lambda system: system.replace(problem="demand_response"), NO_LIMIT, "no demand-response programme"),
        (lambda system: system, 1e-9, "none was proved within"),
    ],
)
def test_where_no_bound_is_known_there_is_a_reason_and_no_number(vary, time_limit, reason):
    bound = lower_bound(vary(load_case("four_unit")), time_limit)
    assert (bound.value, bound.gap(1e5)) == (None, None)
    assert reason in bound.reason
    assert reason in str(bound)


def test_a_loss_matrix_too_large_to_relax_gives_no_bound(monkeypatch):
    monkeypatch.setattr(formulation, "MOST_LOSS_TERMS", 10)
    assert "too large" in str(lower_bound(load_case("gaing6")))


def test_a_bound_prints_rounded_down_and_its_gap_is_a_share_of_the_cost():
    bound = Bound(999.999, "cost", "linear relaxation", 0.5)
    assert "999.99 " in str(bound)
    assert bound.gap(1250) == pytest.approx(0.2, abs=1e-5)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"system_or_problem": "four_unit"}, "not a str"),
        ({"system_or_problem": pd.DataFrame()}, "not a DataFrame"),
        ({"objective": "profit"}, "cost or emission"),
        ({"objective": "emission"}, "emission columns"),
        ({"time_limit": 0}, "time_limit"),
        ({"time_limit": np.nan}, "time_limit"),
        ({"gap": 1}, "gap"),
    ],
)
def test_bad_arguments_are_refused(wrong, message):
    with pytest.raises(InputError, match=message):
        lower_bound(**{"system_or_problem": load_case("four_unit")} | wrong)


def test_a_child_process_proves_the_same_bound(monkeypatch):
    system = load_case("four_unit")
    here = lower_bound(system, 600)
    monkeypatch.setattr(highs, "APART_FROM", 0)
    assert lower_bound(system, 600).value == here.value


def test_a_child_that_is_stopped_leaves_what_it_had_proved(monkeypatch):
    """The child runs to its end; the last of its results is then cut short, as a stop would leave it."""
    run = subprocess.run

    def stopped(command, **options):
        run(command, **options)
        with open(command[-1], "r+b") as results:
            results.truncate(results.seek(-3, 2))
        raise subprocess.TimeoutExpired(command, options["timeout"])

    monkeypatch.setattr(highs, "APART_FROM", 0)
    monkeypatch.setattr(subprocess, "run", stopped)
    system = load_case("four_unit")
    assert 0 <= lower_bound(system, 600).gap(system.reference.cost) < 1e-3


def test_a_child_that_fails_is_not_taken_for_a_lack_of_time(monkeypatch, tmp_path):
    (script := tmp_path / "highs_runner.py").write_text("raise SystemExit('no highspy here')")
    monkeypatch.setattr(highs, "APART_FROM", 0)
    monkeypatch.setattr(highs_runner, "__file__", str(script))
    with pytest.raises(RuntimeError, match="no highspy here"):
        lower_bound(load_case("four_unit"), 600)


def test_importing_the_package_does_not_load_highs():
    code = "import sys, pymoo_power.model; sys.exit('highspy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_blocks_of_periods_bound_a_ramped_dispatch_with_valve_points():
    system = load_case("dynamic5").replace(losses=None).window(1, 4)
    _, by_pairs = next(posing.Posed(system, ["cost"]).relaxations(1e-2).by_blocks(np.ones(1), NO_LIMIT))
    assert 0.97 <= by_pairs / solve(system, evals=300).cost <= 1


@pytest.mark.parametrize("n_periods", [24, 672])
def test_a_store_and_dear_shedding_cost_the_bound_the_same_small_share_on_any_horizon(n_periods):
    system = PowerSystem(
        [{"name": "Diesel", "p_min": 0, "p_max": 0.5, "cost_linear": 200}],
        {"demand": np.full(n_periods, 0.3), "hours": 0.25},
        storage=[{"name": "Battery", "p_max": 0.1, "energy_max": 0.4, "efficiency_charge": 0.9, "level_initial": 0}],
        trades=[{"name": "Unserved", "kind": "shed", "price": 10_000}],
    )
    optimum = 200 * 0.3 * 0.25 * n_periods  # a flat demand leaves the battery nothing to gain
    assert 0 <= lower_bound(system, NO_LIMIT).gap(optimum) < 0.001


def test_a_schedule_that_gains_from_a_store_within_the_tolerance_is_not_below_the_bound():
    """The empty store gives 0.9 Wh in each quarter of an hour, in place of shedding."""
    system = PowerSystem(
        [{"name": "Diesel", "p_min": 0, "p_max": 1e-4, "cost_linear": 200}],
        {"demand": np.full(96, 2e-4), "hours": 0.25},
        storage=[{"name": "Battery", "p_max": 1e-4, "energy_max": 4e-4, "level_initial": 0}],
        trades=[{"name": "Unserved", "kind": "shed", "price": 10_000}],
    )
    power = np.tile([1e-4, 1e-4 - 3.6e-6 - 0.9e-6, 3.6e-6], (96, 1))
    report = audit(system, Schedule(system, power, level=np.zeros((96, 1))))
    assert report.feasible and lower_bound(system, NO_LIMIT).value <= report.cost
