"""A case for a method that solves separable programs: the program, the parameters and a start."""

import math
from fractions import Fraction

import numpy as np

import viref
from vicheck.generate.genes import Genes
from vicheck.generate.parameters import (
    Parameters,
    draw_definite,
    draw_gamma,
    power_of_two,
)
from vicheck.generate.problems import Space, start_offset
from vicheck.generate.programs import FORMS, Design, separable_program
from viref.methods.definition import Values
from viref.methods.parameters import Choice
from viref.methods.splitting import multiplier_per_dual
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.linalg import block_diagonal, identity
from viref.numerics.numerals import fraction
from viref.numerics.rationals import EXACT
from viref.running.registry import METHODS

_EDGE = Fraction(1, 2**20)
_LEAST_FORM = {"pdhg": 1, "douglas-rachford": 2}


def splitting_case(g: Genes, method: str, space: Space) -> tuple[viref.Separable, Parameters]:
    """The program comes posed in the method's rows."""
    spec, forms = METHODS[method], FORMS[_LEAST_FORM.get(method, 0) :]
    form = g.choice("form", (forms[0], forms[0], *forms))
    design = Design(form, space.scale(g, "u scale"), space.scale(g, "F scale"))
    program, chosen = separable_program(g, space, design), _variant(g, method, space)
    chosen |= _step_sizes(g, method, program, fraction(design.cost / design.unit), chosen)
    if method == "splitting":
        chosen |= _own_predictor(g, program, chosen)
    problem = spec.posed(program, chosen)
    assert isinstance(problem, viref.Separable)
    problem.start = Constant("start", _start(g, problem, chosen, design, space), 1)
    return problem, {name: value for name, value in chosen.items() if name in spec.parameters}


def _variant(g: Genes, method: str, space: Space) -> Parameters:
    """The parameters that do not depend on the program."""
    known = METHODS[method].parameters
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
    if "relaxation" in known:
        top = 2 - _EDGE if method == "admm" else Fraction(2)
        values = (1, "3/2", 1, "1/2", "7/4", 1, top, _EDGE)
        chosen["relaxation"] = g.among("relaxation", values, _EDGE, top)
    if "gamma" in known and (
        "gamma" in space.dropped or g.choice("step", ("unit", "optimal")) == "optimal"
    ):
        chosen["gamma"] = draw_gamma(g, space)
    return chosen


def _step_sizes(
    g: Genes, method: str, program: viref.Separable, rate: Fraction, variant: Values
) -> Parameters:
    """`rate` is the scale of λ over that of x."""
    penalty = g.among("beta", (1, "1/2", 4, "1/16"), "1/32", 8) * rate
    if method == "douglas-rachford":
        return {"beta": penalty / rate**2}
    C = program.A if method == "pdhg" or variant.get("linearized") == "x" else program.B
    excess = g.among("excess", (2, "9/8", 1 + _EDGE, 8), 1 + _EDGE, 8)
    steepness = excess * Fraction(math.ceil(C.norm**2 * 2**22) or 1, 2**22)  # more than ‖C‖²
    if method == "pdhg":
        sigma = penalty / power_of_two(math.sqrt(steepness))
        return {"tau": _below(1 / (sigma * steepness)), "sigma": sigma}
    return {"beta": penalty, "s": _below(penalty * steepness)}


def _below(x: Fraction) -> Fraction:
    """x, cut to a number that float32 holds."""
    grain = power_of_two(float(x)) / 2**23
    return x // grain * grain


def _own_predictor(g: Genes, program: viref.Separable, chosen: Values) -> Parameters:
    """Any Q = [S, tBᵀ; −B, I/β] with Qᵀ + Q ≻ 0, and a metric H that is not made for it."""
    beta, B = chosen["beta"], program.B.exact
    I_y, I_m = identity(EXACT, program.ny), identity(EXACT, len(B))
    tilt: Scalar = g.among("tilt", (0, -1, "-1/2", "1/2", 1), -1, 1)
    shape = g.choice("proximal term", ("linearized", "augmented", "definite"))
    S = I_y * chosen["s"]
    if shape != "linearized":
        extra = draw_definite(g, "S", program.ny) if shape == "definite" else I_y / 8
        S = (B.T @ B + extra) * beta
    Q = np.block([[S, B.T * tilt], [-B, I_m / beta]])
    stretch = draw_definite(g, "H", len(B)) if g.choice("stretched", (False, True)) else I_m
    H = block_diagonal([S, stretch / beta])
    if tilt == -1 and g.choice("proximal point", (True, False)):  # then M is a multiple of I
        H = EXACT.array(Q) * g.among("metric", (1, "5/8", "1/2"), "1/2", 2)
    for _ in range(0 if "gamma" in chosen else 30):  # the unit step needs (6.30)
        if viref.splitting_condition(Q, H) != "indefinite":
            break
        H = H * 2
    return {"Q": Q, "H": H, "predictor": lambda _, v: _prediction(program, v, beta, S, tilt)}


def _prediction(
    p: viref.Separable, v: Vector, penalty: Fraction, metric: Matrix, tilt: Scalar
) -> tuple[Vector, Vector]:
    arithmetic, (y, lam) = arithmetic_of(v), p.split(v)
    beta, t, S = arithmetic.number(penalty), arithmetic.number(tilt), arithmetic.array(metric)
    A, B, b = p.A.like(v), p.B.like(v), p.b.like(v)
    x_tilde = p.theta1.minimize(A.T @ A * beta, A.T @ (lam - (B @ y - b) * beta), p.X)
    lam_tilde = lam - (A @ x_tilde + B @ y - b) * beta
    y_tilde = p.theta2.minimize(S, S @ y + B.T @ (lam_tilde + (lam - lam_tilde) * t), p.Y)
    return x_tilde, np.concatenate([y_tilde, lam_tilde])


def _start(
    g: Genes, problem: viref.Separable, chosen: Values, design: Design, space: Space
) -> Vector:
    """A row at some distance from the solution's. Its blocks meet no relation of the method."""
    assert problem.solution
    w, unit, cost = problem.solution.exact, design.unit, design.cost
    x, (y, lam), beta = w[: problem.nx], problem.split(w[problem.nx :]), chosen.get("beta", 1)
    per_dual = multiplier_per_dual(chosen.get("dual", "paper"), beta)
    solution = {"x": x, "y": y, "λ": lam / per_dual, "p": -lam}
    if problem.rows.blocks == ("z",):
        solution["z"] = x + lam * beta if chosen["first"] == "x" else y - lam * beta
    units = {"x": unit, "y": unit, "λ": cost / abs(per_dual), "p": cost, "z": unit}
    blocks = problem.rows.blocks
    scales = EXACT.array([units[k] for k in blocks for _ in range(problem.sizes[k])])
    start = np.concatenate([solution[k] for k in blocks])
    return EXACT.array(start + start_offset(g, problem.dim, space) * scales)
