"""Units of measure that a header or a title states, and how they convert to ours: MW, hours, and shares of 1."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .. import schema
from ..errors import Fault, listed

MEGAWATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0, "gw": 1e3, "tw": 1e6}
HOURS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1 / 3600),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("d", "day", "days"), 24.0),
}
SHARES = {"%": 0.01, "percent": 0.01, "pu": 1.0, "p.u.": 1.0, "p.u": 1.0, "perunit": 1.0, "share": 1.0}
ANGLES = {"rad": 180 / np.pi, **dict.fromkeys(("°", "deg", "degree", "degrees"), 1.0)}
FLAGS = ("on/off", "1/0", "0/1", "flag")
LONG_ENOUGH = 1e6  # hours in its state, for a unit of which only the state is known
SAME_UNIT = {"usd": "$", "us$": "$", "eur": "€", "euro": "€", "gbp": "£", "inr": "₹", "rs": "₹", "rs.": "₹"}
SAME_UNIT |= {"ton": "t", "tons": "t", "tonne": "t", "tonnes": "t", "lbs": "lb"}
UNITS_OF = {
    "money": re.compile(
        r"(?:au?|ca?|hk|n[tz]|r|s)?\$|[€£¥₹₩₽฿]|aud|brl|cad|chf|cny|dkk|idr|jpy|krw|nok|pln|rp|sek|zar"
    ),
    "mass": re.compile(r"t|kg|g|lb"),
}
FACTOR = re.compile(r"(?P<power>[kmgt]?w)(?:e|el)?(?P<square>2)?(?P<energy>h|hr)?(?P<late_square>2)?")
TIME = re.compile(rf"(?P<count>[1-9]\d*(?:\.\d+)?|0\.\d*[1-9])?(?P<unit>{'|'.join(HOURS)})")
OTHER_SCALE = re.compile(
    r"(?<![a-z])(?:[kgt]wh?|w|p\.?u\.?|min|mins|minutes?|s|sec|seconds|d|days?|periods|percent|cents?|ct|gj|m*btu"
    r"|y|yr|years?|thousands?|millions?|[km](?:usd|eur))(?![a-z])"
    r"|%|¢|[km][$€£]|[$€£][km](?![a-z])|000|10 ?[-^−]|[x×] ?10|e-\d"
)
IN_POWER = re.compile(r"(?:^|\bin |\ben |\bem |[(\[:=,] ?)([kmg]wh?)(?=$|[)\]]|[.,;]| [^/]*$)")
CONVERT = "convert it to MW, hours and whole units of money, or to a share of 1"


class Dimension(NamedTuple):
    """What a quantity counts, times MW to the power `megawatts`. Hours are left out, as headers often leave them."""

    counts: str  # money, mass, water, degrees, time, share or nothing
    megawatts: int = 0


class Duration(NamedTuple):
    hours: float
    is_step: bool  # "15 min" is the length of a step, and "min" the unit in which labels count


def _each(columns: str, counts: str, megawatts: int = 0) -> dict[str, Dimension]:
    return dict.fromkeys(columns.split(), Dimension(counts, megawatts))


DIMENSIONS = {
    **_each("p_min p_max demand reserve low high power p_initial reserve_initial", "", 1),
    **_each("p_from p_to charge_max energy_min energy_max level level_initial level_final", "", 1),
    **_each(" ".join(["ramp_up ramp_down ramp_startup ramp_shutdown", *schema.SWITCHING_COLUMNS]), "", 1),
    **_each("charge_min level_final_min level_final_max flow reverse_limit emergency_limit", "", 1),
    **_each("valve_frequency emission_exp_rate losses", "", -1),
    **_each("cost cost_const valve_amplitude hot_start_cost cold_start_cost shutdown_cost", "money"),
    **_each("cost_linear price tariff incentive incentive_max reserve_price charge_cost overload_price", "money", -1),
    **_each("shortfall_price", "money", -1),
    **_each("cost_quad", "money", -2),
    **_each("emission emission_const emission_exp_scale startup_emission", "mass"),
    **_each("emission_linear", "mass", -1),
    **_each("emission_quad", "mass", -2),
    **_each("hours min_up min_down max_up cold_start_hours initial_status hours_off delay_hours sustain_hours", "time"),
    **_each(" ".join([*schema.SHARES, "availability", "fuel_price", "line_ratings reactance tap"]), "share"),
    **_each("discharge discharge_min discharge_max discharge_const discharge_linear discharge_quad", "water"),
    **_each("spill water_volume volume volume_min volume_max volume_initial volume_final", "water"),
    **_each("outdoor_temperature setpoint comfort_min comfort_max temperature_limit", "degrees"),
}
LINE_LIMITS = ("flow", "reverse_limit", "emergency_limit")
RATES = ("ramp_up", "ramp_down")  # the columns that may be per minute
PER_CAPACITY = "p_min p_initial ramp_up ramp_down ramp_startup ramp_shutdown cost_const hot_start_cost cold_start_cost"
PER_MW_OF = dict.fromkeys([*PER_CAPACITY.split(), "shutdown_cost"], "p_max") | {"reserve": "demand"}
PER_MW_OF |= dict.fromkeys(("energy_min", "level_initial", "level_final"), "energy_max")
ANY_UNIT = re.compile(r"power_[vqck]|conductance|reward_|water_value")
STAND_ALONE = ("demand", "reserve", "price", "tariff", "incentive", "incentive_max")  # no coefficient depends on them


@dataclass(frozen=True)
class Conversion:
    """A column's numbers are multiplied by `factor`, and then by the column `per_mw_of` if there is one."""

    factor: float = 1.0
    per_mw_of: str | None = None
    remark: str | None = None
    unit: str | None = None  # of money, mass, water or temperature
    in_other_power: bool = False  # such as kW
    is_flag: bool = False


@dataclass
class _Parsed:
    counts: str = ""
    unit: str | None = None
    megawatts: int = 0
    power_factor: float = 1.0
    time_factor: float = 1.0
    share_factor: float = 1.0


def conversion(column: str, measure: str) -> Conversion:
    """How a column that is stated in `measure` comes to our units. A ValueError says why it can't."""
    wanted = DIMENSIONS.get(column)
    if not measure or measure == "-" or ANY_UNIT.match(column):
        return Conversion()
    if measure.replace(" ", "") in FLAGS:
        return Conversion(is_flag=column == "initial_status")
    if wanted is not None and wanted.counts in ("water", "degrees"):
        return _in_own_unit(measure)
    stated = _parsed(measure.replace("va", "w") if column in LINE_LIMITS else measure)  # in a DC model, MVA are MW
    if column == "minutes" and (time := hours_in(measure)):
        return Conversion(60 * time.hours)
    if column == "phase_shift":
        if measure not in ANGLES:
            raise ValueError(f"is in {measure}; give it in degrees")
        return Conversion(ANGLES[measure])
    if column == "reactance" and (stated is None or stated.counts != "share"):
        raise ValueError(f"is in {measure}; give it per unit on 100 MVA, which is ohms times 100 over the kV squared")
    if column == "load_share":  # only the proportions count
        return Conversion()
    if column == "fuel_price" and (stated is None or stated.counts != "share"):
        advice = "for prices, name the one behind the unit's costs as base_price under [fuel_price] in case.toml"
        raise ValueError(f"is in {measure}, but must be a factor on the unit's fuel cost; {advice}")
    if wanted is None or stated is None:
        if OTHER_SCALE.search(measure):
            raise ValueError(f"is in {measure}; {CONVERT}")
        return Conversion(remark=f"({measure}) is not understood, and has no effect")

    if column == "standing_loss" and stated.time_factor != 1:
        raise ValueError(f"is in {measure}; give it as a share per hour")
    if stated.time_factor != 1 and column not in RATES and wanted.counts != "time":
        raise ValueError(f"is in {measure}; {CONVERT}")
    factor = stated.power_factor * stated.time_factor * stated.share_factor
    found = Conversion(factor, unit=stated.unit, in_other_power=stated.power_factor != 1)
    if (stated.counts, stated.megawatts) == wanted or _leaves_out_mw(stated, wanted):
        return found
    counts = "" if stated.counts == "share" else stated.counts
    if column in PER_MW_OF and (counts, stated.megawatts + 1) == wanted and (counts or stated.counts):
        base = PER_MW_OF[column]
        return replace(found, per_mw_of=base, remark=f"is in {measure}, so it is multiplied by {base}")
    raise ValueError(f"is in {measure}, which does not fit {column}; {CONVERT}")


def hours_in(measure: str) -> Duration | None:
    time = TIME.fullmatch(re.sub(r"[\s-]", "", measure))
    return Duration(float(time["count"] or 1) * HOURS[time["unit"]], bool(time["count"])) if time else None


def power_in(title: str) -> str | None:
    """The one unit of power that a title such as "All values in kW" states."""
    found = set(IN_POWER.findall(unicodedata.normalize("NFKC", title[:500]).lower().strip()))
    return found.pop() if len(found) == 1 else None


def is_power(column: str) -> bool:
    return DIMENSIONS.get(column) == Dimension("", 1)


def is_power_or_energy(measure: str) -> bool:
    return bool(FACTOR.fullmatch(measure))


def is_in_other_scale(measure: str) -> bool:
    """Whether it has kW, minutes, per cent, thousands or the like. Units of heat cancel in a formula, so they pass."""
    return bool(OTHER_SCALE.search(re.sub(r"m*btu|gj|p\.?u\.?", "", measure)))


def status_from_flags(flags: np.ndarray) -> np.ndarray:
    return np.where(flags > 0, LONG_ENOUGH, np.where(flags <= 0, -LONG_ENOUGH, np.nan))


@dataclass
class StatedUnits:
    """The units of measure of a whole case, which must agree with each other."""

    _own: dict[str, dict[str, Fault]] = field(default_factory=dict)  # by what is counted, where each unit first stands
    _in_other_power: list[Fault] = field(default_factory=list)
    _unsaid: list[Fault] = field(default_factory=list)  # columns that involve MW and state nothing

    def add(self, column: str, measure: str, found: Conversion, place: Fault) -> None:
        dimension = DIMENSIONS.get(column, Dimension("", int(column.startswith("power_") and column != "power_kw")))
        if found.unit:
            self._own.setdefault(dimension.counts, {}).setdefault(found.unit, place)
        if column in STAND_ALONE:
            return
        if found.in_other_power:
            self._in_other_power.append(replace(place, message=f"is in {measure}"))
        elif not measure and (dimension.megawatts or column in ("discharge_linear", "discharge_quad")):
            self._unsaid.append(replace(place, message=column))

    def faults(self) -> list[Fault]:
        """Beside limits in kW, a cost without a unit of measure may be per kWh or per MWh."""
        if not (self._in_other_power and self._unsaid):
            return []
        first = self._in_other_power[0]
        places = (f.message if f.table == first.table else f"{f.column} in {f.table}" for f in self._unsaid)
        unsaid = listed(dict.fromkeys(places))
        advice = f"convert it to MW, or state the units of measure of {unsaid} too"
        return [replace(first, message=f"{first.message}; {advice}")]

    def names(self) -> dict[str, str]:
        """The units of money, emission and water on which the headers agree, by the keys of a case."""
        stated = {key: list(self._own.get(counts, ())) for key, counts in schema.OWN_UNITS.items()}
        names = {key: units[0] for key, units in stated.items() if len(units) == 1}
        return {key: name.upper() if key == "money_unit" else name for key, name in names.items()}

    def remarks(self) -> list[Fault]:
        found = []
        for units in self._own.values():
            (first, first_place), *others = units.items()
            for unit, place in others:
                message = f"is in {unit}, but {first_place.column} is in {first}; neither is converted"
                found.append(replace(place, message=message))
        return found


def _leaves_out_mw(stated: _Parsed, wanted: Dimension) -> bool:
    """As in "Marginal cost ($)" or "Price (€)"."""
    return stated.counts == wanted.counts != "" and stated.megawatts == 0 > wanted.megawatts


def _in_own_unit(measure: str) -> Conversion:
    """Water and temperature may be in any one unit, but rates are per hour."""
    unit, *per = re.sub(r"[\s^]", "", measure).split("/")
    per_hour = all(HOURS.get(word, 1) == 1 for word in per) and unit not in ("cumecs", "cfs")
    return Conversion(unit=unit, remark=None if per_hour else f"is in {measure}, but is read as a volume per hour")


def _parsed(measure: str) -> _Parsed | None:
    """None if any word of it is unknown."""
    text = re.sub(r"\bper (?!unit|cent)", "/", measure).replace("_", "/")
    text = re.sub(r" of .*| ?(?:co2e?|nox|so2)(?:-?eq)?|[\s()^*·-]", "", text)
    parsed = _Parsed()
    for place, word in enumerate(text.split("/")):
        if not _take(parsed, SAME_UNIT.get(word, word), 1 if place == 0 else -1):
            return None
    return parsed


def _take(parsed: _Parsed, word: str, sign: int) -> bool:
    """Add one word, which stands above the line if `sign` is 1 and below it if -1."""
    if power := FACTOR.fullmatch(word):
        exponent = sign * (2 if power["square"] or power["late_square"] else 1)
        parsed.megawatts += exponent
        parsed.power_factor *= MEGAWATTS[power["power"]] ** exponent
    elif time := hours_in(word):
        parsed.time_factor *= time.hours**sign
        parsed.counts = "time" if sign > 0 else parsed.counts
    elif sign > 0 and word in SHARES:
        parsed.counts, parsed.share_factor = "share", SHARES[word]
    elif sign > 0 and (kinds := [kind for kind, pattern in UNITS_OF.items() if pattern.fullmatch(word)]):
        parsed.counts, parsed.unit = kinds[0], word
    else:
        return word in (("1", "rad") if sign > 0 else ("start", "startup", "stop", "shutdown"))
    return True


def unit_of(column: str, money: str, mass: str, water: str) -> str:
    """Our unit of measure for a column, in the case's own units. It is empty for a pure number or text."""
    counts, megawatts = DIMENSIONS.get(column, Dimension(""))
    counted = {"money": money, "mass": mass, "water": water, "time": "h", "degrees": "degrees"}.get(counts, "")
    if not counts:
        stored = column.startswith(("energy", "level"))
        return {-1: "1/MW", 0: "", 1: "MWh" if stored else "MW/h" if column in RATES else "MW"}[megawatts]
    if column.endswith(("_linear", "_quad")) or megawatts:
        return f"{counted}/MW²h" if column.endswith("_quad") else f"{counted}/MWh"
    is_rate = column.endswith(("_const", "_amplitude", "_scale")) or column.startswith(("discharge", "spill"))
    return f"{counted}/h" if is_rate else counted
