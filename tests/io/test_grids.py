"""UnitCommitment.jl files and MATPOWER networks, small enough to work out by hand."""

import json
import warnings

import numpy as np
import pytest
from random_systems import solved

from pymoo_power import InputError, Schedule, audit, bus_prices, load_case, lower_bound, solve

pytestmark = pytest.mark.filterwarnings("ignore:.*DC model")

MATPOWER = """function mpc = three
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [1 3 0 0 0; 2 1 0 0 0; 3 1 140 0 10; 4 4 99 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 3 0 0 0 0 1 100 1 200 {p_min}];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];
mpc.branch = [
  1 2 0 0.05 0 0 0 0 0 0 1 0 0;
  2 3 0 0.025 0 0 0 0 2 0 1 -360 360;
  1 3 0 0.05 0 {rating} 0 0 0 {shift} 1 -{angle} {angle};
  1 3 0 0.05 0 1 0 0 0 0 0 0 0;
];
"""


def matpower(tmp_path, network=True, **values):
    (tmp_path / "three.m").write_text(MATPOWER.format(**{"p_min": 0, "rating": 60, "shift": 0, "angle": 360} | values))
    return load_case(tmp_path / "three.m", network=network)


@pytest.mark.parametrize(
    ("values", "cheap"),
    [
        ({}, 90),
        ({"rating": 0}, 150),
        ({"rating": 0, "angle": np.degrees(0.05)}, 75),
        ({"shift": np.degrees(0.03)}, 105),
        ({"rating": 0, "p_min": -30}, 180),
    ],
)
def test_a_matpower_network_has_its_taps_shifts_shunts_and_angle_limits(values, cheap, tmp_path):
    """Every line has 1,000 MW a radian, so a shift of 0.03 drives 10 MW around the ring."""
    system = matpower(tmp_path, **values)
    assert solved(system).power.iloc[0].tolist() == pytest.approx([cheap, 150 - cheap])
    assert lower_bound(system).value == pytest.approx(10 * cheap + 50 * (150 - cheap), abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*network is left out")
def test_a_matpower_case_has_no_network_unless_asked(tmp_path):
    system = matpower(tmp_path, None, p_min=-30)
    assert system.grid is None and solved(system).cost == pytest.approx(300)


def ring(tmp_path, text=lambda text: text, *, loads=(0, 0, 100), second=(1, 0), p_min=0, rating=0, tail="0 0", **rest):
    """Load three buses on like lines of 1,000 MW a radian, with power at 10 $/MWh at bus 1 and 50 at bus 3.

    `second` is the type and angle of bus 2, `tail` ends each branch, and `text` edits the file.
    """
    buses = zip((1, 2, 3), ((3, 0), second, (1, 0)), loads, strict=True)
    fields = {
        "version": "'2'",
        "baseMVA": 100,
        "bus": [f"{number} {kind} {load} 0 0 0 1 1 {angle}" for number, (kind, angle), load in buses],
        "gen": [f"1 0 0 0 0 1 100 1 200 {p_min}", "3 0 0 0 0 1 100 1 200 0"],
        "branch": [f"{ends} 0 0.1 0 {rating} 0 0 0 0 1 {tail}" for ends in ("1 2", "2 3", "1 3")],
        "gencost": ["2 0 0 2 10 0", "2 0 0 2 50 0"],
    } | rest
    values = {name: f"[{'; '.join(value)}]" if isinstance(value, list) else value for name, value in fields.items()}
    body = "".join(f"mpc.{name} = {value};\n" for name, value in values.items() if value is not None)
    (tmp_path / "ring.m").write_text(text(f"function mpc = ring\n{body}"))
    return load_case(tmp_path / "ring.m", network=True)


def least_cost(system):
    return solve(system, algorithm="milp").cost


@pytest.mark.parametrize(
    ("field", "what"), [("A", "constraints"), ("N", "costs"), ("userfcn.formulation(1).fcn", "functions")]
)
def test_a_matpower_users_own_constraints_and_costs_are_refused(field, what, tmp_path):
    said = rf"ring.m, line 8: the field \w+ holds a user's own {what}"
    with pytest.raises(InputError, match=said):
        ring(tmp_path, **{field: "sparse([0 0 0 1 0])"})
    with pytest.raises(InputError, match=said):
        load_case(tmp_path / "ring.m")
    assert ring(tmp_path, **{field: "[ ]"}) == ring(tmp_path)


@pytest.mark.parametrize("field", ["dcline", "reserves.req", "if.map", "branchdc"])
def test_a_matpower_extension_is_left_out_with_a_warning(field, tmp_path):
    with pytest.warns(UserWarning, match=f"the field {field.split('.')[0]} is left out"):
        ring(tmp_path, **{field: "[1 2]"})


def test_solved_flows_in_a_version_1_case_are_no_angle_limits(tmp_path):
    def one_by_one(text):
        return text.replace("function mpc", "function [baseMVA, bus, gen, branch, areas, gencost]").replace("mpc.", "")

    assert least_cost(ring(tmp_path, version="'1'", tail="-33 1 33 -1")) == pytest.approx(1000)
    assert least_cost(ring(tmp_path, one_by_one, version=None, tail="-33 1 33 -1")) == pytest.approx(1000)


def test_without_a_version_the_width_of_gen_says_whether_angles_are_limited(tmp_path):
    with pytest.warns(UserWarning, match="ANGMIN and ANGMAX are left out: with no version"):
        assert least_cost(ring(tmp_path, version=None, tail="-1 1")) == pytest.approx(1000)
    wide = [f"{bus} 0 0 0 0 1 100 1 200" + " 0" * 12 for bus in (1, 3)]
    cheap = 1.5 * 1000 * np.radians(1)
    assert least_cost(ring(tmp_path, version=None, tail="-1 1", gen=wide)) == pytest.approx(5000 - 40 * cheap)


@pytest.mark.parametrize(("flow", "cheap"), [(0, 0), (10, 30)])
def test_two_reference_buses_in_an_island_keep_their_angles(flow, cheap, tmp_path):
    """The angles fix the flow from bus 1 to bus 2, which is a third of what bus 1 sends."""
    with pytest.warns(UserWarning, match="more than one reference bus.* REF2"):
        system = ring(tmp_path, second=(3, -np.degrees(flow / 1000)))
    assert least_cost(system) == pytest.approx(5000 - 40 * cheap)


def test_each_island_may_have_its_own_reference_bus(tmp_path):
    system = ring(tmp_path, second=(3, 0), branch=["1 3 0 0.1 0 0 0 0 0 0 1"])
    assert system.grid.lines.names == ("L1",)


@pytest.mark.parametrize("loads", [(-100, 0, 100), (-100, 4e-10, 100), (-100, 1.4e-9, 100), (-100.3, 0.1, 100.2)])
def test_matpower_loads_that_cancel_stay_at_their_buses(loads, tmp_path):
    """The direct line carries 2/3 of what bus 3 takes and 1/3 of what bus 2 takes, and at most 40 MW."""
    system = ring(tmp_path, loads=loads, p_min=-100, rating=40)
    assert system.grid.demand[0] == pytest.approx(loads, abs=1e-9)
    assert least_cost(system) == pytest.approx(40 * (loads[2] - 60 + loads[1] / 2))


def test_a_concave_matpower_curve_is_read_as_written_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="cost of G1 is not convex"):
        system = ring(tmp_path, gencost=["1 0 0 3 0 0 50 2000 200 3500", "1 0 0 3 0 0 100 3500.001 200 7000"])
    assert least_cost(system) == pytest.approx(2500)


def unit(points, costs, **keys):
    curve = {"Production cost curve (MW)": points, "Production cost curve ($)": costs}
    return {"Bus": "a", **curve, "Initial status (h)": -5, "Initial power (MW)": 0, **keys}


def ucjl(tmp_path, load, units, parameters=(), **sections):
    data = {"Parameters": {"Version": "0.4", "Time horizon (h)": len(load), **dict(parameters)}}
    data |= {"Buses": {"a": {"Load (MW)": load}}, "Generators": units, **sections}
    (tmp_path / "case.json").write_text(json.dumps(data))
    return load_case(tmp_path / "case.json")


def test_ramps_count_above_the_minimum_but_not_for_a_start_in_step_one(tmp_path):
    slow = unit([20, 100], [200, 1000], **{"Ramp up limit (MW)": 10, "Startup limit (MW)": 70})
    assert solved(ucjl(tmp_path, [90, 90], {"g": slow})).power["g"].tolist() == pytest.approx([70, 80])
    assert solved(ucjl(tmp_path, [0, 90], {"g": slow})).power["g"].tolist() == pytest.approx([0, 30])


def test_a_shut_down_limit_below_the_minimum_keeps_the_unit_on(tmp_path):
    stuck = unit(
        [20, 100], [5000, 9000], **{"Shutdown limit (MW)": 5, "Initial status (h)": 3, "Initial power (MW)": 20}
    )
    system = ucjl(tmp_path, [50, 50, 50], {"stuck": stuck, "free": unit([0, 100], [0, 100])})
    assert solved(system).power["stuck"].tolist() == pytest.approx([20] * 3)
    assert lower_bound(system).value == pytest.approx(15_090, abs=0.01)


def test_reserve_comes_from_eligible_units_within_both_ramps_or_is_paid_for(tmp_path):
    giver = unit([0, 100], [0, 2000], **{"Reserve eligibility": ["r"], "Ramp down limit (MW)": 30, "Must run?": True})
    reserve = {"r": {"Type": "Spinning", "Amount (MW)": [50, 0], "Shortfall penalty ($/MW)": 7}}
    system = ucjl(tmp_path, [40, 40], {"giver": giver, "other": unit([0, 100], [0, 1000])}, Reserves=reserve)
    schedule = solved(system)
    assert schedule.reserve_shortfall.tolist() == pytest.approx([20, 0])
    assert schedule.cost == pytest.approx(800 + 7 * 20)


def test_costs_are_per_step_whatever_its_length(tmp_path):
    parameters = {"Time horizon (h)": 1, "Time step (min)": 30, "Power balance penalty ($/MW)": 100}
    buyer = {"p": {"Bus": "a", "Revenue ($/MW)": [30, 5], "Demand (MW)": 10}}
    system = ucjl(tmp_path, [50, 110], {"g": unit([0, 100], [0, 1000])}, parameters, **{"Price-sensitive loads": buyer})
    assert solved(system).cost == pytest.approx((600 - 300) + (1000 + 1000))


def test_a_store_keeps_its_least_rates_and_its_range_at_the_end(tmp_path):
    store = {"Bus": "a", "Maximum level (MWh)": [50, 40], "Charge cost ($/MW)": 1, "Discharge cost ($/MW)": [2, 3]}
    store |= {
        f"{end} {way} rate (MW)": size
        for end, size in (("Minimum", 5), ("Maximum", 10))
        for way in ("charge", "discharge")
    }
    store |= {"Last period minimum level (MWh)": 1, "Last period maximum level (MWh)": 2}
    store["Allow simultaneous charging and discharging"] = False
    system = ucjl(tmp_path, [50, 50], {"g": unit([0, 100], [0, 1000])}, **{"Storage units": {"s": store}})
    assert solved(system).power["s"].tolist() == pytest.approx([-6, 5])
    slow = audit(system, Schedule(system, [[51, 0, -1], [50, 0, 0]]))
    assert [violation.detail for violation in slow.violations] == ["MW from 0 and from the least charge"]


def test_lines_are_soft_and_load_can_be_shed_at_each_bus(tmp_path):
    line = {"Source bus": "a", "Target bus": "b", "Susceptance (S)": 9, "Normal flow limit (MW)": [30, 60]}
    sections = {"Buses": {"a": {"Load (MW)": 0}, "b": {"Load (MW)": 50}}, "Transmission lines": {"l": line}}
    schedule = solved(ucjl(tmp_path, [0, 0], {"g": unit([0, 100], [0, 1000])}, **sections))
    assert schedule.power["shed at b"].tolist() == pytest.approx([20, 0])
    assert bus_prices(schedule).to_numpy() == pytest.approx(np.array([[10, 1000], [10, 10]]))


def parallel_lines(tmp_path, limits, **sections):
    """Load two like lines from power at 10 $/MWh to a load of 100 MW with power at 50. The first has the limits."""
    line = {"Source bus": "a", "Target bus": "b", "Susceptance (S)": 10}
    units = {"cheap": unit([0, 200], [0, 2000]), "dear": unit([0, 200], [0, 10_000], Bus="b")}
    sections |= {"Buses": {"a": {"Load (MW)": 0}, "b": {"Load (MW)": 100}}}
    return ucjl(tmp_path, [0, 0], units, **sections, **{"Transmission lines": {"l1": line | limits, "l2": line}})


@pytest.mark.filterwarnings("ignore:.*line_ratings")
def test_a_limit_that_changes_does_not_make_one_of_a_limit_that_is_not_stated(tmp_path):
    outage = {"Contingencies": {"c": {"Affected lines": ["l2"]}}}
    assert least_cost(parallel_lines(tmp_path, {"Emergency flow limit (MW)": [150, 0]})) == pytest.approx(2000)
    assert least_cost(parallel_lines(tmp_path, {"Normal flow limit (MW)": [1e8, 50]}, **outage)) == pytest.approx(2000)
    assert least_cost(parallel_lines(tmp_path, {"Normal flow limit (MW)": [150, 0]})) == pytest.approx(6000)
    with pytest.raises(InputError, match=r"\(l1\): its normal limit falls to 0"):
        parallel_lines(tmp_path, {"Normal flow limit (MW)": [150, 0]}, **outage)


def test_a_reserve_that_later_releases_read_otherwise_is_warned_of(tmp_path):
    sure = unit([0, 100], [0, 1000], **{"Provides spinning reserves?": True})
    units, old = {"sure": sure, "silent": unit([0, 100], [0, 5000])}, {"Version": "0.2"}
    with pytest.warns(UserWarning, match="json: silent: .* is taken as true"):
        assert ucjl(tmp_path, [100], units, old, Reserves={"Spinning (MW)": 30}).units.gives_reserve.all()
    with warnings.catch_warnings(action="error", category=UserWarning):
        ucjl(tmp_path, [100], units, old)
        ucjl(tmp_path, [100], units, {"Version": None}, Reserves={"Spinning (MW)": 30})


def test_in_format_0_2_every_unit_gives_reserve(tmp_path):
    data = {"Parameters": {"Time (h)": 1}, "Buses": {"a": {"Load (MW)": 10}}, "Reserves": {"Spinning (MW)": 5}}
    (tmp_path / "old.json").write_text(json.dumps(data | {"Generators": {"g": unit([0, 100], [0, 1000])}}))
    system = load_case(tmp_path / "old.json")
    assert system.units.gives_reserve.all() and not system.periods.soft_reserve.any()


@pytest.mark.parametrize(
    ("keys", "sections", "said"),
    [
        ({"Ramp up limit (Mw)": 5}, {}, r"did you mean Ramp up limit \(MW\)"),
        ({"Bus": "z"}, {}, r"Generators \(g\): there is no bus z"),
        ({"Must run?": [True]}, {}, "has 1 values for 2 periods"),
        ({"Production cost curve ($)": [0, [1000, 1100]]}, {}, "changes over time"),
        ({}, {"Reserves": {"r": {"Type": "flexiramp", "Amount (MW)": 1}}}, "only the type Spinning"),
        ({}, {"Contingencies": {"c": {"Affected generators": ["g"]}}}, "outage of a generator"),
    ],
)
def test_what_a_ucjl_file_gets_wrong_is_named(keys, sections, said, tmp_path):
    with pytest.raises(InputError, match=said):
        ucjl(tmp_path, [5, 5], {"g": unit([0, 100], [0, 1000]) | keys}, **sections)
