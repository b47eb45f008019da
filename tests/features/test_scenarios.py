"""One commitment for several scenarios, from the table to the solvers and the bounds."""

import itertools
import pickle
from functools import cache

import numba
import numpy as np
import pandas as pd
import pytest
from pymoo.optimize import minimize
from random_scenarios import random_scenarios
from random_systems import random_vectors
from scipy.optimize import linprog

from pymoo_power import (
    InfeasibleError,
    InputError,
    PowerSystem,
    ScenarioSchedule,
    Schedule,
    audit,
    bus_prices,
    compare,
    load_case,
    lower_bound,
    reduce_scenarios,
    scenarios_from_history,
    solve,
)
from pymoo_power.algorithms import MILP, Memetic, by_name
from pymoo_power.problems import Constraint, Cost, Objective, StochasticUC, UnitCommitment, carbon_price, problem_for
from pymoo_power.system.hulls import distinct_front
from pymoo_power.system.scenarios.merging import merged
from pymoo_power.system.scenarios.risk import cvar
from pymoo_power.verify import scenario_relaxations

UNITS = {"name": ["Coal", "Gas", "Oil"], "p_min": [50, 10, 5], "p_max": [100, 60, 30], "cost_linear": [20, 50, 90]}
FORECAST = PowerSystem(UNITS, [90, 100], renewables={"period": [1, 2], "unit": "Wind", "p_max": 10})
TABLE = pd.DataFrame({"scenario": ["low", "low", "high", "high"], "period": [1, 2, 1, 2], "demand": [70, 80, 90, 130]})
SYSTEM = FORECAST.with_scenarios(TABLE.assign(probability=[0.75, 0.75, 0.25, 0.25]))
ALPHA, RISK = 0.7, ("cost", "cvar")


def test_a_scenario_is_the_forecast_with_its_own_series():
    system = FORECAST.with_scenarios(TABLE.assign(Wind=[1, 2, 3, 4], Gas=[1, 1, 0.5, 0.75]))
    expected = FORECAST.with_demand([90, 130]).replace(
        renewables={"period": [1, 2], "unit": "Wind", "p_max": [3, 4]}, availability={"Gas": [0.5, 0.75]}
    )
    assert system.scenario("high") == expected.replace(problem="unit_commitment") and system.format == 5
    assert system.probabilities.to_dict() == {"low": 0.5, "high": 0.5} and system.with_scenarios(None) == FORECAST


def test_a_window_keeps_probabilities_that_stand_in_one_row():
    system = FORECAST.with_scenarios(TABLE.assign(probability=[0.9, None, 0.1, None]))
    assert system.window(2, 2).probabilities.tolist() == [0.9, 0.1]


def test_other_units_of_measure_are_not_taken_for_megawatts():
    with pytest.warns(UserWarning, match="Wind has no value above 1"):
        FORECAST.with_scenarios(TABLE.assign(Wind=0.4))
    with pytest.raises(InputError, match="column demand: is energy"):
        FORECAST.replace(
            demand=FORECAST.demand.assign(hours=0.5), scenarios=TABLE.rename(columns={"demand": "demand (MWh)"})
        )


def test_a_renewable_that_must_be_taken_stays_so():
    taken = {"period": [1, 2], "unit": "Wind", "p_min": [10, 0], "p_max": [10, 0]}
    for p_min, expected in (([10, 0], [30, 4]), ([7, 0], [7, 0])):
        system = FORECAST.replace(renewables=taken | {"p_min": p_min}).with_scenarios(TABLE.assign(Wind=[5, 0, 30, 4]))
        assert system.scenario("high").renewables["p_min"].tolist() == expected
        assert system.scenario("low").renewables["p_min"].tolist() == [5, 0]


def test_varied_copies_take_their_scenarios_with_them():
    system = FORECAST.with_scenarios(TABLE.assign(Wind=[1, 2, 3, 4], Gas=0.5))
    for vary in (lambda s: s.window(2, 2), lambda s: s.replicate(2), lambda s: s.with_units(["Coal", "Gas"])):
        assert vary(system).scenario("high") == vary(system.scenario("high"))
    on_grid = random_scenarios(1, "network")
    assert on_grid.without_network().scenario("s1").periods.demand == pytest.approx(
        on_grid.scenario("s1").periods.demand
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.assign(probability=[0.5, 0.5, 0.4, 0.4]), "the probabilities add up to 0.9, not to 1"),
        (TABLE.assign(probability=[0.5, 0.4, 0.5, 0.5]), "the scenario low has both 0.4 and 0.5"),
        (TABLE.assign(probability=[1, 1, None, None]), "the scenario high has none, but others do"),
        (TABLE.assign(probability=[1.5, 1.5, -0.5, -0.5]), "1.5 is not a share"),
        (TABLE[:3], "the scenario high lacks period 2"),
        (TABLE.assign(period=[1, 2, 1, 1]), "the scenario high has period 1 twice"),
        (TABLE.assign(period=[1, 2, 1, 3]), "period 3 is not one of 1 to 2"),
        (TABLE.assign(Windd=1), "column Windd: is not demand, a bus, a renewable or a thermal unit; did you mean Wind"),
        (TABLE.assign(Gas=60), "60 is above 1; for a thermal unit, give the share"),
        (TABLE.assign(Wind=-1), "column Wind: -1 is negative"),
        (TABLE.assign(demand=[70, None, 90, 130]), "row 2, column demand: is empty"),
        (TABLE.drop(columns="scenario"), "column scenario: is missing"),
        (TABLE[:0], "has no rows"),
        ("scenarios.csv", "load_scenarios"),
        ({"scenario": np.repeat(np.arange(2001), 2), "period": [1, 2] * 2001}, "2,001 scenarios are above the limit"),
    ],
)
def test_bad_tables_are_refused_by_name(table, message):
    with pytest.raises(InputError, match=message):
        FORECAST.with_scenarios(table)


def test_timestamps_must_be_those_of_the_case():
    times = pd.date_range("2031-05-05", periods=2, freq="h")
    system = FORECAST.replace(times=times)
    assert system.with_scenarios(TABLE.assign(period=[*times] * 2)) == FORECAST.with_scenarios(TABLE)
    with pytest.raises(InputError, match="are not the system's"):
        system.with_scenarios(TABLE.assign(period=[*times + pd.Timedelta(days=1)] * 2))


def test_what_can_not_honour_scenarios_says_so():
    for build, message in (
        (lambda: UnitCommitment(SYSTEM), "UnitCommitment can't honour the scenarios"),
        (
            lambda: problem_for(SYSTEM.replace(problem="economic_dispatch")),
            "EconomicDispatch can't honour the scenarios",
        ),
        (lambda: StochasticUC(FORECAST), "needs scenarios"),
        (lambda: UnitCommitment(FORECAST, "cvar"), "cvar needs scenarios"),
        (lambda: StochasticUC(SYSTEM, "unserved"), "needs a trade of the kind shed"),
        (lambda: StochasticUC(SYSTEM, alpha=1), "alpha must be a share"),
        (lambda: StochasticUC(SYSTEM, Objective("cvar", lambda s: s.cost)), "belongs to the built-in objective"),
        (lambda: FORECAST.starting_after(plan([[60, 0, 0, 10], [60, 10, 0, 10]])), "a state of its own"),
        (lambda: solve(SYSTEM, window=1), "scenarios leave several"),
        (lambda: bus_prices(plan([[60, 0, 0, 10], [60, 10, 0, 10]])), "each scenario has its own prices"),
    ):
        with pytest.raises(InputError, match=message):
            build()


def test_scenarios_that_nothing_can_serve_are_named():
    with pytest.raises(InfeasibleError, match=r"scenario high: period 2: demand is 230 MW.*\(30 MW short\)"):
        StochasticUC(FORECAST.with_scenarios(TABLE.assign(demand=[70, 80, 90, 230])))
    with pytest.raises(InfeasibleError, match="no one commitment serves all of the scenarios (low, high|high, low)"):
        StochasticUC(FORECAST.with_scenarios(TABLE.assign(demand=[70, 30, 90, 130])))


def plan(low):
    schedules = {"low": low, "high": [[80, 0, 0, 10], [100, 20, 0, 10]]}
    return ScenarioSchedule(SYSTEM, {name: Schedule(SYSTEM.scenario(name), mw) for name, mw in schedules.items()}, 0.5)


def test_the_audit_gives_expected_values_and_names_the_scenario_at_fault():
    schedule = plan([[60, 0, 0, 10], [60, 10, 0, 10]])
    for report in (audit(SYSTEM, schedule), audit(StochasticUC(SYSTEM, alpha=0.5), schedule.to_frame())):
        assert report and report.cost == 0.75 * 2900 + 0.25 * 4600 and report.value("cvar") == (2900 + 4600) / 2
    assert schedule.power.loc[2].tolist() == [70, 12.5, 0, 10] and schedule.costs.sum().sum() == schedule.cost
    assert list(map(str, audit(SYSTEM, plan([[58, 0, 0, 10], [70, 0, 0, 10]])).violations)) == [
        "balance, scenario low, period 1: 2 MW less than demand and loss",
        "shared_commitment, scenario high, period 2, Gas: 1 state that differs from that in low, although the unit "
        "has no fast_start",
    ]
    fast = SYSTEM.replace(thermal=UNITS | {"fast_start": [0, 1, 0]})
    assert audit(fast, plan([[60, 0, 0, 10], [70, 0, 0, 10]]))
    assert "forecast alone" in str(audit(SYSTEM, Schedule(FORECAST, [[80, 0, 0, 10], [90, 0, 0, 10]])))
    with pytest.raises(InputError, match="lacks scenario high"):
        audit(SYSTEM, schedule.to_frame().query("scenario == 'low'"))


def test_an_outage_in_one_scenario_keeps_a_shared_unit_off_in_all():
    table = TABLE.assign(Gas=[1, 0, 1, 1])
    with pytest.warns(UserWarning, match="where Gas is out in one scenario"):
        assert solve(FORECAST.with_scenarios(table), evals=20).schedule.on.loc[2].tolist()[:3] == [True, False, True]
    fast = FORECAST.replace(thermal=UNITS | {"fast_start": [0, 1, 0]}).with_scenarios(table)
    assert solve(fast, evals=20).schedule.scenarios["high"].on.loc[2].tolist()[:3] == [True, True, False]


def tiny(seed, fast=False):
    """Three units with ramps over three hours, and four scenarios of demand and wind."""
    rng = np.random.default_rng(seed)
    units = {
        "name": list("ABC"),
        "p_min": rng.uniform(8, 16, 3),
        "p_max": rng.uniform(45, 70, 3),
        "initial_status": [4, -4, -4],
    }
    units |= {"cost_linear": rng.uniform(15, 45, 3), "cost_const": rng.uniform(150, 600, 3), "min_up": [2, 2, 1]}
    units |= {
        "hot_start_cost": rng.uniform(100, 900, 3),
        "ramp_up": 23.7,
        "ramp_down": 31.1,
        "fast_start": [0, 0, fast],
    }
    table = pd.DataFrame(itertools.product("wxyz", (1, 2, 3)), columns=["scenario", "period"])
    table = table.assign(probability=np.repeat([0.55, 0.3, 0.1, 0.05], 3), Wind=rng.uniform(0, 25, 12))
    table["demand"] = rng.uniform(0.85, 1.15, 12) * np.repeat([55, 70, 95, 135], 3)
    wind, lost = {"period": [1, 2, 3], "unit": "Wind", "p_max": 9}, {"name": "Lost", "kind": "shed", "price": 88.3}
    return PowerSystem(units, [70, 70, 70], renewables=wind, trades=[lost], scenarios=table)


def least_cost(system, on, demand, wind):
    """The cost of a commitment in one scenario, by a linear programme that is written out from the manual's rules."""
    units, columns = system.thermal, np.eye(15).reshape(3, 5, 15)
    starts = np.diff(on, axis=0, prepend=[[1, 0, 0]]) > 0
    if np.any(starts[:2, :2] & (on[1:, :2] == 0)):
        return np.inf
    low, high = (
        np.pad(on * units.p_min.to_numpy(), ((0, 0), (0, 2))),
        np.column_stack([on * units.p_max.to_numpy(), wind, demand]),
    )
    steps = np.diff(columns, axis=0)[:, :3][on[1:] * on[:-1] == 1]
    ramps = np.vstack([steps, -steps, np.zeros(15)]), [*[23.7] * len(steps), *[31.1] * len(steps), 0]
    bounds = np.column_stack([low.ravel(), high.ravel()])
    found = linprog([*units.cost_linear, 0, 88.3] * 3, *ramps, columns.sum(axis=1), demand, bounds)
    return found.fun + (on @ units.cost_const + starts @ units.hot_start_cost).sum() if found.success else np.inf


@cache
def enumerated_costs(seed):
    """By the rows of A and B, the row of C, and the scenario."""
    system = tiny(seed)
    series = [(rows["demand"], rows["Wind"]) for _, rows in system.scenarios.groupby("scenario")]
    commitments = [np.reshape(on, (3, 3)).T for on in itertools.product((0, 1), repeat=9)]
    return np.reshape([[least_cost(system, on, *each) for each in series] for on in commitments], (64, 8, 4))


def enumerated_points(seed, fast):
    costs, probability = enumerated_costs(seed), np.array([0.55, 0.3, 0.1, 0.05])
    costs = costs.min(axis=1) if fast else costs.reshape(-1, 4)
    costs = costs[np.isfinite(costs).all(axis=1)]
    # Rockafellar and Uryasev's formula; its least value is at one of the costs.
    risks = (costs + np.maximum(costs[:, None] - costs[..., None], 0) @ probability / (1 - ALPHA)).min(axis=1)
    return np.column_stack([costs @ probability, risks])


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_solvers_and_bounds_agree_with_enumeration(seed, fast):
    system, points = tiny(seed, fast), enumerated_points(seed, fast)
    for name, best in zip(RISK, points.min(axis=0), strict=True):
        problem = StochasticUC(system, name, alpha=ALPHA)
        assert solve(problem, evals=60).least == pytest.approx(best, rel=1e-7)
        assert solve(problem, MILP(gap=0)).least == pytest.approx(best, rel=1e-7)
        assert best * (1 - 1e-4) <= lower_bound(problem, gap=1e-6).value <= best

    front = points[distinct_front(points)]
    result = solve(system, evals=200, objectives=RISK, alpha=ALPHA, bound=True)
    assert (
        len(front) == (1 if seed else 5)
        and result.front.to_numpy() == pytest.approx(front, rel=1e-7)
        and result.front_gap < 2e-3
    )
    bounds = result.front_bound.to_numpy()
    assert np.all(bounds[:, 2] <= (points @ bounds[:, :2].T).min(axis=0))
    ends = solve(system, MILP(gap=0), objectives=RISK, alpha=ALPHA).front.to_numpy()[[0, -1]]
    assert ends == pytest.approx(front[[0, -1]], rel=1e-7)


def test_annealing_alone_reaches_the_enumerated_optimum():
    found = solve(tiny(0), Memetic(without="fix-and-optimise+prices"), evals=150)
    assert found.cost == pytest.approx(enumerated_points(0, False)[:, 0].min(), rel=1e-7)


def test_the_cvar_runs_from_the_mean_to_the_worst():
    costs, probability = np.array([3.0, 10, 1]), np.array([0.3, 0.2, 0.5])
    assert [cvar(costs, probability, alpha) for alpha in (0, 0.6, 0.9)] == pytest.approx([3.4, 6.5, 10])


def test_one_scenario_gives_the_deterministic_optimum():
    system = load_case("kazarlis10")
    assert solve(
        system.with_scenarios(system.demand[["period", "demand"]].assign(scenario="only")), evals=150
    ).cost == (pytest.approx(563_937.69, abs=0.01))


MIXES = [
    "linear reserve ramps caps renewables hours",
    "linear fast reserve ramps storage renewables",
    "linear network renewables trades outages",
    "linear fast network storage sums",
    "linear products renewables longest",
    "reserve curves emitters trades prices stops",
    "valves zones losses ramps",
    "river weir renewables fast",
]


@pytest.mark.filterwarnings("ignore:.*may not be the cheapest")
@pytest.mark.parametrize(("seed", "features"), list(enumerate(MIXES)))
def test_scenarios_mix_with_every_other_feature(seed, features):
    problem = problem_for(random_scenarios(seed, features, n_units=4, n_periods=6), objectives=("cost",))
    out = problem.evaluate(random_vectors(problem, 2), return_as_dictionary=True)
    assert not out["G"].clip(0).any()
    np.testing.assert_array_equal(problem.repair(out["X"]), out["X"])
    for x, f in zip(out["X"], out["F"], strict=True):
        report = audit(problem, problem.schedule(x))
        assert report and report.cost == pytest.approx(f[0], rel=1e-9)
    result = solve(problem, Memetic(termination=("n_gen", 3)), bound=2)
    assert result and result.bound.value <= result.cost <= out["F"].min() + 1e-6 * abs(result.cost)
    if "linear" in features:
        assert result.cost == pytest.approx(solve(problem, MILP(gap=0)).cost, rel=1e-4)


@pytest.mark.parametrize("objective", RISK)
@pytest.mark.parametrize(("seed", "features"), list(enumerate(MIXES[:5], 10)))
def test_merging_scenarios_only_lowers_the_bound(seed, features, objective, monkeypatch):
    problem = StochasticUC(random_scenarios(seed, features, 5, 4, 5), objective, alpha=ALPHA)
    best = solve(problem, MILP(gap=0)).least
    monkeypatch.setattr(scenario_relaxations, "QUICK_CELLS", 40)
    monkeypatch.setattr(scenario_relaxations, "SLOWDOWN", np.inf)
    bound = lower_bound(problem)
    assert "merged into 2" in bound.method and best - 0.6 * abs(best) < bound.value <= best


def test_many_equal_probabilities_merge_into_one_group():
    system = FORECAST.with_scenarios(
        {"scenario": np.repeat(np.arange(20), 2), "period": [1, 2] * 20, "Wind": range(40)}
    )
    assert merged(system, np.zeros(20, dtype=int)).scenario("0").renewables["p_max"].tolist() == pytest.approx([19, 20])


def test_a_store_with_least_rates_is_used():
    cell = {"name": "Cell", "p_max": 25, "p_min": 4, "charge_min": 4, "energy_max": 30, "level_initial": 0}
    with pytest.warns(UserWarning, match="stores' least rates, each scenario's dispatch"):
        found = solve(SYSTEM.replace(storage=[cell]), evals=20)
    assert found.cost == pytest.approx(0.75 * 130 * 20 + 0.25 * 200 * 20)


def test_users_terms_see_every_scenario():
    system = tiny(1)
    limit = Constraint("limit", lambda s: s.power[:, :, 0] - 41.5)
    wear = Cost("wear", lambda s: 3.3 * s.power[:, :, 1].sum(axis=1))
    found, exact = (
        solve(system, each, costs=[wear], constraints=[limit], evals=60) for each in ("memetic", MILP(gap=0))
    )
    each = [own.power for own in found.schedule.scenarios.values()]
    assert found.cost == pytest.approx(exact.cost) and max(power["A"].max() for power in each) == pytest.approx(41.5)
    assert found.report.terms["wear"] == pytest.approx(
        system.probabilities @ [3.3 * power["B"].sum() for power in each]
    )


def test_one_commitment_serves_a_dispatch_for_each_scenario():
    """The peaker must start for the high load, and then costs its minimum in the low one too."""
    units = {"name": ["base", "peak"], "p_min": [0, 20], "p_max": 100, "cost_linear": [10, 40], "hot_start_cost": 70}
    table = {"scenario": ["low", "high"], "period": 1, "demand": [60, 150], "probability": [0.75, 0.25]}
    result = solve(PowerSystem(units | {"initial_status": [1, -1]}, [60]).with_scenarios(table), MILP(gap=0))
    outputs = [each.thermal_power[0] for each in result.schedule.scenarios.values()]
    np.testing.assert_allclose(outputs, [[40, 20], [100, 50]])
    assert result.bound.value == pytest.approx(70 + 0.75 * 1200 + 0.25 * 3000)


def test_fronts_of_emission_and_of_unserved_energy():
    system = tiny(0)
    system = system.replace(thermal=system.thermal.assign(emission_linear=[1.1, 0.4, 0.7]))
    cheapest = solve(system, evals=40).schedule
    result = solve(system, objectives=("cost", "unserved"), evals=300, bound=True)
    exact = solve(system, MILP(gap=0), objectives=("cost", "unserved")).front
    assert all(np.isclose(result.front, point, atol=1e-3).all(axis=1).any() for point in exact.to_numpy())
    assert len(exact) == 6 and result.front_gap < 0.02
    with pytest.warns(UserWarning, match="leaves out schedules that shed more"):
        result = solve(system, objectives=("cost", "emission"), evals=100)
    assert 0 < result.front["emission"].min() < cheapest.emission
    taxed = solve(system, costs=[carbon_price(25)], evals=40)
    assert taxed.cost == pytest.approx(solve(system, MILP(gap=0), costs=[carbon_price(25)]).cost)


@pytest.mark.parametrize("name", ["ga", "de", "mhpso", "gica", "baats", "nsga2", "moead", "mnsga2-mpvde"])
def test_other_algorithms_return_audited_schedules(name):
    objectives = RISK if name in ("nsga2", "moead", "mnsga2-mpvde") else "cost"
    problem = pickle.loads(
        pickle.dumps(StochasticUC(SYSTEM.replace(thermal=UNITS | {"fast_start": [0, 0, 1]}), objectives))
    )
    assert solve(problem, by_name(name), evals=60).report.cost == pytest.approx(3300)


def test_one_seed_gives_one_result_at_any_thread_count():
    system, threads, found = random_scenarios(3, "linear fast ramps storage", 3, 5, 8), numba.get_num_threads(), []
    for count in (1, threads):
        numba.set_num_threads(count)
        try:
            found.append(minimize(StochasticUC(system), Memetic(), ("n_gen", 2), seed=4).X)
        finally:
            numba.set_num_threads(threads)
    np.testing.assert_array_equal(*found)


def test_a_study_stores_every_scenario(tmp_path):
    study = compare({"risk": StochasticUC(SYSTEM, RISK), "mean": SYSTEM}, ["memetic"], 2, evals=10, out=tmp_path)
    assert study.runs["feasible"].all() and study.runs["cost"].tolist() == pytest.approx([3325] * 4)
    stored = [pd.read_csv(path) for path in tmp_path.rglob("*.csv") if path.read_text().startswith("scenario,period")]
    assert len(stored) == 4 and all(audit(SYSTEM, table) for table in stored)


def test_a_history_gives_its_errors_to_the_forecast():
    past, actual = (
        {"Wind": [20, 20, 30, 5, 1], "demand": 80},
        {"demand": [85, 70, 80, 81, 0], "Wind": [45, 22, 2, 5, 1]},
    )
    with pytest.warns(UserWarning, match="the last 1 period"):
        table = scenarios_from_history(FORECAST, past, actual)
    assert table["Wind"].tolist() == [35, 12, 0, 10] and table["demand"].tolist() == [95, 90, 90, 101]
    assert FORECAST.with_scenarios(table).probabilities.tolist() == [0.5, 0.5]
    for history, message in (
        (({"Wnd": [1, 2]},) * 2, "Wnd is no series of the case; did you mean Wind"),
        (({"Wind": [1, 2]}, {"demand": [1, 2]}), "only one has Wind, demand"),
        (({"Wind": [1, 2]}, {"Wind": [1, None]}), "outcomes, row 2, column Wind"),
        (({"Wind": [1]},) * 2, "one scenario needs 2"),
    ):
        with pytest.raises(InputError, match=message):
            scenarios_from_history(FORECAST, *history)


def test_reduction_keeps_one_scenario_of_each_cluster():
    rng = np.random.default_rng(0)
    demand = np.repeat([60, 100, 150], [12, 20, 8]) + rng.normal(0, 1, 40)
    system = FORECAST.with_scenarios({"scenario": np.repeat(np.arange(20), 2), "period": [1, 2] * 20, "demand": demand})
    reduced = reduce_scenarios(system, 3)
    assert reduced.probabilities.tolist() == pytest.approx([0.3, 0.5, 0.2])
    assert all(reduced.scenario(name) == system.scenario(name) for name in reduced.probabilities.index)
    assert len(reduce_scenarios(system, 50).probabilities) == 20
