"""Real processes for the tests that kill them."""

import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

BRANCHLAB = (sys.executable, "-m", "branchlab")
PATIENCE = 300
"""Seconds after which a test gives up waiting. What should not end would run for far longer."""


def wait_until(condition, while_running=None):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert while_running is None or while_running.poll() is None, while_running.communicate()
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return found


@contextmanager
def started(*command, **options):
    """A command in a session of its own, as a terminal starts it. It is killed at the end."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    process = psutil.Popen(list(map(str, command)), start_new_session=True, **pipes | options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.communicate(timeout=PATIENCE)


def finished(*command, **options):
    return subprocess.run(
        list(map(str, command)), capture_output=True, text=True, timeout=PATIENCE, **options
    )


def gone(processes):
    def is_gone(process):
        try:
            return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, processes))


def stop_with(process, send_signal):
    """The status and the messages of a stopped command, once all that it had started is gone."""
    descendants = process.children(recursive=True)
    assert descendants
    send_signal()
    messages = process.communicate(timeout=PATIENCE)[1]
    wait_until(lambda: gone(descendants))
    return process.returncode, messages
