"""The functions of a formula, on values that carry an error.

The prover passes its symbols through them too, which have methods of the same names.
"""

import math
from typing import Protocol, Self, TypeVar

from vicheck.rounding.model import Size
from vicheck.rounding.reals import Number, Real, real
from vicheck.rounding.statement import UNDECIDED, VIOLATED, Statement
from vicheck.rounding.sums import growth
from vicheck.rounding.vectors import Vec

__all__ = [
    "Number",
    "Real",
    "Vec",
    "agree",
    "dot",
    "norm",
    "norm2",
    "real",
    "reproduces",
    "sqrt",
    "step_length",
]


class _HasDot(Protocol):
    def dot(self, other: Self, /) -> Real: ...


Factor = TypeVar("Factor", bound=_HasDot)


def dot(a: Factor, b: Factor) -> Real:
    """aᵀb"""
    return a.dot(b)


def norm2(a: Factor) -> Real:
    """‖a‖²"""
    return a.dot(a)


def norm(a: Vec) -> Real:
    """‖a‖"""
    return a.norm()


def sqrt(x: Real) -> Real:
    """√x, for an x that is not negative beyond its error."""
    return x.sqrt()


def step_length(numerator: Real, denominator: Real, of: tuple[Vec, Vec] | None = None) -> Real:
    """A quotient that a solver computes even where its denominator is rounding noise.

    There the solver's value is anything up to a cap: the size that the numerator may have,
    over a denominator that has lost half its digits again. Without the cap, any jump away from a
    solution would pass for noise. An exact 0/0 gets a cap too, as it may be any number.

    For gᵀd/‖d‖², `of` = (g, d) lets the error of d cancel in part.
    """
    if type(numerator) is not Real:
        return numerator.step_length(denominator)  # type: ignore
    model = numerator.model
    if denominator.size > 2 * denominator.error:
        quotient = numerator / denominator
        if of and model.unit:
            quotient.error = min(quotient.error, _coefficient_error(quotient.size, *of))
        return quotient
    floor = denominator.error * (model.unit or denominator.error) ** 0.5
    cap = (numerator.size + numerator.error) / floor if floor else model.as_size(2.0**64)
    computed = numerator.size / denominator.size if denominator.size else 0
    return Real(model, numerator.value * 0, cap + 4 * computed)


def _coefficient_error(rho: Size, g: Vec, d: Vec) -> Size:
    """The error of ϱ = gᵀd/‖d‖², from ‖d‖²δϱ = dᵀδg + (g − 2ϱd)ᵀδd and ‖g − 2ϱd‖ = ‖g‖."""
    model, n, both = g.model, len(g), g.size + d.size
    inherited = g.error * d.size + d.error * (g.size + g.error + rho * d.error)
    # A solver may multiply the products out, with d = g − (g − d).
    rounding = model.unit * (growth(model, n) + 1) * both * (g.size + rho * both)
    if model.measuring:
        g, d = g.chosen(), d.chosen()
        rounding += dot(g, d).error + rho * norm2(d).error
    least = d.size - d.error
    underflow = model.tiny * n * (1 + rho)
    return (inherited + rounding + underflow) / least / least if least > 0 else math.inf


def agree(found: Vec, expected: Vec, scale: Size) -> Statement:
    """found = expected, decided if the allowance is small beside `scale`."""
    return found.agrees(expected, scale) if type(found) is Vec else found == expected


def reproduces(found: Vec, expected: Vec, move: Size) -> Statement:
    """found = expected, for the result of a step that moves this far."""
    statement = agree(found, expected, move)
    if move:
        statement.sensitivity = float(statement.allowance / move)
    elif statement.outcome != VIOLATED:
        statement.outcome = UNDECIDED  # a step that stays at a solution shows nothing
    return statement
