"""Evidence for the sign of a rational function, from the facts about its variables.

Each irreducible factor is a fact, a square, or the subject of a lemma. A lemma is a sum of products
of facts, as in the theorems of Handelman and Pólya, and is found by a linear program.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, reduce
from itertools import combinations, islice
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat

from vicheck.proving.algebra import ONE, Polynomial, Ratio, exact, is_scalar, scalar
from vicheck.proving.finding.conic import require_time
from vicheck.proving.finding.samples import at, draw
from vicheck.proving.stating.context import Fact
from vicheck.proving.stating.names import Names
from viref.numerics.base import Floats

Document: TypeAlias = dict[str, Any]

_MOST_PRODUCTS = 3000


@dataclass(frozen=True)
class Weight:
    """value = number · facts · square² / over"""

    value: Ratio = ONE
    number: Ratio = ONE
    facts: tuple[str, ...] = ()
    over: tuple[str, ...] = ()
    square: Ratio = ONE
    strict: bool = True

    def __mul__(self, other: "Weight") -> "Weight":
        return Weight(
            self.value * other.value,
            self.number * other.number,
            self.facts + other.facts,
            self.over + other.over,
            self.square * other.square,
            self.strict and other.strict,
        )

    def term(self, names: Names, *facts: str) -> Document:
        square = "" if self.square == ONE else self.square.text(names.variables)
        term = {"facts": [*facts, *self.facts], "over": list(self.over), "square": square}
        return {"weight": self.number.text(names.variables)} | {k: x for k, x in term.items() if x}


def constant(x: Ratio) -> Weight:
    return Weight(x, x)


def squared(root: Ratio) -> Weight:
    return Weight(root * root, square=root, strict=False)


class Signs:
    """`lemmas` collects the steps that the evidence so far refers to."""

    def __init__(self, known: Mapping[str, Fact], names: Names) -> None:
        self.names = names
        self.facts = {name: fact for name, fact in known.items() if is_scalar(fact.form)}
        self.lemmas: list[Document] = []
        self.atoms: list[Weight] = []  # polynomials that are not negative
        self.equations: list[Weight] = []
        self._factors: dict[tuple[Ratio, bool], Weight | None] = {}
        for name, fact in sorted(self.facts.items(), key=lambda pair: _simplicity(pair[1])):
            x = fact.form[()]
            atom = Weight(x, facts=(name,), strict=fact.sign == ">")
            if fact.sign == "=" and x.bottom.is_one():
                self.equations.append(atom)
            elif fact.sign != "=" and (
                x.variables or (x.constant or 0) < 0 or (not x and atom.strict)
            ):
                self._add(atom)

    def _add(self, atom: Weight) -> None:
        """As a polynomial, and without the factors that are known to be positive."""
        if atom.value.variables:
            if not (rest := self.positive_part([atom.value], search=False)):
                return
            atom *= _inverse(rest)
        if not any(a.value == atom.value and a.strict >= atom.strict for a in self.atoms):
            self.atoms = [*(a for a in self.atoms if a.value != atom.value), atom]

    def points(self, count: int, digits: float, edge: float = 0, seed: int = 0) -> Floats:
        facts, variables = list(self.facts.values()), len(self.names.variables)
        return draw(facts, variables, count, digits, edge, seed)

    @cached_property
    def probes(self) -> Floats:
        return np.vstack(
            [self.points(5, 1), self.points(3, 0.5, 0.8, 1), self.points(40, 3, 0.1, 2)]
        )

    @cached_property
    def trials(self) -> Floats:
        """Many points, the tamest first."""
        return np.vstack([self.points(40, digits, 0.2, seed=5) for digits in (1.5, 2.5, 3.5, 5)])

    def positive_part(self, xs: Iterable[Ratio], search: bool = True) -> Weight | None:
        """The largest positive w for which each x/w is a polynomial."""
        top, bottom = common_factor(xs)
        divisor = self.weight(Ratio(bottom), True) or self.weight(-Ratio(bottom), True)
        if not divisor:
            return None
        part = _inverse(divisor)
        for factor, power in top.factor()[1]:
            if found := self._factor(Ratio(factor), True, search):
                part = reduce(Weight.__mul__, [found] * power, part)
        return part * constant(ONE / part.number)

    def weight(self, x: Ratio, strict: bool = False) -> Weight | None:
        """Evidence that x is positive, or without `strict` that it is not negative."""
        found = Weight()
        for polynomial, above in ((x.top, True), (x.bottom, False)):
            for factor, power in polynomial.factor()[1]:
                q, may_vanish = Ratio(factor), above and not strict
                if part := self._factor(
                    q, not may_vanish, search=bool(power % 2) or not may_vanish
                ):
                    found = reduce(
                        Weight.__mul__, [part if above else _inverse(part)] * power, found
                    )
                elif may_vanish and power % 2 == 0:
                    found *= squared(Ratio(factor ** (power // 2)))
                else:
                    return self.lemma(x, strict) if x.bottom.is_one() else None
        rest = x / found.value
        return found * constant(rest) if (rest.constant or 0) > 0 else None

    def _factor(self, q: Ratio, strict: bool, search: bool) -> Weight | None:
        """Evidence for q or for −q, up to a constant."""
        for atom in self.atoms:
            if atom.strict >= strict and atom.value and (atom.value / q).constant is not None:
                return atom
        if search and (q, strict) not in self._factors:
            self._factors[q, strict] = self.lemma(q, strict) or self.lemma(-q, strict)
        return self._factors.get((q, strict))

    def lemma(self, p: Ratio, strict: bool) -> Weight | None:
        sizes = [abs(c) for c in p.top.coeffs()]
        if not sizes or max(sizes) > 10**9 * min(sizes):  # beyond the linear program's digits
            return None
        values = at(p, self.probes)
        if (values < -1e-9).any() or (strict and (values[:8] < 1e-13).any()):
            return None
        name = self.names.fact(Fact(scalar(p), ">" if strict else ">="))
        terms = self.contradiction(Weight(-p, facts=(f"not {name}",), strict=not strict))
        if terms is None:
            return None
        self.lemmas.append({"shows": name, "terms": terms})
        return Weight(p, facts=(name,), strict=strict)

    def contradiction(self, contrary: Weight | None = None) -> list[Document] | None:
        """Terms that add up to zero, though one is positive."""
        p = contrary.value if contrary else ONE
        inner = [a for a in self.atoms if a.value.variables <= p.variables]
        near = p.variables.union(
            *(a.value.variables for a in self.atoms if a.value.variables & p.variables)
        )
        outer = [a for a in self.atoms if a.value.variables <= near or not contrary]
        squares = list(map(squared, _roots(p, range(len(self.names.variables)), bool(contrary))))
        degree = max(p.top.total_degree(), 1)
        for factors, extra in (
            (inner, 0),
            (outer, 0),
            (inner + squares, 0),
            (outer, 1),
            (outer + squares, 1),
            (outer + squares, 2),
        ):
            columns = list(islice(_bounded(factors, p, degree + extra, extra), _MOST_PRODUCTS))
            small = [w for w in columns if w.value.top.total_degree() <= extra]
            columns += [w * contrary for w in small] if contrary else []
            for equation in self.equations:
                columns += [w * equation * constant(s) for w in small for s in (ONE, -ONE)]
            strict = [w.strict for w in columns]
            if solution := _vanishing_sum([w.value.top for w in columns], strict):
                return [
                    (columns[i] * constant(Ratio(c))).term(self.names) for i, c in solution.items()
                ]
        return None


def _simplicity(fact: Fact) -> tuple[int, int]:
    x = fact.form[()]
    return x.bottom.total_degree(), x.top.total_degree()


def _inverse(w: Weight) -> Weight:
    return Weight(ONE / w.value, ONE / w.number, w.over, w.facts)


def common_factor(xs: Iterable[Ratio]) -> tuple[Polynomial, Polynomial]:
    """The greatest common divisor of the numerators, and the least common denominator."""
    first, *others = xs
    top, bottom = first.top, first.bottom
    for x in others:
        top, bottom = top.gcd(x.top), bottom * x.bottom / bottom.gcd(x.bottom)
    return top, bottom


def _roots(p: Ratio, variables: Iterable[int], only_own: bool) -> list[Ratio]:
    """Polynomials whose squares often help."""
    xs = [Ratio.variable(i) for i in variables if i in p.variables or not only_own]
    slopes = [Ratio(q) for i in sorted(p.variables) for q, _ in p.top.derivative(i).factor()[1]]
    pairs = [x - y for x, y in combinations([*xs, ONE], 2)] if only_own else []
    return list(dict.fromkeys([*xs, *pairs, *slopes]))


def _bounded(factors: Sequence[Weight], p: Ratio, degree: int, extra: int) -> Iterator[Weight]:
    """Products up to this degree, which exceed p's degree in no variable by more than `extra`."""
    caps = [max(int(d), 1) + extra for d in p.top.degrees()]
    level = [(Weight(), 0)]
    yield from (f for f in factors if not f.value.variables)
    while level:
        yield from (product for product, _ in level)
        longer = (
            (w * f, i)
            for w, last in level
            for i, f in enumerate(factors)
            if i >= last and f.value.variables
        )
        level = [
            (w, i)
            for w, i in islice(longer, 4 * _MOST_PRODUCTS)
            if w.value.top.total_degree() <= degree
            and all(map(int.__le__, map(int, w.value.top.degrees()), caps))
        ]


def _vanishing_sum(columns: Sequence[Polynomial], strict: Sequence[bool]) -> dict[int, Fraction]:
    """Positive weights with Σ weight·column = 0, which add up to 1 on the strict columns."""
    from scipy import optimize, sparse

    require_time()
    rows: dict[tuple[int, ...], int] = {(): 0}
    entries = {(0, j): fmpq(1) for j in range(len(columns)) if strict[j]}
    for j, column in enumerate(columns):
        entries |= {(rows.setdefault(m, len(rows)), j): c for m, c in column.terms()}
    numbers = [int(c.p) / int(c.q) for c in entries.values()]
    A = sparse.coo_matrix((numbers, tuple(zip(*entries, strict=True))), (len(rows), len(columns)))
    cost = [1 + max(column.total_degree(), 0) for column in columns]
    first, limit = np.eye(1, len(rows))[0], {"maxiter": 1000}
    found = optimize.linprog(cost, A_eq=A, b_eq=first, method="highs-ds", options=limit)
    if not found.success:
        return {}
    support = [int(j) for j in np.flatnonzero(found.x > 1e-11)]
    table = [[entries.get((i, j), 0) for j in support] + [int(i == 0)] for i in range(len(rows))]
    reduced, rank = fmpq_mat(table).rref()
    if rank != len(support) or any(reduced[i, i] != 1 for i in range(rank)):
        return {}
    weights = {j: exact(reduced[i, rank]) for i, j in enumerate(support)}
    return {j: c for j, c in weights.items() if c} if min(weights.values()) >= 0 else {}
