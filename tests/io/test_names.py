"""Whatever its parts are named, a case loads back equal, or is refused by that name before anything is written."""

import random
import re

import numpy as np
import pandas as pd
import pytest

from pymoo_power import InputError, PowerSystem, ResponseProgramme, Schedule, load_case
from pymoo_power.io import load_schedule, save_case, save_schedule

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
either_case = pytest.mark.parametrize("target", ["folder", "book.xlsx"])

LIKE_HEADERS = [
    *("name", "Name", "unit", "Gen", "Load", "Plant", "bus", "Node", "Line", "from", "to", "x", "limit", "kind", "on"),
    *("Period", "eriod", "Hour", "hours", "t", "time", "Date", "Day", "demand", "consumer", "p_max", "Pmin", "power"),
    *("load_share", "price", "Wind", "Cost", "Bo", "B00", "Gen Load", "Gen;Load", "Q1", "level", "Year", "Start"),
]
LIKE_VALUES = [
    *("007", "7", "7.0", "1e3", "1", "2", "0", "-5", "1,250", "1.250", "(5)", "150 MW", "$900", "50%", "45000"),
    *("2024-01-31", "01/02/2024", "06:00", "NA", "n/a", "nan", "None", "TRUE", "off", "inf", "#N/A", "-", "—"),
]
LIKE_LAYOUT = [
    *("Total", "Total Gas", "Sum", "All", "合计", "Total cost", "North Sea Wind Hub", "* new", "# 1", "#2", "sep=;"),
    *("MW", "h", "kW", "(MW)", "[kW]", "A (kW)", "A (MW)", "B [%]", "C_kw", "D in GW", "E (summer)"),
]
PUNCTUATED = [
    *("a,b", "a;b", "a|b", "a\tb", "a\nb", "a b", "a  b", "a_b", "a+b", '"a"', 'a"b', "'a", "a'b", "a\\b", "{a}"),
    *("=1+1", "'=A1", "@x", "+x", "Süd", "SÜD", "机组", "Ｇ１", "G1", "g1", "G01", "P1", "a", "A", "ß", "ss", "😀"),
]
AWKWARD = [*LIKE_HEADERS, *LIKE_VALUES, *LIKE_LAYOUT, *PUNCTUATED]
SEEDS = 10  # which deal all names out among them


def system_named(names, rng):
    """A case with most tables. `names` has 13 for units and links, and the buses, lines, caps and bands share them."""
    thermal, stores, trades, renewables = names[:3], names[3:5], names[5:7], names[7:9]
    hydro, reservoirs, links = names[9], names[10:12], names[12:13]
    buses, lines, caps, bands = (rng.sample(names[:12], count) for count in (3, 2, 2, 2))

    def wide(columns, values):
        return pd.DataFrame({"period": [1, 2]} | dict.fromkeys(columns, values))

    water = dict.fromkeys(("p_min", "power_vv", "power_qq", "power_vq", "power_v", "power_const", "volume_min"), 0)
    water |= {"p_max": [31, 47], "power_q": 1, "volume_max": 90, "volume_initial": 50, "volume_final": 50}
    plants = [*thermal, hydro, *reservoirs]
    tables = {
        "thermal": {"name": thermal, "p_min": 0, "p_max": [100, 130, 170], "cost_linear": 10, "bus": buses},
        "demand": {"demand": [50, 60], "price": 20},
        "storage": {"name": stores, "p_max": [5, 7], "energy_max": 20, "level_initial": 9, "bus": buses[:2]},
        "trades": {"name": trades, "kind": ["sell", "buy"], "p_max": [5, 6], "bus": buses[1:]},
        "renewables": {"period": [1, 2] * 2, "unit": np.repeat(renewables, 2), "p_max": 8, "bus": buses[2]},
        "hydro": {"name": [hydro], "p_min": 0, "p_max": 9, "water_volume": 5, "discharge_linear": 1, "bus": buses[0]},
        "reservoirs": {"name": reservoirs, "downstream": [reservoirs[1], ""], "bus": buses[0], **water}
        | {"discharge_min": 0, "discharge_max": 9},
        "buses": {"name": buses},
        "lines": {"name": lines, "from_bus": buses[:2], "to_bus": buses[1:], "reactance": 0.1, "limit": 90},
        "links": {"name": links, "from_bus": buses[0], "to_bus": buses[2], "p_max": 10},
        "caps": {"name": caps, "quantity": "energy", "limit": 500, "units": thermal[:2]},
        "zones": {"unit": thermal, "low": 20, "high": 30},
        "unit_periods": {"period": [1, 2], "unit": thermal[1:], "p_max": 90},
        "availability": wide([*thermal[:2], stores[0], trades[0]], [1, 0.5]),
        "fuel_price": wide(thermal[2:], [1, 2]),
        "line_ratings": wide(lines, [1, 0.5]),
        "inflow": wide([*reservoirs, stores[1]], [1, 2]),
    }
    if rng.random() < 0.5:
        tables["bus_demand"] = wide(buses[1:], [25, 30])
    else:
        tables["buses"]["load_share"] = [1, 2, None]
    if rng.random() < 0.3 and "unit" not in plants:
        on_one_bus = PowerSystem(**tables).without_network()
        losses = pd.DataFrame(np.eye(6) * 1e-5, plants, plants)
        programme = ResponseProgramme({"band": bands}, pd.DataFrame(-0.1 * np.eye(2), bands, bands))
        return on_one_bus.replace(losses=losses, programme=programme)
    return PowerSystem(**tables)


def schedule_of(system, seed):
    def drawn(names):
        return np.random.default_rng(seed).random((system.n_periods, len(names)))

    links = drawn(system.link_names) if system.link_names else None
    return Schedule(system, drawn(system.names), discharge=drawn(system.cascade.names), link_flow=links)


def on_a_line(buses, by_share=False):
    """A unit at the first bus, and a line from each bus to the next."""
    lines = {"name": buses[1:], "from_bus": buses[:-1], "to_bus": buses[1:], "reactance": 0.1}
    shares = {"load_share": [None, *range(1, len(buses))]} if by_share else {}
    loads = None if by_share else {bus: [1, 2] for bus in buses}
    thermal = {"name": ["G"], "bus": buses[0], "p_min": 0, "p_max": 900, "cost_linear": 10}
    demand = [len(buses), 2 * len(buses)]
    return PowerSystem(thermal, demand, buses={"name": buses} | shares, bus_demand=loads, lines=lines)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_awkward_names_load_back_in_cases_and_schedules(tmp_path, seed):
    rng = random.Random(seed)
    names = AWKWARD[seed::SEEDS]
    names += rng.sample([name for name in AWKWARD if name not in names], 13 - len(names))
    rng.shuffle(names)
    system = system_named(names, rng)
    case, plan = ("folder", "schedule.csv") if seed % 2 else ("book.xlsx", "results.xlsx")
    save_case(system, tmp_path / case)
    assert load_case(tmp_path / case) == system
    schedule = schedule_of(system, seed)
    save_schedule(schedule, tmp_path / plan)
    assert load_schedule(system, tmp_path / plan).to_frame().equals(schedule.to_frame())


@either_case
def test_every_awkward_name_at_once_loads_back_as_a_bus_and_a_line(tmp_path, target):
    system = on_a_line(random.Random(0).sample(AWKWARD, len(AWKWARD)))
    save_case(system, tmp_path / target)
    assert load_case(tmp_path / target) == system


@pytest.mark.parametrize(
    ("buses", "by_share", "target"),
    [
        (["Gen", "Load"], True, "folder"),
        (["Plant", "City"], False, "book.xlsx"),
        (["North", "Gen;Load"], False, "folder"),
        (["MW", "North Sea Wind Hub"], False, "folder"),
        (["-", "Total"], True, "book.xlsx"),
        (["# 1", "Period"], False, "folder"),
    ],
)
def test_a_bus_is_not_taken_for_a_header_a_note_or_a_total(tmp_path, buses, by_share, target):
    system = on_a_line(buses, by_share)
    save_case(system, tmp_path / target)
    assert load_case(tmp_path / target) == system


def test_notes_and_totals_that_a_user_adds_to_saved_buses_are_still_left_out(tmp_path):
    system = on_a_line(["North", "South"], by_share=True)
    save_case(system, tmp_path)
    text = "name,load_share\n# by the grid code\nNorth,\nSouth,1\nTotal,1\nSource: TSO, 2020\n"
    (tmp_path / "buses.csv").write_text(text)
    assert load_case(tmp_path) == system


def test_units_named_like_the_rows_of_a_loss_matrix_load_back(tmp_path):
    names = ["Bo", "B00"]
    thermal = {"name": names, "p_min": 0, "p_max": 90, "cost_linear": 10}
    system = PowerSystem(thermal, [50], losses=pd.DataFrame(np.eye(2) * 1e-5, names, names))
    save_case(system, tmp_path)
    assert load_case(tmp_path) == system


def test_a_band_that_no_period_has_keeps_its_place(tmp_path):
    bands = ["peak", "shoulder", "valley"]
    programme = ResponseProgramme({"band": ["peak", "valley"]}, pd.DataFrame(-0.1 * np.eye(3), bands, bands))
    thermal = {"name": ["G"], "p_min": 0, "p_max": 90, "cost_linear": 10}
    system = PowerSystem(thermal, {"demand": [50, 60], "price": 20}, programme=programme)
    save_case(system, tmp_path)
    assert load_case(tmp_path) == system


@either_case
@pytest.mark.parametrize("name", ["Total", "Source: B", "\u200bB", "date"])
def test_a_name_that_would_not_load_back_is_refused_and_nothing_is_written(tmp_path, name, target):
    thermal = {"name": ["A", name], "p_min": 0, "p_max": 90, "cost_linear": 10}
    system = PowerSystem(thermal, [50, 60], availability={name: [1, 0.5]})
    with pytest.raises(InputError, match=re.escape(f"the name {name!r} would be read as something else; rename it")):
        save_case(system, tmp_path / target)
    assert list(tmp_path.iterdir()) == []
    save_case(system.with_units(["A"]), tmp_path / target)
    with pytest.raises(InputError, match="is not saved"):
        save_case(system, tmp_path / target, overwrite=True)
    assert load_case(tmp_path / target) == system.with_units(["A"])
