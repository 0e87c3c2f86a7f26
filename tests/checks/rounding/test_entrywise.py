"""The bounds of entrywise operations hold against mpmath, at the ends of the operands' errors."""

from itertools import product

import mpmath
import numpy as np
import pytest

import vicheck
from vicheck.rounding.model import Model
from vicheck.rounding.values import Real, Vec
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.errors import Undefined

FINE = mpmath.MPContext()
FINE.dps = 300
SIZE = 1 + 1e-12  # a bound is itself a rounded number

# Each formula takes a namespace for its functions, and two operands, of which `a` is positive.
FORMULAS = {
    "product": lambda f, a, b: a * b,
    "quotient": lambda f, a, b: b / a,
    "reciprocal": lambda f, a, b: 3 / a - 1,
    "square": lambda f, a, b: b**2 + 1,
    "high power": lambda f, a, b: (a / (a + 1)) ** 700,
    "negative power": lambda f, a, b: a**-3,
    "half power": lambda f, a, b: a**1.5,
    "any power": lambda f, a, b: a**0.375,
    "abs": lambda f, a, b: 2 - abs(b),
    "sqrt": lambda f, a, b: f.sqrt(b * b),
    "exp": lambda f, a, b: f.exp(b / (1 + abs(b)) * 30),
    "log": lambda f, a, b: f.log(a),
    "minimum": lambda f, a, b: f.minimum(a, b),
    "maximum": lambda f, a, b: f.maximum(b, 0),
}


class Mpmath:
    sqrt, exp, log, minimum, maximum = FINE.sqrt, FINE.exp, FINE.log, min, max


def exactly(x):
    return FINE.mpf(float(x) if isinstance(x, np.floating) else x)


@pytest.mark.parametrize("name", FORMULAS)
@pytest.mark.parametrize("precision", ["float32", "float64", 30, 120])
@pytest.mark.parametrize("relative", [0, 1e-5, 0.3])
def test_the_bound_holds(name, precision, relative):
    model, random = Model(arithmetic_for(precision)), np.random.default_rng(0)
    a = 10 ** random.uniform(-3, 3, 8)
    b = a * random.choice([-1, 1, 1 + 1e-6, 0, 7], 8)
    with model.with_entry_bounds():
        operands = [
            Vec(model, model.arithmetic.array(x), np.linalg.norm(x) * relative, abs(x) * relative)
            if model.sizes_fit_floats
            else Vec(model, model.arithmetic.array(x), model.as_size(relative * 1e-3))
            for x in (a, b)
        ]
        result = FORMULAS[name](vicheck, *operands)
        numbers = [FORMULAS[name](vicheck, operands[0][i], operands[1][i]) for i in range(8)]
    for i, signs in product(range(8), product((-1, 1), repeat=2)):
        x, y = (
            exactly(z[i])
            + sign * exactly(abs(z[i]) * relative if model.sizes_fit_floats else relative * 1e-3)
            for z, sign in zip((a, b), signs, strict=True)
        )
        true = FORMULAS[name](Mpmath, x, y)
        assert abs(exactly(result.value[i]) - true) <= exactly(result.errors()[i]) * SIZE
        assert abs(exactly(numbers[i].value) - true) <= exactly(numbers[i].error) * SIZE
    if not relative and model.sizes_fit_floats and name not in ("reciprocal", "abs"):
        assert (result.errors() <= 1e4 * model.unit * (abs(result.value) + 1)).all()


def test_what_has_no_value_is_unknown_or_undefined():
    model = Model(arithmetic_for("float64"))
    x = Vec(model, np.array([0.0, -1]))
    assert (1 / x).error == np.inf
    for function in (vicheck.sqrt, vicheck.log):
        with pytest.raises(Undefined):
            function(x)


def test_a_number_meets_a_vector_on_either_side():
    model = Model(arithmetic_for("exact"))
    x, two = Vec(model, model.arithmetic.array([1, 4])), Real(model, model.number(2))
    results = two + x, two - x, two / x, vicheck.maximum(two, x), vicheck.sqrt(x), x**0, x**two
    expected = [3, 6], [1, -2], [2, 0.5], [2, 4], [1, 2], [1, 1], [1, 16]
    assert [(list(each.value), each.error) for each in results] == [(e, 0) for e in expected]
    assert vicheck.sum(x).value == 5
