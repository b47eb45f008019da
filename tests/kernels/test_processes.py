"""The package as a guest in the user's process, and its own processes. Each test starts a new interpreter."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import pymoo_power
from pymoo_power.kernels.compiler import TESTED

PRELUDE = """
from pymoo.optimize import minimize
from random_systems import assert_audited, random_system
from pymoo_power import compare, load_case, lower_bound
from pymoo_power.algorithms import Memetic, MHPSO, BAATS, MNSGA2
from pymoo_power.problems import problem_for
"""
THIN = """
from functools import partial
import numpy as np
from pymoo_power.kernels.ahead import compile_ahead
from pymoo_power.kernels.methods.spacing import thin
x, kept = np.array([0, 1, 1.1, 3]), np.ones(4, dtype=bool)
arguments = np.abs(x[:, None] - x), ~kept, 1, kept, np.empty((4, 2))
thin(*arguments)
assert kept.tolist() == [True, False, True, True]
print(sum(thin.stats.cache_hits.values()))
"""
THIN_AHEAD = THIN.replace("thin(*arguments)", "compile_ahead(partial(thin, *arguments)); thin(*arguments)")


def start(code, **variables):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parent), *sys.path]), **variables}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", code], env=environment, text=True, **pipes)


def python(code, status=0, **variables):
    with start(code, **variables) as process:
        printed, complaints = process.communicate()
    assert process.returncode == status, complaints
    return printed.strip(), complaints


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def survivors(processes):
    """Wait up to a minute for the processes to end. Kill and return those that don't."""
    for _ in range(600):
        if not (processes := list(filter(is_alive, processes))):
            break
        time.sleep(0.1)
    for process in processes:
        process.kill()
    return processes


def test_highs_and_multiprocessing_are_left_as_they_were_found():
    code = """
import multiprocessing, highspy
def own_model(threads):
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", threads)
    highs.maximize(highs.addIntegral(0, 4))
    return highs.getModelStatus().name
before = own_model(3)
problem = problem_for(random_system(1, "commit ramps", 4, 6)[0])
compare(problem, Memetic(), 1, time=0.2, progress=True)
lower_bound(problem, 1)
multiprocessing.set_start_method("spawn")
print(before, own_model(4))
"""
    assert python(PRELUDE + code)[0] == "kOptimal kOptimal"


def test_highs_ends_when_we_are_killed():
    code = "import pymoo_power as p; p.model.solve_commitment(p.load_case('kazarlis100'), time_limit=600, gap=0)"
    with start(code) as process:
        child = None
        while child is None or child.cpu_times().user < 1:
            assert process.poll() is None
            time.sleep(0.1)
            child = next(iter(psutil.Process(process.pid).children()), None)
        process.kill()
    assert not survivors([child])


@pytest.mark.parametrize("command", ["compile", "compare"])
def test_workers_end_when_their_command_is_killed(command, tmp_path):
    code = f"""
import os, pathlib, time
from pymoo.problems import get_problem
from pymoo_power import compare
from pymoo_power.cli import compile, main
def work(*arguments):
    pathlib.Path({str(tmp_path)!r}, str(os.getpid())).touch()
    time.sleep(600)
compile.warm_up = work
main(["compile"]) if {command == "compile"} else compare(get_problem("sphere"), work, 2, jobs=2)
"""
    with start(code, NUMBA_NUM_THREADS="2") as process:
        while len(list(tmp_path.iterdir())) < 2:
            assert process.poll() is None
            time.sleep(0.1)
        workers = [psutil.Process(int(path.name)) for path in tmp_path.iterdir()]
        process.kill()
    assert not survivors(workers)


@pytest.mark.parametrize("module", ["numpy", "numba"])
def test_ctrl_c_during_imports_prints_no_traceback(module):
    code = f"""
import signal, sys
sys.addaudithook(lambda event, details: event == "import" and details[0] == {module!r} and signal.raise_signal(2))
from pymoo_power.cli import main
sys.exit(main(["solve", "sinha3"]))
"""
    assert python(code, status=130) == ("", "interrupted\n")


def test_kernels_run_without_compilation():
    code = """
import warnings
from pymoo_power.operators import LocalSearch
warnings.simplefilter("error", RuntimeWarning)
for features in ("commit reserve", "commit response ramps caps zones", "valves losses curves", "river weir ramps"):
    problem = problem_for(random_system(1, features, 3, 3)[0], objectives=("cost",))
    X = LocalSearch(0.01)._do(problem, problem.xl[None])
    assert_audited(problem, X, problem.evaluate(X)[0])
    for algorithm in (MHPSO(4), BAATS(4, n_sites=2, n_best_sites=0, other_recruits=1)):
        result = minimize(problem, algorithm, ("n_gen", 2), seed=1)
        assert_audited(problem, result.X, result.F)
print("stepped")
"""
    assert python(PRELUDE + code, NUMBA_DISABLE_JIT="1")[0] == "stepped"


def test_a_curve_of_many_points_under_ramps_stays_inside_the_planners_arrays():
    """Only uncompiled code notices an index beyond an array."""
    code = """
import numpy as np
from pymoo_power import PowerSystem, lower_bound
from pymoo_power.model.features.balance import Load
from pymoo_power.system.terms.affine import Linear
from pymoo_power.verify import lagrangian
lagrangian.FIRST_WEIGHTS = lagrangian.FIRST_WEIGHTS[::10]
power = np.linspace(50, 250, 400)
curve = {"unit": "Coal", "power": power, "cost": 300 + 11.3 * power + 0.021 * power**2}
thermal = {"name": ["Coal", "Gas"], "p_min": [50, 0], "p_max": [250, 200], "cost_linear": [np.nan, 19.7]}
thermal |= {"ramp_up": [10.37, 200], "ramp_down": [9.11, 200]}
system = PowerSystem(thermal, 220 + 90 * np.sin(np.arange(5) / 3), cost_curve=curve)
load, by_highs = Load(system.periods.demand, system.periods.demand), lower_bound(system).value
cost = Linear.of_total(system, "cost")
print(lagrangian.lagrangian_bound(system, True, cost, load, np.inf, 0.5 * by_highs) / by_highs)
"""
    assert 0.5 <= float(python(code, NUMBA_DISABLE_JIT="1")[0]) <= 1.0001


def test_without_a_cache_folder_kernels_are_compiled_and_the_user_is_told(tmp_path):
    (tmp_path / "file").touch()
    hits, complaints = python(THIN, NUMBA_CACHE_DIR=str(tmp_path / "file"))
    assert hits == "0" and "can't be written" in complaints and "set NUMBA_CACHE_DIR" in complaints


def with_a_block_of_zeros(stored):
    """As after a power cut. The block lies within the machine code, so the rest still unpickles."""
    first = re.search(rb"\x7fELF|\xcf\xfa\xed\xfe|\.text", stored).start()
    return stored[:first] + bytes(1024) + stored[first + 1024 :]


@pytest.mark.parametrize("damaged", [lambda stored: b"damaged", with_a_block_of_zeros], ids=["whole", "block"])
def test_a_damaged_cache_is_made_anew(damaged, tmp_path):
    assert python(THIN, NUMBA_CACHE_DIR=str(tmp_path)) == ("0", "")
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(damaged(path.read_bytes()))
    assert [python(THIN, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)] == [("0", ""), ("1", "")]


def with_other_names(names, folder):
    """Code that imports a copy of the kernels in which private names are misspelt, as if numba had renamed them."""
    package = Path(pymoo_power.__file__).parent
    shutil.copytree(package / "kernels", folder / "pymoo_power/kernels", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(package / "__init__.py", folder / "pymoo_power")
    for path in (folder / "pymoo_power/kernels").glob("*.py"):
        source = path.read_text(encoding="utf-8")
        path.write_text(re.sub(rf"\b({'|'.join(names)})\b", r"\1_gone", source), encoding="utf-8")
    return f"import sys; sys.path.insert(0, {str(folder)!r})"


@pytest.mark.parametrize(
    ("names", "hits", "fallbacks"),
    [
        (["FunctionCache", "JITCodeLibrary"], "1", ["plain cache", "usual way"]),
        (["_cache_file", "no_cpython_wrapper"], "1", ["plain cache", "usual options"]),
        (["load_overload", "add_sroa_pass"], "1", ["plain cache", *["usual way"] * TESTED]),
        (["targetctx", "CACHE_DIR"], "0", ["plain cache", "compiles anew", *["usual way"] * TESTED]),
    ],
    ids=["imports", "attribute and option", "override and pass", "no cache at all"],
)
def test_kernels_work_and_the_user_is_told_if_numbas_private_names_are_gone(names, hits, fallbacks, tmp_path):
    code = with_other_names(names, tmp_path) + THIN_AHEAD
    variables = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_NUM_THREADS": "2"}
    (first_hits, complaints), (second_hits, _) = python(code, **variables), python(code, **variables)
    assert (first_hits, second_hits) == ("0", hits)
    assert complaints.count("are not as pymoo_power expects") == len(fallbacks)
    assert all(fallback in complaints for fallback in fallbacks)


def test_compile_fills_numbas_plain_cache_if_the_constructor_of_its_cache_has_changed(tmp_path):
    change = """
from numba.core import caching, dispatcher
usual = caching.Cache.__init__
caching.Cache.__init__ = lambda self, function, new_argument: usual(self, function)
dispatcher.FunctionCache = lambda function: caching.FunctionCache(function, None)
"""
    command = f"""
from pymoo_power.cli import compile, main
compile.warm_up = lambda name: name == "dispatch" and exec({THIN!r}, {{}})
assert main(["compile"]) == 0
"""
    variables = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_NUM_THREADS": "2"}
    assert "plain cache" in python(change + command, **variables)[1]
    assert python(change + THIN, **variables)[0] == "1"


def test_a_copy_of_the_package_shares_the_cache_until_any_kernel_file_is_edited(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    shutil.copytree(Path(pymoo_power.__file__).parent, tmp_path / "pymoo_power")
    in_copy = f"import sys; sys.path.insert(0, {str(tmp_path)!r})" + THIN
    in_copy += "assert thin.__code__.co_filename.startswith(sys.path[0])"
    assert [python(code, **cache)[0] for code in (THIN, in_copy)] == ["0", "1"]
    with (tmp_path / "pymoo_power/kernels/search/flips.py").open("a") as file:
        file.write("TRIES = 11\n")
    assert python(in_copy, **cache)[0] == "0"


def test_a_kernel_that_another_process_compiles_ahead_is_not_compiled_here(tmp_path):
    assert python(THIN_AHEAD, NUMBA_CACHE_DIR=str(tmp_path), NUMBA_NUM_THREADS="2") == ("1", "")


def test_the_warm_up_calls_every_kernel_in_every_form_that_a_problem_compiles_ahead():
    code = """
import importlib, pkgutil, pymoo_power.kernels as kernels
from pymoo_power.study.single.warm_up import RUNS, warm_up
for name in RUNS:
    warm_up(name)
names = [module.name for module in pkgutil.walk_packages(kernels.__path__, kernels.__name__ + ".")]
values = [value for name in names for value in vars(importlib.import_module(name)).values()]
found = {value for value in values if hasattr(getattr(value, "_cache", None), "holds")}
print(len(found) > 12, [kernel.__name__ for kernel in found if not kernel.signatures or kernel._cache.being_compiled])
"""
    assert python(code)[0] == "True []"
