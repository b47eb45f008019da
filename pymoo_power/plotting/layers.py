"""The bands of a stacked plot of output: one for each unit, or for each fuel."""

import re
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps

from ..system import PowerSystem, Schedule, physics
from ..system.errors import amount
from ..system.unit_fuels import THERMAL
from . import style

COST_BANDS = 7
SHED = "#E41A1C"
USUAL_COLOURS = {  # by the words in a fuel's name, in the order of the stack
    "nuclear|uranium": "#882255",
    "lignite|brown": "#8C613C",
    "coal": "#444444",
    "bio|wood|waste": "#117733",
    "gas|^ng$|lng|[oc]cgt": "#EE7733",
    "oil|diesel|petrol": "#332288",
    "hydro(?!gen)|water": style.BLUE,
    "wind": "#88CCEE",
    "solar|pv|sun": "#F0D442",
    "renewable": "#44AA99",
    "storage|battery": style.GREEN,
    "bought": "#CC6677",
    "sold": "#AA4499",
    "flexible load": "#999933",
}
OTHER_COLOURS = ("#BBBBBB", "#DDCC77", "#6699CC", "#FFAABB", "#99DDBB", "#775500", "#BBCC33", "#AA99EE")
Layer = tuple[str, np.ndarray, Any]  # label, MW by period, colour


def layers_of(schedule: Schedule, by: str | None) -> tuple[list[Layer], str | None]:
    """The stack from the bottom up, and the legend's title."""
    system, power = schedule.system, schedule.power.to_numpy()
    sheds = np.isin(system.names, np.array(system.trading.names)[system.trading.kinds == "shed"])
    shed = power[:, sheds].sum(axis=1).round(9)  # less is rounding
    last: list[Layer] = [(f"Shed: {amount(shed @ system.periods.hours)} MWh", shed, SHED)] if shed.any() else []
    runs = power.any(axis=0) & ~sheds
    if by is None and runs.sum() <= len(style.AREAS):
        named = zip(np.flatnonzero(runs), style.AREAS, strict=False)
        return [(style.literal(system.names[i]), power[:, i], colour) for i, colour in named] + last, None

    fuels = system.unit_fuels.to_numpy()
    has_no_fuel = (fuels == THERMAL) & (np.arange(len(fuels)) < len(system.units.names))
    layers = _by_cost(system, power, np.flatnonzero(runs & has_no_fuel))
    title = style.labelled("Full-load cost", system.money_unit, "MWh") if layers else None
    for fuel, colour in fuel_colours(list(dict.fromkeys(fuels[~has_no_fuel]))).items():
        own = (fuels == fuel) & ~has_no_fuel
        if np.any(own & runs):
            layers.append((f"{style.literal(fuel)} ({own.sum():,})", power[:, own].sum(axis=1), colour))
    return layers + last, title


def fuel_colours(fuels: list[str]) -> dict[str, str]:
    """Give each fuel a colour, the usual one if its name tells that. They come in the order of the stack."""
    colours, others = dict[str, str](), cycle(OTHER_COLOURS)
    for words, usual in USUAL_COLOURS.items():
        for k, fuel in enumerate([fuel for fuel in fuels if fuel not in colours and re.search(words, fuel.lower())]):
            colours[fuel] = next(others) if k else usual
    return {fuel: next(others) for fuel in fuels if fuel not in colours} | colours


def _by_cost(system: PowerSystem, power: np.ndarray, thermal: np.ndarray) -> list[Layer]:
    """Group these thermal units by their average cost at full load."""
    units = system.units
    at_full_load = physics.priced_fuel_rate(system, np.tile(units.p_max, (system.n_periods, 1))).mean(axis=0)
    price = at_full_load / np.maximum(units.p_max, 1e-9)
    thermal = thermal[np.argsort(price[thermal], kind="stable")]
    bands = _bands(thermal, price[thermal], system.periods.hours @ np.abs(power[:, thermal]))
    layers: list[Layer] = []
    for band, colour in zip(bands, colormaps["inferno"](np.linspace(0.15, 0.8, len(bands))), strict=True):
        span = " to ".join(dict.fromkeys(f"{price[i]:,.{2 if price[i] >= 1 else 3}f}" for i in band[[0, -1]]))
        who = style.literal(units.names[band[0]]) if len(band) == 1 else f"{len(band):,} units"
        layers.append((f"{span}: {who}", power[:, band].sum(axis=1), colour))
    return layers


def _bands(units: np.ndarray, price: np.ndarray, energy: np.ndarray) -> list[np.ndarray]:
    """Split units that are in order of price into bands of about equal energy. Like units stay together."""
    bands: list[np.ndarray] = []
    while len(units):
        reached = np.searchsorted(np.cumsum(energy), energy.sum() / (COST_BANDS - len(bands)))
        last = min(int(reached), len(units) - 1) if len(bands) < COST_BANDS - 1 else -1
        end = np.searchsorted(price, price[last], side="right")
        bands.append(units[:end])
        units, price, energy = units[end:], price[end:], energy[end:]
    return bands
