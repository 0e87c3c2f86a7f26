"""The predictor that the extragradient method and the projection and contraction methods share."""

from collections.abc import Callable
from typing import Any, NamedTuple, NotRequired, TypeAlias, TypedDict

from viref.methods.parameters import FUNCTION, POSITIVE, STEP, Number, ParameterKind
from viref.numerics.arithmetic import arithmetic_of, norm2, vanishes
from viref.numerics.base import Scalar, Vector
from viref.numerics.constant import Constant, foreign_vector
from viref.numerics.errors import Undefined
from viref.numerics.numerals import to_float
from viref.problems.problem import Problem
from viref.problems.scale import slope

OwnPredictor: TypeAlias = Callable[[Problem, Vector], tuple[Any, Any, Any]]
"""predictor(problem, u) returns (ũ, β, d) that meet (3.5)."""

_FARTHEST = 2**20  # the factor by which β may shrink at once, or grow in all

STEP_SIZE: dict[str, ParameterKind] = {
    "beta": STEP,
    "nu": Number("(0, 1)", "0.9"),
    "initial_beta": POSITIVE,
    "step_rule": FUNCTION,
}


class Rule(TypedDict):
    """How to predict: with a fixed β, with a line search on (1.3b), or by a user's function."""

    beta: Scalar | None
    nu: Scalar
    initial_beta: Scalar | None
    step_rule: Callable[..., Scalar] | None
    predictor: NotRequired[OwnPredictor | None]


class Prediction(NamedTuple):
    """A predictor ũ with the geminate directions d and βF(ũ) of the general conditions (3.5)."""

    u: Vector
    u_tilde: Vector
    beta: Scalar
    F_tilde: Vector
    d: Vector
    own: bool = False  # it is a user's, so a step must record d


def predict(problem: Problem, u: Vector, F_u: Vector, beta: Scalar) -> Prediction:
    u_tilde = problem.backward(u - F_u * beta, beta)  # (1.3a)
    F_tilde = problem.F(u_tilde)
    d = (u - u_tilde) - (F_u - F_tilde) * beta  # (3.2)
    return Prediction(u, u_tilde, beta, F_tilde, d)


def backtracking(beta: Scalar, r: float, nu: float) -> Scalar:
    """The next β to try after one that gave r = β‖F(u) − F(ũ)‖/‖u − ũ‖.

    The rule is ours: He says only to shrink β until (1.3b) holds.
    """
    if r > nu:
        return beta * 7 / 10 / arithmetic_of(beta).number(min(max(1, r), _FARTHEST))
    return beta * 3 / 2 if 3 * r <= nu else beta


class _LineSearch:
    """The predictor (1.3a) with a β that meets (1.3b), carried from step to step."""

    def __init__(self, beta: Scalar, nu: Scalar, rule: Callable[..., Scalar]) -> None:
        self.beta, self.nu, self.rule = beta, nu, rule
        self.largest = beta * _FARTHEST

    def __call__(self, problem: Problem, u: Vector) -> Prediction:
        F_u = problem.F(u)
        for _ in range(1000):
            try:
                p = predict(problem, u, F_u, self.beta)
            except Undefined:
                self.beta = self.beta / 2
                continue
            gap, change = norm2(u - p.u_tilde), norm2((F_u - p.F_tilde) * p.beta)
            if not gap > 0:
                return p
            r, nu = to_float(change / gap) ** 0.5, to_float(self.nu)
            accepted = change <= self.nu * self.nu * gap  # (1.3b)
            # r is rounded, so it is kept on the side of ν that the exact test found.
            proposal = self.rule(p.beta, min(r, nu) if accepted else max(r, nu * (1 + 1e-9)), nu)
            self.beta = min(arithmetic_of(u).number(proposal), self.largest)
            if accepted:
                return p
        raise Undefined("no step size meets (1.3b) at the witness; is F continuous there?", u)


def _own_prediction(predictor: OwnPredictor, problem: Problem, u: Vector) -> Prediction:
    with arithmetic_of(u).ambient():
        u_tilde, beta, d = predictor(problem, u.copy())
    u_tilde = foreign_vector("the predictor's u_tilde", u_tilde, u, len(u))
    beta = Constant("the predictor's beta", beta, 0).like(u)
    d = foreign_vector("the predictor's d", d, u, len(u))
    return Prediction(u, u_tilde, beta, problem.F(u_tilde), d, own=True)


def predictor_for(
    problem: Problem, start: Vector, rule: Rule
) -> Callable[[Vector], Prediction | None]:
    """u ↦ its prediction, or None where d = 0: then ũ is a solution, and ϱ would be 0/0."""
    own, beta = rule.get("predictor"), rule["beta"]
    if beta is None:
        first = rule["initial_beta"] or 1 / slope(problem, start)
        search = _LineSearch(first, rule["nu"], rule["step_rule"] or backtracking)

    def prediction(u: Vector) -> Prediction | None:
        if own:
            p = _own_prediction(own, problem, u)
        else:
            p = search(problem, u) if beta is None else predict(problem, u, problem.F(u), beta)
        return None if vanishes(p.d) else p

    return prediction
