"""A case for a method, built from its genes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from random import Random

import viref
from vicheck.conformance.parameters import parameters_for, steepening
from vicheck.conformance.problems import fair_inequality, with_vanishing_weights
from vicheck.conformance.programs import separable_case
from vicheck.conformance.request import Request
from vicheck.families.cases import GeneratedCase
from vicheck.files.documents import Document
from vicheck.files.problems import problem_document
from vicheck.files.traces import parameters_document
from vicheck.genes import Draw, Genes, Genome
from viref.methods.definition import Values
from viref.methods.step import Step
from viref.numerics.base import Vector
from viref.numerics.numerals import fraction
from viref.problems.separable import AnyProblem
from viref.running.registry import method_named

_GAPS = ((2, 3), (None, 1), (3, None))  # from a solution inside a box to its bounds


@dataclass(frozen=True)
class MethodCase:
    name: str
    case: GeneratedCase
    method: str
    steps: int

    @property
    def document(self) -> Document:
        """What the solver is given."""
        document = problem_document(self.case.problem)
        document.pop("solution", None)
        parameters = parameters_document(self.case.parameters)
        return document | {
            "run": {"method": self.method, "parameters": parameters, "steps": self.steps}
        }


def set_genes(purpose: Genome, random: Random) -> dict[str, object]:
    """The planters' genes that put the solution inside its set, or give it two equal entries."""
    genes: dict[str, object] = {}
    for part in ("", *(f"factor {i} " for i in range(19 if purpose["set"] == "product" else 0))):
        for i in range(min(purpose["dimension"], 8) if part else purpose["dimension"]):
            if purpose["inside"]:
                genes[f"{part}solution[{i}]"] = random.randint(1, 3)
                genes |= {f"{part}gaps[{i}]": random.choice(_GAPS), f"{part}row solution[{i}]": 3}
            if purpose["inside"] or random.random() < 0.5:
                genes[f"{part}force[{i}]"] = 0
        if purpose["inside"]:
            genes |= {f"{part}pull": -1, f"{part}place": "inside"}
    if purpose["ties"]:
        genes |= {f"{name}[{i}]": 2 for name in ("solution", "a") for i in (0, 1)}
    return genes


def build(request: Request, genome: Genome, draw: Draw | None = None) -> GeneratedCase:
    g = Genes(genome, draw, {"dimension": request.dimension} if request.dimension else {})
    problem: AnyProblem
    if request.separable:
        problem, chosen = separable_case(g, request)
    else:
        problem = fair_inequality(g, request, Fraction(1))
        chosen = parameters_for(g, request, problem)
        if (steeper := steepening(request, chosen, problem)) != 1:
            problem = fair_inequality(g, request, steeper)
            chosen = parameters_for(g, request, problem)
        if request.reweights and (way := g.known.get("vanishing")):
            beta = request.fixed.get("beta", chosen["beta"])
            problem = with_vanishing_weights(problem, g.choice("vanishing", [way]), fraction(beta))
    usable = {name: value for name, value in chosen.items() if name in request.spec.parameters}
    problem = request.spec.posed(problem, usable | request.fixed)
    values = request.spec.read(usable, problem.dim) | request.fixed
    floats = {k: Fraction(float(x)) if isinstance(x, Fraction) else x for k, x in values.items()}
    return GeneratedCase(problem, floats, {}, g)


def rebuilt(request: Request, exercise: MethodCase, genome: Genome) -> MethodCase:
    return replace(exercise, case=build(request, genome))


def reference_steps(
    request: Request, case: GeneratedCase, start: Vector | None = None
) -> Iterator[Step]:
    """Under --line-search, with a β that needs no search."""
    parameters: Values = case.parameters
    if request.line_search and not request.separable:
        calm = request.without_line_search()
        parameters = {**parameters, "beta": _valid_beta(calm, case)}
    known = method_named(request.reference).parameters
    usable = {name: value for name, value in parameters.items() if name in known}
    return viref.iterate(case.problem, request.reference, start=start, unchecked=True, **usable)


def _valid_beta(calm: Request, case: GeneratedCase) -> object:
    assert isinstance(case.problem, viref.Problem)
    return parameters_for(Genes(case.genes.genome), calm, case.problem)["beta"]
