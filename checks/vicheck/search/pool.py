"""Running tasks on several cores, with results in the order of the tasks."""

import io
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing.connection import wait
from pathlib import Path
from typing import TypeVar, cast

from vicheck.claims import CLAIMS
from vicheck.claims.core import Claim
from vicheck.claims.general import FEJER, REPLAY
from vicheck.claims.user import load_file
from vicheck.families.users import file_of
from viref.methods.definition import Method
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Arithmetic
from viref.running.registry import METHODS

Result = TypeVar("Result")

_tasks: Sequence[Callable[[], object]] = ()  # a worker's own copy
_OF_A_CLAIMS_FILE = "claims"  # the __name__ under which `load_file` runs it


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(tasks: Sequence[Callable[[], Result]], jobs: int) -> Generator[Result, None, None]:
    """Workers are forked on Linux, unless the program has chosen another way, and else spawned.

    Tasks that cannot be sent to a spawned worker run in this process, with the same results.
    """
    forking = sys.platform == "linux" and multiprocessing.get_start_method(True) in (None, "fork")
    sent = None if jobs < 2 or len(tasks) < 2 else tasks if forking else _packed(tasks)
    if sent is None:
        yield from (task() for task in tasks)
        return
    before = set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork" if forking else "spawn")
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), context, _begin, (sent,))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # BLAS's idle threads do no harm
            futures = deque(pool.submit(_perform, index) for index in range(len(tasks)))
        while futures:
            yield cast(Result, futures.popleft().result())
    finally:
        for worker in set(multiprocessing.active_children()) - before:
            worker.terminate()
        pool.shutdown()


def _packed(tasks: Sequence[Callable[[], object]]) -> bytes | None:
    try:
        return dumps(list(tasks))
    except (pickle.PicklingError, AttributeError, TypeError):
        return None


def _begin(tasks: Sequence[Callable[[], object]] | bytes) -> None:
    global _tasks
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent reports what there is
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    sys.stdout = sys.stderr  # what a user's code prints must not spoil a report
    _tasks = cast(list[Callable[[], object]], loads(tasks)) if isinstance(tasks, bytes) else tasks


def _end_with_the_parent() -> None:
    """However it ends: a parent that is killed has no time to stop its workers."""
    parent = multiprocessing.parent_process()
    assert parent
    wait([parent.sentinel])
    os._exit(1)


def _perform(index: int) -> object:
    return _tasks[index]()


def dumps(value: object) -> bytes:
    _Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


def loads(data: bytes) -> object:
    return _Unpickler(io.BytesIO(data)).load()


class _Pickler(pickle.Pickler):
    def persistent_id(self, value: object) -> tuple[str, str, str] | None:
        """What it is, its name, and the user's file that defines it."""
        if isinstance(value, Arithmetic):
            return "arithmetic", value.name, ""
        if isinstance(value, Claim):
            return "claim", value.id, _home(value.formula) if value.is_a_users else ""
        if isinstance(value, Method):
            return "method", value.name, _home(value.source) if value.source else ""
        return None


def _home(function: object) -> str:
    if not callable(function) or function.__module__ != _OF_A_CLAIMS_FILE:
        raise pickle.PicklingError("only a file of claims can be run again")
    if not Path(path := file_of(function)).is_file():
        raise pickle.PicklingError("its file is gone")
    return path


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, reference: tuple[str, str, str]) -> object:
        kind, name, path = reference
        return arithmetic_for(name) if kind == "arithmetic" else _defined(path)[kind][name]


@cache
def _defined(path: str) -> Mapping[str, Mapping[str, object]]:
    claims, methods = (
        load_file(path) if path else ([*CLAIMS.values(), REPLAY, FEJER], [*METHODS.values()])
    )
    return {
        "claim": {claim.id: claim for claim in claims},
        "method": {method.name: method for method in methods},
    }
