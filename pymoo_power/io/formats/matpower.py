"""A MATPOWER case as one period of economic dispatch, on one bus or as a DC optimal power flow."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...system import Fault, InputError, PowerSystem, schema
from ...system.errors import amount, listed
from ...system.physics import along_curve
from .matlab import NUMBER, CaseFile, Matrix, columns_of, parsed_case
from .matpower_network import ISOLATED, network_tables

LEFT_OUT = "the network is left out: demand is summed over the buses, with no line limits, losses or reactive power"
DC_ONLY = "the network is read as a DC model, with no voltages, losses or reactive power"
COLUMNS = {  # counted from 0
    "bus": {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2},
    "gen": {"GEN_BUS": 0, "GEN_STATUS": 7, "PMAX": 8, "PMIN": 9},
    "gencost": {"MODEL": 0, "NCOST": 3},
}
GS = 4  # the column of `bus` with the MW that a shunt draws at 1 p.u.
PIECEWISE, POLYNOMIAL = 1, 2
USER_FIELDS = {"A": "constraints", "N": "costs", "userfcn": "functions"}  # which MATPOWER adds to the problem
EXTENSIONS = ("dcline", "if", "softlims", "dcbranch", "branchdc")  # fields that add to the network
ROUNDING = 1e-4  # of a curve's largest cost: by so much, rounded points may fail to be convex


def read_matpower(text: str, label: str, title: str, remarks: list[Fault], network: bool = False) -> PowerSystem:
    """Read a case file. Generators in service are named G1, G2, ... after their rows, and branches L1, L2, ..."""
    wanted = (*COLUMNS, "branch", "baseMVA") if network else tuple(COLUMNS)
    case = parsed_case(text, label, wanted)
    matrices = case.matrices
    if missing := [name for name in wanted if name not in matrices or not matrices[name].rows]:
        why = "so it has no costs to dispatch by" if missing == ["gencost"] else "so it is not a MATPOWER case"
        raise InputError(Fault(f"has no table {listed(missing)}, {why}", label))
    _check_further_fields(case, label, remarks, network)
    bus, gen, gencost = (columns_of(matrices[name], name, label, COLUMNS[name]) for name in COLUMNS)
    if len(gencost) not in (len(gen), 2 * len(gen)):  # a second half prices reactive power
        raise InputError(Fault(f"gencost has {len(gencost)} rows for {len(gen)} generators", label))
    connected = bus["BUS_TYPE"] != ISOLATED
    gen = gen[(gen["GEN_STATUS"] > 0) & ~gen["GEN_BUS"].isin(bus["BUS_I"][~connected])]
    if gen.empty:
        raise InputError(Fault("has no generator in service", label))

    units, curves, faults, not_convex = [], [], [], []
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
        not_convex += [] if _is_convex(points) else [name]
    if faults:
        raise InputError(faults)
    if not_convex:
        what = "is not convex. It is read as written, but MATPOWER charges the highest of its pieces, each continued"
        remarks.append(Fault(f"the piecewise cost of {listed(not_convex)} {what}", label))
    load = bus["PD"] + _shunts(matrices["bus"], label, remarks)
    demand = round(sum(load[connected].tolist()), 9)
    title = title if network else f"{title}, without its network"
    notes = f"From MATPOWER; {DC_ONLY if network else LEFT_OUT}."
    tables: dict[str, Any] = {"demand": demand, "cost_curve": curves or None}
    if network:
        tables |= network_tables(case, bus[connected], load[connected], demand, label, remarks)
        lines |= {f"L{row + 1}": f"{label}, line {line}" for row, line in enumerate(matrices["branch"].lines)}
    try:
        return PowerSystem(units, problem="economic_dispatch", title=title, source=label, notes=notes, **tables)
    except InputError as error:
        raise InputError(replace(f, table=lines.get(f.unit or "", label), row=None) for f in error.faults) from None


def _check_further_fields(case: CaseFile, label: str, remarks: list[Fault], network: bool) -> None:
    """Refuse the fields that MATPOWER adds to the problem, and warn of those that it leaves out by default."""
    faults = []
    for name, field in case.fields.items():
        if name in USER_FIELDS:
            message = f"the field {name} holds a user's own {USER_FIELDS[name]}, which can't be honoured"
            faults.append(Fault(message, f"{label}, line {field.line}"))
        elif name == "reserves" or (network and name in EXTENSIONS):
            remarks.append(Fault(f"the field {name} is left out, as MATPOWER leaves it out by default", label))
    if faults:
        raise InputError(faults)


def _shunts(bus: Matrix, label: str, remarks: list[Fault]) -> np.ndarray:
    """Read the MW that each bus's shunt draws. MATPOWER's own DC model counts that as load."""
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


def _is_convex(points: list[tuple[float, float]]) -> bool:
    """Whether the slope never falls by more than rounding explains."""
    if len(points) < 3:
        return True
    power, cost = np.transpose(sorted(points))
    slopes = np.diff(cost) / np.diff(power)
    fall = np.max(np.maximum.accumulate(slopes) - slopes)
    return bool(fall * np.ptp(power) <= ROUNDING * np.abs(cost).max())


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
