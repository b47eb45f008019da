"""What in a PyPSA network would change the problem but can't be honoured."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...system import schema
from ...system.errors import listed
from .pypsa_network import BRANCHES, CYCLIC, FIXED_LEVEL, LABELS, SWITCHES, Components, impedances, table_of

FINITE = ("p_nom", "e_nom", "max_hours", "p_min_pu", "p_max_pu", "marginal_cost", "stand_by_cost", "inflow")
GAPLESS = {  # further attributes in which a gap would be read as our default, or as no limit
    "storage_units": ("efficiency_store", "efficiency_dispatch", "standing_loss"),
    "stores": ("e_min_pu", "e_max_pu", "standing_loss"),
    "lines": ("s_nom", "s_max_pu"),
    "transformers": ("s_nom", "s_max_pu"),
    "links": ("efficiency",),
}
# Attributes that must have these values. NaN means that they must be unset.
DEFAULTS: dict[str, dict[str, float]] = {
    "generators": {"p_nom_extendable": 0, "maintainable": 0, "p_set": np.nan, "e_sum_min": -np.inf},
    "storage_units": {
        **{"p_nom_extendable": 0, "sign": 1, "spill_cost": 0, "marginal_cost_quadratic": 0, "marginal_cost_storage": 0},
        **dict.fromkeys(("p_set", "p_dispatch_set", "p_store_set"), np.nan),
    },
    "stores": {
        **{"e_nom_extendable": 0, "sign": 1, "p_set": np.nan},
        **dict.fromkeys(("marginal_cost_quadratic", "marginal_cost_storage"), 0),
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


def refusals(network: Any) -> Iterator[str]:
    if network.has_investment_periods or network.has_scenarios:
        yield f"has {'scenarios' if network.has_scenarios else 'investment periods'}, which can't be honoured"
        return
    if table_of(network, "buses").empty:
        yield "has no bus"
    if processes := Components(network, "processes").names:
        yield f"has the processes {listed(processes)}, which can't be honoured"
    yield from _weightings(network)
    unplaced = [fault for kind in LABELS for fault in _unknown_buses(Components(network, kind))]
    yield from unplaced
    for kind in LABELS:
        yield from _attributes(Components(network, kind))
    yield from _generators(Components(network, "generators"))
    for kind in CYCLIC:
        yield from _fixed_levels(Components(network, kind))
    yield from _links(Components(network, "links"))
    yield from _transformers(Components(network, "transformers"))
    yield from () if unplaced else _impedances(network)
    yield from _global_constraints(network)


def _weightings(network: Any) -> Iterator[str]:
    weights, limited = network.snapshot_weightings, np.isfinite(table_of(network, "generators")["e_sum_max"]).any()
    used = {
        "stores": sum(len(table_of(network, kind)) for kind in CYCLIC),
        "generators": len(table_of(network, "global_constraints")) or limited,
    }
    for name in (
        name for name in used if used[name] and not np.allclose(weights[name], weights["objective"], rtol=1e-12)
    ):
        yield f"the snapshot weightings {name} and objective differ, but a period has one length"


def _unknown_buses(parts: Components) -> Iterator[str]:
    for end in ("bus0", "bus1") if parts.kind in BRANCHES else ("bus",):
        unknown = ~parts.table[end].isin(table_of(parts.network, "buses").index).to_numpy()
        yield from parts.named(unknown, f"its bus {listed(dict.fromkeys(parts.table[end][unknown]))} does not exist")


def _attributes(parts: Components) -> Iterator[str]:
    for attribute, value in DEFAULTS[parts.kind].items():
        if attribute in parts.table:
            usual = np.isclose(parts.series(attribute), value, rtol=0, atol=0, equal_nan=True).all(axis=0)
            advice = "; fix the capacity first" if attribute.endswith("extendable") else ""
            yield from parts.named(np.asarray(~usual), f"{attribute} can't be honoured{advice}")
    for attribute in (attribute for attribute in FINITE if attribute in parts.table):
        yield from parts.named(
            ~np.isfinite(parts.series(attribute)).all(axis=0), f"{attribute} must be a finite number"
        )
    for attribute in GAPLESS.get(parts.kind, ()):
        yield from parts.named(np.isnan(parts.series(attribute)).any(axis=0), f"{attribute} has a gap")
    for attribute in CONSTANT.get(parts.kind, ()):
        yield from parts.named(parts.varies(attribute), f"{attribute} changes over time, which can't be honoured")
    piecewise: dict[str, pd.DataFrame] = getattr(parts.network.components[parts.kind], "piecewise", {})
    for attribute, points in piecewise.items():
        curved = parts.table.index.isin(points.columns.get_level_values(0))
        yield from parts.named(curved, f"a piecewise {attribute} can't be honoured")


def _generators(units: Components) -> Iterator[str]:
    committable, least, most = units.static("committable") > 0, units.series("p_min_pu"), units.series("p_max_pu")
    emits = units.carriers("co2_emissions") != 0
    ramped = units.ramped
    yield from units.named(~(units.static("sign") > 0), "a sign that is not above 0 can't be honoured")
    for _, rule in table_of(units.network, "global_constraints").query("type == 'operational_limit'").iterrows():
        scaled = (units.counted_by(rule) != 0) & (units.static("sign") != 1)
        yield from units.named(scaled, f"a sign can't be honoured under the GlobalConstraint {rule.name}")
    impossible = ~committable & (least > most).any(axis=0) & (units.static("p_nom") > 0)
    yield from units.named(impossible, "p_min_pu is above p_max_pu, and it is not committable, so it can't be off")
    yield from units.named(committable & (units.static("p_nom_mod") > 0), "p_nom_mod can't be honoured")
    yield from units.named(emits & units.varies("efficiency"), "efficiency changes over time, which can't be honoured")
    yield from units.named(emits & ~(units.first("efficiency") > 0), "it emits, so efficiency must be above 0")
    plain = ~(committable | emits | ramped | (units.first("marginal_cost_quadratic") != 0))
    takes, forced = (least < 0).any(axis=0), (most < 0).any(axis=0) | (least > 0).any(axis=0)
    what = "a negative p_min_pu is honoured only as a trade: any output through 0, at a linear cost alone"
    yield from units.named(takes & (~plain | forced | np.isfinite(units.static("e_sum_max"))), what)

    if np.ptp(units.network.snapshot_weightings["objective"].to_numpy()) > 0:
        timed = committable & (np.maximum(units.static("min_up_time"), units.static("min_down_time")) > 1)
        yield from units.named(timed | ramped, "minimum times and ramps count snapshots, which here differ in length")
    lowest_cap = np.fmin(most.max(axis=0), np.fmin(units.ramp("up")[1], units.ramp("down")[1]))
    what = "its ramp limits let it never start or never stop in PyPSA, which can't be honoured"
    yield from units.named(committable & (np.maximum(*units.floors()) > lowest_cap + 1e-9), what)


def _fixed_levels(stores: Components) -> Iterator[str]:
    attribute = FIXED_LEVEL[stores.kind]
    fixed = stores.series(attribute)
    lowest, highest = stores.level_range()
    outside = (fixed < lowest - schema.TOLERANCE) | (fixed > highest + schema.TOLERANCE)
    yield from stores.named(outside.any(axis=0), f"{attribute} is outside the levels that it can hold")


def _links(links: Components) -> Iterator[str]:
    for port in (column for column in links.table if re.fullmatch(r"bus([2-9]|\d\d+)", column)):
        yield from links.named(links.table[port].fillna("").ne("").to_numpy(), f"{port} can't be honoured")
    for direction, switch in SWITCHES.items():
        implied = np.isnan(links.first(f"ramp_limit_{direction}")) & ~np.isnan(links.ramp(direction)[0])
        what = f"ramp_limit_{switch} makes PyPSA take ramp_limit_{direction} as 1, which can't be honoured"
        yield from links.named(implied, what)
    loop = (links.table["bus0"] == links.table["bus1"]).to_numpy() & (links.static("p_nom") > 0)
    matters = ((links.series("efficiency") != 1) | (links.series("marginal_cost") != 0)).any(axis=0)
    yield from links.named(loop & matters, "a loss or a cost with both ends at one bus can't be honoured")


def _impedances(network: Any) -> Iterator[str]:
    what = "r is 0, and PyPSA divides flows by r where the buses' carrier is not AC; give r, or set the carrier to AC"
    for kind, impedance in impedances(network).items():
        branches = Components(network, kind)
        yield from branches.named((impedance == 0) & (branches.static("x_pu_eff") != 0), what)


def _transformers(transformers: Components) -> Iterator[str]:
    if "phase_shift_min" in transformers.table:
        free = transformers.static("phase_shift_min") < transformers.static("phase_shift_max")
        yield from transformers.named(free, "a phase shift that is to be optimised can't be honoured")
    lopsided = np.isfinite(transformers.static("v_ang_max")) & (transformers.first("phase_shift") != 0)
    what = "v_ang_max with a phase shift and a changing s_max_pu can't be honoured"
    yield from transformers.named(lopsided & transformers.varies("s_max_pu"), what)


def _global_constraints(network: Any) -> Iterator[str]:
    for name, rule in table_of(network, "global_constraints").iterrows():
        place = f"GlobalConstraint {name}"
        if rule["type"] not in ("primary_energy", "operational_limit"):
            yield f"{place}: the type {rule['type']} can't be honoured"
        elif rule["type"] == "primary_energy" and rule["carrier_attribute"] != "co2_emissions":
            yield f"{place}: only co2_emissions can be capped, not {rule['carrier_attribute']}"
        elif rule["sense"] != "<=":
            yield f"{place}: the sense {rule['sense']} can't be honoured; for a cap, set it to <="
        else:
            yield from _counted_stores(network, rule, place)


def _counted_stores(network: Any, rule: pd.Series, place: str) -> Iterator[str]:
    """A constraint on one store alone limits its last level. No cap adds a level to anything else."""
    groups = [Components(network, kind) for kind in ("generators", *CYCLIC)]
    if sum(np.count_nonzero(parts.counted_by(rule)) for parts in groups) > 1:
        what = f"{place} counts its carrier together with other components, which can't be honoured"
        for stores in groups[1:]:
            yield from stores.named(stores.counted_by(rule) != 0, what)
