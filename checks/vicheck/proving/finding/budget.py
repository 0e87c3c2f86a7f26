"""A limit on the processor time of a search, which is looked at before each program is solved."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_DEADLINE = ContextVar("deadline", default=math.inf)


class OutOfTime(Exception):
    pass


@contextmanager
def limited(seconds: float) -> Iterator[None]:
    token = _DEADLINE.set(time.thread_time() + seconds)
    try:
        yield
    finally:
        _DEADLINE.reset(token)


def require_time() -> None:
    if time.thread_time() > _DEADLINE.get():
        raise OutOfTime
