"""Keeping a failure as files, with the command that shows it again."""

import hashlib
import json
import re
import shlex
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from vicheck.files.problems import problem_document, save_problem
from vicheck.files.text import whole_file
from vicheck.files.traces import trace_writer
from vicheck.iterates.base import Line
from vicheck.iterates.run import Run
from vicheck.report import Failure
from viref.errors import BadInput
from viref.registry import AnyProblem
from viref.step import Step

FAILURES = "vicheck-failures"


def save_failure(
    failure: Failure,
    directory: Path,
    problem: AnyProblem,
    trace: tuple[Run, Sequence[Line]] | str,
    options: Sequence[str],
) -> None:
    """Write the problem and the trace, which is a run or a solver's own text.

    The name holds a digest of the content, so that no other failure is overwritten.
    """
    content = trace if isinstance(trace, str) else trace[1]
    digest = hashlib.sha256(f"{json.dumps(problem_document(problem))}{content}".encode()).hexdigest()
    stem = f"{re.sub(r'[^A-Za-z0-9.-]+', '_', failure.claim)}-{digest[:8]}"
    paths = [directory / f"{stem}.json", directory / f"{stem}.jsonl"]
    try:
        directory.mkdir(parents=True, exist_ok=True)
        save_problem(problem, paths[0])
        _write_trace(paths[1], trace)
    except (OSError, BadInput) as error:  # the finding matters more than its files
        failure.detail += f" (it could not be saved: {error})"
        return
    failure.files = [str(path) for path in paths]
    failure.command = shlex.join(["vicheck", "audit", *failure.files, *options])


def _write_trace(path: Path, trace: tuple[Run, Sequence[Line]] | str) -> None:
    if isinstance(trace, str):
        with whole_file(path) as file:
            file.write(trace)
        return
    run, lines = trace
    with trace_writer(path, run.method, run.model.precision, dict(run.parameters)) as write:
        for line, following in pairwise(lines):
            write(Step(u_next=following["u"], **line))
