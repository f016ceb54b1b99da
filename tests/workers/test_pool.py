"""The work here is lambdas and closures, so that no worker has to import this module."""

import ctypes
import os
import signal
import sys
import tempfile
import threading
import time
import warnings
from pathlib import Path

import psutil
import pytest

from branchlab.errors import BranchlabError, Crash, InputError
from branchlab.workers import Failure, Incident, Task, Workers
from tests.processes import gone, started, stop_with, wait_until

pytestmark = pytest.mark.filterwarnings("ignore:stage, ")


@pytest.fixture
def workers():
    with Workers(2, progress=False) as pool:
        yield pool


def results(workers, *works, time_limit=None):
    found = dict(workers.run([Task(work, time_limit) for work in works], "stage"))
    return [found[position] for position in range(len(works))]


def raising(error):
    def work():
        raise error

    return work


def test_a_worker_shows_a_warning_about_a_file_once_however_often_it_solves_it(capfd):
    def work():
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            warnings.warn("plan.mps, line " + "1", stacklevel=1)

    with Workers(1, progress=False) as workers:
        results(workers, work, work, work)
    assert capfd.readouterr().err.count("plan.mps, line 1") == 1


def test_each_task_is_answered_by_one_of_a_few_reused_processes(workers):
    answers = results(workers, *(lambda n=n: (n * n, os.getpid()) for n in range(20)))
    assert [square for square, _ in answers] == [n * n for n in range(20)]
    pids = {pid for _, pid in answers}
    assert len(pids) <= 2 and os.getpid() not in pids
    processes = [psutil.Process(pid) for pid in pids]
    workers.close()
    assert gone(processes)


def test_two_jobs_run_at_once(workers, tmp_path):
    def meet(mine, theirs):
        (tmp_path / mine).touch()
        while not (tmp_path / theirs).exists():
            time.sleep(0.01)
        return mine

    assert results(workers, lambda: meet("a", "b"), lambda: meet("b", "a"), time_limit=1) == [*"ab"]


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (lambda: ctypes.string_at(0), "signal 11"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "signal 9"),
        (lambda: os._exit(3), "status 3"),
        (lambda: bytearray(1 << 60), "out of memory"),
        (raising(Exception("SCIP: error in LP solver!")), "LP solver"),
        (raising(Crash("the expert's look-ahead crashed")), "look-ahead"),
    ],
)
def test_a_crash_costs_its_own_task_after_two_attempts(workers, work, cause):
    before, failure, after = results(workers, lambda: 1, work, lambda: 3)
    assert (before, after) == (1, 3)
    assert isinstance(failure, Failure) and cause in failure.cause
    assert workers.take_incidents() == [
        Incident("stage", "task 1", failure.cause, retried) for retried in (True, False)
    ]
    assert workers.take_incidents() == []


def test_a_death_is_seen_though_a_fork_keeps_the_connection_open(workers, tmp_path):
    def fork_and_die():
        if child := os.fork():
            (tmp_path / str(child)).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        time.sleep(3600)

    assert "signal 9" in results(workers, fork_and_die)[0].cause
    forks = [int(path.name) for path in tmp_path.iterdir()]
    assert len(forks) == 2
    wait_until(lambda: gone(p for p in psutil.process_iter() if p.pid in forks))


def test_a_hang_in_c_is_killed_and_not_tried_again():
    with Workers(1, grace=0.3, progress=False) as workers:
        (failure,) = results(workers, lambda: ctypes.PyDLL(None).sleep(3600), time_limit=0.1)
        assert failure == Failure("hung: no result after 0.5 s")
        assert [incident.retried for incident in workers.take_incidents()] == [False]
        assert results(workers, lambda: 7) == [7]


def test_a_worker_that_died_while_idle_costs_nothing(workers):
    process = psutil.Process(results(workers, os.getpid)[0])
    process.kill()
    wait_until(lambda: gone([process]))
    assert results(workers, lambda: 1) == [1]
    assert workers.take_incidents() == []


def test_an_exception_arrives_as_itself_and_stops_the_other_tasks(workers):
    earlier = set(psutil.Process().children())
    with pytest.raises(ZeroDivisionError) as raised:
        results(workers, lambda: time.sleep(3600), lambda: 1 / 0)
    assert "in <lambda>" in raised.value.__notes__[0]
    assert set(psutil.Process().children()) <= earlier
    with pytest.raises(InputError, match=r"^bad file$"):
        results(workers, raising(InputError("bad file")))


def test_what_cannot_be_pickled_gets_a_message(workers):
    def raise_with_a_lock():
        raise ValueError("held", threading.Lock())

    with pytest.raises(BranchlabError, match=r"ValueError: \('held'"):
        results(workers, raise_with_a_lock)
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        results(workers, lambda: lock.locked())


@pytest.mark.parametrize("limits", [{"jobs": 0}, {"memory_limit": -1}, {"grace": float("nan")}])
def test_senseless_limits_are_refused(limits):
    with pytest.raises(InputError, match="must be more than 0"):
        Workers(**limits)


def test_temporary_files_go_with_their_worker(workers):
    (folder,) = results(workers, tempfile.mkdtemp)
    workers.close()
    assert not Path(folder).exists()


FORK_AND_HOLD_THE_GIL = """
import ctypes, os, tempfile
from branchlab.workers import Task, Workers

def work():
    if os.fork():
        print(tempfile.mkdtemp(), flush=True)
    ctypes.PyDLL(None).sleep(3600)

list(Workers(1).run([Task(work)], "stage"))
"""


def test_nothing_outlives_a_killed_command():
    with started(sys.executable, "-c", FORK_AND_HOLD_THE_GIL) as command:
        folder = Path(command.stdout.readline().strip())
        assert folder.is_dir() and len(command.children(recursive=True)) == 3
        assert stop_with(command, command.kill)[0] == -signal.SIGKILL
    assert not folder.exists()
