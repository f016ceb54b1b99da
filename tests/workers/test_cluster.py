"""A real scheduler and two real workers, on loopback. The tests share them, and the last ones
take them apart."""

import ctypes
import json
import os
import socket
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

import branchlab
from branchlab.errors import BranchlabError, InputError
from branchlab.workers import Failure, Task, Workers
from tests.processes import BRANCHLAB, finished, gone, started, wait_until

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore:stage, ")

DASK = (sys.executable, "-m", "dask")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    home = tmp_path_factory.mktemp("cluster")
    options = {"cwd": home, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    shared = (*LOOPBACK, "--scheduler-file", home / "scheduler.json")
    worker = (*DASK, "worker", *shared, "--nthreads", 1, "--local-directory", home)
    with ExitStack() as stack:
        scheduler, _, bare = (
            stack.enter_context(started(*command, **options))
            for command in [
                (*DASK, "scheduler", *shared, "--port", 0),
                worker,  # under a nanny, as by default, a worker is a daemon process
                (*worker, "--no-nanny"),
            ]
        )
        file = home / "scheduler.json"
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"), scheduler)
        address = json.loads(file.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            wait_until(lambda: len(client.nthreads()) == 2, bare)
        yield SimpleNamespace(address=address, scheduler=scheduler, bare=bare)


@pytest.fixture
def workers(cluster):
    with Workers(scheduler=cluster.address, progress=False) as pool:
        yield pool


def test_a_command_gives_the_same_rows_without_a_shared_file_system(cluster, tmp_path):
    if not Path("/proc/self/cwd").exists():
        pytest.skip("needs /proc")
    family = branchlab.get_problem("setcover")
    for seed in range(3):
        instance = branchlab.generate(family, seed, rows=400, columns=80, density=0.2, max_cost=5)
        family.write(instance, tmp_path / f"{seed}.lp")
    # This path leads to the files only in the process of the command.
    (tmp_path / "config.toml").write_text(
        '[problem]\nname = "setcover"\ntest = "/proc/self/cwd/*.lp"\n'
        '[evaluate]\nmethods = ["pseudocost+no-cuts+no-restarts"]'
    )
    scheduler = ("--scheduler", cluster.address)
    done = finished(*BRANCHLAB, "evaluate", "config.toml", "--out", "o", *scheduler, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    results = branchlab.load_results(tmp_path / "o")
    assert len(results.runs) == 3 and results.environment["jobs"] == 2
    for run in results.runs:
        here = branchlab.solve(tmp_path / run.instance, run.method)
        assert (run.status, run.objective, run.nodes) == ("optimal", here.objective, here.nodes)


def test_a_stream_asks_for_each_task_when_a_worker_is_free(workers):
    done = []

    def tasks():
        for number in range(6):
            assert number - len(done) < 2
            yield Task(partial(abs, -number))

    for _, result in workers.stream(tasks(), "stream"):
        done.append(result)
    assert sorted(done) == list(range(6))


def test_a_segfault_costs_one_task_and_no_dask_worker(cluster, workers):
    found = dict(workers.run([Task(lambda: ctypes.string_at(0)), Task(lambda: 2)], "stage"))
    assert isinstance(found[0], Failure) and "signal 11" in found[0].cause and found[1] == 2
    assert len(workers.take_incidents()) == 2
    assert cluster.bare.poll() is None


def test_a_worker_with_another_version_is_refused(workers, monkeypatch):
    monkeypatch.setattr("branchlab.workers.cluster.__version__", "0.0.0")
    with pytest.raises(BranchlabError, match=r"has branchlab .*, and we have 0\.0\.0"):
        list(workers.run([Task(lambda: 1)], "stage"))


def test_work_stops_when_the_command_leaves(workers, tmp_path):
    def sleep():
        (tmp_path / str(os.getpid())).touch()
        time.sleep(3600)

    replies = workers.run([Task(lambda: 1), Task(sleep)], "stage")
    assert next(replies) == (0, 1)
    sleeper = psutil.Process(int(wait_until(lambda: list(tmp_path.iterdir()))[0].name))
    replies.close()
    wait_until(lambda: gone([sleeper]))


def test_the_tasks_of_a_killed_dask_worker_move_and_are_counted(cluster, workers, tmp_path):
    victim = cluster.bare.pid

    def square(n):
        if os.getppid() == victim:
            (tmp_path / str(os.getpid())).touch()
            time.sleep(3600)
        return n * n

    replies = workers.run([Task(lambda n=n: square(n)) for n in range(8)], "stage")
    found = dict([next(replies)])
    stuck = psutil.Process(int(wait_until(lambda: list(tmp_path.iterdir()))[0].name))
    cluster.bare.kill()
    assert found | dict(replies) == {n: n * n for n in range(8)}
    (incident,) = workers.take_incidents()
    assert (incident.cause, incident.retried) == ("its Dask worker was lost", True)
    wait_until(lambda: gone([stuck]))


def test_a_lost_scheduler_gets_a_message(cluster, workers):
    replies = workers.run([Task(lambda: 1), Task(lambda: time.sleep(3600))], "stage")
    assert next(replies) == (0, 1)
    cluster.scheduler.kill()
    with pytest.raises(BranchlabError, match="lost the Dask scheduler"):
        next(replies)


def test_losing_all_workers_is_told_once_and_the_work_goes_on_with_new_ones(tmp_path):
    place = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    told = []
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **place) as expiring,
        Workers(scheduler=expiring.scheduler_address, progress=False) as pool,
    ):
        assert pool.jobs == 1
        expiring.scale(0)
        wait_until(lambda: not expiring.scheduler.workers and not expiring.workers)
        with warnings.catch_warnings(action="ignore"):
            warnings.filterwarnings("always", "waiting for workers")
            warnings.showwarning = lambda message, *_: (told.append(message), expiring.scale(1))
            assert list(pool.run([Task(lambda: 7)], "stage")) == [(0, 7)]
    assert len(told) == 1


def test_an_absent_scheduler_gets_a_message(monkeypatch):
    monkeypatch.setattr("branchlab.workers.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match=f"cannot reach a Dask scheduler at {address}"):
            list(Workers(scheduler=address).run([Task(lambda: 1)], "stage"))
