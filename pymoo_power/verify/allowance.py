"""What a bound gives up, so that it also holds for every schedule that the audit lets pass."""

import numpy as np

from ..system import PowerSystem, physics
from ..system.schema import TOLERANCE
from ..system.terms.affine import Linear


def worth_of_tolerance(system: PowerSystem, objective: Linear) -> float:
    """What a schedule could save in this one row, by missing each limit by as much as the audit lets pass."""
    units, stores, by_period, coefficients = system.units, system.stores, system.by_period, objective.coefficients
    n_others = 1 + len(system.hydro_names) + len(stores.names)  # the balance, each plant's water and each store's rate
    n_others += len(system.pools.of_unit) * bool(system.pools.price.any() or system.pools.emission.any())

    power = np.linspace(units.p_min, units.p_max, 9) + TOLERANCE  # past any jump between two fuels
    of_fuel, of_emission = (
        np.abs(rate(units, power + TOLERANCE) - rate(units, power)).max(axis=0)
        for rate in (physics.fuel_rate, physics.emission_rate)
    )
    of_fuel = by_period.fuel_price.max(axis=0) * (of_fuel + TOLERANCE * np.abs(by_period.added_linear).max(axis=0))
    of_stores = np.abs(stores.cost_linear) + np.abs(stores.charge_cost)
    other_prices = np.abs(system.pools.price).max(initial=0) + of_stores.max(initial=0)
    other_prices += np.abs(system.cascade.water_value).sum()
    products, offers = system.products, system.offers
    n_others += len(products.names) + len(offers)
    other_prices += offers.price.max(initial=0) + products.shortfall_price.max(initial=0, where=products.is_soft)

    per_hour = 0.0
    for total, field, by_unit, other_rate in (
        ("cost", "fuel_cost", of_fuel, other_prices),
        ("emission", "emissions", of_emission, system.pools.emission.max(initial=0)),
    ):
        factor = coefficients[total].sum() + coefficients[field].max()
        per_hour += factor * (by_unit.sum() + n_others * (by_unit.max(initial=0) + TOLERANCE * other_rate))
    by_output = (1 + n_others) * TOLERANCE * abs(coefficients["power"]).sum()
    return float(per_hour * system.periods.hours.sum() + by_output)
