"""A method that is defined by one step: a pure function of u, its state and its parameters.

The function computes with whatever its `Place` hands it. On plain vectors, as here, it is the
reference. On values that carry an error it is the replay, and on symbols the input of a proof.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial, update_wrapper
from itertools import count
from typing import Any, Protocol, TypeAlias, Unpack

import numpy as np

from viref.methods.definition import (
    INCLUSIONS,
    INEQUALITIES,
    METHODS,
    Method,
    Options,
    Values,
    dashed,
)
from viref.methods.parameters import Parameter
from viref.methods.step import Quantity, Step
from viref.methods.vocabulary import NUMBERS
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Scalar, Vector
from viref.numerics.floats import FLOAT64
from viref.numerics.numerals import unknown
from viref.problems.kernels import Kernel
from viref.problems.mirror import mirror_step
from viref.problems.problem import Problem
from viref.problems.scale import slope
from viref.problems.separable import AnyProblem


class Place(Protocol):
    """Where a step starts. A step may use each of its public names, such as u, k and F."""

    def number(self, constant: Any) -> Any: ...


class Scope:
    """The `s` of a step or a claim. What its names stand for depends on who reads the formula."""

    def __init__(self, lookup: Callable[[str], Any]) -> None:
        self._lookup = lookup

    def __getattr__(self, name: str) -> Any:
        return self._lookup(name)


Formula: TypeAlias = Callable[[Scope], Any]


@dataclass(frozen=True, eq=False)
class Explicit(Method):
    """`step` returns the next iterate, or a dict with `u_next`, the next state and more."""

    step: Formula = field(kw_only=True, repr=False)
    state: Mapping[str, Formula] = field(kw_only=True, repr=False)

    @property
    def has_memory(self) -> bool:
        return True

    def initial_state(self, place: Place, parameter: Callable[[str], Any]) -> dict[str, Any]:
        state: dict[str, Any] = {}
        for name, formula in self.state.items():
            state[name] = _lifted(place, self._evaluate(formula, place, parameter, state))
        return state

    def outcome(
        self, place: Place, parameter: Callable[[str], Any], state: Values
    ) -> dict[str, Any]:
        """All that one step returns, by name."""
        result = self._evaluate(self.step, place, parameter, state)
        named = result if isinstance(result, dict) else {"u_next": result}
        return {name: _lifted(place, value) for name, value in named.items()}

    def _evaluate(
        self, formula: Formula, place: Place, parameter: Callable[[str], Any], state: Values
    ) -> Any:
        def lookup(name: str) -> Any:
            if name in self.parameters:
                return parameter(name)
            if name in state:
                return state[name]
            if hasattr(type(place), name) or name in vars(place):
                return getattr(place, name)
            offered = [each for each in dir(place) if not each.startswith("_")]
            raise AttributeError(unknown("s has no", name, [*self.parameters, *state, *offered]))

        token = NUMBERS.set(place.number)
        try:
            return formula(Scope(lookup))
        finally:
            NUMBERS.reset(token)


def _lifted(place: Place, value: Any) -> Any:
    return place.number(value) if isinstance(value, int | float | Fraction | str) else value


class Plain:
    """A place on plain vectors: u = uᵏ, start = u⁰, and previous = uᵏ⁻¹, which is u⁰ at first."""

    def __init__(self, problem: Problem, start: Vector) -> None:
        self._problem = problem
        self.number = arithmetic_of(start).number
        self.u = self.previous = self.start = start
        self.k = self.number(0)

    def F(self, u: Vector) -> Vector:
        return self._problem.F(u)

    def project(self, w: Vector) -> Vector:
        return self._problem.project(w)

    def resolvent(self, w: Vector, step: Scalar) -> Vector:
        """The projection, or with an ℓ1 term or a user's resolvent, (I + step·B)⁻¹w."""
        return self._problem.backward(w, step)

    def mirror(self, kernel: Kernel, u: Vector, push: Vector) -> Vector:
        """The minimiser of pushᵀx + D(x, u) on Ω."""
        return mirror_step(kernel, self._problem.set, u, push)


def _plain_steps(
    name: str, kind: type[Plain], problem: Problem, u: Vector, /, **parameters: Any
) -> Iterator[Step]:
    method, s = METHODS[name], kind(problem, u)
    assert isinstance(method, Explicit)
    state = method.initial_state(s, parameters.__getitem__)
    for k in count(1):
        outcome = method.outcome(s, parameters.__getitem__, state)
        before = {"u_next": s.u, **state}
        if at_rest(problem, s.previous, before, outcome):
            return
        yield step_of(s.u, outcome)
        state = {name: outcome[name] for name in state}
        s.previous, s.u, s.k = s.u, outcome["u_next"], s.number(k)


def at_rest(problem: AnyProblem, previous: Vector, before: Values, after: Values) -> bool:
    """Whether u is a solution, and a step changed nothing that a later one could remember."""
    u = before["u_next"]
    unchanged = all(np.array_equal(value, after[name]) for name, value in before.items())
    if not (unchanged and np.array_equal(previous, u)):
        return False
    one = arithmetic_of(u).number(1)
    return not isinstance(problem, Problem) or np.array_equal(
        u, problem.backward(u - problem.F(u), one)
    )


def step_of(u: Vector, outcome: Mapping[str, Quantity]) -> Step:
    others: dict[str, Any] = dict(outcome)
    return Step(u, others.pop("u_next"), u_tilde=others.pop("u_tilde", None), quantities=others)


def beta_times_L(product: str, **others: object) -> Callable[[Problem, Values], Values]:
    """A `suggest` for a method whose fixed step size must be short beside 1/L."""

    def suggest(problem: Problem, values: Values) -> Values:
        if "beta" in values:
            return others
        L = problem.operator.lipschitz or slope(problem, problem.first_iterate(FLOAT64))
        return {"beta": float(Fraction(product)) / float(L), **others}

    return suggest


def explicit(
    parameters: Mapping[str, Parameter],
    state: Mapping[str, Formula] | None = None,
    place: type[Plain] = Plain,
    **options: Unpack[Options],
) -> Callable[[Formula], Explicit]:
    """Register a step as a built-in method, under its name."""
    options.setdefault("solves", (INCLUSIONS, INEQUALITIES))

    def register(step: Formula) -> Explicit:
        name = dashed(step.__name__)
        run = update_wrapper(partial(_plain_steps, name, place), step)
        METHODS[name] = made = Explicit(
            name, run, parameters, step=step, state=state or {}, **options
        )
        return made

    return register
