"""A PyPSA network's components as arrays, with the values that PyPSA derives from them."""

import copy
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...system.errors import listed
from ...system.topology import bridges, islands

PASSIVE = ("lines", "transformers")
BRANCHES = (*PASSIVE, "links")
SWITCHES = {"up": "start_up", "down": "shut_down"}
LABELS = {"generators": "Generator", "storage_units": "StorageUnit", "stores": "Store", "loads": "Load"}
LABELS |= {"lines": "Line", "transformers": "Transformer", "links": "Link"}
CYCLIC = {"storage_units": "cyclic_state_of_charge", "stores": "e_cyclic"}
PER_OUTPUT = {"p_nom": 1, "p_init": 1, "e_sum_max": 1, "efficiency": 1, "marginal_cost": -1}  # powers of its unit
PER_OUTPUT |= {"marginal_cost_quadratic": -2}
FIXED_LEVEL = {"storage_units": "state_of_charge_set", "stores": "e_set"}


def with_dependent_values(network: Any) -> Any:
    """Copy the network, and let PyPSA fill in what it derives before it optimises.

    That is impedances from ohms or types, a typed transformer's size and shift, and carriers from buses.
    """
    model = getattr(network, "_model", None)  # a solved one holds the solver, which can't be copied
    completed = copy.deepcopy(network, {id(model): None})
    completed.calculate_dependent_values()
    _count_generators_in_megawatts(completed)
    return completed


def _count_generators_in_megawatts(network: Any) -> None:
    """Rescale the generators of which a unit of output is `sign` MW, as shedding in kW is."""
    generators = network.components["generators"]
    sign = generators.static["sign"].where(generators.static["sign"] > 0, 1.0)
    for attribute, power in PER_OUTPUT.items() if (sign != 1).any() else ():
        generators.static[attribute] *= sign**power
        if (series := generators.dynamic.get(attribute)) is not None:
            generators.dynamic[attribute] = series * sign[series.columns] ** power


def table_of(network: Any, kind: str) -> pd.DataFrame:
    """The static table of a kind of component, whichever API PyPSA's options have chosen."""
    return network.components[kind].static


class Components:
    """The active components of one kind. Series are snapshots by components."""

    def __init__(self, network: Any, kind: str) -> None:
        self.network, self.kind = network, kind
        table = table_of(network, kind)
        self.table = table[table["active"].astype(bool)]
        self.names = [str(name).strip() for name in self.table.index]

    def static(self, attribute: str) -> np.ndarray:
        return self.table[attribute].to_numpy(float)

    def series(self, attribute: str) -> np.ndarray:
        values = np.tile(self.static(attribute), (len(self.network.snapshots), 1))
        varying = self.network.components[self.kind].dynamic.get(attribute)
        for name in () if varying is None else varying.columns.intersection(self.table.index):
            values[:, self.table.index.get_loc(name)] = varying[name].reindex(self.network.snapshots)
        return values

    def buses(self, end: str = "bus") -> list[str]:
        return [str(bus).strip() for bus in self.table[end]]

    def first(self, attribute: str) -> np.ndarray:
        return self.series(attribute)[0]

    def varies(self, attribute: str) -> np.ndarray:
        values = self.series(attribute)
        return ~np.isclose(values, values[0], rtol=0, atol=0, equal_nan=True).all(axis=0)

    def ramp(self, direction: str) -> tuple[np.ndarray, np.ndarray]:
        """The limit per snapshot and at a switch, per unit. If one is set, PyPSA takes the other as 1."""
        rate, at_switch = self.first(f"ramp_limit_{direction}"), self.static(f"ramp_limit_{SWITCHES[direction]}")
        reach = self.series("p_max_pu").max(axis=0) - np.minimum(self.series("p_min_pu").min(axis=0), 0)
        implied = np.where((reach > 1) & ~(np.isnan(rate) & np.isnan(at_switch)), 1.0, np.nan)
        return np.where(np.isnan(rate), implied, rate), np.where(np.isnan(at_switch), implied, at_switch)

    @property
    def ramped(self) -> np.ndarray:
        return ~np.isnan(self.ramp("up")[0]) | ~np.isnan(self.ramp("down")[0])

    def floors(self) -> tuple[np.ndarray, np.ndarray]:
        """PyPSA's ramp rows also hold in the opposite switch. So they set a least output, per unit, for a run's first
        snapshot and for its last."""

        def floor(direction: str) -> np.ndarray:
            rate, cap = self.first(f"ramp_limit_{direction}"), self.static(f"ramp_limit_{SWITCHES[direction]}")
            return np.nan_to_num(cap, nan=1.0) - np.nan_to_num(rate, nan=1.0)

        return floor("down"), floor("up")

    def carriers(self, attribute: str) -> np.ndarray:
        by_carrier = table_of(self.network, "carriers")[attribute]
        return by_carrier.reindex(self.table["carrier"]).fillna(0).to_numpy(float)

    def counted_by(self, rule: pd.Series) -> np.ndarray:
        """Each component's factor in a global constraint: on a generator's energy, or on the fall of a store's level.

        A cyclic store does not count.
        """
        if rule["type"] == "primary_energy":
            factors = self.carriers(rule["carrier_attribute"])
        else:
            factors = (self.table["carrier"] == rule["carrier_attribute"]).to_numpy(float)
        return np.where(self.static(CYCLIC[self.kind]) > 0, 0.0, factors) if self.kind in CYCLIC else factors

    def level_range(self) -> tuple[np.ndarray, np.ndarray]:
        """A store's least and highest level in each snapshot, before any level is fixed."""
        if self.kind == "stores":
            return self.static("e_nom") * self.series("e_min_pu"), self.static("e_nom") * self.series("e_max_pu")
        highest = self.static("p_nom") * self.series("max_hours")
        return np.zeros(highest.shape), highest

    def named(self, chosen: np.ndarray, what: str) -> Iterator[str]:
        """A message about the chosen components, if there are any."""
        if np.any(chosen):
            yield f"{LABELS[self.kind]} {listed(np.array(self.names)[chosen])}: {what}"


def impedances(network: Any) -> dict[str, np.ndarray]:
    """What divides the flow among the lines, and among the transformers, per unit on 1 MVA.

    PyPSA takes reactance if the first bus of the island has the carrier AC, and resistance otherwise. The flow on a
    branch that is in no ring depends on neither, so there reactance stands in for a resistance of 0.
    """
    buses = table_of(network, "buses")
    lines, transformers = (Components(network, kind).table for kind in PASSIVE)

    def column(name: str) -> np.ndarray:
        return np.concatenate([lines[name].to_numpy(), transformers[name].to_numpy()])

    from_bus, to_bus = (buses.index.get_indexer(pd.Index(column(end))) for end in ("bus0", "bus1"))
    island = islands(len(buses), from_bus, to_bus)
    first_bus = np.unique(island, return_index=True)[1]
    alternating = buses["carrier"].to_numpy()[first_bus[island[from_bus]]] == "AC"
    stands_in = bridges(len(buses), from_bus, to_bus) & (column("r_pu_eff") == 0)
    values = np.where(alternating | stands_in, column("x_pu_eff"), column("r_pu_eff")).astype(float)
    return dict(zip(PASSIVE, np.split(values, [len(lines)]), strict=True))
