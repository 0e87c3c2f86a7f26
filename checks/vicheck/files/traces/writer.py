"""Writing steps as JSON Lines, so that reading them back loses nothing."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from vicheck.files.documents import TRACE_FORMAT, Document, constant_document, number_document
from vicheck.files.text import PathName, whole_file
from viref import Step
from viref.methods.parameters import Schedule
from viref.numerics.base import Arithmetic, Vector
from viref.numerics.constant import Constant
from viref.numerics.numerals import fraction
from viref.oracles.kernels import Kernel


@contextmanager
def trace_writer(
    path: PathName,
    method: str,
    arithmetic: Arithmetic,
    settings: Mapping[str, object],
    start: Vector | None = None,
) -> Iterator[Callable[[Step], None]]:
    """A function that writes one step. The last u_next, or else `start`, ends the file."""
    last = start
    with whole_file(path) as file:

        def write_line(document: Document) -> None:
            file.write(json.dumps(document, allow_nan=False) + "\n")

        def write(step: Step) -> None:
            nonlocal last
            write_line(step_document(step, arithmetic))
            last = step.u_next

        write_line(
            {
                "format": TRACE_FORMAT,
                "method": method,
                "precision": int(arithmetic.name) if arithmetic.name.isdigit() else arithmetic.name,
                "parameters": parameters_document(settings),
            }
        )
        yield write
        if last is not None:
            write_line({"u": _written(last, arithmetic)})


def step_document(step: Step | Mapping[str, object], arithmetic: Arithmetic) -> Document:
    """The line of a step. Its u_next is the u of the next line."""
    fields = step_fields(step) if isinstance(step, Step) else step
    return {
        key: _written(value, arithmetic)
        for key, value in fields.items()
        if value is not None and key != "u_next"
    }


def step_fields(step: Step) -> Document:
    """The fields of a step, among them the quantities that a user's method has named."""
    fields = step._asdict()
    quantities = fields.pop("quantities", None) or {}
    return {**fields, **quantities}


def parameters_document(settings: Mapping[str, object]) -> Document:
    """A method's exact settings for a header, without those that are Python code."""
    documents = {name: _parameter(value) for name, value in settings.items()}
    return {name: document for name, document in documents.items() if document is not None}


def _parameter(value: object) -> object:
    if value is None or callable(value):
        return None
    if isinstance(value, str):
        return value
    if isinstance(value, Schedule):
        return _parameter(value.values)
    if isinstance(value, list):
        return [_parameter(entry) for entry in value]
    if isinstance(value, Constant):
        return constant_document(value)
    return _kernel(value) if isinstance(value, Kernel) else number_document(fraction(value))


def _kernel(kernel: Kernel) -> Document | None:
    data = parameters_document({"Q": kernel.Q, "q": kernel.q})
    return {"type": kernel.name} | data if kernel.name else None


def _written(value: Any, arithmetic: Arithmetic) -> Any:
    if isinstance(value, np.ndarray | list | tuple):
        if isinstance(value, np.ndarray) and value.dtype.kind == "f" and np.isfinite(value).all():
            return value.tolist()
        return [_written(entry, arithmetic) for entry in value]
    # JSON has no NaN or infinity, so they are written as strings.
    return arithmetic.text(value) if abs(value) < math.inf else str(float(value))
