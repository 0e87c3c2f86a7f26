"""Keeping a failure as files, with the command that shows it again."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from vicheck.files.documents import TRACE_FORMAT
from vicheck.files.shell import operand, shell_command
from vicheck.files.text import whole_file
from vicheck.files.traces import parameters_document, step_document
from vicheck.reports.report import Failure
from vicheck.steps.iterate import Line
from viref.numerics.base import Arithmetic
from viref.numerics.errors import BadInput

FAILURES = "vicheck-failures"


def trace_text(
    method: str, arithmetic: Arithmetic, parameters: Mapping[str, object], lines: Iterable[Line]
) -> str:
    header = {"format": TRACE_FORMAT, "method": method, "precision": arithmetic.name}
    documents = [header | {"parameters": parameters_document(parameters)}]
    documents += [step_document(line, arithmetic) for line in lines]
    return "".join(json.dumps(document) + "\n" for document in documents)


def save_failure(
    failure: Failure,
    directory: Path,
    problem: Mapping[str, object],
    trace: str | None,
    options: Sequence[str] | None,
) -> None:
    """The names hold a digest of the content, so that no other failure is overwritten.

    `options` are those of the audit that shows the failure again, if one does.
    """
    texts = {".json": json.dumps(problem) + "\n"} | ({".jsonl": trace} if trace else {})
    digest = hashlib.sha256("".join(texts.values()).encode()).hexdigest()
    stem = f"{re.sub(r'[^A-Za-z0-9.-]+', '_', failure.claim)}-{digest[:8]}"
    try:
        directory.mkdir(parents=True, exist_ok=True)
        for suffix, text in texts.items():
            with whole_file(directory / f"{stem}{suffix}") as file:
                file.write(text)
            failure.files.append(str(directory / f"{stem}{suffix}"))
    except (OSError, BadInput) as error:  # the finding matters more than its files
        failure.command = f"(the case could not be saved: {error})"
        return
    if trace and options is not None:
        failure.command = shell_command(
            ["vicheck", "audit", *map(operand, failure.files), *options]
        )
