"""The price of energy at each bus, from the duals of a linear programme."""

import numpy as np
import pandas as pd

from ..model.approximation import Relaxation
from ..model.features.balance import Load
from ..model.features.network import buses_by_island
from ..model.formulation import Formulation, too_large
from ..model.highs import solve
from ..system import InfeasibleError, InputError, Schedule

ACCURACY = 1e-4  # of the tangents far from the schedule's outputs
STEP = 1e-4  # further ones touch this share of a unit's range to both sides of its output


def bus_prices(schedule: Schedule) -> pd.DataFrame:
    """What one more MWh of load would cost at each bus in each period: the locational marginal prices.

    They are the duals of the cheapest dispatch of the schedule's commitment, so they count line limits, outages, ramps,
    reserve, stores and caps, but no start-ups. A curve that is not convex, as with valve points, counts as its convex
    hull, and a user's own terms don't count. Without a network there is one column, "system".

    Args:
        schedule: A feasible schedule.
    """
    if not isinstance(schedule, Schedule):
        raise InputError(f"bus_prices needs a Schedule, not a {type(schedule).__name__}")
    system, demand = schedule.system, schedule.demand.to_numpy()
    if too_large(system):
        raise InputError("the system is too large for bus prices; take a window of it")
    units, curves = system.units, Relaxation(ACCURACY)
    curved = schedule.thermal_on & (units.cost_quad > 0)
    step = STEP * (units.p_max - units.p_min)
    curves.touch("running", curved, schedule.thermal_power - step, schedule.thermal_power + step)

    form = Formulation(system, schedule.problem, "cost", curves, Load(demand, demand))
    fixed = np.full(len(form.model.cost), np.nan)
    fixed[form.thermal.on] = schedule.thermal_on
    n_rows, duals = len(form.model.row_lower), solve(form.model, fixed=fixed).duals
    if duals is None or not len(duals):
        raise InfeasibleError("no dispatch of this commitment keeps every rule, so it has no prices")

    price = -duals[form.balance.balance]  # the row is demand less generation
    if (network := form.network) is not None:
        price = price + duals[network.all_load] + network.dual_prices(form.model.held, duals[n_rows:])
        if network.islands.size:
            price = price + duals[network.islands] @ buses_by_island(network.grid)
    buses = pd.Index(system.grid.buses if system.grid else ["system"], name="bus")
    by_hour = np.broadcast_to(price / form.hours, (system.n_periods, len(buses)))
    return pd.DataFrame(by_hour + 0.0, schedule.demand.index, buses)
