"""Files as people save them give the same system as clean ones."""

import warnings
from datetime import datetime, time, timedelta

import pytest
from io_files import FORMS, NAMES, TABLES, as_csv, changed, clean_system, grouped, with_column, write_book, write_case

from pymoo_power import load_case

CLEAN = clean_system()
THERMAL, DEMAND, LOSSES = TABLES.values()
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def labelled(labels):
    return [DEMAND[0], *([label, *row[1:]] for label, row in zip(labels, DEMAND[1:], strict=True))]


def renamed(names):
    new = dict(zip(NAMES, names, strict=True))
    return {table: [[new.get(cell, cell) for cell in row] for row in rows] for table, rows in TABLES.items()}


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_clean_system(tmp_path, form, table):
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always", UserWarning)
        system = load_case(write_case(tmp_path, **{table: FORMS[form](TABLES[table])}))
    turned = (form, table) == ("reversed_rows", "thermal")
    assert system == (clean_system(thermal=[THERMAL[0], *THERMAL[:0:-1]]) if turned else CLEAN)
    assert len(remarks) == {"code_page": 2, "footnote": 1}.get(form, 0)  # the first has a title too


@pytest.mark.parametrize(
    "header",
    [
        "Unit,Pmin (MW),Pmax (MW),Fixed cost ($/h),Linear cost [$/MWh],Quadratic cost,Initial state (h)",
        "Generator,P_min_MW,P max in MW,Cost Const,COST-LINEAR,cost quad,InitialStatus",
        ",Min (MW),Max (MW),a ($/h),b ($/MWh),c ($/MW²h),initial status",
        "name,p_min,p_max,c,b,a,initial_status\n,MW,MW,$/h,$/MWh,$/MW^2h,h",
        "Unit,Limits,,Costs,,,\n,p_min,p_max,cost_const,cost_linear,cost_quad,initial_status",
    ],
)
def test_usual_headers_are_understood(tmp_path, header):
    assert load_case(write_case(tmp_path, thermal=f"{header}\n{as_csv(THERMAL[1:])}")) == CLEAN


@pytest.mark.parametrize("table", ["thermal", "demand"])
def test_a_table_may_run_across_as_in_papers(tmp_path, table):
    rows = [["Table 1"], *map(list, zip(*TABLES[table], strict=True))]
    assert load_case(write_case(tmp_path, **{table: rows})) == CLEAN


def test_columns_may_come_in_any_order(tmp_path):
    assert load_case(write_case(tmp_path, **{name: [r[::-1] for r in rows] for name, rows in TABLES.items()})) == CLEAN


def test_totals_and_a_pandas_index_are_no_data(tmp_path):
    thermal = [[index, *row] for index, row in zip(["", 0, 1, 2], THERMAL, strict=True)]
    thermal.append(["", "Total", 180, 1970, "", "", "", ""])
    assert load_case(write_case(tmp_path, thermal=thermal, demand=[*DEMAND, ["Total", 5226.25, 282]])) == CLEAN


def test_a_unit_called_total_stays_a_unit(tmp_path):
    with pytest.warns(UserWarning, match="is read as a unit"):
        assert load_case(write_case(tmp_path, **renamed(["A", "B", "Total"]))).names == ("A", "B", "Total")


def test_stated_units_of_measure_are_converted(tmp_path):
    thermal = with_column(with_column(THERMAL, "Ramp up (MW/min)", 2, 1, 0.5), "Min up (min)", 120, 60, 30)
    system = load_case(write_case(tmp_path, thermal=thermal, demand="Hour,Load (GW)\n1,1.25\n2,1.5\n"))
    assert system.units.ramp_up.tolist() == [120, 60, 30]
    assert system.units.min_up.tolist() == [2, 1, 0.5]
    assert system.periods.demand.tolist() == [1250, 1500]


def test_flags_dashes_and_units_beside_numbers(tmp_path):
    thermal = changed(changed(THERMAL, 2, "p_max", "1455 MW"), 2, "cost_const", "$1,000.00")
    thermal = with_column(with_column(thermal, "must_run", "Yes", "FALSE", "–"), "ramp_up", "-", "５０", "")
    units = load_case(write_case(tmp_path, thermal=thermal)).units
    assert (units.p_max[0], units.cost_const[0], units.ramp_up[1]) == (1455, 1000, 50)
    assert units.must_run.tolist() == [True, False, False]


@pytest.mark.parametrize(
    "names",
    [
        ["1", "2", "3"],
        ["007", "1.10", "1e3"],
        ["NA", "None", "nan"],
        ["Блок 1", "机组二", "Ωμέγα"],
        ["#1", "a,b", 'x"y'],
    ],
)
def test_names_stay_as_they_are_written(tmp_path, names):
    tables = renamed(names)
    assert load_case(write_case(tmp_path, **tables)) == clean_system(**tables)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Süd", "Köln", "Châtelet"]),
        ("cp1251", ["Костромская ГРЭС", "Блок второй", "Сургутская"]),
        ("gbk", ["一号机组", "大唐电厂", "华能发电"]),
        ("cp932", ["川崎火力発電所", "ユニット二", "ひたちなか"]),
        ("cp949", ["당진화력", "보령발전소", "태안 일호기"]),
    ],
)
def test_a_legacy_code_page_is_recognised_and_named(tmp_path, encoding, names):
    tables = renamed(names)
    folder = write_case(tmp_path, **{name: as_csv(rows).encode(encoding) for name, rows in tables.items()})
    with pytest.warns(UserWarning, match="thermal.csv: is not UTF-8 and was read as"):
        assert load_case(folder) == clean_system(**tables)
    assert load_case(folder, encoding=encoding).names == tuple(names)


def test_other_tables_may_spell_a_name_in_another_case(tmp_path):
    system = load_case(write_case(tmp_path, zones="Unit,From,To\ng2,50,60\nUnit 1,200,250\n"))
    assert [zones.tolist() for zones in system.units.zones] == [[[200, 250]], [[50, 60]], []]


@pytest.mark.parametrize(
    "labels",
    [
        ["0", "1", "2", "3"],
        ["Hour 1", "Hour 2", "Hour 3", "Hour 4"],
        ["22:00", "23:00", "00:00", "01:00"],
        ["00:00-01:00", "01:00-02:00", "02:00-03:00", "03:00-04:00"],
        ["0-1", "1-2", "2-3", "3-4"],
        ["11 pm", "12 am", "1 am", "2 am"],
        ["11:00 AM", "12:00 PM", "1:00 PM", "2:00 PM"],
        ["2024-01-31T22:00:00Z", "2024-01-31T23:00:00Z", "2024-01-31T24:00:00Z", "2024-02-01T01:00:00Z"],
        ["01/02/2024 22:00", "01/02/2024 23:00", "02/02/2024 00:00", "02/02/2024 01:00"],
        ["1/2/2024 22:00", "1/2/2024 23:00", "1/3/2024 0:00", "1/3/2024 1:00"],
        ["2024-10-27 01:00+02:00", "2024-10-27 02:00+02:00", "2024-10-27 02:00+01:00", "2024-10-27 03:00+01:00"],
        ["45292", "45292.04167", "45292.08333", "45292.125"],
    ],
)
def test_periods_may_be_times(tmp_path, labels):
    assert load_case(write_case(tmp_path, demand=labelled(labels))) == CLEAN


def test_times_give_the_order_and_the_length_of_periods(tmp_path):
    rows = labelled(f"31.01.2024 {clock}" for clock in ("01:30", "00:00", "01:00", "00:30"))
    periods = load_case(write_case(tmp_path, demand=rows)).periods
    assert periods.hours.tolist() == [0.5] * 4
    assert periods.demand.tolist() == CLEAN.periods.demand[[1, 3, 2, 0]].tolist()


def test_date_and_hour_may_be_two_columns(tmp_path):
    rows = with_column(labelled([23, 24, 1, 2]), "Date", *["2024-01-31"] * 2, *["2024-02-01"] * 2)
    assert load_case(write_case(tmp_path, demand=rows)) == CLEAN


def test_demand_may_be_one_column(tmp_path):
    system = load_case(write_case(tmp_path, demand="Load\n1,200.5\n1,250\n900\n"))
    assert system.periods.demand.tolist() == [1200.5, 1250, 900]


@pytest.mark.parametrize(
    "rows",
    [
        [row[1:] for row in LOSSES[1:]],
        [row[1:] for row in LOSSES],
        LOSSES[1:],
        [["", *LOSSES[0][1:]], *LOSSES[1:]],
        [LOSSES[0][1:], *LOSSES[1:]],
        [["Bij (1/MW)", 1, 2, 3], *([i, *row[1:]] for i, row in zip([1, 2, 3, "B0i", "B00"], LOSSES[1:], strict=True))],
        [*LOSSES[:-1], ["b00", 0.56]],
    ],
)
def test_a_loss_matrix_needs_no_labels(tmp_path, rows):
    assert load_case(write_case(tmp_path, losses=rows)) == CLEAN


def test_tables_saved_together_settle_each_others_decimal_mark(tmp_path):
    thermal = as_csv(THERMAL, grouped(".", ","), delimiter=";")
    system = load_case(write_case(tmp_path, thermal=thermal, demand="period;demand\n1;1.250\n"))
    assert system.periods.demand.tolist() == [1250]


def test_files_may_have_usual_names_in_any_case_and_be_workbooks(tmp_path):
    write_case(tmp_path, thermal=None, demand=None, Generators=THERMAL)
    write_book(tmp_path / "LOAD.XLSX", Sheet1=DEMAND)
    (tmp_path / "._Generators.csv").write_bytes(b"\0\5")
    assert load_case(tmp_path) == CLEAN


@pytest.mark.parametrize("first", [datetime(2024, 1, 31, 22), time(1), timedelta(hours=22)])
def test_a_workbook_as_people_keep_it(tmp_path, first):
    times = [time(1 + t) if isinstance(first, time) else first + timedelta(hours=t) for t in range(4)]
    thermal = [["Our fleet"], [], *(["", *row] for row in changed(THERMAL, 2, "cost_linear", " 16,19"))]
    sheets = {"Notes": [["Ask planning"]], "Units": thermal, "Demand ": labelled(times), "LOSSES": LOSSES}
    assert load_case(write_book(tmp_path / "fleet.xlsx", **sheets)) == CLEAN


def test_a_column_of_remarks_is_left_out_aloud(tmp_path):
    thermal = with_column(with_column(THERMAL, "Operator", "north", "south; east", ""), "Bus", 1, 5, 7)
    with pytest.warns(UserWarning, match="is not part of the format and is left out") as remarks:
        assert load_case(write_case(tmp_path, thermal=thermal)) == CLEAN
    assert len(remarks) == 2
    assert remarks[0].filename == __file__


def test_one_ramp_column_holds_both_ways_and_emission_per_megawatt_hour_is_linear(tmp_path):
    thermal = with_column(with_column(THERMAL, "Ramp rate (MW/min)", 2, 1, 0.5), "CO2 (t/MWh)", 0.9, 0.4, 0.6)
    with pytest.warns(UserWarning, match="both ramp_up and ramp_down"):
        units = load_case(write_case(tmp_path, thermal=thermal)).units
    assert units.ramp_up.tolist() == units.ramp_down.tolist() == [120, 60, 30]
    assert units.emission_linear.tolist() == [0.9, 0.4, 0.6]
