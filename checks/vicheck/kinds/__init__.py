"""All that the checker knows of each kind of set, operator and term, beyond what it declares."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from vicheck.genes import Genes
from vicheck.kinds import boxes, curved, polyhedra, semidefinite, simplices
from vicheck.kinds.base import (
    OperatorKind,
    Planted,
    PlantedTerm,
    ProductKind,
    SetKind,
    TermKind,
    joined,
)
from vicheck.kinds.operators import OPERATOR_KINDS
from vicheck.kinds.terms import TERM_KINDS
from viref.numerics.base import Scalar
from viref.oracles.operators import Operator
from viref.oracles.sets import ConvexSet
from viref.oracles.term import Term

# The order of the sets fixes the seeded cases. The further ones are drawn only on request.
_USUAL: list[SetKind[Any]] = [
    boxes.WholeKind(),
    boxes.OrthantKind(),
    boxes.BoxKind(),
    simplices.SimplexKind(),
    polyhedra.HalfspaceKind(),
    polyhedra.PolyhedronKind(),
    curved.BallKind(),
    curved.SecondOrderConeKind(),
    ProductKind(),
]
_FURTHER: list[SetKind[Any]] = [
    simplices.L1BallKind(),
    simplices.CappedSimplexKind(),
    curved.FrictionConeKind(),
]
SET_KINDS = [*_USUAL, *_FURTHER, semidefinite.PSDConeKind()]

SETS = tuple(kind.name for kind in _USUAL)
FURTHER_SETS = (*(kind.name for kind in _FURTHER), "floored_simplex")
ALL_SETS = (*SETS, *FURTHER_SETS)
NAMED_SETS = (*ALL_SETS, "psd_cone")  # not every method can afford the last one's subproblems
CURVED = ("ball", "second_order_cone", "friction_cone", "psd_cone", "group_l2", "nuclear")
TERMS = {kind.name: kind for kind in TERM_KINDS}
PLANTERS: dict[str, Callable[[Genes, str, int, Scalar], Planted]] = {
    **{kind.name: kind.plant for kind in SET_KINDS},
    "floored_simplex": simplices.floored_simplex,
    "positive simplex": simplices.floored_simplex,
    "positive box": boxes.positive_box,
}

_SETS = {kind.build: kind for kind in SET_KINDS}
_OPERATORS: dict[object, OperatorKind[Any]] = {kind.build: kind for kind in OPERATOR_KINDS}


def set_kind(omega: ConvexSet) -> SetKind[Any]:
    return next((_SETS[each] for each in type(omega).__mro__ if each in _SETS), SetKind())


def term_kind(term: Term) -> TermKind[Any]:
    return next((kind for kind in TERM_KINDS if type(term) is kind.build), TermKind())


def operator_kind(F: Operator) -> OperatorKind[Any]:
    known = (_OPERATORS[each] for each in type(F).__mro__ if each in _OPERATORS)
    return next(known, OperatorKind())


def plant(g: Genes, name: str, n: int, unit: Scalar, kinds: tuple[str, ...]) -> Planted:
    """A set of one of these kinds. A product has two factors of the others."""
    if (kind := g.choice(f"{name}set", kinds)) != "product":
        return PLANTERS[kind](g, name, n, unit)
    factors = [each for each in kinds if each != "product"] or ["orthant", "box"]
    sizes = [size for size in (n // 2, n - n // 2) if size]
    return joined(
        [
            PLANTERS[g.choice(f"factor {i}", factors)](g, f"factor {i} ", size, unit)
            for i, size in enumerate(sizes)
        ]
    )


def plant_term(
    g: Genes, name: str, n: int, unit: Fraction, cost: Fraction, kinds: tuple[str, ...]
) -> PlantedTerm:
    """A term of one of these kinds, which may also name sets."""
    if (kind := g.choice(f"{name}term", kinds)) in TERMS:
        return TERMS[kind].plant(g, name, n, unit, cost)
    planted = PLANTERS[kind](g, name, n, unit)
    return PlantedTerm(planted.set, planted.solution, -planted.force * cost)
