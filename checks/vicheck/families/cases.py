"""A generated problem with a method's parameters, often near the ends of their ranges."""

from dataclasses import dataclass

import viref
from vicheck.families import AnyMethod, base_of, family_of, spec_of
from vicheck.generate.draw import Parameters, power_of_two, slope_of
from vicheck.generate.problems import AT_THE_SOLUTION, Space
from vicheck.genes import Draw, Genes, Genome
from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Scalar, Vector
from viref.numerics.errors import Irrational
from viref.problems.separable import AnyProblem

_REDRAWS = 20


@dataclass(frozen=True)
class GeneratedCase:
    problem: AnyProblem
    parameters: Parameters  # for the reference
    declared: Parameters  # where the audit is told otherwise; None hides a parameter
    genes: Genes


def build_case(g: Genes, method: AnyMethod, space: Space) -> GeneratedCase:
    chosen = spec_of(base_of(method))
    problem, parameters = family_of(chosen).draw(g, chosen, space)
    declared: Parameters = {}
    for name in () if chosen.has_memory else ("nu", "eta"):  # a definition has no criterion
        if name in parameters and "general predictor" in g.used and "predictor" in parameters:
            declared[name] = None
        elif name in parameters and "step-size" in space.dropped:
            declared[name], parameters[name] = parameters[name], 16
        elif name in parameters and not g.choice("declared", (True, True, False)):
            declared[name] = None
    known = chosen.parameters
    return GeneratedCase(problem, {k: parameters[k] for k in parameters if k in known}, declared, g)


def drawn_case(
    method: AnyMethod, space: Space, draw: Draw, known: Genome | None = None
) -> GeneratedCase:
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
