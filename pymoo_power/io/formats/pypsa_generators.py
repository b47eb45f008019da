"""PyPSA's generators as thermal units, renewables and trades."""

from typing import Any

import numpy as np
import pandas as pd

from ...system.operation import SHEDDING
from ...system.reading.measures import LONG_ENOUGH
from .pypsa_branches import has_buses
from .pypsa_network import CYCLIC, Components, table_of
from .pypsa_stores import must_charge

SELLING = "{} (selling)"  # the second trade of a generator that runs both ways


class Generators(Components):
    """A plain generator has a linear cost, and no commitment, ramps or emission.

    It is a trade if it can take power or is named as shedding, and a renewable if it is free or its limits vary.
    All others are thermal units.
    """

    def __init__(self, network: Any, hours: np.ndarray, load: pd.DataFrame) -> None:
        """`load` is by bus."""
        super().__init__(network, "generators")
        self.placed = {"bus": np.array(self.buses(), dtype=object)} if has_buses(network) else {}
        self.hours, size = hours, self.static("p_nom")
        self.low, self.high = size * self.series("p_min_pu"), size * self.series("p_max_pu")
        self.price, self.commits = self.series("marginal_cost"), self.static("committable") > 0
        on_fuel = self.carriers("co2_emissions")
        self.emission = on_fuel / np.where(on_fuel == 0, 1.0, self.first("efficiency"))

        plain = ~(self.commits | self.ramped | (self.emission != 0) | (self.first("marginal_cost_quadratic") != 0))
        labels = zip(self.names, self.table["carrier"], strict=True)
        named = np.array([any(SHEDDING.search(str(word)) for word in pair) for pair in labels], dtype=bool)
        self.takes = (self.low < 0).any(axis=0)
        self.both_ways = self.takes & self.high.any(axis=0)
        self.sellers = [
            SELLING.format(name) if both else name for name, both in zip(self.names, self.both_ways, strict=True)
        ]
        self.sheds = plain & named & ~self.low.any(axis=0) & (self.price > 0).all(axis=0)
        self.renewable = plain & ~self.takes & ~self.sheds & (self.varies("p_max_pu") | ~self.price.any(axis=0))
        self.thermal = ~(self.takes | self.sheds | self.renewable)
        self.shed_kind = "shed" if self._sheds_within(load) else "buy"
        self.shedding = [name for name, sheds in zip(self.names, self.sheds, strict=True) if sheds]

    def tables(self) -> dict[str, Any]:
        thermal, changes = self._thermal()
        trades, by_period = self._trades()
        places = {column: np.broadcast_to(buses, self.low.shape) for column, buses in self.placed.items()}
        renewables = self._long(
            self.names, self.renewable, p_min=self.low, p_max=self.high, cost_linear=self.price, **places
        )
        fuels = dict(zip(self.names, self.table["carrier"], strict=True))
        thermal, renewables = pd.DataFrame(thermal), pd.DataFrame(renewables)
        thermal["fuel"], renewables["fuel"] = thermal["name"].map(fuels), renewables["unit"].map(fuels)
        changes = pd.concat([changes, *by_period])
        changes = changes[changes.drop(columns=["period", "unit"]).notna().any(axis=1)]
        return {"thermal": thermal, "renewables": renewables, "trades": trades, "unit_periods": changes}

    def _sheds_within(self, load: pd.DataFrame) -> bool:
        """We shed no more than the demand. In PyPSA, more may be shed to sell, store or send it."""
        if self.placed:
            by_bus = pd.DataFrame((self.high * self.sheds).T, index=self.placed["bus"]).groupby(level=0).sum().T
            return bool((by_bus <= load[by_bus.columns].clip(lower=0)).all(axis=None))
        demand, size, price = load.sum(axis=1), self.high[:, self.sheds].sum(axis=1), self.price[:, self.sheds]
        if np.all(size <= demand):
            return True
        rules = table_of(self.network, "global_constraints")
        pays_to_sell = price.min(initial=np.inf) < self.price[:, self.takes].max(initial=-np.inf)
        must_sell = any(self.counted_by(rule)[self.takes].any() for _, rule in rules.iterrows())
        has_stores = any(len(table_of(self.network, kind)) for kind in CYCLIC)
        pays_to_store = has_stores and (np.ptp(price) > 0 or np.any(size < demand))
        must_store = any(must_charge(Components(self.network, kind), self.hours) for kind in CYCLIC)
        return not (pays_to_sell or must_sell or pays_to_store or must_store)

    def _thermal(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The units, and where periods differ from them. Minimum times and ramps count snapshots."""
        hours, size, commits = self.hours[0], self.static("p_nom"), self.commits
        stand_by = self.series("stand_by_cost") * commits
        p_max = self.high.max(axis=0)
        own = {"p_min": np.minimum(self.low.min(axis=0), p_max), "p_max": p_max}
        own |= {"cost_const": stand_by[0], "cost_linear": self.price[0]}
        columns = {"name": self.names, **own, "cost_quad": self.first("marginal_cost_quadratic"), **self.placed}
        if self.emission.any():
            columns["emission_linear"] = self.emission
        for direction in ("up", "down"):
            columns[f"ramp_{direction}"] = size * self.ramp(direction)[0] / hours

        up, down = self.static("up_time_before"), self.static("down_time_before")
        status = np.where(down > 0, -down * hours, np.where(up > 0, up * hours, -LONG_ENOUGH))
        columns["p_initial"] = np.where(commits & (status < 0), np.nan, self.static("p_init"))
        of_commitment = {
            "ramp_startup": size * self.ramp("up")[1],
            "ramp_shutdown": size * self.ramp("down")[1],
            "min_up": hours * np.where(self.static("min_up_time") > 1, self.static("min_up_time"), 0),
            "min_down": hours * np.where(self.static("min_down_time") > 1, self.static("min_down_time"), 0),
            "hot_start_cost": self.first("start_up_cost"),
            "shutdown_cost": self.first("shut_down_cost"),
            "initial_status": status,
        }
        for column, floor in zip(("startup_min", "shutdown_min"), size * self.floors(), strict=True):
            matters = floor > np.fmin(own["p_min"], columns["p_initial"]) + 1e-9
            of_commitment[column] = np.where(matters, floor, np.nan)
        if commits.any():
            columns |= {name: np.where(commits, values, np.nan) for name, values in of_commitment.items()}
            columns["must_run"] = ~commits
        out = self.low > self.high
        by_period = {
            "p_min": np.minimum(self.low, p_max),
            "p_max": self.high,
            "cost_const": stand_by,
            "cost_linear": self.price,
        }
        changed = {name: np.where(values == own[name], np.nan, values) for name, values in by_period.items()}
        changes = self._long(self.names, self.thermal, on=np.where(out, 0.0, np.nan), **changed)
        return pd.DataFrame(columns)[self.thermal], changes

    def _trades(self) -> tuple[list[dict[str, Any]], list[pd.DataFrame]]:
        buys, sellers = self.both_ways, self.sellers
        trades, by_period = [], []
        for kind, names, chosen, size in (
            (self.shed_kind, self.names, self.sheds, self.high),
            ("buy", self.names, buys, self.high),
            ("sell", sellers, self.takes, -self.low),
        ):
            for i in np.flatnonzero(chosen):
                trades.append({"name": names[i], "kind": kind, "price": self.price[0, i], "p_max": size[0, i]})
                trades[-1] |= {column: buses[i] for column, buses in self.placed.items()}
            changed = {"p_max": size, "price": self.price}
            changed = {name: np.where(values == values[0], np.nan, values) for name, values in changed.items()}
            by_period.append(self._long(names, chosen, **changed))
        return trades, by_period

    def _long(self, names: list[str], chosen: np.ndarray, **series: np.ndarray) -> pd.DataFrame:
        periods, units = np.arange(1, len(self.hours) + 1), np.array(names, dtype=object)[chosen]
        columns = {name: values[:, chosen].ravel() for name, values in series.items()}
        return pd.DataFrame({"period": np.repeat(periods, len(units)), "unit": np.tile(units, len(periods)), **columns})
