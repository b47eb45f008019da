"""A set of UnitCommitment.jl files, each with one scenario, as one case."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...system import Fault, InputError, PowerSystem
from ...system.errors import listed
from ...system.grid import bus_loads
from ...system.scenarios.series import Scenarios
from .ucjl import is_ucjl, read_ucjl
from .ucjl_entries import Entry

VARIED_TABLES = ("demand", "bus_demand", "renewables")


def read_ucjl_scenarios(files: Mapping[str, Any], title: str, remarks: list[Fault]) -> PowerSystem:
    """Join the parsed files, which are given by their labels. Their mean is the forecast."""
    if others := [label for label, data in files.items() if not is_ucjl(data)]:
        raise InputError(f"several files make one case only as UnitCommitment.jl's scenarios, unlike {listed(others)}")
    systems = [read_ucjl(data, label, title, remarks) for label, data in files.items()]
    layouts = [(system.names, system.n_periods, _buses(system)) for system in systems]
    for label, layout in zip(files, layouts, strict=True):
        if layout != layouts[0]:
            raise InputError(Fault(f"has other units, buses or periods than {next(iter(files))}", label))

    names, weights = _names_and_weights(files)
    by_file = list(map(_series, systems))
    varied = tuple(name for name in by_file[0] if any(np.any(each[name] != by_file[0][name]) for each in by_file))
    values = np.array([[each[name] for name in varied] for each in by_file]).reshape(
        len(files), len(varied), systems[0].n_periods
    )
    scenarios = Scenarios(names, weights / weights.sum(), varied, values.transpose(0, 2, 1))
    mean = dict(zip(varied, np.tensordot(scenarios.probability, values, 1), strict=True))
    joined = systems[0].with_series(mean).with_scenarios(scenarios.to_frame()).replace(source=listed(files))
    for label, name, system in zip(files, names, systems, strict=True):
        if differing := _differences(joined.scenario(name), system):
            advice = "scenarios may differ in loads and profiled power"
            raise InputError(Fault(f"differs from {next(iter(files))} in {listed(differing)}; {advice}", label))
    return joined


def _names_and_weights(files: Mapping[str, Any]) -> tuple[tuple[str, ...], np.ndarray]:
    """Read each scenario's name and weight. As in UnitCommitment.jl, probabilities are in proportion to weights."""
    faults: list[Fault] = []
    parameters = [Entry(data, label, None, faults).part("Parameters") for label, data in files.items()]
    names = [each.text("Scenario name", f"s{number}").strip() for number, each in enumerate(parameters, 1)]
    weights = np.array([each.number("Scenario weight", 1.0) for each in parameters])
    for each, name, weight in zip(parameters, names, weights, strict=True):
        if names.count(name) > 1:
            each.fault(f"another file has the Scenario name {name} too")
        if weight <= 0:
            each.fault("Scenario weight must be above 0")
    if faults:
        raise InputError(faults)
    return tuple(names), weights


def _buses(system: PowerSystem) -> tuple[str, ...]:
    return () if system.grid is None else system.grid.buses


def _series(system: PowerSystem) -> dict[str, np.ndarray]:
    loads = zip(_buses(system) or ("demand",), bus_loads(system.tables).T, strict=True)
    return dict(loads) | dict(zip(system.renewable_units.names, system.renewable_units.p_max.T, strict=True))


def _differences(ours: PowerSystem, theirs: PowerSystem) -> list[str]:
    """Name what a scenario of the joined case does not have as its file does."""
    own, given = ours.tables, theirs.tables
    tables = [name for name in {**own, **given} if name not in VARIED_TABLES]
    same = {f"the table {name}": name in own and own[name].equals(given.get(name)) for name in tables}
    for what, part, field in (
        ("the reserve", "periods", "reserve"),
        ("the reserve's penalty", "periods", "reserve_price"),
        ("the time step", "periods", "hours"),
        ("a profiled unit's minimum", "renewable_units", "p_min"),
        ("a profiled unit's cost", "renewable_units", "price"),
    ):
        first, second = (getattr(getattr(each, part), field) for each in (ours, theirs))
        same[what] = np.allclose(first, second, equal_nan=True)
    if ours.grid is not None and theirs.grid is not None:
        same["the units' buses"] = np.array_equal(ours.grid.bus_of_unit, theirs.grid.bus_of_unit)
    return [what for what, is_same in same.items() if not is_same]
