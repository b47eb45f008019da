"""PyPSA networks: PyPSA's own model judges our schedules, and our audit judges its."""

import numpy as np
import pytest
from pymoo.optimize import minimize

from pymoo_power import InputError, audit, load_case, lower_bound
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


def test_a_schedule_is_not_written_to_another_network():
    with pytest.raises(InputError, match="don't share the units G3"):
        write_to_network(solved(load_case(networks.random_network(1, 2, 4))), networks.random_network(1, 3, 4))
