"""Cases for a method that is defined by one step, of which only the parameters are known."""

import math
from fractions import Fraction

from vicheck.generate import draw
from vicheck.generate.draw import Parameters, power_of_two, slope_of
from vicheck.generate.problems import Shape, Space, composite_inclusion, variational_inequality
from vicheck.genes import Genes
from vicheck.kinds import SETS
from viref import Problem
from viref.methods.definition import Method
from viref.methods.parameters import Number
from viref.problems.problem import INCLUSIONS

PARAMETER = "parameter"  # how the names of the parameters' genes begin

_SHORT = ("1/4", "1/2", "1/8", "3/8", 1, "1/16", "15/32", 2)
_ABOVE_ONE = ("3/2", "5/4", "13/8", 2, "207/128")


def defined_case(g: Genes, method: Method, space: Space) -> tuple[Problem, Parameters]:
    shape = Shape()
    chosen: Parameters = {}
    if "kernel" in method.parameters:
        shape, chosen = _mirror(g, space)
    elif (
        INCLUSIONS in method.solves
        and space.kinds(SETS[:3])
        and g.choice("l1 term", (False, False, False, True))
    ):
        shape = Shape(sets=SETS[:3], inclusion=True)  # on a box its resolvent is a threshold
    # Any other parameter of a user's may have units too, which suit only a slope near 1.
    known = not method.source or all(kind.is_step_size for kind in _numbers(method).values())
    shape = shape if known else shape._replace(unit_scale=True)
    if shape.inclusion and space.terms and g.choice("other term", (False, True)):
        problem: Problem = composite_inclusion(g, space, shape)
    else:
        problem = variational_inequality(g, space, shape)
    if chosen.get("kernel") == "Q":
        chosen["kernel"] = {"type": "quadratic", "Q": draw.definite(g, "Q", problem.dim)}
    # A hypothesis ends a range somewhere, most often at a round number or a round multiple of 1/L.
    at_an_edge = g.one_in(3, f"{PARAMETER} edge")
    per_slope = (
        draw.longest_step(problem, Fraction(1))
        if at_an_edge
        else power_of_two(1 / slope_of(problem))
    )
    return problem, chosen | drawn_numbers(g, space, method, per_slope)


def _numbers(method: Method) -> dict[str, Number]:
    return {name: kind for name, kind in method.parameters.items() if isinstance(kind, Number)}


def drawn_numbers(g: Genes, space: Space, method: Method, per_slope: Fraction) -> Parameters:
    return {k: _number(g, space, k, kind, per_slope) for k, kind in _numbers(method).items()}


def _in_its_range(g: Genes, space: Space, gene: str, kind: Number) -> Fraction:
    """For a range that a user has declared: the default, a point inside, or an end."""
    usual = kind.middle if kind.default is None else kind.read(gene, kind.default, 0, False)
    far = 3 * max(abs(usual), Fraction(1))  # which stands in for an infinite end
    low, high = (Fraction(min(max(end, -far), far)) for end in kind.ends)
    place = (usual - low) / (high - low)
    near = Fraction(1, 64 if space.usual else 4096)
    share = g.among(gene, (place, place, "1/2", "1/4", "7/8", 0, 1), 0, 1)
    value = low + (high - low) * share
    return value if kind.holds(value) else low + (high - low) * (1 - near if share else near)


def _number(g: Genes, space: Space, name: str, kind: Number, per_slope: Fraction) -> Fraction:
    """Mostly the default, or a step that is short beside 1/L. A search may go much further."""
    gene, (low, high) = f"{PARAMETER} {name}", kind.ends
    if kind.is_step_size:
        return draw.near_an_end(g, space, gene, g.among(gene, _SHORT, "1/4096", 8), 0) * per_slope
    if kind.is_declared:
        return _in_its_range(g, space, gene, kind)
    if kind.default is not None:
        default = kind.read(name, kind.default, 0, False)
        factor = g.among(gene, (1, 1, 1, "7/8", "17/16", "1/2", 2), "1/64", 8)
        value = default * factor if low < default * factor < high else default
        return _near_a_whole_number(g, space, gene, value)
    if low >= 1:
        return _near_a_whole_number(
            g, space, gene, Fraction(low) * g.among(gene, _ABOVE_ONE, "4097/4096", 4)
        )
    value = g.among(gene, (*_SHORT[:5], *_ABOVE_ONE[:2], "1/64"), "1/4096", 8)
    if g.choice(f"{gene} is a step", (False, True)):
        return value * per_slope
    return _near_a_whole_number(g, space, gene, value)


def _near_a_whole_number(g: Genes, space: Space, gene: str, value: Fraction) -> Fraction:
    """Now and then. The value stays between the same two, and so within its range."""
    return draw.near_an_end(g, space, gene, value, math.ceil(value) - 1, math.ceil(value))


def _mirror(g: Genes, space: Space) -> tuple[Shape, Parameters]:
    kinds = (
        ("entropy", "identity", "entropy", "Q", "power")
        if space.arithmetic.eps and space.kinds(("box", "simplex"))
        else ("identity", "Q")
    )
    kind = g.choice("kernel", kinds)
    if kind in ("identity", "Q"):
        return Shape(feasible_start=True), {"kernel": "Q" if kind == "Q" else "quadratic"}
    sets = ("positive simplex", "positive box", *(("simplex",) if kind == "entropy" else ()))
    kernel = {"type": "power", "q": 3} if kind == "power" else {"type": "entropy"}
    return Shape(sets=sets, feasible_start=True, unit_scale=True), {"kernel": kernel}
