"""The problems that `conform` sets, built to expose the usual faults."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import cycle
from random import Random
from typing import Any

import numpy as np

from vicheck.auditing.settings import parameters_of, require_within_floats
from vicheck.claims.general import REPLAY
from vicheck.files.problems import problem_document
from vicheck.files.traces import parameters_document
from vicheck.generate.cases import Case, build_case
from vicheck.generate.genes import Genes, Genome
from vicheck.generate.parameters import power_of_two, slope_of
from vicheck.generate.problems import OPERATORS, Space
from vicheck.generate.sets import SETS
from vicheck.search.trial import Trial
from viref import Problem, QuadraticKernel, Separable
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown
from viref.running.registry import METHODS

DEFAULT_SETS = tuple(kind for kind in SETS if kind != "polyhedron")
STEPS = 20

_LEAST_CASES = 24
_DRAWS = 60
_SCALES = ((0, 0), (-40, -40), (40, 40), (0, -40), (-40, 40))  # of u and of F, as powers of two
_GAMMAS = (Fraction(3, 2), Fraction(7, 4), Fraction(1, 2), Fraction(5, 4))
_INSIDE = {
    f"{part}{gene}": value
    for part in ("", "factor 0 ", "factor 1 ")
    for i in range(6)
    for gene, value in {
        f"solution[{i}]": 1 + i % 3,
        f"force[{i}]": 0,
        f"room[{i}]": (2, 3),
        f"row solution[{i}]": 3,
        "pull": -1,
        "place": "inside",
    }.items()
}


@dataclass(frozen=True)
class Exercise:
    name: str
    case: Case
    method: str
    steps: int

    @property
    def document(self) -> dict[str, Any]:
        """What the solver is given."""
        document = problem_document(self.case.problem)
        document.pop("solution", None)
        parameters = parameters_document(self.case.parameters)
        return document | {
            "run": {"method": self.method, "parameters": parameters, "steps": self.steps}
        }


class Course:
    """The exercises for one method. `fixed` holds the parameters that the user insists on."""

    def __init__(
        self,
        method: str,
        sets: tuple[str, ...] = DEFAULT_SETS,
        operators: tuple[str, ...] = OPERATORS,
        fixed: Mapping[str, Any] | None = None,
        steps: int = STEPS,
        unchecked: bool = False,
    ) -> None:
        spec = parameters_of(method)
        if method == "splitting":
            raise BadInput("splitting has no predictor of its own; audit a trace of yours instead")
        for what, chosen, known in (("set", sets, SETS), ("operator", operators, OPERATORS)):
            for name in chosen or [""]:
                if name not in known:
                    raise BadInput(unknown(f"conform has no {what}", name, known))
        self.method, self.steps, self.spec = method, steps, spec
        self.reference = "extragradient" if method == "fejer" else method
        self.space = Space(sets=sets, operators=operators, usual=True)
        self.dimension = _dimension_of(fixed or {})
        self.fixed = spec.read(fixed or {}, self.dimension, unchecked)
        require_within_floats(self.fixed, 30)  # the problems are scaled to suit them
        if (
            type(self.fixed.get("kernel", QuadraticKernel())) is not QuadraticKernel
            and "box" not in sets
        ):
            raise BadInput("the power and entropy kernels are tried on boxes: add box to --sets")

    def exercises(self, seed: int) -> Iterator[Exercise]:
        kernel = type(self.fixed.get("kernel", QuadraticKernel()))
        kinds = self.space.sets if kernel is QuadraticKernel else ("positive box",)
        per_set = max(3, math.ceil(_LEAST_CASES / len(kinds)))
        plan = zip(cycle(_SCALES), cycle(self.space.operators), cycle(_GAMMAS), strict=False)
        for kind in kinds:
            for number in range(per_set):
                (u_scale, F_scale), operator, gamma = next(plan)
                inside = number % 3 == 1
                known = {"set": kind, "x set": kind, "operator": operator, "gamma": gamma}
                known |= {"u scale": u_scale, "F scale": F_scale} | (_INSIDE if inside else {})
                name = f"{kind}-{number}"
                yield self._telling(name, known, Random(f"{seed} {name}"))

    def _telling(self, name: str, known: Genome, random: Random) -> Exercise:
        """The first draw on which the reference takes several decided steps, or else the best."""
        best: tuple[int, Exercise] | None = None
        for _ in range(_DRAWS):
            drawn: dict[str, Any] = {
                "dimension": random.choice((2, 3, 3, 4)),
                "distance": random.choice((0, 1)),
            }
            drawn |= {"matrix": random.choice(("strong", "general", "strong", "skew"))}
            exercise = self.build(name, {**drawn, **known}, random.randint)
            trial = Trial(self.reference, [REPLAY], self.space, steps=4)
            decided = trial.check(exercise.case).claims["replay"].holds
            merit = decided + _lopsided(exercise.case.problem) * (decided > 0)
            if best is None or merit > best[0]:
                best = merit, exercise
            if merit > trial.steps:
                break
        assert best
        return best[1]

    def build(self, name: str, genome: Genome, draw: Any = None) -> Exercise:
        pinned = self._pinned()
        case = build_case(Genes(genome, draw, pinned), self.reference, self.space)
        if "beta" in self.fixed:  # scale F until the user's β is a valid one
            shift = math.floor(math.log2(self._beta(case) / self.fixed["beta"]))
            pinned["F scale"] = case.genes.genome["F scale"] + shift
            case = build_case(Genes(case.genes.genome, None, pinned), self.reference, self.space)
        assert case.problem.start
        case.problem.start = Constant("start", case.problem.start.floats, 1)
        return Exercise(
            name, replace(case, parameters=self._parameters(case)), self.method, self.steps
        )

    def _pinned(self) -> dict[str, Any]:
        """What a solver need not expect: each of these choices is the user's, or the plainest."""
        kernel = type(self.fixed.get("kernel", QuadraticKernel()))
        pinned = {
            "tight": False,
            "outside": False,
            "declared": True,
            "predictor": "default",
            "rule": "fixed",
        }
        pinned |= {"kernel": "identity" if kernel is QuadraticKernel else "entropy"}
        pinned |= {"step": "unit", "variant": "general", "stages": 4, "corrections": 2}
        pinned |= {
            "choice": self.fixed.get("matrix", "newton"),
            "homotopy": self.fixed.get("homotopy", "newton"),
        }
        return pinned | ({"dimension": self.dimension} if self.dimension else {})

    def _beta(self, case: Case) -> Fraction:
        """A step size that meets every method's criterion with v = u, with room to spare."""
        if isinstance(case.problem, Separable):
            return Fraction(case.parameters["beta"])
        room = min(self.fixed.get(name, Fraction(9, 10)) for name in ("nu", "eta")) or Fraction(
            1, 2
        )
        if kernel := self.fixed.get("kernel"):
            assert case.problem.start
            room *= Fraction(kernel.moduli(case.problem.set, case.problem.start.floats)[0])
        return power_of_two(0.9 * float(room) / slope_of(case.problem))

    def _parameters(self, case: Case) -> dict[str, Any]:
        problem, chosen = case.problem, dict(case.parameters)
        chosen |= {"beta": self._beta(case), "nu": 0.9, "eta": 0.9}
        if self.reference == "ppa-pc2":
            chosen["mu"] = 4
        if "s" in chosen and "beta" in self.fixed:
            chosen["s"] *= self.fixed["beta"] / chosen["beta"]
        if isinstance(problem, Problem):
            assert problem.start
            assert problem.solution
            distance = abs(problem.start.floats - problem.solution.floats).max() or 1
            chosen |= {"kernel": QuadraticKernel(np.eye(problem.dim)), "G": None}
            chosen |= {"delta": power_of_two(distance / 64), "partition": [0.25, 0.5, 0.75, 1]}
        usable = {name: value for name, value in chosen.items() if name in self.spec.parameters}
        values = METHODS[self.reference].read(usable, problem.dim) | self.fixed
        return {k: Fraction(float(v)) if isinstance(v, Fraction) else v for k, v in values.items()}


def _lopsided(problem: Any) -> bool:
    """Whether a transposed matrix would show."""
    F = getattr(problem, "operator", None)
    return F is None or bool(((M := getattr(F, "affine", F).M.floats) != M.T).any())


def _dimension_of(fixed: Mapping[str, Any]) -> int:
    """The dimension that a matrix among the parameters demands, or 0."""
    kernel = fixed.get("kernel")
    Q = kernel.get("Q") if isinstance(kernel, dict) else getattr(kernel, "Q", None)
    matrices = [M for M in (Q, *(fixed.get(name) for name in ("H", "G", "A0"))) if M is not None]
    return len(Constant("a matrix among the parameters", matrices[0], 2)) if matrices else 0
