"""Settings for all tests, and fixtures for those of the command line."""

import gc
import os
import shlex
from functools import cache

import pytest

from pymoo_power.cli import main, outputs
from pymoo_power.io import case
from pymoo_power.kernels import ahead

# The tests keep every core busy. So in the processes that they start, idle threads of linear algebra should not spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(autouse=True, scope="session")
def less_work():
    """Bundled cases are read once. Nothing compiles ahead, since many tests build a problem and never search it.

    test_processes.py tests compiling ahead, in new processes.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(case, "bundled_case", cache(case.bundled_case))
        patch.setattr(ahead, "_start", lambda *_: None)
        yield


def pytest_collection_finish():
    """numba and pandas keep so many objects that Python's usual garbage collection slows the tests."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        code = main(shlex.split(line))
        out, err = capsys.readouterr()
        assert code == status, out + err
        return " ".join((out + err).split()) if status != 2 else err

    return command


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(outputs, "_draw", lambda *_: None)
