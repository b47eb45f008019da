"""In a case that states no format, a table that names its parts is read or refused. An unrelated file is left out."""

import re

import pytest
from io_files import write_book, write_case

from pymoo_power import InputError, load_case

PLAIN = {
    "thermal": "name,p_min,p_max,cost_linear\nCoal,0,100,10\nGas,0,100,50\n",
    "demand": "period,demand\n1,50\n2,60\n",
    "losses": None,
}
GRID = PLAIN | {
    "thermal": "name,bus,p_min,p_max,cost_linear\nCoal,North,0,100,10\nGas,South,0,100,50\n",
    "buses": "name\nNorth\nSouth\n",
    "lines": "name,from_bus,to_bus,reactance,limit\nTie,North,South,0.1,20\n",
    "bus_demand": "period,North,South\n1,0,50\n2,10,50\n",
}
NUMBERED = {name: text and text.replace("North", "1").replace("South", "2") for name, text in GRID.items()}
WINDY = PLAIN | {"renewables": "period,unit,p_max\n1,Gust,5\n2,Gust,6\n"}


@pytest.mark.parametrize(
    ("case", "table", "text", "expected"),
    [
        (PLAIN, "availability", "period,Coal,Gas\n1,1,1\n2,0,\n", "row 3, column Gas: is empty"),
        (PLAIN, "availability", "Outages,2030\nHour,COAL,Oil\n1,1,1\n2,0,1\n", "column Oil: there is no thermal unit"),
        (PLAIN, "availability", "Coal\n1\nout\n", "row 3, column Coal: out is not a number"),
        (PLAIN, "availability", "unit,1,2\nCoal,1,0\nGas,1,1\n", ""),
        (PLAIN, "availability", 'period,Coal\n1,"1\n2,0\n', "a quotation mark is opened and never closed"),
        (WINDY, "availability", "period,Gust\n1,1\n2,0\n", "column Gust: there is no thermal unit"),
        (PLAIN, "fuel_price", "period,Coal\n1,\n2,9\n", "row 2, column Coal: is empty"),
        (PLAIN, "fuel_price", "period,Coal\n1,2\n", "period 2 is missing"),
        (PLAIN, "unit_periods", "period,unit,on,derate\n2,Coal,0,3\n", "column derate: is not a known column"),
        (GRID, "line_ratings", "period,Tie\n1,\n2,0.5\n", "row 2, column Tie: is empty"),
        (GRID, "bus_demand", "period,North,South\n1,,50\n2,10,50\n", "row 2, column North: is empty"),
        (NUMBERED, "bus_demand", "period,1,2\n1,,50\n2,10,50\n", "row 2, column 1: is empty"),
        (GRID, "buses", "name,kV\nNorth,110\nSouth,110\n", "column kV: is not a known column"),
        (GRID | {"bus_demand": None}, "buses", "name,load_share,kV\nNorth,1,110\nSouth,2,110\n", "column kV: is not"),
        (GRID, "buses", "name\nNorth\0\nSouth\n", "it holds zero bytes"),
        (GRID, "lines", "name,from,to,x,km\nTie,North,South,0.1,20\n", "column km: is not a known column"),
        (NUMBERED, "lines", "name,from,to,impedance\nTie,1,2,0.1\n", "column impedance: is not a known column"),
    ],
)
def test_a_faulty_table_that_names_parts_of_the_case_is_refused(tmp_path, case, table, text, expected):
    with pytest.raises(InputError, match=rf"{table}\.csv.*{re.escape(expected)}"):
        load_case(write_case(tmp_path, **case | {table: text}))


def test_an_empty_load_is_the_only_fault_where_the_buses_give_the_demand(tmp_path):
    tables = GRID | {"demand": None, "bus_demand": "period,North,South\n1,,50\n2,10,50\n"}
    sheets = {name: [line.split(",") for line in text.splitlines()] for name, text in tables.items() if text}
    for path in (write_case(tmp_path / "folder", **tables), write_book(tmp_path / "book.xlsx", **sheets)):
        with pytest.raises(InputError, match=r"^[^\n]*bus_demand(.csv)?, row 2, column North: is empty$"):
            load_case(path)


@pytest.mark.parametrize(
    ("table", "text"),
    [
        ("availability", "period,Anna,Ben\n1,yes,no\n"),
        ("availability", "month,crews\n1,2\n2,1\n"),
        ("availability", "name,1,2\nAnna,yes,no\n"),
        ("availability", 'Ask Anna, "she knows\n'),
        ("availability", ""),
        ("fuel_price", "fuel,price\nCoal,2.1\nGas,3.4\n"),
        ("fuel_price", "date,Brent\n2020-01-01,66\n"),
        ("fuels", "unit,fuel\nCoal,lignite\nGas,LNG\n"),
        ("line_ratings", "conductor,amperes\nDrake,900\n"),
        ("bus_demand", "hour,Route 7\n1,40\n2,55\n"),
    ],
)
@pytest.mark.parametrize("names", [("Coal", "Gas"), ("G1", "G2")])
def test_an_unrelated_file_of_a_tables_name_is_left_out_aloud(tmp_path, table, text, names):
    case = PLAIN | {"thermal": PLAIN["thermal"].replace("Coal", names[0]).replace("Gas", names[1])}
    alone = load_case(write_case(tmp_path, **case))
    with pytest.warns(UserWarning, match=f"{table}.csv: is left out"):
        assert load_case(write_case(tmp_path, **case | {table: text})) == alone
