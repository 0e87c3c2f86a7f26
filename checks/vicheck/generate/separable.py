"""Separable programs with a planted saddle point, and a splitting method's parameters."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

import viref
from vicheck.generate.genes import Genes
from vicheck.generate.parameters import (
    NEAR_0,
    Parameters,
    draw_definite,
    draw_gamma,
    draw_tolerance,
)
from vicheck.generate.problems import Space, start_offset
from vicheck.generate.sets import plant
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Scalar, Vector
from viref.numerics.linalg import block_diagonal, identity
from viref.numerics.rationals import EXACT
from viref.problems.separable import AnyProblem


def splitting_case(g: Genes, method: str, space: Space) -> tuple[AnyProblem, Parameters]:
    problem = separable_program(g, space)
    beta = g.among("beta", (1, "1/2", 4, "1/16"), "1/32", 8)
    beta *= space.scale(g, "F scale") / space.scale(g, "u scale")
    room = g.among("room", (2, "9/8", 1 + NEAR_0, 8), 1 + NEAR_0, 8)
    s = beta * room * math.ceil(problem.B.norm**2 * 64) / 64
    chosen: Parameters = {"beta": beta, "s": s, "mu": draw_tolerance(g)}
    if "gamma" in space.dropped or g.choice("step", ("unit", "optimal")) == "optimal":
        chosen["gamma"] = draw_gamma(g, space)
    if method == "splitting":  # the linearised predictor, with a metric of any shape
        I_y, I_m, B = identity(EXACT, problem.ny), identity(EXACT, len(problem.b)), problem.B.exact
        chosen["Q"] = np.block([[I_y * s, B.T * 0], [-B, I_m / beta]])
        stretch = draw_definite(g, "H", len(I_m)) if "gamma" in chosen else I_m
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


def separable_program(g: Genes, space: Space) -> viref.Separable:
    m = g.choice("dimension", (1, 2, 3))
    unit, cost = space.scale(g, "u scale"), space.scale(g, "F scale")
    multiplier = g.vector("multiplier", m) * cost
    blocks = []
    for name in "xy":
        A = g.matrix(f"{name} matrix", m, g.choice(f"{name} dimension", (1, 2, 3)))
        A[0, 0] = A[0, 0] or Fraction(1)
        if space.usual and _is_l1(g, f"{name} "):
            A = -identity(EXACT, m)
        blocks.append((A, *_term(g, f"{name} ", A.T @ multiplier, unit, cost, space)))
    (A, theta1, X, x), (B, theta2, Y, y) = blocks
    v = np.concatenate([y, multiplier])
    start = v + start_offset(g, len(v), space) * np.repeat([unit, cost], [len(y), m])
    solution = np.concatenate([x, v])
    return viref.Separable(
        theta1, theta2, A, B, A @ x + B @ y, X, Y, start=start, solution=solution
    )


def _is_l1(g: Genes, name: str) -> bool:
    return g.choice(f"{name}term", ("quadratic", "l1")) == "l1"


def _term(
    g: Genes, name: str, pull: Vector, unit: Scalar, cost: Scalar, space: Space
) -> tuple[viref.QuadraticTerm | viref.L1Term, viref.sets.ConvexSet, Vector]:
    """θ, a set and x in it such that x minimises θ(x) − pullᵀx."""
    n = len(pull)
    if _is_l1(g, name):
        size, spare = abs(g.vector(f"{name}solution", n)), abs(g.vector(f"{name}spare", n))
        weights = abs(pull) + spare * cost * (size * pull == 0)
        weights = np.full(n, weights.max()) if space.usual else weights
        x = np.sign(pull) * size * unit * (weights == abs(pull))
        boxed = "box" in space.sets and g.choice(f"{name}boxed", (False, True))
        omega = viref.Box(x - unit, x + 2 * unit) if boxed else viref.Whole(n)
        return viref.L1Term(weights), omega, x
    kinds = space.kinds(("whole", "orthant", "box", "simplex", "halfspace", "ball")) or ("whole",)
    planted = plant(g, name, n, unit, kinds)
    root = g.triangle(f"{name}root", n, diagonal=True)
    ridge = 1 if space.usual else g.choice(f"{name}ridge", (1, 0))
    P = (root @ root.T + identity(EXACT, n) * ridge) * (cost / unit)
    c = pull + planted.force * cost - P @ planted.solution
    return viref.QuadraticTerm(P, c), planted.set, planted.solution
