"""Running tasks on several cores, with results in the order of the tasks."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from multiprocessing.connection import wait
from typing import TypeVar, cast

from vicheck.search.sending import dumps, loads

Result = TypeVar("Result")

_tasks: Sequence[Callable[[], object]] = ()  # a worker's own copy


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
