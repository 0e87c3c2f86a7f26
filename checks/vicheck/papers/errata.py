"""Statements of the papers that need a correction, with witnesses that are recomputed."""

from collections.abc import Callable
from dataclasses import dataclass

from vicheck.papers import witnesses
from vicheck.reports.report import show

KINDS = {
    "false": "false as printed",
    "unstated": "a hypothesis that is used but not stated",
    "slip": "a slip of print or extraction",
}


@dataclass(frozen=True)
class Erratum:
    kind: str  # a key of KINDS
    paper: str
    place: str
    printed: str  # in our words
    witness: str
    holds: str
    compute: Callable[[], witnesses.Sides]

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
        witnesses.small_modulus,
    ),
    Erratum(
        "false",
        "pc",
        "after (3.5a)",
        "ũ is a solution if and only if d = 0",
        "Ω = [0, ∞), F = 1, u = 1/2, β = 1: ũ = 0 is the solution",
        "d = 0 implies that ũ is a solution",
        witnesses.solution_with_direction,
    ),
    Erratum(
        "unstated",
        "bregman",
        "Method 2",
        "Some x̃ in Ω meets (4.6) with ‖e‖ < μ‖x − x̃‖",
        "Ω = [0, ∞), T = 1, h = x²/2, x = 1/10, β = 1: the best x̃ is 0",
        "The general predictor (1.5), which keeps the normal cone, exists",
        witnesses.no_predictor,
    ),
    Erratum(
        "false",
        "bregman",
        "Theorem 3.1",
        "(3.2) holds for any x in Rⁿ",
        "Entropy on Ω = [1/2, 1], T(x) = x − 1, x = 4, β = γ = 1, e = 0: x̃ = x⁺ = 1",
        "The theorem holds for x in Ω",
        witnesses.start_outside,
    ),
    Erratum(
        "slip",
        "ppa",
        "(3.15), second line",
        "‖u − ṽ‖² − βζᵀF(v) = ½(‖u − v + ζ‖² + ‖u − ṽ‖² − βζᵀF(v)), in the text that we have",
        "Ω = R, F(u) = u, u = 1, β = 1, v = 3/4",
        "The last term belongs outside the bracket; the first and last lines are equal",
        witnesses.misplaced_bracket,
    ),
    Erratum(
        "slip",
        "linear",
        "proof of the Lemma",
        "⟨x − u, fᵏ(u)⟩ = ⟨x − x⁺, fᵏ(x⁺)⟩ + ⟨x⁺ − u, fᵏ(u)⟩ + ⟨x − u, fᵏ(x⁺) − fᵏ(u)⟩",
        "C = [0, ∞), fᵏ(x) = x + 1, u = 1, x = 3",
        "The last term is ⟨x − x⁺, fᵏ(u) − fᵏ(x⁺)⟩; (13) itself holds for a semidefinite A",
        witnesses.lemma_expansion,
    ),
    Erratum(
        "false",
        "ppa",
        "(5.9)",
        "For a Lipschitz continuous F, (5.8) implies ‖v − ṽ‖ = O(‖u − ṽ‖)",
        "Ω = [0, ∞), F = 1, β = 1, u = ε² and v = ε, which both approach the solution 0: (5.8) "
        "holds, yet ‖v − ṽ‖/‖u − ṽ‖ = 1/ε, here 10⁶",
        "The converse, which is what the comparison needs: βL‖v − ṽ‖ ≤ ν‖u − ṽ‖ implies (5.8)",
        witnesses.far_predictor,
    ),
    Erratum(
        "unstated",
        "pc",
        "after (4.11)",
        "Under the general conditions (3.5), convergence follows from (4.11)",
        "Ω = R², F(u) = u, β = γ = 1, u⁰ = (1, 0), and at step k "
        "d = ũ = (u + 2ᵏ(u₂, −u₁))/(2 + 2·4ᵏ): ϱ = 1 and ‖uᵏ‖² = (1 + 4⁻ᵏ)/2",
        "It follows if also ‖d‖ ≥ c‖u − ũ‖, as for the predictor (1.3), where c = 1 − ν",
        witnesses.short_directions,
    ),
    Erratum(
        "unstated",
        "ppa",
        "Theorems 3.1 and 4.1",
        "The iterates converge to a solution for γₖ in [1, 2)",
        "F(u) = (u₂, −u₁), β = 1, u⁰ = (1, 0), the exact v, and γₖ = 2 − 2⁻ᵏ",
        "The theorems hold for γₖ in [γ_l, γ_u] ⊂ (0, 2), as the proof says",
        witnesses.gamma_tends_to_two,
    ),
)
