"""Marginal prices in the cheapest dispatch of a commitment: of energy at each bus, of reserve, and of each cap."""

import warnings

import numpy as np
import pandas as pd

from ..model.approximation import Relaxation
from ..model.features.balance import Load
from ..model.features.reserves import Reserves
from ..model.formulation import Formulation, too_large
from ..model.highs import WarmLP
from ..model.linear import NONE
from ..model.linear_goals import LinearGoals
from ..model.margins import Changes, Margins
from ..model.objective_model import ObjectiveModel
from ..system import InfeasibleError, InputError, ScenarioSchedule, Schedule, SearchFailedError
from ..system.errors import listed
from ..system.schema import TOLERANCE
from ..system.terms.caps import row_counts

ACCURACY = 1e-4  # of the tangents far from the schedule's outputs
STEP = 1e-4  # further ones touch at a unit's output, and this share of its range to both sides


def bus_prices(schedule: Schedule) -> pd.DataFrame:
    """What one more MWh of load would cost at each bus in each period: the locational marginal prices.

    They hold for the cheapest dispatch of the schedule's commitment, so they count line limits, outages, ramps,
    reserve, stores, caps and your own linear costs and constraints, but no start-ups. A curve that is not convex, as
    with valve points, counts as its convex hull, and losses count at their slope at the schedule's outputs. Without
    a network there is one column, "system".

    A warning names any term that is left out. Another names the periods in which the commitment can serve no more
    load; the price there is what the last MWh cost, or NaN if load can't fall either.

    Args:
        schedule: A feasible schedule.
    """
    form, system = _dispatch_model(schedule, "bus")[0], schedule.system
    shedding = _limit_shedding_by_rows(form)
    margins = _margins_of(form, schedule)
    more_load = _more_load(form, *shedding)
    buses = pd.Index(system.grid.buses if system.grid else ["system"], name="bus")

    prices, is_full = _prices_by_period(margins, more_load, form.dispatch.hours)
    if is_full.any():
        where = f" at bus {listed(buses[is_full.any(axis=0)])}" if form.dispatch.network else ""
        warnings.warn(
            f"this commitment can serve no more load{where} in period {_periods(is_full)}, "
            "so the price there is what the last MWh cost",
            stacklevel=2,
        )
    return pd.DataFrame(prices, schedule.demand.index, buses)


def reserve_prices(schedule: Schedule) -> pd.DataFrame:
    """What one more MW of each reserve product would cost for an hour, in each period.

    Like `bus_prices` they hold for the cheapest dispatch of the schedule's commitment. So they count the offers and
    what the units forgo to keep room, but no start-ups. For a product that covers the largest unit, the MW comes on top
    of whatever sets its need: the requirement, or that unit.

    A warning names the periods in which the commitment can hold no more; the price there is what the last MW cost.

    Args:
        schedule: A feasible schedule.

    Examples:
        >>> from pymoo_power import PowerSystem
        >>> units = {"name": ["Coal", "Gas"], "p_min": 0, "p_max": 100, "cost_linear": [20, 35]}
        >>> product, offer = {"name": "Up", "direction": "up"}, {"reserve": "Up", "unit": "Coal", "price": 2}
        >>> system = PowerSystem(units, 120, reserves=[product], reserve_demand={"Up": [10]}, reserve_offers=[offer])
        >>> reserve_prices(Schedule(system, [[90, 30]]))["Up"].round(2).tolist()
        [17.0]
    """
    form = _dispatch_model(schedule, "reserve")[0]
    products = pd.Index(form.system.products.names, name="reserve")
    reserves = next((feature for feature in form.dispatch.model_only if isinstance(feature, Reserves)), None)
    if reserves is None:
        return pd.DataFrame(index=schedule.demand.index, columns=products, dtype=float)
    more_reserve = [Changes(rows, np.eye(len(products))) for rows in reserves.enough]
    prices, is_full = _prices_by_period(_margins_of(form, schedule), more_reserve, form.dispatch.hours)
    if is_full.any():
        warnings.warn(
            f"this commitment can hold no more of {listed(products[is_full.any(axis=0)])} "
            f"in period {_periods(is_full)}, so the price there is what the last MW cost",
            stacklevel=2,
        )
    return pd.DataFrame(prices, schedule.demand.index, products)


def cap_prices(schedule: Schedule) -> pd.Series:
    """What one more unit of each cap would save: its shadow price, such as $ per tonne for a cap on emission.

    It is the saving in the cheapest dispatch of the schedule's commitment, and 0 for a cap that leaves that dispatch
    room. So it leaves out what starting or stopping a unit would save, and is 0 for a cap on starts or on units online.
    Your own linear `Constraint`s are listed too. Of one with several rows, all are loosened together.

    Args:
        schedule: A feasible schedule.

    Examples:
        >>> from pymoo_power import PowerSystem
        >>> units = {"name": ["Coal", "Gas"], "p_min": 0, "p_max": 100, "cost_linear": [20, 35]}
        >>> cap = {"name": "CO2", "quantity": "emission", "limit": 75}
        >>> system = PowerSystem(units | {"emission_linear": [1.0, 0.5]}, 100, caps=[cap])
        >>> cap_prices(Schedule(system, [[50, 50]])).round(2).to_dict()
        {'CO2': 30.0}
    """
    (form, goals), system = _dispatch_model(schedule, "cap"), schedule.system
    of_caps = np.split(form.dispatch.cap_rows, np.cumsum(row_counts(system)))[:-1]
    names = [*(cap.name for cap in system.limits_on_sums), *goals.constraints]
    loosened = [Changes(rows, np.ones((len(rows), 1))) for rows in (*of_caps, *form.dispatch.constraint_rows)]
    costs = _margins_of(form, schedule).costs_of(loosened) if loosened else []
    return pd.Series([max(0.0, -cost[0]) for cost in costs], pd.Index(names, name="cap"), float, "shadow_price")


def _prices_by_period(margins: Margins, more: list[Changes], hours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The cost per hour of each period's changes, and which are infeasible. Those get the saving of their opposite."""
    prices = np.array(margins.costs_of(more)) / hours
    is_full = np.isinf(prices)
    if len(full := np.flatnonzero(is_full.any(axis=1))):
        less = [Changes(more[t].rows, -more[t].shifts) for t in full]
        of_last = -np.array(margins.costs_of(less)) / hours[full]
        prices[full] = np.where(is_full[full], np.where(np.isinf(of_last), np.nan, of_last), prices[full])
    return prices + 0.0, is_full


def _periods(marked: np.ndarray) -> str:
    return listed(map(str, np.flatnonzero(marked.any(axis=1)) + 1))


def _dispatch_model(schedule: Schedule, of: str) -> tuple[Formulation, LinearGoals]:
    """Build the model for the prices `of` buses, reserve or caps, with curves that are exact at these outputs."""
    if not isinstance(schedule, Schedule):
        raise InputError(f"{of}_prices needs a Schedule, not a {type(schedule).__name__}")
    if isinstance(schedule, ScenarioSchedule):
        raise InputError(f"each scenario has its own prices; take one, as in {of}_prices(schedule.scenarios[name])")
    system, demand = schedule.system, schedule.demand.to_numpy()
    if too_large(system):
        raise InputError(f"the system is too large for {of} prices; take a window of it")
    goals = LinearGoals.of(system, ["cost"], schedule.terms)
    if goals.left_out:
        warnings.warn(
            f"the prices leave out {listed(term.name for term in goals.left_out)}: of your own terms they count only "
            "those that a bound covers, which are linear",
            stacklevel=3,
        )
    units, curves, power = system.units, Relaxation(ACCURACY), schedule.thermal_power
    step = STEP * (units.p_max - units.p_min)
    has_curved_cost = units.cost_quad > 0
    has_curved_emission = (units.emission_quad > 0) | (units.emission_exp_scale > 0)
    for name, is_curved in (("running", has_curved_cost), ("emission", has_curved_emission)):
        curves.touch(name, schedule.thermal_on & is_curved, power - step, power, power + step)
    load, outputs = Load(demand, demand), schedule.power.to_numpy()
    return ObjectiveModel(system, schedule.problem, curves, goals, load=load, losses_around=outputs), goals


def _limit_shedding_by_rows(form: Formulation) -> tuple[np.ndarray, np.ndarray]:
    """Turn the bound of each trade that may shed all its bus's load into a row, which more load can then shift.

    Returns those rows, periods by trades, and each trade's bus.
    """
    model, trades = form.model, form.system.trading
    grows, buses = form.system.shedding_limited_by_load()
    columns = form.dispatch.pools[:, form.dispatch.pools.shape[1] - len(trades.names) :]
    model.upper[columns[grows]] += model.size
    return model.put(model.rows(upper=trades.p_max, where=grows), (1, columns)), buses


def _margins_of(form: Formulation, schedule: Schedule) -> Margins:
    """Dispatch the commitment. Lines that are just full get their rows too, since one more MWh could overload them."""
    model, network = form.model, form.dispatch.network
    fixed = form.with_commitment(schedule.thermal_on)
    programme = WarmLP(model, fixed)
    solution = programme.solve(np.inf)
    if solution.infeasible:  # the schedule may fit only within the audit's tolerance
        programme = WarmLP(
            model, fixed, {"primal_feasibility_tolerance": TOLERANCE * programme.scaled.column_scale.max()}
        )
        solution = programme.solve(np.inf)
    if solution.failure:
        raise SearchFailedError(f"{solution.failure}, so there are no prices")
    if solution.values is None:
        raise InfeasibleError("no dispatch of this commitment keeps every rule, so it has no prices")
    if network is not None and model.lazy is not None:
        full = network.near(solution.values[network.sources], 0.0, most=2 * len(network.grid.lines.names))
        programme.hold(np.setdiff1d(full, model.held))
    return Margins(model, fixed, solution.values, programme.basis)


def _more_load(form: Formulation, shedding_rows: np.ndarray, shedding_buses: np.ndarray) -> list[Changes]:
    """For each period, how a MW more of load at each bus shifts the model's rows."""
    system, network, keys = form.system, form.dispatch.network, form.model.held
    everywhere = np.ones(len(system.grid.buses) if system.grid else 1)
    at_own_bus = shedding_buses[:, None] == np.arange(len(everywhere))
    if network is not None:
        line_rows = len(form.model.row_lower) - len(keys) + np.arange(len(keys))
        period_of_line, by_line = network.room_from_load(keys)
        by_island = network.grid.islands.members.toarray()
    changes = []
    for t in range(system.n_periods):
        sheds = shedding_rows[t] != NONE
        rows = [form.dispatch.balance.balance[t], shedding_rows[t, sheds]]
        shifts = [-everywhere, at_own_bus[sheds]]  # the balance is demand less generation
        if network is not None:
            exists = network.grid.islands.exists[t]
            rows += [network.all_load[t], network.islands[t, exists], line_rows[period_of_line == t]]
            shifts += [everywhere, by_island[exists], by_line[period_of_line == t]]
        changes.append(Changes(np.concatenate(rows), np.vstack(shifts)))
    return changes
