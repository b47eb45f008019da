"""What a problem does not take, and why."""

from typing import Any

import numpy as np

from ..system import InputError, PowerSystem
from ..system.errors import listed
from ..system.schema import ALWAYS_ON


def refuse_unless_system(system: Any, user: str) -> None:
    if not isinstance(system, PowerSystem):
        raise InputError(f"{user} takes a PowerSystem, not {system!r}; see load_case, which takes a name or a path")


def refuse_wrong_scenarios(system: PowerSystem, takes_scenarios: bool, name: str) -> None:
    if takes_scenarios and not system.has_scenarios:
        raise InputError(f"{name} needs scenarios; add them with system.with_scenarios(table)")
    if system.has_scenarios and not takes_scenarios:
        advice = "use StochasticUC, or the problem unit_commitment; or plan on the forecast with with_scenarios(None)"
        raise InputError(f"{name} can't honour the scenarios; {advice}")


def refuse_unsuitable(system: PowerSystem, objectives: tuple[str, ...], kind: str, name: str) -> None:
    """Refuse what a problem of this `kind` can't honour. `name` is its class."""
    if "starts" in objectives and kind in ALWAYS_ON:
        raise InputError(f"{name} runs every unit, so it has no starts to minimise; use UnitCommitment")
    if system.hydro_names and kind == "economic_dispatch":
        raise InputError(f"{name} can't schedule the hydro plants {listed(system.hydro_names)}; use hydrothermal")
    if kind == "hydrothermal" and not system.hydro_names:
        raise InputError(f"{name} needs a hydro or a reservoirs table")
    if system.programme is not None and kind != "demand_response":
        raise InputError(
            f"{name} can't honour the demand-response programme; "
            "use DemandResponseUC, or system.replace(programme=None)"
        )


def checked_rows(X: Any, n_var: int) -> np.ndarray:
    """Return one vector or several as rows, or say what is wrong with them."""
    try:
        rows = np.atleast_2d(np.asarray(X, dtype=float))
    except (TypeError, ValueError):
        raise InputError(f"a vector holds numbers, such as res.X; this is a {type(X).__name__}") from None
    if rows.ndim != 2 or rows.shape[1] != n_var:
        raise InputError(f"this problem's vectors have {n_var} genes, not the shape {np.shape(X)}")
    if np.isnan(rows).any():
        raise InputError("a vector holds NaN")
    return rows
