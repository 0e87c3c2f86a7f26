"""`vicheck solve`"""

import math
import sys
from argparse import Namespace
from contextlib import nullcontext, redirect_stdout
from decimal import Decimal
from typing import Any

import numpy as np

import viref
from vicheck.cli.options import assignments, require_writable, user_file
from vicheck.cli.terminal import complain, say, say_json
from vicheck.files.problems import load_problem
from vicheck.files.traces import trace_writer
from viref import Result
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Arithmetic, Scalar, Vector
from viref.numerics.errors import BadInput
from viref.numerics.numerals import fraction
from viref.running.registry import Method, method_named
from viref.running.solving import default_method

_FIELDS = (
    "status",
    "advice",
    "method",
    "steps",
    "residual",
    "u",
    "x",
    "objective",
    "average",
    "witness",
    "path",
)
_SHOWN_ENTRIES = 50


def run(a: Namespace) -> int:
    require_writable(a.trace, a.plot, inputs=(a.problem,))
    notes: list[str] = []
    problem, parameters = load_problem(a.problem, notes), assignments(a.set)
    for note in notes:
        complain(note, "warning")
    arithmetic, stepping = arithmetic_for(a.precision or "float64"), bool(a.trace or a.plot)
    named = _own_or_named(a)
    method = method_named(named or default_method(problem, parameters, stepping))
    posed = method.posed(problem, parameters)
    start = posed.first_iterate(arithmetic, a.start)
    settings = method.settings(posed, parameters, len(start), a.unchecked)
    if a.plot:
        from vicheck.plots import plot, require_format

        require_format(a.plot)
    ignoring = nullcontext((lambda step: None) if stepping else None)
    with (
        redirect_stdout(sys.stderr),
        trace_writer(a.trace, method.name, arithmetic, settings, start)
        if a.trace
        else ignoring as write,
    ):
        result = viref.solve(
            problem,
            named,
            start=a.start,
            tol=a.tol,
            precision=arithmetic,
            max_steps=a.max_steps,
            unchecked=a.unchecked,
            on_step=write,
            **parameters,
        )
    if a.plot:
        plot(result, a.plot)
    say_result(result, arithmetic, a.json)
    return 0 if result.status == "converged" else 1


def _own_or_named(a: Namespace) -> str | Method | None:
    if not a.claims:
        return a.method or None
    from vicheck.families import resolved

    if not a.method:
        raise BadInput("--claims needs --method, to say which method to run")
    return resolved(a.method, user_file(a).methods)


def say_result(result: Result, arithmetic: Arithmetic, as_json: bool) -> None:
    def written(value: Scalar | Vector | tuple[Any, ...] | str | None) -> object:
        if isinstance(value, np.ndarray | tuple):
            return [written(entry) for entry in value]
        if value is None or isinstance(value, str):
            return value
        return arithmetic.text(value) if abs(value) < math.inf else str(float(value))

    for note in result.notes:
        complain(note, "note")
    fields: dict[str, Any] = {
        name: result.steps if name == "steps" else written(getattr(result, name))
        for name in _FIELDS
    }
    fields = {k: v for k, v in fields.items() if k == "residual" or v not in (None, "", [])}
    if as_json:
        say_json(fields)
        return
    if result.residual:
        fields["residual"] = _short(result.residual)
    for name, value in fields.items():
        if name == "path":
            for t, x in value:
                say(f"{'path':<10}t = {t}: {_joined(x)}")
        elif name == "witness":
            say("\n".join(f"{name:<10}{_joined(point)}" for point in value))
        else:
            say(f"{name:<10}{_joined(value)}")


def _short(x: Scalar) -> str:
    """Two digits, also beyond the range of floats."""
    if not x < math.inf:
        return str(x)
    exact = fraction(x)
    return f"{Decimal(exact.numerator) / exact.denominator:.1e}"


def _joined(value: object) -> str:
    if not isinstance(value, list):
        return str(value)
    shown, hidden = ", ".join(map(str, value[:_SHOWN_ENTRIES])), len(value) - _SHOWN_ENTRIES
    return f"{shown}, and {hidden:,} more (see --json)" if hidden > 0 else shown
