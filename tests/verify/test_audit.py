"""Each rule of the audit, tripped alone on a system that can be worked out on paper."""

import ast
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pymoo_power
from pymoo_power import InputError, PowerSystem, ResponseProgramme, Schedule, audit

A = {"name": "A", "p_min": 10, "p_max": 100, "cost_const": 5, "cost_linear": 2}
SLACK = {"name": "S", "p_min": 0, "p_max": 500, "cost_linear": 0}


def alone(outputs, *, hours=1, reserve=0, tables=None, problem="unit_commitment", **columns):
    """The report on unit A, which meets the demand by itself."""
    demand = {"demand": outputs, "hours": hours, "reserve": reserve}
    system = PowerSystem([A | columns], demand, problem=problem, **(tables or {}))
    return audit(system, Schedule(system, np.array(outputs)[:, None]))


def found(report):
    return [(v.rule, v.unit, v.period, round(v.amount, 6)) for v in report.violations]


@pytest.mark.parametrize(
    ("outputs", "given", "violation"),
    [
        ([50, 7], {}, ("limits", "A", 2, 3)),
        ([104], {}, ("limits", "A", 1, 4)),
        ([40, 57, 60], {"tables": {"zones": [{"unit": "A", "low": 40, "high": 60}]}}, ("zone", "A", 2, 3)),
        ([20, 40, 65], {"ramp_up": 20}, ("ramp_up", "A", 3, 5)),
        ([20, 35], {"ramp_up": 20, "hours": 0.5}, ("ramp_up", "A", 2, 5)),
        ([45], {"ramp_up": 20, "p_initial": 20}, ("ramp_up", "A", 1, 5)),
        ([90, 70, 44], {"ramp_down": 20}, ("ramp_down", "A", 3, 6)),
        ([64], {"ramp_down": 20, "p_initial": 90}, ("ramp_down", "A", 1, 6)),
        ([90, 0, 32], {"ramp_startup": 30}, ("startup_cap", "A", 3, 2)),
        ([32], {"ramp_startup": 30, "initial_status": -1}, ("startup_cap", "A", 1, 2)),
        ([33, 0, 90], {"ramp_shutdown": 30}, ("shutdown_cap", "A", 1, 3)),
        ([0], {"ramp_shutdown": 30, "p_initial": 35}, ("shutdown_cap", "A", 1, 5)),
        ([0], {"ramp_shutdown": 30, "p_initial": 25, "reserve_initial": 9}, ("shutdown_cap", "A", 1, 4)),
        ([0, 25, 0], {"ramp_startup": 30, "ramp_shutdown": 20}, ("shutdown_cap", "A", 2, 5)),
        ([0, 50, 50, 0], {"min_up": 3}, ("min_up", "A", 4, 1)),
        ([0, 50, 50, 0], {"min_up": 2.5, "hours": 0.5}, ("min_up", "A", 4, 1.5)),
        ([50, 0], {"min_up": 5, "initial_status": 2}, ("min_up", "A", 2, 2)),
        ([50, 0, 50], {"min_down": 3}, ("min_down", "A", 3, 2)),
        ([0, 50], {"min_down": 4, "initial_status": -2}, ("min_down", "A", 2, 1)),
        ([50, 0], {"must_run": 1, "hours": 2}, ("must_run", "A", 2, 2)),
        ([50, 0], {"problem": "economic_dispatch"}, ("must_run", "A", 2, 1)),
        ([80, 85], {"reserve": 20}, ("reserve", None, 2, 5)),
        ([20, 35], {"reserve": 8, "ramp_up": 20}, ("reserve", None, 2, 3)),
        ([0, 25], {"reserve": [0, 8], "ramp_startup": 30}, ("reserve", None, 2, 3)),
        ([25, 0], {"reserve": [8, 0], "ramp_shutdown": 30}, ("reserve", None, 1, 3)),
    ],
)
def test_a_broken_rule_is_named_with_its_unit_period_and_amount(outputs, given, violation):
    assert found(alone(outputs, **given)) == [violation]


@pytest.mark.parametrize(
    ("outputs", "given"),
    [
        ([0, 90, 0], {"ramp_up": 5, "ramp_down": 5}),  # ramps link on-periods only
        ([0, 0, 50], {"min_up": 9}),  # the horizon cuts the run off
        ([50, 0], {"min_down": 9}),
        ([30, 90], {"ramp_shutdown": 30}),  # the horizon's end is no stop
        ([100 / 1.1], {"reserve": 0.1 * 100 / 1.1}),
        ([0] + [50] * 10 + [0], {"min_up": 1, "hours": 0.1}),
    ],
)
def test_what_the_conventions_allow_is_feasible(outputs, given):
    assert alone(outputs, **given).feasible


def test_fuel_and_emission_follow_their_formulas_for_the_length_of_each_period():
    fuel = {"cost_quad": 0.01, "valve_amplitude": 7, "valve_frequency": np.pi / 80}
    emission = {"emission_const": 1, "emission_linear": 0.1, "emission_quad": 0.002}
    report = alone([50, 0], hours=2, **fuel, **emission, emission_exp_scale=3, emission_exp_rate=0.02)
    assert report.cost == pytest.approx(2 * (5 + 100 + 25 + 7))
    assert report.emission == pytest.approx(2 * (1 + 5 + 5 + 3 * np.e))
    assert alone([50]).emission is None


@pytest.mark.parametrize(("hours_off", "start"), [(2, 30), (3, 30), (4, 70)])
def test_a_start_is_hot_up_to_min_down_plus_cold_start_hours(hours_off, start):
    costs = {"min_down": 2, "cold_start_hours": 1, "hot_start_cost": 30, "cold_start_cost": 70}
    assert alone([0, 50], initial_status=1 - hours_off, **costs).cost == 105 + start


def test_balance_counts_losses_and_an_off_unit_gives_nothing():
    losses = {"unit": ["A", "S", "b0", "b00"], "A": [1e-4, 5e-5, 0.01, 0.5], "S": [5e-5, 2e-4, 0, 0]}
    system = PowerSystem([A, SLACK], 150 - (1 + 0.5 + 0.5 + 1 + 0.5), losses=losses, problem="unit_commitment")
    assert audit(system, Schedule(system, [100, 50])).feasible
    assert found(audit(system.with_demand(150), Schedule(system, [100, 50]))) == [("balance", None, 1, 3.5)]
    assert found(audit(system, Schedule(system, [100, 50], [1, 0]))) == [("output_while_off", "S", 1, 50)]


@pytest.fixture
def fleet():
    """As in pglib-uc: piecewise costs, tiers, caps at the minimum, a must-run unit with no minimum, and wind."""
    columns = "name p_min p_max ramp_up ramp_down ramp_startup ramp_shutdown p_initial initial_status must_run"
    units = [["base", 0, 200, 30, 30, 200, 200, 100, 10, 1], ["peak", 20, 80, 40, 40, 20, 20, 0, -3, 0]]
    curve = [["base", 0, 50], ["base", 100, 1050], ["base", 200, 3050], ["peak", 20, 600], ["peak", 80, 2400]]
    return PowerSystem(
        pd.DataFrame(units, columns=columns.split()),
        {"demand": [130, 170, 210, 170, 130], "reserve": [20, 10, 30, 40, 10]},
        cost_curve=pd.DataFrame(curve, columns=["unit", "power", "cost"]),
        startup={"unit": "peak", "hours_off": [1, 4, 8], "cost": [100, 200, 400]},
        renewables={"period": range(1, 6), "unit": "wind", "p_min": 10, "p_max": 30},
    )


FLEET_PLAN = np.array([[110, 0, 20], [130, 20, 20], [140, 50, 20], [130, 20, 20], [110, 0, 20]])


def test_a_fleet_is_priced_by_its_curves_and_the_tier_that_counts_the_hours_before(fleet):
    base, peak = 1250 + 1650 + 1850 + 1650 + 1250, 600 + 1500 + 600
    report = audit(fleet, Schedule(fleet, FLEET_PLAN))
    assert report.feasible
    assert report.cost == pytest.approx(base + peak + 200)


@pytest.mark.parametrize(
    ("period", "change", "violations"),
    [
        (1, [1, 0, -1], [("reserve", None, 1, 1)]),  # 89 MW of capacity are free, but the ramp reaches 19
        (2, [0, 1, -1], [("startup_cap", "peak", 2, 1)]),
        (4, [0, 1, -1], [("shutdown_cap", "peak", 4, 1)]),
        (4, [1, 0, -1], [("reserve", None, 4, 1)]),  # a unit at its shut-down cap holds none
        (5, [12, 0, -12], [("renewable", "wind", 5, 2)]),
        (5, [-11, 0, 11], [("renewable", "wind", 5, 1), ("ramp_down", "base", 5, 1)]),
    ],
)
def test_a_fleet_is_held_to_caps_ramp_limited_reserve_and_renewable_limits(fleet, period, change, violations):
    plan = FLEET_PLAN.copy()
    plan[period - 1] += change
    assert found(audit(fleet, Schedule(fleet, plan))) == violations


@pytest.mark.parametrize(
    ("outputs", "violations"),
    [
        ([30, 10], []),
        ([30, 11], [("water_budget", "H", None, 4)]),
        ([29, 10], [("water_budget", "H", None, 2)]),
        ([42, 4], [("limits", "H", 1, 2), ("limits", "H", 2, 1)]),
    ],
)
def test_a_fixed_head_plant_uses_exactly_its_water(outputs, violations):
    plant = {"name": "H", "p_min": 5, "p_max": 40, "discharge_const": 1, "discharge_linear": 2, "water_volume": 103}
    system = PowerSystem([SLACK], {"demand": [100, 100], "hours": [1, 2]}, hydro=[plant])
    assert found(audit(system, Schedule(system, [[100 - p, p] for p in outputs]))) == violations


def river(**upper):
    """U releases 4, 6 and 5, which reach L an hour later. Output is a tenth of the volume plus twice the discharge."""
    plant = {"p_min": 0, "p_max": 50, "power_v": 0.1, "power_q": 2, "discharge_min": 0, "discharge_max": 10}
    plant |= dict.fromkeys(["power_vv", "power_qq", "power_vq", "power_const", "volume_min"], 0)
    plant |= {"volume_max": 100, "volume_initial": 50}
    zones = upper.pop("zones", None)
    plants = [plant | {"name": "U", "volume_final": 50, "downstream": "L", "delay_hours": 1} | upper]
    plants += [plant | {"name": "L", "volume_final": 51}]
    system = PowerSystem([SLACK], [100] * 3, reservoirs=plants, inflow={"U": [5, 5, 5]}, discharge_zones=zones)
    discharge, volume = np.array([[4, 3], [6, 3], [5, 3]]), np.array([[51, 47], [50, 48], [50, 51]])
    hydro = 0.1 * volume + 2 * discharge
    return system, Schedule(system, np.column_stack([100 - hydro.sum(axis=1), hydro]), discharge=discharge)


@pytest.mark.parametrize(
    ("upper", "violations"),
    [
        ({}, []),
        ({"discharge_max": 5.5}, [("discharge", "U", 2, 0.5)]),
        ({"discharge_min": 4.25}, [("discharge", "U", 1, 0.25)]),
        ({"zones": [{"unit": "U", "low": 4, "high": 5.5}]}, [("discharge_zone", "U", 3, 0.5)]),
        ({"volume_max": 50.5}, [("volume", "U", 1, 0.5)]),
        ({"volume_final": 52}, [("final_volume", "U", 3, 2)]),
        ({"p_max": 16}, [("limits", "U", 2, 1)]),
        ({"power_qq": 0.01}, [("hydro_output", "U", t, q**2 / 100) for t, q in ((1, 4), (2, 6), (3, 5))]),
    ],
)
def test_a_cascade_is_held_to_its_water(upper, violations):
    assert found(audit(*river(**upper))) == violations


def test_volumes_in_a_long_table_are_claims():
    system, schedule = river()
    table = schedule.to_frame().sample(frac=1, random_state=1)
    assert audit(system, table).feasible
    table.loc[(table["unit"] == "L") & (table["period"] == 2), "volume"] += 3
    assert found(audit(system, table)) == [("claimed_volume", "L", 2, 3)]


def test_a_fixed_head_discharge_in_a_long_table_is_a_claim():
    curve = {"unit": "H", "power": [0, 20, 40], "discharge": [0, 30, 70]}
    plant = {"name": "H", "p_min": 0, "p_max": 40, "water_volume": 50}
    system = PowerSystem([SLACK], 100, hydro=[plant], discharge_curve=curve)
    table = Schedule(system, [70, 30]).to_frame()
    assert audit(system, table).feasible
    assert found(audit(system, table.replace({"discharge": {50: 48}}))) == [("claimed_discharge", "H", 1, 2)]


def elastic(**response):
    """An incentive of a tenth of the price takes 2 % off the first hour and adds 0.5 % to the second."""
    bands = {"band": ["peak", "low"], "peak": [-0.2, 0.05], "low": [0.05, -0.2]}
    programme = ResponseProgramme({"band": ["peak", "low"], "incentive": [2, 0]} | response, bands)
    return PowerSystem([A], {"demand": [90, 40], "reserve": [9, 0], "price": 20}, programme=programme)


def test_balance_reserve_and_cost_follow_the_response():
    system = elastic()
    plan = Schedule(system, [[88.2], [40.2]])
    assert audit(system, plan, claimed_cost=10 + 2 * 128.4 + 2 * 1.8).feasible
    assert found(audit(system, Schedule(system, [[90], [40]]))) == [
        ("balance", None, 1, 1.8),
        ("balance", None, 2, 0.2),
    ]
    assert found(audit(system.with_reserve([15, 0]), plan)) == [("reserve", None, 1, 2.9)]


def test_decisions_may_change_within_their_limits_but_terms_may_not():
    system = elastic(incentive_max=[4, 0])

    def report(outputs, **response):
        return audit(system, Schedule(system, outputs, programme=system.programme.with_response(**response)))

    assert report([[86.4], [40.4]], incentive=[4, 0]).feasible
    assert found(report([[85.5], [40.5]], incentive=[5, 0], incentive_max=5)) == [("incentive", None, 1, 1)]
    assert found(report([[88.2], [40.2]], participation=0.5)) == [("programme", "response", None, 1)]


def test_a_response_may_not_take_demand_below_zero():
    system = elastic(incentive=[110, 0])
    assert ("negative_demand", None, 1, 9) in found(audit(system, Schedule(system, [[0], [51]])))


def cooled(compromise, **response):
    """A thousand homes at 70° with 90° outside. In an hour a room loses half its lead, and cooling takes off 12°."""
    homes = {"name": "homes", "count": 1000, "power_kw": 3, "efficiency": 2, "conductance": 0.25, "inertia": 0.5}
    homes |= {"setpoint": 70, "comfort_min": 65, "comfort_max": 72, "temperature_limit": 80, "compromise": compromise}
    homes |= {"reward_1": 0.001, "reward_2": 0.002, "reward_3": 0.003}
    programme = ResponseProgramme({"outdoor_temperature": [90, 90]} | response, households=[homes])
    return PowerSystem([A], [50, 50], programme=programme)


@pytest.mark.parametrize(("compromise", "first_hour", "reward"), [(1, 47.5, 200 + 18), (0, 49.5, 4)])
def test_curtailed_homes_change_demand_and_are_paid_by_their_discomfort(compromise, first_hour, reward):
    """Homes that compromise reach 80° and then 73°, above their band; the others stop at 72° and get back to 70°."""
    system, outputs = cooled(compromise, curtailment=[1, 0]), [[first_hour], [50.5 if compromise else 50.25]]
    assert audit(system, Schedule(system, outputs), claimed_cost=10 + 2 * np.sum(outputs) + reward).feasible


def test_a_room_that_is_still_too_warm_after_an_emergency_is_reported():
    system = cooled(0, curtailment=[1, 0], emergency=[1, 0])
    assert found(audit(system, Schedule(system, [[47.5], [50.5]]))) == [("comfort", "homes", 2, 1)]


def test_curtailment_is_held_to_its_limit():
    system = cooled(1, curtailment_max=[0.75, 0])
    plan = Schedule(
        system, [[47.5], [50.5]], programme=system.programme.with_response(curtailment=[1, 0], curtailment_max=1)
    )
    assert found(audit(system, plan)) == [("curtailment", None, 1, 0.25)]


def test_a_claimed_cost_must_be_right_to_the_cent_and_tolerance_widens_the_rules():
    system = PowerSystem([A], 50)
    assert audit(system, Schedule(system, [50]), claimed_cost=105.004).feasible
    assert found(audit(system, Schedule(system, [50]), claimed_cost=104.99)) == [("claimed_cost", None, None, 0.01)]
    assert audit(system, Schedule(system, [50 + 9e-7])).feasible
    assert not audit(system, Schedule(system, [50 + 2e-6])).feasible
    assert audit(system, Schedule(system, [50.009]), 0.01, claimed_cost=105).feasible


def test_a_long_report_is_cut_short_in_print_but_whole_as_a_table():
    report = alone([5] * 30)
    assert str(report).splitlines()[1] == "  limits, period 1, A: 5 MW below the minimum"
    assert str(report).endswith("and more: limits 10")
    assert report.to_frame()["period"].tolist() == list(range(1, 31))
    assert alone([50]).to_frame().empty


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.iloc[1:], "lacks: A in period 1"),
        (lambda table: pd.concat([table, table.iloc[:1]]), "lists twice: A in period 1"),
        (lambda table: table.assign(unit="B"), "rows that the system lacks: B in period 1"),
        (lambda table: table.rename(columns={"power": "powr"}), "did you mean power"),
        (lambda table: pd.concat([table, table["power"]], axis=1), "column power twice"),
        (lambda table: table.assign(power=["50", "lots"]), "column power must hold numbers"),
        (lambda table: table.assign(power=[50, np.nan]), r"period 2 \(A\): is not finite"),
        (lambda table: table.assign(on=0.5), "on must be 0 or 1"),
        (lambda table: table.assign(volume=1), "a volume is given for A"),
        (lambda table: table.to_numpy(), "not a ndarray"),
    ],
)
def test_a_table_that_is_no_schedule_of_the_system_is_refused(spoil, message):
    system = PowerSystem([A], [50, 50])
    with pytest.raises(InputError, match=message):
        audit(system, spoil(Schedule(system, [[50], [50]]).to_frame()))


@pytest.mark.parametrize("wrong", [{"tolerance": -1}, {"tolerance": np.nan}, {"claimed_cost": np.nan}])
def test_a_number_that_would_let_everything_pass_is_refused(wrong):
    system = PowerSystem([A], 50)
    with pytest.raises(InputError, match=next(iter(wrong))):
        audit(system, Schedule(system, [50]), **wrong)


def test_the_audit_and_the_model_import_nothing_that_the_search_runs_on():
    """The Lagrangian bound alone runs on kernels: it plans each unit as the search by prices does."""
    root = Path(pymoo_power.__file__).parent
    paths = {path for folder in ("verify", "model", "system") for path in (root / folder).rglob("*.py")}
    assert root / "model" / "features" / "ramps.py" in paths
    for path in paths - {root / "verify" / "lagrangian.py"}:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", None) or "", *(alias.name for alias in node.names)]
                assert not {"kernels", "engine", "problems", "operators", "numba"} & set(".".join(names).split(".")), (
                    path
                )
