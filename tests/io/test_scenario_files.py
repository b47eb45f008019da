"""Scenarios in cases, in files of their own, in schedules and on the command line."""

import json

import pandas as pd
import pytest
from random_scenarios import random_scenarios

from pymoo_power import InputError, PowerSystem, audit, load_case, solve
from pymoo_power.io import check_case, load_scenarios, load_schedule, save_case, save_schedule

UNITS = {"name": ["Coal", "Gas"], "p_min": [50, 10], "p_max": [100, 60], "cost_linear": [20, 50], "min_up": 1}
FORECAST = PowerSystem(UNITS, [90, 100], renewables={"period": [1, 2], "unit": "Wind", "p_max": 10})
TEXT = "scenario,period,probability,demand,Wind,Gas\nlow,1,0.75,70,1.5,1\nlow,2,0.75,80,2,1\n"
TEXT += "high,1,0.25,90,3,1\nhigh,2,0.25,130,4,0.5\n"


@pytest.fixture
def folder(tmp_path):
    save_case(FORECAST, tmp_path / "case")
    (tmp_path / "table.csv").write_text(TEXT)
    return tmp_path


def expected(folder):
    return FORECAST.with_scenarios(pd.read_csv(folder / "table.csv"))


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_case_and_its_schedule_load_back(name, tmp_path):
    system = random_scenarios(1, "linear fast network storage renewables products", 2, 3, 3)
    save_case(system, tmp_path / name)
    assert load_case(tmp_path / name) == system
    schedule, path = solve(system, evals=1).schedule, tmp_path / name.replace("case", "plan.csv").replace(".csv.", ".")
    save_schedule(schedule, path)
    report = audit(system, load_schedule(system, path))
    assert report and not report.notes and report.cost == pytest.approx(schedule.cost)
    with pytest.raises(InputError, match="has scenarios, but the case has none"):
        load_schedule(system.with_scenarios(None), path)


def test_the_table_is_read_as_people_save_it(folder):
    (folder / "other.csv").write_text(
        "Scenario;Hour;Prob (%);Load (MW);wind (MW);Gas (%)\n"
        "low;0;75;70;1,5;100\nhigh;0;25;90;3;100\nlow;1;;80;2;100\nhigh;1;;130;4;50\n"
    )
    for name in ("table.csv", "other.csv"):
        system = load_scenarios(FORECAST, folder / name)
        assert system.scenario("high") == expected(folder).scenario("high") and system.probabilities.tolist() == [
            0.75,
            0.25,
        ]
    (folder / "other.csv").write_text(TEXT.replace("4,0.5", "4,50"))
    with pytest.raises(InputError, match="other.csv, row 5, column Gas: 50 is above 1"):
        load_scenarios(FORECAST, folder / "other.csv")


def test_a_case_reads_its_own_table_and_names_the_faults(folder):
    (folder / "case" / "case.toml").unlink()
    (folder / "case" / "scenarios.csv").write_text(TEXT)
    assert load_case(folder / "case") == expected(folder)
    (folder / "case" / "scenarios.csv").write_text(TEXT.replace("130", "330"))
    assert "scenario high: period 2" in str(check_case(folder / "case").obstacles[0])
    (folder / "case" / "scenarios.csv").write_text(TEXT.replace("0.25", "0.2"))
    with pytest.raises(InputError, match="scenarios.csv, column probability: the probabilities add up to 0.95"):
        load_case(folder / "case")


@pytest.mark.parametrize(
    "text",
    [
        "scenario,gas_price\nlow,3\nhigh,9\n",
        "name,notes\nbase,as built\n",
        "year,Coal\n2030,1\n",
        "scenario,demand\nlow,70\n",
        "scenario,period,demand,price\nlow,1,70,9\nlow,2,75,9\n",
    ],
)
def test_a_stored_case_with_an_unrelated_file_of_that_name_still_opens(text, folder):
    (folder / "case" / "scenarios.csv").write_text(text)
    for _ in ("with a stated format", "without"):
        with pytest.warns(UserWarning, match="scenarios.csv: is left out"):
            assert load_case(folder / "case") == FORECAST
        (folder / "case" / "case.toml").unlink(missing_ok=True)


def ucjl_file(path, load, wind, weight, cost=900):
    unit = {"Bus": "b1", "Production cost curve (MW)": [10, 90], "Production cost curve ($)": [200, cost]}
    unit |= {"Initial status (h)": 1, "Initial power (MW)": 40}
    farm = {"Bus": "b2", "Type": "Profiled", "Maximum power (MW)": wind, "Cost ($/MW)": 0}
    line = {"Source bus": "b1", "Target bus": "b2", "Susceptance (S)": 10, "Normal flow limit (MW)": 45}
    parameters = {"Version": "0.4", "Time horizon (h)": 2, "Scenario name": path.stem, "Scenario weight": weight}
    buses = {"b1": {"Load (MW)": 20}, "b2": {"Load (MW)": load}}
    data = {
        "Parameters": parameters,
        "Buses": buses,
        "Generators": {"g1": unit, "w1": farm},
        "Transmission lines": {"l1": line},
    }
    path.write_text(json.dumps(data))
    return path


def test_a_set_of_unitcommitment_jl_files_is_one_case(tmp_path):
    files = [
        ucjl_file(tmp_path / "calm.json", [30, 60], [0, 5], 1),
        ucjl_file(tmp_path / "windy.json", [34, 40], [20, 25], 3),
    ]
    system = load_case(files)
    assert system == load_case(tmp_path) and system.probabilities.to_dict() == {"calm": 0.25, "windy": 0.75}
    assert system.periods.demand.tolist() == [53, 65]
    costs = [solve(load_case(path), "milp").cost for path in files]
    assert solve(system, "milp").cost == pytest.approx(0.25 * costs[0] + 0.75 * costs[1])
    with pytest.raises(InputError, match="dear.json: differs from calm.json in the table cost_curve"):
        load_case([*files, ucjl_file(tmp_path / "dear.json", [30, 60], [0, 5], 1, cost=950)])


def test_solve_audit_and_replay_on_the_command_line(folder, run):
    shown = run("solve case --scenarios table.csv --evals 20 --objectives cost,cvar --bound --out out --workbook")
    summary, schedule = json.loads((folder / "out/summary.json").read_text()), pd.read_csv(folder / "out/schedule.csv")
    by_scenario = pd.read_csv(folder / "out/by_scenario.csv")
    assert "expected values" in shown and schedule.columns[0] == "scenario" and "scenarios.png" in summary["files"]
    assert summary["cost"] == pytest.approx(by_scenario["probability"] @ by_scenario["cost"])
    assert summary["terms"]["cvar"] == pytest.approx(by_scenario["cost"].max())
    assert "feasible" in run("audit case out/schedule.csv --scenarios table.csv")

    run("solve case --evals 20 --out plain")
    assert "Shed 6.5 MWh" in run("replay case plain table.csv --shed-price 500 --out replayed.csv")
    assert "Lost load" in (folder / "replayed.csv").read_text()
    assert "Shed 0 MWh" in run("replay case out/schedule.csv case --scenarios table.csv")
    assert "would be overwritten" in run("replay case plain table.csv --out table.csv", status=2)


def test_flows_and_prices_are_written_for_each_scenario(tmp_path, run):
    save_case(random_scenarios(2, "linear network storage products", 2, 3, 3), tmp_path / "grid")
    run("solve grid --evals 1 --out out")
    for name in ("flows", "prices", "reserve_prices", "reserves_held"):
        assert set(pd.read_csv(tmp_path / f"out/{name}.csv")["scenario"]) == {"s0", "s1"}
