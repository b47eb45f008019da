"""The tables of a case and their columns."""

from dataclasses import dataclass

from .errors import suggestion

FORMAT = 5  # the latest. NEW_TABLES and NEW_COLUMNS say what each has added, but 4: times and OWN_UNITS
OWN_UNITS = {"money_unit": "money", "emission_unit": "mass", "water_unit": "water"}  # and what each counts
PROBLEMS = ("unit_commitment", "economic_dispatch", "hydrothermal", "demand_response")
ALWAYS_ON = ("economic_dispatch", "hydrothermal")  # problems in which every thermal unit runs
TRADE_KINDS = ("shed", "buy", "sell", "load")
DIRECTIONS = ("up", "down")  # of a reserve product
CAPPED = ("emission", "energy", "fuel_cost", "starts", "online")  # the quantities that a cap can limit
DECISIONS = ("incentive", "curtailment")  # of a demand-response programme
MAX_UNITS = 50_000
MAX_PERIODS = 50_000
MAX_CELLS = 20_000_000  # units times periods
MAX_SCENARIOS = 2_000
MAX_SCENARIO_CELLS = 5_000_000  # scenarios times periods times units
MAX_VALUE = 1e15

TOLERANCE = 1e-6  # MW, or units of water
TIME_TOLERANCE = 1e-9  # hours


@dataclass(frozen=True)
class Table:
    """Columns of one table. In a `wide` table every further column is named after a unit or a band."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    wide: bool = False

    @property
    def columns(self) -> tuple[str, ...]:
        return self.required + self.optional

    @property
    def text_columns(self) -> frozenset[str]:
        """Those that hold names or words. The first column is a key, so it does unless it counts periods."""
        return frozenset({self.required[0], *TEXT_COLUMNS}.intersection(self.columns) - {"period"})


def unknown_problem(kind: object) -> str | None:
    """Why `kind` is not one of PROBLEMS, or None if it is."""
    hint = suggestion(str(kind), PROBLEMS) or f"; choose from {', '.join(PROBLEMS)}"
    return None if kind in PROBLEMS else f"{kind} is not a problem{hint}"


def _table(required: str, optional: str = "", wide: bool = False) -> Table:
    return Table(tuple(required.split()), tuple(optional.split()), wide)


COST_COLUMNS = ("cost_const", "cost_linear", "cost_quad")
EMISSION_COLUMNS = (
    "emission_const",
    "emission_linear",
    "emission_quad",
    "emission_exp_scale",
    "emission_exp_rate",
)  # of a running unit
DISCHARGE_COLUMNS = ("discharge_const", "discharge_linear", "discharge_quad")
COMMITMENT_COLUMNS = (
    "min_up",
    "min_down",
    "hot_start_cost",
    "cold_start_cost",
    "cold_start_hours",
    "initial_status",
    "must_run",
    "shutdown_cost",
    "max_up",
)
BUS_COLUMNS = ("bus", "from_bus", "to_bus")
TEXT_COLUMNS = frozenset(
    {"name", "unit", "downstream", "band", "fuel", "kind", "quantity", "units", "direction", "scenario", *BUS_COLUMNS}
    | {"start", "end"}
)
FLAG_COLUMNS = frozenset(
    {
        "must_run",
        "emergency",
        "on",
        "spill",
        "cyclic",
        "simultaneous",
        "gives_reserve",
        "ramp_down_with_reserve",
        "outage",
        "covers_largest_unit",
        "offline",
        "fast_start",
    }
)
SPAN_COLUMNS = ("first_period", "last_period")  # of a cap; they name periods as the demand does
MAY_BE_EMPTY = frozenset({"volume_final", "start"})  # although the column is required

SWITCHING_COLUMNS = ("startup_initial", "shutdown_output", "startup_min", "shutdown_min")
STORE_COLUMNS_BY_PERIOD = tuple(  # in unit_periods, beside p_min, p_max and cost_linear
    [
        "charge_min",
        "charge_max",
        "energy_min",
        "energy_max",
        "efficiency_charge",
        "efficiency_discharge",
        "standing_loss",
        "charge_cost",
        "simultaneous",
    ]
)
SYSTEM_TABLES = {
    "thermal": Table(
        ("name", "p_min", "p_max"),
        (
            *COST_COLUMNS,
            *("valve_amplitude", "valve_frequency"),
            *EMISSION_COLUMNS,
            *("ramp_up", "ramp_down", "ramp_startup", "ramp_shutdown", "p_initial", "reserve_initial"),
            *COMMITMENT_COLUMNS,
            *(*SWITCHING_COLUMNS, "gives_reserve", "ramp_down_with_reserve", "startup_emission", "fast_start", "bus"),
            "fuel",
        ),
    ),
    "demand": _table("period demand", "hours reserve price reserve_price"),
    "zones": _table("unit low high"),
    "losses": _table("unit", wide=True),
    "cost_curve": _table("unit power cost"),
    "emission_curve": _table("unit power emission"),
    "startup": _table("unit hours_off cost"),
    "renewables": _table("period unit p_max", "p_min cost_linear bus fuel"),
    "hydro": Table(("name", "p_min", "p_max", "water_volume"), (*DISCHARGE_COLUMNS, "bus", "fuel")),
    "discharge_curve": _table("unit power discharge"),
    "reservoirs": _table(
        "name p_min p_max power_vv power_qq power_vq power_v power_q power_const "
        "volume_min volume_max volume_initial volume_final discharge_min discharge_max",
        "downstream delay_hours spill water_value bus fuel",
    ),
    "inflow": _table("period", wide=True),
    "discharge_zones": _table("unit low high"),
    "fuels": _table("unit p_from p_to cost_linear", "fuel cost_const cost_quad valve_amplitude valve_frequency"),
    "storage": _table(
        "name p_max energy_max",
        "charge_max energy_min efficiency_charge efficiency_discharge standing_loss cost_linear "
        "level_initial level_final cyclic simultaneous "
        "p_min charge_min charge_cost level_final_min level_final_max bus fuel",
    ),
    "trades": _table("name kind", "price p_max emission_linear bus"),
    "availability": _table("period", wide=True),
    "fuel_price": _table("period", wide=True),
    "unit_periods": Table(
        ("period", "unit"),
        ("on", "p_min", "p_max", "cost_const", "cost_linear", "price", *STORE_COLUMNS_BY_PERIOD, "emission_linear"),
    ),
    "caps": _table("name quantity limit", "units first_period last_period"),
    "buses": _table("name", "load_share"),
    "bus_demand": _table("period", wide=True),
    "lines": _table(
        "name from_bus to_bus reactance", "tap phase_shift limit reverse_limit emergency_limit overload_price outage"
    ),
    "line_ratings": _table("period", wide=True),
    "line_availability": _table("period", wide=True),
    "links": _table("name from_bus to_bus p_max", "p_min efficiency cost_linear"),
    "reserves": _table("name direction", "minutes sustain_hours covers_largest_unit shortfall_price"),
    "reserve_demand": _table("period", wide=True),
    "reserve_offers": _table("reserve unit", "price p_max offline"),
    "scenarios": _table("period scenario", "probability demand", wide=True),
    "outages": _table("name start", "end"),  # a system keeps them in its tables by period
}
WITH_FUEL = ("thermal", "hydro", "reservoirs", "renewables", "storage")  # whose column fuel is a label of the unit
RESERVE_TABLES = ("reserves", "reserve_demand", "reserve_offers")
NETWORK_TABLES = ("buses", "bus_demand", "lines", "line_ratings", "line_availability", "links")
NEW_TABLES = {  # and the format that added each
    **dict.fromkeys(("fuels", "storage", "trades", "availability", "fuel_price", "unit_periods", "caps"), 2),
    **dict.fromkeys(NETWORK_TABLES, 3),
    **dict.fromkeys(("emission_curve", *RESERVE_TABLES, "scenarios", "line_availability", "outages"), 5),
}
NEW_COLUMNS: dict[int, dict[str, tuple[str, ...]]] = {  # by format and table
    2: {"thermal": ("shutdown_cost",), "renewables": ("cost_linear",), "reservoirs": ("spill", "water_value")},
    3: {
        "thermal": (*SWITCHING_COLUMNS, "gives_reserve", "ramp_down_with_reserve"),
        "demand": ("reserve_price",),
        "storage": ("p_min", "charge_min", "charge_cost", "level_final_min", "level_final_max"),
        "unit_periods": STORE_COLUMNS_BY_PERIOD,
    },
    5: {
        "thermal": ("max_up", "startup_emission", "fast_start"),
        "trades": ("emission_linear",),
        "unit_periods": ("emission_linear",),
    },
}
EMISSION_DATA = {  # every column that gives a case emission data, by table
    "thermal": (*EMISSION_COLUMNS, "startup_emission"),
    "emission_curve": ("emission",),
    "trades": ("emission_linear",),
    "unit_periods": ("emission_linear",),
}
PROGRAMME_TABLES = {
    "response": _table(
        "period",
        "band participation tariff incentive incentive_max outdoor_temperature curtailment curtailment_max emergency",
    ),
    "elasticity": _table("band", wide=True),
    "households": _table(
        "name count power_kw efficiency conductance inertia setpoint comfort_min comfort_max "
        "temperature_limit compromise reward_1 reward_2 reward_3"
    ),
}
TABLES = SYSTEM_TABLES | PROGRAMME_TABLES

NON_NEGATIVE = frozenset(
    {"p_min", "p_max", "ramp_up", "ramp_down", "ramp_startup", "ramp_shutdown", "p_initial"}
    | {"reserve_initial", "min_up", "min_down", "hot_start_cost", "cold_start_cost", "cold_start_hours"}
    | {"reserve", "hours_off", "water_volume", "discharge_min", "delay_hours", "volume_min"}
    | {"incentive", "incentive_max", "count", "reward_1", "reward_2", "reward_3"}
    | {"shutdown_cost", "charge_max", "energy_min", "energy_max", "level_initial", "level_final", "p_from"}
    | {*SWITCHING_COLUMNS, "reserve_price", "charge_min", "level_final_min", "level_final_max"}
    | {"emergency_limit", "startup_emission", "sustain_hours", "shortfall_price"}
)
SIGNED_OUTPUT = (
    "thermal",
    "links",
    "unit_periods",
)  # their own checks say where p_min and p_max may be negative
EFFICIENCIES = frozenset({"efficiency_charge", "efficiency_discharge"})
POSITIVE = EFFICIENCIES | {
    "hours",
    "power_kw",
    "efficiency",
    "conductance",
    "tap",
    "overload_price",
    "max_up",
    "minutes",
}
SHARES = EFFICIENCIES | {"participation", "curtailment", "curtailment_max", "compromise", "inertia", "standing_loss"}
SHARES |= {"probability"}
