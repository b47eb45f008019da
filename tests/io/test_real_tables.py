"""Tables as data sets publish them: what loads by itself, what case.toml can say, and what check shows."""

import shutil
import tomllib
import warnings
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from io_files import FORMS, write, write_book

from pymoo_power import InputError, PowerSystem, Schedule, audit, load_case
from pymoo_power.io import check_case, draft_case, load_schedule, save_case, save_schedule
from pymoo_power.system.reading.vocabulary import likely_meant
from pymoo_power.system.schema import TABLES

UNITS = "name,p_min,p_max,cost_linear\nAsh,20,200.5,14.2\nOak,10,120,31.7\n"
LOAD = "period,demand\n1,110.5\n2,240\n3,180\n"
PLAIN = PowerSystem(
    {"name": ["Ash", "Oak"], "p_min": [20, 10], "p_max": [200.5, 120], "cost_linear": [14.2, 31.7]}, [110.5, 240, 180]
)
INPUTS = Path(__file__).parents[1] / "data" / "inputs"


@pytest.fixture
def case(tmp_path):
    def made(toml=None, **files):
        folder = tmp_path / f"case{len(list(tmp_path.iterdir()))}"
        folder.mkdir()
        for name, content in ({"thermal": UNITS, "demand": LOAD} | files).items():
            if content is not None:
                write(folder / f"{name}.csv", content)
        if toml is not None:
            write(folder / "case.toml", toml)
        return folder

    return made


def read(path, **options):
    """The system, and all that was said."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return load_case(path, **options), "\n".join(str(remark.message) for remark in said)


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        load_case(path, **options)
    return str(caught.value)


FLEET = [
    ["Plant ID", "Fuel", "Size (MW)", "Min_power", "HR", "Lat"],
    ["Ash", "Coal", 200.5, 0.25, 9.5, 51.2],
    ["Gust", "Wind", 80.0, "n/a", "", 50.1],
    ["Oak", "Gas", 1120.0, 0.125, 7.25, 49.9],
]
FUELS = [["Fuel", "Price"], ["Gas", 4.5], ["Coal", 1.5], ["Oil", 11.25]]
ZONES = [["Stamp", "Coast", "Hills", "Wind share"]]
ZONES += [[f"2031-03-{day} {hour:02}:00", 1100.5 + hour, day, 0.25] for day in (18, 19) for hour in range(24)]
SETTINGS = """
other_columns = "ignore"
money_unit = "€"
[thermal]
file = "fleet.csv"
join = { file = "prices.csv", on = "Fuel" }
rows = "Fuel in ('Coal', 'Gas')"
name = "Plant ID"
p_max = "Size"
p_min = "Min_power * p_max"
cost_linear = "HR * Price + 2"
[demand]
file = "zonal.csv"
period = "Stamp"
rows = "period >= '2031-03-18 22:00' and period < '2031-03-19 01:00'"
demand = "sum(Coast : Hills)"
[renewables]
Gust = "80 * Wind share"
"""
SAID = PowerSystem(
    {"name": ["Ash", "Oak"], "p_min": [50.125, 140], "p_max": [200.5, 1120], "cost_linear": [16.25, 34.625]},
    [1140.5, 1141.5, 1119.5],
    renewables={"period": [1, 2, 3], "unit": "Gust", "p_max": 20},
)


def test_settings_name_files_join_pick_rows_and_derive_columns(case):
    folder = case(SETTINGS, thermal=None, demand=None, fleet=FLEET, prices=FUELS, zonal=ZONES)
    system, said = read(folder)
    assert (system, said, system.money_unit) == (
        SAID,
        "zonal.csv, column Stamp: is read as the times of the periods",
        "€",
    )
    assert list(system.times) == list(pd.date_range("2031-03-18 22:00", periods=3, freq="h"))
    (folder / "case.toml").unlink()
    assert load_case(folder, settings=tomllib.loads(SETTINGS)) == SAID


def test_settings_in_python_override_those_of_the_file(case):
    folder = case(SETTINGS, thermal=None, demand=None, fleet=FLEET, prices=FUELS, zonal=ZONES)
    assert load_case(folder, settings={"thermal": {"p_min": 5}}) == SAID.replace(thermal=SAID.thermal.assign(p_min=5))
    assert "settings are for a case of your own" in refusal("sinha3", settings={"other_columns": "ignore"})


@pytest.mark.parametrize("form", sorted(FORMS.keys() - {"spaces_as_separator", "upper_case", "reversed_rows"}))
def test_the_same_settings_read_every_way_of_saving_the_files_alike(case, form):
    files = {name: FORMS[form](rows) for name, rows in {"fleet": FLEET, "prices": FUELS, "zonal": ZONES}.items()}
    settings = SETTINGS.replace("sum(Coast : Hills)", "Coast + Hills")
    try:
        assert read(case(settings, thermal=None, demand=None, **files))[0] == SAID
    except InputError as error:
        assert "name the decimal mark" in str(error) or form in ("accountants_minus", "unicode_minus")


@pytest.mark.parametrize(
    ("toml", "expected"),
    [
        ('[thermal]\np_min = "0.1 * Capacty"', "p_min = 0.1 * Capacty names Capacty, which is no column here"),
        ('[thermal]\np_min = "0.1 *"', "ends where a number or a header should be"),
        ('[thermal]\np_min = "p_max / (p_min - 10)"', "row 3, column p_min = p_max / (p_min - 10): divides by zero"),
        ('[thermal]\np_min = "name * 2"', "row 2, column name: Ash is not a number"),
        ('[thermal]\nCapacity = "p_max"', 'our column comes first: p_max = "Capacity"'),
        ('[thermal]\nfiel = "x.csv"', "did you mean file?"),
        ('[thermal]\nfile = "therml.csv"', "there is no file therml.csv; did you mean thermal.csv?"),
        ('[thermal]\nfile = "../thermal.csv"', "must lie in the case's folder"),
        ('[thermal]\nrange = "A1-D3"', "range must be cells such as A3:H20"),
        ('[thermal]\nrows = "p_max"', "is not true or false for each row"),
        ('[thermal]\nrows = "p_max > 900"', "has no row for which p_max > 900"),
        ("[thermal]\nrows = \"name > 'A'\"", "text has no order"),
        ("[demand]\nrows = \"period > '2024-01-01'\"", "does not hold dates"),
        ('[thermal]\njoin = "demand.csv"', "has no header in common"),
        ('[storage]\np_max = "Power"', "[storage] needs the name of its file"),
        ('other_columns = "drop"', 'other_columns must be "ignore" or "refuse"'),
    ],
)
def test_a_wrong_setting_is_refused_with_its_cause(case, toml, expected):
    assert expected in refusal(case(toml))


def test_numbered_zones_are_not_taken_for_numbers(case):
    zones = "Hour,1,2\n1,100,10.5\n2,200,40\n3,100,80\n"
    assert 'demand = "`1` + `2`"' in refusal(case(demand=zones))
    assert "is a header too" in refusal(case('[demand]\ndemand = "1 + 2"', demand=zones))
    assert load_case(case('[demand]\ndemand = "`1` + `2`"', demand=zones)) == PLAIN


def test_a_sum_keeps_its_columns_unit_and_other_arithmetic_on_them_is_pointed_out(case):
    zones = "Hour,N (kW),S (kW)\n1,100000,10500\n2,200000,40000\n3,100000,80000\n"
    assert read(case('[demand]\ndemand = "N + S"', demand=zones)) == (PLAIN, "")
    assert "takes N (kW), S (kW) as plain numbers" in read(case('[demand]\ndemand = "(N + S) / 1000"', demand=zones))[1]
    assert read(case('[demand]\n"demand (MW)" = "(N + S) / 1000"', demand=zones)) == (PLAIN, "")


def test_a_word_that_picks_no_row_and_a_result_that_is_empty_are_pointed_out(case):
    units = "name,Fuel,p_min,p_max,cost_linear,Heat\nAsh,Coal,20,200.5,14.2,\nOak,NG,10,120,31.7,3\n"
    toml = "[thermal]\nrows = \"Fuel in ('coal', 'Gas')\"\nhot_start_cost = '2 * Heat'"
    system, said = read(case(toml, thermal=units))
    assert system.names == ("Ash",) and "has no cell 'Gas'; it has Coal, NG" in said and "since Heat is" in said


def test_a_joined_cell_is_at_fault_in_its_own_file_and_has_its_own_decimal_mark(case):
    toml = '[thermal]\njoin = "more.csv"'
    assert load_case(case(toml, more="Unit;min_up\noak;2,5\nASH;1\n")).thermal["min_up"].tolist() == [1, 2.5]
    assert (
        refusal(case(toml, more="Unit,min_up\nOak,-2\nAsh,1\n"))
        == "more.csv, row 2, column min_up (Oak): -2 is negative"
    )
    assert "row 3, column Unit: is listed twice" in refusal(case(toml, more="Unit,min_up\nOak,2\nOak,1\n"))
    said = read(case(toml, more="Unit,min_up\nOak,2\nYew,1\n"))[1]
    assert "(Ash): has no row in more.csv" in said and "has rows for Yew" in said


@pytest.mark.parametrize(
    ("files", "toml", "expected"),
    [
        (
            {"state": "unit,min_up\nAsh,soon\nOak,1\n"},
            None,
            "names our units, but can't be joined to them: state.csv, row 2",
        ),
        ({"state": "unit,min_up\nAsh,2\nOak,1\n"}, "format = 1", "although it mentions the units Ash, Oak"),
        ({"limits": "unit,p_max\nAsh,2\n"}, None, "although it mentions the units Ash"),
        ({"repairs": "hour,Oak\n1,0\n"}, None, "although it mentions the units Oak"),
        ({"outages": "hour,Oak\n1,0\n"}, None, "is left out, since it can't be read as the table outages"),
        ({"battery": "name,p_max,energy_max\nCell,1,4\n"}, None, "may be the table storage"),
        ({"weather": "hour,degrees\n1,20\n"}, None, "weather.csv: is not a table of a case and is left out"),
    ],
)
def test_a_side_file_that_is_not_read_is_told_apart_by_what_it_holds(case, files, toml, expected):
    system, said = read(case(toml, **files))
    assert system == PLAIN and expected in said


def test_a_file_can_be_left_out_by_name(case):
    assert read(case('leave_out = ["zones.csv"]', zones="zone,area\nNorth,7\n")) == (PLAIN, "")


def test_other_tables_follow_the_rows_that_are_picked_of_the_demand(case):
    days = [f"{day:02}/03/2031" for day in range(1, 15)]
    load = "Date,Hour,Load\n" + "".join(f"{day},{hour},{100 + hour}\n" for day in days for hour in (1, 2))
    wind = "Date,Hour,North\n" + "".join(f"{day},{hour},{day[:2]}\n" for day in days for hour in (1, 2))
    system = load_case(case("[demand]\nrows = \"date == '2031-03-02'\"", demand=load, renewables=wind))
    assert system.renewable_units.p_max.tolist() == [[2], [2]] and system.times[0] == pd.Timestamp("2031-03-02")


@pytest.mark.parametrize("layout", ["stacked", "side by side"])
def test_one_sheet_may_hold_both_tables(tmp_path, layout):
    units = [["Unit", "Pmin", "Pmax", "Marginal cost"], ["Ash", 20, 200.5, 14.2], ["Oak", 10, 120, 31.7], [""] * 4]
    load = [["Hour", "Load"], [1, 110.5], [2, 240], [3, 180]]
    rows = (
        [*units, *load]
        if layout == "stacked"
        else [[*left, "", *right] for left, right in zip(units, load, strict=True)]
    )
    book = write_book(tmp_path / "plan.xlsx", Data=rows)
    assert read(book)[0] == read(tmp_path)[0] == PLAIN
    assert "belong to no table" in refusal(write_book(book, Data=[*rows, [], [4, 150]]))
    write(
        tmp_path / "case.toml",
        f'[thermal]\nrange = "A1:D3"\n[demand]\nrange = "{"A5:B8" if layout == "stacked" else "F1:G4"}"',
    )
    assert read(book) == read(tmp_path) == (PLAIN, "")


def test_two_files_that_may_be_one_table_are_not_chosen_between(case):
    folder = case(demand=None, summer_load=LOAD, winter_load=LOAD)
    assert "the table demand may be summer_load.csv or winter_load.csv" in refusal(folder)


@pytest.mark.parametrize(
    ("headers", "cells", "cost"),
    [
        ("Heat rate (Btu/kWh),Fuel price ($/MMBtu)", "9500,2", 19),
        ("Heat_rate_MMBTU_per_MWh,Fuel cost,Var_OM_cost_per_MWh", "9.5,2,3", 22),
        ("Heat rate (GJ/MWh),Fuel price (€/GJ),Variable cost (€/MWh)", "10,2,3", 23),
        ("Heat rate (kJ/kWh),Fuel price ($/MMBtu),VOM ($/kWh)", "10550.56,2,0.003", 23),
        ("heat rate,fuel price", "9500,2", 19),
        ("heat rate equation,fuel cost", "9.5P,2", 19),
        ("Heat input (kcal/h),Fuel price (Rs/Gcal)", "9500000P,2", 19),
        ("Cost curve", "C(P) = -2e1*P + 39 P", 19),
    ],
)
def test_heat_rates_and_formulas_give_the_cost(case, headers, cells, cost):
    system, said = read(case(thermal=f"name,p_min,p_max,{headers}\nAsh,0,300,{cells}\n"))
    assert system.units.cost_linear == pytest.approx([cost]) and "cost_linear is read as" in said


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Heat rate (MMBtu/MWh),Fuel price ($/t)", "9.5,80"),
        ("Heat rate (MMBtu/MWh),Fuel price (ct/MMBtu)", "9.5,200"),
        ("Heat rate (MMBtu/MWh),Fuel price ($/MWh)", "9.5,20"),
        ("Heat rate,Fuel price,Marginal cost", "9.5,2,19"),
        ("Heat rate,Fuel price", "2.4,20"),
        ("Cost curve", "2P + 0.1P^3"),
        ("Heat rate equation", "200 + 9P"),
    ],
)
def test_a_cost_that_leaves_a_doubt_is_refused(case, headers, cells):
    assert refusal(case(thermal=f"name,p_min,p_max,{headers}\nAsh,0,300,{cells}\n")).startswith("thermal.csv")


def test_a_polynomial_is_read_in_any_order_and_with_a_decimal_comma(case):
    units = read(case(thermal="name;p_min;p_max;cost\nAsh;0;300,5;0,004 P² + 210 − 11,5·P\n"))[0].units
    assert (units.cost_const, units.cost_linear, units.cost_quad) == (210, -11.5, 0.004)


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Wind speed", "7", "not a known column"),
        ("Solar", "0.5", "shares of capacity"),
        ("Windsor", "7", "not a known"),
    ],
)
def test_a_column_is_a_renewable_only_if_it_plainly_is(case, header, cells, expected):
    assert expected in refusal(case(demand=f"period,demand,{header}\n1,100,{cells}\n"))
    assert "Wind: is not a known" in refusal(case(demand="period,Net load,Wind\n1,100,20\n"))


@pytest.mark.parametrize(
    ("header", "rows", "first", "hours"),
    [
        ("Year,Month,Day,Period", ["2031,12,31,24", "2032,1,1,1", "2032,1,1,2"], "2031-12-31 23:00", 1),
        ("Day,Month,Year,Hour,Minute", ["5,Mar,2031,0,0", "5,Mar,2031,0,30", "5,Mar,2031,1,0"], "2031-03-05", 0.5),
        ("Month,Day,Hour", ["2,28,23", "3,1,0", "3,1,1"], None, 1),
        ("Day,Hour", ["1,24", "2,1", "2,2"], None, 1),
        ("Start,End", [f"2031-03-05 {h}:00,2031-03-05 {h + 2}:00" for h in (0, 2, 4)], "2031-03-05", 2),
        ("Period,Time", [f"{k + 1},2031-03-05T0{k}:00+01:00" for k in range(3)], "2031-03-05 00:00+01:00", 1),
        (
            "Time",
            ["2031-03-30 01:00+01:00", "2031-03-30 03:00+02:00", "2031-03-30 04:00+02:00"],
            "2031-03-30 00:00Z",
            1,
        ),
        ("Time", [f"01/02/2031 0{k}:00" for k in range(3)], None, 1),
    ],
)
def test_times_over_several_columns_give_the_periods_and_any_certain_timestamps(case, header, rows, first, hours):
    lines = [f"{row},{mw}" for row, mw in zip(rows, PLAIN.periods.demand, strict=True)]
    system = load_case(case(demand="\n".join([f"{header},Load", *lines])))
    assert system.periods.demand.tolist() == PLAIN.periods.demand.tolist() and set(system.periods.hours) == {hours}
    assert system.times is None if first is None else system.times[0] == pd.Timestamp(first)


def test_a_row_for_each_day_is_read_hour_by_hour(case):
    rows = [["Date", *map(str, range(1, 25))], *([f"2031-03-0{d}", *np.arange(24.0) + 100 * d] for d in (1, 2))]
    system = read(case(demand=rows))[0]
    assert system.periods.demand.tolist() == [*range(100, 124), *range(200, 224)]
    assert system.times[25] == pd.Timestamp("2031-03-02 01:00")


def test_periods_that_start_above_one_count_alike_in_every_table(case):
    files = {"demand": "Hour,Load\n71,110.5\n72,240\n73,180\n", "unit_periods": "period,unit,p_max\n72,Oak,50\n"}
    system = read(case(**files, availability="Hour,Ash\n71,1\n72,1\n73,0.9\n"))[0]
    assert system.by_period.p_max.tolist() == [[200.5, 120], [200.5, 50], [pytest.approx(180.45), 120]]
    assert "is missing" in refusal(case(demand="Hour,Load\n71,110.5\n73,180\n"))


FOREIGN_HEADERS = """
Qmax Qmin Vmax max_on max_down t_max_up Start_fuel Ramp_q ramp_10 ramp_30 Pc1 Qc1min MTTF MTTR Capex Min_share Reg_max
Rsv_max Inv_cost Fixed_OM c_shutdown c_startup StartUpTime ShutDownTime MaxStarts MinGenCost Pmax2 Prmax cost_up
cost_down MinUpCost Eff_up Eff_down Hours_on ramp_cost Outage Reserve Status Bus_ID mBase Pg Qg Max_cap_MW
"""


def test_a_hint_is_given_for_a_slip_of_the_pen_and_not_for_another_word():
    columns = TABLES["thermal"].columns
    assert {header: meant for header in FOREIGN_HEADERS.split() if (meant := likely_meant(header, columns))} == {}
    slips = {"ramp_dwon": "ramp_down", "Min up tme": "min_up", "Marginal costs": "cost_linear", "p_maxx": "p_max"}
    assert {header: likely_meant(header, columns) for header in slips} == slips


def test_a_refusal_counts_faults_of_one_kind_together(case):
    extra = [f"X{k}" for k in range(60)]
    rows = [["name", "p_min", "p_max", "cost_linear", *extra]]
    rows += [[f"U{k}", "n/a", -1.0 - k, 5.0, *[1.0] * 60] for k in range(400)]
    with pytest.raises(InputError) as caught:
        load_case(case(thermal=rows))
    lines = str(caught.value).splitlines()
    assert len(caught.value.faults) > 400 and len(lines) <= 4
    assert "has 60 unknown columns" in lines[0] and "n/a is not a number (399 more like it: rows 3, 4," in lines[1]


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_units_and_times_are_saved_with_a_case_and_its_schedule(case, tmp_path, target):
    units = "name,p_min,p_max,Marginal cost (EUR/MWh),CO2 (kg/MWh)\nAsh,0,300,14,900\n"
    system = load_case(case(thermal=units, demand="Time,Load\n2031-03-05 23:30,100\n2031-03-06 00:00,120\n"))
    save_case(system, tmp_path / target)
    loaded, said = read(tmp_path / target)
    assert (loaded, said, list(loaded.times), loaded.format) == (system, "", list(system.times), 4)
    assert loaded.own_units == {"money_unit": "€", "emission_unit": "kg", "water_unit": ""}

    schedule, path = Schedule(system, [[100], [120]]), tmp_path / ("s.csv" if target == "folder" else "s.xlsx")
    save_schedule(schedule, path)
    assert audit(system, schedule.to_frame()) and audit(system, load_schedule(system, path))
    table = pd.read_csv(path) if target == "folder" else pd.read_excel(path, "power")
    assert table["time"].tolist() == ["2031-03-05 23:30:00", "2031-03-06 00:00:00"]
    with pytest.warns(UserWarning, match="has other times than the case"):
        load_schedule(system.replace(times=system.times + pd.Timedelta(days=1)), path)


def test_a_window_takes_times_and_copies_keep_them():
    demand = pd.Series(np.arange(72.0) + 100, pd.date_range("2031-03-01", periods=72, freq="h", tz="Asia/Kolkata"))
    system = PLAIN.replace(demand=demand, money_unit="₹")
    assert system.window("2031-03-02", date(2031, 3, 2)) == system.window(25, 48)
    part = system.window("2031-03-01 22:00", 26).with_reserve(share=0.1)
    assert list(part.times) == list(demand.index[22:26]) and part.money_unit == "₹"
    assert system.replace(demand=[100, 120]).times is None
    for first, cause in (("2031-04-01", "there is no period at"), ("soon", "neither a period's number nor a time")):
        with pytest.raises(InputError, match=cause):
            system.window(first, 72)
    with pytest.raises(InputError, match="has no timestamps"):
        PLAIN.window("2031-03-01", 2)


@pytest.mark.parametrize("wrap", ["P[{}]", "{}_MW", "Leistung {} netto", "output: {} (MW)"])
def test_a_schedule_s_headers_may_wrap_the_names(tmp_path, wrap):
    path = write(tmp_path / "s.csv", f"t,{wrap.format('Oak')},{wrap.format('Ash')}\n1,10,100.5\n2,40,200\n3,10,170\n")
    with warnings.catch_warnings(action="ignore"):
        assert load_schedule(PLAIN, path).power["Oak"].tolist() == [10, 40, 10]


def test_check_shows_what_was_read_assumed_and_left_out(case, run):
    folder = case(SETTINGS, thermal=None, demand=None, fleet=FLEET, prices=FUELS, zonal=ZONES)
    said = run(f"check {folder}")
    assert "cost_linear HR * Price + 2 €/MWh 16.25 to 34.625" in said and "fleet.csv joined with prices.csv" in said
    assert "the column Lat" in said and "1 of 3 rows" in said and "reserve: none is held" in said
    assert "38 MW short" in run(f"check {case(demand='demand' + chr(10) + '358.5')}", 1)
    check = check_case(case(thermal=UNITS.replace("14.2", "<b>")))
    assert not check and "is not a number" in str(check) and "200.5" in str(check)
    assert "&lt;b&gt; is not" in check._repr_html_()


@pytest.mark.parametrize(
    "name", ["table_names", "one_sheet", "unit_data_in_two_files", "heat_rate", "zonal_load", "spill"]
)
def test_a_draft_changes_nothing_until_it_is_edited_and_is_never_overwritten(name, tmp_path, run):
    folder = shutil.copytree(INPUTS / name / "case", tmp_path / "case")
    before = check_case(folder)
    assert "case.toml is written" in run("check case --draft")
    after, text = check_case(folder), (folder / "case.toml").read_text(encoding="utf-8")
    assert (after.system, after.faults) == (before.system, before.faults)
    assert "is not overwritten" in run("check case --draft", 2)
    assert (folder / "case.toml").read_text(encoding="utf-8") == text
    if name == "zonal_load":
        write(folder / "case.toml", text.replace("# demand =", "demand ="))
        assert check_case(folder)


def test_a_header_can_t_write_a_setting_into_a_draft(case):
    folder = case(thermal='name,p_max,cost_linear,"x\np_min = 99"\nAsh,300,14,1\n')
    assert tomllib.loads(draft_case(folder).read_text(encoding="utf-8"))["thermal"] == {"file": "thermal.csv"}


@pytest.mark.parametrize("toml", ['[thermal]\ncold_start_hours = "idle"', '[columns]\nidle = "cold_start_hours"'])
def test_a_column_whose_name_ends_like_a_unit_of_measure_can_be_given(case, toml):
    units = "name,p_min,p_max,cost_linear,hot_start_cost,cold_start_cost,idle\nAsh,0,300,14,10,20,3\n"
    assert load_case(case(toml, thermal=units)).thermal["cold_start_hours"].tolist() == [3]


def test_ambiguous_letters_are_not_shown_as_understood(case):
    folder = case(thermal="name,p_max,a,b,c\nAsh,300,0.002,14,700\n")
    assert "cost_const" not in set(check_case(folder).columns["column"])
    assert "Not understood: a, b, c" in draft_case(folder).read_text(encoding="utf-8")


def test_tables_follow_the_picked_times_however_they_write_them(case):
    sun = [["Time", "Roof"], *([f"{stamp.replace(' ', 'T')}:00", k] for k, (stamp, *_) in enumerate(ZONES[1:]))]
    toml = SETTINGS.replace('Gust = "80 * Wind share"', 'file = "sun.csv"')
    zonal = [*ZONES, ["Total", 53376, 888, ""]]
    system, _ = read(case(toml, thermal=None, demand=None, fleet=FLEET, prices=FUELS, zonal=zonal, sun=sun))
    assert system.renewables["p_max"].tolist() == [22, 23, 24]


def test_a_word_matches_in_any_letter_case_and_a_near_miss_is_pointed_out(case):
    fleet = [*FLEET[:3], ["Oak", "ＧＡＳ", *FLEET[3][2:]], ["Elm", "Gas.", 50, 0, 9, 50]]
    system, said = read(case(SETTINGS, thermal=None, demand=None, fleet=fleet, prices=FUELS, zonal=ZONES))
    assert system == SAID and "is 'Gas.', which does not count as 'Gas'" in said


def test_check_ends_by_naming_what_seems_to_matter_but_is_left_out(case):
    storage, outages = "name,p_max,energy_max,Charge eff\nB,5,10,0.9\n", "Unit,From,To\nAsh,01:00,02:00\n"
    folder = case(storage=storage, outages=outages, scheduled_tests="unit,day\nOak,4\n")
    check = check_case(folder)
    assert sorted(check.missed) == ["outages.csv", "scheduled_tests.csv", "storage.csv"]
    assert "WITHOUT outages.csv, storage.csv, scheduled_tests.csv" in check.verdict
    assert "(Ash): this system has no timestamps" in str(check)
    assert "# [storage]" in draft_case(folder).read_text(encoding="utf-8")
