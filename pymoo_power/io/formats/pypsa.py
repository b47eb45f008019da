"""A PyPSA network of one bus, read through the pypsa library."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...system import Fault, InputError, PowerSystem
from .pypsa_generators import Generators
from .pypsa_network import Components, refusals

INSTALL = 'a PyPSA network needs the pypsa library; install it with the extra: pip install ".[pypsa]"'


def is_network(given: Any) -> bool:
    return any(kind.__module__.split(".")[0] == "pypsa" and kind.__name__ == "Network" for kind in type(given).__mro__)


def is_network_folder(path: Path) -> bool:
    """As `export_to_csv_folder` writes it. With a case.toml, a folder is read by that."""
    return all((path / name).is_file() for name in ("buses.csv", "network.csv")) and not (path / "case.toml").exists()


def read_network(source: Any, remarks: list[Fault]) -> PowerSystem:
    """`source` is a network, which is left as it is, or the path of one."""
    network = _opened(source) if isinstance(source, Path) else source
    label = source.name if isinstance(source, Path) else "the network"
    if faults := list(refusals(network)):
        raise InputError(Fault(message, label) for message in faults)
    hours = network.snapshot_weightings["objective"].to_numpy(float)
    load = Components(network, "loads").series("p_set").sum(axis=1)
    generators, demand = Generators(network, hours, load), pd.DataFrame({"demand": load, "hours": hours})
    tables: dict[str, Any] = generators.tables() | _storage(network, hours) | {"caps": _caps(network, generators)}
    if generators.shedding:
        what = (
            "load shedding" if generators.shed_kind == "shed" else "buying, since it may pay to shed more than the load"
        )
        remarks.append(Fault(f"{', '.join(generators.shedding)} is read as {what}", label))
    title = network.name if network.name != "Unnamed Network" else source.stem if isinstance(source, Path) else ""
    problem = "unit_commitment" if generators.static("committable").any() else "economic_dispatch"
    return PowerSystem(demand=demand, problem=problem, title=title, **tables)


def _opened(path: Path) -> Any:
    try:
        import pypsa
    except ImportError:
        raise InputError(Fault(INSTALL, path.name)) from None
    try:
        with _quiet(), pypsa.option_context("general.allow_network_requests", False):
            return pypsa.Network(path)
    except Exception as error:  # pypsa, pandas and netCDF each raise their own
        raise InputError(Fault(f"pypsa can't read it: {type(error).__name__}: {error}", path.name)) from error


@contextmanager
def _quiet() -> Iterator[None]:
    """pypsa logs what it has imported, sets up logging for the whole program, and warns of its own future changes."""
    ours, root = logging.getLogger("pypsa"), logging.getLogger()
    level, root_level, handlers = ours.level, root.level, root.handlers[:]
    ours.setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            yield
    finally:
        ours.setLevel(level)
        root.setLevel(root_level)
        root.handlers[:] = handlers


def _storage(network: Any, hours: np.ndarray) -> dict[str, Any]:
    """PyPSA spares the first level its standing loss, so we start that much higher."""
    units, stores = Components(network, "storage_units"), Components(network, "stores")
    most, least = units.series("p_max_pu"), units.series("p_min_pu")
    of_units = {
        "name": units.names,
        "p_max": units.static("p_nom") * most.max(axis=0),
        "charge_max": units.static("p_nom") * -least.min(axis=0),
        "energy_max": units.static("p_nom") * units.static("max_hours"),
        "efficiency_charge": np.where(least.any(axis=0), units.first("efficiency_store"), 1.0),
        "efficiency_discharge": units.first("efficiency_dispatch"),
        "standing_loss": units.first("standing_loss"),
        "cost_linear": units.first("marginal_cost"),
        "level_initial": units.static("state_of_charge_initial"),
        "cyclic": units.static("cyclic_state_of_charge"),
        "simultaneous": 1.0,
    }
    full = stores.static("e_nom") * stores.first("e_max_pu")
    of_stores = {
        "name": stores.names,
        "p_max": np.maximum(full, stores.static("e_initial")) / hours.min(),  # a Store has no limit on power
        "energy_max": full,
        "energy_min": stores.static("e_nom") * stores.first("e_min_pu"),
        "standing_loss": stores.first("standing_loss"),
        "level_initial": stores.static("e_initial"),
        "cyclic": stores.static("e_cyclic"),
    }
    storage = pd.concat([pd.DataFrame(of_units), pd.DataFrame(of_stores)], ignore_index=True)
    first_level = storage["level_initial"] / (1 - storage["standing_loss"]) ** hours[0]
    storage["level_initial"] = first_level.where(storage["cyclic"] == 0)
    inflow = pd.DataFrame(units.series("inflow"), columns=units.names)
    available = pd.DataFrame(units.share_available(), columns=units.names)
    wide = {"inflow": inflow.loc[:, inflow.any()], "availability": available.loc[:, (available < 1).any()]}
    return {"storage": storage} | {name: table for name, table in wide.items() if table.size}


def _caps(network: Any, generators: Generators) -> list[dict[str, Any]]:
    caps = []
    for name, limit in zip(generators.names, generators.static("e_sum_max"), strict=True):
        if np.isfinite(limit):
            caps.append({"name": f"e_sum_max of {name}", "quantity": "energy", "limit": limit, "units": name})
    for name, rule in network.global_constraints.iterrows():
        of_carrier = (generators.table["carrier"] == rule["carrier_attribute"]).to_numpy()
        counted = np.unique(np.array([generators.names, generators.sellers])[:, of_carrier])  # its output is net
        if rule["type"] == "primary_energy" and generators.emission.any():
            caps.append({"name": name, "quantity": "emission", "limit": rule["constant"]})
        elif rule["type"] == "operational_limit" and len(counted):
            caps.append({"name": name, "quantity": "energy", "limit": rule["constant"], "units": list(counted)})
    return caps
