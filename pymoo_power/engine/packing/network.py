"""A network in the form that kernels take, and the relief of its overloads, which follows any decoder."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...kernels.layout import Batch, Fleet, ObjectiveCurvesBatch, Plan, Workspace
from ...kernels.network.flows import LINE, LINK, LINK_PERIOD, NEAR, OUTAGE, PackedNetwork, PackedTopology, Triangle
from ...kernels.network.redispatch import Redispatch
from ...kernels.network.relief import Relief, relieve
from ...model.features.network import buses_of_columns
from ...model.shift_factors import ShiftFactors, shift_factors
from ...system import PowerSystem
from ...system.grid import Grid
from ..repair.stored import Genes
from .fleet import copy_fields


def network_of(system: PowerSystem, grid: Grid) -> PackedNetwork:
    pairs = zip(shift_factors(grid), grid.topologies, strict=True)
    topologies, rating = [_packed(factors, topology.island) for factors, topology in pairs], grid.lines.rating
    links, link_periods = np.zeros(len(grid.links.names), LINK), np.zeros(grid.links.p_max.shape, LINK_PERIOD)
    copy_fields(grid.links, links)
    copy_fields(grid.links, link_periods)
    return PackedNetwork(
        topologies=_stacked(topologies),
        n_outages=np.array([len(topology.outages) for topology in topologies], np.int64),
        topology_of_period=grid.topology_of_period.astype(np.int64),
        ratings=np.array(rating if np.any(rating != 1) else rating[:1], order="C"),
        links=links,
        link_periods=link_periods,
        demand=np.array(grid.demand, order="C"),
        load_share=np.array(grid.load_share, order="C"),
        bus=buses_of_columns(system, grid).astype(np.int64),
    )


def _packed(factors: ShiftFactors, island: np.ndarray) -> PackedTopology:
    given = factors.lines
    lines = np.zeros(len(given.names), LINE)
    lines["susceptance"], lines["from_bus"], lines["to_bus"] = given.susceptance, given.from_bus, given.to_bus
    lines["limit"], lines["reverse_limit"] = given.limit
    lines["emergency"], lines["reverse_emergency"] = given.emergency_limit
    lines["price"], lines["driven"], lines["rest"] = given.overload_price, factors.driven, factors.rest
    outages, near = np.zeros(len(given.outages), OUTAGE), np.zeros(factors.near.shape, NEAR)
    outages["line"], outages["scale"] = given.outages, factors.outage_scale
    near["line"], near["factor"] = given.outages[factors.near], factors.near_factors
    return PackedTopology(
        lines=lines,
        outages=outages,
        near=near,
        island=island.astype(np.int64),
        lower=_triangle(factors.factorised.L),
        upper=_triangle(factors.factorised.U),
        row_order=factors.factorised.perm_r.astype(np.int64),
        column_order=factors.factorised.perm_c.astype(np.int64),
    )


def _stacked(parts: Sequence[Any]) -> Any:
    """Stack arrays, or tuples of arrays field by field. A shorter array repeats itself along its last axis."""
    if isinstance(parts[0], tuple):
        return type(parts[0])(*map(_stacked, zip(*parts, strict=True)))
    longest = max(parts, key=lambda part: part.shape[-1])
    stacked = np.zeros((len(parts), *longest.shape), longest.dtype)
    for row, part in zip(stacked, parts, strict=True):
        if part.size:
            row[:] = part.take(np.arange(longest.shape[-1]), axis=-1, mode="wrap")
    return stacked


def _triangle(matrix: Any) -> Triangle:
    diagonal = matrix.diagonal()
    rest = sparse.csc_array(matrix - sparse.diags(diagonal))
    rest.eliminate_zeros()
    return Triangle(rest.indptr.astype(np.int64), rest.indices.astype(np.int64), rest.data, diagonal)


class Relieved:
    """A decoder, followed by the relief of overloaded lines. `link_flow` is left as in the last schedule."""

    def __init__(self, decoder: Callable[..., Any], fleet: Fleet, network: PackedNetwork, genes: Genes) -> None:
        self.decoder, self.fleet, self.network, self.genes = decoder, fleet, network, genes
        self.link_flow = np.zeros(network.link_periods.shape)

    def __call__(
        self, supplies: ObjectiveCurvesBatch, plan: Plan, work: Workspace, batch: Batch, first: int, last: int
    ) -> Any:
        fleet, genes, given = self.fleet, self.genes, batch.genes[first:last].copy()
        result = self.decoder(supplies, plan, work, batch, first, last)
        places = genes["output"].start, genes.get("link", slice(0, 0)).start
        scratch = np.zeros(fleet.n_thermal, np.int64), np.zeros(len(work.demand), np.int8), self.link_flow.reshape(-1)
        state = Redispatch.empty(self.network, fleet.n_outputs)
        relief = Relief(given, *places, "commitment" in genes, *scratch)
        relieve(fleet, supplies, plan, work, batch, state, relief, first, last)
        return result
