"""Reserve products that their offers can't meet in any schedule."""

from collections.abc import Iterator

import numpy as np

from ..errors import Fault, amount, listed
from ..power_system import PowerSystem
from ..reserve_room import most_held
from ..schema import TOLERANCE


def reserve_obstacles(system: PowerSystem) -> Iterator[Fault]:
    """Compare each requirement that must be met with all that is offered, whatever else the units have to do."""
    products, offers, stores = system.products, system.offers, system.stores
    if not products.names:
        return
    running, off = most_held(system)
    thermal, first_store = offers.unit < len(system.units.names), system.pooled_places.stop
    running[:, thermal] *= ~system.by_period.out[:, offers.unit[thermal]]
    most, sustain_hours = np.maximum(running, off), products.sustain_hours[offers.product]
    for k in np.flatnonzero((offers.unit >= first_store) & (sustain_hours > 0)):
        efficiency = stores.efficiency_discharge if offers.is_up[k] else 1 / stores.efficiency_charge
        energy = ((stores.energy_max - stores.energy_min) * efficiency)[:, offers.unit[k] - first_store]
        most[:, k] = np.minimum(most[:, k], energy / sustain_hours[k])

    for product in np.flatnonzero(~products.is_soft):
        is_its_offer, wanted = offers.product == product, products.demand[:, product]
        offered = most[:, is_its_offer].sum(axis=1)
        providers = listed(system.names[unit] for unit in offers.unit[is_its_offer])
        for t in np.flatnonzero(wanted > offered + TOLERANCE):
            yield Fault(
                f"period {t + 1}: the reserve {products.names[product]} is {amount(wanted[t])} MW, but {providers} "
                f"can hold {amount(offered[t])} MW ({amount(wanted[t] - offered[t])} MW short)"
            )
