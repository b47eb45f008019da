"""Settings for all tests, and fixtures for those of the command line."""

import gc
import shlex

import pytest

from pymoo_power.cli import main, outputs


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
