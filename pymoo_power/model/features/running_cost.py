"""What the thermal units cost or emit while they run, and the zones that they must keep out of."""

from typing import Any

import numpy as np

from ...system import PowerSystem
from ..approximation import Graph
from ..builder import Builder
from ..curves import Curve, curves_of, sizes
from .thermal import Thermal


def add_running_cost(builder: Builder, thermal: Thermal, objective: str | None) -> Graph:
    model, curves = builder.model, running_curves(builder.system, objective)
    graph = builder.curves.below(model, "running", curves, thermal.power, thermal.on, sizes(curves))
    np.add.at(model.cost, graph.column, graph.weight * builder.hours[graph.cell // len(curves), 0])
    thermal.cap_segments(graph)
    return graph


def running_curves(system: PowerSystem, objective: str | None) -> list[Curve]:
    """Each thermal unit's cost or emission per hour; without an objective, only its allowed outputs."""
    units = system.units
    terms: dict[str, Any] = {}
    if objective == "cost":
        terms = {"const": units.cost_const, "linear": units.cost_linear, "quad": units.cost_quad}
        terms |= {"amplitude": units.valve_amplitude, "frequency": units.valve_frequency, "table": units.curves}
    elif objective == "emission":
        terms = {"const": units.emission_const, "linear": units.emission_linear, "quad": units.emission_quad}
        terms |= {"scale": units.emission_exp_scale, "rate": units.emission_exp_rate}
    return curves_of(low=units.p_min, high=units.p_max, zones=units.zones, **terms)
