"""A generated problem with a method's parameters, often near the ends of their ranges."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

import viref
from vicheck.generate.defined import defined_case
from vicheck.generate.genes import Genes
from vicheck.generate.parameters import (
    NEAR_0,
    NEAR_1,
    Parameters,
    draw_beta,
    draw_definite,
    draw_gamma,
    draw_tolerance,
    power_of_two,
    slope_of,
)
from vicheck.generate.problems import DEFINITE, Shape, Space, variational_inequality
from vicheck.generate.separable import splitting_case
from vicheck.generate.sets import SETS
from viref.methods.proximal import proximal_approximations
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Scalar, Vector
from viref.problems.separable import AnyProblem
from viref.running.registry import Method, method_named


@dataclass(frozen=True)
class Case:
    problem: AnyProblem
    parameters: Parameters  # for the reference
    declared: Parameters  # where the audit is told otherwise; None hides a parameter
    genes: Genes


def build_case(g: Genes, method: str | Method, space: Space) -> Case:
    chosen = method_named(method)
    family = next((build for names, build in _FAMILIES.items() if method in names), None)
    problem, parameters = (
        family(g, chosen.name, space) if family else defined_case(g, chosen, space)
    )
    declared: Parameters = {}
    for name in ("nu", "eta") if family else ():
        if name in parameters and "step-size" in space.dropped:
            declared[name], parameters[name] = parameters[name], 16
        elif name in parameters and g.choice("declared", (True, True, False)) is False:
            declared[name] = None
    known = chosen.parameters
    return Case(problem, {k: parameters[k] for k in parameters if k in known}, declared, g)


def _projection(g: Genes, method: str, space: Space) -> tuple[AnyProblem, Parameters]:
    problem = variational_inequality(g, space, Shape())
    nu, beta = draw_tolerance(g), draw_beta(g, problem)
    chosen: Parameters = {"nu": nu, "gamma": draw_gamma(g, space, closed=method != "pc-h")}
    rule = (
        "any" if "step-size" in space.dropped else g.choice("rule", ("fixed", "edge", "adaptive"))
    )
    while rule == "fixed" and beta * slope_of(problem) > nu:
        beta /= 2
    if rule == "edge":  # (1.3b) is as near to an equality as F allows
        beta = Fraction(float(np.float32(nu / Fraction(slope_of(problem)) * (1 - 2**-20))))
    chosen["initial_beta" if rule == "adaptive" else "beta"] = beta
    if method == "pc-h" and g.choice("metric", ("identity", "definite")) == "definite":
        chosen["H"] = draw_definite(g, "H", problem.dim)
    return problem, chosen


def _proximal(g: Genes, method: str, space: Space) -> tuple[AnyProblem, Parameters]:
    problem = variational_inequality(g, space, Shape())
    chosen: Parameters = (
        {"nu": draw_tolerance(g), "gamma": draw_gamma(g, space)} if method != "ppa" else {}
    )
    if g.choice("rule", ("fixed", "fixed", "adaptive")) == "fixed":
        chosen["beta"] = draw_beta(g, problem)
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
        kernel["Q"] = draw_definite(g, "Q", problem.dim) * g.choice(
            "modulus", (1, Fraction(1, 4), 2, Fraction(1, 16))
        )
    chosen: Parameters = {"kernel": kernel, "gamma": draw_gamma(g, space), "eta": draw_tolerance(g)}
    if "modulus" in space.dropped:
        chosen["sigma"] = 1
    if g.choice("rule", ("fixed", "adaptive")) == "fixed":
        chosen["beta"] = draw_beta(g, problem) / 4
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
        "alpha": g.among("alpha", (1, "1/2", "7/8", NEAR_0), NEAR_0, 1),
    }
    steep = 2 * power_of_two(slope_of(problem))
    if matrix == "sor":
        chosen["omega"] = g.among("omega", (1, "1/2", "3/2"), NEAR_0, 1 + NEAR_1)
    if matrix in ("projection", "quasi-newton"):
        chosen["G" if matrix == "projection" else "A0"] = draw_definite(g, "G", problem.dim) * steep
    if homotopy:
        chosen |= {"homotopy": homotopy, "corrections": g.choice("corrections", (1, 2))}
        chosen["partition"] = g.choice("stages", (2, 4, None)) if matrix == "newton" else 4
    chosen["decay"] = g.among("decay", ("1/2", "1/4", "7/8"), NEAR_0, NEAR_1)
    return problem, chosen


_FAMILIES = {
    ("extragradient", "pc-i", "pc-ii", "pc-h"): _projection,
    ("ppa", "ppa-pc1", "solodov-svaiter", "ppa-pc2"): _proximal,
    ("bregman", "bregman-inclusion"): _bregman,
    ("linear-approximation", "continuation", "inexact-linear-approximation"): _linear,
    ("splitting", "admm", "symmetric-admm", "linearized-admm"): splitting_case,
}
