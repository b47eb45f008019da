"""Totals by fuel, and the page for a reader without Python."""

import json
import re
from html import unescape
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.figure import Figure
from random_systems import BOTH

from pymoo_power import InputError, PowerSystem, Schedule, load_case, replan, replay, save_report, solve
from pymoo_power.io import save_case
from pymoo_power.study.reports import schedule_report

UNITS = {
    "name": ["A", "B", "C"],
    "fuel": ["Coal", "Gas", "Gas"],
    "p_min": 10,
    "p_max": 100,
    "cost_linear": [20, 30, 31],
}
UNITS |= {"emission_linear": [1, 0.4, 0.4], "hot_start_cost": 7, "initial_status": [4, -4, -4]}
WIND = {"period": [1, 2, 3], "unit": "North wind 2", "p_max": 10}
SYSTEM = PowerSystem(
    UNITS, [90, 140, 90], renewables=WIND, times=pd.date_range("2031-05-05 13:00", periods=3, freq="h"), money_unit="€"
)
PLAN = Schedule(SYSTEM, [[80, 0, 0, 10], [100, 30, 0, 10], [80, 0, 0, 10]])


@pytest.fixture
def text_of(tmp_path, monkeypatch):
    """The words of a report. Its plots are drawn only by the tests that run the command line."""
    monkeypatch.setattr(schedule_report, "picture_of", lambda *_: b"")

    def read(results, **options):
        save_report(results, tmp_path / "report.html", **options)
        page = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<body>")[2]
        return " ".join(unescape(re.sub("<[^>]*>", " ", page)).split())

    return read


def test_totals_go_by_fuel_and_add_up():
    totals = PLAN.by_fuel()
    assert totals["energy"].to_dict() == {"Coal": 260, "Gas": 30, "Wind": 30}
    assert totals.loc["Gas"].to_dict() == {
        "units": 2,
        "hours_on": 1,
        "starts": 1,
        "energy": 30,
        "cost": 907,
        "emission": 12,
    }
    assert totals["cost"].sum() == PLAN.cost
    legend = PLAN.plot(ax=Figure().subplots(), by="fuel").get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["Demand", "Wind (1)", "Gas (2)", "Coal (1)"]


def test_a_fuel_is_made_dearer_by_its_name():
    dearer = SYSTEM.with_fuel_price({"gas": 1.5, "B": [1, 2, 1]})
    assert PLAN.on_system(dearer).cost - PLAN.cost == pytest.approx(900 * 2)
    with pytest.raises(InputError, match="no thermal unit has the name or the fuel Oil; the fuels are Coal, Gas"):
        SYSTEM.with_fuel_price({"Oil": 2})


@pytest.mark.parametrize(
    ("header", "cells", "fuel"),
    [("Type,Fuel", "ST,Coal", "Coal"), ("Technology", "CCGT", "CCGT"), ("Fuel,Kind", "3.5,Peaker", "Peaker")],
)
@pytest.mark.filterwarnings("ignore:.*is not part of the format")
def test_a_fuel_is_read_from_the_likeliest_column_of_text_and_is_saved(header, cells, fuel, tmp_path):
    (tmp_path / "thermal.csv").write_text(f"name,p_min,p_max,cost_linear,{header}\nG1,0,9,20,{cells}\n")
    (tmp_path / "demand.csv").write_text("demand\n5\n")
    system = load_case(tmp_path)
    save_case(system, tmp_path / "saved")
    assert system.unit_fuels["G1"] == load_case(tmp_path / "saved").unit_fuels["G1"] == fuel
    assert system.fingerprint == system.replace(thermal=system.thermal.drop(columns="fuel")).fingerprint


def test_a_report_opens_with_what_was_decided_what_it_costs_and_how_sure_that_is(text_of):
    opening = text_of(PLAN).partition("Totals")[0]
    assert (
        "2 of 3 thermal units run, with 1 start. The energy comes from Coal (81 %), Gas (9 %), Wind (9 %)." in opening
    )
    assert "It costs 6,107.00 € in all, and emits 272.00." in opening
    assert "keeps every rule. Its cost is proven to be within 0.001 % of the least possible." in opening
    assert "is not proven" in text_of(PLAN, bound=False)


def test_a_schedule_that_breaks_a_rule_is_not_reported_as_sound(text_of):
    text = text_of(PLAN.on_system(SYSTEM.with_demand(95)))
    assert "NOT FEASIBLE" in text and "balance, period 1" in text and "proven to be" not in text


def test_a_replan_is_compared_over_the_whole_horizon_and_other_lengths_are_not_compared(text_of):
    tripped = replan(PLAN, at="14:00", trips="A", change_price=2, evals=40)
    assert tripped.whole.cost == pytest.approx(1600 + 3000 + 930 + 2400 + 14)
    text = text_of({"Plan": PLAN, "Trip": tripped, "Hour": PLAN.window(1, 1), "Outturn": replay(PLAN, SYSTEM)})
    assert "Cost against Plan +1,837.00 (+30.08 %) not comparable" in text
    assert "The plan is kept until 14:00" in text and "Its commitment was given" in text


def test_fronts_and_scenarios_have_their_own_tables(text_of):
    front = solve(SYSTEM, objectives=BOTH, evals=60)
    scenarios = SYSTEM.with_scenarios({"scenario": [*"aaabbb"], "demand": [90, 140, 90, 95, 160, 99]})
    text = text_of([front, solve(scenarios, evals=30)], bound=2)
    assert "However the objectives are weighed" in text and "The steps of the trade-off" in text
    assert "One commitment serves 2 scenarios" in text and "The scenarios, from the dearest down" in text


def test_users_text_stays_text(text_of, tmp_path):
    odd = "<script>alert(1)</script>"
    system = SYSTEM.replace(thermal=UNITS | {"name": ["A", odd, "C"], "fuel": odd}, title=odd, money_unit=odd)
    assert text_of({odd: Schedule(system, PLAN.power.to_numpy()), "Other": PLAN}, bound=False).count(odd) > 5
    assert "<script" not in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_what_is_no_result_or_no_page_is_refused(tmp_path):
    with pytest.raises(InputError, match="Plan: a report takes a Schedule"):
        save_report({"Plan": SYSTEM}, tmp_path / "report.html")
    with pytest.raises(InputError, match="saved as an .html file"):
        save_report(PLAN, tmp_path / "schedule.csv")


def test_a_planners_day_on_the_command_line(run):
    save_case(SYSTEM, "case")
    run("solve case --evals 40 --out plan --report --workbook")
    assert "proven to be within" in Path("plan/report.html").read_text(encoding="utf-8")
    sheets = pd.read_excel("plan/results.xlsx", None, index_col=0)
    assert sheets["totals"].loc["Cost (€)", "value"] == sheets["by_fuel"]["cost"].sum() == pytest.approx(6107)

    assert "now costs 7,944.00 €, where the plan cost 6,107.00 €" in run(
        "replan case plan --at 14:00 --trip A --evals 40 --out new --report"
    )
    assert "feasible" in run("audit new/rest.xlsx new/schedule.csv")
    assert "is there already" in run("replan case plan --at 2 --out new", 2)
    run("report case plan new/rest.xlsx new/schedule.csv --out both.html")
    assert Path("both.html").read_text(encoding="utf-8").count("data:image/png") == 4


def test_a_plans_carbon_price_goes_on_counting_on_the_command_line(run, no_plots):
    save_case(SYSTEM, "case")
    run("solve case --evals 40 --carbon-price 81.3 --out plan")
    cost = f"{json.loads(Path('plan/summary.json').read_text())['cost']:,.2f} €"
    assert f"now costs {cost}, where the plan cost {cost}" in run("replan case plan/schedule.csv --at 2 --evals 40")


def test_a_warm_start_from_a_file_is_never_lost(run, no_plots):
    run("solve kazarlis10 --evals 2000 --out good")
    run("solve kazarlis10 --algorithm ga --evals 100 --start good --out again")
    good, again = (json.loads(Path(name, "summary.json").read_text())["cost"] for name in ("good", "again"))
    assert again == pytest.approx(good)
