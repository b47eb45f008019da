"""What a problem has, in one record. The repair and each search method read from it what suits them.

Most questions come down to one: how much do the supply curves miss? They price each period by itself, at convex costs,
with all capacity ready to stand behind the reserve for nothing.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..kernels.layout import Fleet
from ..kernels.min_up_down import INTO_OFF, INTO_ON
from ..model.baseline import has_linear_hydro, nonlinear_features
from ..model.features import model_only_features
from ..model.formulation import too_large
from ..system import PowerSystem
from ..system.errors import listed
from ..system.schema import ALWAYS_ON
from .packing.objective_curves import SupplyModel
from .terms.goals import Goals
from .terms.pricing import Pricing

# The size limits. A cell is one thermal unit in one period.
LONG = 500  # periods from which a horizon is repaired in blocks, and searched in parts
SMALL_CELLS = 1_000  # up to which HiGHS decides the commitment of the whole horizon quickly, even under ramps
MOST_RELAXED_CELLS = 5_000  # up to which HiGHS solves the linear relaxation within seconds
MOST_BACKTRACKING_CELLS = 5_000  # up to which a search's failed repair is worth trying again nearer to the fallback
MOST_MODELLED_CELLS = 40_000  # beyond which the mixed-integer model takes too long to build for a search


@dataclass(frozen=True)
class Traits:
    """The features and the size of one problem."""

    kind: str
    objectives: tuple[str, ...]
    n_periods: int
    n_thermal: int
    fits_dispatch_lp: bool  # in memory
    can_switch: bool  # some unit is free to be on or off in some period

    # The costs of the thermal units
    sloped: bool  # some marginal cost changes with output
    rough_units: tuple[str, ...]  # with valve points or curves that are not convex
    zones: bool
    losses: bool
    piecewise_linear: bool  # a mixed-integer model has the system as it is, but for tangents to smooth curves

    # What ties periods or places together
    ramps: bool
    stores: bool
    hydro: bool
    linear_hydro: bool  # no plant's output is curved in its water
    free_water: bool  # some plant may spill, or end at any volume
    caps: bool
    capped_renewables: bool  # some cap counts one, so that it can't be pooled with its like
    network: bool
    max_up: bool
    model_only: tuple[str, ...]  # the names of the features that the kernels don't know

    # What makes reserve cost something
    reserve_products: bool
    dear_pools: bool  # shedding or trades, which a commitment should not count on
    soft_reserve: bool
    units_without_reserve: bool
    trades_with_reserve: bool

    # Users' terms. Caps count among the constraints
    own_terms: bool
    linear_terms: bool  # the mixed-integer model holds them all
    hidden_terms: bool  # a subclass overrides evaluation
    constraints: bool
    separable: bool  # prices by unit and period stand for the terms everywhere, and not just near one schedule
    approximated: bool  # those prices only approach the terms
    convex_prices: bool = True
    rules_on_commitment: bool = False  # some constraint depends on the commitment alone

    n_scenarios: int = 0

    # The genes
    output_genes: bool = True
    wants_lp: bool = False  # to dispatch them, though the kernels could
    response_genes: bool = False

    @classmethod
    def of(
        cls, system: PowerSystem, kind: str, goals: Goals, fleet: Fleet, curves: SupplyModel, firm_capacity: np.ndarray
    ) -> "Traits":
        holds_reserve = bool(system.periods.reserve.any())
        renewables = [system.names.index(name) for name in system.renewable_units.names]
        least_final, most_final = system.cascade.final_range
        return cls(
            kind=kind,
            objectives=goals.names,
            n_periods=system.n_periods,
            n_thermal=fleet.n_thermal,
            fits_dispatch_lp=not too_large(system),
            can_switch=bool(len(switchable_units(fleet))),
            sloped=bool(np.any(curves.rates[..., 0] != curves.rates[..., 1])),
            rough_units=tuple(np.array(system.units.names)[curves.rough].tolist()),
            zones=bool(len(fleet.zones)),
            losses=bool(len(fleet.losses)),
            piecewise_linear=not nonlinear_features(system) and kind != "demand_response",
            ramps=bool(fleet.ramps),
            stores=bool(system.stores.names),
            hydro=bool(system.hydro_names),
            linear_hydro=has_linear_hydro(system),
            free_water=bool(system.cascade.spill.any() or np.any(least_final < most_final)),
            caps=bool(system.limits_on_sums),
            capped_renewables=any(set(renewables) & set(cap.units) for cap in system.limits_on_sums),
            network=system.has_network_limits,
            max_up=bool(np.isfinite(system.units.max_up).any()),
            model_only=tuple(feature.name for feature in model_only_features(system)),
            reserve_products=bool(system.products.names),
            dear_pools=bool(np.any(firm_capacity < system.pools.p_max)),
            soft_reserve=bool(system.periods.soft_reserve.any()),
            units_without_reserve=holds_reserve and not system.units.gives_reserve.all(),
            trades_with_reserve=holds_reserve and bool(system.trading.names),
            own_terms=bool(goals.own_terms),
            linear_terms=not (goals.own_terms and goals.linear.left_out),
            hidden_terms=goals.has_hidden_terms,
            constraints=bool(goals.constraints),
            separable=goals.separable,
            approximated=goals.approximated,
        )

    def with_prices(self, pricing: Pricing) -> "Traits":
        """A copy with the traits that depend on the terms' prices."""
        on_commitment = pricing.constraints is not None and len(pricing.constraints.rows_on_commitment()) > 0
        return replace(self, convex_prices=pricing.convex, rules_on_commitment=on_commitment)

    @property
    def commits(self) -> bool:
        return self.kind not in ALWAYS_ON

    @property
    def n_cells(self) -> int:
        return self.n_thermal * self.n_periods

    @property
    def is_long(self) -> bool:
        return self.n_periods >= LONG

    @property
    def plans_by_unit(self) -> bool:
        """Whether rules tie a unit's periods so closely that its whole row is best planned at once."""
        return self.ramps or self.max_up

    @property
    def terms(self) -> bool:
        """Whether there are caps, or terms of the user's."""
        return self.own_terms or self.caps

    @property
    def has_front(self) -> bool:
        return len(self.objectives) > 1

    @property
    def convex_units(self) -> bool:
        return not (self.rough_units or self.zones or self.losses)

    @property
    def convex(self) -> bool:
        """Whether the dispatch of a fixed commitment is a convex problem."""
        return self.convex_units and self.convex_prices

    @property
    def linear(self) -> bool:
        """Whether the dispatch of a fixed commitment is a linear programme."""
        return self.convex and not (self.sloped or self.hydro or self.approximated)

    @property
    def is_modelled(self) -> bool:
        """Whether it is a commitment that the mixed-integer model of a search has as it truly is."""
        has_linear_system = self.kind == "unit_commitment" and self.convex_units and self.linear_hydro
        return has_linear_system and self.linear_terms

    @property
    def can_cap_objectives(self) -> bool:
        """Whether HiGHS can quickly solve the problem as it is, under limits on its objectives."""
        return self.piecewise_linear and self.linear_terms and self.n_cells <= MOST_RELAXED_CELLS

    @property
    def coupled(self) -> bool:
        """Whether the supply curves miss a choice or a price, apart from ramps: of stores, lines or reserve."""
        costly_reserve = self.dear_pools or self.soft_reserve or self.units_without_reserve or self.trades_with_reserve
        return self.stores or self.hydro or self.network or costly_reserve or bool(self.model_only)

    @property
    def tied_beyond_ramps(self) -> bool:
        """Whether more than ramps and minimum times ties periods or places together."""
        return self.stores or self.hydro or self.constraints or self.network or self.max_up or bool(self.model_only)

    @property
    def is_mid_size_ramped(self) -> bool:
        """Whether only ramps make it hard, and it is neither small nor large."""
        is_mid_size = SMALL_CELLS < self.n_cells <= MOST_RELAXED_CELLS
        return self.ramps and is_mid_size and not self.tied_beyond_ramps

    @property
    def is_large_front(self) -> bool:
        """Whether there is time for only a few searches at each weighting of the objectives."""
        return self.has_front and self.n_cells > MOST_RELAXED_CELLS

    @property
    def relaxes(self) -> bool:
        """Whether it is a front whose whole relaxation is quick, and whose supply curves miss something."""
        return (
            self.has_front and self.is_modelled and self.n_cells <= MOST_RELAXED_CELLS and not self.exact_supply_curves
        )

    @property
    def prices_may_mislead(self) -> bool:
        """Whether the merit order under the terms' prices can be worse than other outputs."""
        return self.constraints or not (self.separable and self.convex_prices)

    @property
    def exact_supply_curves(self) -> bool:
        """Whether equal incremental cost in each period is the best dispatch of a commitment."""
        return self.convex_units and not (self.ramps or self.coupled or self.prices_may_mislead)

    @property
    def has_dispatch_lp(self) -> bool:
        """Whether the search dispatches by the linear programme over the horizon."""
        if self.commits:
            return self.output_genes and self.fits_dispatch_lp
        return any((self.stores, self.free_water, self.network, self.soft_reserve, self.model_only))

    def beyond_merit_order(self) -> list[str]:
        """Name the features that dispatch at equal incremental cost can't honour at all."""
        features = {
            f"the valve points or non-convex curves of {listed(self.rough_units)}": self.rough_units,
            "prohibited zones": self.zones,
            "losses": self.losses,
            "ramps": self.ramps,
            "shedding or dear trades": self.dear_pools,
            "a network": self.network,
            "a reserve that may fall short": self.soft_reserve,
            "units that give no reserve": self.units_without_reserve,
        }
        return [name for name, present in features.items() if present] + list(self.model_only)


def switchable_units(fleet: Fleet) -> np.ndarray:
    """The thermal units that may be either on or off in some period, in order of priority."""
    is_free = (fleet.transitions & INTO_OFF > 0) & (fleet.transitions & INTO_ON > 0)
    return fleet.priority[is_free.any(axis=1)[fleet.priority]]
