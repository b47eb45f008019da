"""Egret's tight model of a pglib-uc file, solved by the same HiGHS as ours. It needs `pip install gridx-egret`."""

import logging
import tempfile
import time
from pathlib import Path

import highspy
from egret.models.unit_commitment import create_tight_unit_commitment_model
from egret.parsers.pglib_uc_parser import create_ModelData

GAP = 1e-4  # as in our own baseline
MISMATCH = ("posLoadGenerateMismatch", "negLoadGenerateMismatch")


def solved(file: str, seconds: float) -> dict[str, float]:
    """Solve on one thread, and return the cost, the bound and the seconds. Building the model is not counted."""
    logging.getLogger("pyomo").setLevel(logging.ERROR)
    # Its option for a copper plate lets generation exceed demand in 0.6.2. The default, on one bus, does not.
    model = create_tight_unit_commitment_model(create_ModelData(file))
    for name in ("ReserveShortfall", "LoadShedding", "OverGeneration", *MISMATCH):
        if (slack := model.find_component(name)) is not None:
            slack.fix(0)  # Egret would let these pass at a price, which the files' own model does not
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "time_limit": 1.0 * seconds, "mip_rel_gap": GAP}.items():
        highs.setOptionValue(name, value)
    with tempfile.TemporaryDirectory() as folder:
        written = str(Path(folder, "model.lp"))
        model.write(written)
        highs.readModel(written)
    began = time.perf_counter()
    highs.run()
    found = highs.getInfo()
    return {
        "cost": found.objective_function_value,
        "bound": found.mip_dual_bound,
        "seconds": time.perf_counter() - began,
    }
