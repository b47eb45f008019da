"""A table with a header and no rows counts as absent, in files and in Python."""

import pandas as pd
import pytest
from io_files import clean_system, write_case

from pymoo_power import InputError, PowerSystem, load_case
from pymoo_power.system import schema

PLAIN = clean_system().replace(losses=None)
OPTIONAL = [table for table in schema.SYSTEM_TABLES if table not in ("thermal", "demand")]


def header_of(table):
    spec = schema.TABLES[table]
    return [*spec.columns, *["G1"] * spec.wide]


@pytest.mark.parametrize("table", OPTIONAL)
@pytest.mark.filterwarnings("ignore:.*is not part of the format")
def test_a_file_with_only_a_header_is_left_out_aloud(tmp_path, table):
    write_case(tmp_path, **{"losses": None, table: [header_of(table)]})
    needs_products = table in ("reserve_demand", "reserve_offers")  # without which such a file is anyone's
    message = f"is left out.* may be the table {table}" if needs_products else "has no rows and is left out"
    with pytest.warns(UserWarning, match=f"{table}.csv: {message}"):
        assert load_case(tmp_path) == PLAIN


@pytest.mark.parametrize("table", OPTIONAL)
def test_an_empty_frame_is_no_table_whatever_its_headers(table):
    header = header_of(table)
    capitals = pd.DataFrame(columns=[column.upper() for column in header])
    for empty in (pd.DataFrame(columns=header), capitals, pd.DataFrame(), {column: [] for column in header}):
        assert PLAIN.replace(**{table: empty}) == PLAIN


@pytest.mark.parametrize("table", ["thermal", "demand"])
def test_a_required_table_without_rows_is_refused_for_that_alone(tmp_path, table):
    with pytest.raises(InputError, match=f"^{table}.csv: has no rows$"):
        load_case(write_case(tmp_path, **{"losses": None, table: [header_of(table)]}))
    with pytest.raises(InputError, match=f"^{table}: has no rows$"):
        PLAIN.replace(**{table: pd.DataFrame()})


def test_units_have_no_bus_if_the_table_of_buses_is_empty():
    with pytest.warns(UserWarning, match="column bus: is left out, since there is no table buses"):
        system = PowerSystem(PLAIN.thermal.assign(bus="North"), PLAIN.demand, buses=pd.DataFrame(columns=["name"]))
    assert system == PLAIN
