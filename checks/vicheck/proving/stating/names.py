"""Names for the unknowns and the facts, by what they are. They serve only to look things up."""

from collections.abc import Iterable
from dataclasses import dataclass

from vicheck.proving.algebra import ONE, Combination, Ratio, is_scalar
from vicheck.proving.stating.context import Context, Fact, Label
from vicheck.proving.stating.symbols import SymReal, SymVec

SYMBOLS = {
    "u_tilde": "ũ",
    "v_tilde": "ṽ",
    "x_tilde": "x̃",
    "u_next": "u⁺",
    "zeta": "ζ",
    "xi": "ξ",
    "d": "d",
    "w": "w",
    "F_k": "Fₖ(v)",
    "rho": "rho",
    "alpha_star": "alpha_star",
}
_SYMMETRIC = ("monotone", "strongly-monotone", "cocoercive", "lipschitz", "skew", "B is monotone")


@dataclass(frozen=True)
class Names:
    variables: list[str]
    vectors: list[str]
    values: list[str]
    shorthands: dict[Combination, str]  # the papers' names for combinations, such as d

    def vector(self, x: Combination) -> str:
        if x in self.shorthands:
            return self.shorthands[x]
        terms = sorted((c.text(self.variables), self.vectors[i]) for i, c in x.parts.items())
        return " + ".join(name if c == "1" else f"({c}){name}" for c, name in terms) or "0"

    def label(self, label: Label) -> str:
        kind, *points = (part if isinstance(part, str) else self.vector(part) for part in label)
        points = sorted(points) if kind in _SYMMETRIC else points
        return f"{kind}: {', '.join(points)}" if points else kind

    def fact(self, fact: Fact) -> str:
        """A fact about the variables alone is called by what it says."""
        if is_scalar(fact.form):
            return f"{fact.form[()].text(self.variables)} {fact.sign} 0"
        return self.label(fact.label)


def distinct(name: str, taken: Iterable[str], joint: str = "") -> str:
    used = set(taken)
    candidates = (name, *(f"{name}{joint}{n}" for n in range(2, len(used) + 3)))
    return next(candidate for candidate in candidates if candidate not in used)


def name_all(context: Context, quantities: Iterable[tuple[str, object]]) -> Names:
    """An unknown that is a quantity of a step takes that quantity's name."""
    shorthands: dict[Combination, str] = {}
    numbers: dict[Ratio, str] = {}
    for name, x in quantities:
        if isinstance(x, SymVec):
            shorthands.setdefault(x.combination, name)
        elif isinstance(x, SymReal) and is_scalar(x.form) and name.isidentifier():
            numbers.setdefault(x.form[()], name)

    names, defined = Names([], [], [], shorthands), context.definitions.values()
    for i, name in enumerate(context.variables):
        better = numbers.get(Ratio.variable(i), name) if i in defined else name
        names.variables.append(distinct(better, names.variables))
    for i, (kind, *points) in enumerate(context.vectors):
        e = Combination([(i, ONE)])
        known = shorthands.pop(e, "p")
        name = known if kind in ("P", "J") else _applied(names, kind, points)
        names.vectors.append(distinct(name, names.vectors))
    names.values.extend(_applied(names, kind, points) for kind, *points in context.values)
    return names


def _applied(names: Names, kind: str | Combination, points: list[str | Combination]) -> str:
    return names.label((kind, *points)).replace(": ", "(", 1) + (")" if points else "")
