"""Calling a solver under a time limit: a program, or a Python function."""

import json
import os
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from itertools import islice
from typing import IO, TypeAlias

from vicheck.files.documents import Document
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted

Solver: TypeAlias = Callable[[Document], object]
Process: TypeAlias = "subprocess.Popen[bytes]"

TIME_LIMIT = 30.0  # seconds for one case

_OUTPUT_LIMIT = 32 * 2**20  # bytes


class SolverFault(Exception):
    """A fault that shows before any step is audited. `kind` stands in a report as its claim."""

    def __init__(self, kind: str, detail: str, step: int = 0) -> None:
        super().__init__(detail)
        self.kind, self.step = kind, step


def program(command: Sequence[str], seconds: float) -> Solver:
    """The command as a solver: a problem on standard input, a trace on standard output."""

    def solve(document: Document) -> str:
        # Files, unlike pipes, cannot block, and a child that outlives the program cannot hold us.
        with (
            tempfile.TemporaryFile() as given,
            tempfile.TemporaryFile() as out,
            tempfile.TemporaryFile() as errors,
        ):
            given.write(json.dumps(document).encode() + b"\n")
            given.seek(0)
            with _deferring_termination() as signals:
                process = _started(command, given, out, errors)
                try:
                    _wait(process, seconds, (out, errors), signals)
                finally:
                    _kill(process)
            if process.returncode:
                how = (
                    f"with status {process.returncode}"
                    if process.returncode > 0
                    else f"by signal {-process.returncode}"
                )
                raise SolverFault("crash", f"the program ended {how}{_last_words(errors)}")
            out.seek(0)
            return out.read().decode("utf-8-sig", errors="replace")

    return solve


def _started(
    command: Sequence[str], given: IO[bytes], out: IO[bytes], errors: IO[bytes]
) -> Process:
    try:
        return subprocess.Popen(
            command, stdin=given, stdout=out, stderr=errors, start_new_session=True
        )
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise BadInput(f"cannot start {quoted(command[0])}: {cause}") from None


@contextmanager
def _deferring_termination() -> Iterator[list[int]]:
    """The signals that ask us to end. They take effect after the block has stopped the program.

    The program has a session of its own, so no signal that is sent to us reaches it.
    """
    received: list[int] = []
    names = ("SIGTERM", "SIGHUP", "SIGQUIT") if _in_the_main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    handlers = {
        number: signal.signal(number, lambda number, _: received.append(number))
        for number in numbers
        if signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield received
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received:
            signal.raise_signal(number)


def _in_the_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _wait(process: Process, seconds: float, files: Sequence[IO[bytes]], signals: list[int]) -> None:
    deadline = time.monotonic() + seconds
    while process.returncode is None and not signals:
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.05)
        if any(os.fstat(file.fileno()).st_size > _OUTPUT_LIMIT for file in files):
            raise SolverFault("time-out", f"the program wrote more than {_OUTPUT_LIMIT >> 20} MiB")
        if process.returncode is None and time.monotonic() > deadline:
            raise SolverFault("time-out", f"the program did not end within {seconds:g} s")


def _kill(process: Process) -> None:
    """The program and whatever it started."""
    with suppress(OSError):
        os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
    process.wait()


def _last_words(errors: IO[bytes]) -> str:
    errors.seek(max(0, errors.seek(0, os.SEEK_END) - 2000))
    lines = errors.read().decode(errors="replace").strip().splitlines()
    return f": {' | '.join(lines[-2:])[-300:]}" if lines else ""


class _Expired(BaseException):
    """Not an Exception, so that the solver's own handlers let it pass."""


def function(solver: Solver, seconds: float) -> Solver:
    """A Python solver. Its records are copied as they come, since it may reuse an array."""

    def solve(document: Document) -> object:
        run = document["run"]
        due = len(run["points"]) if "points" in run else run["steps"] + 1
        try:
            with _alarm(seconds):
                trace = solver(deepcopy(document))
                if isinstance(trace, Iterator):  # it may be endless; one more is for a header
                    return list(map(deepcopy, islice(trace, due + 1)))
                return trace
        except _Expired:
            raise SolverFault("time-out", f"the solver did not end within {seconds:g} s") from None
        except (Exception, SystemExit) as error:
            raise SolverFault(
                "crash", f"the solver raised {type(error).__name__}: {error}"
            ) from error

    return solve


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    """Python can be interrupted only in the main thread, and only if no one else has the timer."""
    available = _in_the_main_thread() and hasattr(signal, "setitimer")
    if not available or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return

    def expire(*_: object) -> None:
        raise _Expired

    handler = signal.signal(signal.SIGALRM, expire)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, handler)
