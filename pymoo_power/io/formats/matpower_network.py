"""The buses and branches of a MATPOWER case, as in its DC optimal power flow."""

from typing import Any

import numpy as np
import pandas as pd

from ...system import Fault
from ...system.errors import listed
from ...system.grid import BASE_MVA
from ...system.topology import islands
from .matlab import CaseFile, columns_of

BRANCH_COLUMNS = {"F_BUS": 0, "T_BUS": 1, "BR_X": 3, "RATE_A": 5, "TAP": 8, "SHIFT": 9, "BR_STATUS": 10}
ANGLE_COLUMNS = {"ANGMIN": 11, "ANGMAX": 12}  # which older files lack
NO_LIMIT = 1e9  # MW, in a direction that has none while the other has one
GEN_WIDTH = 21  # the least number of columns of `gen` in version 2
REFERENCE, ISOLATED = 3, 4  # types of bus
VA = 8  # the column of `bus` with the angle
TIE_REACTANCE = 0.1  # any would do, since a tie carries nothing
LEAST_NET_LOAD = 1e-6  # as a share of the loads' sizes. Below it, rounding spoils shares of the net load


def network_tables(
    case: CaseFile, bus: pd.DataFrame, load: pd.Series, demand: float, label: str, remarks: list[Fault]
) -> dict[str, Any]:
    """The tables of the network and its demand. `bus` and `load` hold the buses that are not isolated."""
    lines = _lines(case, label, remarks)
    ties = _reference_ties(case, bus, lines, label, remarks)
    if len(ties):
        lines = pd.concat([lines, ties], ignore_index=True)
    return _load_tables(bus["BUS_I"], load, demand) | {"lines": lines}


def _load_tables(buses: pd.Series, load: pd.Series, demand: float) -> dict[str, Any]:
    """Give the demand with each bus's share of it, or the loads in MW if they cancel."""
    if abs(demand) >= LEAST_NET_LOAD * load.abs().sum():
        return {"demand": demand, "buses": pd.DataFrame({"name": buses, "load_share": load if demand else 1.0})}
    names = [f"{number:.15g}" for number in buses]
    by_bus = pd.DataFrame([_adding_up(load.to_numpy(), demand)], columns=names)
    return {"demand": None, "buses": {"name": names}, "bus_demand": by_bus}


def _adding_up(load: np.ndarray, demand: float) -> np.ndarray:
    """Round the loads in their last digits, so that their sum is the same in any order, and not below `demand`."""
    step = 2 * np.spacing(np.abs(load).sum())
    steps = np.round(load / step)
    steps[np.argmax(load)] += np.ceil(demand / step) - steps.sum()
    return steps * step


def _lines(case: CaseFile, label: str, remarks: list[Fault]) -> pd.DataFrame:
    """The branches in service. A limit on the difference of angles is one on the flow."""
    bus = columns_of(case.matrices["bus"], "bus", label, {"BUS_I": 0, "BUS_TYPE": 1})
    isolated = bus["BUS_I"][bus["BUS_TYPE"] == ISOLATED]
    branch = columns_of(case.matrices["branch"], "branch", label, BRANCH_COLUMNS)
    branch = branch[(branch["BR_STATUS"] > 0) & ~branch["F_BUS"].isin(isolated) & ~branch["T_BUS"].isin(isolated)]
    base = columns_of(case.matrices["baseMVA"], "baseMVA", label, {"baseMVA": 0}).iloc[0, 0]
    reactance, tap = branch["BR_X"].to_numpy() * (BASE_MVA / base), branch["TAP"].replace(0.0, 1.0).to_numpy()
    angles = _angle_limits(case, label, remarks)[:, branch.index]
    susceptance = BASE_MVA / np.where(reactance == 0, 1.0, reactance * tap)
    least, most = np.sort(susceptance * np.radians(angles - branch["SHIFT"].to_numpy()), axis=0)
    limits = np.minimum(np.where(branch["RATE_A"] > 0, branch["RATE_A"], np.inf), [most, -least])
    forwards, backwards = np.where(np.isinf(limits).all(axis=0), np.nan, np.minimum(limits, NO_LIMIT))
    columns = {"name": [f"L{row + 1}" for row in branch.index], "from_bus": branch["F_BUS"], "to_bus": branch["T_BUS"]}
    columns |= {"reactance": reactance, "tap": tap, "phase_shift": branch["SHIFT"], "limit": forwards}
    return pd.DataFrame(columns | {"reverse_limit": np.where(backwards == forwards, np.nan, backwards)})


def _angle_limits(case: CaseFile, label: str, remarks: list[Fault]) -> np.ndarray:
    """The least and the greatest difference of angles on each branch, in degrees.

    Version 1 has none, and holds solved flows in those columns.
    """
    branch = case.matrices["branch"]
    unlimited = np.tile([[-np.inf], [np.inf]], len(branch.rows))
    version = case.fields.get("version")
    is_version_1 = not case.is_struct or (version is not None and version.value == '"1"')
    if is_version_1 or len(branch.rows[0]) <= max(ANGLE_COLUMNS.values()):
        return unlimited
    angles = columns_of(branch, "branch", label, ANGLE_COLUMNS).to_numpy().T
    angles = np.where((np.abs(angles) >= 360) | ~angles.any(axis=0), unlimited, angles)
    if version is None and len(case.matrices["gen"].rows[0]) < GEN_WIDTH and np.isfinite(angles).any():
        why = f"with no version and under {GEN_WIDTH} columns in gen, MATPOWER takes it as version 1"
        advice = "if they are limits, add mpc.version = '2'"
        remarks.append(Fault(f"ANGMIN and ANGMAX are left out: {why}; {advice}", label))
        return unlimited
    return angles


def _reference_ties(
    case: CaseFile, bus: pd.DataFrame, lines: pd.DataFrame, label: str, remarks: list[Fault]
) -> pd.DataFrame:
    """Lines that hold each further reference bus of an island at its angle from the first.

    MATPOWER fixes the angle of every reference bus. A line with a limit of 0 fixes a difference at its phase shift.
    """
    references = bus["BUS_I"][bus["BUS_TYPE"] == REFERENCE]
    numbers, places = np.unique(np.concatenate([lines["from_bus"], lines["to_bus"], references]), return_inverse=True)
    from_bus, to_bus, at = np.split(places, [len(lines), 2 * len(lines)])
    island = islands(len(numbers), from_bus, to_bus)[at]
    rows = references.index.to_series()
    first = rows.groupby(island).transform("first")
    further, first = rows[rows != first].tolist(), first[rows != first].tolist()
    if not further:
        return pd.DataFrame()
    angle = columns_of(case.matrices["bus"], "bus", label, {"VA": VA})["VA"].to_numpy()
    names = [f"REF{number:.15g}" for number in references[further]]
    what = "an island has more than one reference bus, and MATPOWER fixes the angle of each"
    advice = "if that is not meant, keep one bus of type 3"
    remarks.append(Fault(f"{what}. So does the added line {listed(names)}, with a limit of 0; {advice}", label))
    ends = {"from_bus": references[first].to_numpy(), "to_bus": references[further].to_numpy()}
    shift = angle[first] - angle[further]
    return pd.DataFrame({"name": names, **ends, "reactance": TIE_REACTANCE, "phase_shift": shift, "limit": 0.0})
