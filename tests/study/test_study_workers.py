"""Studies on several processes and on a real Dask cluster, and what survives when one is killed."""

import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numba
import pandas as pd
import pytest
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.problems import get_problem
from study_algorithms import Dies, DiesInTransit, Guess, ThreadCounter, crashes, survives_only_alone

import pymoo_power
from pymoo_power import InputError, compare
from pymoo_power.study import Study
from pymoo_power.study.experiments import cluster as dask_runs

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


def local_cluster(n_workers=1, threads_per_worker=1, **options):
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    options |= {"n_workers": n_workers, "threads_per_worker": threads_per_worker, "silence_logs": 50}
    return distributed.LocalCluster(**loopback, **options)


def dask_settings(settings):
    pytest.importorskip("distributed")  # first, or its defaults would be removed along with these
    return pytest.importorskip("dask").config.set(settings)


@contextmanager
def own_client(**options):
    """A client of a new cluster, on which Dask gives a task up at the first death of a worker."""
    with local_cluster(scheduler_kwargs={"allowed_failures": 0}, **options) as started, started.get_client() as client:
        yield client


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(n_workers=2) as started:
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
        study = compare("sinha3", ThreadCounter(), dask_runs.LEAST_IN_FLIGHT + 2, evals=10, scheduler=client)
        assert client.submit(abs, -1).result() == 1
    assert study.runs["local_moves"].tolist() == [1] * (dask_runs.LEAST_IN_FLIGHT + 2)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch, tmp_path):
    pytest.importorskip("distributed")
    monkeypatch.setattr(dask_runs, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf, pytest.raises(InputError, match="no Dask scheduler answers at tcp://127.0.0.1"):
        deaf.bind(("127.0.0.1", 0))
        compare("sinha3", "de", 1, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}", out=tmp_path / "study")
    assert not (tmp_path / "study").exists()


def errors_by_algorithm(study):
    return study.runs.set_index("algorithm")["error"].dropna().to_dict()


def test_on_dask_runs_that_wait_behind_a_fatal_one_do_not_fail():
    entries = {"before": Guess(), "fatal": Dies(1), "after": Guess(), "last": Guess()}
    impatient = dask_settings({"distributed.deploy.lost-worker-timeout": "1ms"})
    with impatient, own_client() as client, pytest.warns(UserWarning, match="1 of 4 runs failed"):
        study = compare(get_problem("sphere"), entries, 1, evals=20, scheduler=client)
    assert errors_by_algorithm(study) == {"fatal": "the worker process died during this run"}


def test_on_dask_a_run_in_the_thread_beside_a_fatal_one_does_not_fail(tmp_path):
    entries = {"healthy": partial(survives_only_alone, folder=str(tmp_path))}
    entries["fatal"] = partial(crashes, folder=str(tmp_path))
    with own_client(threads_per_worker=2) as client, pytest.warns(UserWarning, match="1 of 2 runs failed"):
        study = compare(get_problem("sphere"), entries, 1, evals=20, scheduler=client)
    assert list(errors_by_algorithm(study)) == ["fatal"]


def test_a_study_stops_if_workers_keep_dying_before_a_run_begins(monkeypatch):
    monkeypatch.setattr(dask_runs, "MOST_STALLS", 1)
    with own_client() as client, pytest.raises(InputError, match="keep dying before a run begins.*127.0.0.1"):
        compare(get_problem("sphere"), DiesInTransit(), 1, evals=20, scheduler=client)


def test_a_study_that_loses_its_last_worker_stops_and_can_be_resumed(monkeypatch, tmp_path):
    monkeypatch.setattr(dask_runs, "NEXT_WORKER_SECONDS", 0.1)
    monkeypatch.setattr(dask_runs, "LOOK_EVERY", 0.1)
    fuse = tmp_path / "fuse"
    settings = {"algorithms": Dies(2, fuse), "evals": 20, "out": tmp_path / "study"}
    with local_cluster(n_workers=0) as started, started.get_client() as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", started.scheduler_address, "--no-nanny"]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}) as worker:
            try:
                client.wait_for_workers(1, timeout=300)
                compare(get_problem("sphere"), seeds=1, scheduler=client, **settings)
                fuse.touch()
                with pytest.raises(InputError, match="has had no workers for 0.1 s"):
                    compare(get_problem("sphere"), seeds=2, scheduler=client, **settings)
            finally:
                worker.kill()
    assert len(Study(tmp_path / "study").runs) == 1
    assert compare(get_problem("sphere"), seeds=2, **settings).runs["feasible"].tolist() == [True, True]


def test_a_study_waits_for_its_first_worker_as_long_as_dask_is_set_to(monkeypatch):
    monkeypatch.setattr(dask_runs, "LOOK_EVERY", 0.1)
    with (
        own_client(n_workers=0) as client,
        dask_settings({dask_runs.WAIT_SETTING: "200ms"}),
        pytest.warns(UserWarning, match="no workers yet"),
        pytest.raises(InputError, match="has had no workers for 0.2 s"),
    ):
        compare(get_problem("sphere"), Guess(), 1, evals=20, scheduler=client)


def test_a_study_stops_if_every_worker_stays_paused(monkeypatch):
    monkeypatch.setattr(dask_runs, "NEXT_WORKER_SECONDS", 0.1)
    monkeypatch.setattr(dask_runs, "LOOK_EVERY", 0.1)
    with own_client(memory_limit=0) as client, pytest.raises(InputError, match="only workers that are paused"):
        client.run(lambda dask_worker: setattr(dask_worker, "status", type(dask_worker.status).paused))
        compare(get_problem("sphere"), Guess(), 1, evals=20, scheduler=client)


def test_a_worker_without_the_package_or_with_another_version_is_named(tmp_path):
    copy = tmp_path / "pymoo_power"
    shutil.copytree(Path(pymoo_power.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    with (copy / "study/single/judging.py").open("a") as file:
        file.write("TOLERANCE = 1\n")

    def refused(client, complaint):
        (address,) = client.nthreads()
        with pytest.raises(InputError, match=f"worker 0 at {re.escape(address)} {complaint}"):
            compare(get_problem("sphere"), Guess(), 1, evals=20, scheduler=client)

    with own_client() as client:
        client.run(exec, "import sys; sys.modules['pymoo_power'] = None", {})
        refused(client, "can't import pymoo_power")
        client.run(exec, f"import sys; del sys.modules['pymoo_power']; sys.path.insert(0, {str(tmp_path)!r})", {})
        refused(client, "has another version of pymoo_power")
        shutil.copy(Path(pymoo_power.__file__).parent / "study/single/judging.py", copy / "study/single")
        refused(client, "has another version of pymoo_power")  # it still runs the code that it has loaded
