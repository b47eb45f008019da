"""Timestamps as operators publish them. Each load is a function of the true moment, so a shifted hour shows."""

import warnings

import numpy as np
import pandas as pd
import pytest

from pymoo_power import InputError, load_case
from pymoo_power.io import save_case

UNITS = "name,p_min,p_max,cost_linear\nG,0,9999,20\n"
HOUR = pd.Timedelta(hours=1)


def value_at(starts):
    return np.asarray((starts - pd.Timestamp("2030-01-01", tz="UTC")) // pd.Timedelta(minutes=5) % 997 + 1)


def days(first, last, zone, step="h"):
    return pd.date_range(first, last, freq=step, tz=zone, inclusive="left")


@pytest.fixture
def load(tmp_path):
    def read(toml="", **tables):
        (tmp_path / "thermal.csv").write_text(UNITS)
        (tmp_path / "case.toml").write_text(toml)
        for name, columns in tables.items():
            pd.DataFrame(columns).to_csv(tmp_path / f"{name}.csv", index=False)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            system = load_case(tmp_path)
        return system, "\n".join(str(remark.message) for remark in said)

    return read


def solar_in_utc(starts):
    utc = pd.date_range(starts[0] - 30 * HOUR, starts[-1] + 30 * HOUR, freq=starts[1] - starts[0]).tz_convert("UTC")
    return {"Time (UTC)": utc.strftime("%Y-%m-%d %H:%M"), "Solar (MW)": value_at(utc)}


def assert_in_step(system, starts):
    assert list(system.times) == list(starts)
    assert system.periods.demand.tolist() == system.renewable_units.p_max[:, 0].tolist() == value_at(starts).tolist()


@pytest.mark.parametrize("joined", [False, True])
def test_a_year_of_local_times_loads_with_one_setting_and_joins_a_table_in_utc(load, joined, tmp_path):
    starts = days("2031-01-01", "2032-01-01", "Europe/Berlin")
    tables = {"demand": {"time": starts.strftime("%d.%m.%Y %H:%M"), "load": value_at(starts)}}
    tables["sun" if joined else "renewables"] = solar_in_utc(starts)
    system = load('time_zone = "Europe/Berlin"\n' + '[demand]\njoin = "sun.csv"' * joined, **tables)[0]
    assert_in_step(system, starts)
    assert str(system.times.tz) == "Europe/Berlin" and system.window("2031-10-26", "2031-10-26").n_periods == 25
    save_case(system.window("2031-03-30", "2031-03-30"), tmp_path / "saved")
    assert_in_step(load_case(tmp_path / "saved"), days("2031-03-30", "2031-03-31", "Europe/Berlin"))


def entsoe(starts):
    wall = starts.tz_localize(None)
    spans = wall.strftime("%d.%m.%Y %H:%M") + " - " + (wall + (starts[1] - starts[0])).strftime("%d.%m.%Y %H:%M")
    return {"Time (CET/CEST)": spans, "Actual Total Load [MW]": value_at(starts)}


def ercot(starts):
    wall = starts.tz_localize(None)
    stamps = [
        f"{time:%m/%d/%Y} {time.hour + 1:02}:00" + " DST" * bool(again)
        for time, again in zip(wall, wall.duplicated(), strict=True)
    ]
    return {"Hour Ending": stamps, "Load": value_at(starts)}


def ercot_by_day(starts):
    hours = [f"{hour + 1:02}:00" for hour in starts.hour]
    return {"OperDay": starts.strftime("%m/%d/%Y"), "HourEnding": hours, "Load": value_at(starts)}


def eia_local(starts):
    return {
        "Local Time at End of Hour": (starts + HOUR).strftime("%m/%d/%Y %I:%M:%S %p"),
        "Demand (MW)": value_at(starts),
    }


def eia_both(starts):
    utc = (starts + HOUR).tz_convert("UTC").strftime("%m/%d/%Y %I:%M:%S %p")
    return {"Data Date": starts.strftime("%m/%d/%Y"), **eia_local(starts), "UTC Time at End of Hour": utc}


def with_offsets(starts):
    return {"time": starts.astype(str), "load": value_at(starts)}


def newest_first(starts):
    return {"period": starts[::-1].strftime("%Y-%m-%dT%H"), "demand": value_at(starts)[::-1]}


def counted_from_midnight(starts):
    return {
        "Date": starts.strftime("%Y-%m-%d"),
        "Hour": (starts - starts.normalize()) // HOUR + 1,
        "Load": value_at(starts),
    }


def counted_by_the_clock(starts):
    return {"Date": starts.strftime("%Y-%m-%d"), "Hour": starts.hour + 1, "Load": value_at(starts)}


@pytest.mark.parametrize("season", ["spring", "autumn"])
@pytest.mark.parametrize(
    "form",
    [
        entsoe,
        ercot,
        ercot_by_day,
        eia_local,
        eia_both,
        with_offsets,
        newest_first,
        counted_from_midnight,
        counted_by_the_clock,
    ],
)
def test_each_operators_form_keeps_step_across_a_change_of_the_clocks(load, form, season):
    zone = "Europe/Madrid" if form is entsoe else "America/Chicago"
    span = {"spring": ("2031-03-07", "2031-04-02"), "autumn": ("2031-10-24", "2031-11-04")}[season]
    starts = days(*span, zone, "15min" if form is entsoe else "h")
    system = load(f'time_zone = "{zone}"', demand=form(starts), renewables=solar_in_utc(starts))[0]
    if form is eia_both:
        starts = starts.tz_convert("UTC")
        system = system.replace(times=system.times.tz_localize("UTC"))
    assert_in_step(system, starts)


def test_aemos_settlement_dates_end_five_minutes_on_a_clock_without_daylight_saving(load):
    starts = days("2031-10-04", "2031-10-07", "Etc/GMT-10", "5min")
    ends = (starts + pd.Timedelta(minutes=5)).strftime("%Y/%m/%d %H:%M:%S")
    demand = {"REGION": "NSW1", "SETTLEMENTDATE": ends, "TOTALDEMAND": value_at(starts)}
    toml = "[demand]\ntime_zone = 'UTC+10'\nrows = \"date == '2031-10-05'\""
    assert_in_step(load(toml, demand=demand, renewables=solar_in_utc(starts))[0], starts[288:576])


def test_a_row_that_the_clocks_skip_is_left_out_only_if_it_is_empty(load):
    wall = pd.date_range("2031-03-30", periods=5, freq="h")
    system, said = load('time_zone = "Europe/Paris"', demand={"time": wall, "load": [1, 2, None, 3, 4]})
    assert system.periods.demand.tolist() == [1, 2, 3, 4] and "daylight saving skips this time" in said
    with pytest.raises(InputError, match="row 4, column time: is no time in Europe/Paris"):
        load('time_zone = "Europe/Paris"', demand={"time": wall, "load": 1})


@pytest.mark.parametrize("span", [("2031-03-29", "2031-03-31"), ("2031-10-25", "2031-10-27")])
@pytest.mark.parametrize("form", [entsoe, counted_by_the_clock, newest_first])
def test_without_a_zone_a_change_of_the_clocks_is_named(load, form, span):
    with pytest.raises(InputError, match="daylight saving .* time_zone = "):
        load(demand=form(days(*span, "Europe/Berlin")))


STAMPS = pd.date_range("2031-05-17 01:00", periods=3, freq="h")


@pytest.mark.parametrize(
    ("toml", "headers", "first"),
    [
        ("", ("Hour ending", "time"), "00:00"),
        ("", ("time", "Hour ending"), "01:00"),
        ('stamps = "end"', ("time", "time"), "00:00"),
        ('[demand]\nstamps = "start"', ("Hour ending", "time"), "01:00"),
    ],
)
def test_tables_with_equal_stamps_stay_together_and_caps_name_periods_as_the_demand_does(load, toml, headers, first):
    cap = {"name": ["Tank"], "quantity": "energy", "limit": 9, "first_period": STAMPS[1]}
    system = load(
        toml, demand={headers[0]: STAMPS, "load": 5}, renewables={headers[1]: STAMPS, "Wind": [2, 3, 4]}, caps=cap
    )[0]
    assert system.times[0] == pd.Timestamp(f"2031-05-17 {first}")
    assert system.renewable_units.p_max[:, 0].tolist() == [2, 3, 4] and system.limits_on_sums[0].periods == range(1, 3)


def test_a_table_that_names_no_zone_beside_one_that_does_is_matched_aloud(load):
    said = load(demand={"time": STAMPS, "load": 5}, renewables={"Time (UTC)": STAMPS, "Wind": 2})[1]
    assert "is matched to demand.csv as if both were on UTC" in said


QUARTERS = pd.date_range("2031-05-17", periods=4, freq="15min")


@pytest.mark.parametrize("toml", ["", 'other_columns = "ignore"'])
@pytest.mark.parametrize(
    "times",
    [
        {"Zeitstempel": QUARTERS},
        {"period": [1, 2, 3, 4], "ts": QUARTERS},
        {"Tag": QUARTERS.strftime("%d.%m.%Y"), "Uhrzeit": QUARTERS.strftime("%H:%M")},
        {"local_ts": QUARTERS + 2 * HOUR, "utc_ts": QUARTERS},
    ],
)
def test_a_column_of_times_is_never_passed_over(load, times, toml):
    system = load(toml, demand={**times, "load": [1, 2, 3, 4]})[0]
    assert system.periods.hours.tolist() == [0.25] * 4 and list(system.times) == list(QUARTERS)


@pytest.mark.parametrize(
    ("toml", "demand", "said"),
    [
        (
            "",
            {"first": QUARTERS, "second": QUARTERS + HOUR},
            'has times in first, second; say which .* period = "first"',
        ),
        ('time_zone = "CET"', {"time": QUARTERS}, "CET is not a time zone like Europe/Berlin"),
        ('time_zone = "Europe/Atlantis"', {"time": QUARTERS}, "Europe/Atlantis is not a time zone"),
        ('[demand]\nstamps = "middle"', {"time": QUARTERS}, 'stamps must be "start" or "end"'),
        ('stamps = "end"', {"time": QUARTERS.strftime("05/06/2031 %H:%M")}, "may have the day or the month first"),
    ],
)
def test_what_leaves_the_times_in_doubt_is_refused(load, toml, demand, said):
    with pytest.raises(InputError, match=said):
        load(toml, demand={**demand, "load": 5})
