"""A PyPSA network's components as arrays, and what in it would change the problem but can't be honoured."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...system.errors import listed

BRANCHES = ("lines", "transformers", "links")
SWITCHES = {"up": "start_up", "down": "shut_down"}
FINITE = ("p_nom", "e_nom", "max_hours", "p_min_pu", "p_max_pu", "marginal_cost", "stand_by_cost", "inflow")
LABELS = {"generators": "Generator", "storage_units": "StorageUnit", "stores": "Store", "loads": "Load"}
LABELS |= {"lines": "Line", "transformers": "Transformer", "links": "Link"}
# Attributes that must have these values. NaN means that they must be unset.
DEFAULTS: dict[str, dict[str, float]] = {
    "generators": {"p_nom_extendable": 0, "maintainable": 0, "sign": 1, "p_set": np.nan, "e_sum_min": -np.inf},
    "storage_units": {
        **{"p_nom_extendable": 0, "sign": 1, "spill_cost": 0, "marginal_cost_quadratic": 0, "marginal_cost_storage": 0},
        **dict.fromkeys(("p_set", "p_dispatch_set", "p_store_set"), np.nan),
    },
    "stores": {
        **{"e_nom_extendable": 0, "sign": 1, "p_set": np.nan},
        **dict.fromkeys(("marginal_cost", "marginal_cost_quadratic", "marginal_cost_storage"), 0),
    },
    "loads": {"sign": -1},
    "lines": {"s_nom_extendable": 0},
    "transformers": {"s_nom_extendable": 0},
    "links": {
        **dict.fromkeys(("p_nom_extendable", "committable", "maintainable", "marginal_cost_quadratic", "delay"), 0),
        **dict.fromkeys(("p_set", "ramp_limit_up", "ramp_limit_down"), np.nan),
    },
}
CONSTANT = {  # attributes that may not change over time
    "generators": ("marginal_cost_quadratic", "start_up_cost", "shut_down_cost", "ramp_limit_up", "ramp_limit_down"),
    "transformers": ("phase_shift",),
    "links": ("efficiency",),
}


class Components:
    """The active components of one kind. Series are snapshots by components."""

    def __init__(self, network: Any, kind: str) -> None:
        self.network, self.kind = network, kind
        table = getattr(network, kind)
        self.table = table[table["active"].astype(bool)]
        self.names = [str(name).strip() for name in self.table.index]

    def static(self, attribute: str) -> np.ndarray:
        return self.table[attribute].to_numpy(float)

    def series(self, attribute: str) -> np.ndarray:
        values = np.tile(self.static(attribute), (len(self.network.snapshots), 1))
        varying = getattr(self.network, f"{self.kind}_t").get(attribute)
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
        """A generator's limit per snapshot and at a switch, per unit. If one is set, PyPSA takes the other as 1."""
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
        return self.network.carriers[attribute].reindex(self.table["carrier"]).fillna(0).to_numpy(float)

    def refused(self, wrong: np.ndarray, what: str) -> Iterator[str]:
        if np.any(wrong):
            yield f"{LABELS[self.kind]} {listed(np.array(self.names)[wrong])}: {what}"


def refusals(network: Any) -> Iterator[str]:
    if network.has_investment_periods or network.has_scenarios:
        yield f"has {'scenarios' if network.has_scenarios else 'investment periods'}, which can't be honoured"
        return
    if not len(network.buses):
        yield "has no bus"
    processes = getattr(network, "processes", pd.DataFrame())
    if len(processes := processes[processes["active"].astype(bool)] if "active" in processes else processes):
        yield f"has the processes {listed(map(str, processes.index))}, which can't be honoured"
    yield from _weightings(network)
    for kind in LABELS:
        yield from _attributes(Components(network, kind))
    yield from _generators(Components(network, "generators"))
    yield from _branches(network)
    yield from _global_constraints(network)


def _weightings(network: Any) -> Iterator[str]:
    weights, limited = network.snapshot_weightings, np.isfinite(network.generators["e_sum_max"]).any()
    used = {
        "stores": len(network.storage_units) + len(network.stores),
        "generators": len(network.global_constraints) or limited,
    }
    for name in (
        name for name in used if used[name] and not np.allclose(weights[name], weights["objective"], rtol=1e-12)
    ):
        yield f"the snapshot weightings {name} and objective differ, but a period has one length"


def _attributes(parts: Components) -> Iterator[str]:
    for end in ("bus0", "bus1") if parts.kind in BRANCHES else ("bus",):
        unknown = ~parts.table[end].isin(parts.network.buses.index).to_numpy()
        yield from parts.refused(unknown, f"its bus {listed(dict.fromkeys(parts.table[end][unknown]))} does not exist")
    for attribute, value in DEFAULTS[parts.kind].items():
        if attribute in parts.table:
            usual = np.isclose(parts.series(attribute), value, rtol=0, atol=0, equal_nan=True).all(axis=0)
            advice = "; fix the capacity first" if attribute.endswith("extendable") else ""
            yield from parts.refused(np.asarray(~usual), f"{attribute} can't be honoured{advice}")
    for attribute in (attribute for attribute in FINITE if attribute in parts.table):
        yield from parts.refused(
            ~np.isfinite(parts.series(attribute)).all(axis=0), f"{attribute} must be a finite number"
        )
    for attribute in CONSTANT.get(parts.kind, ()):
        yield from parts.refused(parts.varies(attribute), f"{attribute} changes over time, which can't be honoured")
    piecewise: dict[str, pd.DataFrame] = getattr(parts.network.components[parts.kind], "piecewise", {})
    for attribute, points in piecewise.items():
        curved = parts.table.index.isin(points.columns.get_level_values(0))
        yield from parts.refused(curved, f"a piecewise {attribute} can't be honoured")
    if parts.kind in ("storage_units", "stores") and len(parts.network.global_constraints):
        rules = parts.network.global_constraints
        counted = (parts.carriers("co2_emissions") != 0) | parts.table["carrier"].isin(
            rules["carrier_attribute"]
        ).to_numpy()
        yield from parts.refused(counted, "a global constraint counts its carrier, which can't be honoured")


def _generators(units: Components) -> Iterator[str]:
    committable, least, most = units.static("committable") > 0, units.series("p_min_pu"), units.series("p_max_pu")
    emits = units.carriers("co2_emissions") != 0
    ramped = units.ramped
    impossible = ~committable & (least > most).any(axis=0) & (units.static("p_nom") > 0)
    yield from units.refused(impossible, "p_min_pu is above p_max_pu, and it is not committable, so it can't be off")
    yield from units.refused(committable & (units.static("p_nom_mod") > 0), "p_nom_mod can't be honoured")
    yield from units.refused(
        emits & units.varies("efficiency"), "efficiency changes over time, which can't be honoured"
    )
    plain = ~(committable | emits | ramped | (units.first("marginal_cost_quadratic") != 0))
    takes, forced = (least < 0).any(axis=0), (most < 0).any(axis=0) | (least > 0).any(axis=0)
    what = "a negative p_min_pu is honoured only as a trade: any output through 0, at a linear cost alone"
    yield from units.refused(takes & (~plain | forced | np.isfinite(units.static("e_sum_max"))), what)

    if np.ptp(units.network.snapshot_weightings["objective"].to_numpy()) > 0:
        timed = committable & (np.maximum(units.static("min_up_time"), units.static("min_down_time")) > 1)
        yield from units.refused(timed | ramped, "minimum times and ramps count snapshots, which here differ in length")
    lowest_cap = np.fmin(most.max(axis=0), np.fmin(units.ramp("up")[1], units.ramp("down")[1]))
    what = "its ramp limits let it never start or never stop in PyPSA, which can't be honoured"
    yield from units.refused(committable & (np.maximum(*units.floors()) > lowest_cap + 1e-9), what)


def _branches(network: Any) -> Iterator[str]:
    links, transformers = Components(network, "links"), Components(network, "transformers")
    for port in (column for column in links.table if re.fullmatch(r"bus([2-9]|\d\d+)", column)):
        yield from links.refused(links.table[port].fillna("").ne("").to_numpy(), f"{port} can't be honoured")
    if "phase_shift_min" in transformers.table:
        free = transformers.static("phase_shift_min") < transformers.static("phase_shift_max")
        yield from transformers.refused(free, "a phase shift that is to be optimised can't be honoured")
    lopsided = np.isfinite(transformers.static("v_ang_max")) & (transformers.first("phase_shift") != 0)
    what = "v_ang_max with a phase shift and a changing s_max_pu can't be honoured"
    yield from transformers.refused(lopsided & transformers.varies("s_max_pu"), what)


def _global_constraints(network: Any) -> Iterator[str]:
    for name, rule in network.global_constraints.iterrows():
        place = f"GlobalConstraint {name}"
        if rule["type"] not in ("primary_energy", "operational_limit"):
            yield f"{place}: the type {rule['type']} can't be honoured"
        elif rule["type"] == "primary_energy" and rule["carrier_attribute"] != "co2_emissions":
            yield f"{place}: only co2_emissions can be capped, not {rule['carrier_attribute']}"
        elif rule["sense"] != "<=":
            yield f"{place}: the sense {rule['sense']} can't be honoured; for a cap, set it to <="
