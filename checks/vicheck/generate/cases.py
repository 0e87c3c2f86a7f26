"""A generated problem with a method's parameters, often near the ends of their ranges."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

import viref
from vicheck.generate.genes import Genes
from vicheck.generate.problems import (
    DEFINITE,
    Shape,
    Space,
    separable_program,
    variational_inequality,
)
from vicheck.generate.sets import SETS
from viref.arithmetic import EXACT, Scalar, Vector, arithmetic_of
from viref.linalg import block_diagonal, identity
from viref.methods.proximal import proximal_approximations
from viref.registry import METHODS, AnyProblem

Parameters = dict[str, Any]

_NEAR_0, _NEAR_1 = Fraction(1, 64), Fraction(63, 64)


@dataclass(frozen=True)
class Case:
    problem: AnyProblem
    parameters: Parameters  # for the reference
    declared: Parameters  # where the audit is told otherwise; None hides a parameter
    genes: Genes


def build_case(g: Genes, method: str, space: Space) -> Case:
    family = next(build for names, build in _FAMILIES.items() if method in names)
    problem, parameters = family(g, method, space)
    declared: Parameters = {}
    for name in ("nu", "eta"):
        if name in parameters and "step-size" in space.dropped:
            declared[name], parameters[name] = parameters[name], 16
        elif name in parameters and g.choice("declared", (True, True, False)) is False:
            declared[name] = None
    known = METHODS[method].parameters
    return Case(problem, {k: parameters[k] for k in parameters if k in known}, declared, g)


def power_of_two(x: float) -> Fraction:
    """The largest one that is at most x."""
    return Fraction(2) ** math.floor(math.log2(x))


def slope_of(problem: viref.Problem) -> float:
    """F's Lipschitz constant, or for a constant F the slope that would cancel it over the start."""
    assert problem.start
    assert problem.solution
    size = abs(problem.start.floats - problem.solution.floats).max() or 1
    return (
        problem.operator.lipschitz or float(abs(problem.F(problem.start.floats)).max() / size) or 1
    )


def _beta(g: Genes, problem: viref.Problem) -> Fraction:
    factor = g.among("beta", (1, "1/2", 2, 4, "1/16"), "1/32", 8)
    return factor * power_of_two(1 / slope_of(problem))


def _gamma(g: Genes, space: Space, closed: bool = False) -> Fraction:
    if "gamma" in space.dropped:
        return g.among("gamma", (3, "5/2", 4), 2 + _NEAR_0, 6)
    largest = 2 if closed else 1 + _NEAR_1
    return g.among("gamma", (1, "3/2", "1/2", "7/4", _NEAR_0, largest), _NEAR_0, largest)


def _tolerance(g: Genes) -> Fraction:
    return g.among("nu", ("1/2", "3/4", "7/8", _NEAR_1, "1/16"), _NEAR_0, _NEAR_1)


def _definite(g: Genes, name: str, n: int) -> Vector:
    root = g.triangle(name, n, diagonal=True) / 2
    return np.asarray(root @ root.T + identity(EXACT, n))


def _projection(g: Genes, method: str, space: Space) -> tuple[AnyProblem, Parameters]:
    problem = variational_inequality(g, space, Shape())
    nu, beta = _tolerance(g), _beta(g, problem)
    chosen: Parameters = {"nu": nu, "gamma": _gamma(g, space, closed=method != "pc-h")}
    rule = (
        "any" if "step-size" in space.dropped else g.choice("rule", ("fixed", "edge", "adaptive"))
    )
    while rule == "fixed" and beta * slope_of(problem) > nu:
        beta /= 2
    if rule == "edge":  # (1.3b) is as near to an equality as F allows
        beta = Fraction(float(np.float32(nu / Fraction(slope_of(problem)) * (1 - 2**-20))))
    chosen["initial_beta" if rule == "adaptive" else "beta"] = beta
    if method == "pc-h" and g.choice("metric", ("identity", "definite")) == "definite":
        chosen["H"] = _definite(g, "H", problem.dim)
    return problem, chosen


def _proximal(g: Genes, method: str, space: Space) -> tuple[AnyProblem, Parameters]:
    problem = variational_inequality(g, space, Shape())
    chosen: Parameters = {"nu": _tolerance(g), "gamma": _gamma(g, space)} if method != "ppa" else {}
    if g.choice("rule", ("fixed", "fixed", "adaptive")) == "fixed":
        chosen["beta"] = _beta(g, problem)
    if method == "ppa-pc2":
        chosen["mu"] = 64 if "step-size" in space.dropped else g.among("mu", (1, 2, 4, 16), 1, 16)
    if method != "ppa" and g.choice("predictor", ("default", "rough")) == "rough":
        lag = g.among("lag", ("1/2", "-1/2", 1, -1, "1/4"), -2, 2)
        chosen["predictor"] = _rough_predictor(lag, g.among("twist", (0, 1, "-1/2"), -2, 2))
    return problem, chosen


def _rough_predictor(lag: Fraction, twist: Fraction) -> Callable[..., Iterator[Vector]]:
    """Candidates spoilt on purpose, so that the accepted one barely meets the criterion."""

    def candidates(problem: viref.Problem, u: Vector, beta: Scalar) -> Iterator[Vector]:
        number = arithmetic_of(u).number
        v = u
        for count, v in enumerate(proximal_approximations(problem, u, beta)):
            error = (u - v) * number(lag) + np.roll(u - v, 1) * number(twist)
            yield problem.project(v + error / 2 ** min(max(count - 1, 0), 100))
        yield v

    return candidates


def _bregman(g: Genes, method: str, space: Space) -> tuple[AnyProblem, Parameters]:
    kinds = (
        ("identity", "quadratic", "power", "entropy")
        if space.arithmetic.eps
        else ("identity", "quadratic")
    )
    kind = g.choice("kernel", kinds)
    shape = Shape(feasible_start=True)
    if method == "bregman-inclusion":  # off a box, each resolvent is a subproblem of its own
        sets = (*SETS[:3], *SETS[:3], *SETS)
        shape = Shape(sets=sets, feasible_start=True, inclusion=True, dimensions=(1, 2, 3))
    if kind in ("power", "entropy"):
        shape = shape._replace(sets=("positive box", "positive simplex"), unit_scale=True)
    problem = variational_inequality(g, space, shape)
    kernel: dict[str, Any] = {"type": "entropy" if kind == "entropy" else "quadratic"}
    if kind == "power":
        kernel = {"type": "power", "q": g.choice("power", (3, 2, Fraction(3, 2)))}
    if kind == "quadratic":  # its modulus falls on either side of 1
        kernel["Q"] = _definite(g, "Q", problem.dim) * g.choice(
            "modulus", (1, Fraction(1, 4), 2, Fraction(1, 16))
        )
    chosen: Parameters = {"kernel": kernel, "gamma": _gamma(g, space), "eta": _tolerance(g)}
    if "modulus" in space.dropped:
        chosen["sigma"] = 1
    if g.choice("rule", ("fixed", "adaptive")) == "fixed":
        chosen["beta"] = _beta(g, problem) / 4
    if shape.inclusion and (isinstance(problem.set, viref.Whole) or kind == "entropy"):
        chosen["variant"] = g.choice("variant", ("method-2", "general"))
    return problem, chosen


def _linear(g: Genes, method: str, space: Space) -> tuple[AnyProblem, Parameters]:
    homotopy = g.choice("homotopy", ("newton", "convex")) if method == "continuation" else None
    shape = Shape(DEFINITE, feasible_start=True, unit_scale=homotopy == "convex")
    problem = variational_inequality(g, space, shape)
    matrix = g.choice("choice", ("newton", "projection", "jacobi", "sor", "quasi-newton", "newton"))
    chosen: Parameters = {
        "matrix": matrix,
        "alpha": g.among("alpha", (1, "1/2", "7/8", _NEAR_0), _NEAR_0, 1),
    }
    steep = 2 * power_of_two(slope_of(problem))
    if matrix == "sor":
        chosen["omega"] = g.among("omega", (1, "1/2", "3/2"), _NEAR_0, 1 + _NEAR_1)
    if matrix in ("projection", "quasi-newton"):
        chosen["G" if matrix == "projection" else "A0"] = _definite(g, "G", problem.dim) * steep
    if homotopy:
        chosen |= {"homotopy": homotopy, "corrections": g.choice("corrections", (1, 2))}
        chosen["partition"] = g.choice("stages", (2, 4, None)) if matrix == "newton" else 4
    chosen["decay"] = g.among("decay", ("1/2", "1/4", "7/8"), _NEAR_0, _NEAR_1)
    return problem, chosen


def _splitting(g: Genes, method: str, space: Space) -> tuple[AnyProblem, Parameters]:
    problem = separable_program(g, space)
    beta = g.among("beta", (1, "1/2", 4, "1/16"), "1/32", 8)
    beta *= space.scale(g, "F scale") / space.scale(g, "u scale")
    room = g.among("room", (2, "9/8", 1 + _NEAR_0, 8), 1 + _NEAR_0, 8)
    s = beta * room * math.ceil(problem.B.norm**2 * 64) / 64
    chosen: Parameters = {"beta": beta, "s": s, "mu": _tolerance(g)}
    if "gamma" in space.dropped or g.choice("step", ("unit", "optimal")) == "optimal":
        chosen["gamma"] = _gamma(g, space)
    if method == "splitting":  # the linearised predictor, with a metric of any shape
        I_y, I_m, B = identity(EXACT, problem.ny), identity(EXACT, len(problem.b)), problem.B.exact
        chosen["Q"] = np.block([[I_y * s, B.T * 0], [-B, I_m / beta]])
        stretch = _definite(g, "H", len(I_m)) if "gamma" in chosen else I_m
        chosen["H"] = block_diagonal([I_y * s, stretch / beta])
        chosen["predictor"] = lambda _, v: _linearized_prediction(problem, v, beta, s)
    return problem, chosen


def _linearized_prediction(
    problem: viref.Separable, v: Vector, beta: Any, s: Any
) -> tuple[Any, Any]:
    precision = arithmetic_of(v)
    steps = viref.iterate(problem, "linearized-admm", start=v, precision=precision, beta=beta, s=s)
    if step := next(steps, None):
        return step.x, step.u_tilde
    raise viref.Stop("v solves the problem")


_FAMILIES = {
    ("extragradient", "pc-i", "pc-ii", "pc-h"): _projection,
    ("ppa", "ppa-pc1", "solodov-svaiter", "ppa-pc2"): _proximal,
    ("bregman", "bregman-inclusion"): _bregman,
    ("linear-approximation", "continuation", "inexact-linear-approximation"): _linear,
    ("splitting", "admm", "symmetric-admm", "linearized-admm"): _splitting,
}
