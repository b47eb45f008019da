"""What the thermal units cost or emit while they run, and the zones that they must keep out of."""

from typing import Any

import numpy as np

from ...system import PowerSystem
from ..approximation import Graph
from ..builder import Builder
from ..curves import Curve, Fuels, curves_of, sizes
from .thermal import Thermal


def add_running_cost(builder: Builder, thermal: Thermal, objective: str | None) -> Graph:
    """Keep each output on its curve, add the curve to the objective, and return its graph."""
    model, curves = builder.model, running_curves(builder.system, objective)
    graph = builder.curves.below(model, "running", curves, thermal.power, thermal.on, sizes(curves))
    _, column, weight = over_periods(builder, thermal, graph, objective)
    np.add.at(model.cost, column, weight)
    thermal.cap_segments(graph)
    return graph


def over_periods(
    builder: Builder, thermal: Thermal, graph: Graph, objective: str | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cell, column and weight of the terms that add up to each cell's cost, at its prices, or its emission."""
    by_period, hours = builder.system.by_period, np.broadcast_to(builder.hours, thermal.on.shape).ravel()
    if objective != "cost" or not by_period.repriced:
        return graph.cell, graph.column, graph.weight * hours[graph.cell]
    cell = np.concatenate([graph.cell, np.arange(len(hours)), np.arange(len(hours))])
    column = np.concatenate([graph.column, thermal.on.ravel(), thermal.power.ravel()])
    weight = np.concatenate([graph.weight, by_period.added_const.ravel(), by_period.added_linear.ravel()])
    return cell, column, weight * (hours * by_period.fuel_price.ravel())[cell]


def running_curves(system: PowerSystem, objective: str | None) -> list[Curve]:
    """Each thermal unit's cost or emission per hour; without an objective, only its allowed outputs."""
    units = system.units
    terms: dict[str, Any] = {}
    if objective == "cost":
        terms = {"const": units.cost_const, "linear": units.cost_linear, "quad": units.cost_quad}
        terms |= {"amplitude": units.valve_amplitude, "frequency": units.valve_frequency, "table": units.curves}
    elif objective == "emission":
        terms = {"const": units.emission_const, "linear": units.emission_linear, "quad": units.emission_quad}
        terms |= {"scale": units.emission_exp_scale, "rate": units.emission_exp_rate, "table": units.emission_curves}
    curves = curves_of(low=units.p_min, high=units.p_max, zones=units.zones, **terms)
    for i, fuels in enumerate(units.fuels if objective == "cost" else ()):
        if len(fuels):
            curves[i] = Fuels.of(fuels, units.p_min[i], units.p_max[i], units.zones[i])
    return curves
