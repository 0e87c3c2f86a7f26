"""Separable programs whose subproblems are regular, or a soft threshold, with their parameters."""

import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

import viref
from vicheck.conformance.parameters import Chosen, defined_parameters, short
from vicheck.conformance.plan import SIZES
from vicheck.conformance.problems import definite, integers, normalised, planted_set, scale
from vicheck.conformance.request import DEFAULT_OPERATORS, Request
from vicheck.generate.draw import power_of_two
from vicheck.generate.programs import with_quadratics_as_F
from vicheck.genes import Genes
from vicheck.kinds import plant_term
from viref.numerics.base import Floats, Matrix, Vector
from viref.numerics.constant import Constant
from viref.numerics.floats import FLOAT64
from viref.oracles.operators import Operator
from viref.oracles.sets import ConvexSet
from viref.oracles.term import Term
from viref.problems.composite import CompositeProgram

_SETS = ("whole", "orthant", "box", "simplex", "halfspace", "ball")
_ON_REQUEST = ("l1_ball", "capped_simplex", "friction_cone", "floored_simplex")


class PlantedBlock(NamedTuple):
    """x or y at the solution, in its unit. Without a `term`, it gets a quadratic one."""

    set: ConvexSet
    point: Floats
    force: Floats
    term: Term | None = None


def separable_case(g: Genes, request: Request) -> tuple[viref.Separable, Chosen]:
    m, unit = g.choice("dimension", SIZES), scale(g, "u scale")
    factor = g.choice("penalty", (0.5, 2, 0.75, 1.25))  # β beside the terms' curvature
    factor *= 16 if g.choice("pace", ("usual", "slow")) == "slow" else 1
    forward = request.spec.forward
    curvature = _curvature(g, request, factor * (8 if forward else 1))
    cost = float(curvature * unit)
    multiplier, planted = FLOAT64.array(g.vector("multiplier", m)), None
    if (kind := g.known.get("set")) in request.terms:
        theta, point, slope = plant_term(
            g, "y ", m, unit, curvature * unit, (g.choice("set", [kind]),)
        )
        omega, m = theta if isinstance(theta, ConvexSet) else viref.Whole(len(point)), len(point)
        planted = PlantedBlock(omega, FLOAT64.array(point / unit), np.zeros(m), theta)
        multiplier = -FLOAT64.array(slope) / cost
    # With an empty last row of A, the soft threshold meets an entry that is exactly 0.
    idle = m > 1 and request.form != "consensus" and not (planted or request.terms)
    if idle := idle and g.choice("pattern", ("dense", "sparse")) == "sparse":
        multiplier[-1] = 0
    A, B, x, y = _blocks(g, request, multiplier, (unit, cost), idle, planted)

    def term(name: str, block: PlantedBlock, C: Floats) -> Term:
        if block.term:
            return block.term
        P = definite(g, f"{name} root", len(block.point))
        c = C.T @ multiplier + block.force - P @ block.point
        return viref.QuadraticTerm(P * float(curvature), c * cost)

    b = A @ x.point + B @ y.point if request.form == "general" else np.zeros(m)
    parts = term("x", x, A), term("y", y, B), A, B, b * float(unit), x.set, y.set
    solution = np.concatenate([x.point * float(unit), y.point * float(unit), multiplier * cost])
    program = viref.Separable(*parts, solution=solution)
    if forward:
        bent = partial(_bent, g, request, solution[: program.nx])
        program = CompositeProgram(with_quadratics_as_F(program, bent, exact=False))
    chosen = _parameters(g, request, program, float(curvature) * factor)

    posed = request.spec.posed(program, chosen | request.fixed)
    assert isinstance(posed, viref.Separable)
    dual_unit = float(unit) if request.fixed.get("dual") == "scaled" else cost
    start = [
        FLOAT64.array(g.vector(f"start {block}", posed.sizes[block]))
        * (dual_unit if block in "λp" else float(unit))
        for block in posed.rows.blocks
    ]
    for block, entries in zip(posed.rows.blocks, start, strict=True):
        if idle and block != "x":
            entries[-1] = 0
    posed.start = Constant("start", np.concatenate(start), 1)
    return posed.in_rows(posed.rows), chosen


def _bent(g: Genes, request: Request, x: Floats, M: Matrix, q: Vector) -> Operator:
    """Mx + q with a skew part and perhaps an arctangent, which both vanish at the solution x."""
    S, slope = np.triu(integers(g, "S", len(x), len(x)), 1), float(power_of_two(abs(M).max() or 1))
    skew = normalised(S - S.T) * (slope / 8 if M.any() else 0)
    formulas = [name for name in DEFAULT_OPERATORS if name in request.operators] or ["affine"]
    if g.choice("operator", formulas) == "affine":
        return viref.Affine(M + skew, q - skew @ x)
    a = abs(FLOAT64.array(g.vector("a", len(x)))) * (slope / 8)
    return viref.AffineArctan(M + skew, q - skew @ x - a * np.arctan(x), a)


def _curvature(g: Genes, request: Request, factor: float) -> Fraction:
    """The curvature of the quadratic terms. A step size that the user has fixed settles it."""
    for name in ("beta", "s", "tau", "sigma"):
        if value := request.fixed.get(name):
            is_step = name == "tau" or request.spec.form == "consensus"
            return power_of_two(float(1 / value if is_step else value) / factor)
    return power_of_two(
        float(scale(g, "slope", moderate=not request.is_known))
    )  # so that the planted solution stays exact


def _blocks(
    g: Genes,
    request: Request,
    multiplier: Floats,
    units: tuple[Fraction, float],
    idle: bool,
    planted_y: PlantedBlock | None,
) -> tuple[Floats, Floats, PlantedBlock, PlantedBlock]:
    """A, B, and x and y that meet the constraint of the form."""
    m, form, (unit, cost) = len(multiplier), request.form, units
    choices = ("none",) if request.terms else ("none", "y", "x", "y")
    sparse = "y" if idle or planted_y else g.choice("l1 block", choices)
    x_by_prox = request.spec.form == "composite" or request.fixed.get("linearized") == "x"
    sizes = [size for size in (m, m + 1, m - 1, m // 2, 3 * m) if 0 < size <= max(SIZES)]
    A: Floats = np.eye(m)
    B: Floats = -A
    if form != "consensus" and (sparse != "x" or x_by_prox):
        A = _coupling(g, "A", m, g.choice("x size", sizes), request)
    elif form == "general":
        A = -A
    if idle:
        A[-1] = 0
    if form == "general" and sparse != "y":
        B = _coupling(g, "B", m, g.choice("y size", sizes), request)

    def block(name: str, C: Floats) -> PlantedBlock:
        if sparse == name:
            return planted_y or _sparse_block(g, name, C.T @ multiplier, unit, cost, request)
        kinds = [kind for kind in request.sets if kind in _SETS + _ON_REQUEST] or ["whole"]
        own_set = (name == "x" or sparse == "x") and not planted_y
        kind = g.choice("set" if own_set else "y set", kinds)
        planted = planted_set(g, "" if name == "x" else "y ", kind, C.shape[1], unit, request)
        point, force = FLOAT64.array(planted.solution / unit), FLOAT64.array(planted.force)
        return PlantedBlock(planted.set, point, force / 2)

    x, y = block("x", A), block("y", B)
    if form == "general":
        return A, B, x, y
    if form == "composite" and sparse != "x" and _room(request) >= 1 and (v := _dual_to(x)).any():
        return A + np.outer(y.point - A @ x.point, v), B, x, y
    if form == "consensus" and (sparse == "y" or (sparse == "none" and _is_set_on_y(g))):
        return A, B, _around(g, request, y.point, unit), y
    if planted_y:  # x has no entry by which A could be bent to meet it
        A = np.eye(m)
        return A, B, _around(g, request, y.point, unit), y
    return A, B, x, _around(g, request, A @ x.point, unit)


def _dual_to(x: PlantedBlock) -> Floats:
    """A short dyadic v with vᵀx = 1, spread over many entries; or 0 if x has no power of two."""
    v, usable = np.zeros(len(x.point)), np.flatnonzero(abs(np.frexp(x.point)[0]) == 0.5)
    if len(usable):
        used = usable[: int(power_of_two(len(usable)))]
        v[used] = 1 / (x.point[used] * len(used))
    return v


def _is_set_on_y(g: Genes) -> bool:
    return g.choice("constrained block", ("x", "y")) == "y"


def _around(g: Genes, request: Request, point: Floats, unit: Fraction) -> PlantedBlock:
    """A block at a given point. Where its quadratic will go into F, a box must take its place."""
    if not (request.spec.forward and "box" in request.sets):
        return PlantedBlock(viref.Whole(len(point)), point, np.zeros(len(point)))
    force = FLOAT64.array(g.vector("box force", len(point))) / 4
    lower, upper = point - (force <= 0), point + (force >= 0)
    return PlantedBlock(viref.Box(lower * float(unit), upper * float(unit)), point, force)


def _room(request: Request) -> float:
    """The largest norm of a matrix that the user's own parameters allow."""
    fixed = request.fixed
    if {"tau", "sigma"} <= fixed.keys():
        return 1 / math.sqrt(fixed["tau"] * fixed["sigma"]) / 4
    return math.sqrt(fixed["s"] / fixed["beta"]) / 4 if {"s", "beta"} <= fixed.keys() else 1


def _coupling(g: Genes, name: str, rows: int, columns: int, request: Request) -> Floats:
    C = integers(g, name, rows, columns)
    C[0, 0] = C[0, 0] or 1
    return normalised(C) * 2 * float(power_of_two(min(1, _room(request))))


def _sparse_block(
    g: Genes, name: str, pull: Floats, unit: Fraction, cost: float, request: Request
) -> PlantedBlock:
    """A point that minimises weight·‖x‖₁ − pullᵀx."""
    weight, n = abs(pull).max() or 1.0, len(pull)
    point = np.sign(pull) * abs(FLOAT64.array(g.vector(f"{name} sizes", n))) * (abs(pull) == weight)
    boxed = "box" in request.sets and not request.spec.forward and g.choice("boxed", (False, True))
    box = viref.Box((point - 1) * float(unit), (point + 2) * float(unit))
    return PlantedBlock(
        box if boxed else viref.Whole(n), point, np.zeros(n), viref.L1Term(float(weight) * cost)
    )


def _parameters(g: Genes, request: Request, program: viref.Separable, penalty: float) -> Chosen:
    """Conventions, and ADMM's relaxation, are left to the user: few solvers offer them all."""
    fixed, slack = request.fixed, g.choice("slack", (2, 1.25, 4))
    L = program.forward.operator.lipschitz or 0
    if not request.is_known:
        return defined_parameters(g, request, program, L + program.A.norm, 1)
    if request.spec.form == "composite":
        product = 1 / (slack * (program.A.norm or 1) ** 2)
        sigma = float(fixed.get("sigma") or (product / fixed["tau"] if "tau" in fixed else penalty))
        tau = 1 / (sigma / product + L) if L else product / sigma
        steps = {"tau": short(g, tau), "sigma": short(g, sigma)}
        return {**steps, "theta": g.choice("theta", (1, 0.5, 1, 0.75)), "first": "primal"}
    if request.spec.form == "consensus":
        relaxation = g.choice("relaxation", (1, 1.25 if L else 1.5, 0.75))
        return {"beta": short(g, 1 / max(penalty, L)), "relaxation": relaxation, "first": "x"}
    C = program.A if fixed.get("linearized") == "x" else program.B
    weight = slack * math.ceil(C.norm**2 * 64) / 64
    beta = float(fixed.get("beta") or short(g, fixed["s"] / weight if "s" in fixed else penalty))
    return {"beta": beta, "s": beta * weight, "mu": g.choice("mu", (0.5, 0.75, 0.9, 0.25))}
