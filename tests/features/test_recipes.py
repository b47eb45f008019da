"""The manual's recipes, against calculations of their own."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from pymoo_power import audit

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page):
    return re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


@cache
def recipes():
    names = {}
    exec("\n".join(blocks("recipes.md")), names)
    return names


def most_profit(unit, prices):
    """By dynamic programming over the hours that the unit has been on, or, negatively, off."""
    power = np.clip((prices - unit.cost_linear) / (2 * unit.cost_quad), unit.p_min, unit.p_max)
    earns = (prices - unit.cost_linear - unit.cost_quad * power) * power - unit.cost_const

    @cache
    def from_then(t, hours):
        if t == len(prices):
            return 0.0
        if hours > 0:
            stops = from_then(t + 1, -1) if hours >= unit.min_up else -np.inf
            return max(earns[t] + from_then(t + 1, hours + 1), stops)
        start = unit.hot_start_cost if -hours <= unit.min_down + unit.cold_start_hours else unit.cold_start_cost
        starts = earns[t] - start + from_then(t + 1, 1) if -hours >= unit.min_down else -np.inf
        return max(starts, from_then(t + 1, hours - 1))

    return from_then(0, int(unit.initial_status))


def test_a_price_taker_earns_what_each_unit_can_earn_alone():
    best, units, price = (recipes()[name] for name in ("best", "units", "price"))
    assert audit(recipes()["company"], best.schedule)
    assert -best.cost == pytest.approx(sum(most_profit(unit, price) for unit in units.itertuples()), rel=1e-6)


def test_the_cheapest_wind_schedule_is_that_of_a_search_over_the_farms_output():
    units, available, result = recipes()["plain"].thermal, recipes()["available"], recipes()["result"]
    a, b, c, low, high = units[["cost_const", "cost_linear", "cost_quad", "p_min", "p_max"]].to_numpy().T
    outputs = np.clip((np.linspace(20, 120, 200_001)[:, None] - b) / (2 * c), low, high)  # at equal incremental cost
    totals, costs = outputs.sum(axis=1), (a + b * outputs + c * outputs**2).sum(axis=1)

    def cost(wind):
        imbalance = np.mean(70 * np.maximum(wind - available, 0) + 10 * np.maximum(available - wind, 0))
        return np.interp(1000 - wind, totals, costs) + 20 * wind + imbalance

    best = minimize_scalar(cost, bounds=(0, 150), method="bounded")
    assert 10 < best.x < 140 and result.least == pytest.approx(best.fun, rel=1e-4)
    assert result and result.schedules[-1].power["Wind"].item() == pytest.approx(150, abs=0.5)


def test_ask_and_tell_with_the_write_back_is_what_minimize_does():
    from pymoo.optimize import minimize

    names = {}
    exec(next(block for block in blocks("studies.md") if "StaticProblem" in block), names)
    direct = minimize(names["problem"], names["NSGA2"](), ("n_gen", 5), seed=1)
    assert np.array_equal(names["algorithm"].pop.get("X"), direct.pop.get("X"))
