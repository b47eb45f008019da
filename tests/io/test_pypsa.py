"""PyPSA networks: PyPSA's own model judges our schedules, and our audit judges its."""

import numpy as np
import pytest
from pymoo.optimize import minimize

from pymoo_power import InputError, audit, bus_prices, load_case, lower_bound, solve
from pymoo_power.algorithms import Memetic
from pymoo_power.io import write_to_network
from pymoo_power.problems import problem_for

networks = pytest.importorskip("random_networks", reason="needs the extra pypsa")
pytestmark = pytest.mark.filterwarnings("ignore:.*read as load shedding", "ignore::FutureWarning")


def solved(system):
    problem = problem_for(system)
    return problem.schedule(minimize(problem, Memetic(n_searches=4), ("n_gen", 5), seed=1).X)


def with_further_components(network):
    network.add("Store", "Tank", bus="Town", e_nom=61.7, e_initial=20.3, e_min_pu=0.1, standing_loss=0.01)
    network.add("StorageUnit", "Lake", bus="Town", p_nom=12.5, p_min_pu=0, max_hours=2, inflow=np.linspace(0, 40, 10))
    network.add("Generator", "Waste", bus="Town", p_nom=9.1, p_min_pu=0.4, marginal_cost=80)
    network.add("Generator", "Biogas", bus="Town", p_nom=20, marginal_cost=5, e_sum_max=55.5)
    network.add("Generator", "Retired", bus="Town", p_nom=500, active=False)


@pytest.mark.parametrize("features", ["market prices further", "ramps halves co2"])
def test_each_side_accepts_the_schedule_of_the_other_at_its_cost(features):
    network = networks.random_network(3, 4, 10, features)
    if "further" in features:
        with_further_components(network)
    system = load_case(network)
    ours = solved(system)
    assert audit(system, ours)
    model = networks.model_of(network)
    assert networks.cost_by_pypsa(ours, network, model) == pytest.approx(ours.cost, rel=1e-6)
    optimum = networks.optimise(network, model, mip_rel_gap=1e-7)
    assert audit(system, networks.schedule_of(network, system), tolerance=1e-4, claimed_cost=optimum)
    assert optimum * (1 - 1e-6) <= ours.cost <= optimum * 1.001


@pytest.mark.parametrize(
    ("name", "attributes"),
    [
        ("Base load", {}),
        ("Shedding", {"marginal_cost": [10, 90, 10, 90]}),
        ("In kW", {"sign": 0.001, "p_nom": 61_500, "marginal_cost": [0.01, 0.2, 0.03, 0.09], "e_sum_max": 90_000}),
        ("Market", {"carrier": "grid", "p_min_pu": -1, "marginal_cost": [10, 200, 10, 200]}),
        ("Overloaded", {"committable": True, "p_min_pu": 0.3, "p_max_pu": 1.3, "ramp_limit_up": 0.8}),
    ],
)
@pytest.mark.filterwarnings("ignore:.*read as buying")
def test_a_generator_that_is_easily_misread_has_the_optimum_of_pypsa(name, attributes):
    network = networks.pypsa.Network(snapshots=range(4))
    network.add("Bus", "Town")
    network.add("Load", "Demand", bus="Town", p_set=[5.0, 160, 10, 160])
    network.add("Generator", "Backup", bus="Town", p_nom=300, marginal_cost=100)
    network.add("StorageUnit", "Battery", bus="Town", p_nom=20, max_hours=2)
    network.add("StorageUnit", "Lake", bus="Town", p_nom=3, p_min_pu=0, efficiency_store=0, inflow=1.5)
    network.add("Generator", name, bus="Town", **{"p_nom": 100, "marginal_cost": 10} | attributes)
    if name == "Market":
        network.add(
            "GlobalConstraint", "Net", type="operational_limit", carrier_attribute="grid", sense="<=", constant=20
        )
    assert lower_bound(load_case(network), gap=1e-7).value == pytest.approx(networks.optimise(network), abs=0.05)


@pytest.mark.parametrize("seed", [1])
@pytest.mark.filterwarnings("ignore:.*read as buying")
def test_on_a_grid_each_side_accepts_the_schedule_of_the_other(seed):
    network = networks.with_grid(networks.random_network(seed, 4, 6, "ramps"), seed)
    network.generators.loc["G1", ["ramp_limit_up", "ramp_limit_down"]] = 0.3
    network.generators.loc["G1", ["ramp_limit_start_up", "ramp_limit_shut_down"]] = 0.9
    network.storage_units_t.state_of_charge_set["Store 1"] = [np.nan, np.nan, 3.0, np.nan, np.nan, np.nan]
    system = load_case(network)
    ours = solved(system)
    model = networks.model_of(network)
    assert networks.cost_by_pypsa(ours, network, model) == pytest.approx(ours.cost, rel=1e-6)
    optimum = networks.optimise(network, model, mip_rel_gap=1e-7)
    theirs = networks.schedule_of(network, system)
    assert audit(system, theirs, tolerance=1e-4, claimed_cost=optimum)
    assert theirs.flows[network.lines.index].to_numpy() == pytest.approx(network.lines_t.p0.to_numpy(), abs=1e-4)
    assert theirs.loading.max(axis=None) > 0.9999 and ours.cost <= optimum * 1.001


def test_shedding_in_kilowatts_and_stores_with_prices_on_their_net_output_are_judged_alike():
    network = networks.random_network(3, 3, 6, "market")
    network.generators.loc["Shedding", ["sign", "p_nom", "marginal_cost"]] = 0.001, 21_300, 0.019
    network.add("Store", "Tank", bus="Town", e_nom=77.7, e_initial=20, marginal_cost=[4, -9.5, 31, 0, 12, -3])
    network.add("Store", "Pit", bus="Town", e_nom=31.5, e_initial=30, standing_loss=0.01, marginal_cost=17.5)
    with pytest.warns(UserWarning, match="Shedding is read as"):
        system = load_case(network)
    ours, optimum = solved(system), networks.optimise(network.copy())
    assert ours.power["Shedding"].sum() > 1 and ours.cost == pytest.approx(optimum, rel=1e-4)
    assert networks.cost_by_pypsa(ours, network) == pytest.approx(ours.cost, rel=1e-6)
    assert lower_bound(system).value <= optimum


def test_pypsa_rejects_a_schedule_that_breaks_a_rule():
    network = networks.random_network(3, 4, 6)
    schedule = solved(load_case(network))
    network.loads_t.p_set += 1.0
    assert networks.cost_by_pypsa(schedule, network) is None


def test_a_folder_and_a_netcdf_file_are_read_like_the_object(tmp_path, run):
    network = networks.random_network(1, 3, 6, "market co2")
    network.export_to_csv_folder(tmp_path / "grid")
    network.export_to_netcdf(tmp_path / "grid.nc")
    assert load_case(tmp_path / "grid.nc") == load_case(network)
    cost = solved(load_case(network)).cost
    assert solved(load_case(tmp_path / "grid")).cost == pytest.approx(cost, rel=1e-4)
    assert "Audit feasible" in run("solve grid --evals 20")


@pytest.mark.parametrize(
    ("component", "attributes", "said"),
    [
        ("Generator", {"p_nom_extendable": True}, "Generator New: p_nom_extendable"),
        ("Generator", {"p_nom": 5, "e_sum_min": 3}, "Generator New: e_sum_min"),
        ("StorageUnit", {"p_nom": 5, "spill_cost": 3}, "StorageUnit New: spill_cost"),
        ("GlobalConstraint", {"carrier_attribute": "co2_emissions", "constant": 9}, "New: the sense =="),
        ("Generator", {"p_nom": 5, "marginal_cost": [1, np.nan, 1, 1]}, "New: marginal_cost must be a finite"),
        ("Generator", {"p_nom": 5, "p_min_pu": 0.2, "p_max_pu": [1, 0, 1, 1]}, "New: p_min_pu is above p_max_pu"),
        ("Link", {"bus0": "Town", "bus1": "Nowhere"}, "Link New: its bus Nowhere does not exist"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(component, attributes, said):
    network = networks.random_network(1, 2, 4)
    network.add(
        component, "New", **attributes, **({"bus": "Town"} if "Unit" in component or "Gen" in component else {})
    )
    with pytest.raises(InputError, match=said):
        load_case(network)


def town():
    network = networks.pypsa.Network(snapshots=range(4))
    network.add("Bus", "Town")
    network.add("Load", "Demand", bus="Town", p_set=[50.0, 80, 120, 60])
    network.add("Generator", ["Cheap", "Dear"], bus="Town", p_nom=[90, 200], marginal_cost=[10, 50])
    return network


def with_gas_tank(rule, **tank):
    """The tank has no carrier of its own."""
    network = town()
    network.add("Carrier", ["gas", "sink"], co2_emissions=[0.2, -0.2])
    network.add("Bus", "Gas", carrier="gas")
    network.add("Store", "Tank", bus="Gas", **{"e_nom": 1000, "e_initial": 1000} | tank)
    network.add("Link", "Turbine", bus0="Gas", bus1="Town", p_nom=300, efficiency=0.5, marginal_cost=1)
    network.add("GlobalConstraint", "Cap", sense="<=", **rule)
    return network


def ring(carriers="AC", r=(1, 1, 4), **direct):
    network = networks.pypsa.Network(snapshots=range(2))
    network.add("Bus", ["A", "B", "C"], v_nom=110, carrier=carriers)
    network.add("Load", "Demand", bus="C", p_set=[100, 60])
    network.add("Generator", ["Cheap", "Dear"], bus=["A", "C"], p_nom=200, marginal_cost=[10, 50])
    network.add("Line", ["AB", "BC"], bus0=["A", "B"], bus1=["B", "C"], x=10, r=r[:2], s_nom=100)
    network.add("Line", "AC", bus0="A", bus1="C", x=10, r=r[2], s_nom=40, **direct)
    return network


def assert_same_optimum(network):
    assert solve(load_case(network), algorithm="milp").cost == pytest.approx(networks.optimise(network), rel=1e-6)


@pytest.mark.parametrize(
    ("rule", "tank"),
    [
        ({"constant": 20}, {}),
        ({"constant": 20}, {"standing_loss": 0.01}),
        ({"constant": -20}, {"carrier": "sink"}),
        ({"constant": -20}, {"e_cyclic": True}),
        ({"constant": 100, "type": "operational_limit", "carrier_attribute": "gas"}, {}),
        ({"constant": 0, "type": "operational_limit", "carrier_attribute": "coal"}, {}),
    ],
)
def test_a_global_constraint_on_one_store_limits_its_last_level(rule, tank):
    network = with_gas_tank(rule, **tank)
    if tank.get("carrier") == "sink":  # it must then lose 100 MWh, though that is dear
        network.links["marginal_cost"] = 100.0
    assert_same_optimum(network)


def test_a_global_constraint_on_a_store_and_a_generator_is_refused():
    network = with_gas_tank({"constant": 20})
    network.generators.loc["Dear", "carrier"] = "gas"
    with pytest.raises(InputError, match="Store Tank: GlobalConstraint Cap counts its carrier together with other"):
        load_case(network)


@pytest.mark.parametrize(
    "changes",
    [
        {"carriers": "electricity"},
        {"carriers": ["AC", "DC", "DC"]},
        {"carriers": ["DC", "AC", "AC"]},
        {"carrier": "overhead", "v_ang_max": 1.0},
        {"carriers": "DC", "carrier": "AC", "v_ang_max": 1.0},
        {"carriers": "electricity", "r": (0, 0, 0), "active": False},
    ],
)
def test_carriers_decide_on_impedances_and_angle_limits_as_in_pypsa(changes):
    assert_same_optimum(ring(**changes))


def test_a_ring_whose_flows_nothing_divides_is_refused():
    with pytest.raises(InputError, match="Line AB, BC, AC: r is 0.* set the carrier to AC"):
        load_case(ring("electricity", r=(0, 0, 0)))


@pytest.mark.parametrize(
    ("component", "attributes", "said"),
    [
        ("Link", {"p_nom": 5, "p_min_pu": -1, "ramp_limit_shut_down": 0.2}, "ramp_limit_shut_down makes PyPSA take"),
        ("Link", {"p_nom": 5, "p_min_pu": 0.5, "efficiency": 0.5}, "a loss or a cost with both ends at one bus"),
        ("StorageUnit", {"p_nom": 5, "state_of_charge_set": [np.nan, 6, 1, 1]}, "state_of_charge_set is outside"),
        ("Store", {"e_nom": 5, "e_min_pu": 0.5, "e_set": [np.nan, 2, 3, 3]}, "e_set is outside"),
        ("StorageUnit", {"p_nom": 5, "efficiency_dispatch": [0.9, np.nan, 0.9, 0.9]}, "efficiency_dispatch has a gap"),
        ("Store", {"e_nom": 5, "standing_loss": [0.1, np.nan, 0.1, 0.1]}, "standing_loss has a gap"),
        ("Line", {"x": 1, "s_nom": 5, "s_max_pu": [1, np.nan, 1, 1]}, "s_max_pu has a gap"),
        ("Generator", {"p_nom": 5, "carrier": "gas", "efficiency": 0}, "it emits, so efficiency must be above 0"),
    ],
)
def test_a_corner_that_would_change_the_optimum_is_refused_by_name(component, attributes, said):
    network = town()
    network.add("Carrier", "gas", co2_emissions=0.2)
    place = {"bus0": "Town", "bus1": "Town"} if component in ("Link", "Line") else {"bus": "Town"}
    network.add(component, "New", **place, **attributes)
    with pytest.raises(InputError, match=f"{component} New: {said}"):
        load_case(network)


def test_a_gap_in_a_load_is_0_with_a_warning():
    network = town()
    network.loads_t.p_set.iloc[2, 0] = np.nan
    with pytest.warns(UserWarning, match="Load Demand: a gap in p_set is read as 0"):
        assert_same_optimum(network)


@pytest.mark.parametrize("taker", ["store", "market"])
def test_more_than_the_load_is_shed_where_a_rule_needs_it(taker):
    network = town()
    network.add("Generator", "Shedding", bus="Town", p_nom=1e4, marginal_cost=1000)
    if taker == "store":
        network.add("Store", "Tank", bus="Town", e_nom=900, e_set=[np.nan, 900, np.nan, np.nan])
    else:
        network.add("Generator", "Export", bus="Town", carrier="grid", p_nom=900, p_min_pu=-1, p_max_pu=0)
        network.add(
            "GlobalConstraint", "Duty", type="operational_limit", carrier_attribute="grid", sense="<=", constant=-2000
        )
    with pytest.warns(UserWarning, match="Shedding is read as buying"):
        assert_same_optimum(network)


def test_reading_leaves_the_network_as_it_is_even_if_it_is_solved():
    network = with_gas_tank({"constant": 20})
    before = network.copy()
    system = load_case(network)
    assert network.equals(before) and network.stores.carrier["Tank"] == ""
    networks.optimise(network)
    assert load_case(network) == system
    assert network.model.solver_model is not None


def test_an_unknown_line_type_is_named():
    with pytest.raises(InputError, match="Rope"):
        load_case(ring(type="Rope"))


def test_a_transformer_is_written_with_the_size_of_its_type():
    network = ring()
    network.add("Bus", "Low", v_nom=20)
    network.add("Transformer", "Step", bus0="C", bus1="Low", type="40 MVA 110/20 kV")
    write_to_network(solve(load_case(network), algorithm="milp").schedule, network)
    assert network.transformers.s_nom_opt["Step"] == 40


def test_the_new_components_api_reads_and_writes_alike():
    network = with_gas_tank({"constant": 20})
    system = load_case(network)
    schedule = solve(system, algorithm="milp").schedule
    with networks.pypsa.option_context("api.new_components_api", True):
        assert load_case(network) == system
        write_to_network(schedule, network, prices=bus_prices(schedule))
    assert network.stores_t.e["Tank"].iloc[-1] == pytest.approx(900)
    assert network.links_t.p0["Turbine"].sum() == pytest.approx(100)


def test_a_schedule_is_not_written_to_another_network():
    with pytest.raises(InputError, match="don't share the units G3"):
        write_to_network(solved(load_case(networks.random_network(1, 2, 4))), networks.random_network(1, 3, 4))
