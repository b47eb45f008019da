"""Files that may be read in two ways: what is refused, what is read with a note, and the advice that is given."""

import pytest
from remarks import load_with_remarks

from pymoo_power import InputError, Schedule
from pymoo_power.io import check_case, draft_case

FILES = {"thermal": "name,p_max,cost_linear\nA,900,18\nB,300,37", "demand": "period,demand\n1,100\n2,101"}
PRICED = "name,p_max,Heat rate (MMBtu/MWh),Fuel price ($/MMBtu)\nCoal,300,10,1.2\nB,300,7,4"
BY_FUEL = "name,Fuel,p_max\nA,Coal,300\nB,Gas,300"


@pytest.fixture
def load(tmp_path):
    def read(toml="", **files):
        (tmp_path / "case.toml").write_text(toml)
        for name, text in (FILES | files).items():
            (tmp_path / f"{name}.csv").write_text(text + "\n")
        return load_with_remarks(tmp_path)

    return read


@pytest.mark.parametrize(
    ("factors", "is_in_doubt"),
    [({"B": 1.1}, False), ({"Coal": 1, "B": 1.1}, False), ({"Coal": 1.15, "B": 1}, True), ({"B": 2.2}, True)],
)
def test_factors_for_some_units_in_any_order_load_with_a_note_if_they_may_be_prices(load, factors, is_in_doubt):
    row = ",".join(map(str, factors.values()))
    system, said = load(thermal=PRICED, fuel_price=f"period,{','.join(factors)}\n1,{row}\n2,{row}")
    assert system.tables["fuel_price"].iloc[0][list(factors)].tolist() == list(factors.values())
    assert ("may hold prices" in said) == is_in_doubt


def test_prices_in_another_unit_than_their_base_are_refused(load):
    with pytest.raises(InputError, match=r"column B \(\$/MWh\): must be in \$/mmbtu"):
        load('[fuel_price]\nbase_price = "Fuel price"', thermal=PRICED, fuel_price="period,B ($/MWh)\n1,13\n2,14")


def test_a_state_of_charge_of_one_is_no_share_beside_a_larger_one(load):
    system, said = load(storage="name,p_max,energy_max,min_soc,initial_soc\nS,2,10,1,5")
    assert system.tables["storage"]["energy_min"].tolist() == [1] and "is read as MWh" in said


@pytest.mark.parametrize("totals", [("126", "", "150"), ("129", "163", "153.6")])
def test_the_hint_leaves_out_a_total_that_has_a_gap_or_losses(load, totals):
    with pytest.raises(InputError, match=r'"N \+ S \+ W"'):
        load(demand="hour,N,S,W,ISO\n1,41,30,55,{}\n2,52,36,71,{}\n3,50,30,70,{}".format(*totals))


@pytest.mark.parametrize("times", [["1", "2", "3"], [f"2031-05-17,0{hour}:00" for hour in range(3)]])
def test_a_demand_without_a_header_keeps_its_first_row(load, times):
    system, said = load(demand="\n".join(f"{time},{10 + i}" for i, time in enumerate(times)))
    assert system.periods.demand.tolist() == [10, 11, 12] and "has no header" in said


def test_a_header_may_have_numbers_under_a_title_of_as_many_cells(load):
    toml = 'other_columns = "ignore"\n[demand]\ndemand = "`2040`"'
    system = load(toml, demand="Scenario,low,high\nhour,2030,2040\n1,50,60\n2,51,61")[0]
    assert system.periods.demand.tolist() == [60, 61]


def test_a_lookup_is_suggested_and_its_faults_are_named(load):
    with pytest.raises(InputError, match='across = "Fuel"'):
        load(thermal=BY_FUEL, costs="Year,Coal ($/MWh),Gas ($/MWh)\n2029,1,2\n2030,20,40")
    toml = '[thermal]\njoin = { file = "costs.csv", across = "Fuel" }\ncost_linear = 9\nhot_start_cost = "costs"'
    with pytest.raises(InputError, match="costs.csv: has no rows"):
        load(toml, thermal=BY_FUEL, costs="Year,Coal,Gas")
    assert "has no column for Gas" in load(toml, thermal=BY_FUEL, costs="Year,Coal,NG\n2030,20,40")[1]


def test_the_names_may_be_a_file_of_their_own(load):
    system = load('[thermal]\njoin = "labels.csv"', thermal="p_max,cost_linear\n140,18\n120,37", labels="name\nX\nY")[0]
    assert system.units.names == ("X", "Y")


GAS = "name,fuel,p_max,Heat rate (MMBtu/MWh),Fuel Price ($/MMBtu),VOM ($/MWh)\nA,Gas,110,7.7,3.3,4.7"


@pytest.mark.parametrize(
    ("base", "price", "running"),
    [("3.3", 6.1, 7.7 * 6.1 + 4.7), ('"Fuel Price * 1"', 6.1, 7.7 * 6.1 + 4.7), ("1", 2, 2 * (7.7 * 3.3 + 4.7))],
)
def test_however_the_base_is_given_prices_change_only_the_fuels_part(load, base, price, running):
    system = load(f"[fuel_price]\nbase_price = {base}", thermal=GAS, fuel_price=f"period,A\n1,{price}\n2,{price}")[0]
    assert Schedule(system, [[90], [0]]).cost == pytest.approx(90 * running)


@pytest.mark.parametrize("vom", [0, 4.7])
def test_prices_that_change_more_of_a_curve_than_its_fuel_say_so(load, vom):
    toml = '[cost_curve]\npower = "`MW_#`"\nslope = "`HR_#` * Price + VOM"\n[fuel_price]\nbase_price = "Price"'
    thermal = f"name,p_min,p_max,Price,VOM,MW_1,MW_2,HR_1,HR_2\nA,40,110,3.3,{vom},40,110,10.1,7.7"
    said = load(toml, thermal=thermal, fuel_price="period,A\n1,6.1\n2,6")[1]
    assert ("also the part that is not fuel" in said) == bool(vom)


def test_prices_under_a_fuels_name_are_not_ignored_in_silence(load):
    said = load('other_columns = "ignore"', thermal=GAS, fuel_price="period,Gas\n1,1.1\n2,1.2")[1]
    assert 'write for each such unit: "A" = "Gas"' in said


def test_each_regions_load_is_shared_once(load):
    network = {
        "thermal": "name,bus,p_max,cost_linear\nA,n1,210.5,21.3",
        "buses": "name,load_share,Area\nn1,3,N\nn2,1,n\nn3,7.7,S",
        "lines": "name,from_bus,to_bus,reactance\nl1,n1,n2,.11\nl2,n2,n3,.07",
        "demand": "period,N,S\n1,40,-40",
    }
    assert load('[demand]\nregions = "Area"', **network)[0].grid.demand.tolist() == [[30, 10, -40]]
    with pytest.raises(InputError, match="either regions or a formula"):
        load('[demand]\nregions = "Area"\ndemand = "1.1 * (N + S)"', **network)


def test_a_draft_leaves_a_case_without_thermal_units_as_it_is(tmp_path):
    (tmp_path / "demand.csv").write_text("demand,price\n1.2,30.3\n2.2,50.1\n")
    (tmp_path / "trades.csv").write_text("name,kind,p_max\nGrid,buy,5\n")
    draft_case(tmp_path)
    assert check_case(tmp_path)
