"""A MATPOWER case as one period of economic dispatch, on one bus or as a DC optimal power flow."""

import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...system import Fault, InputError, PowerSystem, schema
from ...system.errors import amount, listed
from ...system.grid import BASE_MVA
from ...system.physics import along_curve
from .matlab import Matrix, literal_matrices

LEFT_OUT = "the network is left out: demand is summed over the buses, with no line limits, losses or reactive power"
DC_ONLY = "the network is read as a DC model, with no voltages, losses or reactive power"
COLUMNS = {  # counted from 0
    "bus": {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2},
    "gen": {"GEN_BUS": 0, "GEN_STATUS": 7, "PMAX": 8, "PMIN": 9},
    "gencost": {"MODEL": 0, "NCOST": 3},
}
BRANCH_COLUMNS = {"F_BUS": 0, "T_BUS": 1, "BR_X": 3, "RATE_A": 5, "TAP": 8, "SHIFT": 9, "BR_STATUS": 10}
ANGLE_COLUMNS = {"ANGMIN": 11, "ANGMAX": 12}  # which older files lack
NO_LIMIT = 1e9  # MW, in a direction that has none while the other has one
GS = 4  # the column of `bus` with the MW that a shunt draws at 1 p.u.
ISOLATED, PIECEWISE, POLYNOMIAL = 4, 1, 2
NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf)", re.IGNORECASE | re.ASCII)


def read_matpower(text: str, label: str, title: str, remarks: list[Fault], network: bool = False) -> PowerSystem:
    """Generators in service are named G1, G2, ... after their rows in `gen`, and branches L1, L2, ..."""
    wanted = (*COLUMNS, "branch", "baseMVA") if network else tuple(COLUMNS)
    matrices = literal_matrices(text, label, wanted)
    if missing := [name for name in wanted if name not in matrices or not matrices[name].rows]:
        why = "so it has no costs to dispatch by" if missing == ["gencost"] else "so it is not a MATPOWER case"
        raise InputError(Fault(f"has no table {listed(missing)}, {why}", label))
    bus, gen, gencost = (_columns(matrices[name], name, label, COLUMNS[name]) for name in COLUMNS)
    if len(gencost) not in (len(gen), 2 * len(gen)):  # a second half prices reactive power
        raise InputError(Fault(f"gencost has {len(gencost)} rows for {len(gen)} generators", label))
    connected = bus["BUS_TYPE"] != ISOLATED
    gen = gen[(gen["GEN_STATUS"] > 0) & ~gen["GEN_BUS"].isin(bus["BUS_I"][~connected])]
    if gen.empty:
        raise InputError(Fault("has no generator in service", label))

    units, curves, faults = [], [], []
    lines = {f"G{row + 1}": f"{label}, line {matrices['gen'].lines[row]}" for row in gen.index}
    for name, row, p_min, p_max in zip(lines, gen.index, gen["PMIN"], gen["PMAX"], strict=True):
        if not -math.inf < p_min <= p_max < math.inf:
            faults.append(Fault(_limit_problem(p_min, p_max), lines[name], unit=name))
            continue
        try:
            coefficients, points = _cost(matrices["gencost"].rows[row], p_min, p_max)
        except ValueError as error:
            faults.append(Fault(f"gencost {error}", f"{label}, line {matrices['gencost'].lines[row]}", unit=name))
            continue
        units.append({"name": name, "p_min": p_min, "p_max": p_max, **coefficients})
        units[-1] |= {"must_run": 1} if p_min < 0 else {}
        units[-1] |= {"bus": gen["GEN_BUS"][row]} if network else {}
        curves += [{"unit": name, "power": power, "cost": cost} for power, cost in points]
    if faults:
        raise InputError(faults)
    load = bus["PD"] + _shunts(matrices["bus"], label, remarks)
    demand = round(sum(load[connected].tolist()), 9)
    title = title if network else f"{title}, without its network"
    notes = f"From MATPOWER; {DC_ONLY if network else LEFT_OUT}."
    grid: dict[str, Any] = {}
    if network:
        grid = {"buses": pd.DataFrame({"name": bus["BUS_I"], "load_share": load if demand else 1.0})[connected]}
        grid["lines"] = _lines(matrices, bus["BUS_I"][~connected], label)
        lines |= {f"L{row + 1}": f"{label}, line {line}" for row, line in enumerate(matrices["branch"].lines)}
        if re.search(r"(?m)^\s*\w+\.dcline\s*=", text):
            remarks.append(Fault("dcline is left out, as MATPOWER leaves it out unless it is switched on", label))
    try:
        return PowerSystem(
            units,
            demand,
            problem="economic_dispatch",
            cost_curve=curves or None,
            title=title,
            source=label,
            notes=notes,
            **grid,
        )
    except InputError as error:
        raise InputError(replace(f, table=lines.get(f.unit or "", label), row=None) for f in error.faults) from None


def _lines(matrices: dict[str, Matrix], isolated: pd.Series, label: str) -> pd.DataFrame:
    """A limit on the difference of angles is one on the flow."""
    has_angles = len(matrices["branch"].rows[0]) > max(ANGLE_COLUMNS.values())
    branch = _columns(matrices["branch"], "branch", label, BRANCH_COLUMNS | (ANGLE_COLUMNS if has_angles else {}))
    branch = branch[(branch["BR_STATUS"] > 0) & ~branch["F_BUS"].isin(isolated) & ~branch["T_BUS"].isin(isolated)]
    base = _columns(matrices["baseMVA"], "baseMVA", label, {"baseMVA": 0}).iloc[0, 0]
    reactance, tap = branch["BR_X"].to_numpy() * (BASE_MVA / base), branch["TAP"].replace(0.0, 1.0).to_numpy()
    limits = np.tile(np.where(branch["RATE_A"] > 0, branch["RATE_A"], np.inf), (2, 1))
    if has_angles:
        angles = branch[list(ANGLE_COLUMNS)].to_numpy().T
        angles = np.where((np.abs(angles) >= 360) | ~angles.any(axis=0), [[-np.inf], [np.inf]], angles)
        susceptance = BASE_MVA / np.where(reactance == 0, 1.0, reactance * tap)
        least, most = np.sort(susceptance * np.radians(angles - branch["SHIFT"].to_numpy()), axis=0)
        limits = np.minimum(limits, [most, -least])
    forwards, backwards = np.where(np.isinf(limits).all(axis=0), np.nan, np.minimum(limits, NO_LIMIT))
    columns = {"name": [f"L{row + 1}" for row in branch.index], "from_bus": branch["F_BUS"], "to_bus": branch["T_BUS"]}
    columns |= {"reactance": reactance, "tap": tap, "phase_shift": branch["SHIFT"], "limit": forwards}
    return pd.DataFrame(columns | {"reverse_limit": np.where(backwards == forwards, np.nan, backwards)})


def _shunts(bus: Matrix, label: str, remarks: list[Fault]) -> np.ndarray:
    """MATPOWER's own DC model counts them as load."""
    shunts = np.zeros(len(bus.rows))
    for i, row in enumerate(row for row in bus.rows if len(row) > GS):
        if NUMBER.fullmatch(row[GS]):
            shunts[i] = float(row[GS])
        else:
            place = f"{label}, line {bus.lines[i]}"
            remarks.append(Fault(f"{row[GS][:40]} is not a plain number and is left out", place, column="GS"))
    return shunts


def _limit_problem(p_min: float, p_max: float) -> str:
    if not math.isfinite(p_min) or not math.isfinite(p_max):
        return "PMIN and PMAX must be finite"
    return f"PMIN {amount(p_min)} MW is above PMAX {amount(p_max)} MW"


def _columns(matrix: Matrix, name: str, label: str, columns: dict[str, int]) -> pd.DataFrame:
    faults = []
    width = max(len(matrix.rows[0]), max(columns.values()) + 1)
    for line, row in zip(matrix.lines, matrix.rows, strict=True):
        place = f"{label}, line {line}"
        if len(row) != width:
            faults.append(Fault(f"this row of {name} has {len(row)} entries, not {width}", place))
        elif not {"+", "-", "*", "/"}.isdisjoint(row):
            faults.append(Fault(f"this row of {name} holds a calculation, and the file is never run", place))
        else:
            odd = [(column, row[j]) for column, j in columns.items() if not NUMBER.fullmatch(row[j])]
            faults += [Fault(f"{cell[:40]} is not a plain number", place, column=column) for column, cell in odd]
    if faults:
        raise InputError(faults)
    return pd.DataFrame({column: [float(row[j]) for row in matrix.rows] for column, j in columns.items()})


def _cost(row: list[str], p_min: float, p_max: float) -> tuple[dict[str, float], list[tuple[float, float]]]:
    """The coefficients or the curve of one row of gencost."""
    if odd := [cell for cell in row if not NUMBER.fullmatch(cell) or abs(float(cell)) > schema.MAX_VALUE]:
        raise ValueError(f"holds {odd[0][:40]}, which is not a plain finite number")
    model, _, _, count, *values = map(float, row)
    if model not in (PIECEWISE, POLYNOMIAL):
        raise ValueError(f"has the model {model:g}, which is neither 1 (piecewise) nor 2 (polynomial)")
    needed = int(count) * (2 if model == PIECEWISE else 1)
    if not count.is_integer() or not 1 <= needed <= len(values):
        raise ValueError(f"has NCOST {count:g}, which does not fit the {len(values)} numbers after it")
    if model == POLYNOMIAL:
        rising = values[:needed][::-1] + [0.0, 0.0]
        if any(rising[3:]):
            raise ValueError("is a polynomial of a degree above 2; give it as a piecewise curve")
        return dict(zip(schema.COST_COLUMNS, rising, strict=False)), []
    curve = np.reshape(values[:needed], (-1, 2))
    if (np.diff(curve[:, 0]) <= 0).any():
        raise ValueError("has points whose outputs do not rise")
    ends = [p for p in {p_min, p_max} if not curve[0, 0] <= p <= curve[-1, 0]]  # MATPOWER continues the end pieces
    return {}, [*map(tuple, curve.tolist()), *((p, float(along_curve(curve, np.array(p)))) for p in ends)]
