"""The whole scheduling model: thermal units, hydro plants, renewables, losses, balance and reserve."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..system import PowerSystem, Schedule
from ..system.schema import ALWAYS_ON
from .approximation import Relaxation
from .curves import Curve
from .model import Model, SoftRows
from .thermal import Thermal

MOST_CELLS = 500_000  # generators with columns of their own, times periods
MOST_LOSS_TERMS = 5_000_000  # entries of B times periods
WATER_WEIGHT = 1e3  # an elastic solve blames water only where no power would do


@dataclass(frozen=True)
class Load:
    """The demand to meet, as a range by period, and what is paid to customers. Reserve keeps its share of demand."""

    low: np.ndarray
    high: np.ndarray
    reward: float = 0.0

    def reserve_terms(self, system: PowerSystem) -> tuple[np.ndarray, np.ndarray]:
        """The reserve by period, as a share of demand and, where the system has no demand, in MW."""
        wanted, served = system.periods.reserve, system.periods.demand
        return np.divide(wanted, served, out=np.zeros(len(wanted)), where=served > 0), wanted * (served == 0)


def too_large(system: PowerSystem) -> bool:
    """Whether the model would need several GB."""
    loss_terms = system.loss_formula.b.size * system.n_periods if system.loss_formula else 0
    cells = len(system.units.names + system.hydro_names) * system.n_periods
    return cells > MOST_CELLS or loss_terms > MOST_LOSS_TERMS


class Formulation:
    """`model` for one kind of problem. `objective` is "cost", "emission" or None; `curves` stands in for curves."""

    def __init__(
        self,
        system: PowerSystem,
        problem: str,
        objective: str | None,
        curves: Relaxation,
        load: Load | None = None,
    ) -> None:
        self.system, self.problem, self._curves = system, problem, curves
        self.model = model = Model(system.units.p_max.mean() or 1.0)
        self.arguments: dict[str, np.ndarray] = {}  # of the curves in constraints, by name
        # Capacity in binaries alone follows from the other rows, but HiGHS finds its best cuts in it.
        self._guide_cuts = objective is not None and system.loss_formula is None
        self._hours = system.periods.hours[:, None]
        self._size = system.periods.demand.mean() or 1.0
        self.thermal = Thermal(model, system, problem in ALWAYS_ON)
        self._running_cost(objective)
        if objective == "cost":
            self.thermal.price_starts()
        self.discharge = self._by_period(system.cascade.discharge_min, system.cascade.discharge_max)
        self.hydro = np.hstack([self._fixed_head(), self._cascade()])
        renewables = system.renewable_units
        self.renewable = model.columns(*(p.sum(axis=1, keepdims=True) for p in (renewables.p_min, renewables.p_max)))
        self._meet(load or Load(system.periods.demand, system.periods.demand))

    def schedule(self, values: np.ndarray) -> Schedule:
        system = self.system
        on = values[self.thermal.on] > 0.5
        thermal = on * np.clip(values[self.thermal.power], system.units.p_min, system.units.p_max)
        others = np.hstack([values[self.hydro], system.renewable_units.shared(values[self.renewable][:, 0])])
        power, on = np.hstack([thermal, others]), np.hstack([on, np.ones(others.shape)])
        return Schedule(system, power, on, discharge=values[self.discharge], problem=self.problem)

    def _by_period(self, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        return self.model.columns(np.tile(lower, self._hours.shape), upper)

    def _running_cost(self, objective: str | None) -> None:
        curves = running_curves(self.system, objective)
        graph = self._curves.below(self.model, "running", curves, self.thermal.power, self.thermal.on, sizes(curves))
        np.add.at(self.model.cost, graph.column, graph.weight * self._hours[graph.cell // len(curves), 0])
        self.thermal.cap_segments(graph)

    def _value(self, name: str, curves: list[Curve], x: np.ndarray, size: np.ndarray | float) -> np.ndarray:
        self.arguments[name] = x
        return self._curves.value(self.model, name, curves, x, size)

    def _add_quadratic(self, rows: np.ndarray, name: str, matrix: np.ndarray, x: np.ndarray) -> None:
        """Add x'Mx to each period's row, as a sum of squares along the eigenvectors of the symmetric M."""
        model, (weights, axes) = self.model, np.linalg.eigh(matrix)
        if not weights.any():
            return
        weights, axes = weights[weights != 0], axes[:, weights != 0]
        ends = np.stack([model.lower[x].min(axis=0)[:, None] * axes, model.upper[x].max(axis=0)[:, None] * axes])
        low, high = ends.min(axis=0).sum(axis=0), ends.max(axis=0).sum(axis=0)
        along = self._by_period(low, high)
        defined = model.put(model.rows(np.zeros(along.shape), 0), (-1, along))
        model.put(defined[:, None, :], (axes, x[:, :, None]))
        size = self._size / (len(self.system.hydro_names) + 1) / len(weights)
        model.put(rows, (1, self._value(name, _curves(low=low, high=high, quad=weights), along, size)))

    def _fixed_head(self) -> np.ndarray:
        model, plants = self.model, self.system.fixed_head
        power = self._by_period(plants.p_min, plants.p_max)
        if plants.names:
            terms = {"const": plants.discharge_const, "linear": plants.discharge_linear, "quad": plants.discharge_quad}
            curves = _curves(low=plants.p_min, high=plants.p_max, table=plants.curves, **terms)
            discharge = self._value("fixed head", curves, power, sizes(curves))
            budget = model.put(model.rows(plants.water_volume[None], plants.water_volume), (self._hours, discharge))
            message = "it uses {amount} {side} water than its water_volume"
            model.soft.append(SoftRows(budget, plants.names, message, ("less", "more"), WATER_WEIGHT, by_period=False))
        return power

    def _cascade(self) -> np.ndarray:
        model, plants, hours, discharge = self.model, self.system.cascade, self._hours, self.discharge
        power = self._by_period(plants.p_min, plants.p_max)
        if not plants.names:
            return power
        allowed = _curves(low=plants.discharge_min, high=plants.discharge_max, zones=plants.zones)
        self._curves.below(model, "discharge", allowed, discharge, model.columns(1, 1), 1.0)
        volume = self._by_period(plants.volume_min, plants.volume_max)
        final = model.put(model.rows(plants.volume_final[None], plants.volume_final), (1, volume[-1]))
        gain = plants.inflow * hours
        gain[0] += plants.volume_initial
        water = model.put(model.rows(gain, gain), (1, volume), (hours, discharge))
        model.put(water[1:], (-1, volume[:-1]))
        output = model.put(model.rows(np.tile(-plants.power_const, hours.shape), -plants.power_const), (-1, power))
        model.put(output, (plants.power_v, volume), (plants.power_q, discharge))
        for i, (below, delay) in enumerate(zip(plants.downstream, plants.delay, strict=True)):
            if below >= 0 and delay < len(hours):
                model.put(water[delay:, below], (-hours[delay:, 0], discharge[: len(hours) - delay, i]))
            cross = plants.power_vq[i] / 2
            matrix = np.array([[plants.power_vv[i], cross], [cross, plants.power_qq[i]]])
            state = np.column_stack([volume[:, i], discharge[:, i]])
            self._add_quadratic(output[:, [i]], f"reservoir {i}", matrix, state)
        names, sides = plants.names, ("below", "above")
        model.soft += [
            SoftRows(final, names, "its last volume is {amount} {side} volume_final", sides, WATER_WEIGHT, False),
            SoftRows(water, names, "its volume is {amount} {side} its limit", sides[::-1], 2 * WATER_WEIGHT),
            SoftRows(output, names, "its output is {amount} MW {side} its limit", sides, WATER_WEIGHT),
        ]
        return power

    def _meet(self, load: Load) -> None:
        """Balance and reserve, both against `net`: what the thermal units must give."""
        model, thermal, periods = self.model, self.thermal, self.system.periods
        demand = model.columns(load.low[:, None], load.high[:, None])
        most = self.system.units.p_max.sum()
        net = model.columns(np.zeros(demand.shape), most)
        formula = self.system.loss_formula
        constant = np.full(demand.shape, -formula.b00 if formula else 0.0)
        balance = model.put(model.rows(constant, constant), (1, demand), (-1, net), (-1, self.renewable))
        model.put(balance, (-1, self.hydro))
        if formula is not None:
            power = np.hstack([thermal.power, self.hydro])
            model.put(balance, (formula.b0, power))
            self._add_quadratic(balance, "loss", formula.b, power)
        model.put(model.put(model.rows(np.zeros(net.shape), 0), (-1, net)), (1, thermal.power))

        share, fixed = (terms[:, None] for terms in load.reserve_terms(self.system))
        reserve = model.put(model.rows(lower=fixed, where=periods.reserve[:, None] > 0), (-1, net), (-share, demand))
        thermal.add_reach(reserve)
        if self._guide_cuts:
            least = (1 + share) * load.low[:, None] + fixed
            least -= model.upper[self.renewable] + model.upper[self.hydro].sum(axis=1, keepdims=True)
            thermal.add_capacity(model.rows(lower=least, where=least > 0))
        model.soft += [
            SoftRows(balance, None, "generation is {amount} MW {side} demand", ("above", "short of")),
            SoftRows(reserve, None, "the reserve is {amount} MW short", weight=0.5),
        ]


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
    return _curves(low=units.p_min, high=units.p_max, zones=units.zones, **terms)


def _curves(**by_curve: np.ndarray | tuple[np.ndarray, ...]) -> list[Curve]:
    return [Curve(**dict(zip(by_curve, values, strict=True))) for values in zip(*by_curve.values(), strict=True)]


def sizes(curves: list[Curve]) -> np.ndarray:
    return np.array([np.abs(curve([curve.low, curve.high])).mean() for curve in curves])
