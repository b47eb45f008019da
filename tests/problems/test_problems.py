"""Every vector decodes to a schedule that the audit accepts at the objectives reported."""

import itertools
import pickle

import numba
import numpy as np
import pandas as pd
import pytest
from random_systems import (
    BOTH,
    MIXES,
    assert_audited,
    assert_decodes_feasibly,
    enumerated_optimum,
    random_system,
    random_vectors,
)

from pymoo_power import InfeasibleError, InputError, PowerSystem, audit, list_cases, load_case
from pymoo_power.problems import EconomicDispatch, HydrothermalScheduling, UnitCommitment, problem_for


@pytest.mark.parametrize("case", list_cases())
def test_bundled_cases_decode_feasibly_and_never_below_a_proven_optimum(case):
    system = load_case(case)
    problem = problem_for(system)
    assert_decodes_feasibly(problem, 3)
    if system.reference and system.reference.status == "optimal":
        assert problem.evaluate(random_vectors(problem, 50))[0][:, 0].min() >= system.reference.cost - 0.005


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("features", MIXES)
def test_random_systems_decode_feasibly(features, seed):
    objectives = [("cost",), ("cost",), BOTH, ("emission",)][seed % 4]
    assert_decodes_feasibly(problem_for(random_system(seed, features)[0], objectives=objectives), 3)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("dispatch", ["exact", "encoded"])
@pytest.mark.parametrize("shape", [{"n_units": 1}, {"n_periods": 1}, {"load": 0.0}, {"load": 0.01}, {"load": 1.0}])
def test_commitment_works_at_the_edges(shape, dispatch, seed):
    assert_decodes_feasibly(UnitCommitment(random_system(seed, "commit", **shape)[0], dispatch=dispatch), 2)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("features", MIXES)
def test_repair_leaves_a_feasible_schedule_feasible_and_no_dearer(features, seed):
    system, witness = random_system(seed, features)
    problem = problem_for(system)
    schedule = problem.schedule(problem.encode(witness))
    assert audit(system, schedule).feasible
    assert schedule.cost <= witness.cost + 1e-6
    if "output" in problem.genes:
        np.testing.assert_allclose(schedule.thermal_power, witness.thermal_power, atol=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_the_best_of_all_vectors_is_the_enumerated_optimum(seed):
    system = random_system(seed, "commit reserve hours", n_units=3, n_periods=4)[0]
    every = np.array(list(itertools.product([0.0, 1.0], repeat=12)))
    assert UnitCommitment(system).evaluate(every)[0].min() == pytest.approx(enumerated_optimum(system), rel=1e-7)


def test_dispatch_equalises_incremental_cost_among_unbounded_units():
    system = load_case("kazarlis20")
    problem, units = UnitCommitment(system), system.units
    schedule = problem.schedule(random_vectors(problem, 1)[0])
    power, on = schedule.thermal_power, schedule.thermal_on
    slope = units.cost_linear + 2 * units.cost_quad * power
    dearest_to_lower = np.where(on & (power > units.p_min + 1e-7), slope, -np.inf).max(axis=1)
    cheapest_to_raise = np.where(on & (power < units.p_max - 1e-7), slope, np.inf).min(axis=1)
    assert np.all(dearest_to_lower <= cheapest_to_raise + 1e-7)
    np.testing.assert_allclose(schedule.marginal_cost, cheapest_to_raise, rtol=1e-6)


def test_surplus_units_are_dropped_unless_asked_not_to():
    system = load_case("kazarlis10")
    kept, dropped = (UnitCommitment(system, drop_surplus=drop).schedule(np.ones(240)) for drop in (False, True))
    assert kept.thermal_on.all()
    assert dropped.cost < 0.9 * kept.cost


def test_the_weight_gene_moves_dispatch_and_dropping_along_the_trade_off():
    problem = UnitCommitment(load_case("kazarlis10"), BOTH)
    X = np.column_stack([np.ones((3, 240)), [0.0, 0.5, 1.0]])
    out = problem.evaluate(X, return_as_dictionary=True)
    assert np.all(np.diff(out["F"], axis=0) * [1, -1] > 0)
    assert len({problem.schedule(x).thermal_on.sum() for x in out["X"]}) == 3
    same_units = UnitCommitment(problem.system, BOTH, drop_surplus=False).evaluate(X)[0]
    assert np.all(np.diff(same_units, axis=0) * [1, -1] > 0)


def two_units(demand, **columns):
    units = {"name": ["A", "B"], "p_min": 10, "p_max": 100, "cost_const": 0, "cost_linear": [10, 20], "cost_quad": 0}
    return PowerSystem(pd.DataFrame(units | columns), demand)


def test_repair_reaches_limits_and_zone_edges_exactly():
    system = two_units(150).replace(zones=[{"unit": "B", "low": 45, "high": 60}])
    assert EconomicDispatch(system).repair([100, 50]).tolist() == [90, 60]
    assert EconomicDispatch(two_units(200)).repair([33.3, 71.7]).tolist() == [100, 100]


def test_repair_looks_ahead_where_one_period_would_strand_the_next():
    problem = EconomicDispatch(two_units([110, 190], ramp_up=[100, 10]))
    scored = problem.repair_engine.score_once(np.array([[100.0, 10, 100, 20]]))
    assert scored.violation[0] == 0
    assert scored.genes[0, 1] >= 80 - 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_a_cascade_conserves_water(seed):
    system = random_system(seed, "river hours")[0]
    problem, river, hours = HydrothermalScheduling(system), system.cascade, system.periods.hours[0]
    released = problem.schedule(random_vectors(problem, 1)[0]).discharge.to_numpy() * hours
    gone = sum(  # to the sea, or still on its way at the end
        released[0 if below < 0 else max(len(released) - delay, 0) :, h].sum()
        for h, (below, delay) in enumerate(zip(river.downstream, river.delay, strict=True))
    )
    assert river.volume_initial.sum() + river.inflow.sum() * hours == pytest.approx(river.volume_final.sum() + gone)


@pytest.mark.parametrize("features", [*MIXES, "river losses renewables reserve"])
def test_a_row_decodes_the_same_whatever_came_before_it(features):
    problem = problem_for(random_system(5, features)[0])
    X = random_vectors(problem, 30)
    np.testing.assert_array_equal(problem.evaluate(X[::-1])[0][::-1], problem.evaluate(X)[0])


def test_decoding_is_the_same_on_one_thread_and_after_pickling():
    problem = UnitCommitment(load_case("kazarlis20"))
    X, threads = random_vectors(problem, 80), numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        alone = pickle.loads(pickle.dumps(problem)).evaluate(X)[0]
    finally:
        numba.set_num_threads(threads)
    np.testing.assert_array_equal(problem.evaluate(X)[0], alone)


def test_the_reference_front_is_offered_only_for_the_case_as_bundled():
    system = load_case("kazarlis10")
    assert UnitCommitment(system, BOTH).pareto_front()[:, 0].min() == pytest.approx(563_937.69, abs=20)
    assert UnitCommitment(system.with_reserve(0), BOTH).pareto_front() is None


def test_emission_alone_gives_less_emission_than_cost_alone():
    problems = [UnitCommitment(load_case("kazarlis10"), objectives) for objectives in (("cost",), ("emission",))]
    cheap, clean = (problem.schedule(np.ones(240)) for problem in problems)
    assert clean.emission < cheap.emission
    assert_audited(problems[1], np.ones(240), [clean.emission])


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: UnitCommitment(load_case("four_unit"), BOTH), "emission needs emission data"),
        (lambda: UnitCommitment(load_case("four_unit"), ("price",)), "objectives must be among"),
        (lambda: UnitCommitment(load_case("sinha3"), dispatch="exact"), "can't honour the valve points"),
        (lambda: UnitCommitment("kazarlis10"), "see load_case"),
        (lambda: EconomicDispatch(load_case("cascade4")), "can't schedule the hydro plants"),
        (lambda: HydrothermalScheduling(load_case("sinha3")), "needs a hydro or a reservoirs table"),
        (lambda: EconomicDispatch(load_case("sinha3")).schedule([1, 2]), "have 3 genes"),
        (lambda: EconomicDispatch(load_case("sinha3")).repair([1, 2, np.nan]), "NaN"),
        (lambda: EconomicDispatch(load_case("sinha3")).schedule(object()), "such as res.X"),
        (lambda: EconomicDispatch(load_case("sinha3")).schedule(None), "no feasible schedule"),
    ],
)
def test_what_a_problem_cannot_do_is_refused_by_name(build, message):
    with pytest.raises(InputError, match=message):
        build()


def changed(case, table, **columns):
    system = load_case(case)
    return system.replace(**{table: getattr(system, table).assign(**columns)})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: load_case("kazarlis10").with_reserve(200), r"period 12: .* 1,700 MW, .* 1,662 MW \(38 MW short\)"),
        (lambda: two_units([50, 15]), r"period 2: demand is 15 MW, but minimum output is 20 MW \(5 MW too much\)"),
        (lambda: two_units([150], min_down=3, initial_status=[1, -1]), "50 MW short.*min_down keeps B off"),
        (lambda: two_units([15], min_up=3, initial_status=1), "5 MW too much.*must stay on"),
        (lambda: two_units([50, 100], ramp_up=20), r"period 2: demand rises by 50 MW, .*\(10 MW short\)"),
        (lambda: two_units([5], min_up=1), "period 1.* MW"),
        (
            lambda: two_units(60, p_max=[100, 10]).replace(zones=[{"unit": "A", "low": 40, "high": 70}]),
            "inside a prohibited zone of A; the nearest allowed output is 10 MW away",
        ),
        (lambda: changed("fixed_head_2h4t", "hydro", water_volume=1e9), "water_volume .* out of reach by"),
        (lambda: changed("cascade4", "reservoirs", discharge_min=[10, 6, 10, 13]), "H1.*out of reach by"),
    ],
)
def test_an_impossible_case_is_explained_before_the_search(build, message):
    with pytest.raises(InfeasibleError, match=message):
        problem_for(build())


def test_a_name_in_place_of_a_system_is_refused_with_the_way_to_load_it():
    with pytest.raises(InputError, match="problem_for takes a PowerSystem, not 'kazarlis10'; see load_case"):
        problem_for("kazarlis10")
