"""Emission at start-up, along piecewise curves, from heat rates and on imports; and shedding on a front."""

import warnings

import numpy as np
import pandas as pd
import pytest
from random_systems import BOTH, assert_decodes_feasibly, random_system

from pymoo_power import InputError, PowerSystem, Schedule, audit, load_case, lower_bound, solve
from pymoo_power.algorithms import MILP
from pymoo_power.io import save_case
from pymoo_power.problems import Objective, UnitCommitment, carbon_price, problem_for
from pymoo_power.verify import relaxations

UNITS = [
    {"name": "Coal", "p_min": 20, "p_max": 100, "cost_linear": 20, "initial_status": 5, "startup_emission": 70},
    {"name": "Gas", "p_min": 10, "p_max": 60, "cost_linear": 35, "initial_status": -5, "startup_emission": 9},
]
UNITS[1] |= {"emission_const": 2, "emission_linear": 0.4}
CURVE = {"unit": "Coal", "power": [20, 60, 100], "emission": [25, 57, 101]}
IMPORT = {"name": "Import", "kind": "buy", "price": 50, "p_max": 30, "emission_linear": 0.3}
SHED = {"name": "Lost", "kind": "shed", "price": 900}


def small(**tables):
    at_night = {"period": 3, "unit": "Import", "emission_linear": 0.8}
    given = {"emission_curve": CURVE, "trades": [IMPORT], "unit_periods": [at_night]} | tables
    return PowerSystem(UNITS, {"demand": [90, 60, 110], "hours": [1, 0.5, 2]}, **given)


def test_a_schedule_emits_what_is_worked_out_by_hand():
    schedule = Schedule(small(), [[80, 0, 10], [0, 50, 10], [40, 60, 10]])
    expected = {"Coal": [79, 0, 70 + 2 * 41], "Gas": [0, 9 + 0.5 * 22, 2 * 26], "Import": [3, 1.5, 16]}
    np.testing.assert_allclose(schedule.emissions[list(expected)].T, [*expected.values()])
    assert audit(small(), schedule).emission == pytest.approx(323.5)
    for units, excess in (("", 23.5), ("Gas + Import", None), ("Coal + Gas", 3.0)):
        capped = small(caps=[{"name": "CO2", "quantity": "emission", "limit": 300, "units": units}])
        amounts = [violation.amount for violation in audit(capped, schedule.on_system(capped)).violations]
        assert amounts == pytest.approx([excess] if excess else [])


@pytest.mark.parametrize("seed", range(4))
def test_repair_search_model_and_bounds_agree(seed, monkeypatch):
    system = random_system(seed, "commit linear unround emitters trades ramps hours reserve", 4, 6)[0]
    assert_decodes_feasibly(problem_for(system, objectives=BOTH, shed_to_abate=True))
    system = system.replace(trades=system.trades[1:])  # so that the least emission is not nothing
    monkeypatch.setattr(relaxations, "LARGE", 0)
    for options in ({"objectives": "emission"}, {"costs": [carbon_price(23.7)]}):
        problem = problem_for(system, **options)
        exact, ours = solve(problem, MILP(gap=1e-7)).least, solve(problem, evals=600).least
        assert exact - 1e-6 * exact <= ours <= 1.002 * exact
        assert (1 - 2e-4) * exact <= lower_bound(problem).value <= exact


def test_a_cap_counts_starts_and_imports_in_the_search_as_in_the_model():
    free = solve(small(), evals=200)
    capped = small(caps=[{"name": "CO2", "quantity": "emission", "limit": 0.8 * free.emission}])
    exact, ours = solve(capped, "milp"), solve(capped, evals=400)
    assert ours.emission <= 0.8 * free.emission + 1e-6 and ours.cost == pytest.approx(exact.cost, rel=1e-5)
    assert exact.cost > free.cost


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_a_stored_case_keeps_it_all(target, tmp_path):
    save_case(small(), tmp_path / target)
    assert small().format == 5 and load_case(tmp_path / target) == small()


def test_copies_and_selections_of_units_keep_their_curves():
    assert [len(curve) for curve in small().replicate(2).units.emission_curves] == [3, 0, 3, 0]
    assert small().with_units(["Gas"]).emission_curve is None


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"emission_curve": CURVE | {"unit": "Gas"}}, "Gas.*has both emission_const.* and rows in emission_curve"),
        ({"emission_curve": CURVE | {"power": [30, 60, 100]}}, "the curve starts at 30 MW, above p_min 20 MW"),
        ({"emission_curve": CURVE | {"unit": "Cole"}}, "there is no thermal unit Cole"),
        ({"trades": [IMPORT | {"kind": "sell"}]}, "is only for trades of the kind buy"),
        ({"trades": [IMPORT | {"emission_linear": -1}]}, "-1 is negative"),
        ({"unit_periods": [{"period": 1, "unit": "Gas", "emission_linear": 1}]}, "is not for a thermal unit"),
    ],
)
def test_faults_are_named(tables, message):
    with pytest.raises(InputError, match=message):
        small(**tables)


def test_a_papers_form_refuses_what_it_lacks():
    with pytest.raises(InputError, match="can't honour startup_emission"):
        UnitCommitment(PowerSystem(UNITS, [90, 60]), form="mhpso")


def read(folder, thermal, settings=""):
    (folder / "thermal.csv").write_text(thermal)
    (folder / "demand.csv").write_text("period,demand\n1,80\n")
    (folder / "case.toml").write_text(settings)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return load_case(folder), " ".join(str(each.message) for each in said)


def test_emission_follows_from_a_heat_rate(tmp_path):
    head = "name,p_min,p_max,Heat rate (Btu/kWh),Fuel price ($/MMBtu),CO2 (kg/GJ)\n"
    system, said = read(tmp_path, head + "A,10,100,9500,2.5,94.6\n")
    assert system.units.emission_linear == pytest.approx([9.5 * 1.055056 * 94.6]) and system.emission_unit == "kg"
    assert system.units.cost_linear == pytest.approx([23.75]) and "emission_linear is read as" in said


def test_emission_follows_from_a_curve_of_heat(tmp_path):
    head = "name,p_min,p_max,Heat input (MMBtu/h),Fuel price ($/MMBtu),CO2 (lb/MMBtu)\n"
    units = read(tmp_path, head + "A,10,100,510 + 7.2P + 0.00142P^2,1.1,205\n")[0].units
    found = np.concatenate([units.emission_const, units.emission_linear, units.emission_quad])
    assert found == pytest.approx(205 * np.array([510, 7.2, 0.00142]))


def test_a_stored_case_that_ignores_other_columns_gains_no_emission(tmp_path):
    text = "name,p_min,p_max,cost_linear,Heat rate (GJ/MWh),CO2 (kg/GJ),Start CO2\nA,10,100,20,9,50,4\n"
    assert not read(tmp_path, text, '[thermal]\nother_columns = "ignore"\n')[0].has_emission
    units = read(tmp_path, text, 'format = 5\n[thermal]\nother_columns = "ignore"\n')[0].units
    assert (units.emission_linear[0], units.startup_emission[0]) == pytest.approx((450, 4))


def shed_by_point(result):
    return np.array([schedule.power.iloc[:, -1] @ schedule.system.periods.hours for schedule in result.schedules])


@pytest.mark.parametrize("algorithm", ["memetic", "nsga2", "milp"])
def test_no_point_of_a_front_sheds_more_than_it_must(algorithm):
    system = small(trades=[IMPORT, SHED]).with_demand([90, 60, 197])  # 7 MW too many, for 2 h
    with pytest.warns(UserWarning, match="leaves out schedules that shed more load by Lost .* sheds 14 MWh"):
        result = solve(system, algorithm, objectives=BOTH, evals=600)
    assert len(result.front) > 1 and shed_by_point(result) == pytest.approx(14, abs=1e-5)
    assert all(audit(system, schedule) for schedule in result.schedules)


def test_a_purchase_that_is_named_as_lost_load_counts_as_shedding():
    unserved = {"name": "Unserved", "kind": "buy", "price": 900, "p_max": 500}
    with pytest.warns(UserWarning, match="by Unserved .* sheds none"):
        assert not shed_by_point(solve(small(trades=[IMPORT, unserved]), objectives=BOTH, evals=300)).any()


def test_shedding_abates_for_a_user_who_asks(run, tmp_path, no_plots):
    system = small(trades=[IMPORT, SHED])
    assert solve(system, objectives=BOTH, evals=300, shed_to_abate=True).front["emission"].min() < 1e-6
    unserved = Objective("unserved", lambda s: s.power[:, :, -1] @ s.hours)
    assert solve(system, objectives=(*BOTH, unserved), evals=300).front["unserved"].max() > 100
    save_case(system, tmp_path / "case")
    assert "set shed_to_abate" in run("solve case --objectives cost,emission --evals 200")
    run("solve case --objectives cost,emission --evals 200 --options shed_to_abate=true --out out")
    assert pd.read_csv("out/front.csv")["emission"].min() < 1e-6
