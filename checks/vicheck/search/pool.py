"""Running tasks on several cores, with results in the order of the tasks."""

import multiprocessing
import os
import signal
import sys
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")

_tasks: Sequence[Callable[[], Any]] = ()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(tasks: Sequence[Callable[[], Result]], jobs: int) -> Generator[Result, None, None]:
    """Workers are forked, so that they share a user's claims, which cannot be pickled.

    Where forking is not safe, the tasks run in this process, with the same results.
    """
    global _tasks
    if jobs < 2 or len(tasks) < 2 or sys.platform != "linux":
        yield from (task() for task in tasks)
        return
    _tasks, before = tasks, set(multiprocessing.active_children())
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), context, _leave_interrupts_to_the_parent)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # BLAS's idle threads do no harm
            futures = deque(pool.submit(_perform, index) for index in range(len(tasks)))
        while futures:
            yield futures.popleft().result()
    finally:
        for worker in set(multiprocessing.active_children()) - before:
            worker.terminate()
        pool.shutdown()


def _perform(index: int) -> Any:
    return _tasks[index]()


def _leave_interrupts_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
