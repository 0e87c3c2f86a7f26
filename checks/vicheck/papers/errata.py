"""Statements of the papers that need a correction, with witnesses that are recomputed."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, islice
from types import SimpleNamespace
from typing import Any, NamedTuple

import viref
from vicheck.reports.report import show
from viref.numerics.base import Data, Scalar, Vector
from viref.numerics.rationals import EXACT
from viref.oracles.sets import ConvexSet

KINDS = {
    "false": "false as printed",
    "unstated": "a hypothesis that is used but not stated",
    "slip": "a slip of print or extraction",
}


class Sides(NamedTuple):
    """What the printed statement asserts at the witness, and whether that is certainly false."""

    left: object
    relation: str
    right: object
    refuted: bool


def _exact_step(problem: viref.Problem, method: str, **parameters: Any) -> SimpleNamespace:
    """The first step, with only the fields that this method has."""
    step = next(viref.iterate(problem, method, precision="exact", **parameters))
    return SimpleNamespace(**step.line(), u_next=step.u_next)


def _line(slope: Data, offset: Data, omega: ConvexSet, start: Data) -> viref.Problem:
    return viref.Problem(viref.Affine([[slope]], [offset]), omega, start=[start])


def small_modulus() -> Sides:
    kernel = viref.QuadraticKernel([["1/4"]])
    problem = _line("3/4", 0, viref.Whole(1), 1)
    step = _exact_step(
        problem, "bregman", kernel=kernel, beta=1, gamma=1, sigma=1, predictor=lambda *_: [["1/4"]]
    )
    (gap,), (d,) = step.u - step.u_tilde, kernel.gradient(step.u - step.u_tilde) + step.e
    profit = kernel.value(step.u) - kernel.value(step.u_next)  # D(0, x) = h(x)
    promised = step.alpha * gap * d - step.alpha**2 * d * d / 2
    return Sides(profit, "≥", promised, not step.e.any() and profit < promised)


def solution_with_direction() -> Sides:
    problem = _line(0, 1, viref.Orthant(1), "1/2")
    step = _exact_step(problem, "pc-ii", beta=1)
    solves = not (step.u_tilde - problem.project(step.u_tilde - problem.F(step.u_tilde))).any()
    (d,) = (step.u - step.u_tilde) - (problem.F(step.u) - problem.F(step.u_tilde)) * step.beta
    return Sides(d, "=", 0, solves and d != 0)


def no_predictor() -> Sides:
    x = Fraction(1, 10)
    problem = _line(0, 1, viref.Orthant(1), x)
    # |e| − |x − x̃| is piecewise linear in x̃ ≥ 0, and constant beyond its one corner.
    errors = {t: abs(t + 1 - x) for t in (Fraction(0), x, Fraction(1))}
    best = min(errors, key=lambda t: errors[t] - abs(x - t))
    status = viref.solve(
        problem, "bregman-inclusion", beta=1, variant="method-2", precision="exact"
    ).status
    return Sides(
        errors[best], "<", abs(x - best), errors[best] > abs(x - best) and status == "no_predictor"
    )


def start_outside() -> Sides:
    from vicheck.rounding.enclosure import BALLS, enclosing

    h, omega = viref.EntropyKernel(), viref.Box(["1/2"], [1])
    with enclosing():
        x, one = BALLS.array([4]), BALLS.array([1])  # x* = x̃ = 1, where T vanishes
        (d,), (gap,) = h.gradient(x) - h.gradient(one), x - one
        x_next = h.project(omega, h.gradient(x), one)

        def D(y: Vector) -> Scalar:
            return h.value(one) - h.value(y) - BALLS.dot(h.gradient(y), one - y)

        profit, promised = D(x) - D(x_next), (gap * d) ** 2 / (2 * d * d)
        # d > 0 is normal to Ω at its upper end, so x̃ = 1 is the exact predictor.
        return Sides(float(profit), "≥", float(promised), bool(d > 0 and profit < promised))


def misplaced_bracket() -> Sides:
    problem = _line(1, 0, viref.Whole(1), 1)
    step = _exact_step(problem, "ppa-pc1", beta=1, nu="1/2", predictor=lambda *_: [["3/4"]])
    (u,), (v,), (v_tilde,), (F_v,) = step.u, step.v, step.v_tilde, problem.F(step.v)
    zeta = v - v_tilde
    first = (u - v_tilde) ** 2 - zeta * F_v
    second = ((u - v + zeta) ** 2 + (u - v_tilde) ** 2 - zeta * F_v) / 2
    return Sides(first, "=", second, first != second)


def lemma_expansion() -> Sides:
    problem = _line(1, 1, viref.Orthant(1), 1)
    (x_next,), u, x = _exact_step(problem, "linear-approximation").u_next, 1, 3

    def f(z: Scalar) -> Scalar:
        return z + 1

    left = (x - u) * f(u)
    right = (x - x_next) * f(x_next) + (x_next - u) * f(u) + (x - u) * (f(x_next) - f(u))
    return Sides(left, "=", right, left != right)


def far_predictor() -> Sides:
    def ratio(inverse: int) -> Fraction | None:
        """For ε = 1/inverse, if (5.8) holds."""
        epsilon = Fraction(1, inverse)
        problem = _line(0, 1, viref.Orthant(1), epsilon**2)
        step = _exact_step(problem, "ppa-pc2", beta=1, predictor=lambda *_: [[epsilon]])
        if (problem.F(step.v) - problem.F(step.v_tilde)).any():
            return None
        return Fraction(abs(step.v - step.v_tilde)[0] / abs(step.u - step.v_tilde)[0])

    return Sides(ratio(10**6), "≤", "a constant", all(ratio(10**k) == 10**k for k in range(1, 7)))


_ROTATION = viref.Affine([[0, 1], [-1, 0]], [0, 0])
_STEPS = 12


def short_directions() -> Sides:
    problem = viref.Problem(viref.Affine([[1, 0], [0, 1]], [0, 0]), viref.Whole(2), start=[1, 0])
    turns = (2**k for k in count())

    def predictor(_: viref.Problem, u: Vector) -> tuple[Vector, int, Vector]:
        t = next(turns)
        u_tilde = (u + _ROTATION(u) * t) / (2 * (1 + t * t))
        return u_tilde, 1, u_tilde  # d = βF(ũ), so (3.5a) holds on the whole space

    run = viref.iterate(problem, "pc-i", precision="exact", gamma=1, predictor=predictor)
    steps = enumerate(islice(run, _STEPS))
    # ‖u⁺‖² = ‖u‖²(1 + 4t²)/(4 + 4t²), whose product telescopes.
    closed = all(s.rho == 1 and s.u @ s.u == (1 + Fraction(1, 4**k)) / 2 for k, s in steps)
    return Sides("lim ‖u − u*‖², which is 1/2,", "=", 0, closed)


def gamma_tends_to_two() -> Sides:
    problem, u = viref.Problem(_ROTATION, viref.Whole(2)), EXACT.array([1, 0])
    closed = True
    for gamma in (2 - Fraction(1, 2**k) for k in range(_STEPS)):
        v = _exact_step(problem, "ppa", start=u, beta=1).u_next
        step = _exact_step(
            problem, "ppa-pc1", start=u, beta=1, gamma=gamma, predictor=lambda *_, v=v: [v]
        )
        u = step.u_next
        closed &= bool(u @ u == (1 - gamma * (2 - gamma) / 2) * (step.u @ step.u))
    # The k-th factor exceeds 1 − 2⁻ᵏ, so all later ones together exceed 1 − 2¹⁻ᵏ.
    limit = (step.u_next @ step.u_next) * (1 - Fraction(2, 2**_STEPS))
    return Sides("lim ‖u − u*‖², which exceeds 1/6,", "=", 0, closed and limit > Fraction(1, 6))


@dataclass(frozen=True)
class Erratum:
    kind: str  # a key of KINDS
    paper: str
    place: str
    printed: str  # in our words
    witness: str
    holds: str
    compute: Callable[[], Sides]

    def recomputed(self) -> dict[str, object]:
        left, relation, right, refuted = self.compute()
        texts = {name: value for name, value in vars(self).items() if name != "compute"}
        return texts | {
            "left": show(left),
            "relation": relation,
            "right": show(right),
            "confirmed": refuted,
        }


ERRATA = (
    Erratum(
        "unstated",
        "bregman",
        "(2.2), (1.10), Theorems 3.1 to 3.3",
        "Θ(α) ≥ α(x − x̃)ᵀd − ½α²‖d‖² under Assumption 1.2, which allows any modulus; Li "
        '"usually" takes it to be 1',
        "h = x²/8, T(x) = 3x/4, Ω = R, x = 1, β = γ = 1, e = 0: x̃ = 1/4, α* = 4 and x⁺ = −2",
        "With ∇²h ⪰ σI, Θ(α) ≥ α(x − x̃)ᵀd − α²‖d‖²/(2σ); α*, (2.2), (3.8), (3.9) and (3.10) gain "
        "the factor σ",
        small_modulus,
    ),
    Erratum(
        "false",
        "pc",
        "after (3.5a)",
        "ũ is a solution if and only if d = 0",
        "Ω = [0, ∞), F = 1, u = 1/2, β = 1: ũ = 0 is the solution",
        "d = 0 implies that ũ is a solution",
        solution_with_direction,
    ),
    Erratum(
        "unstated",
        "bregman",
        "Method 2",
        "Some x̃ in Ω meets (4.6) with ‖e‖ < μ‖x − x̃‖",
        "Ω = [0, ∞), T = 1, h = x²/2, x = 1/10, β = 1: the best x̃ is 0",
        "The general predictor (1.5), which keeps the normal cone, exists",
        no_predictor,
    ),
    Erratum(
        "false",
        "bregman",
        "Theorem 3.1",
        "(3.2) holds for any x in Rⁿ",
        "Entropy on Ω = [1/2, 1], T(x) = x − 1, x = 4, β = γ = 1, e = 0: x̃ = x⁺ = 1",
        "The theorem holds for x in Ω",
        start_outside,
    ),
    Erratum(
        "slip",
        "ppa",
        "(3.15), second line",
        "‖u − ṽ‖² − βζᵀF(v) = ½(‖u − v + ζ‖² + ‖u − ṽ‖² − βζᵀF(v)), in the text that we have",
        "Ω = R, F(u) = u, u = 1, β = 1, v = 3/4",
        "The last term belongs outside the bracket; the first and last lines are equal",
        misplaced_bracket,
    ),
    Erratum(
        "slip",
        "linear",
        "proof of the Lemma",
        "⟨x − u, fᵏ(u)⟩ = ⟨x − x⁺, fᵏ(x⁺)⟩ + ⟨x⁺ − u, fᵏ(u)⟩ + ⟨x − u, fᵏ(x⁺) − fᵏ(u)⟩",
        "C = [0, ∞), fᵏ(x) = x + 1, u = 1, x = 3",
        "The last term is ⟨x − x⁺, fᵏ(u) − fᵏ(x⁺)⟩; (13) itself holds for a semidefinite A",
        lemma_expansion,
    ),
    Erratum(
        "false",
        "ppa",
        "(5.9)",
        "For a Lipschitz continuous F, (5.8) implies ‖v − ṽ‖ = O(‖u − ṽ‖)",
        "Ω = [0, ∞), F = 1, β = 1, u = ε² and v = ε, which both approach the solution 0: (5.8) "
        "holds, yet ‖v − ṽ‖/‖u − ṽ‖ = 1/ε, here 10⁶",
        "The converse, which is what the comparison needs: βL‖v − ṽ‖ ≤ ν‖u − ṽ‖ implies (5.8)",
        far_predictor,
    ),
    Erratum(
        "unstated",
        "pc",
        "after (4.11)",
        "Under the general conditions (3.5), convergence follows from (4.11)",
        "Ω = R², F(u) = u, β = γ = 1, u⁰ = (1, 0), and at step k "
        "d = ũ = (u + 2ᵏ(u₂, −u₁))/(2 + 2·4ᵏ): ϱ = 1 and ‖uᵏ‖² = (1 + 4⁻ᵏ)/2",
        "It follows if also ‖d‖ ≥ c‖u − ũ‖, as for the predictor (1.3), where c = 1 − ν",
        short_directions,
    ),
    Erratum(
        "unstated",
        "ppa",
        "Theorems 3.1 and 4.1",
        "The iterates converge to a solution for γₖ in [1, 2)",
        "F(u) = (u₂, −u₁), β = 1, u⁰ = (1, 0), the exact v, and γₖ = 2 − 2⁻ᵏ",
        "The theorems hold for γₖ in [γ_l, γ_u] ⊂ (0, 2), as the proof says",
        gamma_tends_to_two,
    ),
)
