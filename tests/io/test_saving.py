"""What is saved loads back equal, now and in every later release, and harms no other file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from io_files import POWER, clean_system
from openpyxl import load_workbook

from pymoo_power import InputError, PowerSystem, ResponseProgramme, Schedule, audit, list_cases, load_case
from pymoo_power.io import load_programme, load_schedule, save_case, save_schedule, saving
from pymoo_power.io.output import check_output, printable, whole_file, write_csv
from pymoo_power.system import schema

FORMAT_1 = Path(__file__).parents[1] / "data" / "format1"
PUBLISHED = Path(__file__).parents[2] / "pymoo_power" / "papers" / "schedules"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
either_case = pytest.mark.parametrize("target", ["folder", "book.xlsx"])
either_schedule = pytest.mark.parametrize("target", ["schedule.csv", "results.xlsx"])


def responsive():
    system = load_case("kazarlis10")
    return system.replace(programme=ResponseProgramme.illustrative(system), problem=None)


@either_case
@pytest.mark.parametrize("name", list_cases())
def test_every_bundled_case_loads_back_equal(tmp_path, name, target):
    system = load_case(name)
    save_case(system, tmp_path / target)
    back = load_case(tmp_path / target)
    assert back == system
    assert (back.title, back.source, back.notes.strip()) == (system.title, system.source, system.notes.strip())


@either_case
def test_a_programme_travels_with_its_case(tmp_path, target):
    system = responsive()
    save_case(system, tmp_path / target)
    assert load_case(tmp_path / target) == system
    programme = load_programme(tmp_path / target)
    assert (programme, programme.title) == (system.programme, system.programme.title)


@either_case
def test_awkward_names_and_every_digit_survive(tmp_path, target):
    names = ["=1+1", "'=A1", "@x", "-5", "$x$ [red]", "007", "a;b\tc", 'say "x",\ny', "机组", "max", "#N/A", "# 1 (MW)"]
    rng = np.random.default_rng(0)
    thermal = {"name": names, "p_min": 1.125, "p_max": 100 + rng.random(12), "cost_linear": rng.random(12) / 3}
    losses = pd.DataFrame(rng.random((12, 12)) * 1e-7, names, names)
    system = PowerSystem(thermal, [1.25, 1e3 / 3], losses=losses, title='=x "y" \\ 😀')
    save_case(system, tmp_path / target)
    back = load_case(tmp_path / target)
    assert (back, back.title) == (system, system.title)
    schedule, path = Schedule(system, rng.random((2, 12))), tmp_path / ("s.csv" if target == "folder" else "s.xlsx")
    save_schedule(schedule, path)
    assert load_schedule(system, path).to_frame().equals(schedule.to_frame())
    if target == "folder":
        assert (tmp_path / target / "thermal.csv").read_text("utf-8-sig").splitlines()[1].startswith("'=1+1,")
    else:
        sheets = [*load_workbook(tmp_path / target), *load_workbook(path)]
        assert {cell.data_type for sheet in sheets for row in sheet for cell in row} == {"s", "n"}


@either_case
def test_a_case_is_overwritten_only_on_request_and_leaves_no_old_table(tmp_path, target):
    save_case(load_case("gaing6"), tmp_path / target)
    with pytest.raises(InputError, match="is not overwritten"):
        save_case(load_case("sinha3"), tmp_path / target)
    assert load_case(tmp_path / target) == load_case("gaing6")
    save_case(load_case("sinha3"), tmp_path / target, overwrite=True)
    assert load_case(tmp_path / target) == load_case("sinha3")


def test_a_write_that_fails_leaves_nothing(tmp_path, monkeypatch):
    def full_disk(table, path):
        if path.name == "losses.csv":
            raise OSError(28, "No space left on device")
        write_csv(table, path)

    save_case(load_case("sinha3"), tmp_path / "old")
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.setattr(saving, "write_csv", full_disk)
    for name in ("old", "new"):
        with pytest.raises(InputError, match="can't be written: No space left"):
            save_case(load_case("gaing6"), tmp_path / name, overwrite=True)
    with pytest.raises(KeyboardInterrupt), whole_file(tmp_path / "old" / "demand.csv") as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert sorted(tmp_path.rglob("*")) == before
    assert load_case(tmp_path / "old") == load_case("sinha3")


def test_an_output_is_refused_if_it_is_an_input_or_unwritable(tmp_path):
    case = tmp_path / "case"
    save_case(load_case("sinha3"), case)
    (tmp_path / "link").symlink_to(case)
    for path in (case, tmp_path / "link", case / ".." / "case" / "thermal.csv"):
        with pytest.raises(InputError, match="would be overwritten"):
            check_output(path, [case])
    with pytest.raises(InputError, match="thermal.csv is not a folder"):
        check_output(case / "thermal.csv" / "out")
    check_output(tmp_path / "new" / "deeper", [case, "kazarlis10"])
    assert not (tmp_path / "new").exists()


def test_names_cannot_steer_a_terminal():
    assert printable("\x1b[31m机组\r\u202e [red]\n") == "\\x1b[31m机组\\r\\u202e [red]\n"


@either_schedule
def test_a_saved_schedule_keeps_its_kind_of_problem(tmp_path, target):
    system = clean_system().replace(losses=None, problem="economic_dispatch")
    save_schedule(Schedule(system, POWER, problem="unit_commitment"), tmp_path / target)
    assert audit(system, load_schedule(system, tmp_path / target)).feasible
    save_schedule(Schedule(system, POWER), tmp_path / target)
    assert not audit(system, load_schedule(system, tmp_path / target)).feasible


@either_schedule
def test_a_saved_schedule_keeps_the_programme_as_carried_out(tmp_path, target):
    system, plain = responsive(), load_case("kazarlis10")
    published = load_schedule(plain, PUBLISHED / "kazarlis10_gica.csv")
    done = system.programme.with_response(incentive=system.programme.by_period("incentive_max") / 3)
    schedule = Schedule(system, published.power, programme=done)
    save_schedule(schedule, tmp_path / target)
    for case in (system, plain):
        assert audit(case, load_schedule(case, tmp_path / target)) == audit(system, schedule)
    save_schedule(published, tmp_path / target)
    assert load_schedule(plain, tmp_path / target).programme is None
    assert [path.name for path in tmp_path.iterdir()] == [target]


def test_results_are_a_workbook_of_labelled_sheets(tmp_path):
    schedule = Schedule(clean_system(), POWER)
    save_schedule(schedule, tmp_path / "r.xlsx", sheets={"front": pd.DataFrame({"cost": [1.5]})})
    sheets = pd.read_excel(tmp_path / "r.xlsx", sheet_name=None, index_col=0)
    assert list(sheets) == ["summary", "power", "on", "periods", "totals", "by_fuel", "front", "schedule", "case"]
    assert sheets["summary"].at["cost", "value"] == schedule.cost
    assert sheets["power"].to_numpy().tolist() == POWER


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_files_of_format_1_keep_their_meaning(name):
    """Never regenerate these files: they stand for the files that users have."""
    system = load_case(FORMAT_1 / name)
    assert system == load_case(FORMAT_1 / "case")
    assert system.names == ("coal", "=gas", "weir", "sluice", "upper", "lower", "wind")
    assert (len(system.tables), len(system.programme.tables), system.problem) == (12, 3, "demand_response")
    assert system.units.tiers[1].tolist() == [[1, 40], [4, 90]]
    assert (system.loss_formula.b00, system.periods.hours.tolist()) == (0.25, [2, 2, 2])
    for file in ("schedule.csv", "results.xlsx"):
        schedule = load_schedule(system, FORMAT_1 / file)
        assert schedule.programme.by_period("incentive").tolist() == [0, 4, 0]
        assert schedule.volume.loc[3].tolist() == [88, 82]
        assert (schedule.cost, schedule.emission) == pytest.approx((21116.7700, 1297.8363), abs=1e-4)
        # These periods last 2 h. Half the cross elasticity gives what counting it once for each period gave.
        table = schedule.programme.elasticity.set_index("band")
        halved = schedule.programme.replace(elasticity=table * (0.5 + 0.5 * np.eye(len(table))))
        as_first_priced = Schedule(system, schedule.power, schedule.on, discharge=schedule.discharge, programme=halved)
        assert as_first_priced.cost == pytest.approx(21116.4427, abs=1e-4)


def test_the_formats_page_names_every_table_and_column():
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")
    words = {word for name, table in schema.TABLES.items() for word in (name, *table.columns)}
    assert {word for word in words if f"`{word}`" not in page} == set()
