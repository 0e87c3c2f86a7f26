"""A user's settings for an audit, read exactly and held to the papers' ranges."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

from vicheck.claims import HYPOTHESES
from vicheck.claims.core import Claim
from vicheck.claims.hypotheses import SHARED
from vicheck.files.text import within
from vicheck.files.traces import Record, Trace
from vicheck.iterates.user_methods import AnyMethod, name_of, resolved
from viref.methods.parameters import POSITIVE, Number
from viref.numerics import limits
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown
from viref.problems.separable import AnyProblem
from viref.running.registry import Method, method_named

_FEJER = Method("fejer", lambda: iter(()), {"beta": POSITIVE})


class Settings:
    """A scalar on a line wins over one that is `given`, and that over the header."""

    def __init__(self, method: AnyMethod, given: Mapping[str, Any], unchecked: bool) -> None:
        self.name, self.spec, self.unchecked = name_of(method), parameters_of(method), unchecked
        self.given = {name: value for name, value in given.items() if value is not None}
        self._accepted: dict[str, Any] = {}

    def for_run(self, problem: AnyProblem, trace: Trace, dim: int) -> dict[str, Any]:
        foreign = trace.method not in (None, self.name)  # then it may have other parameters
        header = {
            name: value
            for name, value in trace.parameters.items()
            if name not in self.given and (name in self.spec.parameters or not foreign)
        }
        with within(f"{trace.name}, header"):
            values = self.spec.read(header, dim, self.unchecked)
        values |= self.spec.read(self.given, dim, self.unchecked)
        require_within_floats(values, limits.DATA_EXPONENT)
        if not self.unchecked:
            self.spec.require(problem, values)
        return values

    def check_line(self, record: Record) -> None:
        for name, value in record.fields.items():
            kind = self.spec.parameters.get(name)
            # A NaN is evidence against the solver, and not bad input.
            if (
                isinstance(kind, Number)
                and self._accepted.get(name) != value
                and abs(value) < math.inf
            ):
                with within(record.place):
                    kind.read(name, value, 0, self.unchecked)
                self._accepted[name] = value


def read_accuracy(accuracy: Any) -> Fraction:
    error = Number("[0, ∞)").read("accuracy", accuracy, 0, False)
    if error >= 1:
        raise BadInput("accuracy is a relative error, and must be less than 1")
    return error


def require_within_floats(values: Mapping[str, Any], exponent: int) -> None:
    for name, value in values.items():
        if isinstance(value, Fraction) and value and not 0.1**exponent <= value <= 10**exponent:
            raise BadInput(f"{name} is not between 1e-{exponent} and 1e{exponent}")


def parameters_of(method: AnyMethod) -> Method:
    method = resolved(method)
    return _FEJER if method == "fejer" else method_named(method)


def require_hypotheses(names: Iterable[str], claims: Iterable[Claim] = ()) -> None:
    known = sorted(
        {
            *HYPOTHESES,
            *(condition.name for condition in SHARED),
            *(condition.name for claim in claims for condition in claim.given),
        }
    )
    for name in names:
        if name not in known:
            raise BadInput(unknown("there is no hypothesis", name, known))
