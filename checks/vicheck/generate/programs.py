"""Separable programs with a planted saddle point, with parameters and a start for a method."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

import viref
from vicheck.generate import draw
from vicheck.generate.draw import Parameters, power_of_two
from vicheck.generate.problems import Space, start_offset
from vicheck.genes import Genes
from vicheck.kinds import plant, plant_term
from viref.methods.definition import Method, Values
from viref.methods.parameters import Choice, Number
from viref.methods.splitting import multiplier_per_dual
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Objects, Vector
from viref.numerics.constant import Constant
from viref.numerics.linalg import identity
from viref.numerics.rationals import EXACT
from viref.oracles.operators import Operator
from viref.oracles.sets import ConvexSet
from viref.oracles.term import Term
from viref.problems.composite import CompositeProgram

FORMS = ("general", "composite", "consensus")
"""Any A and B; B = −I and b = 0; and A = I too."""

_SETS = ("whole", "orthant", "box", "simplex", "halfspace", "ball")
_EDGE = Fraction(1, 2**20)

StepSizes: TypeAlias = Callable[[Genes, viref.Separable, Values, Fraction, Fraction], Parameters]
"""step_sizes(g, program, chosen, penalty, rate), where `rate` is the scale of λ over that of x."""


class Design(NamedTuple):
    """The form of a program, and its scales."""

    form: str
    unit: Fraction  # the scale of x and y
    cost: Fraction  # the scale of λ
    forward: bool = False  # its quadratics will become F, so no other term may have a set


class _Part(NamedTuple):
    theta: Term
    set: ConvexSet
    solution: Vector


def separable_program(g: Genes, space: Space, design: Design) -> viref.Separable:
    """A program with the solution (x, y, λ), and no start."""
    m = g.choice("dimension", (1, 2, 3))
    lam = g.vector("multiplier", m) * design.cost
    if space.terms and g.one_in(4, "other term"):
        term, y, slope = plant_term(g, "y ", m + 1, design.unit, design.cost, space.term_kinds)
        second, lam = (
            _Part(term, term if isinstance(term, ConvexSet) else viref.Whole(len(y)), y),
            -slope,
        )
        A, B, first, second = _before(g, space, design, lam, second)
    else:
        build = _general if design.form == "general" else _composite
        A, B, first, second = build(g, space, design, lam)
    x, y = first.solution, second.solution
    return viref.Separable(
        first.theta, second.theta, A, B, A @ x + B @ y, first.set, second.set,
        solution=np.concatenate([x, y, lam]),
    )  # fmt: skip


def _general(
    g: Genes, space: Space, design: Design, lam: Vector
) -> tuple[Matrix, Matrix, _Part, _Part]:
    A, B = (_coupling(g, name, len(lam)) for name in "xy")
    return A, B, _part(g, "x", A.T @ lam, space, design), _part(g, "y", B.T @ lam, space, design)


def _composite(
    g: Genes, space: Space, design: Design, lam: Vector
) -> tuple[Matrix, Matrix, _Part, _Part]:
    """One block is planted with its term and its set. The other follows from y = Ax."""
    eye, square = identity(EXACT, len(lam)), design.form == "consensus"
    if g.choice("planted block", ("y", "x")) == "x":
        A = eye if square else _coupling(g, "x", len(lam))
        first = _part(g, "x", A.T @ lam, space, design)
        return A, -eye, first, _following(g, "y", A @ first.solution, -lam, space, design)
    return _before(g, space, design, lam, _part(g, "y", -lam, space, design))


def _before(
    g: Genes, space: Space, design: Design, lam: Vector, second: _Part
) -> tuple[Matrix, Matrix, _Part, _Part]:
    """A and the block x, for a planted y = Ax."""
    A = eye = identity(EXACT, len(lam))
    x = second.solution
    if design.form != "consensus":
        A = _coupling(g, "x", len(lam))
        x = g.vector("x solution", A.shape[1]) * design.unit
        x[0] = design.unit
        A[:, 0] += (second.solution - A @ x) / design.unit
    return A, -eye, _following(g, "x", x, A.T @ lam, space, design), second


def _coupling(g: Genes, name: str, m: int) -> Matrix:
    """A or B"""
    C = g.matrix(f"{name} matrix", m, g.choice(f"{name} dimension", (1, 2, 3)))
    C[0, 0] = C[0, 0] or Fraction(1)
    return C


def _is_boxed(g: Genes, name: str, space: Space) -> bool:
    return "box" in space.sets and g.choice(f"{name} boxed", (False, True))


def _part(g: Genes, name: str, pull: Vector, space: Space, design: Design) -> _Part:
    """θ, a set and x in it such that x minimises θ(x) − pullᵀx."""
    n, unit, cost = len(pull), design.unit, design.cost
    if g.choice(f"{name} term", ("quadratic", "l1")) == "quadratic":
        planted = plant(g, f"{name} ", n, unit, space.kinds(_SETS) or ("whole",))
        slope = pull + planted.force * cost
        theta = _quadratic(g, name, planted.solution, slope, space, design)
        return _Part(theta, planted.set, planted.solution)
    size: Objects = abs(g.vector(f"{name} solution", n))
    spare: Objects = abs(g.vector(f"{name} spare", n))
    weights = abs(pull) + spare * cost * (size * pull == 0)
    x = np.sign(pull) * size * unit * (weights == abs(pull))
    omega = (
        viref.Box(x - unit, x + 2 * unit)
        if not design.forward and _is_boxed(g, name, space)
        else viref.Whole(n)
    )
    return _Part(viref.L1Term(weights), omega, x)


def _following(g: Genes, name: str, x: Vector, pull: Vector, space: Space, design: Design) -> _Part:
    """As `_part`, for a given x."""
    omega: ConvexSet = viref.Whole(len(x))
    if _is_boxed(g, name, space):
        force = g.vector(f"{name} force", len(x))
        below, above = (EXACT.array(free * 1) * design.unit for free in (force <= 0, force >= 0))
        omega, pull = viref.Box(x - below, x + above), pull + force * design.cost
    return _Part(_quadratic(g, name, x, pull, space, design), omega, x)


def _quadratic(
    g: Genes, name: str, x: Vector, slope: Vector, space: Space, design: Design
) -> viref.QuadraticTerm:
    """A convex quadratic whose gradient at x is `slope`."""
    n = len(x)
    root, ridge = g.triangle(f"{name} root", n, diagonal=True), g.choice(f"{name} ridge", (1, 0))
    P = (root @ root.T + identity(EXACT, n) * ridge) * (design.cost / design.unit)
    return viref.QuadraticTerm(P, slope - P @ x)


def program_case(
    g: Genes, method: Method, space: Space, step_sizes: StepSizes
) -> tuple[viref.Separable, Parameters]:
    """The program comes posed in the method's rows."""
    forms = FORMS[FORMS.index(method.form) :]
    form = g.choice("form", (forms[0], forms[0], *forms))
    unit, cost = (space.scale(g, f"{x} scale", moderate=bool(method.source)) for x in "uF")
    design = Design(form, unit, cost, method.forward)
    program, chosen = separable_program(g, space, design), _variant(g, method, space)
    if method.forward:
        program = CompositeProgram(with_quadratics_as_F(program, viref.Affine))
    rate = design.cost / design.unit
    penalty = g.among("beta", (1, "1/2", 4, "1/16"), "1/32", 8) * rate
    chosen |= step_sizes(g, program, chosen, penalty, rate)
    problem = method.posed(program, chosen)
    assert isinstance(problem, viref.Separable)
    problem.start = Constant("start", _start(g, problem, chosen, design, space), 1)
    problem = problem.in_rows(problem.rows)
    return problem, {name: value for name, value in chosen.items() if name in method.parameters}


def with_quadratics_as_F(
    program: viref.Separable, operator: Callable[[Matrix, Vector], Operator], exact: bool = True
) -> viref.Composite:
    """min θ₁(x) + θ₂(Ax) as a composite problem. `operator(M, q)` is the quadratics' gradient.

    A quadratic leaves its set behind. The solution is (x*, p*), and there is no start.
    """
    assert program.solution
    A, n, w = program.A.values, program.nx, program.solution.values
    x, (y, lam) = w[:n], program.split(w[n:])
    if exact:  # as the theorems' cases are, so that the planted solution stays one
        A, x, y, lam = map(EXACT.array, (A, x, y, lam))
    M, q, p = A.T @ A * 0, x * 0, -lam
    g, h = program.theta1, program.theta2
    array = arithmetic_of(x).array
    if g.quadratic:
        M, q, g = M + array(g.quadratic.P.values), q + array(g.quadratic.c.values), program.X
    if h.quadratic:
        P, c, h = array(h.quadratic.P.values), array(h.quadratic.c.values), program.Y
        M, q, p = M + A.T @ P @ A, q + A.T @ c, p - (P @ y + c)
    matrix = None if program.is_consensus else program.A
    return viref.Composite(operator(M, q), g, h, matrix, solution=np.concatenate([x, p]))


def beyond_norm2(g: Genes, C: Constant) -> Fraction:
    """A number that exceeds ‖C‖², by much or by a hair."""
    excess = g.among("excess", (2, "9/8", 1 + _EDGE, 8), 1 + _EDGE, 8)
    return excess * Fraction(math.ceil(C.norm**2 * 2**22) or 1, 2**22)


def _variant(g: Genes, method: Method, space: Space) -> Parameters:
    """The parameters that do not depend on the program."""
    known = method.parameters
    chosen: Parameters = {
        name: g.choice(name, kind.names)
        for name, kind in known.items()
        if isinstance(kind, Choice) and kind.names
    }
    if "mu" in known:
        chosen["mu"] = g.among(
            "mu", ("1/2", "7/8", "1/16", "3/4", 1 - _EDGE, _EDGE), _EDGE, 1 - _EDGE
        )
    if "theta" in known:
        chosen["theta"] = g.among("theta", (1, 1, 1, 1, "1/2", 0, 1 - _EDGE), 0, 1)
    if isinstance(relaxation := known.get("relaxation"), Number):
        top = Fraction(2) if relaxation.interval.endswith("]") else 2 - _EDGE
        values = (1, "3/2", 1, "1/2", "7/4", 1, top, _EDGE)
        chosen["relaxation"] = g.among("relaxation", values, _EDGE, top)
    if "gamma" in known and (
        "gamma" in space.dropped or g.choice("step", ("unit", "optimal")) == "optimal"
    ):
        chosen["gamma"] = draw.gamma(g, space)
    return chosen


def cut_to_float32(x: Fraction) -> Fraction:
    """x, cut to a number that float32 holds."""
    grain = power_of_two(float(x)) / 2**23
    return x // grain * grain


def _start(
    g: Genes, problem: viref.Separable, chosen: Values, design: Design, space: Space
) -> Vector:
    """A row at some distance from the solution's. Its blocks meet no relation of the method."""
    assert problem.solution
    w, unit, cost = problem.solution.exact, design.unit, design.cost
    x, (y, lam), beta = w[: problem.nx], problem.split(w[problem.nx :]), chosen.get("beta", 1)
    per_dual = multiplier_per_dual(chosen.get("dual", "paper"), beta)
    solution = {"x": x, "y": y, "λ": lam / per_dual, "p": -lam, "u": x}
    if problem.rows.blocks == ("z",):
        slope = lam - problem.forward.F(x)
        solution["z"] = x + slope * beta if chosen.get("first") != "y" else y - lam * beta
    units = {"x": unit, "u": unit, "y": unit, "λ": cost / abs(per_dual), "p": cost, "z": unit}
    blocks = problem.rows.blocks
    scales = EXACT.array([units[k] for k in blocks for _ in range(problem.sizes[k])])
    start = np.concatenate([solution[k] for k in blocks])
    return EXACT.array(start + start_offset(g, len(start), space) * scales)
