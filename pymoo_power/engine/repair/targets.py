"""Genes that change what the decoders must meet: link flows, whose losses add to demand, and a reserve's shortfall."""

import numpy as np

from ...system import PowerSystem, physics
from .stored import Genes

NO_SHORTFALL = 3.0  # its genes reach so many times as far below 0 as above, so that a random vector holds most reserve


def target_bounds(system: PowerSystem, most_reserve: np.ndarray) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The bounds of the genes of links and of the reserve's shortfall, if the system has those."""
    bounds = {}
    if system.grid is not None and system.link_names:
        bounds["link"] = system.grid.links.p_min, system.grid.links.p_max
    if system.periods.soft_reserve.any():
        bounds["shortfall"] = -NO_SHORTFALL * most_reserve, most_reserve
    return bounds


def link_flows(system: PowerSystem, X: np.ndarray, genes: Genes) -> np.ndarray:
    """Read the links' flows off the genes, as periods by links after any leading axes."""
    flows = X[..., genes.get("link", slice(0))].reshape(*X.shape[:-1], system.n_periods, len(system.link_names))
    return flows if system.grid is None else np.clip(flows, system.grid.links.p_min, system.grid.links.p_max)


def demand_to_meet(system: PowerSystem, X: np.ndarray, genes: Genes, demand: np.ndarray) -> np.ndarray:
    """Add the links' losses to the demand. That brings the link genes within their limits, in place."""
    if system.grid is None or "link" not in genes:
        return demand
    flows = link_flows(system, X, genes)
    X[:, genes["link"]] = flows.reshape(X[:, genes["link"]].shape)
    return demand + flows @ (1 - system.grid.links.efficiency)


def reserve_to_hold(system: PowerSystem, X: np.ndarray, genes: Genes, reserve: np.ndarray) -> np.ndarray:
    if "shortfall" not in genes:
        return reserve
    return np.maximum(reserve - np.maximum(X[:, genes["shortfall"]], 0) * system.periods.soft_reserve, 0)


def shortfall_cost(system: PowerSystem, on: np.ndarray, power: np.ndarray, reserve: np.ndarray) -> np.ndarray | float:
    """Price the reserve that each schedule truly lacks, which may be less than its genes allow."""
    periods, n = system.periods, len(system.units.names)
    if not periods.soft_reserve.any():
        return 0.0
    held = [
        physics.headroom(system, each[:, :n] > 0, outputs[:, :n]).sum(axis=1)
        for each, outputs in zip(on, power, strict=True)
    ]
    short = np.maximum(reserve - np.reshape(held, (len(on), system.n_periods)), 0)
    return physics.shortfall_costs(system, short).sum(axis=1)
