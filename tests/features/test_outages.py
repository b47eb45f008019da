"""Lines that are out by period, and outages that are listed with a start and an end."""

import numpy as np
import pandas as pd
import pytest
from random_grids import dense_flows, injections
from random_systems import assert_decodes_feasibly, random_system, solved

from pymoo_power import InfeasibleError, InputError, PowerSystem, Schedule, audit, bus_prices, load_case, solve
from pymoo_power.io import save_case
from pymoo_power.problems import problem_for

TIMES = pd.date_range("2031-05-05 22:00", periods=4, freq="h")
LINES = {"name": ["AB", "BC", "AC"], "from_bus": list("ABA"), "to_bus": list("BCC"), "reactance": 0.1}
LINES |= {"limit": [100, 100, 60]}
TRIANGLE = PowerSystem(
    {"name": ["Cheap", "Dear"], "p_min": 0, "p_max": 200, "cost_linear": [10, 50], "bus": ["A", "C"]},
    [150] * 4,
    buses={"name": list("ABC"), "load_share": [0, 0, 1]},
    lines=LINES,
    times=TIMES,
)


@pytest.mark.parametrize("algorithm", ["memetic", "milp"])
def test_each_period_has_the_dispatch_flows_and_prices_of_its_own_lines(algorithm):
    system = TRIANGLE.replace(line_availability={"AC": [1, 0, 1, 1], "AB": [1, 1, 0, 1]})
    result = solve(system, algorithm, evals=100, bound=True)
    assert result.schedule.power["Cheap"].tolist() == pytest.approx([90, 100, 60, 90])
    assert result.schedule.flows.to_numpy() == pytest.approx(
        np.array([[30, 30, 60], [100, 100, 0], [0, 0, 60], [30, 30, 60]])
    )
    assert bus_prices(result.schedule)["B"].tolist() == pytest.approx([30, 50, 50, 30])
    assert result.gap < 1e-6


def test_the_audit_sends_the_flow_of_a_line_that_is_out_over_the_others():
    system = TRIANGLE.with_outages([{"name": "AB", "start": 3, "end": 3}])
    (violation,) = audit(system, Schedule(system, [[90, 60]] * 4)).violations
    assert str(violation) == "line_limit, period 3, AC: 30 MW above the limit"


@pytest.mark.filterwarnings("ignore:while line")
@pytest.mark.parametrize("seed", range(4))
def test_flows_with_lines_out_agree_with_a_dense_calculation(seed):
    system, witness = random_system(seed, "network lines_out")
    injection, in_service = injections(witness), system.line_availability.set_index("period")
    for period, row in in_service.iterrows():
        lost = None if row.all() else row.idxmin()
        expected = dense_flows(system.lines, injection.loc[[period]], lost)[0]
        assert witness.flows.loc[period].to_numpy() == pytest.approx(expected, abs=1e-7)


@pytest.mark.filterwarnings("ignore:while line")
@pytest.mark.parametrize("seed", range(4))
def test_a_line_that_is_out_all_day_costs_what_the_network_without_it_costs(seed):
    system = random_system(seed, "commit network contingencies linear", 4, 5)[0]
    shed = [{"name": f"Shed {bus}", "kind": "shed", "price": 900, "bus": bus} for bus in system.buses["name"]]
    lines = system.lines.assign(overload_price=200.0)
    system = system.replace(trades=shed, lines=lines)
    out = system.with_outages([{"name": "L1", "start": ""}])
    withstood = np.isin(np.arange(len(lines)), out.grid.topologies[0].lines.outages)
    without = system.replace(lines=lines.assign(outage=withstood).iloc[1:])
    best = solve(without, "milp:gap=1e-9")
    assert solve(out, "milp:gap=1e-9").cost == pytest.approx(best.cost, rel=1e-7)
    assert solved(out).cost == pytest.approx(best.cost, rel=1e-3)
    same = best.schedule.on_system(out)
    assert bus_prices(same).to_numpy() == pytest.approx(bus_prices(best.schedule).to_numpy(), abs=1e-5)


def test_a_bus_that_is_cut_off_is_named_and_meets_its_own_load():
    with pytest.warns(UserWarning, match="while line BC, AC is out, bus C is cut off, with up to 150 MW of load"):
        system = TRIANGLE.with_outages({"name": ["BC", "AC"], "start": 2, "end": 2})
    assert_decodes_feasibly(problem_for(system))
    for algorithm in ("memetic", "milp"):
        schedule = solve(system, algorithm, evals=100).schedule
        assert schedule.power["Dear"].tolist() == pytest.approx([60, 150, 60, 60])
    assert bus_prices(schedule).loc[2].tolist() == pytest.approx([10, 10, 50])
    assert "island, period 2, the island of bus C: 90 MW less" in str(audit(system, Schedule(system, [[90, 60]] * 4)))


@pytest.mark.filterwarnings("ignore:while line")
def test_load_that_is_cut_off_from_all_units_is_refused_with_the_line_to_blame():
    system = TRIANGLE.replace(buses={"name": list("ABC"), "load_share": [0, 1, 4]})
    with pytest.raises(InfeasibleError, match="period 2: bus B has a load of 30 MW.*line AB, BC is out"):
        solve(system.with_outages({"name": ["AB", "BC"], "start": 2, "end": 2}))


def test_a_contingency_that_would_split_the_weakened_grid_is_left_out_aloud():
    system = TRIANGLE.replace(lines=LINES | {"outage": [1, 0, 0], "emergency_limit": [200, 200, 75]})
    with pytest.warns(UserWarning, match="while line AC is out, the loss of AB would split the grid"):
        system = system.replace(line_availability={"AC": [1, 0, 1, 1]})
    assert solved(system).power["Cheap"].tolist() == pytest.approx([75, 100, 75, 75])


@pytest.mark.parametrize(
    ("start", "end", "out"),
    [
        (2, 3, [2, 3]),
        (3, None, [3, 4]),
        (None, 1, [1]),
        ("2031-05-05 23:00", "2031-05-06 01:00", [2, 3]),
        ("2031-05-05 23:59", "2031-05-06 01:01", [2, 3, 4]),
        (TIMES[1], TIMES[2], [2]),
        ("23:00", "01:00", [2, 3]),
        ("2031-04-01", "2031-05-05", [1, 2]),
        ("13/04/2031 08:00", "05/05/2031 23:00", [1]),
        ("2031-05-06", "2031-09-01", [3, 4]),
        (3, 30, [3, 4]),
        (3, "-", [3, 4]),
        (3, "9999-12-31", [3, 4]),
        (3, "2999-12-31", [3, 4]),
        ("2031-05-05 23:00", "2031-05-05 24:00", [2]),
        ("2031-05-05 2200", "2031-05-05 11pm", [1]),
        ("11:00 PM", "00:00", [2]),
        ("21:00", "1 am", [1, 2, 3]),
    ],
)
def test_an_outage_takes_out_every_period_that_it_touches(start, end, out):
    system = TRIANGLE.with_outages({"name": ["Cheap", "AB"], "start": start, "end": end})
    assert system.availability.query("Cheap == 0")["period"].tolist() == out
    assert system.line_availability.query("AB == 0")["period"].tolist() == out


def test_outages_of_renewables_stores_and_links_add_to_those_that_the_system_has():
    system = random_system(1, "network islands renewables storage", n_periods=4)[0]
    system = system.replace(availability={"S1": [0.5, 1, 1, 0]})
    out = system.with_outages({"name": ["wind", "S1", "Tie"], "start": 2, "end": 2})
    assert out.availability["S1"].tolist() == [0.5, 0, 1, 0]
    assert (out.renewable_units.p_max[:, 0] == 0).tolist() == (out.grid.links.p_min[:, 0] == 0).tolist() == [0, 1, 0, 0]


@pytest.mark.parametrize(
    ("row", "said"),
    [
        (
            {"name": "Chaep", "start": 1},
            r"outages, row 1 \(Chaep\): there is no unit, line or link Chaep; did you mean Cheap",
        ),
        ({"name": "AB", "start": 4, "end": 3}, "must end after it starts, but runs from 4 to 3"),
        ({"name": "AB", "start": "2031-05-05 23:30", "end": "2031-05-05 23:10"}, "must end after it starts"),
        ({"name": "AB", "start": 5}, "period 5 is not one of 1 to 4"),
        ({"name": "AB", "start": "05/06/2031 00:00"}, "the day or the month may come first"),
        ({"name": "AB", "start": "5 May 23:00"}, "neither a period's number nor a time"),
        ({"name": "AB", "start": "23:99"}, "neither a period's number nor a time"),
        ({"name": "AB", "start": "soon"}, "'soon' is neither a period's number nor a time"),
    ],
)
def test_an_outage_that_is_at_fault_is_named(row, said):
    with pytest.raises(InputError, match=said):
        TRIANGLE.with_outages([row])


def test_an_outage_holds_in_every_scenario_or_else_is_warned_of():
    scenarios, outage = {"scenario": [*"xxxxyyyy"], "Cheap": 0.9}, {"name": "Cheap", "start": 2, "end": 3}
    assert TRIANGLE.with_scenarios(scenarios).with_outages(outage).scenarios["Cheap"].tolist() == [0.9, 0, 0, 0.9] * 2
    with pytest.warns(UserWarning, match="the case has Cheap out in periods in which a scenario makes it available"):
        TRIANGLE.with_outages(outage).with_scenarios(scenarios)


def test_an_outage_outside_the_horizon_and_a_share_of_a_line_are_not_passed_over():
    with pytest.warns(UserWarning, match="1 row outside the horizon, for AB"):
        assert TRIANGLE.with_outages([{"name": "AB", "start": "2032-01-01"}]) == TRIANGLE
    with pytest.raises(InputError, match="0.5 is neither 0 nor 1; for a part of the limit, use the table line_ratings"):
        TRIANGLE.replace(line_availability={"AB": [1, 0.5, 1, 1]})


def test_an_operators_list_is_read_from_a_file_and_saved_by_period(tmp_path):
    save_case(TRIANGLE, tmp_path)
    (tmp_path / "case.toml").unlink()
    (tmp_path / "outages.csv").write_text(
        "Asset;From;Until;Reason\nac;5 May 2031 23:00;6 May 2031 00:00;Works\nDear;6 May 2031 01:00;;Leak\n"
    )
    with pytest.warns(UserWarning, match="column Reason: is not part of the format"):
        system = load_case(tmp_path)
    assert system == TRIANGLE.replace(line_availability={"AC": [1, 0, 1, 1]}, availability={"Dear": [1, 1, 1, 0]})
    save_case(system, tmp_path / "saved.xlsx")
    assert system.format == 5 and load_case(tmp_path / "saved.xlsx") == system
