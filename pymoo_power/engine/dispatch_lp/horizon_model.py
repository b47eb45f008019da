"""The rows and columns of the dispatch LP: the problem's model, for a commitment that each solve will fix."""

import numpy as np
from scipy import sparse

from ...model.approximation import Segments
from ...model.dispatch import Options
from ...model.formulation import Formulation
from ...model.linear import NONE, LinearRows, Model, Switched
from ..base import Engine
from ..repair.targets import link_flows
from ..terms.cells import EMISSION, FEATURES, FUEL, START, STOP
from ..terms.term_model import TermModel

CHORDS = 10  # pieces for a unit whose marginal rate slopes
AT_A_LIMIT, MOST_LIMITS = 0.002, 400  # a programme starts with the limits within this share, up to so many a period


class HorizonModel:
    """The problem's model, with the supply curves' segments for its costs. Threads share one instance."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.fleet, n, curves = engine.fleet, engine.fleet.n_thermal, engine.supply_model
        sloped = (curves.rates[..., 0] != curves.rates[..., 1]).any(axis=0)
        chords = np.where(sloped, np.maximum(CHORDS // np.bincount(curves.owner)[curves.owner], 1), 1)
        self.segment = np.repeat(np.arange(len(chords)), chords)  # this and the next four are by chord
        place = np.arange(len(self.segment)) - (np.cumsum(chords) - chords)[self.segment]
        self.middle = (place + 0.5) / chords[self.segment]  # as a share of the segment
        self.column, self.width = curves.owner[self.segment], curves.width[self.segment] / chords[self.segment]
        self.left = curves.start[self.segment] + place * self.width
        thermal, others = (
            Segments(self.column[part] - first, self.left[part], self.width[part])
            for part, first in ((self.column < n, 0), (self.column >= n, n))
        )

        whole = Formulation(engine.system, engine.kind, thermal, Options(objective=None, dispatch_only=True))
        self.commitment, self.dispatch = whole.commitment, whole.dispatch
        model, dispatch, balance = whole.model, whole.dispatch, whole.dispatch.balance
        self.one = model.columns(1, 1)
        self.power, self.network = dispatch.power, dispatch.network
        others.add(model, self.power[:, n:], self.one, curves.low[n:])
        self.filled = np.hstack([thermal.filled, others.filled])
        self.hydro_offset = model.columns(0, np.zeros(dispatch.hydro.power.shape))
        self.hydro_rows = model.rows(np.zeros(dispatch.hydro.power.shape), 0)  # each task adds its own slopes to them
        model.put(self.hydro_rows, (-1, dispatch.hydro.power), (1, self.hydro_offset))
        self.excess, self.short = model.slack(balance.balance, 0.0)  # the rows are demand less generation
        self.no_reserve = model.slack(balance.reserve, 0.0)[0]
        self.loss = model.columns(np.zeros(balance.balance.shape), 0)
        model.put(balance.balance, (1, self.loss))
        self.of_network, self.island_slack, self.hard_overload = np.empty((3, 0), dtype=int)
        if self.network is not None:
            island_rows = self.network.islands[self.network.islands != NONE]
            self.of_network = np.append(self.network.all_load, island_rows)
            self.island_slack = model.slack(island_rows, 0.0).ravel()
            self.hard_overload = self.network.overload[:, self.network.watched & self.network.grid.lines.hard].ravel()
            model.upper[self.hard_overload] = np.inf
        # For each row of the user's constraints: what its model lacks of the true value, and by how much it is missed.
        self.offset, self.broken = model.columns(0, np.outer([0, 1e30], np.ones(engine.goals.n_rows)))
        self._add_model_only_features()

        matrix, total = sparse.csr_array(model.matrix()), np.hstack([thermal.total, others.total]).ravel()
        self.rows = self._own_rows = LinearRows(matrix, model.row_lower, model.row_upper)
        shape = len(model.cost), len(model.row_lower)
        defined = sparse.csr_array((np.ones(len(total)), (self.power.ravel(), total)), shape=shape)
        self.substitution = sparse.csr_array(sparse.identity(shape[0])) + defined @ matrix
        of_one_period = np.concatenate([balance.balance, balance.thermal_sum, balance.reserve]).ravel()
        self.of_one_period = of_one_period[of_one_period != NONE]
        stored = np.concatenate([dispatch.hydro.discharge, dispatch.storage.charge], axis=None)
        of_stored = [*matrix[:, stored].nonzero()[0], *self.hydro_rows.flat, *self.of_network]
        of_features = [row for feature in dispatch.model_only for row in feature.usual_rows]
        self.needed = np.union1d(self.of_one_period, of_stored + of_features).astype(int)
        self.chosen, self.per_megawatt = np.empty(0, dtype=int), np.empty(0)
        self._curves = curves
        self.hold(engine.pricing.constraints)

    def _add_model_only_features(self) -> None:
        """Add the slack `unmet` to the rules of the features that only the model has.

        `switched` are those of their columns that need a unit on.
        """
        model, thermal = self.dispatch.model, self.dispatch.thermal
        slacks = [model.slack(feature.rules.rows, 0.0)[0] for feature in self.dispatch.model_only]
        self.unmet = np.hstack([self.power[:, :0], *slacks])
        prices = np.zeros(len(model.cost))
        for feature in self.dispatch.model_only:
            feature.add_cost(prices)
        self.dearest_feature = prices.max() / self.dispatch.hours.min()  # of a MW for an hour
        self.providers = [feature.providers for feature in self.dispatch.model_only]
        is_theirs = model.switched.columns > thermal.reach.max(initial=NONE)
        self.switched = Switched._make(field[is_theirs] for field in model.switched)

    def limits_near(self, x: np.ndarray, power: np.ndarray) -> np.ndarray:
        """The keys of the line limits that this schedule is at."""
        if self.network is None:
            return np.empty(0, dtype=int)
        sources = np.hstack([power, link_flows(self.engine.system, x, self.engine.genes)])
        return self.network.near(sources, AT_A_LIMIT, MOST_LIMITS)

    def hold(self, constraints: TermModel | None) -> None:
        """Add the user's constraints on outputs, in place of any before. That is done between generations."""
        if constraints is None:
            return
        chosen = np.flatnonzero(constraints.depends_on_output())
        own, count = self._own_rows, len(chosen)
        matrix = constraints.matrix[chosen] @ self._features(constraints.n_knots)
        self.chosen, self.per_megawatt = chosen, abs(matrix[:, self.filled.ravel()]).max(axis=1).toarray().ravel()
        places = np.tile(np.arange(count), 2), np.append(self.offset[chosen], self.broken[chosen])
        matrix = matrix + sparse.csr_array((np.repeat([1.0, -1.0], count), places), shape=matrix.shape)
        lower, upper = np.append(own.lower, np.full(count, -np.inf)), np.append(own.upper, np.zeros(count))
        self.rows = LinearRows(sparse.csr_array(sparse.vstack([own.matrix, matrix])), lower, upper)

    def _features(self, n_knots: int) -> sparse.csr_array:
        """The features of all cells, as sums of the programme's columns."""
        curves, thermal, hours, n = self._curves, self.dispatch.thermal, self.dispatch.hours, self.fleet.n_thermal
        sums = Model()
        sums.columns(0, np.zeros(len(self.dispatch.model.cost)))
        features = sums.rows(np.zeros((*self.power.shape, n_knots + len(FEATURES))))
        sums.put(features[:, :n, 0], (1, thermal.on))
        sums.put(features[:, n:, 0], (1, self.one))
        sums.put(features[:, :n, START], (1, thermal.start))
        sums.put(features[:, :n, STOP], (1, thermal.stop))
        step = np.maximum(curves.span[self.column], 1e-12) / (n_knots - 1)
        knot = np.clip((self.left + self.width / 2 - curves.low[self.column]) // step, 0, n_knots - 2).astype(int)
        sums.put(features[:, self.column, knot], (-1 / step, self.filled))
        sums.put(features[:, self.column, knot + 1], (1 / step, self.filled))
        for feature, base, rates in zip((FUEL, EMISSION), curves.base, curves.rates[:, self.segment], strict=True):
            sums.put(features[:, :n, feature], (hours * base[:n], thermal.on))
            rate = rates[:, 0] + (rates[:, 1] - rates[:, 0]) * self.middle
            sums.put(features[:, self.column, feature], (hours * rate, self.filled))
        return sparse.csr_array(sums.matrix())
