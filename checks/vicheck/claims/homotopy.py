"""You and Zhu, section 2: the continuation method, and the continuity of its path x(t)."""

from collections.abc import Callable

from vicheck.claims.core import Statements, hypothesis, states
from vicheck.claims.hypotheses import monotone, strongly_monotone
from vicheck.claims.linear import COROLLARY_1, LINEAR, definite, interpolating, relaxed_step
from vicheck.families.continuation import Continuation
from vicheck.families.linear import contraction_of
from vicheck.families.path import NARROWEST
from vicheck.rounding.statement import Statement, first_decides, only_refuting
from vicheck.rounding.values import Real, dot, norm, norm2

PATH = ["continuation"]


@states(LINEAR, "Theorem 2", methods=PATH, given=[definite, interpolating])
def stage_contraction(s: Continuation) -> Statements:
    """Each step of a stage meets the lemma of Corollary 1 for H(·, t), with x(t) in place of x*"""
    return first_decides(relaxed_step(s, G) for G in s.metrics)


@hypothesis("last-stage")
def last_stage(s: Continuation) -> bool:
    """t = 1"""
    return bool(s.t.value == 1)


@states(LINEAR, "Theorem 2", "arrival", methods=PATH, given=[last_stage, *COROLLARY_1])
def arrival(s: Continuation) -> Statements:
    """The distance from x(1) is at most its first value times Π(1 − α(1 − r)), with each r < 1"""
    theorem = contraction_of(s)
    before, after = theorem.distance(s.u), theorem.distance(s.u_next)
    promised = s.recalled("promised", before) * (1 - s.alpha * (1 - theorem.rate))
    s.future.sums["promised"] = promised + after.error_only()
    return first_decides([after < before, after <= promised])


def _no_jump(s: Continuation) -> list[Statement]:
    """Where no bound on the path's speed is known: the move shrinks with the interval."""
    piece = s.path.steepest
    if piece.width > NARROWEST:
        return []
    moves = [s.across(*s.ends(each)) for each in (piece, piece.widened(2**12))]
    where = f"x(t) jumps by {float(moves[0]):.3g} at t = {float(piece.middle):.10g}"
    return [(2 * moves[0] <= moves[1]).about(where)]


def _between(bound: Callable[[Real, Real], Statement], s: Continuation) -> list[Statement]:
    return first_decides(s.at_times(bound(a, t), a, t) for a, t in s.pairs)


@states(LINEAR, "Theorem 2", "continuity", methods=PATH, given=[strongly_monotone])
def continuous_for_any_homotopy(s: Continuation) -> Statements:
    """x(t) has no jump: m‖x(α) − x(t)‖ ≤ ‖H(x(t), α) − H(x(t), t)‖ for H(·, α) of modulus m"""
    H, x = s.path.H, s.path.point

    def bound(a: Real, t: Real) -> Statement:
        return s.modulus_at(a) * s.across(a, t) <= norm(H(x(t), a) - H(x(t), t))

    if not s.strongly_monotone:  # the hypothesis was dropped
        return _no_jump(s)
    return [*_between(bound, s), *(_no_jump(s) if s.own_homotopy else ())]


def _lands_within(s: Continuation, radius: Real) -> Statement:
    """‖x⁺ − x(t)‖ ≤ radius, as the gain on ‖y − x(t)‖, which gives a radius of 0 its scale."""
    before = norm(s.u - s.target)
    return before - norm(s.x - s.target) >= before - radius


@states(LINEAR, "Theorem 2", "on-path", methods=PATH, given=[definite, strongly_monotone])
def follows_the_path(s: Continuation) -> Statements:
    """The solver's x⁺ is as near to x(t) as its linearisation allows:
    m‖x⁺ − x(t)‖ ≤ ‖H(x⁺, t) − Hᵏ(x⁺)‖
    """
    if not s.strongly_monotone:  # the hypothesis was dropped, so there is no m
        return []
    return _lands_within(s, norm(s.f(s.x) - s.f_k(s.x)) / s.modulus_at(s.t))


@hypothesis("newton-homotopy")
def newton_homotopy(s: Continuation) -> bool:
    return bool(s.path.kind == "newton")


@hypothesis("convex-homotopy")
def convex_homotopy(s: Continuation) -> bool:
    return bool(s.path.kind == "convex")


@states(LINEAR, "Theorem 3", methods=PATH, given=[newton_homotopy, strongly_monotone])
def lipschitz_path(s: Continuation) -> Statements:
    """The path of (6) has no jump: ‖x(α) − x(t)‖ ≤ ‖f(x⁰)‖|α − t|/r"""
    if not s.strongly_monotone:  # the hypothesis was dropped, so there is no r
        return _no_jump(s)
    speed = norm(s.path.f_start) / s.modulus
    return _between(lambda a, t: s.across(a, t) <= speed * abs(a - t), s)


def _continuity(s: Continuation, a: Real, t: Real, r: Real | int = 0) -> Statement:
    x = s.path.point(t)
    speed = norm(s.F(x)) + norm(x) + norm(s.path.start)
    return (a * r + 1 - a) * s.across(a, t) <= speed * abs(t - a)


@states(LINEAR, "12", methods=PATH, given=[convex_homotopy, monotone])
def continuous_path(s: Continuation) -> Statements:
    """(1 − α)‖x(α) − x(t)‖ ≤ (‖f(x(t))‖ + ‖x(t)‖ + ‖x⁰‖)|t − α| on the path of (9)"""
    swapped = _between(lambda a, t: _continuity(s, t, a), s)
    return [*_between(lambda a, t: _continuity(s, a, t), s), *only_refuting(swapped)]


@states(LINEAR, "Theorem 4", methods=PATH, given=[convex_homotopy, monotone])
def continuous_at_the_end(s: Continuation) -> Statement:
    """(12) at t = 1 with the factor αr + 1 − α, where f need be strongly monotone only at x*"""
    a, end = s.last_pair
    x, solution = s.path.point(a), s.path.point(end)
    r = dot(x - solution, s.F(x) - s.F(solution)) / norm2(x - solution)  # the best for this x
    return _continuity(s, a, end, r)


@hypothesis("newton")
def newton(s: Continuation) -> bool:
    """A is the Jacobian of (6) or (9)."""
    return s.choice == "newton" and not s.own_homotopy


@states(LINEAR, "Theorem 5", methods=PATH, given=[newton, strongly_monotone])
def newton_stage(s: Continuation) -> Statements:
    """x(t) has no jump, and ∂ₓH ⪰ βI with β = min(r, 1), so ‖x⁺ − x(t)‖ ≤ ‖R‖/β at every stage"""
    if not s.strongly_monotone:  # the hypothesis was dropped, so there is no r
        return _no_jump(s)
    beta = s.modulus.minimum(1)
    return [s.A.least >= beta, _lands_within(s, norm(s.R) / beta)]


@hypothesis("contracting")
def nearly_linear(s: Continuation) -> Statement:
    """‖R‖ ≤ ½r‖y − x*‖, which a fine enough partition brings about."""
    return 2 * norm(s.R) <= s.modulus * norm(s.u - s.solution)


THEOREM_5 = (newton, last_stage, strongly_monotone, interpolating, nearly_linear)


@states(LINEAR, "Theorem 5", "arrival", methods=PATH, given=THEOREM_5)
def newton_arrival(s: Continuation) -> Statement:
    """The last stage goes to the problem's solution: ‖y⁺ − x*‖ ≤ (1 − α/2)‖y − x*‖"""
    return norm(s.u_next - s.solution) <= (1 - s.alpha / 2) * norm(s.u - s.solution)
