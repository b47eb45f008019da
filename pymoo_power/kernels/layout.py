"""The bundles of arrays that kernels take.

A power vector has a column for each thermal unit, each pool of renewables or trade, each hydro plant and each store,
in that order. The first two kinds are dispatched, and the others follow from their own genes.
Power is periods by columns; commitment and envelopes are columns by periods.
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
    "ramp_up ramp_down ramp_startup ramp_shutdown p_initial initial_status min_up min_down max_up "
    "startup_initial shutdown_output startup_min shutdown_min gives_reserve ramp_down_with_reserve",
    "first_zone last_zone first_point last_point first_tier last_tier first_segment last_segment first_fuel last_fuel "
    "first_emission_point last_emission_point",
)
TERMS = (
    *("cost_const", "cost_linear", "cost_quad", "emission_const", "emission_linear", "emission_quad"),
    *("valve_amplitude", "valve_frequency", "p_min"),
)
COST_CONST, COST_LINEAR, COST_QUAD, EMISSION_CONST, EMISSION_LINEAR, EMISSION_QUAD = range(6)
VALVE_AMPLITUDE, VALVE_FREQUENCY, P_MIN = range(6, 9)
FUEL = record("p_from p_to cost_const cost_linear cost_quad valve_amplitude valve_frequency")
LIMIT = record("low high max_output_plus_reserve")  # the first two are on output
SCORE = record("cost emission violation")
# A stretch of output over which the marginal rate runs linearly between two of the sorted price levels.
SEGMENT = record("start width rate_low rate_high", "level_low level_high")
PLANT = record(
    "p_min p_max water_volume discharge_const discharge_linear discharge_quad "
    "power_vv power_qq power_vq power_v power_q power_const "
    "volume_min volume_max volume_initial final_min final_max discharge_min discharge_max",
    "fixed_head spill downstream delay first_zone last_zone first_point last_point",
)


class Fleet(NamedTuple):
    units: np.ndarray  # UNIT, one for each column
    terms: np.ndarray  # TERMS by columns: the same coefficients, laid out for loops that the compiler vectorises
    zones: np.ndarray  # low, high
    points: np.ndarray  # power, cost, slope to the right
    emission_points: np.ndarray | None  # likewise, of emission
    fuels: np.ndarray | None  # FUEL
    tiers: np.ndarray  # hours off, cost
    priority: np.ndarray  # thermal units, cheapest at full load first
    merit_order: np.ndarray  # likewise, with the pools among them
    clock: np.ndarray  # hours at the start of each period, and at the end of the last
    losses: np.ndarray  # B, then the row b0; no rows without losses
    transitions: np.ndarray  # units by periods: a bit for each allowed step from the period before; see `may`
    limits: np.ndarray  # LIMIT, units by periods, which narrow the envelopes; usually no units
    loss_const: float
    n_thermal: int
    n_outputs: int  # thermal units and pools
    first_without_reserve: int  # the first column that gives none; usually the first pool
    ramps: bool
    ramps_down_with_reserve: bool  # any unit
    valves: bool
    exponential: bool  # emission terms


class Prices(NamedTuple):
    """What else the objective charges, periods by columns. One row stands for all periods."""

    running: np.ndarray  # per hour on, at evenly spaced outputs from p_min to p_max (a further axis); linear between
    fuel: np.ndarray  # a further factor on the unit's fuel cost
    emission: np.ndarray
    start: np.ndarray  # for starting in this period
    stop: np.ndarray  # for being off in this period, after being on in the one before


class ObjectiveCurves(NamedTuple):
    """The objective: `fuel` times cost, plus `emission` times emission, plus the `prices`.

    The first three fields are its convex stand-in. They have a row for each period, or one for all: see `PeriodCurves`.
    """

    segments: np.ndarray
    levels: np.ndarray
    base: np.ndarray
    fuel: float
    emission: float
    prices: Prices | None


class PeriodCurves(NamedTuple):
    """The units' supply curves in one period."""

    segments: np.ndarray  # SEGMENT
    levels: np.ndarray  # the sorted marginal rates at the ends of all segments
    base: np.ndarray  # each column's rate at minimum output


class ObjectiveCurvesBatch(NamedTuple):
    """The fields of `ObjectiveCurves` with a further first axis: a row for each member, or one for all."""

    segments: np.ndarray
    levels: np.ndarray
    base: np.ndarray
    fuel: np.ndarray
    emission: np.ndarray
    prices: Prices | None


class Plan(NamedTuple):
    """A commitment and what it allows each column in each period.

    Kernels set the thermal units' envelopes. For another column, `max_output_plus_reserve` is its firm capacity:
    the output that a commitment may count on.
    """

    on: np.ndarray
    low: np.ndarray
    high: np.ndarray
    max_output_plus_reserve: np.ndarray

    @classmethod
    def empty(cls, n_columns: int, n_periods: int) -> "Plan":
        return cls(np.ones((n_columns, n_periods), np.int8), *np.zeros((3, n_columns, n_periods)))


SCRATCH_ROWS = 3  # no step keeps anything there, so each module names the rows for its own use


class Workspace(NamedTuple):
    """Outputs, with scratch space for settling one period."""

    power: np.ndarray
    demand: np.ndarray
    reserve: np.ndarray
    short: np.ndarray  # MW by which each period lacks (+) or exceeds (-) generation
    low: np.ndarray
    high: np.ndarray
    scratch: np.ndarray  # SCRATCH_ROWS by columns
    queue: np.ndarray  # of integers

    @classmethod
    def empty(cls, n_columns: int, n_periods: int) -> "Workspace":
        demand, reserve, short = np.zeros((3, n_periods))
        low, high = np.zeros((2, n_columns))
        scratch, queue = np.zeros((SCRATCH_ROWS, n_columns)), np.zeros(n_columns, np.int64)
        return cls(np.zeros((n_periods, n_columns)), demand, reserve, short, low, high, scratch, queue)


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
    scheduled: np.ndarray  # members by periods by the last columns: outputs that are already decided
    scores: np.ndarray  # SCORE
    on: np.ndarray  # with `power`: members by periods by columns, or no members if the schedules are not wanted
    power: np.ndarray
