"""Reserve products in cases, schedules and results on disk."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from pymoo_power import InputError, Schedule, audit, compare, load_case, solve
from pymoo_power.io import load_schedule, save_case, save_schedule
from pymoo_power.study import Study

ISLAND = Path(__file__).parents[1] / "data" / "island8"


@pytest.fixture(scope="module")
def found():
    return solve(load_case(ISLAND), evals=1).schedule


@pytest.mark.parametrize("name", ["case", "case.xlsx"])
def test_a_case_loads_back(name, tmp_path):
    system = load_case(ISLAND)
    save_case(system, tmp_path / name)
    assert load_case(tmp_path / name) == system and system.format == 5 and len(system.offers) == 19


def test_headers_and_units_of_measure_are_read_as_in_other_tables(tmp_path):
    folder = shutil.copytree(ISLAND, tmp_path / "case")
    (folder / "reserves.csv").write_text(
        "Product;Direction;Response time (s);Sustain hours (min);Covers largest unit\n"
        "Trip;UP;90;30;yes\nUp;up;;60;no\nDown;Down;600;60;\n"
    )
    (folder / "reserve_offers.csv").write_text("Reserve,Unit,Price ($/MWh),Pmax (kW)\nup,sun,2.5,700\nDOWN,E 1,1,20\n")
    with pytest.raises(InputError, match="state the units of measure"):
        load_case(folder)
    (folder / "reserve_offers.csv").write_text("Reserve,Unit,Price ($/MWh),Pmax (MW)\nup,sun,2.5,0.7\nDOWN,E 1,1,2\n")
    system = load_case(folder)
    assert system.products.minutes.tolist() == [1.5, float("inf"), 10] and system.products.sustain_hours[0] == 0.5
    assert system.reserve_offers.to_numpy().tolist() == [["Up", "Sun", 2.5, 0.7], ["Down", "E1", 1, 2]]


@pytest.mark.parametrize("stated", ["", "format = 4"])
@pytest.mark.parametrize(
    "text",
    [
        "period,reserve\n1,40\n",
        "unit,most\nG1,40\n",
        "name,direction\nSpin,up\n",
        'Reserve Product,Timeframe (sec),Eligible Regions,Direction\nSpin_Up_R1,600,"(1,2)",Up\n',
        '"never closed\n',
    ],
)
def test_a_stored_case_with_an_unrelated_file_of_reserves_still_opens(text, stated, tmp_path):
    save_case(load_case("four_unit"), tmp_path)
    (tmp_path / "case.toml").write_text(stated)
    (tmp_path / "reserves.csv").write_text(text)
    with pytest.warns(UserWarning, match="reserves.csv.*left out"):
        assert load_case(tmp_path) == load_case("four_unit").replace(problem=None)


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("reserve_offers", "Trip,E3", "Trip,Nobody", "reserve_offers.csv, row 4.*there is no unit Nobody"),
        ("reserve_demand", "0.69", "-0.69", "reserve_demand.csv, row 2, column Up: -0.69 is negative"),
        ("reserves", "Down,down", "Down,dwn", "reserves.csv, row 4.*dwn is neither up nor down"),
        ("reserves", "direction", "directon", "did you mean direction"),
    ],
)
def test_a_fault_is_named_by_its_place(table, old, new, message, tmp_path):
    path = shutil.copytree(ISLAND, tmp_path / "case") / f"{table}.csv"
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        load_case(path.parent)


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_holdings_are_saved_and_loaded_as_they_are(found, name, tmp_path):
    fewer = found.reserves_held.query("reserve != 'Down'")
    save_schedule(Schedule(found.system, found.power, found.on, reserves_held=fewer), tmp_path / name)
    loaded = load_schedule(found.system, tmp_path / name)
    pd.testing.assert_frame_equal(loaded.reserves_held, fewer.reset_index(drop=True))
    assert not audit(found.system, loaded).notes and loaded.cost > found.cost


def test_a_study_keeps_the_holdings(found, tmp_path):
    compare(found.system, "random-search:pop_size=2", 1, evals=2, jobs=1, out=tmp_path)
    run = Study(tmp_path).runs.iloc[0]
    report = audit(found.system, Study(tmp_path).schedule(run["case"], run["algorithm"], run["seed"]))
    assert report and not report.notes and report.cost == pytest.approx(run["cost"])


def test_a_schedule_without_products_leaves_no_earlier_holdings_behind(found, tmp_path):
    save_schedule(found, tmp_path / "plan.csv")
    plain = found.system.replace(reserves=None, reserve_demand=None, reserve_offers=None)
    save_schedule(found.on_system(plain), tmp_path / "plan.csv")
    assert audit(found.system, load_schedule(found.system, tmp_path / "plan.csv")).notes


def test_the_command_line_writes_holdings_and_prices_and_audits_them(run, tmp_path):
    assert "Trip: held in full" in run(f"solve {ISLAND} --evals 1 --out {tmp_path}")
    assert {"reserves_held.csv", "reserve_prices.csv", "reserves.png"} <= {
        *json.loads((tmp_path / "summary.json").read_text())["files"]
    }
    assert list(pd.read_csv(tmp_path / "reserve_prices.csv")) == ["period", "reserve", "price"]
    assert "cheapest" not in run(f"audit {ISLAND} {tmp_path}/schedule.csv")

    held = pd.read_csv(tmp_path / "reserves_held.csv")
    held.query("reserve != 'Trip' or period != 7").to_csv(tmp_path / "reserves_held.csv", index=False)
    assert "reserve_product, period 7, Trip" in run(f"audit {ISLAND} {tmp_path}/schedule.csv", 1)
    held.replace("Trip", "Tripp").to_csv(tmp_path / "reserves_held.csv", index=False)
    assert "there is no reserve Tripp; did you mean Trip" in run(f"audit {ISLAND} {tmp_path}/schedule.csv", 2)
    (tmp_path / "reserves_held.csv").unlink()
    assert "given the cheapest" in run(f"audit {ISLAND} {tmp_path}/schedule.csv")


def test_a_file_of_unitcommitment_jl_may_have_several_reserves(tmp_path):
    """The cheap unit alone may hold r1, so it gives up 30 MW at 20 $ each. Nobody may hold r3."""

    def unit(price, eligible):
        curve = {"Production cost curve (MW)": [0, 100], "Production cost curve ($)": [0, 100 * price]}
        return {"Bus": "b", **curve, "Initial status (h)": 1, "Initial power (MW)": 50, "Reserve eligibility": eligible}

    reserves = {name: {"Type": "Spinning", "Amount (MW)": mw} for name, mw in (("r1", 30), ("r2", 40), ("r3", 2))}
    reserves["r3"]["Shortfall penalty ($/MW)"] = 7
    data = {"Parameters": {"Version": "0.4", "Time horizon (h)": 1}, "Buses": {"b": {"Load (MW)": 100}}}
    data |= {"Generators": {"g1": unit(10, ["r1", "r2"]), "g2": unit(30, ["r2"])}, "Reserves": reserves}
    (tmp_path / "case.json").write_text(json.dumps(data))
    with pytest.warns(UserWarning, match="r3 will fall short in full"):
        assert solve(load_case(tmp_path / "case.json"), evals=20).cost == pytest.approx(1000 + 30 * 20 + 2 * 7)
    reserves["r2"]["Type"] = "Flexiramp"
    (tmp_path / "case.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match="r2.*only the type Spinning"):
        load_case(tmp_path / "case.json")
