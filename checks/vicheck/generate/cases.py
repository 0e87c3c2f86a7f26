"""A generated problem with a method's parameters, often near the ends of their ranges."""

from dataclasses import dataclass
from fractions import Fraction

import viref
from vicheck.generate.defined import defined_case
from vicheck.generate.genes import Draw, Genes, Genome
from vicheck.generate.operators import DEFINITE
from vicheck.generate.parameters import (
    NEAR_0,
    NEAR_1,
    Parameters,
    draw_beta,
    draw_definite,
    draw_gamma,
    draw_tolerance,
    longest_step,
    near_an_end,
    power_of_two,
    slope_of,
)
from vicheck.generate.predictors import general_predictor, rough_predictor
from vicheck.generate.problems import (
    AT_THE_SOLUTION,
    HIDDEN_STIFFNESS,
    Shape,
    Space,
    variational_inequality,
)
from vicheck.generate.separable import splitting_case
from vicheck.generate.sets import SETS
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Scalar, Vector
from viref.numerics.errors import Irrational
from viref.problems.separable import AnyProblem
from viref.running.registry import Method, method_named

_REDRAWS = 20
_SIXTEENTHS = (8, 0, 4, 12, 2, 6, 10, 14, *range(1, 16, 2))  # the simplest first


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
        if name in parameters and "general predictor" in g.used and "predictor" in parameters:
            declared[name] = None
        elif name in parameters and "step-size" in space.dropped:
            declared[name], parameters[name] = parameters[name], 16
        elif name in parameters and not g.choice("declared", (True, True, False)):
            declared[name] = None
    known = chosen.parameters
    return Case(problem, {k: parameters[k] for k in parameters if k in known}, declared, g)


def drawn_case(method: str | Method, space: Space, draw: Draw, known: Genome | None = None) -> Case:
    """A case that leaves the method something to do, unless its genes ask for the opposite."""
    for _ in range(_REDRAWS):
        case = build_case(Genes(known, draw), method, space)
        if case.genes.genome.get(AT_THE_SOLUTION) or not starts_solved(case.problem, space):
            break
    return case


def starts_solved(problem: AnyProblem, space: Space) -> bool:
    """As where the set is one point, or F vanishes."""
    if not isinstance(problem, viref.Problem):
        return False
    return is_solution(problem, problem.first_iterate(space.arithmetic), 16 * space.arithmetic.eps)


def is_solution(problem: viref.Problem, u: Vector, accuracy: Scalar) -> bool:
    """Whether a step of length 1/L moves u by at most this fraction of the numbers in it."""
    arithmetic = arithmetic_of(u)
    beta = arithmetic.number(power_of_two(1 / slope_of(problem)))
    try:
        w = u - problem.F(u) * beta
        moved = problem.backward(w, beta)
    except Irrational:
        return False
    assert problem.solution
    size = max(abs(u).max(), abs(w).max(), abs(problem.solution.like(u)).max())
    return bool(abs(u - moved).max() <= size * accuracy)


def _projection(g: Genes, method: str, space: Space) -> tuple[AnyProblem, Parameters]:
    problem = variational_inequality(g, space, Shape())
    nu, beta = draw_tolerance(g, space), draw_beta(g, problem)
    chosen: Parameters = {"nu": nu, "gamma": draw_gamma(g, space, closed=method != "pc-h")}
    if method == "pc-h" and g.choice("metric", ("identity", "definite")) == "definite":
        chosen["H"] = draw_definite(g, "H", problem.dim)
    if method in ("pc-i", "pc-ii") and space.any_predictor and g.one_in(4, "general predictor"):
        return problem, chosen | {"predictor": general_predictor(g, beta)}
    if g.genome.get(HIDDEN_STIFFNESS):  # the line search finds a step that is long beside 1/L
        return problem, chosen | {"initial_beta": beta * 2**20}
    rule = (
        "any" if "step-size" in space.dropped else g.choice("rule", ("fixed", "edge", "adaptive"))
    )
    if rule == "edge":
        beta = longest_step(problem, nu)
    elif rule == "fixed":
        beta = near_an_end(g, space, "beta", beta, 0)
        while beta * slope_of(problem) > nu:
            beta /= 2
    elif not space.usual:  # (1.3b) allows far more than 1/L where F is flat along the step
        beta *= g.power("beta beyond 1/L", (0, 10, 20) if rule == "adaptive" else (0, 0, 4), 0, 20)
    chosen["initial_beta" if rule == "adaptive" else "beta"] = beta
    return problem, chosen


def _proximal(g: Genes, method: str, space: Space) -> tuple[AnyProblem, Parameters]:
    if method == "ppa":
        problem = variational_inequality(g, space, Shape(smooth=not space.arithmetic.eps))
        if g.one_in(3, "adaptive"):
            return problem, {}
        far = 1 if space.usual else g.power("beta beyond 1/L", (0, 0, 0, 0, 10, 20, -20), -20, 20)
        return problem, {"beta": draw_beta(g, problem) * far}
    problem = variational_inequality(g, space, Shape(mild=True))
    chosen: Parameters = {"nu": draw_tolerance(g, space), "gamma": draw_gamma(g, space)}
    rule = g.choice("rule", ("fixed", "fixed", "adaptive", "edge"))
    if rule == "fixed":
        chosen["beta"] = near_an_end(g, space, "beta", draw_beta(g, problem), 0) * _far(g, space)
    if rule == "edge":
        chosen["beta"] = longest_step(problem, chosen["nu"])
    if method == "ppa-pc2":
        chosen["mu"] = (
            64 if "step-size" in space.dropped else g.among("bound on xi", (1, 2, 4, 16), 1, 64)
        )
        if g.genome.get("tight") and rule == "fixed" and g.one_in(3, "long step"):
            far = g.power("beta beyond 1/L", (4, 10), 0, 20)  # a skew M accepts v = u up to βL = μ
            return problem, chosen | {"beta": chosen["beta"] * far, "mu": 32 * far}
    if g.choice("predictor", ("default", "rough")) == "rough":
        chosen["predictor"] = rough_predictor(g)
    return problem, chosen


def _far(g: Genes, space: Space) -> Fraction:
    """A factor on β. With a long step it is the criterion that ends the inner iteration."""
    return Fraction(1) if space.usual else g.power("long inner iteration", (0, 1, 2), 0, 2)


def _bregman(g: Genes, method: str, space: Space) -> tuple[AnyProblem, Parameters]:
    kinds = (
        ("identity", "quadratic", "power", "entropy")
        if space.arithmetic.eps
        else ("identity", "quadratic")
    )
    positive = ("positive box", "positive simplex")
    kind = g.choice("kernel", kinds if space.kinds(positive) else kinds[:2])
    shape = Shape(feasible_start=True, mild=True)
    if method == "bregman-inclusion":  # off a box, each resolvent is a subproblem of its own
        sets = (*SETS[:3], *SETS[:3], *SETS)
        shape = shape._replace(sets=sets, inclusion=True, dimensions=(1, 2, 3))
    if kind in ("power", "entropy"):
        shape = shape._replace(sets=positive, unit_scale=True)
    problem = variational_inequality(g, space, shape)
    kernel: Parameters = {"type": "entropy" if kind == "entropy" else "quadratic"}
    if kind == "power":
        kernel = {"type": "power", "q": g.choice("power", (3, 2, Fraction(3, 2)))}
    if kind == "quadratic":  # its modulus falls on either side of 1
        kernel["Q"] = draw_definite(g, "Q", problem.dim) * g.choice(
            "modulus", (1, Fraction(1, 4), 2, Fraction(1, 16))
        )
    eta = draw_tolerance(g, space)
    chosen: Parameters = {"kernel": kernel, "gamma": draw_gamma(g, space), "eta": eta}
    if "modulus" in space.dropped:
        chosen["sigma"] = 1
    rule = g.choice("rule", ("fixed", "adaptive", "edge"))
    if rule == "fixed":
        chosen["beta"] = (
            near_an_end(g, space, "beta", draw_beta(g, problem) / 4, 0) * _far(g, space) ** 2
        )
    if rule == "edge":
        chosen["beta"] = longest_step(problem, eta)
    if shape.inclusion and (isinstance(problem.set, viref.Whole) or kind == "entropy"):
        chosen["variant"] = g.choice("variant", ("method-2", "general"))
    return problem, chosen


def _linear(g: Genes, method: str, space: Space) -> tuple[AnyProblem, Parameters]:
    homotopy = g.choice("homotopy", ("newton", "convex")) if method == "continuation" else None
    matrix = g.choice("choice", ("newton", "projection", "jacobi", "sor", "quasi-newton", "newton"))
    shape = Shape(
        DEFINITE,
        feasible_start=True,
        unit_scale=homotopy == "convex",
        smooth=matrix != "projection" or bool(homotopy),
    )
    problem = variational_inequality(g, space, shape)
    alpha = g.among("alpha", (1, 1, "1/2", "7/8", "1/8", NEAR_0), NEAR_0, 1)
    chosen: Parameters = {"matrix": matrix, "alpha": near_an_end(g, space, "alpha", alpha, 0)}
    steep = 2 * power_of_two(slope_of(problem))
    if matrix == "sor":
        omega = g.among("omega", (1, "1/2", "3/2"), NEAR_0, 1 + NEAR_1)
        chosen["omega"] = near_an_end(g, space, "omega", omega, 0, 2)
    if matrix in ("projection", "quasi-newton"):
        chosen["G" if matrix == "projection" else "A0"] = draw_definite(g, "G", problem.dim) * steep
    if homotopy:
        chosen |= {"homotopy": homotopy, "corrections": g.choice("corrections", (1, 2))}
        stages = g.choice(
            "stages", (2, "uneven", None, "uneven") if matrix == "newton" else (4, "uneven")
        )
        chosen["partition"] = _uneven_partition(g) if stages == "uneven" else stages
    chosen["decay"] = g.among("decay", ("1/2", "1/4", "7/8"), NEAR_0, NEAR_1)
    return problem, chosen


def _uneven_partition(g: Genes) -> list[Fraction]:
    """A time just after 0, one anywhere in each quarter of [0, 1], one just before 1, and 1."""
    first, last = (g.power(name, (-7, -10, -20), -20, -7) for name in ("first t", "last 1 - t"))
    inner = [(i + Fraction(g.choice(f"t[{i}]", _SIXTEENTHS), 16)) / 4 for i in range(4)]
    return [first, *(t for t in inner if t), 1 - last, Fraction(1)]


_FAMILIES = {
    ("extragradient", "pc-i", "pc-ii", "pc-h"): _projection,
    ("ppa", "ppa-pc1", "solodov-svaiter", "ppa-pc2"): _proximal,
    ("bregman", "bregman-inclusion"): _bregman,
    ("linear-approximation", "continuation", "inexact-linear-approximation"): _linear,
    ("splitting", "admm", "symmetric-admm", "linearized-admm"): splitting_case,
    ("pdhg", "douglas-rachford"): splitting_case,
}
