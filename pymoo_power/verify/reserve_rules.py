"""The rules of reserve products."""

from collections.abc import Iterator

import numpy as np

from ..system import Schedule
from ..system.reserve_room import room_in
from .report import Violation
from .rules import Excess


def reserve_rules(schedule: Schedule, tolerance: float) -> Iterator[Excess]:
    """Check the holdings against the requirements, offers and room. A product that may fall short is priced instead."""
    system = schedule.system
    if not system.products.names:
        return
    products, offers, holdings = system.products, system.offers, schedule.holdings
    yield Excess("reserve_product", holdings.short * ~products.is_soft, products.names, "MW short", tolerance)

    n_others = len(system.names) - len(system.units.names)  # they are always ready, even if marked off while idle
    is_off = np.pad(~schedule.thermal_on, ((0, 0), (0, n_others)))[:, offers.unit]
    for product, name in enumerate(products.names):
        own = offers.product == product
        held, units = holdings.held[:, own], [system.names[unit] for unit in offers.unit[own]]
        yield Excess("reserve_offer", -held, units, f"MW of {name} below zero", tolerance)
        yield Excess(
            "reserve_offer", held - offers.p_max[own], units, f"MW of {name} above its offer or ramp", tolerance
        )
        while_off = held * (is_off & ~offers.offline)[:, own]
        yield Excess("reserve_offer", while_off, units, f"MW of {name} from a unit that is off", tolerance)

    room = room_in(system, schedule.thermal_on, schedule.power.to_numpy(), schedule.level.to_numpy())
    sustain_hours, stores = products.sustain_hours[offers.product], slice(system.pooled_places.stop, None)
    for direction, counted, megawatts, energy in (
        ("up", offers.is_up, room.up, room.energy_up),
        ("down", ~offers.is_up, room.down, room.energy_down),
    ):
        beyond_room = holdings.by_unit(counted) - megawatts
        yield Excess("reserve_room", beyond_room, system.names, f"MW more than its room {direction}wards", tolerance)
        beyond_energy = holdings.by_unit(counted * sustain_hours)[:, stores] - energy
        detail = f"MWh more than it can keep up for its {direction} products"
        yield Excess(
            "reserve_energy", beyond_energy, system.stores.names, detail, tolerance * sustain_hours.max(initial=1)
        )


def unoffered_holdings(schedule: Schedule, tolerance: float) -> Iterator[Violation]:
    """Find what is held by a unit that has no offer for it."""
    rows = schedule.holdings.unoffered if schedule.system.products.names else None
    for period, product, unit, held in () if rows is None else rows.to_numpy():
        if np.abs(held) > tolerance:
            yield Violation("reserve_offer", unit, period, abs(held), f"MW of {product}, for which it has no offer")
