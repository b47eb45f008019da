"""The bundles of arrays that kernels take.

A power vector has a column for each thermal unit, then one for all renewables together, then one for
each hydro plant. Power is periods by columns; commitment and envelopes are columns by periods.
"""

from typing import NamedTuple

import numpy as np

SLACK = 5e-7  # MW or water: half the audit's tolerance, so that rounding never decides a verdict
TIME_SLACK = 1e-9  # hours


def record(floats: str, integers: str = "") -> np.dtype:
    """A row with named fields. As an `np.record` it has them as attributes without compilation too."""
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


UNIT = record(
    "p_min p_max cost_const cost_linear cost_quad valve_amplitude valve_frequency "
    "emission_const emission_linear emission_quad emission_exp_scale emission_exp_rate "
    "ramp_up ramp_down ramp_startup ramp_shutdown p_initial initial_status min_up min_down",
    # `locked` counts the leading periods in which the unit keeps its initial state.
    "must_run locked first_zone last_zone first_point last_point first_tier last_tier first_segment last_segment",
)
TERMS = (
    *("cost_const", "cost_linear", "cost_quad", "emission_const", "emission_linear", "emission_quad"),
    *("valve_amplitude", "valve_frequency", "p_min"),
)
# A stretch of output over which the marginal rate runs linearly between two of the sorted price levels.
SEGMENT = record("start width rate_low rate_high", "level_low level_high")
PLANT = record(
    "p_min p_max water_volume discharge_const discharge_linear discharge_quad "
    "power_vv power_qq power_vq power_v power_q power_const "
    "volume_min volume_max volume_initial volume_final discharge_min discharge_max",
    "fixed_head downstream delay first_zone last_zone first_point last_point",
)


class Fleet(NamedTuple):
    units: np.ndarray  # UNIT, one for each column
    terms: np.ndarray  # TERMS by columns: the same coefficients, laid out for loops that the compiler vectorises
    zones: np.ndarray  # low, high
    points: np.ndarray  # power, cost, slope to the right
    tiers: np.ndarray  # hours off, cost
    priority: np.ndarray  # thermal units, cheapest at full load first
    clock: np.ndarray  # hours at the start of each period, and at the end of the last
    renewable: np.ndarray  # periods by (least, most)
    losses: np.ndarray  # B, then the row b0; no rows without losses
    guide: np.ndarray  # units by periods by (low, high, top) that narrow the envelopes; usually no units
    loss_const: float
    n_thermal: int
    ramps: bool
    valves: bool
    exponential: bool  # emission terms


class Supply(NamedTuple):
    """A convex stand-in for the fleet's objective: `fuel` times cost plus `emission` times emission."""

    segments: np.ndarray  # SEGMENT
    levels: np.ndarray  # the sorted marginal rates at the ends of all segments
    base: np.ndarray  # each column's rate at minimum output
    fuel: float
    emission: float


class Supplies(NamedTuple):
    """The fields of `Supply` with a row for each member of a population, or one row for all."""

    segments: np.ndarray
    levels: np.ndarray
    base: np.ndarray
    weights: np.ndarray


class Plan(NamedTuple):
    """A commitment and what it allows each column in each period."""

    on: np.ndarray
    low: np.ndarray
    high: np.ndarray
    top: np.ndarray  # the most that output plus reserve can be

    @classmethod
    def empty(cls, n_columns: int, n_periods: int) -> "Plan":
        return cls(np.ones((n_columns, n_periods), np.int8), *np.zeros((3, n_columns, n_periods)))


class Dispatch(NamedTuple):
    """Outputs, with scratch space for settling one period."""

    power: np.ndarray
    demand: np.ndarray
    reserve: np.ndarray
    short: np.ndarray  # MW by which each period lacks (+) or exceeds (-) generation
    low: np.ndarray
    high: np.ndarray
    first: np.ndarray
    second: np.ndarray
    third: np.ndarray
    queue: np.ndarray  # of integers

    @classmethod
    def empty(cls, n_columns: int, n_periods: int) -> "Dispatch":
        floats = np.zeros((n_periods, n_columns)), *np.zeros((3, n_periods)), *np.zeros((5, n_columns))
        return cls._make([*floats, np.zeros(n_columns, np.int64)])


class River(NamedTuple):
    plants: np.ndarray  # PLANT: fixed head, then reservoirs
    order: np.ndarray  # upstream first
    zones: np.ndarray  # low, high
    points: np.ndarray  # power, discharge, slope to the right
    inflow: np.ndarray  # plants by periods


class Batch(NamedTuple):
    """A population to decode in place. Demand and reserve have a row for each member, or one for all."""

    genes: np.ndarray
    demand: np.ndarray
    reserve: np.ndarray
    scores: np.ndarray  # members by (cost, emission, violation)
