"""Tables that are laid out like RTS-GMLC's, with invented numbers; and prices, lookups and totals in public tables."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pymoo_power import InputError, Schedule, load_case, solve
from pymoo_power.io import check_case

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
DAYS = "Year,Month,Day,Period,{}\n2020,7,14,24,{}\n2020,7,15,1,{}\n2020,7,15,2,{}\n".format
RTS = {
    "SourceData/bus.csv": "Bus ID,Bus Name,BaseKV,MW Load,Area\n"
    "101,Abel,138,30,1\n102,Ames,138,10,1\n201,Bach,230,7,2\n202,Bain,230,0,2\n",
    "SourceData/branch.csv": "UID,From Bus,To Bus,R,X,Cont Rating,STE Rating,Tr Ratio\n"
    "A1,101,102,0.003,0.014,175,200,0\nAB1,102,201,0.01,0.08,60,70,1.03\nB1,201,202,0.01,0.1,175,200,0\n",
    "SourceData/gen.csv": "GEN UID,Bus ID,Unit Type,Fuel,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,"
    "Ramp Rate MW/Min,Start Heat Cold MBTU,Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,"
    "HR_avg_0,HR_incr_1,HR_incr_2,VOM,Emissions SO2 Lbs/MMBTU,Emissions CO2 Lbs/MMBTU\n"
    "101_CT_1,101,CT,NG,50,20,1,1,3,10,4,0.4,1,NA,12000,8000,NA,1.5,0.0006,118\n"
    "202_STEAM_1,202,STEAM,Coal,150,60,4,8,2,500,2,0.4,0.7,1,11000,9000,10000,0,Unit-specific,210\n"
    "102_WIND_1,102,WIND,Wind,80,0,0,0,80,0,0,0,0,0,0,0,0,0,0,0\n201_PV_1,201,PV,Solar,20,0,0,0,20,0,0,0,0,0,0,0,0,0,0,0\n",
    "timeseries_data_files/Load/DAY_AHEAD_regional_Load.csv": DAYS("1,2", "1,1", "80,50", "120,70"),
    "timeseries_data_files/WIND/DAY_AHEAD_wind.csv": DAYS("102_WIND_1", 0, 30.5, 22),
    "timeseries_data_files/PV/DAY_AHEAD_pv.csv": DAYS("201_PV_1", 9, 0, 4),
}
RTS |= {"timeseries_data_files/Hydro/DAY_AHEAD_hydro.csv": DAYS("202_HYDRO_1", 1, 2, 3)}
RTS["SourceData/gen.csv"] += "202_HYDRO_1,202,HYDRO,Hydro,5,0,0,0,5,0,0,0,0,0,0,0,0,0,0,0\n"


def written(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def rts(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "real-tables.md").read_text(encoding="utf-8")
    (toml,) = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert len(toml.splitlines()) <= 35
    return written(tmp_path, RTS | {"case.toml": toml})


def test_the_manuals_settings_read_rts_gmlcs_layout_with_its_network_curves_and_co2(rts):
    system = load_case(rts)
    assert system.grid.demand.tolist() == [[60, 20, 50, 0], [90, 30, 70, 0]]
    assert [system.grid.buses[bus] for bus in system.grid.bus_of_unit] == ["101", "202", "102", "201", "202"]
    assert system.unit_fuels.tolist() == ["NG", "Coal", "Wind", "Solar", "Hydro"]
    assert system.renewable_units.p_max.tolist() == [[30.5, 0, 2], [22, 4, 3]]
    assert (system.lines["tap"].tolist(), system.lines["limit"].tolist()) == ([1, 1.03, 1], [175, 60, 175])
    assert system.units.curves[0] == pytest.approx(np.array([[20, 240 * 4 + 30], [50, 480 * 4 + 75]]))
    heat = np.array([660, 660 + 45 * 9, 660 + 45 * 19])
    assert system.units.emission_curves[1] == pytest.approx(np.column_stack([[60, 105, 150], heat * 210 / 2204.62]))
    assert (system.units.ramp_up.tolist(), system.units.min_up.tolist()) == ([180, 120], [1, 8])
    assert solve(system, evals=100).cost == pytest.approx(solve(system, "milp").cost, rel=1e-4)


def test_a_space_after_each_comma_is_no_separator_though_headers_are_numbers(rts):
    before = load_case(rts).periods.demand.tolist()
    path = next(rts.rglob("*Load.csv"))
    path.write_text(path.read_text().replace(",", ", "))
    assert load_case(rts).periods.demand.tolist() == before


def test_numbers_of_buses_and_regions_may_be_written_with_a_point(rts):
    before = load_case(rts).grid
    for name, column in (("gen", "Bus ID"), ("bus", "Area")):
        path = rts / "SourceData" / f"{name}.csv"
        pd.read_csv(path).astype({column: float}).to_csv(path, index=False)
    after = load_case(rts).grid
    assert np.array_equal(after.demand, before.demand) and np.array_equal(after.bus_of_unit, before.bus_of_unit)


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        (
            "SourceData/gen.csv",
            "11000,9000",
            "11000,n/a",
            r"\(202_STEAM_1\): a cell for point 1 of \[cost_curve\] is no number",
        ),
        ("SourceData/gen.csv", "0.4,0.7,1,", "0.4,0.7,,", "the curve ends at 105 MW, below p_max 150 MW"),
        ("SourceData/gen.csv", "201_PV_1", "201_PV_9", "has no row for the renewable 201_PV_1"),
        ("SourceData/gen.csv", "HR_incr_2", "HR_incr_1", "must fit one column for the number 1, but fits 2"),
        ("SourceData/bus.csv", "230,7,2", "230,0,2", "has the load of 2, but no bus there has a load_share"),
        ("SourceData/bus.csv", RTS["SourceData/bus.csv"].partition("\n")[2], "", "has no bus with a load_share"),
        ("SourceData/bus.csv", "230,0,2", "230,1,3", "names 3, which is no column here"),
    ],
)
def test_a_fault_in_that_layout_is_named(rts, file, old, new, said):
    (rts / file).write_text(RTS[file].replace(old, new))
    with pytest.raises(InputError, match=said):
        load_case(rts)


@pytest.mark.parametrize(
    ("settings", "buses"),
    [
        ({"join": "sites.csv"}, "AB"),
        ({"join": {"file": "sites.csv", "on": "unit = name"}}, "AB"),
        ({"bus": "'A'"}, "AA"),
    ],
)
def test_renewables_with_a_column_each_are_put_on_buses(settings, buses, tmp_path):
    files = {"thermal.csv": "name,bus,p_max,cost_linear\nG,B,200,50\n", "demand.csv": "period,demand\n1,100\n2,90\n"}
    files |= {"buses.csv": "name,load_share\nA,0\nB,1\n", "lines.csv": "name,from_bus,to_bus,reactance\nAB,A,B,0.1\n"}
    files |= {"wind.csv": "period,W1,W2\n1,30,5\n2,40,6\n", "sites.csv": "name,bus\nW2,B\nW1,A\n"}
    system = load_case(written(tmp_path, files), settings={"renewables": {"file": "wind.csv"} | settings})
    assert "".join(system.renewables.groupby("unit")["bus"].first()) == buses


@pytest.mark.parametrize(("header", "cells", "running"), [("", "", 0), (",VOM ($/MWh)", ",3.3", 3.3)])
def test_prices_replace_a_units_own_in_the_fuels_part_of_its_cost_alone(header, cells, running, tmp_path):
    thermal = f"name,p_max,Heat rate (MMBtu/MWh),Fuel price ($/MMBtu){header}\nA,100,9.5,4.2{cells}\n"
    written(
        tmp_path,
        {
            "thermal.csv": thermal,
            "demand.csv": "demand\n10\n20\n",
            "fuel_price.csv": "period,A ($/MMBtu)\n1,3.1\n2,12.6\n",
        },
    )
    system = load_case(tmp_path, settings={"fuel_price": {"base_price": "Fuel price"}})
    assert Schedule(system, [[10], [20]]).cost == pytest.approx(9.5 * (31 + 252) + 30 * running)


def test_factors_beside_a_fuel_price_need_no_setting_and_high_ones_can_be_confirmed(tmp_path):
    files = {"thermal.csv": "name,p_max,Heat rate,Fuel price\nA,100,9.5,4.2\n", "demand.csv": "demand\n10\n"}
    assert load_case(written(tmp_path, files | {"fuel_price.csv": "period,A\n1,1.3\n"})).by_period.fuel_price == 1.3
    written(tmp_path, {"fuel_price.csv": "period,A\n1,4\n"})
    assert load_case(tmp_path, settings={"fuel_price": {"base_price": 1}}).by_period.fuel_price == 4


@pytest.mark.parametrize(
    ("rows", "hint"),
    [
        ("SYS,N,S\n1,30,10,20\n2,33,11,22", "N + S"),
        ("N1,N2,NN,S1,S2,SS,WHOLE\n1,1,2,3,4,5,9,12\n2,2,2,4,4,7,11,15", "N1 + N2 + S1 + S2"),
        ("N,S,W\n1,10,20,30\n2,11,22,35", "N + S + W"),
    ],
)
def test_the_hint_for_a_sum_leaves_totals_out(rows, hint, tmp_path):
    written(tmp_path, {"thermal.csv": "name,p_max,cost_linear\nA,100,9\n", "demand.csv": f"hour,{rows}\n"})
    assert f'demand = "{hint}"' in str(check_case(tmp_path))
