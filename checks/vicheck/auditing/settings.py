"""A user's settings for an audit, read exactly and held to the papers' ranges."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from vicheck.claims import HYPOTHESES
from vicheck.claims.core import Claim
from vicheck.claims.hypotheses import SHARED
from vicheck.families import AnyMethod, spec_of
from vicheck.files.text import within
from vicheck.files.traces import Record, Trace
from viref.methods.definition import Values, dashed, typical
from viref.methods.explicit import Explicit
from viref.methods.parameters import Number
from viref.numerics import limits
from viref.numerics.errors import BadInput, Stop
from viref.numerics.floats import FLOAT64
from viref.numerics.numerals import unknown
from viref.problems.separable import AnyProblem
from viref.running.iteration import iterate


class Settings:
    """A scalar on a line wins over one that is `given`, and that over the header."""

    def __init__(self, method: AnyMethod, given: Values, trace: Trace, unchecked: bool) -> None:
        self.spec, self.unchecked, self.source = spec_of(method), unchecked, trace.name
        self.given = {name: value for name, value in given.items() if value is not None}
        names = (self.spec.name, *self.spec.aliases)
        # A header that names another method may hold that one's parameters.
        foreign = trace.method is not None and dashed(trace.method) not in map(dashed, names)
        self.header = {
            name: value
            for name, value in trace.parameters.items()
            if name not in self.given and (name in self.spec.parameters or not foreign)
        }
        self._accepted: dict[str, object] = {}

    def posed(self, problem: AnyProblem) -> AnyProblem:
        return self.spec.posed(problem, self.header | self.given)

    def for_run(self, problem: AnyProblem, dim: int) -> dict[str, Any]:
        with within(f"{self.source}, header"):
            values = self.spec.read(self.header, dim, self.unchecked)
        values |= self.spec.read(self.given, dim, self.unchecked)
        require_within_floats(values, limits.DATA_EXPONENT)
        if not self.unchecked:
            self.spec.require(problem, typical(values))
        return values

    def own_names(self, problem: AnyProblem) -> set[str]:
        """The keys that a line may hold because the method's definition names them."""
        method = self.spec
        names = {name for name, kind in method.parameters.items() if isinstance(kind, Number)}
        if not isinstance(method, Explicit):
            return names & {"relaxation"}
        # Only running a step shows what it returns. If that fails, the audit will say why.
        with suppress(BadInput, Stop), np.errstate(all="ignore"):
            guesses = {
                k: x.middle
                for k, x in method.parameters.items()
                if isinstance(x, Number) and x.default is None
            }
            given: Values = guesses | self.header | self.given
            start = problem.first_iterate(FLOAT64)
            start = start + np.linspace(1, 2, len(start))
            for step in islice(iterate(problem, method, start=start, unchecked=True, **given), 2):
                names |= step.line().keys() - {"u", "u_tilde"}
        return names | set(method.state)

    def check_line(self, record: Record) -> None:
        for name, value in record.fields.items():
            kind = self.spec.parameters.get(name)
            if not isinstance(kind, Number):
                continue
            if isinstance(value, np.ndarray):
                raise BadInput(f"{record.place}: {name} must be a number")
            # A NaN is evidence against the solver, and not bad input.
            if self._accepted.get(name) != value and abs(value) < math.inf:
                with within(record.place):
                    kind.read_for_a_step(name, value, self.unchecked)
                self._accepted[name] = value


def read_accuracy(accuracy: Any) -> Fraction:
    error = Number("[0, ∞)").read("accuracy", accuracy, 0, False)
    if error >= 1:
        raise BadInput("accuracy is a relative error, and must be less than 1")
    return error


def require_within_floats(values: Mapping[str, Any], exponent: int) -> None:
    for name, value in values.items():
        if (
            isinstance(value, Fraction)
            and value
            and not 0.1**exponent <= abs(value) <= 10**exponent
        ):
            raise BadInput(f"{name} is not between 1e-{exponent} and 1e{exponent}")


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
