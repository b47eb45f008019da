"""Timestamps as operators publish them. Each load is a function of the true moment, so a shifted hour shows."""

import numpy as np
import pandas as pd
import pytest
from remarks import load_with_remarks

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
        return load_with_remarks(tmp_path)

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


def stamped(header, first, n, value="load", step="h", form="%Y-%m-%d %H:%M"):
    """A table whose values count its rows from 1."""
    return {header: pd.date_range(first, periods=n, freq=step).strftime(form), value: range(1, n + 1)}


def wind(system):
    return system.renewable_units.p_max[:, 0].tolist()


@pytest.mark.parametrize("toml", ["", 'time_zone = "Asia/Tokyo"'])
@pytest.mark.parametrize("form", ["hour ending", "half hours from 1", "half hours from 0"])
def test_a_table_of_some_periods_has_the_demands_step(load, form, toml):
    demand = stamped("Hour Ending", "2031-05-17 01:00", 8)
    if form != "hour ending":
        demand = {"date": ["2031-05-17"] * 48, "period": np.arange(48) + int(form[-1]), "load": range(1, 49)}
    some = pd.DataFrame(demand).iloc[[3, 6]].drop(columns="load").rename(columns={"Hour Ending": "period"})
    system = load(toml, demand=demand, unit_periods=some.assign(unit="G", p_max=50))[0]
    assert system.tables["unit_periods"]["period"].tolist() == [4, 7]


AUTUMN = ["2031-10-26 01:00", "2031-10-26 02:00", "2031-10-26 02:00", "2031-10-26 03:00"]
DAYS = ["2019-07-15", "2019-01-20", "2019-04-20", "2019-10-20"]


@pytest.mark.parametrize(
    "side",
    [
        {"period": [1, 2, 3, 4], "updated": pd.date_range("2031-01-01 09:00", periods=4, freq="s")},
        {"period": [1, 2, 3, 4], "typical of": DAYS},
        {"period": [1, 2, 3, 4], "local ts": AUTUMN},
        {"hour": [23, 24, 25, 26], "OperDay": ["2031-01-20"] * 2 + ["2031-01-21"] * 2},
        {"issued": ["2031-01-14 09:00"] * 4},
        {"OperDay": ["2031-01-20"] * 2 + ["2031-01-21"] * 2},
    ],
)
def test_times_that_are_not_the_periods_are_left_out_aloud(load, side):
    system, said = load('other_columns = "ignore"', demand={**side, "load": [1, 2, 3, 4]})
    assert system.periods.demand.tolist() == [1, 2, 3, 4] and system.periods.hours.tolist() == [1] * 4
    assert "holds times, but is left out" in said


@pytest.mark.parametrize("n_days", [1, 2])
def test_settlement_periods_are_half_hours(load, n_days):
    starts = pd.date_range("2031-05-17", periods=48 * n_days, freq="30min")
    demand = {"SETTLEMENT_DATE": starts.date, "SETTLEMENT_PERIOD": np.tile(range(1, 49), n_days), "load": 5}
    assert list(load(demand=demand)[0].times) == list(starts)


def test_a_day_is_picked_on_the_clock_of_stamps_whose_offset_changes(load):
    starts = days("2031-03-01", "2031-03-20", "America/Chicago")
    demand = {"Interval End": (starts + HOUR).astype(str), "load": value_at(starts)}
    system = load("[demand]\nrows = \"date == '2031-03-02'\"", demand=demand)[0]
    assert system.periods.demand.tolist() == value_at(starts[24:48]).tolist()


def test_a_condition_on_the_files_own_header_goes_by_its_cells(load):
    demand = stamped("Hour Ending", "2031-05-17 01:00", 4)
    for name, kept in (("Hour Ending", [2, 3, 4]), ("period", [3, 4])):
        system = load(f"[demand]\nrows = \"{name} >= '2031-05-17 02:00'\"", demand=demand)[0]
        assert system.periods.demand.tolist() == kept


@pytest.mark.parametrize(
    ("headers", "zone", "said", "first"),
    [
        (("Time (CET)", "Time (UTC)"), 'time_zone = "Europe/Berlin"', "is in the zone UTC, but", 5),
        (("Hour Ending", "Interval Start"), "", "end their periods, and those of renewables.csv start", 6),
    ],
)
def test_dates_in_doubt_are_asked_about_where_the_stamps_must_be_moved(load, headers, zone, said, first):
    form = "%d/%m/%Y %H:%M"
    demand = stamped(headers[0], "2031-07-04 06:00", 3, form=form)
    tables = {"demand": demand, "renewables": stamped(headers[1], "2031-07-04", 12, "Wind", form=form)}
    with pytest.raises(InputError, match=f'{said}.* dates = "day first"'):
        load(**tables)
    system = load(f'dates = "day first"\n{zone}', **tables)[0]
    assert wind(system) == [first, first + 1, first + 2] and system.times[0].month == 7
    assert load(f'dates = "month first"\n{zone}', **tables)[0].times[0].month == 4


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize(
    ("hours", "other", "expected"),
    [
        ([1, 2], stamped("time", "2031-05-17 00:00", 2, "Wind"), [1, 2]),
        ([1, 2], stamped("time", "2031-05-17 01:00", 2, "Wind"), [1, 2]),
        ([1, 2], stamped("Interval Start", "2031-05-16 22:00", 9, "Wind"), [3, 4]),
        (["00:00", "01:00"], stamped("time", "2031-05-16 22:00", 9, "Wind"), [3, 4]),
        ([5, 6], {"Date": "2031-05-17", "Hour": range(24), "Wind": range(24)}, [5, 6]),
        (range(1, 25), {"Date": "2031-05-17", "Hour": range(24), "Wind": range(24)}, list(range(24))),
    ],
)
def test_hours_under_a_date_are_matched_with_other_forms(load, hours, other, expected, joined):
    tables = {"demand": {"Date": "2031-05-17", "Hour": hours, "load": 5}, "gusts" if joined else "renewables": other}
    assert wind(load('[demand]\njoin = "gusts.csv"' * joined, **tables)[0]) == expected


def test_hours_under_a_date_do_not_pass_for_starts_an_hour_later(load):
    demand = {"Date": "2031-05-17", "Hour": [1, 2], "load": 5}
    with pytest.raises(InputError, match="has other times than the demand"):
        load(demand=demand, renewables=stamped("Interval Start", "2031-05-17 01:00", 2, "Wind"))


@pytest.mark.parametrize(
    ("toml", "headers"),
    [
        ('time_zone = "Europe/London"', ("Time (GMT/BST)", "Time (UTC)")),
        ('time_zone = "Europe/London"', ("TimeLocal", "TimeUTC")),
        ("", ("EndDate", "StartDate")),
        ("", ("ValidTo", "Start time")),
    ],
)
def test_a_header_is_read_word_by_word(load, toml, headers):
    demand, other = stamped(headers[0], "2031-07-15 06:00", 3), stamped(headers[1], "2031-07-15", 12, "Wind")
    assert wind(load(toml, demand=demand, renewables=other)[0]) == [6, 7, 8]


@pytest.mark.parametrize("toml", ["", 'time_zone = "Europe/Berlin"', 'dates = "day first"'])
@pytest.mark.parametrize("hours", [[0.25], [48], [168, 168], [6, 2, 4]])
def test_dated_spans_keep_their_lengths(load, hours, toml):
    edges = (pd.Timestamp("2031-01-16") + pd.to_timedelta(np.cumsum([0, *hours]), "h")).strftime("%d.%m.%Y %H:%M")
    system = load(toml, demand={"Time": edges[:-1] + " - " + edges[1:], "load": 5})[0]
    assert system.periods.hours.tolist() == hours


def test_a_time_zone_does_not_close_the_gaps_between_spans(load):
    spans = ["16.01.2031 00:00 - 16.01.2031 01:00", "16.01.2031 06:00 - 16.01.2031 07:00"]
    with pytest.raises(InputError, match="begins 5 h after the end"):
        load('time_zone = "Europe/Berlin"', demand={"Time": spans, "load": 5})


def test_a_finer_table_says_that_it_is_not_averaged(load):
    other = stamped("time", "2031-05-17", 8, "Wind", "15min")
    system, said = load(demand=stamped("time", "2031-05-17", 2), renewables=other)
    assert wind(system) == [1, 5] and "takes the row at its start, and not the mean" in said


@pytest.mark.parametrize(("first", "n"), [("00:00", 3), ("01:00", 3), ("00:00", 9)])
def test_bare_times_beside_offsets_are_in_utc_unless_they_read_the_same(load, first, n):
    demand = {"time": pd.date_range("2031-01-15 01:00+01:00", periods=3, freq="h").astype(str), "load": 5}
    system, said = load(demand=demand, renewables=stamped("time", f"2031-01-15 {first}", n, "Wind"))
    assert wind(system) == [1, 2, 3] and "as if both were on UTC" in said


@pytest.mark.parametrize("header", ["time", "MESS_DATUM"])
@pytest.mark.parametrize("form", ["%Y%m%d%H", "%Y%m%d%H%M"])
def test_stamps_of_digits_alone_are_times(load, header, form):
    system = load(demand=stamped(header, "2031-07-15 22:00", 2, step="2h", form=form))[0]
    assert list(system.times) == [pd.Timestamp("2031-07-15 22:00"), pd.Timestamp("2031-07-16")]


def test_a_join_that_has_further_keys_or_a_row_for_each_day_goes_by_its_headers(load):
    toml = 'other_columns = "ignore"\n[demand]\njoin = ["gusts.csv"]'
    zones = {"time": STAMPS.repeat(2), "zone": ["a", "b"] * 3, "Wind": range(6)}
    assert wind(load(toml, demand={"time": STAMPS, "zone": "b", "load": 9}, gusts=zones)[0]) == [1, 3, 5]
    demand = {"date": ["2031-05-17", "2031-05-18"], "hour": [24, 1], "load": 9}
    assert wind(load(toml, demand=demand, gusts={"date": demand["date"], "Wind": [3, 4]})[0]) == [3, 4]
    toml = 'other_columns = "ignore"\n[renewables]\njoin = "sizes.csv"\nWind = "share * size"'
    shares = {"period": [1, 2], "season": ["w", "s"], "share": 0.5}
    assert wind(load(toml, demand=demand, renewables=shares, sizes={"season": ["s", "w"], "size": [8, 6]})[0]) == [3, 4]


@pytest.mark.parametrize("dates", [{"date": "2031-05-17"}, {"Month": 5, "Day": 17}])
def test_picked_rows_last_as_long_as_the_whole_file_shows(load, dates):
    periods = {**dates, "period": range(1, 49)}
    tables = {"demand": {**periods, "load": range(1, 49)}, "renewables": {**periods, "Wind": range(48)}}
    system, said = load('[demand]\nrows = "load > 2 and load < 6"', **tables)
    assert system.periods.hours.tolist() == [0.5] * 3 and wind(system) == [2, 3, 4] and "lasts 30 min" in said


def test_offsets_beside_a_demand_that_reads_the_same_without_them_ask_for_its_zone(load):
    other = {"time": STAMPS.tz_localize("Europe/Berlin").astype(str), "Wind": 1}
    with pytest.raises(InputError, match="has UTC offsets, but demand.csv has none; give the zone of demand.csv"):
        load('[demand]\nrows = "load > 2"', demand={"time": STAMPS, "load": [1, 2, 3]}, renewables=other)
