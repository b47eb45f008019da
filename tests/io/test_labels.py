"""Every part of a header, title or label takes effect or is reported, in files and from Python alike."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from io_files import write_case
from openpyxl import Workbook

from pymoo_power import InputError, PowerSystem, ResponseProgramme, load_case
from pymoo_power.io import load_schedule

UNITS = "name,p_min,p_max,cost_linear\nA,10,300,10\nB,20,200,20\n"
UNIT = [{"name": "G", "p_min": 0, "p_max": 500, "cost_linear": 10}]


def heard(load):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return load(), "\n".join(str(remark.message) for remark in said)


@pytest.fixture
def from_files(tmp_path):
    def load(thermal=UNITS, demand="demand\n100\n", **more):
        return heard(lambda: load_case(write_case(tmp_path, thermal=thermal, demand=demand, losses=None, **more)))

    return load


@pytest.fixture(params=["files", "python"])
def load(request, from_files):
    def from_python(**texts):
        texts = {"thermal": UNITS, "demand": "demand\n100\n"} | texts
        return heard(lambda: PowerSystem(**{name: pd.read_csv(io.StringIO(text)) for name, text in texts.items()}))

    return from_files if request.param == "files" else from_python


def loads(header, labels):
    return f"{header},Load\n" + "".join(f"{label},{100 + row}\n" for row, label in enumerate(labels))


def with_column(header, first, second):
    return f"name,p_max,cost_linear,{header}\nA,300,10,{first}\nB,200,20,{second}\n"


@pytest.mark.parametrize(
    ("header", "labels", "hours"),
    [
        ("Time", ["00:00-06:00", "06:00-12:00", "12:00-24:00"], [6, 6, 12]),
        ("Time", ["22:00 - 06:00", "06:00 - 18:30", "18:30 - 22:00"], [8, 12.5, 3.5]),
        ("Time", ["0-6", "6-22", "22-24"], [6, 16, 2]),
        ("Time", ["1-6", "7-12", "13-24"], [6, 6, 12]),
        ("Time", ["00:00-00:29", "00:30-01:59"], [0.5, 1.5]),
        ("Time", ["6am-9am", "9am to 5pm"], [3, 8]),
        ("Time", ["08:00-20:00"], [12]),
        ("Time", ["2031-03-18 18:00-24:00", "2031-03-19 00:00-02:00"], [6, 2]),
        ("Hour", [22, 23, 24, 1, 2], [1] * 5),
        ("Hour", [*range(6, 24), *range(6)], [1] * 24),
        ("Hour", [*range(1, 25)] * 2, [1] * 48),
        ("Period", [47, 48, 1, 2], [0.5] * 4),
        ("Hours", [1, 2, 3], [1] * 3),
        ("Hours", ["0-6", "6-24"], [6, 18]),
        ("Hours", [6, 6, 12], [6, 6, 12]),
        ("Duration", [1, 2, 3], [1, 2, 3]),
        ("Period (15 min)", [1, 2, 3], [0.25] * 3),
        ("Time (min)", [0, 30, 60], [0.5] * 3),
        ("Time (h)", [0, 0.5, 1], [0.5] * 3),
        ("Date,Period", [f"2031-03-{day},{step}" for day in (18, 19) for step in range(1, 49)], [0.5] * 96),
        ("Date,Period", [f"2031-03-18,{step}" for step in range(96)], [0.25] * 96),
        ("Date,Period (1 h)", [f"2031-03-18,{step}" for step in range(1, 49)], [1] * 48),
        ("Date,Hour", [f"2031-03-18,{hour}" for hour in (23, 24, 1)], [1] * 3),
    ],
)
def test_labels_give_the_order_and_length_of_periods(load, header, labels, hours):
    periods = load(demand=loads(header, labels))[0].periods
    assert periods.hours.tolist() == hours
    assert periods.demand.tolist() == list(range(100, 100 + len(labels)))


@pytest.mark.parametrize(
    ("header", "labels", "message"),
    [
        ("Time", ["00:00-06:00", "08:00-12:00"], "begins 2 h after the end of the period before"),
        ("Time", ["00:00-06:00", "04:00-12:00"], "begins 2 h before the end"),
        ("Time (15 min)", ["00:00", "01:00"], "1 h apart, but the header says 15 min"),
    ],
)
def test_labels_that_contradict_themselves_are_refused(load, header, labels, message):
    with pytest.raises(InputError, match=message):
        load(demand=loads(header, labels))


def test_the_end_of_a_span_is_no_utc_offset_and_an_offset_in_the_west_is_no_span(load):
    spans = load(demand=loads("Time", ["2031-03-18 04:00-05:00", "2031-03-18 05:00-06:00"]))[0]
    west = load(demand=loads("Time", ["2031-03-18 04:00:00-05:00", "2031-03-18 05:00:00-05:00"]))[0]
    assert [str(system.times[0]) for system in (spans, west)] == ["2031-03-18 04:00:00", "2031-03-18 04:00:00-05:00"]
    assert spans == west


def test_other_tables_follow_hours_that_run_past_midnight(load):
    wind = "Hour,unit,p_max\n1,wind,30\n23,wind,10\n24,wind,20\n"
    system, said = load(demand=loads("Hour", [23, 24, 1]), renewables=wind)
    assert system.renewable_units.p_max.ravel().tolist() == [10, 20, 30] and "past midnight" in said


@pytest.mark.parametrize(
    ("header", "cells", "column", "values"),
    [
        ("Pmin (%)", (40, 25), "p_min", [120, 50]),
        ("Pmin (p.u.)", (0.4, 0.25), "p_min", [120, 50]),
        ("p_min,Start cost ($/MW)", ("0,3", "0,5"), "hot_start_cost", [900, 1000]),
        ("p_min,Start cost (EUR per MW)", ("0,3", "0,5"), "hot_start_cost", [900, 1000]),
        ("p_min,No load cost ($/h/MW)", ("0,3", "0,5"), "cost_const", [900, 1000]),
        ("p_min,Start cost ($/start)", ("0,3", "0,5"), "hot_start_cost", [3, 5]),
        ("p_min,Ramp up (%/min)", ("0,1", "0,2"), "ramp_up", [180, 240]),
        ("p_min,Ramp up (MW/15 min)", ("0,10", "0,20"), "ramp_up", [40, 80]),
        ("p_min,Initial status (on/off)", ("0,1", "0,1"), "initial_status", [1e6, 1e6]),
        ("p_min,Initial status", ("0,1", "0,0"), "initial_status", [1e6, -1e6]),
    ],
)
def test_a_unit_of_measure_takes_effect(load, header, cells, column, values):
    np.testing.assert_allclose(load(thermal=with_column(header, *cells))[0].thermal[column], values)


def test_kilowatts_are_converted_only_where_every_column_states_its_unit(load):
    thermal = "name,Pmin (kW),Pmax (kW),{}\nA,100,800,0.25\n"
    system = load(thermal=thermal.format("Linear cost ($/kWh)"), demand="Load (kW),Reserve (%)\n500,10\n")[0]
    assert (system.units.p_max[0], system.units.cost_linear[0]) == pytest.approx((0.8, 250))
    assert (system.periods.demand[0], system.periods.reserve[0]) == pytest.approx((0.5, 0.05))
    with pytest.raises(InputError, match="is in kw; convert it to MW, or state the units of measure of cost_linear"):
        load(thermal=thermal.format("Linear cost"))


@pytest.mark.parametrize("header", ["Quadratic cost ($/MWh)", "Min up (MW)", "Fixed cost ($/MW-yr)", "P0 ($)"])
def test_a_unit_of_measure_that_does_not_fit_is_refused(load, header):
    with pytest.raises(InputError, match="is in "):
        load(thermal=with_column(f"p_min,{header}", "0,1", "0,2"))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"thermal": with_column("Pmin (summer)", 10, 20)}, "(summer) is not understood"),
        ({"thermal": with_column("Pmin,Fixed cost ($/h),Start cost (EUR)", "0,1,1", "0,2,2")}, "neither is converted"),
        ({"thermal": with_column("Pmin,Ramp up", "0,0.3", "0,0.5")}, "may hold shares of capacity"),
        ({"thermal": with_column("Pmin,MUT,Initial state", "0,3,1", "0,3,-1")}, "may be an on/off flag"),
        ({"thermal": with_column("Pmin", 10, 20) + "Kopā,500,15,30\n"}, "may be a total"),
        ({"demand": "Load,Reserves\n100,0.1\n"}, "may hold shares of demand"),
        ({"demand": loads("Hour (solar)", [1, 2])}, "(solar) is not understood"),
    ],
)
def test_what_has_no_effect_or_is_in_doubt_is_reported(load, tables, message):
    assert message in load(**tables)[1]


def test_consumers_are_added_up_in_each_period(load):
    rows = "Hour,Consumer,Load\n1,Mill,30\n1,Town,50\n2,Town,60\n"
    assert load(demand=rows + "2,Mill,10\n")[0].periods.demand.tolist() == [80, 70]
    with pytest.raises(InputError, match="not every consumer has a row in every period"):
        load(demand=rows)


@pytest.mark.parametrize(
    "text",
    [
        "All values in kW\nperiod,demand\n1,9000\n",
        "Last (kW),\nperiod,demand\n1,9000\n",
        "# units: kW\nperiod,demand\n1,9000\n",
        "period,demand\n1,9000\nNote: figures are in kW.\n",
        "h,kW\nperiod,demand\n1,9000\n",
        "Alle Werte in kW\nperiod,1,2\ndemand,9000,9000\n",
        "All values in kW\nperiod,demand (MW)\n1,9\n",
    ],
)
def test_a_title_states_the_unit_of_power_of_columns_that_state_none(from_files, text):
    assert from_files(demand=text)[0].periods.demand[0] == 9


@pytest.mark.parametrize("title", ["Half-hourly load", "Prices in $/kWh", "Load of the 500 kW plant", "# in thousands"])
def test_any_other_title_is_reported(from_files, title):
    system, said = from_files(demand=f"{title}\nperiod,demand\n1,90\n")
    assert system.periods.demand[0] == 90 and f"is left out as a title: {title}" in said


def test_a_title_in_kilowatts_does_not_leave_costs_to_guesswork(from_files):
    with pytest.raises(InputError, match="state the units of measure of cost_linear"):
        from_files(thermal="All values in kW\n" + UNITS)


def test_a_schedule_in_kilowatts_is_converted(from_files, tmp_path):
    system = from_files()[0]
    (tmp_path / "schedule.csv").write_text("Output in kW\nHour,A,B\n1,80000,20000\n")
    assert heard(lambda: load_schedule(system, tmp_path))[0].power.loc[1].tolist() == [80, 20]


def test_subtotals_between_units_are_left_out_and_other_rows_on_request(from_files):
    rows = UNITS + "Zwischensumme,30,500,\nC,5,50,30\nD,5,70,40\nSubtotal gas,10,120,\n合计,40,620,\n"
    system, said = from_files(thermal=rows)
    assert system.names == ("A", "B", "C", "D") and said.count("is left out as a total") == 3
    system, said = from_files(thermal=rows, case='leave_out = ["合计", "Subtotal gas", "C", "X"]')
    assert system.names == ("A", "B", "D") and "no row is named X" in said


@pytest.mark.parametrize("text", ['demand\n30\n""\n50\n', "demand\n30\n40\n\n\n50\n"])
def test_a_gap_in_a_single_column_is_a_missing_period(from_files, text):
    with pytest.raises(InputError, match="a period is missing"):
        from_files(demand=text)


@pytest.mark.parametrize("text", ["demand\n\n30\n\n50\n\n", "demand\n30\n# table 2\n50\n\n\n"])
def test_double_spacing_comments_and_empty_rows_at_the_end_are_no_gaps(from_files, text):
    system, said = from_files(demand=text)
    assert (system.periods.demand.tolist(), said) == ([30, 50], "")


@pytest.mark.parametrize("turned", [False, True])
def test_a_merged_cell_holds_for_all_that_it_spans(tmp_path, turned):
    rows = [
        ["name", "p_min", "p_max", "cost_linear", "ramp_up", "ramp_down", "must_run"],
        ["A", 0, 300, 10, 70, None, "yes"],
        ["B", 0, 200, 20, None, None, None],
        ["C", 0, 100, 30, None, 5, "no"],
    ]
    book = Workbook()
    book.active.title = "thermal"
    for row in zip(*rows, strict=True) if turned else rows:
        book["thermal"].append(row)
    for cells in ("B5:C6", "B7:C7") if turned else ("E2:F3", "G2:G3"):
        book["thermal"].merge_cells(cells)
    demand = book.create_sheet("demand")
    demand.append(["demand"])
    demand.append([100])
    book.save(tmp_path / "case.xlsx")
    units = load_case(tmp_path / "case.xlsx").units
    assert (units.ramp_up.tolist(), units.ramp_down.tolist()) == ([70, 70, np.inf], [70, 70, 5])
    assert units.must_run.tolist() == [True, True, False]


QUARTERS = pd.date_range("2031-03-30 01:30", periods=4, freq="15min", tz="Europe/Berlin")  # the clocks change
MEGAWATTS = [100.0, 110.0, 120.0, 130.0]


@pytest.mark.parametrize(
    "demand",
    [
        pd.Series(MEGAWATTS, QUARTERS),
        pd.Series(MEGAWATTS, QUARTERS).iloc[::-1],
        pd.Series(MEGAWATTS, QUARTERS, name="Load (kW)") * 1000,
        pd.Series(MEGAWATTS, QUARTERS - QUARTERS[0]),
        pd.Series(MEGAWATTS, pd.period_range("2031-01-01", periods=4, freq="15min")),
        pd.Series(MEGAWATTS, ["23:30", "23:45", "00:00", "00:15"]),
        pd.DataFrame({"demand": MEGAWATTS}, QUARTERS.rename("snapshot")),
        pd.DataFrame({"timestamp": QUARTERS, "load": MEGAWATTS}),
        {"period": QUARTERS.to_pydatetime(), "demand": MEGAWATTS},
    ],
)
def test_times_from_python_give_the_length_of_periods(demand):
    assert PowerSystem(UNIT, demand) == PowerSystem(UNIT, {"demand": MEGAWATTS, "hours": [0.25] * 4})


def test_times_count_in_varied_copies_and_in_other_tables():
    series, quarterly = pd.Series(MEGAWATTS, QUARTERS), PowerSystem(UNIT, {"demand": MEGAWATTS, "hours": [0.25] * 4})
    assert PowerSystem(UNIT, [1, 2, 3, 4]).with_demand(series) == quarterly
    with pytest.raises(InputError, match="0.5 h apart, but the system's periods have another length"):
        quarterly.with_reserve(pd.Series(1.0, pd.date_range("2031-01-01", periods=4, freq="30min")))
    wind = pd.DataFrame({"unit": "wind", "p_max": [1, 2, 3, 4]}, QUARTERS)
    assert PowerSystem(UNIT, series, renewables=wind[::-1]).renewable_units.p_max.ravel().tolist() == [1, 2, 3, 4]
    with pytest.raises(InputError, match="renewables, column period: has other times than the demand"):
        PowerSystem(UNIT, series, renewables=wind.shift(freq="1D"))
    with pytest.raises(InputError, match="row 3, column period: comes 0.5 h after the period before"):
        PowerSystem(UNIT, series.drop(QUARTERS[2]))
    assert len(ResponseProgramme(pd.DataFrame({"participation": 1.0}, QUARTERS)).response) == 4


def test_a_series_without_times_is_read_in_its_order():
    for index in ([30, 10, 20], ["night", "day", "peak"]):
        assert PowerSystem(UNIT, pd.Series([1, 2, 3], index, name="Berlin")) == PowerSystem(UNIT, [1, 2, 3])
