"""`pymoo-power cases`"""

from argparse import Namespace

import pandas as pd

from ..cases import bundled_case, list_cases, unpublished_data
from ..system import PowerSystem
from . import terminal


def run(options: Namespace) -> int:
    rows = [[name, *_facts(bundled_case(name)), unpublished_data(name)] for name in list_cases()]
    heads = ["Case", "Problem", "Units", "Periods", "Reference cost", "Status", "Has", "Not published"]
    terminal.say(terminal.table(pd.DataFrame(rows, columns=heads), left=("Case", "Problem", "Status", *heads[-2:])))
    return 0


def _facts(system: PowerSystem) -> list[object]:
    known = [f"{system.reference.cost:,.2f}", system.reference.status] if system.reference else ["", ""]
    return [system.problem, len(system.names), system.n_periods, *known, ", ".join(features_of(system))]


def features_of(system: PowerSystem) -> list[str]:
    units = system.units
    features = {
        "valve points": units.valve_amplitude.any() or any(fuels[:, -2].any() for fuels in units.fuels),
        "fuels": system.fuels is not None,
        "storage": system.stores.names,
        "network": system.buses is not None,
        "zones": any(len(zones) for zones in (*units.zones, *system.cascade.zones)),
        "losses": system.loss_formula is not None,
        "ramps": (units.ramp_up < float("inf")).any(),
        "emission": system.has_emission,
    }
    return [name for name, present in features.items() if present]
