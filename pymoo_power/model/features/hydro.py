"""Fixed-head plants and cascaded reservoirs."""

import numpy as np

from ..builder import Builder
from ..curves import curves_of, sizes
from ..linear import SoftRows

WATER_WEIGHT = 1e3  # an elastic solve blames water only where no power would do


def add_fixed_head(builder: Builder) -> np.ndarray:
    """Returns the outputs. Each plant's discharge, summed over the hours, is its water_volume."""
    model, plants = builder.model, builder.system.fixed_head
    power = builder.by_period(plants.p_min, plants.p_max)
    if plants.names:
        terms = {"const": plants.discharge_const, "linear": plants.discharge_linear, "quad": plants.discharge_quad}
        curves = curves_of(low=plants.p_min, high=plants.p_max, table=plants.curves, **terms)
        discharge = builder.value("fixed head", curves, power, sizes(curves))
        budget = model.put(model.rows(plants.water_volume[None], plants.water_volume), (builder.hours, discharge))
        message = "it uses {amount} {side} water than its water_volume"
        model.soft.append(SoftRows(budget, plants.names, message, ("less", "more"), WATER_WEIGHT, by_period=False))
    return power


def add_cascade(builder: Builder, discharge: np.ndarray) -> np.ndarray:
    """Returns the outputs. volume(t) = volume(t-1) + hours * (inflow + releases from upstream - discharge)."""
    model, plants, hours = builder.model, builder.system.cascade, builder.hours
    power = builder.by_period(plants.p_min, plants.p_max)
    if not plants.names:
        return power
    allowed = curves_of(low=plants.discharge_min, high=plants.discharge_max, zones=plants.zones)
    builder.curves.below(model, "discharge", allowed, discharge, model.columns(1, 1), 1.0)
    volume = builder.by_period(plants.volume_min, plants.volume_max)
    final = model.put(model.rows(plants.volume_final[None], plants.volume_final), (1, volume[-1]))
    gain = plants.inflow * hours
    gain[0] += plants.volume_initial
    water = model.put(model.rows(gain, gain), (1, volume), (hours, discharge))
    model.put(water[1:], (-1, volume[:-1]))
    output = model.put(model.rows(np.tile(-plants.power_const, hours.shape), -plants.power_const), (-1, power))
    model.put(output, (plants.power_v, volume), (plants.power_q, discharge))
    for i, (below, delay) in enumerate(zip(plants.downstream, plants.delay, strict=True)):
        if below >= 0 and delay < len(hours):
            model.put(water[delay:, below], (-hours[delay:, 0], discharge[: len(hours) - delay, i]))
        cross = plants.power_vq[i] / 2
        matrix = np.array([[plants.power_vv[i], cross], [cross, plants.power_qq[i]]])
        state = np.column_stack([volume[:, i], discharge[:, i]])
        builder.add_quadratic(output[:, [i]], f"reservoir {i}", matrix, state)
    names, sides = plants.names, ("below", "above")
    model.soft += [
        SoftRows(final, names, "its last volume is {amount} {side} volume_final", sides, WATER_WEIGHT, False),
        SoftRows(water, names, "its volume is {amount} {side} its limit", sides[::-1], 2 * WATER_WEIGHT),
        SoftRows(output, names, "its output is {amount} MW {side} its limit", sides, WATER_WEIGHT),
    ]
    return power
