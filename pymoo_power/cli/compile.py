"""`pymoo-power compile`"""

import time
from argparse import Namespace

from ..kernels.cache import cache_folder
from ..kernels.internals import Fallback, fallbacks_taken
from ..study.experiments.processes import in_processes
from ..study.single.warm_up import RUNS, warm_up
from ..system import InputError
from ..threads import n_threads
from . import terminal


def run(options: Namespace) -> int:
    began = time.perf_counter()
    jobs = min(n_threads(), len(RUNS))
    if Fallback.PLAIN_CACHE in fallbacks_taken:
        jobs = 1  # processes that write to numba's plain cache at once can spoil its index
    with terminal.status("Compiling every kernel"):
        list(in_processes(warm_up, [(name,) for name in RUNS], jobs))
    if not any(cache_folder().rglob("*.nbc")):
        raise InputError(
            f"nothing could be stored in {cache_folder()}; set NUMBA_CACHE_DIR to a folder that can be written"
        )
    terminal.facts([("Compiled", f"in {time.perf_counter() - began:.0f} s"), ("Cache", cache_folder())])
    return 0
