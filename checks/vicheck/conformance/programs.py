"""Separable programs whose subproblems are regular, or a soft threshold, with their parameters."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

import viref
from vicheck.conformance.parameters import Chosen, short
from vicheck.conformance.plan import SIZES
from vicheck.conformance.problems import definite, integers, normalised, planted_set, scale
from vicheck.conformance.request import Request
from vicheck.generate.draw import power_of_two
from vicheck.genes import Genes
from viref.numerics.base import Floats
from viref.numerics.floats import FLOAT64
from viref.oracles.sets import ConvexSet

_SETS = ("whole", "orthant", "box", "simplex", "halfspace", "ball")
_ON_REQUEST = ("l1_ball", "capped_simplex", "friction_cone", "floored_simplex")


class PlantedBlock(NamedTuple):
    """x or y at the solution, in its unit. `weight` is that of an ℓ1 term, or None."""

    set: ConvexSet
    point: Floats
    force: Floats
    weight: float | None = None


def separable_case(g: Genes, request: Request) -> tuple[viref.Separable, Chosen]:
    m, unit = g.choice("dimension", SIZES), scale(g, "u scale")
    factor = g.choice("penalty", (0.5, 2, 0.75, 1.25))  # β beside the terms' curvature
    factor *= 16 if g.choice("pace", ("usual", "slow")) == "slow" else 1
    curvature = _curvature(g, request, factor)
    cost = float(curvature * unit)
    multiplier = FLOAT64.array(g.vector("multiplier", m))
    # With an empty last row of A, the soft threshold meets an entry that is exactly 0.
    idle = (
        m > 1
        and request.form != "consensus"
        and g.choice("pattern", ("dense", "sparse")) == "sparse"
    )
    if idle:
        multiplier[-1] = 0
    A, B, x, y = _blocks(g, request, multiplier, unit, idle)

    def term(name: str, block: PlantedBlock, C: Floats) -> viref.QuadraticTerm | viref.L1Term:
        if block.weight is not None:
            return viref.L1Term(block.weight * cost)
        P = definite(g, f"{name} root", len(block.point))
        c = C.T @ multiplier + block.force - P @ block.point
        return viref.QuadraticTerm(P * float(curvature), c * cost)

    b = A @ x.point + B @ y.point if request.form == "general" else np.zeros(m)
    parts = term("x", x, A), term("y", y, B), A, B, b * float(unit), x.set, y.set
    program = viref.Separable(*parts)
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
    solution = np.concatenate([x.point * float(unit), y.point * float(unit), multiplier * cost])
    return viref.Separable(*parts, start=np.concatenate(start), solution=solution), chosen


def _curvature(g: Genes, request: Request, factor: float) -> Fraction:
    """The curvature of the quadratic terms. A step size that the user has fixed settles it."""
    for name in ("beta", "s", "tau", "sigma"):
        if value := request.fixed.get(name):
            is_step = name == "tau" or request.spec.form == "consensus"
            return power_of_two(float(1 / value if is_step else value) / factor)
    return power_of_two(float(scale(g, "slope")))  # so that the planted solution stays exact


def _blocks(
    g: Genes, request: Request, multiplier: Floats, unit: Fraction, idle: bool
) -> tuple[Floats, Floats, PlantedBlock, PlantedBlock]:
    """A, B, and x and y that meet the constraint of the form."""
    m, form = len(multiplier), request.form
    sparse = "y" if idle else g.choice("l1 block", ("none", "y", "x", "y"))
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
            return _sparse_block(g, name, C.T @ multiplier, unit, request)
        kinds = [kind for kind in request.sets if kind in _SETS + _ON_REQUEST] or ["whole"]
        kind = g.choice("set" if name == "x" or sparse == "x" else "y set", kinds)
        planted = planted_set(g, "" if name == "x" else "y ", kind, C.shape[1], unit, request)
        point, force = FLOAT64.array(planted.solution / unit), FLOAT64.array(planted.force)
        return PlantedBlock(planted.set, point, force / 2)

    x, y = block("x", A), block("y", B)
    if form == "general":
        return A, B, x, y
    if form == "composite" and sparse != "x" and _room(request) >= 1 and (v := _dual_to(x)).any():
        return A + np.outer(y.point - A @ x.point, v), B, x, y
    if form == "consensus" and (sparse == "y" or (sparse == "none" and _is_set_on_y(g))):
        return A, B, _free(y.point), y
    return A, B, x, _free(A @ x.point)


def _dual_to(x: PlantedBlock) -> Floats:
    """A short dyadic v with vᵀx = 1, spread over many entries; or 0 if x has no power of two."""
    v, usable = np.zeros(len(x.point)), np.flatnonzero(abs(np.frexp(x.point)[0]) == 0.5)
    if len(usable):
        used = usable[: int(power_of_two(len(usable)))]
        v[used] = 1 / (x.point[used] * len(used))
    return v


def _is_set_on_y(g: Genes) -> bool:
    return g.choice("constrained block", ("x", "y")) == "y"


def _free(point: Floats) -> PlantedBlock:
    return PlantedBlock(viref.Whole(len(point)), point, np.zeros(len(point)))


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
    g: Genes, name: str, pull: Floats, unit: Fraction, request: Request
) -> PlantedBlock:
    """A point that minimises weight·‖x‖₁ − pullᵀx."""
    weight, n = abs(pull).max() or 1.0, len(pull)
    point = np.sign(pull) * abs(FLOAT64.array(g.vector(f"{name} sizes", n))) * (abs(pull) == weight)
    boxed = "box" in request.sets and g.choice("boxed", (False, True))
    box = viref.Box((point - 1) * float(unit), (point + 2) * float(unit))
    return PlantedBlock(box if boxed else viref.Whole(n), point, np.zeros(n), float(weight))


def _parameters(g: Genes, request: Request, program: viref.Separable, penalty: float) -> Chosen:
    """Conventions, and ADMM's relaxation, are left to the user: few solvers offer them all."""
    fixed, slack = request.fixed, g.choice("slack", (2, 1.25, 4))
    if request.spec.form == "composite":
        product = 1 / (slack * (program.A.norm or 1) ** 2)
        sigma = float(fixed.get("sigma") or (product / fixed["tau"] if "tau" in fixed else penalty))
        steps = {"tau": short(g, product / sigma), "sigma": short(g, sigma)}
        return {**steps, "theta": g.choice("theta", (1, 0.5, 1, 0.75)), "first": "primal"}
    if request.spec.form == "consensus":
        relaxation = g.choice("relaxation", (1, 1.5, 0.75))
        return {"beta": short(g, 1 / penalty), "relaxation": relaxation, "first": "x"}
    C = program.A if fixed.get("linearized") == "x" else program.B
    weight = slack * math.ceil(C.norm**2 * 64) / 64
    beta = float(fixed.get("beta") or short(g, fixed["s"] / weight if "s" in fixed else penalty))
    return {"beta": beta, "s": beta * weight, "mu": g.choice("mu", (0.5, 0.75, 0.9, 0.25))}
