"""What is wrong or ambiguous gets our own error, with its place and its cause."""

import gzip
import random
import zipfile
from datetime import datetime

import pytest
from io_files import SCHEDULES, TABLES, as_csv, changed, clean_system, with_column, write, write_book, write_case

from pymoo_power import InputError, ResponseProgramme, load_case
from pymoo_power.io import load_schedule, save_case
from pymoo_power.io.tables import limits, text

CLEAN = clean_system()
THERMAL, DEMAND, LOSSES = TABLES.values()
LETTERED = [["name", "p_min", "p_max", "c", "b", "a", "initial_status"], *THERMAL[1:]]
MEANINGS = {"a": "cost_quad", "b": "cost_linear", "c": "cost_const"}


def faults(path, **options):
    with pytest.raises(InputError) as caught:
        load_case(path, **options)
    return [str(fault) for fault in caught.value.faults]


def test_all_faults_come_at_once_with_file_row_column_and_unit(tmp_path):
    thermal = changed(changed(THERMAL, 2, "cost_linear", "n/a"), 4, "p_min", 90)
    thermal = [["Fleet"], [], ["Unit", "Pmin (MW)", *thermal[0][2:]], *thermal[1:]]
    folder = write_case(
        tmp_path, thermal=thermal, demand=changed(DEMAND, 3, "reserve", -5), zones="unit,low,high\nG11,1,2"
    )
    assert faults(folder) == [
        "thermal.csv, row 4, column cost_linear (G1): n/a is not a number",
        "thermal.csv, row 6, column Pmin (MW) (G3): p_min 90 MW is above p_max 85 MW",
        "demand.csv, row 3, column reserve: -5 is negative",
        "zones.csv, row 2, column unit (G11): there is no thermal unit G11; did you mean G1?",
    ]


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"demand": 'period,demand\n1,"1,250"\n'}, "row 2, column demand: 1,250 may be 1250 or 1.25; name the decimal"),
        ({"demand": "period;demand\n1;1.250\n"}, "1.250 may be 1.25 or 1250"),
        ({"demand": "period,demand\n1,1,250\n"}, "row 2: has 3 cells, but the header has 2; a number with a comma"),
        ({"demand": "period;demand\n1;900.5\n2;950.5\n3;1,25\n"}, "row 4, column demand: 1,25 does not fit"),
        ({"demand": 'period,demand\n1,"900\n2,950\n'}, "row 2: a quotation mark is opened and never closed"),
        ({"demand": "period,demand\n1,150²\n"}, "150² is not a number"),
        ({"demand": "period,demand\n1,1_000\n"}, "1_000 is not a number"),
        ({"demand": "period,demand\n1,900 kW\n"}, "900 kW is not a number"),
        ({"demand": "period,demand,Price (ct/kWh)\n1,900,10\n"}, "column Price (ct/kWh): is in ct/kwh"),
        ({"demand": "day,demand\n01/01/2024,900\n02/01/2024,950\n"}, "may have the day or the month first"),
        ({"demand": "time,demand\n01:00,1\n02:00,2\n03:00,3\n05:00,4\n"}, "row 5, column time: comes 2 h after"),
        ({"demand": "period,demand\n1,900\nsoon,950\n"}, "soon is not a period number"),
        ({"demand": "Zeit,Last\n1,900\n"}, "demand.csv: has no header with period, demand; it starts with Zeit"),
        ({"demand": "time,Load (MWh)\n00:00,450\n00:30,460\n"}, "is energy, and not every period is an hour"),
        ({"demand": ""}, "demand.csv: is empty"),
        ({"demand": None}, "has no demand.csv"),
        ({"thermal": THERMAL[:1], "losses": None}, "thermal.csv: has no rows"),
        ({"thermal": [THERMAL[1], THERMAL[0], *THERMAL[2:]], "losses": None}, "row 1: holds data but stands before"),
        ({"thermal": LETTERED}, "the columns c, b, a are ambiguous"),
        ({"thermal": changed(THERMAL, 1, "p_max", "p_mx")}, "column p_mx: is not a known column; did you mean p_max?"),
        ({"thermal": with_column(THERMAL, "ramp_upp", 1, 2, 3)}, "did you mean ramp_up?"),
        ({"thermal": with_column(THERMAL, "must_rn", "yes", "", "")}, "did you mean must_run?"),
        ({"thermal": with_column(THERMAL, "Laufzeit", 1, 2, 3)}, "column Laufzeit: is not a known column. Say what"),
        ({"thermal": with_column(THERMAL, "", 7, 2, 3)}, "column 8: holds numbers but has no header"),
        ({"thermal": with_column(THERMAL, "Capacity", 1, 2, 3)}, "is p_max, and so is the column p_max"),
        ({"thermal": changed(THERMAL, 1, "p_max", "Pmax (kW)")}, "column Pmax (kW): is in kw; convert it"),
        ({"thermal": changed(THERMAL, 1, "cost_quad", "cost_quad (x10^-3)")}, "is in x10^-3"),
        ({"thermal": changed(THERMAL, 2, "cost_linear", "")}, "row 2, column cost_linear (G1): is empty"),
        ({"losses": changed(LOSSES, 1, "unit", "B (p.u.)")}, "is in p.u."),
        ({"losses": [row[:3] for row in LOSSES]}, "losses.csv: the matrix is 3 by 2"),
        ({"losses": b""}, "losses.csv: is empty"),
        ({"zone": "unit,low,high\n"}, "zone.csv: is not a table of a case; did you mean zones?"),
        ({"units": THERMAL}, "thermal.csv and units.csv both hold the table thermal"),
        ({"households": "name,count\nhomes,3\n"}, "a programme needs the table response"),
        ({"case": "format = 6"}, "is in format 6, but this release reads formats 1 to 5"),
        ({"case": 'titel = "x"'}, "case.toml: titel is not a key; did you mean title?"),
        ({"case": 'problem = "unit comitment"'}, "did you mean unit_commitment?"),
        ({"case": "title = x"}, "case.toml: is not valid TOML"),
        ({"case": 'encoding = "rot13"'}, "is not a text encoding"),
    ],
)
def test_one_mistake_gives_one_fault_that_names_the_cause(tmp_path, tables, expected):
    (fault,) = faults(write_case(tmp_path, **tables))
    assert expected in fault


@pytest.mark.parametrize("word", ["NaN", "inf", "-Infinity", "1e999", "#N/A"])
@pytest.mark.parametrize(("table", "column"), [("thermal", "initial_status"), ("demand", "reserve"), ("losses", "G2")])
def test_nan_and_infinity_are_refused_even_in_optional_cells(tmp_path, table, column, word):
    (fault,) = faults(write_case(tmp_path, **{table: changed(TABLES[table], 3, column, word)}))
    assert fault.startswith(f"{table}.csv, row 3, column {column}")


def test_options_or_settings_settle_what_is_ambiguous(tmp_path):
    folder = write_case(tmp_path, thermal=with_column(LETTERED, "Baujahr", 1, 2, 3), demand='demand\n"1,250"\n')
    columns = MEANINGS | {"Baujahr": "ignore"}
    expected = CLEAN.replace(demand=1250)
    assert load_case(folder, columns=columns, decimal=".") == expected
    assert load_case(folder, columns=columns, decimal=",") == CLEAN.replace(demand=1.25)
    write(folder / "case.toml", 'decimal = "."\n[columns]\n' + "".join(f'{k} = "{v}"\n' for k, v in columns.items()))
    assert load_case(folder) == expected
    assert "did you mean cost_quad?" in "".join(faults(folder, columns={"a": "cost_qaud"}))


def test_a_workbook_may_say_which_letter_is_which(tmp_path):
    case = [[f"columns.{letter}", column] for letter, column in MEANINGS.items()]
    assert load_case(write_book(tmp_path / "a.xlsx", **TABLES | {"thermal": LETTERED, "case": case})) == CLEAN


@pytest.mark.parametrize(
    ("cell", "expected"),
    [("=1+1", "is a formula with no saved result"), (datetime(2024, 5, 1), "is not a number"), (True, "not a number")],
)
def test_a_workbook_cell_that_is_no_number_is_not_taken_for_empty(tmp_path, cell, expected):
    (fault,) = faults(write_book(tmp_path / "a.xlsx", thermal=changed(THERMAL, 3, "cost_quad", cell), demand=DEMAND))
    assert fault.startswith("a.xlsx, sheet thermal, row 3, column cost_quad (G2)") and expected in fault


def test_tables_with_other_times_than_the_demand_are_refused(tmp_path):
    demand = "time,demand\n2024-01-01 00:00,900\n2024-01-01 01:00,950\n"
    renewables = "time,unit,p_max\n2024-01-02 00:00,wind,9\n2024-01-02 01:00,wind,5\n"
    assert "has other times" in faults(write_case(tmp_path, demand=demand, renewables=renewables))[0]
    system = load_case(write_case(tmp_path, demand=demand, renewables=renewables.replace("01-02", "01-01")))
    assert system.renewable_units.p_max.tolist() == [[9], [5]]


def test_what_is_no_case_says_so(tmp_path):
    assert "did you mean kazarlis10?" in faults("kazarlis1")[0]
    assert "give the folder" in faults(write_case(tmp_path) / "thermal.csv")[0]
    assert "old .xls workbook" in faults(write(tmp_path / "a.xlsx", b"\xd0\xcf\x11\xe0" + bytes(99)))[0]
    assert "a name or a path is needed" in faults(None)[0]
    assert 'decimal must be "." or ","' in faults(tmp_path, decimal=";")[0]


def test_an_exported_folder_is_not_hidden_by_the_bundled_case_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_case(tmp_path / "sinha3")
    with pytest.warns(UserWarning, match="not the bundled case"):
        assert load_case("sinha3") == CLEAN


def test_files_past_a_limit_are_refused(tmp_path, monkeypatch):
    with open(tmp_path / "big.json", "wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    assert "larger than the limit of 100 MB" in faults(tmp_path / "big.json")[0]
    assert "nested deeper than the limit" in faults(write(tmp_path / "deep.json", "[" * 100_000))[0]
    assert "nested deeper than the limit" in faults(write(tmp_path / "deep.m", "x = " + "[" * 100_000))[0]
    assert "case.toml" in faults(write_case(tmp_path / "toml", case="title = " + "[" * 100_000))[0]
    assert "limit of 50,000 periods" in faults(write_case(tmp_path / "long", demand="demand\n" + "9\n" * 60_000))[0]
    assert (
        "limit of 50,000 units" in faults(write_case(tmp_path / "many", thermal="name,p_max\n" + "G,9\n" * 60_000))[0]
    )

    monkeypatch.setattr(text, "MAX_UNPACKED_BYTES", 100_000)
    assert "unpacks to more than" in faults(write(tmp_path / "a.json.gz", gzip.compress(b" " * 200_000)))[0]
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 200_000)
    assert "unpacks to more than" in faults(tmp_path / "a.xlsx")[0]


def damaged(data, rng):
    """Cut, repeat, overwrite or insert something, in one to three places."""
    debris = [
        b"",
        b",",
        b";",
        b"\n",
        b'"',
        b"-",
        b"\0",
        b"\xff",
        b"nan",
        b"1e400",
        b"1e300",
        b"{",
        b"]",
        b"0",
        b"x",
        b" ",
    ]
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        span, lines = rng.choice([0, 1, 3, 30, len(data)]), data.split(b"\n")
        if rng.random() < 0.2:
            lines[rng.randrange(len(lines))] = rng.choice([b"", *lines])
            data = b"\n".join(lines)
        else:
            data = data[:at] + rng.choice([*debris, data[at : at + 40] * 2, rng.randbytes(2)]) + data[at + span :]
    return data


def survives(load, path, rounds, rng):
    """How many damaged copies of a file are refused. Anything but an InputError fails the test."""
    sound, refused = path.read_bytes(), 0
    for _ in range(rounds):
        path.write_bytes(damaged(sound, rng))
        try:
            load()
        except InputError as error:
            assert str(error)
            refused += 1
    path.write_bytes(sound)
    return refused


@pytest.mark.filterwarnings("ignore::UserWarning")
class TestDamagedFiles:
    ROUNDS = 8

    @pytest.mark.parametrize("name", ["gaing6", "cascade4_valve", "fixed_head_2h2t", "kazarlis10"])
    def test_a_case_folder_loads_or_gives_our_error(self, tmp_path, name):
        system, rng = load_case(name), random.Random(name)
        if name == "kazarlis10":
            system = system.replace(programme=ResponseProgramme.illustrative(system))
        save_case(system, tmp_path)
        assert sum(survives(lambda: load_case(tmp_path), file, self.ROUNDS, rng) for file in sorted(tmp_path.iterdir()))

    @pytest.mark.parametrize("layout", SCHEDULES)
    def test_a_schedule_loads_or_gives_our_error(self, tmp_path, layout):
        path = write(tmp_path / "s.csv", as_csv([*SCHEDULES[layout], ["Total cost", 1234.5]]))
        assert survives(lambda: load_schedule(CLEAN, path), path, 10 * self.ROUNDS, random.Random(layout))

    @pytest.mark.parametrize("name", ["fleet.json", "fleet.json.gz", "three.m"])
    def test_a_foreign_case_loads_or_gives_our_error(self, tmp_path, name):
        from test_foreign import FLEET_TEXT, MATPOWER_TEXT

        data = (MATPOWER_TEXT if name.endswith(".m") else FLEET_TEXT).encode()
        path = write(tmp_path / name, gzip.compress(data, mtime=0) if name.endswith(".gz") else data)
        assert survives(lambda: load_case(path), path, 10 * self.ROUNDS, random.Random(name))

    def test_a_workbook_loads_or_gives_our_error(self, tmp_path):
        path, rng = write_book(tmp_path / "a.xlsx", **TABLES), random.Random(0)
        assert survives(lambda: load_case(path), path, self.ROUNDS, rng)
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name) for name in archive.namelist()}
        for victim in [name for name in parts if name.startswith("xl/") and "theme" not in name]:
            part = write(tmp_path / "part", parts[victim])

            def load(victim=victim, part=part):
                with zipfile.ZipFile(path, "w") as archive:
                    for name, data in (parts | {victim: part.read_bytes()}).items():
                        archive.writestr(name, data)
                load_case(path)

            survives(load, part, self.ROUNDS, rng)
