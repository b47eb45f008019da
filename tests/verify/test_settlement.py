"""What units earn and loads pay at the marginal prices."""

import pytest
from random_systems import random_system

from pymoo_power import PowerSystem, ScenarioSchedule, Schedule
from pymoo_power.problems import carbon_price

UNITS = {"name": ["Coal", "Gas"], "p_min": [0, 10], "p_max": 100, "cost_linear": [20, 35], "emission_linear": 1}
UNITS |= {"hot_start_cost": 70, "initial_status": [1, -1]}


def test_a_unit_that_sets_the_price_is_made_whole_for_its_start():
    table = Schedule(PowerSystem(UNITS, [60, 130]), [[60, 0], [100, 30]]).settlement()
    assert table["energy_revenue"].tolist() == pytest.approx([60 * 20 + 100 * 35, 30 * 35])
    assert table["startup_cost"].tolist() == [0, 70]
    assert table["profit"].tolist() == pytest.approx([1500, -70])
    assert table["make_whole"].tolist() == pytest.approx([0, 70])
    assert table.attrs == pytest.approx({"load_payment": 1200 + 4550, "loss_cost": 0, "congestion_rent": 0})


def test_a_full_line_earns_the_difference_of_its_prices():
    line = {"name": "AB", "from_bus": "A", "to_bus": "B", "reactance": 0.1, "limit": 40}
    buses = {"name": ["A", "B"], "load_share": [0, 1]}
    system = PowerSystem(UNITS | {"bus": ["A", "B"]}, 90, buses=buses, lines=[line])
    assert Schedule(system, [[40, 50]]).settlement().attrs["congestion_rent"] == pytest.approx(40 * 15)


def test_reserve_is_paid_its_offer_and_what_the_unit_forgoes():
    product, offer = {"name": "Up", "direction": "up"}, {"reserve": "Up", "unit": "Coal", "price": 2}
    system = PowerSystem(UNITS, 120, reserves=[product], reserve_demand={"Up": [10]}, reserve_offers=[offer])
    coal = Schedule(system, [[90, 30]]).settlement().loc["Coal"]
    assert coal[["reserve_revenue", "reserve_cost", "profit"]].tolist() == pytest.approx([170, 20, 100 * 15])


def test_scenarios_are_settled_one_by_one():
    system = PowerSystem(UNITS, 60).with_scenarios({"scenario": ["a", "b"], "period": 1, "demand": [60, 130]})
    outputs = {"a": [[50, 10]], "b": [[100, 30]]}
    plan = ScenarioSchedule(system, {name: Schedule(system.scenario(name), outputs[name]) for name in outputs})
    table = plan.settlement()
    assert table.loc["Gas", "make_whole"] == pytest.approx((220 + 70) / 2)
    assert table.attrs["load_payment"] == pytest.approx((1200 + 4550) / 2)


@pytest.mark.filterwarnings("ignore:this commitment can")
def test_a_period_without_a_price_is_named():
    with pytest.warns(UserWarning, match="no price in period 2, and is settled at 0"):
        table = Schedule(PowerSystem(UNITS, [60, 0]), [[60, 0], [0, 0]]).settlement()
    assert table.attrs["load_payment"] == pytest.approx(1200)


def test_a_cost_that_no_unit_is_charged_is_named():
    with pytest.warns(UserWarning, match="profits leave out the cost 'carbon'"):
        Schedule(PowerSystem(UNITS, 60), [[60, 0]], terms=[carbon_price(3)]).settlement()


@pytest.mark.filterwarnings("ignore:this commitment can", "ignore:some bus has no price")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "features", ["network islands storage hours", "network contingencies trades", "network losses"]
)
def test_loads_pay_what_units_earn_and_the_congestion_rent(seed, features):
    table = random_system(seed, f"commit unround {features}", 5, 4)[1].settlement()
    paid = table.attrs["load_payment"] + table.attrs["loss_cost"]
    assert paid == pytest.approx(table["energy_revenue"].sum() + table.attrs["congestion_rent"])
