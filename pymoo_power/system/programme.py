"""A demand-response programme as data, and its effect in plain NumPy."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from . import elasticity as elastic
from . import schema
from .arrays import Parts
from .errors import Fault, InputError, amount
from .parts import Periods
from .table_set import TableSet
from .tables import column_of, period_faults, row_faults, unknown_names
from .variation import with_column

BAND_TOLERANCE = 1e-6  # degrees by which a room may pass comfort_max and still count as inside
MOST_SHIFTED = 0.5  # in the illustrative programme, the share of the energy given up that other hours take on


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a programme does, by period. Rooms are periods by groups by (compromising, not)."""

    demand: np.ndarray
    reserve: np.ndarray
    incentive_paid: np.ndarray
    comfort_reward: np.ndarray
    temperature: np.ndarray


class ResponseProgramme(TableSet):
    """Prices, incentives and air-conditioned households, for demand response. Each table reads back from its name.

    Args:
        response: The table by period.
        elasticity: The matrix by band.
        households: The groups of homes.
        title: Free text.

    Examples:
        >>> from pymoo_power import load_case
        >>> programme = ResponseProgramme.illustrative(load_case("kazarlis10")).with_compromise(0.8)
        >>> programme.households["compromise"].tolist()
        [0.8]
    """

    _SCHEMA = schema.PROGRAMME_TABLES
    title: str

    def __init__(self, response: Any, elasticity: Any = None, households: Any = None, *, title: str = "") -> None:
        given = {"response": response, "elasticity": elasticity, "households": households}
        self._take(given, ("response",), _programme_faults)
        vars(self)["title"] = title

    @classmethod
    def illustrative(
        cls, system: Parts, *, participation: float = 0.1, homes_per_mw: float = 2.0
    ) -> "ResponseProgramme":
        """A programme shaped to the system's demand. Its numbers are plausible, not measured.

        `participation` is the share of demand that responds to prices. `homes_per_mw` is the number of air
        conditioners under control for each MW of the least demand.
        """
        periods = system.periods
        if np.isnan(periods.price).any():
            raise InputError("demand, column price: the illustrative programme needs a price in every period")
        level = periods.demand / max(periods.demand.max(), 1e-9)
        peak = level >= 0.85
        clock = np.cumsum(periods.hours) - periods.hours / 2
        response = {
            "band": np.where(peak, "peak", np.where(level < 0.65, "valley", "off-peak")),
            "participation": np.full(len(level), participation),
            "incentive": peak * 2.0,
            "incentive_max": peak * 10.0,
            "outdoor_temperature": np.round(86 + 9 * np.cos((clock - 15) * np.pi / 12), 1),
            "curtailment": peak * 1.0,
            "curtailment_max": peak * 1.0,
        }
        homes = {"name": "homes", "count": round(periods.demand.min() * homes_per_mw), "compromise": 0.5}
        room = {"power_kw": 3.5, "efficiency": 2.5, "conductance": 0.14, "inertia": 0.93}
        comfort = {"setpoint": 72, "comfort_min": 68, "comfort_max": 75, "temperature_limit": 80}
        rewards = {"reward_1": 5e-5, "reward_2": 1e-4, "reward_3": 2e-4}
        households = [homes | room | comfort | rewards]
        elasticity = _illustrative_elasticity(response["band"], periods)
        return cls(response, elasticity, households, title="illustrative programme")

    def replace(self, **changes: Any) -> "ResponseProgramme":
        """A copy with other constructor arguments; None removes a table."""
        return ResponseProgramme(**{**self._tables, "title": self.title, **changes})

    def with_response(self, **columns: Any) -> "ResponseProgramme":
        """A copy with other columns in `response`, each one number or one per period."""
        response = self._tables["response"]
        for column, values in columns.items():
            response = with_column(response, column, values)
        return self.replace(response=response)

    def decided(self, incentive: Any, curtailment: Any) -> "ResponseProgramme":
        """A copy with these decisions and the same limits."""
        limits = {f"{name}_max": self.by_period(f"{name}_max") for name in schema.DECISIONS}
        return self.with_response(incentive=incentive, curtailment=curtailment, **limits)

    def with_compromise(self, share: float) -> "ResponseProgramme":
        """A copy in which this share of every group of households compromises."""
        if "households" not in self._tables:
            raise InputError("the programme has no households to compromise")
        return self.replace(households=self._tables["households"].assign(compromise=share))

    def by_period(self, column: str) -> np.ndarray:
        """A column of `response` with its default filled in. An absent limit is the value itself."""
        defaults = {"participation": 1.0, "tariff": np.nan, "outdoor_temperature": np.nan}
        if column.endswith("_max"):
            limit = column_of(self._tables["response"], column)
            return np.where(np.isnan(limit), self.by_period(column.removesuffix("_max")), limit)
        return column_of(self._tables["response"], column, defaults.get(column, 0.0))

    def by_group(self, column: str) -> np.ndarray:
        return column_of(self._tables.get("households"), column)

    def elasticity_matrix(self, hours: np.ndarray | None = None) -> np.ndarray:
        """E(t, j), for periods of these lengths, by default an hour each."""
        return self._elasticities(np.ones(len(self._tables["response"])) if hours is None else hours).toarray()

    def price_response(self, periods: Periods) -> sparse.csr_array:
        """The MW by which each period's demand changes for each $/MWh on each period's price."""
        matrix = self._elasticities(periods.hours).tocoo()
        responding = periods.demand * self.by_period("participation")
        megawatts = responding[matrix.row] * matrix.data / periods.price[matrix.col]
        return sparse.csr_array((megawatts, (matrix.row, matrix.col)), matrix.shape)

    def price_change(self, periods: Periods) -> np.ndarray:
        """By how much the tariff is above the usual price."""
        return np.nan_to_num(self.by_period("tariff") - periods.price)

    def incentive_reach(self, periods: Periods) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most MW that incentives within their limits can add to each period's demand."""
        response, most = self.price_response(periods), self.by_period("incentive_max")
        return response.minimum(0) @ most, response.maximum(0) @ most

    def warn_if_it_makes_energy(self, periods: Periods) -> None:
        energy = periods.demand * self.by_period("participation") * periods.hours
        given_up, taken_on = elastic.energy_moved(self._elasticities(periods.hours), energy)
        gaining = np.flatnonzero(taken_on > given_up * (1 + 1e-9) + 1e-12)
        if gaining.size:
            t = gaining[np.argmax((taken_on - given_up)[gaining])]
            warnings.warn(
                f"elasticity makes energy in {gaining.size} of {len(energy)} periods: a price 10 % higher in period "
                f"{t + 1} saves {amount(given_up[t] / 10)} MWh there, but adds {amount(taken_on[t] / 10)} MWh in "
                "others. A cross elasticity counts once for every hour of the other band; divide it by their number",
                stacklevel=3,
            )

    def _elasticities(self, hours: np.ndarray) -> sparse.csr_array:
        if "elasticity" not in self._tables:
            return sparse.csr_array((len(hours), len(hours)))
        return elastic.by_period(self._tables["elasticity"], self._tables["response"]["band"].to_numpy(), hours)

    def check_against(self, periods: Periods) -> None:
        """Refuse a programme that does not fit these periods."""
        response = self._tables["response"]
        if np.any(periods.demand < 0):
            raise InputError("a programme responds to the load itself, not to a net load below 0; list the renewables")
        if len(response) != len(periods.demand):
            raise InputError(Fault(f"has {len(response)} periods, but demand has {len(periods.demand)}", "response"))
        faults: list[Fault] = []
        if "elasticity" in self._tables:
            message = "elasticity needs a positive price in period {period} of the demand table"
            faults += row_faults("response", response, ~(periods.price > 0), None, message)
        temperature, load = self._rooms(periods, np.zeros(len(response)))
        for t, group in np.argwhere(temperature[:, :, 0] < self.by_group("comfort_min") - BAND_TOLERANCE):
            message = f"period {t + 1}: the weather cools the room to {amount(temperature[t, group, 0])}"
            faults.append(Fault(f"{message}, and air conditioners can't heat", "households", group + 1, "comfort_min"))
        message = "period {period}: air conditioners draw {load} MW, more than the whole demand"
        faults += row_faults("response", response, load > periods.demand, None, message, load=load)
        if faults:
            raise InputError(faults)

    def outcome(self, periods: Periods) -> Outcome:
        """Demand, reserve, rooms and payments under the programme's incentives and curtailment."""
        incentive = self.by_period("incentive")
        by_price = self.price_response(periods) @ (self.price_change(periods) + incentive)
        temperature, load = self._rooms(periods, self.by_period("curtailment"))
        cooling = load - self._rooms(periods, np.zeros(len(load)))[1]

        outside = temperature > self._group("comfort_max") + BAND_TOLERANCE
        level = np.where(outside, [2, 3], 1)
        rate = np.choose(level - 1, [self._group(f"reward_{k}") for k in (1, 2, 3)])
        discomfort = np.maximum(temperature - self._group("setpoint"), 0) ** 2
        demand = periods.demand + by_price + cooling
        scale = np.divide(demand, periods.demand, out=np.ones(len(demand)), where=periods.demand > 0)
        return Outcome(
            demand=demand,
            reserve=periods.reserve * scale,
            incentive_paid=incentive * np.maximum(-by_price, 0) * periods.hours,
            comfort_reward=(self._homes() * rate * discomfort).sum(axis=(1, 2)) * periods.hours,
            temperature=temperature,
        )

    def _group(self, column: str) -> np.ndarray:
        return self.by_group(column)[:, None]

    def _homes(self) -> np.ndarray:
        return self._group("count") * np.hstack([self._group("compromise"), 1 - self._group("compromise")])

    def _rooms(self, periods: Periods, curtailment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Room temperatures at the end of each period, and the air conditioners' load in MW.

        A thermostat aims for the setpoint. Curtailment caps the share of the period for which the
        air conditioner runs, but gives way where the room would pass its limit.
        """
        group, homes = self._group, self._homes()
        pull = group("efficiency") * group("power_kw") / group("conductance")
        setpoint, inertia, power_kw = group("setpoint"), group("inertia"), group("power_kw")
        usual_limit = np.hstack([group("temperature_limit"), group("comfort_max")])
        emergency_limit = group("temperature_limit")
        room = setpoint + np.zeros(homes.shape)
        temperature, load = np.empty((len(curtailment), *homes.shape)), np.empty(len(curtailment))
        weather = zip(self.by_period("outdoor_temperature"), self.by_period("emergency"), strict=True)
        for t, (outdoor, emergency) in enumerate(weather):
            kept = inertia ** periods.hours[t]
            idle, reach = outdoor - (outdoor - room) * kept, pull * (1 - kept)
            limit = emergency_limit if emergency else usual_limit
            duty = np.minimum((idle - setpoint) / reach, 1 - curtailment[t])
            duty = np.clip(np.maximum(duty, (idle - limit) / reach), 0, 1)
            temperature[t] = room = idle - duty * reach
            load[t] = (homes * duty * power_kw).sum() / 1000
        return temperature, load

    def __repr__(self) -> str:
        return f"<ResponseProgramme {self.title!r}: {', '.join(self._tables)}>"


def _illustrative_elasticity(band: np.ndarray, periods: Periods) -> pd.DataFrame:
    """The usual values of the literature, with the cross terms scaled down until dearer power means less energy."""
    bands = ["peak", "off-peak", "valley"]
    own, cross = -0.1 * np.eye(3), np.array([[0, 0.016, 0.012], [0.016, 0, 0.010], [0.012, 0.010, 0]])
    usual = pd.DataFrame(own + cross, columns=bands).assign(band=bands)
    matrix = elastic.by_period(usual, band, periods.hours)
    given_up, taken_on = elastic.energy_moved(matrix, periods.demand * periods.hours)
    shifting = taken_on > 0
    scale = np.min(MOST_SHIFTED * given_up[shifting] / taken_on[shifting], initial=1.0)
    return pd.DataFrame(own + np.round(scale * cross, 8), bands, bands)


def _programme_faults(tables: Mapping[str, pd.DataFrame]) -> Iterator[Fault]:
    response = tables["response"]
    if (count := len(response) * len(tables.get("households", ()))) > schema.MAX_CELLS:
        yield Fault(f"{count:,} groups of homes times periods are above the limit of {schema.MAX_CELLS:,}")
        return
    cells, faults = partial(column_of, response), partial(row_faults, "response", response)
    yield from period_faults("response", response, len(response))
    for column in schema.DECISIONS:
        message = f"{column} {{{column}}} is above {column}_max {{{column}_max}}"
        yield from faults(cells(column) > cells(f"{column}_max"), column, message)
    for table, columns in (
        ("elasticity", ("incentive", "incentive_max", "tariff")),
        ("households", ("curtailment", "curtailment_max")),
    ):
        for column in columns:
            if table not in tables and cells(column, 0).any():
                yield Fault(f"has no effect without the table {table}", "response", column=column)
    if "elasticity" in tables:
        yield from _elasticity_faults(tables["elasticity"], response)
    if "households" in tables:
        yield from faults(np.isnan(cells("outdoor_temperature")), "outdoor_temperature", "households need it")
        yield from _household_faults(tables["households"], cells("outdoor_temperature", -np.inf).max())


def _elasticity_faults(table: pd.DataFrame, response: pd.DataFrame) -> Iterator[Fault]:
    bands = list(table["band"])
    if sorted(bands) != sorted(table.columns[1:]):
        yield Fault("needs one row and one column for each band", "elasticity")
        return
    matrix, own = table[bands].to_numpy(), np.eye(len(bands), dtype=bool)
    yield from row_faults("elasticity", table, matrix[own] > 0, None, "self elasticity must not be positive")
    negative = ((matrix < 0) & ~own).any(axis=1)
    yield from row_faults("elasticity", table, negative, None, "cross elasticity must not be negative")
    if "band" not in response or response["band"].eq("").any():
        yield Fault("elasticity needs a band in every period", "response", column="band")
    else:
        yield from unknown_names("response", response, "band", bands, "band")


def _household_faults(table: pd.DataFrame, hottest: float) -> Iterator[Fault]:
    faults = partial(row_faults, "households", table)
    ladder = ("comfort_min", "setpoint", "comfort_max", "temperature_limit")
    for low, high in zip(ladder, ladder[1:], strict=False):
        yield from faults(table[low] > table[high], low, f"{low} {{{low}}} is above {high} {{{high}}}")
    yield from faults(table["inertia"] == 1, "inertia", "must be below 1")
    coolest = (hottest - table["efficiency"] * table["power_kw"] / table["conductance"]).to_numpy()
    message = "in the hottest period the air conditioner holds {coolest} at best, above the setpoint {setpoint}"
    yield from faults(coolest > table["setpoint"], "power_kw", message, coolest=coolest)
