"""A method that is defined by one step: a pure function of u, its state and its parameters.

The function calls only oracles, and a reading binds them. On plain vectors, as here, the function
is the reference. On values that carry an error it is the replay, and on symbols the input of a
proof.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import wraps
from itertools import count
from typing import NamedTuple, Protocol, TypeAlias, Unpack

import numpy as np

from viref.methods.definition import METHODS, Method, Options, Values, dashed, schedules
from viref.methods.parameters import ParameterKind, Schedule
from viref.methods.step import Step
from viref.methods.vocabulary import NUMBERS
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Data, Vector
from viref.numerics.floats import FLOAT64
from viref.numerics.numerals import unknown
from viref.oracles.kernels import Kernel
from viref.oracles.term import Operand, Proximable
from viref.problems.problem import INCLUSIONS, INEQUALITIES, SEPARABLE
from viref.problems.scale import slope
from viref.problems.separable import AnyProblem, Separable

_POSITION = ("u", "k", "start", "previous", "number")
_BLOCKS = ("x", "p", "x_previous")  # of an iterate u = (x, p)


class Oracles(NamedTuple):
    """All that a step may call, for the problem 0 ∈ F(u) + ∂g(u) + Aᵀ∂h(Au).

    `project` is the projection on the set Ω that g includes, and `mirror(kernel, u, push)` is the
    minimiser of pushᵀx + D(x, u) on Ω. What a problem does not have is None.
    F also has `resolvent(w, step)`, which is (I + step·F)⁻¹w.
    """

    g: Proximable
    F: Callable[[Operand], Operand] | None = None
    project: Callable[[Operand], Operand] | None = None
    mirror: Callable[[Kernel, Operand, Operand], Operand] | None = None
    h: Proximable | None = None
    A: Operand = None


class Reading(Protocol):
    """One step's oracles and parameters, and where it starts.

    It also has u = uᵏ, k, start = u⁰, and previous = uᵏ⁻¹, which is u⁰ at first.
    """

    @property
    def oracles(self) -> Oracles: ...
    def number(self, constant: Data) -> Operand: ...
    def setting(self, name: str) -> Operand: ...


class Scope:
    """The `s` of a step or a claim: an object whose attributes are looked up by a function."""

    def __init__(self, lookup: Callable[[str], Operand]) -> None:
        self._lookup = lookup

    def __getattr__(self, name: str) -> Operand:
        return self._lookup(name)


Formula: TypeAlias = Callable[[Scope], Operand]
Quantities: TypeAlias = dict[str, Operand]


@dataclass(frozen=True, eq=False)
class Explicit(Method):
    """`step` returns the next iterate, or a dict with `u_next`, the next state and more."""

    step: Formula = field(kw_only=True, repr=False)
    state: Mapping[str, Formula] = field(kw_only=True, repr=False)

    @property
    def has_memory(self) -> bool:
        return True

    def initial_state(self, reading: Reading) -> Quantities:
        state: Quantities = {}
        for name, formula in self.state.items():
            state[name] = _as_number(reading, self._evaluate(formula, reading, state))
        return state

    def outcome(self, reading: Reading, state: Values) -> Quantities:
        """All that one step returns, by name."""
        result = self._evaluate(self.step, reading, state)
        named = result if isinstance(result, dict) else {"u_next": result}
        return {name: _as_number(reading, value) for name, value in named.items()}

    def _evaluate(self, formula: Formula, reading: Reading, state: Values) -> Operand:
        token = NUMBERS.set(reading.number)
        try:
            return formula(self.scope(reading, state))
        finally:
            NUMBERS.reset(token)

    def scope(self, reading: Reading, state: Values) -> Scope:
        """The `s` of the step. The definition's own names come first."""
        in_blocks = self.rows and self.rows({}).blocks == ("x", "p")
        position = (*_POSITION, *_BLOCKS) if in_blocks else _POSITION
        oracles = {k: x for k, x in reading.oracles._asdict().items() if x is not None}
        oracles["resolvent"] = reading.oracles.g.prox

        def lookup(name: str) -> Operand:
            if name in self.parameters:
                return reading.setting(name)
            if name in state:
                return state[name]
            if name in position:
                return getattr(reading, name)
            if name in oracles:
                return oracles[name]
            known = [*self.parameters, *state, *sorted([*position, *oracles])]
            raise AttributeError(unknown("s has no", name, known))

        return Scope(lookup)


def _as_number(reading: Reading, value: Operand) -> Operand:
    return reading.number(value) if isinstance(value, int | float | Fraction | str) else value


class PlainReading:
    """The reading on plain vectors, which moves along with its run."""

    def __init__(
        self, method: Explicit, problem: AnyProblem, start: Vector, parameters: Values
    ) -> None:
        self.method, self.problem, self.parameters = method, problem, parameters
        self.start, self.number = start, arithmetic_of(start).number
        self._nx = 0
        if isinstance(problem, Separable):
            F = problem.forward.operator if method.forward else None
            self.oracles, self._nx = Oracles(problem.g, F, h=problem.h, A=problem.A), problem.nx
        else:
            omega = problem.set
            self.oracles = Oracles(
                problem.g,
                problem.operator,
                problem.project,
                lambda h, u, push: h.step(omega, u, push),
            )

    def setting(self, name: str) -> Operand:
        value = self.parameters[name]
        return self.number(value.at(self._step)) if isinstance(value, Schedule) else value

    def take(
        self, k: int, u: Vector, previous: Vector, state: Values | None
    ) -> tuple[Values, Quantities]:
        """The state before step k, which is the initial one if none is given, and its outcome."""
        self._step, self.k, self.u, self.previous = k, self.number(k), u, previous
        self.x, self.p, self.x_previous = u[: self._nx], u[self._nx :], previous[: self._nx]
        state = self.method.initial_state(self) if state is None else state
        return state, self.method.outcome(self, state)


Take: TypeAlias = Callable[[int, Vector, Vector, Values | None], tuple[Values, Quantities]]


def drive(problem: AnyProblem, u: Vector, take: Take, parameters: Values) -> Iterator[Step]:
    """The steps of a defined method. They end at a solution, once nothing changes any more."""
    previous, state, steady = u, None, not schedules(parameters)
    for k in count():
        state, outcome = take(k, u, previous, state)
        before = {"u_next": u, **state}
        unchanged = all(np.array_equal(value, outcome[name]) for name, value in before.items())
        if steady and unchanged and np.array_equal(previous, u) and _is_fixed(problem, u):
            return
        others = {name: value for name, value in outcome.items() if name != "u_next"}
        yield Step(u, outcome["u_next"], u_tilde=others.pop("u_tilde", None), quantities=others)
        previous, u, state = u, outcome["u_next"], {name: outcome[name] for name in state}


def _is_fixed(problem: AnyProblem, u: Vector) -> bool:
    """Whether a forward-backward step keeps u. For a program, the method's own step has told."""
    return isinstance(problem, Separable) or np.array_equal(
        u, problem.backward(u - problem.F(u), arithmetic_of(u).number(1))
    )


def slope_of_F(problem: AnyProblem) -> float:
    """F's Lipschitz constant, or an estimate of it near the start."""
    forward = problem.forward
    return float(forward.operator.lipschitz or slope(forward, forward.first_iterate(FLOAT64)))


def beta_times_L(product: str, **others: object) -> Callable[[AnyProblem, Values], Values]:
    """A `suggest` for a method whose fixed step size must be short beside 1/L."""

    def suggest(problem: AnyProblem, values: Values) -> Values:
        if "beta" in values:
            return others
        return {"beta": float(Fraction(product)) / slope_of_F(problem), **others}

    return suggest


def explicit(
    parameters: Mapping[str, ParameterKind],
    state: Mapping[str, Formula] | None = None,
    **options: Unpack[Options],
) -> Callable[[Formula], Explicit]:
    """Register a step as a built-in method, under its name."""
    options.setdefault("solves", (SEPARABLE,) if "rows" in options else (INCLUSIONS, INEQUALITIES))

    def register(step: Formula) -> Explicit:
        @wraps(step)
        def run(problem: AnyProblem, u: Vector, /, **given: Operand) -> Iterator[Step]:
            return drive(problem, u, PlainReading(made, problem, u, given).take, given)

        name = dashed(step.__name__)
        METHODS[name] = made = Explicit(
            name, run, parameters, step=step, state=state or {}, **options
        )
        return made

    return register
