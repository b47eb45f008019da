"""Demand response: the load and the payments that incentives and curtailment bring about."""

from typing import NamedTuple

import numpy as np

from ..jit import kernel, step
from ..layout import record
from ..rates import clip

# Households of one group that either compromise or do not. `pull` is efficiency times power over conductance.
ROOMS = record(
    "count megawatts pull inertia setpoint comfort_max limit emergency_limit reward_inside reward_outside",
)
HOUR = record("hours demand price_change outdoor emergency", "first_link last_link")
PRICE_LINK = record("megawatts", "period")  # the change in demand for each $/MWh on the price of `period`
BAND_SLACK = 1e-6  # degrees


class Programme(NamedTuple):
    periods: np.ndarray  # HOUR; `demand` is without the air conditioners' usual load
    links: np.ndarray  # PRICE_LINK
    rooms: np.ndarray  # ROOMS


@step
def _cool(programme: Programme, curtailment: np.ndarray, load: np.ndarray) -> float:
    """Add the air conditioners to `load`, and return their rewards."""
    reward = 0.0
    for rooms in programme.rooms:
        temperature = rooms.setpoint
        for t in range(len(load)):
            period = programme.periods[t]
            kept = rooms.inertia**period.hours
            idle, cooling = period.outdoor + (temperature - period.outdoor) * kept, rooms.pull * (1.0 - kept)
            limit = rooms.emergency_limit if period.emergency else rooms.limit
            duty = min((idle - rooms.setpoint) / cooling, 1.0 - curtailment[t])
            duty = clip(max(duty, (idle - limit) / cooling), 0.0, 1.0)
            temperature = idle - duty * cooling
            load[t] += duty * rooms.megawatts
            rate = rooms.reward_outside if temperature > rooms.comfort_max + BAND_SLACK else rooms.reward_inside
            reward += rate * rooms.count * period.hours * max(temperature - rooms.setpoint, 0.0) ** 2
    return reward


@kernel
def respond(
    programme: Programme, incentive: np.ndarray, curtailment: np.ndarray, load: np.ndarray, paid: np.ndarray
) -> None:
    """Fill `load` (members by periods) and `paid` (by member)."""
    periods = programme.periods
    for member in range(len(load)):
        paid[member] = 0.0
        for t in range(len(periods)):
            change = 0.0
            for k in range(periods[t].first_link, periods[t].last_link):
                j = programme.links[k].period
                change += programme.links[k].megawatts * (periods[j].price_change + incentive[member, j])
            load[member, t] = periods[t].demand + change
            paid[member] += incentive[member, t] * max(-change, 0.0) * periods[t].hours
        paid[member] += _cool(programme, curtailment[member], load[member])
