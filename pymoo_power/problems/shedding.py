"""Keep lost load from passing for the clean end of a front. The cleanest schedule of all would serve nobody."""

import warnings
from functools import reduce

import numpy as np

from ..engine.base import Engine
from ..engine.terms.goals import Goals
from ..search.short_search import short_search
from ..system import PowerSystem, Schedule, variation
from ..system.errors import amount, listed
from ..system.schedules.scenario_schedule import each_scenario
from ..system.schema import TOLERANCE
from ..system.terms.affine import linear_form
from ..system.terms.term import Term

MOST_SEARCHED_CELLS = 2_000  # beyond which a merit order that sheds nothing is trusted without a search


def shedding_trades(system: PowerSystem) -> np.ndarray:
    """Mark the trades that can shed some load."""
    return system.shedding[system.trade_places] & system.trading.p_max.any(axis=0)


def could_pass_for_clean(system: PowerSystem, goals: Goals) -> bool:
    """Whether a front of emission could gain by shedding, with no objective of the user's that may count that."""
    sheds = shedding_trades(system)
    if len(goals.names) < 2 or "emission" not in goals.names or not sheds.any():
        return False
    cells = np.arange(system.n_periods * len(system.names)).reshape(system.n_periods, -1)
    shed_cells = cells[:, system.trade_places][:, sheds].ravel()
    for objective in (
        each for each in goals.objectives if isinstance(each, Term) and each.name not in ("loss", "starts")
    ):
        form = linear_form(objective, system)
        if form is None or form.coefficients["power"][:, shed_cells].count_nonzero():
            return False
    return True


def with_shedding_held(engine: Engine) -> tuple[PowerSystem, Schedule | None]:
    """Hold each period's shedding to that of the cheapest schedule that a short search finds, and say so.

    The `engine` minimises cost. Returns the system so limited and a feasible schedule of it; or, if the search finds
    none, the system as it is.
    """
    system = engine.system
    sheds = shedding_trades(system)
    names = [name for name, is_shed in zip(system.trading.names, sheds, strict=True) if is_shed]
    x = engine.score(engine.xl[None]).genes[0]
    cheapest = engine.schedule_as_repaired(x)
    if engine.traits.n_cells <= MOST_SEARCHED_CELLS or cheapest.power[names].to_numpy().max() > TOLERANCE:
        x = short_search(engine, x)
        cheapest = engine.schedule_as_repaired(x)
    if engine.score(x[None]).violation[0] > 0:
        message = f"no feasible schedule is known yet, so the clean end of the front may shed load by {listed(names)}"
        warnings.warn(message, stacklevel=4)
        return system, None
    shed = reduce(np.maximum, (each.power[names] for each in each_scenario(cheapest))).clip(lower=0.0)
    energy = round(float(system.periods.hours @ shed.sum(axis=1)), 6)
    warnings.warn(
        f"the front leaves out schedules that shed more load by {listed(names)} than the cheapest one found, which "
        f"sheds {f'{amount(energy)} MWh' if energy else 'none'}; to let shedding lower emission, set shed_to_abate",
        stacklevel=4,
    )
    return system.replace(**variation.with_trade_limits(system.tables, shed)), cheapest
