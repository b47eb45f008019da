"""Schedules from elsewhere, and the costs that they claim."""

import numpy as np
import pytest
from io_files import (
    FORMS,
    NAMES,
    POWER,
    SCHEDULES,
    TABLES,
    as_csv,
    changed,
    clean_system,
    with_column,
    write,
    write_book,
)

from pymoo_power import InputError, Schedule, audit, load_case
from pymoo_power.io import load_schedule

SYSTEM = clean_system().replace(losses=None)
SYSTEM = SYSTEM.replace(thermal=SYSTEM.thermal.assign(hot_start_cost=100.0))
TRUE = Schedule(SYSTEM, POWER)
LONG, WIDE, TURNED = SCHEDULES.values()
FUEL, START = TRUE.costs["fuel"].round(2).tolist(), TRUE.costs["startup"].tolist()


def load(folder, content, system=SYSTEM, **options):
    return load_schedule(system, write(folder / "schedule.csv", content), **options)


def turn(rows):
    return list(map(list, zip(*rows, strict=True)))


@pytest.mark.filterwarnings("ignore:.*(is not UTF-8|is left out)")
@pytest.mark.parametrize("layout", SCHEDULES)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_every_layout_gives_the_same_schedule(tmp_path, form, layout):
    assert load(tmp_path, FORMS[form](SCHEDULES[layout])).to_frame().equals(TRUE.to_frame())


@pytest.mark.parametrize("layout", SCHEDULES)
def test_a_schedule_may_be_a_workbook(tmp_path, layout):
    path = write_book(tmp_path / "s.xlsx", About=[["From the paper"]], Table3=SCHEDULES[layout])
    assert load_schedule(SYSTEM, path).power.to_numpy().tolist() == POWER


@pytest.mark.parametrize(
    "rows",
    [
        [["Hour", "P1 (MW)", "P2 (MW)", "P3 (MW)"], *WIDE[1:]],
        [["", "Unit 1", "Unit 2", "Unit 3"], *WIDE[1:]],
        [["Hour", 1, 2, 3], *WIDE[1:]],
        [["", 1, 2, 3], *WIDE[1:]],
        [["Hour", "Unit", "", ""], ["", 1, 2, 3], *WIDE[1:]],
        [["Unit", "Output (MW)", "", "", ""], ["", 1, 2, 3, 4], *TURNED[1:]],
        turn([["Unit\\Hour", 1, 2, 3], *WIDE[1:]]),
        [row[1:] for row in WIDE],
        TURNED[1:],
        [["-" if cell == 0 else cell for cell in row] for row in WIDE],
        [["" if cell == 0 else cell for cell in row] for row in TURNED],
        [WIDE[0], *([f"2024-01-31 0{t}:00", *row] for t, row in enumerate(POWER))],
        with_column(with_column(WIDE, "Load (MW)", *map(sum, POWER)), "Loss", 0, 0, 0, 0),
        [*TURNED, ["Total", *map(sum, POWER)]],
        [["Time", "Generator", "Output (MW)"], *([t, name.lower(), p] for t, name, _, p in LONG[1:])],
    ],
)
def test_tables_as_papers_print_them(tmp_path, rows):
    schedule = load(tmp_path, rows)
    assert schedule.power.to_numpy().tolist() == POWER
    assert (schedule.claimed_cost, schedule.claims) == (None, {})


@pytest.mark.parametrize("header", ["Unit,Power (MW)\n", "Output,Our method\n", ""])
def test_one_period_may_be_a_list_of_units(tmp_path, header):
    text = f"{header}P1 (MW),300.27\nP2 (MW),400\nP3 (MW),149.73\nTotal power,850\nLoss,0\nTotal cost ($/h),8234.07\n"
    schedule = load(tmp_path, text, load_case("sinha3"))
    assert (schedule.power.to_numpy().tolist(), schedule.claimed_cost) == ([[300.27, 400, 149.73]], 8234.07)


def claiming(error):
    total, fuel = round(TRUE.cost + error, 2), [FUEL[0] + error, *FUEL[1:]]
    by_part = with_column(with_column(WIDE, "Fuel cost ($)", *fuel), "Start-up cost ($)", *START)
    by_period = with_column(WIDE, "Cost", *np.add(fuel, START))
    return {
        "row": [*LONG, ["Total cost", total]],
        "sentence": f"{as_csv(WIDE)}Total operating cost = ${total:,.2f}\n",
        "title": f"Total cost: {total:.0f}\n{as_csv(TURNED)}",
        "column": by_period,
        "turned": turn(by_period),
        "parts": by_part,
        "fuel_alone": with_column(WIDE, "Fuel cost", *fuel),
        "totals_row": [*with_column(WIDE, "Total cost", "", "", "", ""), ["Total", "", "", "", total]],
        "totals_of_parts": [*by_part, ["Total", "", "", "", sum(fuel), sum(START)]],
    }


@pytest.mark.parametrize("style", claiming(0))
@pytest.mark.parametrize("error", [0, -2])
def test_a_claimed_cost_is_checked_to_its_printed_digits(tmp_path, style, error):
    schedule = load(tmp_path, claiming(error)[style])
    assert schedule.claimed_cost == pytest.approx(TRUE.cost + error, abs=0.5)
    broken = [violation.rule for violation in audit(SYSTEM, schedule, **schedule.claims).violations]
    assert broken == (["claimed_cost"] if error else [])


def test_reservoirs_need_their_discharge_and_may_claim_a_volume(tmp_path):
    system = load_case("cascade4")
    true = Schedule(system, np.full((24, 5), 100.0), discharge=np.full((24, 4), 10.0))
    with pytest.raises(InputError, match="needs the discharge of H1, H2, H3, H4"):
        load(tmp_path, true.power.to_csv(), system)
    table = true.power.join(true.discharge.set_axis(["Q1", "Q2", "discharge H3", "H4 discharge"], axis=1))
    schedule = load(tmp_path, table.assign(V1=true.volume["H1"] + 1).to_csv(), system)
    assert schedule.to_frame().equals(true.to_frame())
    assert "claimed_volume" in {violation.rule for violation in audit(system, schedule, **schedule.claims).violations}


def test_a_square_table_of_numbers_needs_its_corner(tmp_path):
    system, rows = SYSTEM.window(1, 3), [["", 1, 2, 3], *WIDE[1:4]]
    with pytest.raises(InputError, match="may have the periods down or across"):
        load(tmp_path, rows, system)
    assert load(tmp_path, changed(rows, 1, "", "Unit"), system).power.to_numpy().T.tolist() == POWER[:3]


def test_the_systems_names_settle_a_code_page(tmp_path):
    names = ["Łódź", "Żerań", "Kozienice"]
    system = SYSTEM.replace(thermal=SYSTEM.thermal.assign(name=names))
    content = as_csv([["hour", *names], *WIDE[1:]]).encode("cp1250")
    assert load(tmp_path, content, system).power.to_numpy().tolist() == POWER


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (LONG[:-1], "lacks 1 of its rows, such as G3 in period 4"),
        ([*LONG, LONG[1]], r"row 14 \(G1\): is listed twice in period 1"),
        (changed(LONG, 2, "unit", "G11"), r"row 2, column unit \(G11\): the system has no such unit; did you mean G1"),
        (changed(LONG, 2, "period", 9), "9 is not one of the system's 4 periods"),
        (changed(LONG, 2, "on", 2), "2 is neither 0 nor 1"),
        (changed(LONG, 2, "power", ""), r"row 2, column power \(G1\): is empty"),
        (changed(LONG, 2, "power", "NaN"), "NaN is not finite"),
        (changed(LONG, 1, "power", "powr"), "did you mean power"),
        ([row[:3] for row in WIDE], "lacks the output of G3"),
        (with_column(WIDE, "G4", 1, 2, 3, 5), "column G4: is not a known column"),
        (WIDE[:-1], "has 3 periods, but the system has 4"),
        (changed(WIDE, 3, "hour", 1), "row 3, column hour: is listed twice"),
        (changed(TURNED, 3, 2, "x"), "row 3, column 3: x is not a number"),
        ([["hour", *NAMES], *([t, "1,250", 0, 0] for t in (1, 2, 3, 4))], "1,250 may be 1250 or 1.25"),
        (with_column(WIDE, "Cost (k$)", 1, 2, 3, 4), r"is in k\$"),
        ([["a", "b"], ["c", "d"]], "needs the columns period, unit and power, or the names G1, G2, G3"),
        (TABLES["demand"], "lacks the output"),
    ],
)
def test_a_schedule_that_does_not_fit_says_where(tmp_path, rows, expected):
    with pytest.raises(InputError, match=expected):
        load(tmp_path, rows)
