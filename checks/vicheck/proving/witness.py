"""The exact check of a counterexample: rational values that meet every fact, and miss a goal.

Such values belong to a real problem. Ω is the convex hull of the points that must lie in it, so
the facts make each projection right. F is any extension of its values, and by Kirszbraun's theorem
one exists that is Lipschitz and has the property asked for. It need not have two such properties
at once (Ryu, Taylor, Bergeling and Giselsson 2020), so values that are monotone and L-Lipschitz in
pairs refute nothing.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations
from math import isqrt

from flint import fmpq

from vicheck.proving.algebra import VARIABLES, Combination, Form, Ratio, exact
from vicheck.proving.stating.cases import Branch
from vicheck.proving.stating.context import Fact

_MONOTONE = {"monotone", "strongly-monotone", "cocoercive"}
_OF_F = {*_MONOTONE, "lipschitz", "skew"}


def can_be_refuted(case: Branch) -> bool:
    """Whether values that meet the case's facts are sure to come from a step on a real problem."""
    problem = case.problem
    asked = {name for name, has in problem.context.properties.items() if has} & _OF_F
    extends = (
        asked <= {"monotone", "strongly-monotone"}
        or asked == {"lipschitz"}
        or {"cocoercive"} <= asked <= {"cocoercive", "monotone", "lipschitz"}
    )
    explained = ("L" not in problem.constants or asked & {"lipschitz", "cocoercive"}) and (
        "m" not in problem.constants or "strongly-monotone" in asked
    )
    general = problem.remembers or problem.has_term or problem.context.values
    return bool(extends and explained and problem.context.complete and not general)


class Witness:
    """Values for a case's variables and basis vectors. Quotients and roots are computed here."""

    def __init__(
        self, case: Branch, variables: Sequence[Fraction], vectors: Sequence[Sequence[Fraction]]
    ) -> None:
        self.case = case
        self.vectors = [[fmpq(x.numerator, x.denominator) for x in row] for row in vectors]
        self.variables = [fmpq(x.numerator, x.denominator) for x in variables]
        self.variables += [fmpq(0)] * (VARIABLES - len(variables))

    def violated(self) -> str | None:
        """The name of a goal that is false here, if everything else is true."""
        case = self.case
        try:
            for (top, bottom), i in case.problem.context.definitions.items():
                x = self._form(top)
                root = fmpq(isqrt(abs(int(x.p))), isqrt(int(x.q)))  # the facts test it
                self.variables[i] = root if bottom is None else x / self._form(bottom)
            false = next((name for name, goal in case.goals.items() if not self._meets(goal)), None)
            sound = false and all(
                map(self._meets, [*case.facts.values(), *case.side_conditions.values()])
            )
        except ZeroDivisionError:
            return None
        return false if sound and can_be_refuted(case) and self._extends() else None

    def _extends(self) -> bool:
        """F is a function, and monotone with room to spare wherever it changes."""
        problem = self.case.problem
        has, m = problem.context.properties.get, problem.constants.get("m")
        modulus, monotone = self._ratio(m or Ratio(0)), any(map(has, _MONOTONE))
        for (x, (F_x, _)), (y, (F_y, _)) in combinations(problem.images.items(), 2):
            move = self._vector(x - y)
            change = [c - modulus * z for c, z in zip(self._vector(F_x - F_y), move, strict=True)]
            must_rise = any(change) or (any(move) and has("strongly-monotone") and not m)
            if must_rise and not (_dot(move, change) > 0 if monotone else any(move)):
                return False
        return True

    def _meets(self, fact: Fact) -> bool:
        x = self._form(fact.form)
        return bool({">=": x >= 0, ">": x > 0, "=": x == 0, "!=": x != 0}[fact.sign])

    def _ratio(self, x: Ratio) -> fmpq:
        return x.top(*self.variables) / x.bottom(*self.variables)

    def _form(self, form: Form) -> fmpq:
        terms = (
            self._ratio(x) * (_dot(self.vectors[key[0]], self.vectors[key[1]]) if key else 1)
            for key, x in form.parts.items()
        )
        return sum(terms, fmpq(0))

    def _vector(self, x: Combination) -> list[fmpq]:
        weights = [self._ratio(x[i]) if x[i] else fmpq(0) for i in range(len(self.vectors))]
        return [_dot(weights, column) for column in zip(*self.vectors, strict=True)]

    def number(self, form: Form) -> Fraction:
        return exact(self._form(form))

    def point(self, x: Combination) -> list[Fraction]:
        return [exact(entry) for entry in self._vector(x)]


def _dot(a: Sequence[fmpq], b: Sequence[fmpq]) -> fmpq:
    return sum((x * y for x, y in zip(a, b, strict=True)), fmpq(0))
