"""A network in the form that kernels take, and the relief of its overloads, which follows any decoder."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ...kernels.layout import Batch, Fleet, ObjectiveCurvesBatch, Plan, Workspace
from ...kernels.network.flows import LINE, LINK, LINK_PERIOD, NEAR, OUTAGE, PackedNetwork, Triangle
from ...kernels.network.redispatch import Redispatch
from ...kernels.network.relief import Relief, relieve
from ...model.features.network import buses_of_columns
from ...model.shift_factors import shift_factors
from ...system import PowerSystem
from ...system.grid import Grid
from ..repair.stored import Genes
from .fleet import copy_fields


def network_of(system: PowerSystem, grid: Grid) -> PackedNetwork:
    given, factors = grid.lines, shift_factors(grid)
    lines = np.zeros(len(given.names), LINE)
    lines["susceptance"], lines["from_bus"], lines["to_bus"] = given.susceptance, given.from_bus, given.to_bus
    lines["limit"], lines["reverse_limit"] = given.limit
    lines["emergency"], lines["reverse_emergency"] = given.emergency_limit
    lines["price"], lines["driven"], lines["rest"] = given.overload_price, factors.driven, factors.rest
    outages, near = np.zeros(len(given.outages), OUTAGE), np.zeros(factors.near.shape, NEAR)
    outages["line"], outages["scale"] = given.outages, factors.outage_scale
    near["line"], near["factor"] = given.outages[factors.near], factors.near_factors
    links, link_periods = np.zeros(len(grid.links.names), LINK), np.zeros(grid.links.p_max.shape, LINK_PERIOD)
    copy_fields(grid.links, links)
    copy_fields(grid.links, link_periods)
    return PackedNetwork(
        lines=lines,
        ratings=np.array(given.rating if np.any(given.rating != 1) else given.rating[:1], order="C"),
        outages=outages,
        near=near,
        links=links,
        link_periods=link_periods,
        demand=np.array(grid.demand, order="C"),
        load_share=np.array(grid.load_share, order="C"),
        bus=buses_of_columns(system, grid).astype(np.int64),
        island=grid.island.astype(np.int64),
        lower=_triangle(factors.factorised.L),
        upper=_triangle(factors.factorised.U),
        row_order=factors.factorised.perm_r.astype(np.int64),
        column_order=factors.factorised.perm_c.astype(np.int64),
    )


def _triangle(matrix: Any) -> Triangle:
    diagonal = matrix.diagonal()
    rest = sparse.csc_array(matrix - sparse.diags(diagonal))
    rest.eliminate_zeros()
    return Triangle(rest.indptr.astype(np.int64), rest.indices.astype(np.int64), rest.data, diagonal)


class Relieved:
    """A decoder, followed by the relief. `link_flow` is left as in the last schedule, like the plan."""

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
        relieve(
            fleet,
            supplies,
            plan,
            work,
            batch,
            state,
            Relief(given, *places, "commitment" in genes, *scratch),
            first,
            last,
        )
        return result
