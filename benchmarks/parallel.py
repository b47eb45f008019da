"""How `compare` scales: two workers against one on single-threaded runs, and memory from 100 to 1,000 runs.

Each study runs in a process of its own. `--quick` only checks that the script works.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time

ONE_THREAD = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
SECONDS_ALONE = 60  # that the one-worker study is sized to take


def measure(settings: dict) -> dict:
    """One whole study, with worker start-up, storage and the report."""
    from pymoo_power import compare

    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        runs = compare(out=out, **settings).runs
        seconds = time.perf_counter() - began
    assert runs["feasible"].all()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return {"seconds": seconds, "search": runs["seconds"].sum(), "megabytes": peak, "costs": runs["cost"].tolist()}


def apart(**settings: object) -> dict:
    command = [sys.executable, __file__, "--study", json.dumps(settings)]
    return json.loads(subprocess.run(command, env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, check=True).stdout)


def workers(quick: bool) -> None:
    study = {"problems": "kazarlis40", "algorithms": "mhpso"}
    seeds, trial = 2 if quick else 24, 3000
    rate = trial / apart(**study, seeds=1, evals=trial)["search"]  # this also compiles the kernels
    evals = 200 if quick else max(1000, int(round(rate * SECONDS_ALONE / seeds, -3)))
    one, two = (apart(**study, seeds=seeds, evals=evals, jobs=jobs) for jobs in (1, 2))
    print(f"MHPSO on kazarlis40, {seeds} single-threaded runs of {evals:,} evaluations:\n")
    print("| Workers | Whole study (s) | Search, summed (s) | Speed-up | Same results |\n|---|---|---|---|---|")
    for jobs, found in enumerate((one, two), 1):
        speed_up, same = one["seconds"] / found["seconds"], "yes" if found["costs"] == one["costs"] else "NO"
        print(f"| {jobs} | {found['seconds']:.1f} | {found['search']:.1f} | {speed_up:.2f} | {same} |")


def memory(quick: bool) -> None:
    print("\nMHPSO on kazarlis10, runs of 300 evaluations in one process:\n")
    print("| Runs | Peak memory (MB) | Whole study (s) |\n|---|---|---|")
    for seeds in (2, 20) if quick else (100, 1000):
        found = apart(problems="kazarlis10", algorithms="mhpso", seeds=seeds, evals=300)
        print(f"| {seeds:,} | {found['megabytes']:.0f} | {found['seconds']:.1f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--study", type=json.loads, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.study:
        print(json.dumps(measure(options.study)))
    else:
        workers(options.quick)
        memory(options.quick)
