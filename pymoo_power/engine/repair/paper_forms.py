"""Each paper's own form of its problem: its genes and its handling of constraints, with nothing of our repair."""

import numpy as np

from ...kernels.decode import paper_forms as kernels
from ...kernels.decode.water import Water
from ...kernels.layout import Batch, Fleet, ObjectiveCurvesBatch, Plan, Workspace
from ...kernels.rng import stream
from ...kernels.supply_curves import PERIOD
from ...model.features import model_only_features
from ...system import InputError, PowerSystem
from ...system.errors import suggestion
from ...system.schema import NEW_TABLES, RESERVE_TABLES
from ..packing.fleet import river_of

COMMITMENT = ("unit_commitment", "demand_response")
FORMS = {  # and the kinds of problem that each is for
    "mhpso": COMMITMENT,
    "gica": COMMITMENT,
    "mnsga2-mpvde": COMMITMENT,
    "baats": ("economic_dispatch",),
    "mhde": ("hydrothermal",),
}


class PaperForm:
    """Decodes vectors as one paper does. It refuses a case with features that the paper's cases lack."""

    def __init__(self, name: str, kind: str, system: PowerSystem, fleet: Fleet) -> None:
        if name not in FORMS:
            hint = suggestion(str(name), FORMS) or f"; choose from {', '.join(FORMS)}"
            raise InputError(f"there is no form {name!r}{hint}")
        if kind not in FORMS[name]:
            raise InputError(f"the form {name} is one of {' or '.join(FORMS[name])}, not of {kind}")
        beyond: dict[str, object] = {"renewables": len(system.renewable_units.names)}
        tables = [table for table in NEW_TABLES if table not in ("fuels", *RESERVE_TABLES)]
        beyond |= {f"the table {table}": table in system.tables for table in tables}
        beyond |= {"shut-down costs": system.units.shutdown_cost.any(), "spill": system.cascade.spill.any()}
        beyond["a reserve that may fall short"] = system.periods.soft_reserve.any()
        beyond["units that give no reserve"] = not system.units.gives_reserve.all()
        beyond["startup_emission"] = system.units.startup_emission.any()
        beyond["max_up"] = np.isfinite(system.units.max_up).any()
        beyond |= {feature.name: True for feature in model_only_features(system)}
        if kind in COMMITMENT:
            beyond |= {"ramps": fleet.ramps, "prohibited zones": len(fleet.zones), "losses": len(fleet.losses)}
            beyond["hydro plants"] = len(system.hydro_names)
        if present := [feature for feature, count in beyond.items() if count]:
            raise InputError(f"the form {name} can't honour {' or '.join(present)}, which its paper's cases lack")
        self.name, self.fleet, self.river = name, fleet, river_of(system)
        self.dispatch = "exact" if name == "mnsga2-mpvde" else "encoded"

        units = system.units
        without_zones = [not len(zones) for zones in units.zones]
        self.slack_unit = int(np.lexsort((units.p_max - units.p_min, without_zones))[-1])

    def decode(
        self, supplies: ObjectiveCurvesBatch, plan: Plan, work: Workspace, batch: Batch, first: int, last: int
    ) -> Water:
        fleet, periods, water = self.fleet, np.zeros(len(work.demand), PERIOD), Water.empty(*self.river.inflow.shape)
        if self.name == "mhpso":
            kernels.decode_mhpso(fleet, plan, work, periods, batch, first, last)
        elif self.name == "gica":
            kernels.decode_gica(fleet, plan, work, stream(0), batch, first, last)
        elif self.name == "mnsga2-mpvde":
            kernels.decode_mnsga2_mpvde(fleet, supplies, plan, work, periods, batch, first, last)
        else:
            kernels.decode_with_slack_unit(fleet, plan, work, self.river, water, self.slack_unit, batch, first, last)
        return water
