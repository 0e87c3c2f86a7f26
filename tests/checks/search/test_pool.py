"""Several processes: without `fork`, and when the command is killed."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

from vicheck.search.pool import in_order

CLAIMS = """
import os, pathlib, vicheck

@vicheck.method(like="extragradient")
def tseng(s):
    return s.u_tilde - s.beta * (s.F(s.u_tilde) - s.F(s.u))

@vicheck.claim([tseng, "pc-ii"], given=["monotone", "step-size"])
def fejer(s):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    return vicheck.norm2(s.u_next - s.solution) <= vicheck.norm2(s.u - s.solution)
"""


@pytest.fixture
def spawning(monkeypatch):
    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none=False: "spawn")
    yield
    multiprocessing.set_start_method(None, force=True)


def workers():
    return {int(path.stem) for path in Path().glob("*.pid")} - {os.getpid()}


def test_spawned_workers_get_a_users_claims_and_give_the_same_result(vicheck_command, spawning):
    Path("claims.py").write_text(CLAIMS)
    words = ("verify", "--claims", "claims.py", "fejer", "pc:1.5", "--examples", 5, "--json")
    one, two = (json.loads(vicheck_command(*words, "--jobs", jobs).out) for jobs in (1, 2))
    assert one == two
    assert one["verdict"] == "pass"
    assert workers()


def test_what_cannot_be_sent_runs_here(spawning):
    tasks = [partial(lambda k: (k, os.getpid()), k) for k in range(3)]
    assert list(in_order(tasks, 2)) == [(k, os.getpid()) for k in range(3)]


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_no_worker_outlives_a_terminated_command():
    def running(pid):
        status = Path(f"/proc/{pid}/status")
        return status.exists() and "zombie" not in status.read_text()

    def soon(condition):
        return any(condition() or time.sleep(0.1) for _ in range(600))

    Path("claims.py").write_text(CLAIMS)
    words = ["verify", "--claims", "claims.py", "--examples", "100000", "--jobs", "2"]
    with subprocess.Popen([sys.executable, "-m", "vicheck", *words]) as command:
        started = soon(lambda: len(workers()) == 2)
        command.send_signal(signal.SIGTERM)
    assert started
    assert soon(lambda: not any(map(running, workers())))
