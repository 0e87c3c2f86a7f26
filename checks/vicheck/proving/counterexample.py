"""A counterexample as a reader gets it: the points, and the values of F and of the projection."""

import json
from dataclasses import dataclass
from fractions import Fraction

from vicheck.files.problems import problem_document
from vicheck.files.traces import parameters_document, step_document
from vicheck.proving.algebra import ONE, Combination, Ratio, scalar
from vicheck.proving.notation import Notation
from vicheck.proving.witness import Witness
from vicheck.search.counterexample import Counterexample
from viref.numerics.rationals import EXACT

Point = list[Fraction]


@dataclass(frozen=True)
class Data:
    """A step on which a claim is false. `hull` names the points whose convex hull is Ω."""

    method: str
    step: int
    numbers: dict[str, Fraction]
    points: dict[str, Point]
    F: list[tuple[Point, Point]]
    projections: list[tuple[Point, Point]]
    hull: list[Point] | None  # None for the whole space
    goal: str
    value: Fraction  # that of the goal's left side
    proof: str = "exact"

    def __str__(self) -> str:
        hull = ", ".join(map(_text, self.hull or ()))
        lines = [
            f"counterexample for {self.method}, at step {self.step}, checked exactly:",
            ", ".join(f"{name} = {x}" for name, x in self.numbers.items()),
            *(f"{name} = {_text(x)}" for name, x in self.points.items()),
            *(f"F{_text(x)} = {_text(value)}" for x, value in self.F),
            *(f"P{_text(x)} = {_text(value)}" for x, value in self.projections),
            "Ω is the whole space" if self.hull is None else f"Ω is the convex hull of {hull}",
            f"the claim is {self.goal}, but its left side is {_short(self.value)}",
        ]
        return "\n  ".join(filter(None, lines))

    def described(self) -> dict[str, object]:
        def pairs(table: list[tuple[Point, Point]]) -> list[dict[str, list[str]]]:
            return [{"at": [*map(str, x)], "value": [*map(str, y)]} for x, y in table]

        return {
            "method": self.method,
            "step": self.step,
            "numbers": {name: str(x) for name, x in self.numbers.items()},
            "points": {name: [*map(str, x)] for name, x in self.points.items()},
            "F": pairs(self.F),
            "projections": pairs(self.projections),
            "hull": self.hull and [[*map(str, x)] for x in self.hull],
            "goal": self.goal,
            "value": str(self.value),
            "proof": self.proof,
        }


def _text(x: Point) -> str:
    return f"({', '.join(map(str, x))})"


def _short(x: Fraction) -> str:
    return str(x) if x.denominator < 10**6 else f"about {float(x):.3g}"


def described(found: Data | Counterexample) -> dict[str, object]:
    """A counterexample as JSON. One from generated problems is a problem and a run."""
    if isinstance(found, Data):
        return found.described()
    return {
        "method": found.method,
        "step": found.failure.step,
        "problem": problem_document(found.problem),
        "parameters": parameters_document(found.parameters),
        "trace": [step_document(line, EXACT) for line in found.trace],
        "proof": found.proof,
    }


def text(found: Data | Counterexample) -> str:
    if isinstance(found, Data):
        return str(found)
    parts = described(found)
    keys = ("problem", "parameters", "trace")
    return "\n  ".join([str(found), *(f"{key}: {json.dumps(parts[key])}" for key in keys)])


def data_of(method: str, witness: Witness) -> Data:
    case, at = witness.case, witness.point
    problem, notation = case.problem, Notation(case)
    goal = case.goals[str(witness.violated())]
    statement = notation.fact(goal)
    free = [i for i, (kind, *_) in enumerate(problem.context.vectors) if kind not in ("F", "βF")]
    points = {notation.basis(i): at(Combination([(i, ONE)])) for i in free}
    names = enumerate(notation.variables)
    return Data(
        method,
        case.origin.steps,
        {name: witness.number(scalar(Ratio.variable(i))) for i, name in names},
        points | {name: at(x) for x, name in notation.shorthands_used.items()},
        [(at(x), at(image * (ONE / problem.beta))) for x, (image, _) in problem.images.items()],
        [(at(o.point + o.normal), at(o.point)) for o in problem.optima if o.kind != "solution"],
        [at(x) for x in problem.members] if problem.members and not problem.whole else None,
        statement,
        witness.number(goal.form),
    )
