"""A PyPSA network, read through the pypsa library."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...system import Fault, InputError, PowerSystem
from .pypsa_branches import has_buses, load_by_bus, network_tables
from .pypsa_generators import Generators
from .pypsa_network import Components, table_of, with_dependent_values
from .pypsa_refusals import refusals
from .pypsa_stores import store_tables

INSTALL = 'a PyPSA network needs the pypsa library; install it with the extra: pip install ".[pypsa]"'


def is_network(given: Any) -> bool:
    return any(kind.__module__.split(".")[0] == "pypsa" and kind.__name__ == "Network" for kind in type(given).__mro__)


def is_network_folder(path: Path) -> bool:
    """As `export_to_csv_folder` writes it. With a case.toml, a folder is read by that."""
    return all((path / name).is_file() for name in ("buses.csv", "network.csv")) and not (path / "case.toml").exists()


def read_network(source: Any, remarks: list[Fault]) -> PowerSystem:
    """`source` is a network, which is left as it is, or the path of one."""
    label = source.name if isinstance(source, Path) else "the network"
    network = _completed(source, label)
    if faults := list(refusals(network)):
        raise InputError(Fault(message, label) for message in faults)
    hours = network.snapshot_weightings["objective"].to_numpy(float)
    load = load_by_bus(network)
    generators, demand = Generators(network, hours, load), pd.DataFrame({"demand": load.sum(axis=1), "hours": hours})
    tables: dict[str, Any] = generators.tables() | {"caps": _caps(network, generators)}
    further = [store_tables(network, hours), *([network_tables(network)] if has_buses(network) else [])]
    for more, changes in further:
        tables |= more | {"unit_periods": pd.concat([tables["unit_periods"], changes], ignore_index=True)}
    loads = Components(network, "loads")
    gaps = np.isnan(loads.series("p_set")).any(axis=0)
    remarks += [Fault(what, label) for what in loads.named(gaps, "a gap in p_set is read as 0, as in PyPSA")]
    if generators.shedding:
        buying = "buying, since it may pay or be necessary to shed more than the load"
        what = "load shedding" if generators.shed_kind == "shed" else buying
        remarks.append(Fault(f"{', '.join(generators.shedding)} is read as {what}", label))
    title = network.name if network.name != "Unnamed Network" else source.stem if isinstance(source, Path) else ""
    problem = "unit_commitment" if generators.static("committable").any() else "economic_dispatch"
    return PowerSystem(demand=demand, problem=problem, title=title, times=_times(network), **tables)


def _times(network: Any) -> pd.DatetimeIndex | None:
    times = network.snapshots
    return times if isinstance(times, pd.DatetimeIndex) and times.is_monotonic_increasing and times.is_unique else None


def _completed(source: Any, label: str) -> Any:
    """Open or copy the network, with its dependent values worked out."""
    try:
        import pypsa
    except ImportError:
        raise InputError(Fault(INSTALL, label)) from None
    try:
        with _quiet(), pypsa.option_context("general.allow_network_requests", False):
            return with_dependent_values(pypsa.Network(source) if isinstance(source, Path) else source)
    except Exception as error:  # pypsa, pandas and netCDF each raise their own
        raise InputError(Fault(f"pypsa can't read it: {type(error).__name__}: {error}", label)) from error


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


def _caps(network: Any, generators: Generators) -> list[dict[str, Any]]:
    caps = []
    for name, limit in zip(generators.names, generators.static("e_sum_max"), strict=True):
        if np.isfinite(limit):
            caps.append({"name": f"e_sum_max of {name}", "quantity": "energy", "limit": limit, "units": name})
    for name, rule in table_of(network, "global_constraints").iterrows():
        of_carrier = generators.counted_by(rule) != 0
        counted = np.unique(np.array([generators.names, generators.sellers])[:, of_carrier])  # its output is net
        if rule["type"] == "primary_energy" and generators.emission.any():
            caps.append({"name": name, "quantity": "emission", "limit": rule["constant"]})
        elif rule["type"] == "operational_limit" and len(counted):
            caps.append({"name": name, "quantity": "energy", "limit": rule["constant"], "units": list(counted)})
    return caps
