"""Bus prices against what one more MWh really costs."""

import warnings

import numpy as np
import pandas as pd
import pytest

from pymoo_power import InfeasibleError, PowerSystem, Schedule, bus_prices, load_case
from pymoo_power.model import solve_commitment
from pymoo_power.problems import Constraint, Cost
from pymoo_power.system import physics

COAL_AND_GAS = {"name": ["Coal", "Gas"], "p_min": [20, 10], "p_max": 100, "cost_linear": [20, 30]}
COAL_AND_GAS |= {"emission_linear": [1, 0.4]}


def cheapest(system, terms=()):
    return solve_commitment(system, gap=0, accuracy=1e-8, terms=terms, problem="economic_dispatch").schedule


def prices(system, terms=()):
    return bus_prices(cheapest(system, terms)).to_numpy().ravel().tolist()


def test_a_carbon_tax_counts_in_the_price():
    tax = Cost("tax", lambda s: 50 * s.emission)
    assert prices(PowerSystem(COAL_AND_GAS, [80, 130]), [tax]) == pytest.approx([30 + 50 * 0.4, 20 + 50])


def test_a_tax_on_curved_emission_counts_at_its_slope():
    system = PowerSystem([{"name": "G", "p_min": 0, "p_max": 100, "cost_linear": 20, "emission_quad": 0.01}], 37.3)
    schedule = Schedule(system, [[37.3]], terms=[Cost("tax", lambda s: 50 * s.emission)])
    assert bus_prices(schedule).iloc[0, 0] == pytest.approx(20 + 50 * 0.02 * 37.3, rel=1e-9)


def test_a_levy_on_the_whole_cost_counts_on_imports_too():
    system = PowerSystem(COAL_AND_GAS, [150, 220], trades=[{"name": "Import", "kind": "buy", "price": 70, "p_max": 50}])
    assert prices(system, [Cost("levy", lambda s: 0.1 * s.cost)]) == pytest.approx([33, 77])


def test_a_linear_constraint_gives_the_prices_of_the_same_cap():
    system = PowerSystem(COAL_AND_GAS, [80, 90])
    capped = system.replace(caps=[{"name": "c", "quantity": "emission", "limit": 120}])
    by_hand = 30 + 0.4 * (30 - 20) / (1 - 0.4)  # gas, and as much again in place of coal as keeps the cap
    assert prices(system, [Constraint("c", lambda s: s.emission - 120)]) == pytest.approx([by_hand] * 2)
    assert prices(capped) == pytest.approx([by_hand] * 2)


def test_a_term_that_is_not_linear_is_named_as_left_out():
    terms = [Cost("wear", lambda s: (s.power**2).sum(axis=(1, 2))), Cost("tax", lambda s: 50 * s.emission)]
    with pytest.warns(UserWarning, match="leave out wear:"):
        assert bus_prices(Schedule(PowerSystem(COAL_AND_GAS, 80), [[20, 60]], terms=terms)).iloc[0, 0] == 50


def test_at_a_kink_the_price_is_that_of_the_next_mwh():
    assert prices(PowerSystem(COAL_AND_GAS, [110, 30])) == pytest.approx([30, 20])


def test_where_no_more_can_be_served_the_price_is_that_of_the_last_mwh_with_a_warning():
    with pytest.warns(UserWarning, match="no more load in period 2,"):
        assert prices(PowerSystem(COAL_AND_GAS, [50, 200])) == pytest.approx([20, 30])


def round_network(seed):
    """Round numbers everywhere, so that many units, ramps, lines and levels are just at a limit."""
    rng, buses = np.random.default_rng(seed), list("ABCD")
    thermal = {"name": list("PQRS"), "bus": buses, "p_min": 0, "p_max": 10 * rng.integers(2, 7, 4)}
    thermal |= {"cost_linear": rng.permutation([10, 20, 35, 60]), "ramp_up": 10 * rng.integers(1, 4, 4)}
    lines = {"name": ["AB", "BC", "AC", "CD"], "from_bus": list("ABAC"), "to_bus": list("BCCD"), "reactance": 0.1}
    lines |= {"limit": 10 * rng.integers(1, 4, 4), "outage": [seed % 3 == 0, False, False, False]}
    tables = {"buses": {"name": buses}, "lines": lines}
    tables["bus_demand"] = pd.DataFrame(10.0 * rng.integers(0, 4, (3, 4)), columns=buses)
    if seed % 2:
        tables["storage"] = [{"name": "Store", "bus": "B", "p_max": 10, "energy_max": 10, "level_initial": 0}]
        tables["trades"] = [{"name": "Shed", "kind": "shed", "bus": rng.choice(buses), "price": 45}]
    return PowerSystem(thermal, None, **tables)


@pytest.mark.parametrize("seed", range(6))
def test_each_price_is_the_cost_of_a_little_more_load_there(seed):
    system = round_network(seed)
    schedule = cheapest(system)
    with warnings.catch_warnings(action="ignore"):
        found = bus_prices(schedule)

    def cost_per_mwh(period, bus, change):
        load = system.bus_demand
        load.loc[period - 1, bus] += change
        try:
            changed = cheapest(system.replace(bus_demand=load, demand=None))
        except InfeasibleError:
            return None
        return changed and (changed.cost - schedule.cost) / change

    for (period, bus), price in found.stack().items():
        of_next = cost_per_mwh(period, bus, 0.01)
        assert price == pytest.approx(cost_per_mwh(period, bus, -0.01) if of_next is None else of_next, abs=1e-4)


def test_shedding_more_is_priced_with_its_caps_and_levies():
    units = {"name": ["A", "B"], "p_min": 0, "p_max": 100, "cost_linear": [20, 3000]}
    system = PowerSystem(units, [150], trades=[{"name": "Shed", "kind": "shed", "price": 1000}])
    assert prices(system, [Cost("levy", lambda s: 0.1 * s.cost)]) == pytest.approx([1100])
    capped = system.replace(caps=[{"name": "c", "quantity": "energy", "units": "Shed", "limit": 10}])
    assert prices(capped) == pytest.approx([3000])


@pytest.mark.parametrize("case", ["gaing6", "ieee30"])
def test_with_losses_the_price_at_least_output_is_the_incremental_cost_of_what_is_delivered(case):
    system = load_case(case)
    system = system.replace(thermal=system.thermal.drop(columns="p_initial", errors="ignore"))
    least, formula = system.units.p_min[None], system.loss_formula
    system = system.with_demand(least.sum() - physics.transmission_loss(system, least))
    delivered = 1 - 2 * least[0] @ formula.b - formula.b0
    by_hand = ((system.units.cost_linear + 2 * system.units.cost_quad * least[0]) / delivered).min()
    assert bus_prices(Schedule(system, least)).iloc[0, 0] == pytest.approx(by_hand, rel=1e-3)


def test_a_schedule_that_fits_only_within_the_tolerance_has_prices():
    with pytest.warns(UserWarning, match="no more load"):
        assert bus_prices(Schedule(PowerSystem(COAL_AND_GAS, 200 + 5e-7), [[100, 100]])).iloc[0, 0] == 30
