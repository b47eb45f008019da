"""Studies on several processes and on a real Dask cluster, and what survives when one is killed."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import numba
import pandas as pd
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from study_algorithms import Dies, ThreadCounter

from pymoo_power import InputError, compare
from pymoo_power.study import Study, workers

SETTINGS = {"problems": ["sinha3", "gaing6"], "seeds": 4, "evals": 100}


def algorithms(fuse):
    return {"ga": GA(pop_size=20), "mhpso": "mhpso", "dies": Dies(3, fuse)}


def results(study):
    return study.runs.drop(columns="seconds")


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    found = results(compare(algorithms=algorithms(tmp_path_factory.mktemp("alone") / "fuse"), **SETTINGS))
    assert found["feasible"].all()
    return found


@pytest.fixture
def fuse(tmp_path):
    (tmp_path / "fuse").touch()
    return tmp_path / "fuse"


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **loopback) as started:
        yield started


def test_a_killed_study_keeps_its_finished_runs_and_resumes_with_the_rest(alone, fuse, tmp_path):
    out = tmp_path / "study"
    code = (
        f"from test_study_workers import *; compare(algorithms=algorithms({str(fuse)!r}), out={str(out)!r}, **SETTINGS)"
    )
    path = os.pathsep.join([str(Path(__file__).parent), *sys.path])
    assert subprocess.run([sys.executable, "-c", code], env=os.environ | {"PYTHONPATH": path}).returncode == 9
    assert len(Study(out).runs) == 14
    finished = {path: path.stat().st_mtime_ns for path in out.glob("runs/*/*/*.json")}
    resumed = compare(algorithms=algorithms(fuse), out=out, **SETTINGS)
    assert finished == {path: path.stat().st_mtime_ns for path in finished}
    pd.testing.assert_frame_equal(results(resumed), alone, check_exact=True)


def test_two_jobs_give_the_same_results_even_if_a_worker_dies(alone, fuse):
    study = compare(algorithms=algorithms(fuse), jobs=2, **SETTINGS)
    assert not fuse.exists()
    pd.testing.assert_frame_equal(results(study), alone, check_exact=True)


def test_jobs_share_the_threads_out():
    study = compare("sinha3", ThreadCounter(), 2, evals=10, jobs=2)
    assert (study.runs["local_moves"] == max(1, numba.get_num_threads() // 2)).all()


def test_a_run_that_always_kills_its_worker_is_counted_as_failed():
    with pytest.warns(UserWarning, match="1 of 2 runs failed.*died"):
        study = compare("sinha3", Dies(2), 2, evals=20, jobs=2)
    assert study.runs["feasible"].tolist() == [True, False]


def test_dask_by_address_gives_the_same_results_even_if_a_worker_dies(alone, fuse, cluster):
    study = compare(algorithms=algorithms(fuse), scheduler=cluster.scheduler_address, **SETTINGS)
    assert not fuse.exists()
    pd.testing.assert_frame_equal(results(study), alone, check_exact=True)


def test_a_dask_client_is_left_open_and_its_runs_get_one_thread(cluster):
    with cluster.get_client() as client:
        study = compare("sinha3", ThreadCounter(), workers.LEAST_IN_FLIGHT + 2, evals=10, scheduler=client)
        assert client.submit(abs, -1).result() == 1
    assert study.runs["local_moves"].tolist() == [1] * (workers.LEAST_IN_FLIGHT + 2)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch, tmp_path):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(InputError, match="no Dask scheduler answers at tcp://127.0.0.1"):
        deaf.bind(("127.0.0.1", 0))
        compare("sinha3", "de", 1, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}", out=tmp_path / "study")
    assert not (tmp_path / "study").exists()
