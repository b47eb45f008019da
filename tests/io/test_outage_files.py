"""A file of outages is read on the demand's clock and by its numbering."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from remarks import load_with_remarks

from pymoo_power import InputError, load_case
from pymoo_power.io import save_case

TIMES = pd.date_range("2031-06-05", periods=48, freq="h")
CHICAGO = 'time_zone = "America/Chicago"\n'
SPAN = {"start": "2031-06-05 14:00", "end": "2031-06-05 17:00"}


@pytest.fixture
def load(tmp_path):
    def read(outage, toml="", periods=TIMES, suffix="csv"):
        (tmp_path / "thermal.csv").write_text("name,p_max,cost_linear\nA,210.5,21.3\nB,190.2,47.9\n")
        (tmp_path / "case.toml").write_text(f"format = 5\n{toml}")
        pd.DataFrame({"period": periods, "demand": 100.5}).to_csv(tmp_path / "demand.csv", index=False)
        rows = pd.DataFrame([{"name": "A", **outage}])
        (rows.to_csv if suffix == "csv" else rows.to_excel)(tmp_path / f"outages.{suffix}", index=False)
        return load_with_remarks(tmp_path)

    return read


def out(system):
    return tuple(np.flatnonzero(system.availability["A"] == 0)[[0, -1]] + 1)


@pytest.mark.parametrize(
    ("outage", "toml", "periods"),
    [
        (SPAN, CHICAGO, (15, 17)),
        (SPAN, CHICAGO + '[outages]\ntime_zone = "UTC"', (10, 12)),
        ({"Start (UTC)": SPAN["start"], "End (UTC)": SPAN["end"]}, CHICAGO, (10, 12)),
        (SPAN, CHICAGO + '[demand]\ntime_zone = "UTC"', (20, 22)),
        ({"start": "2031-06-05", "end": "2031-06-05"}, CHICAGO + '[demand]\ntime_zone = "UTC"', (6, 29)),
        ({"start": "05/06/2031 14:00", "end": "05/06/2031 17:00"}, 'dates = "day first"', (15, 17)),
    ],
)
def test_the_settings_for_times_hold_for_outages(load, outage, toml, periods):
    assert out(load(outage, toml)[0]) == periods


def test_a_zone_that_only_one_table_has_is_named(load):
    assert "as if both were on UTC" in load(SPAN, '[demand]\ntime_zone = "UTC"')[1]
    with pytest.raises(InputError, match="is on UTC, but demand.csv is on America/Chicago; give its date too"):
        load({"Start (UTC)": "14:00"}, CHICAGO, TIMES[:24])


@pytest.mark.parametrize("first", [0, 1, 7, 3121])
def test_periods_are_numbered_as_the_demands_are(load, first):
    assert out(load({"start": first + 3, "end": first + 5}, periods=range(first, first + 24))[0]) == (4, 6)


def test_a_workbooks_dates_include_the_last_day(load):
    system, said = load({"start": date(2031, 6, 5), "end": date(2031, 6, 6)}, suffix="xlsx")
    assert out(system) == (1, 48) and "includes its last day" in said


def test_a_time_before_the_horizon_is_on_its_own_day(load):
    assert out(load({"start": "04:00"}, periods=TIMES[6:18])[0]) == (1, 12)
    assert "outside the horizon" in load({"start": "", "end": "05:00"}, periods=TIMES[6:18])[1]


def test_an_end_under_an_unknown_header_is_not_lost_in_silence(load):
    said = load({"start": 3, "Return to service": 5}, 'other_columns = "ignore"')[1]
    assert "no outage ends; is it Return to service?" in said


@pytest.mark.parametrize("name", ["saved", "saved.xlsx"])
def test_a_saved_case_keeps_its_local_clock_across_a_change(load, name, tmp_path):
    times = pd.date_range("2031-10-25", periods=49, freq="h", tz="Europe/Berlin")
    system = load({"start": 1, "end": 1}, 'time_zone = "Europe/Berlin"', times)[0]
    save_case(system, tmp_path / name)
    saved = load_case(tmp_path / name)
    assert str(saved.times.tz) == "Europe/Berlin" and list(saved.times) == list(times)
    with pytest.raises(InputError, match="skips or repeats it, so give its UTC offset"):
        saved.with_outages({"name": "B", "start": "2031-10-26 02:30"})
