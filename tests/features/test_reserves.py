"""Reserve products, from the rules to the solvers and the prices."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize
from random_mixes import fault_of, mixed_run
from random_systems import BOTH, assert_audited, assert_decodes_feasibly, random_system
from scipy.optimize import linprog

from pymoo_power import InfeasibleError, InputError, PowerSystem, Schedule, audit, load_case, lower_bound, solve
from pymoo_power import reserve_prices as prices_of
from pymoo_power.algorithms import MILP
from pymoo_power.problems import UnitCommitment, problem_for
from pymoo_power.study import solve_rolling
from pymoo_power.system import physics
from pymoo_power.system.horizons.parts import HorizonCutter
from pymoo_power.system.schedules.decisions import Decisions

UNITS = {"name": ["A", "B", "C"], "p_min": [20, 10, 5], "p_max": [100, 60, 30], "cost_linear": [10, 30, 70]}
UNITS |= {"ramp_up": [120, 600, 600], "initial_status": [9, 9, -9]}
BATTERY = {"name": "Cell", "p_max": 20, "energy_max": 10, "level_initial": 4, "efficiency_discharge": 0.8}
PRODUCTS = [
    {"name": "Spin", "direction": "up", "minutes": 10, "sustain_hours": 0.5},
    {"name": "Slow", "direction": "Up", "shortfall_price": 100},
    {"name": "Down", "direction": "down", "sustain_hours": 2},
]
OFFERS = [
    *({"reserve": "Spin", "unit": unit, "price": price} for unit, price in (("A", 1), ("B", 4), ("C", 0), ("Cell", 2))),
    {"reserve": "Slow", "unit": "C", "price": 3, "p_max": 12, "offline": 1},
    {"reserve": "Slow", "unit": "Smelter", "price": 5},
    *({"reserve": "Down", "unit": unit, "price": price} for unit, price in (("B", 6), ("Cell", 0), ("Sun", 1))),
]
SYSTEM = PowerSystem(
    UNITS,
    {"demand": [90], "hours": 0.5, "reserve": 30},
    storage=[BATTERY],
    renewables=[{"period": 1, "unit": "Sun", "p_max": 8}],
    trades=[{"name": "Smelter", "kind": "load", "price": 50, "p_max": 3}],
    reserves=PRODUCTS,
    reserve_demand={"Spin": [30], "Slow": [20], "Down": [13]},
    reserve_offers=OFFERS,
)
POWER = [[70, 15, 0, 8, -3, 0]]
CHEAPEST = {("Spin", "A"): 20, ("Spin", "B"): 3.6, ("Spin", "Cell"): 6.4, ("Slow", "C"): 12, ("Slow", "Smelter"): 3}
CHEAPEST |= {("Down", "B"): 2, ("Down", "Sun"): 8, ("Down", "Cell"): 3}


def holding(held, system=SYSTEM):
    rows = [{"period": 1, "reserve": reserve, "unit": unit, "held": mw} for (reserve, unit), mw in held.items()]
    return Schedule(system, POWER, reserves_held=rows)


def test_a_schedule_without_holdings_gets_the_cheapest_and_the_audit_says_so():
    schedule = Schedule(SYSTEM, POWER)
    assert schedule.reserves_held.set_index(["reserve", "unit"])["held"].to_dict() == pytest.approx(CHEAPEST)
    assert schedule.reserves_short.loc[1].tolist() == [0, 5, 0] and schedule.reserve_held[1] == pytest.approx(51.4)
    offers = 20 + 4 * 3.6 + 2 * 6.4 + 3 * 12 + 5 * 3 + 6 * 2 + 8
    assert schedule.costs.loc[1, ["reserve_offers", "reserve_shortfalls"]].tolist() == pytest.approx([offers / 2, 250])
    for report in (audit(SYSTEM, schedule), audit(SYSTEM, schedule.to_frame())):
        assert report and "given the cheapest" in str(report)
    stated = audit(SYSTEM, holding(CHEAPEST))
    assert stated and not stated.notes and stated.cost == pytest.approx(schedule.cost)


@pytest.mark.parametrize(
    ("changes", "broken"),
    [
        ({("Spin", "B"): 1.6}, "reserve_product, period 1, Spin: 2 MW short"),
        ({("Spin", "A"): 21}, "reserve_offer, period 1, A: 1 MW of Spin above its offer or ramp"),
        ({("Slow", "C"): 14}, "reserve_offer, period 1, C: 2 MW of Slow above its offer or ramp"),
        ({("Spin", "C"): 1}, "reserve_offer, period 1, C: 1 MW of Spin from a unit that is off"),
        ({("Slow", "B"): 5}, "reserve_offer, period 1, B: 5 MW of Slow, for which it has no offer"),
        ({("Slow", "C"): -1}, "reserve_offer, period 1, C: 1 MW of Slow below zero"),
        ({("Slow", "Smelter"): 4}, "reserve_room, period 1, Smelter: 1 MW more than its room upwards"),
        ({("Down", "B"): 7}, "reserve_room, period 1, B: 2 MW more than its room downwards"),
        ({("Down", "Sun"): 9}, "reserve_room, period 1, Sun: 1 MW more than its room downwards"),
        ({("Spin", "Cell"): 8.4}, "reserve_energy, period 1, Cell: 1 MWh more than it can keep up for its up products"),
        ({("Down", "Cell"): 4}, "reserve_energy, period 1, Cell: 2 MWh more than it can keep up for its down products"),
        ({("Spin", "B"): 28}, "reserve, period 1: 3 MW short"),
    ],
)
def test_the_audit_names_each_broken_rule(changes, broken):
    assert [str(violation) for violation in audit(SYSTEM, holding(CHEAPEST | changes)).violations] == [broken]


def test_an_idle_store_holds_reserve_even_if_it_is_marked_off():
    assert audit(SYSTEM, Schedule(SYSTEM, POWER, on=np.not_equal(POWER, 0)))


def test_holdings_are_worked_out_anew_on_a_system_with_further_products():
    fewer = SYSTEM.replace(reserves=PRODUCTS[:1], reserve_demand={"Spin": [30]}, reserve_offers=OFFERS[:4])
    report = audit(SYSTEM, Schedule(fewer, POWER, reserves_held="cheapest"))
    assert report and report.notes
    assert not audit(fewer, holding(CHEAPEST)).notes


def test_a_dear_product_is_held_before_load_goes_unserved():
    product, offer = {"name": "Up", "direction": "up"}, {"reserve": "Up", "unit": "A", "price": 5000}
    system = PowerSystem(UNITS, 130, reserves=[product], reserve_demand={"Up": [20]}, reserve_offers=[offer])
    problem = problem_for(system)
    assert not problem.repair_engine.score_once(problem.xu[None]).violation.any()


def test_the_repair_starts_the_one_unit_that_offers_a_product():
    units = {"name": list("ABCDEFGH"), "p_min": 1, "p_max": 100, "cost_linear": np.arange(10, 18), "cost_const": 50}
    product, offer = {"name": "Up", "direction": "up"}, {"reserve": "Up", "unit": "H"}
    system = PowerSystem(units, [60, 70], reserves=[product], reserve_demand={"Up": [0, 5]}, reserve_offers=[offer])
    problem = UnitCommitment(system)
    scored = problem.repair_engine.score_once(problem.xl[None])
    assert not scored.violation.any() and problem.schedule(scored.genes[0]).thermal_on.sum() == 3


def test_what_a_unit_holds_does_not_cover_its_own_loss():
    trip = {"name": "Trip", "direction": "up", "covers_largest_unit": 1}
    system = PowerSystem(UNITS, 90, reserves=[trip])
    assert audit(system, Schedule(system, [[60, 25, 5]]))
    assert "Trip: 30 MW short" in str(audit(system, Schedule(system, [[70, 20, 0]])))
    assert solve(system, evals=50).schedule.on.all(axis=None)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reserve_offers": [{"reserve": "Spin", "unit": "A", "p_max": 0}]}, r"\(Spin\).*no unit can hold it"),
        ({"reserve_offers": [{"reserve": "Spin", "unit": "Celll"}]}, "there is no unit Celll; did you mean Cell"),
        ({"reserve_offers": [{"reserve": "Spun", "unit": "A"}]}, "there is no reserve product Spun"),
        ({"reserve_offers": OFFERS + OFFERS[:1]}, "the offer of Spin is listed twice"),
        ({"reserve_offers": [{"reserve": "Down", "unit": "A", "offline": 1}]}, "off can't give less"),
        ({"reserve_offers": [{"reserve": "Spin", "unit": "Cell", "offline": 1}]}, "only for thermal units"),
        ({"reserve_offers": [{"reserve": "Spin", "unit": "A", "price": -1}]}, "-1 is negative"),
        ({"trades": [{"name": "Smelter", "kind": "shed", "price": 9}]}, "shedding can't hold a product"),
        ({"reserve_demand": {"Spin": [-3], "Slow": [1], "Down": [1]}}, "column Spin: -3 is negative"),
        ({"reserve_demand": {"Spin": [3], "Slow": [1]}}, r"\(Down\).*has no requirement"),
        ({"reserves": PRODUCTS[:2], "reserve_offers": None}, "there is no reserve product Down"),
        ({"reserves": [*PRODUCTS[:2], {"name": "Down", "direction": "sideways"}]}, "sideways is neither up nor down"),
        ({"reserves": [*PRODUCTS[:2], PRODUCTS[2] | {"covers_largest_unit": 1}]}, "only an up product can cover"),
    ],
)
def test_bad_tables_are_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        SYSTEM.replace(**changes)


def test_a_product_that_nobody_offers_is_never_opened_to_all():
    with pytest.warns(UserWarning, match="Slow will fall short in full"):
        SYSTEM.replace(reserve_offers=[{"reserve": "Slow", "unit": "A", "p_max": 0}])
    with pytest.raises(InputError, match="none of these units offers the reserve Slow"):
        SYSTEM.replace(reserve_offers=OFFERS[:5]).with_units(["A", "B"])


def test_what_can_not_be_met_is_named_by_product_period_and_megawatts():
    with pytest.raises(InfeasibleError, match=r"period 1: the reserve Down is 70 MW, but .* 63 MW \(7 MW short\)"):
        UnitCommitment(SYSTEM.replace(reserve_demand={"Spin": [0], "Slow": [0], "Down": [70]}))
    system = PowerSystem(
        UNITS, [90, 180], reserves=[{"name": "Up", "direction": "up"}], reserve_demand={"Up": [14, 14]}
    )
    with pytest.raises(InfeasibleError, match="period 2, Up: the reserve is 4 MW short"):
        UnitCommitment(system)


@pytest.mark.parametrize("options", [{"dispatch": "exact"}, {"form": "mhpso"}, {"form": "gica"}])
def test_what_can_not_honour_products_names_them(options):
    system = PowerSystem(UNITS, 90, reserves=[{"name": "Up", "direction": "up"}], reserve_demand={"Up": [9]})
    with pytest.raises(InputError, match="can't honour.* reserve products"):
        UnitCommitment(system, **options)


def test_copies_of_a_fleet_scale_its_products():
    twice, once = SYSTEM.replicate(2), Schedule(SYSTEM, POWER)
    doubled = Schedule(twice, [[70, 15, 0, 70, 15, 0, 16, -6, 0]])
    assert audit(twice, doubled) and doubled.cost == pytest.approx(2 * once.cost) and twice.format == 5


def small_island(seed):
    """Three engines and a battery over three hours, with unround numbers."""
    rng, names = np.random.default_rng(seed), ["E1", "E2", "E3"]
    units = {
        "name": names,
        "p_min": rng.uniform(1, 2.5, 3),
        "p_max": rng.uniform(6, 11, 3),
        "initial_status": [1, -1, 1],
    }
    units |= {"cost_const": rng.uniform(50, 250, 3), "cost_linear": rng.uniform(150, 260, 3)}
    battery = {"name": "Cell", "p_max": 4.3, "energy_max": 5.1, "level_initial": 2.2, "level_final": 2.2}
    products = {"name": ["Trip", "Up", "Down"], "direction": ["up", "up", "down"], "sustain_hours": [0.5, 1, 0.7]}
    offers = pd.DataFrame(itertools.product(products["name"], [*names, "Cell"]), columns=["reserve", "unit"])
    offers = offers.assign(price=rng.uniform(0, 40, 12), p_max=rng.uniform(2.5, 7, 12), offline=np.arange(12) == 6)
    return PowerSystem(
        units | {"hot_start_cost": rng.uniform(50, 400, 3)},
        rng.uniform(5, 11, 3),
        storage=[battery],
        reserves=products | {"covers_largest_unit": [1, 0, 0], "shortfall_price": [None, 130, None]},
        reserve_demand={"Up": rng.uniform(1, 4, 3), "Down": rng.uniform(0.2, 1.5, 3)},
        reserve_offers=offers,
    )


def least_cost(system, on, more=0.0):
    """The cost of a commitment of a small island, by a linear programme that is written out from the manual's rules."""
    units, offers = system.thermal, system.reserve_offers
    price, most, offline = (offers[column].to_numpy().reshape(3, 4) for column in ("price", "p_max", "offline"))
    wanted = system.reserve_demand.reindex(columns=["Trip", "Up", "Down"], fill_value=0).to_numpy()
    more, columns = np.broadcast_to(more, (3, 3)), np.eye(51).reshape(3, 17, 51)
    cost, rows, equations, bounds, given = np.zeros(51), [], [], [], np.zeros(51)
    for t in range(3):
        power, held, short, runs = columns[t, :4], columns[t, 4:16].reshape(3, 4, 51), columns[t, 16], [*on[t], 1]
        low, high = np.append(units.p_min * on[t], -4.3), np.append(units.p_max * on[t], 4.3)
        bounds += [
            *zip(low, high, strict=True),
            *((0, mw) for mw in (most * np.maximum(runs, offline)).flat),
            (0, None),
        ]
        cost += units.cost_linear.to_numpy() @ power[:3] + np.tensordot(price, held) + 130 * short
        given = given + power[3]
        equations.append((power.sum(axis=0), system.periods.demand[t]))
        for i in range(4):
            rows += [(power[i] + held[0, i] + held[1, i], high[i] if runs[i] else units.p_max[i])]
            rows += [(held[2, i] - power[i], -low[i])]
        rows += [(power[i] + held[0, i] - held[0].sum(axis=0), -more[t, 0]) for i in range(3)]
        rows += [(-held[k].sum(axis=0) - short * (k == 1), -wanted[t, k] - more[t, k]) for k in (1, 2)]
        rows += [(given + 0.5 * held[0, 3] + held[1, 3], 2.2), (0.7 * held[2, 3] - given, 5.1 - 2.2)]
    found = linprog(cost, *zip(*rows, strict=True), *zip(*equations, (given, 0), strict=True), bounds=bounds)
    starts = np.diff(on, axis=0, prepend=[[1, 0, 1]]) > 0
    return found.fun + (on @ units.cost_const + starts @ units.hot_start_cost).sum() if found.success else np.inf


@pytest.mark.parametrize("seed", range(3))
def test_solvers_and_the_bound_agree_with_enumeration(seed):
    system = small_island(seed)
    best = min(least_cost(system, np.reshape(on, (3, 3))) for on in itertools.product((0, 1), repeat=9))
    assert solve(system, evals=150).cost == pytest.approx(best, rel=1e-6)
    assert solve(system, MILP(gap=0)).cost == pytest.approx(best, rel=1e-6)
    assert best * (1 - 1e-4) <= lower_bound(problem_for(system), gap=1e-6).value <= best


@pytest.mark.parametrize("seed", range(3))
def test_prices_agree_with_finite_differences(seed):
    schedule, step = solve(small_island(seed), MILP(gap=0)).schedule, 1e-4
    system, on = schedule.system, schedule.thermal_on.astype(int)
    changes = [least_cost(system, on, step * more) - least_cost(system, on) for more in np.eye(9).reshape(9, 3, 3)]
    assert prices_of(schedule).to_numpy().ravel() == pytest.approx(np.divide(changes, step), abs=1e-3)


def test_the_price_of_a_product_that_is_used_up_is_that_of_its_last_megawatt():
    schedule = Schedule(
        SYSTEM.replace(reserve_demand={"Spin": [0], "Slow": [0], "Down": [63]}), [[25, 60, 0, 8, -3, 0]]
    )
    with pytest.warns(UserWarning, match="can hold no more of Down in period 1"):
        assert prices_of(schedule).loc[1, "Down"] > 0
    assert prices_of(Schedule(PowerSystem(UNITS, 90), [[80, 10, 0]])).shape == (1, 0)


def test_stock_algorithms_return_audited_schedules():
    system = random_system(3, "commit reserve storage renewables trades unround products", 5, 8)[0]
    for algorithm, objectives in ((GA(10), "cost"), (NSGA2(10), BOTH)):
        problem = pickle.loads(pickle.dumps(problem_for(system, objectives=objectives, shed_to_abate=True)))
        result = minimize(problem, algorithm, ("n_gen", 3), seed=1)
        assert_audited(problem, result.X, result.F)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "features",
    [
        "commit reserve ramps caps renewables hours",
        "commit reserve ramps switching network storage trades outages",
        "commit response storage",
        "valves zones losses ramps reserve storage",
        "river weir ramps renewables",
    ],
)
def test_products_mix_with_every_other_feature(features, seed):
    assert_decodes_feasibly(problem_for(random_system(seed, f"{features} unround products")[0]), 2)


@pytest.mark.parametrize("seed", range(2600, 2608))
def test_untidy_runs_with_products_pass_the_audit_and_their_bounds(seed):
    assert fault_of(mixed_run(seed, products=True), seed)[0] is None


@pytest.mark.parametrize("seed", range(4))
def test_a_part_of_a_horizon_leaves_the_products_around_it_their_room(seed):
    witness = random_system(seed, "commit reserve ramps caps linear storage switching unround products", 5, 14)[1]
    part = HorizonCutter(witness).cut(slice(4, 9))
    whole = Decisions.of(witness)
    whole[4:9] = Decisions.of(solve(part.system, MILP()).schedule)
    assert audit(witness.system, whole.schedule(witness.system))


def test_a_rolling_run_does_not_stop_a_unit_whose_products_need_it_on():
    units = {
        "name": ["Base", "Peak"],
        "p_min": [0, 10],
        "p_max": [100, 60],
        "cost_linear": [10, 90],
        "ramp_shutdown": 15,
    }
    product, offer = {"name": "Up", "direction": "up"}, {"reserve": "Up", "unit": "Peak"}
    tables = {"reserves": [product], "reserve_demand": {"Up": [30, 0, 0]}, "reserve_offers": [offer]}
    system = PowerSystem(units, [80, 80, 80], problem="unit_commitment", **tables)
    schedule = solve_rolling(system, 1, termination=("n_gen", 2))
    assert audit(system, schedule) and schedule.on["Peak"].tolist() == [True, True, False]


def test_a_long_horizon_with_products_is_split():
    demand = 83.7 + 41.3 * np.sin(np.arange(510) * np.pi / 12)
    products = {"reserves": PRODUCTS[:1], "reserve_demand": {"Spin": 0.17 * demand}, "reserve_offers": OFFERS[:3]}
    system = PowerSystem(UNITS | {"cost_const": [90, 140, 35], "hot_start_cost": 310, "min_up": 3}, demand, **products)
    result = solve(system, evals=3)
    assert result and result.methods["calls"].max() > 2
    assert result.cost < problem_for(system).evaluate(problem_for(system).xu)[0][0]


def test_the_spinning_reserve_keeps_its_meaning():
    """A product that is open to all, for free, is the same rule."""
    plain = load_case("four_unit").with_reserve(share=0.1)
    product = {"reserves": [{"name": "Up", "direction": "up"}], "reserve_demand": {"Up": plain.periods.reserve}}
    best = solve(plain.with_reserve(0).replace(**product), evals=200).schedule
    assert best.cost == pytest.approx(solve(plain, evals=200).cost, rel=1e-5)
    assert np.all(
        physics.headroom(plain, best.thermal_on, best.thermal_power).sum(axis=1) >= plain.periods.reserve - 1e-6
    )
