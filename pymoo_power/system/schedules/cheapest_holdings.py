"""The cheapest way to hold the reserve products in the room that a schedule leaves: a small linear programme.

In each period, minimise the offers' prices and the shortfalls' prices, subject to

    for each product:                 sum of held + short >= needed >= requirement
    and if it covers a unit, each:    needed - the unit's own holding >= its output
    for each unit and direction:      sum of held <= room
    for each store and direction:     sum of held * sustain_hours <= energy
    for the spinning reserve:         sum of what running units hold upwards - taken <= what that reserve can spare
"""

import numpy as np
from scipy import sparse

from ... import highs_runner
from ..arrays import Parts
from ..errors import SearchFailedError
from ..reserve_room import room_in
from .holdings import Holdings

LAST_RESORT = 1e4  # the price of a shortfall that is not allowed, as a multiple of the dearest price
COLUMNS_AT_ONCE = 5_000  # periods are independent, so a long horizon is solved in pieces
OPTIONS = {"threads": 1, "solver": "simplex", "presolve": "off", "primal_feasibility_tolerance": 1e-9}
OPTIONS |= {"dual_feasibility_tolerance": 1e-10}


def cheapest_holdings(
    system: Parts, on: np.ndarray, power: np.ndarray, level: np.ndarray, spinning_reserve: np.ndarray
) -> Holdings:
    """Share out the products at least cost. One that can't be met is left as little short as it can be.

    `on` has a column for each thermal unit, `power` one for every unit, and `level` one for each store.
    """
    offers, products, n_periods = system.offers, system.products, system.n_periods
    room, n_covered = room_in(system, on, power, level), products.covers_largest_unit.sum()
    runs = np.pad(on, ((0, 0), (0, power.shape[1] - on.shape[1])), constant_values=True)[:, offers.unit]
    own_room = np.where(offers.is_up, room.up[:, offers.unit], room.down[:, offers.unit])
    most = np.minimum(own_room, offers.p_max) * (runs | offers.offline)
    spare = np.maximum((room.up[:, : on.shape[1]] * on) @ system.units.gives_reserve - spinning_reserve, 0.0)

    # The columns of a period: held while running, held while off, short, needed, and taken from the spinning reserve.
    none, unlimited = np.zeros(products.demand.shape), np.full(products.demand.shape, np.inf)
    is_soft = system.periods.soft_reserve[:, None]
    lower = np.hstack([0 * most, 0 * most, none, products.demand, 0.0 * is_soft])
    upper = np.hstack([most * runs, most * ~runs, unlimited, unlimited, np.where(is_soft, np.inf, 0.0)])
    limits = np.hstack([none, np.tile(-power[:, : on.shape[1]], n_covered), *room, spare[:, None]])
    cost, matrix = _prices(system), _rows_of_a_period(system)

    at_once = max(COLUMNS_AT_ONCE * n_periods // int(np.count_nonzero(upper)), 1)
    pieces = [slice(first, first + at_once) for first in range(0, n_periods, at_once)]
    values = np.vstack([_solve(matrix, limits[piece], cost[piece], lower[piece], upper[piece]) for piece in pieces])
    held = values[:, : len(offers)] + values[:, len(offers) : 2 * len(offers)]
    return Holdings(system, on, power, np.clip(held, 0.0, most) + 0.0)


def _prices(system: Parts) -> np.ndarray:
    """The columns' prices by period, as shares of the dearest."""
    offers, products, periods = system.offers, system.products, system.periods
    of_products = np.concatenate([offers.price, offers.price, products.shortfall_price, np.zeros(len(products.names))])
    of_spinning = np.where(periods.soft_reserve, periods.reserve_price, 0.0)
    prices = np.column_stack([np.tile(of_products, (system.n_periods, 1)), of_spinning])
    dearest = prices.max(where=np.isfinite(prices), initial=0.0) or 1.0
    return np.minimum(prices / dearest, LAST_RESORT)


def _rows_of_a_period(system: Parts) -> sparse.coo_array:
    """The rules of one period, each as a sum with an upper limit, in the order of this module's docstring."""
    offers, products = system.offers, system.products
    n_offers, n_products, n_units = len(offers), len(products.names), len(system.names)
    n_thermal, n_stores = len(system.units.names), len(system.stores.names)
    covering, store = np.flatnonzero(products.covers_largest_unit), offers.unit - (n_units - n_stores)
    first_cover, first_room, first_energy, spinning = np.cumsum(
        [n_products, len(covering) * n_thermal, 2 * n_units, 2 * n_stores]
    )
    held, held_off, product = np.arange(n_offers), n_offers + np.arange(n_offers), np.arange(n_products)
    short, needed, taken = 2 * n_offers + product, 2 * n_offers + n_products + product, 2 * (n_offers + n_products)

    is_thermal, is_down = offers.unit < n_thermal, ~offers.is_up
    own_cover = first_cover + np.searchsorted(covering, offers.product) * n_thermal + offers.unit
    gives_spinning = np.append(system.units.gives_reserve, np.zeros(n_units - n_thermal))[offers.unit]
    entries = [  # rows, columns and coefficients
        (product, needed, 1.0),
        (product, short, -1.0),
        (np.arange(first_cover, first_room), np.repeat(needed[covering], n_thermal), -1.0),
        (first_energy + is_down * n_stores + store, held, (store >= 0) * products.sustain_hours[offers.product]),
        (spinning, held, offers.is_up * gives_spinning),
        (spinning, np.array([taken]), -1.0),
    ]
    for columns in (held, held_off):
        entries.append((offers.product, columns, -1.0))
        entries.append((own_cover, columns, is_thermal & products.covers_largest_unit[offers.product]))
        entries.append((first_room + is_down * n_units + offers.unit, columns, 1.0))
    row, column, value = np.hstack([np.broadcast_arrays(*entry) for entry in entries])
    places = row[value != 0].astype(int), column[value != 0].astype(int)
    return sparse.coo_array((value[value != 0], places), shape=(spinning + 1, taken + 1))


def _solve(
    rules: sparse.coo_array, limits: np.ndarray, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Solve some periods, which are the rows of each array. HiGHS sees only the columns that can be above zero."""
    is_used, period = upper > 0, np.arange(len(upper))[:, None]
    is_entry = is_used[:, rules.col]
    column = (np.cumsum(is_used).reshape(is_used.shape) - 1)[:, rules.col][is_entry]
    rows, row = np.unique((period * rules.shape[0] + rules.row)[is_entry], return_inverse=True)
    matrix = sparse.csc_array((np.broadcast_to(rules.data, is_entry.shape)[is_entry], (row, column)))
    of_columns = cost[is_used], lower[is_used], upper[is_used]
    of_rows = np.full(len(rows), -np.inf), limits.ravel()[rows]
    continuous = np.zeros(matrix.shape[1], np.int32)
    highs = highs_runner.load((*of_columns, *of_rows, *highs_runner.entries_of(matrix)[1:], continuous), OPTIONS)
    if highs is None or not highs_runner.run_here(highs, np.inf):
        raise SearchFailedError("HiGHS could not share out the reserve products")
    values = np.zeros(upper.shape)
    values[is_used] = highs.getSolution().col_value
    return values
