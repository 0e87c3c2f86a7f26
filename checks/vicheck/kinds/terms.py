"""The terms other than sets. Their planted points have rational norms."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from vicheck.genes import Genes
from vicheck.kinds.base import Constants, PlantedTerm, TermKind
from vicheck.rounding.model import Model, Size
from vicheck.rounding.sums import growth
from viref.numerics.base import Floats, Objects
from viref.numerics.constant import Constant
from viref.numerics.linalg import identity
from viref.numerics.rationals import EXACT
from viref.oracles import penalties, terms

_FEW = 4  # the roundings of a short formula, in any of its arrangements
_WEIGHTS = ("1", "1/2", "2", "1/4")


class QuadraticKind(TermKind[terms.QuadraticTerm]):
    name, build, required = "quadratic", terms.QuadraticTerm, ("P", "c")

    def plant(self, g: Genes, name: str, n: int, unit: Fraction, cost: Fraction) -> PlantedTerm:
        x, slope, spike = (g.vector(f"{name}{part}", n) for part in ("point", "slope", "spike"))
        P = identity(EXACT, n) + np.outer(spike, spike) / 4 ** (n.bit_length() // 2 + 1)
        term = terms.QuadraticTerm(P * (cost / unit), (slope - P @ x) * cost)
        return PlantedTerm(term, x * unit, slope * cost)


class L1Kind(TermKind[terms.L1Term]):
    name, build, optional = "l1", terms.L1Term, ("weight",)

    def data(self, part: terms.L1Term, dim: int) -> Constants:
        weights = part.l1_weights(dim)
        single = len(set(weights.values)) == 1
        return {"weight": Constant("weight", weights.values[0], 0) if single else weights}

    def plant(self, g: Genes, name: str, n: int, unit: Fraction, cost: Fraction) -> PlantedTerm:
        (x, signs), weight = _sparse_point(g, name, n), _weight(g, name) * cost
        return PlantedTerm(terms.L1Term(weight), x * unit, signs * weight)


class ElasticNetKind(TermKind[penalties.ElasticNetTerm]):
    name, build = "elastic_net", penalties.ElasticNetTerm
    required = numbers = ("l1", "l2")

    def plant(self, g: Genes, name: str, n: int, unit: Fraction, cost: Fraction) -> PlantedTerm:
        (x, signs), l1, l2 = _sparse_point(g, name, n), _weight(g, name), _weight(g, f"{name}l2 ")
        term = penalties.ElasticNetTerm(l1 * cost, l2 * cost / unit)
        return PlantedTerm(term, x * unit, (signs * l1 + x * l2) * cost)

    def roundings(
        self, term: penalties.ElasticNetTerm, model: Model, w: Floats, step: float
    ) -> Floats:
        return _FEW * (abs(w) + step * float(term.l1.floats))

    def steepness(self, term: penalties.ElasticNetTerm, n: int, radius: Size) -> Size:
        return float(term.l1.floats) * math.sqrt(n) + float(term.l2.floats) * radius


class HuberKind(TermKind[penalties.HuberTerm]):
    name, build = "huber", penalties.HuberTerm
    required, optional, numbers = ("delta",), ("weight",), ("delta", "weight")

    def plant(self, g: Genes, name: str, n: int, unit: Fraction, cost: Fraction) -> PlantedTerm:
        delta, weight = _weight(g, f"{name}delta "), _weight(g, name) * cost
        x: Objects = g.vector(f"{name}point", n) / 2  # in units of δ, so on both sides of it
        term = penalties.HuberTerm(delta * unit, weight)
        return PlantedTerm(term, x * (delta * unit), EXACT.array(np.clip(x, -1, 1)) * weight)

    def roundings(self, term: penalties.HuberTerm, model: Model, w: Floats, step: float) -> Floats:
        return _FEW * abs(w)

    def steepness(self, term: penalties.HuberTerm, n: int, radius: Size) -> Size:
        return float(term.weight.floats) * math.sqrt(n)


class GroupL2Kind(TermKind[penalties.GroupL2Term]):
    name, build = "group_l2", penalties.GroupL2Term
    required, optional, verbatim = ("groups",), ("weight",), ("groups",)

    def plant(self, g: Genes, name: str, n: int, unit: Fraction, cost: Fraction) -> PlantedTerm:
        size = min(n, g.choice(f"{name}group size", (2, 3, 1, 5)))
        count = max(1, n // size - g.one_in(4, f"{name}ungrouped"))
        if g.choice(f"{name}groups", ("consecutive", "interleaved")) == "consecutive":
            groups = [range(k * size, (k + 1) * size) for k in range(count)]
        else:
            groups = [range(k, count * size, count) for k in range(count)]
        several = g.one_in(3, f"{name}several weights")
        weights = [_weight(g, f"{name}{k * several} ") * cost * 5 / 4 for k in range(count)]
        x, slope = g.vector(f"{name}point", n) * unit, EXACT.array([0] * n)
        for k, (group, weight) in enumerate(zip(groups, weights, strict=True)):
            axis, length = _unit_vector(g, f"{name}{k} ", size), abs(g.number(f"{name}{k} length"))
            x[group] = axis * (length * unit * 5 / 4)
            slope[group] = axis * weight * (1 if length else _inner(g, name))
        term = penalties.GroupL2Term(groups, weights if several else weights[0])
        return PlantedTerm(term, x, slope)

    def roundings(
        self, term: penalties.GroupL2Term, model: Model, w: Floats, step: float
    ) -> Floats:
        return (_FEW + growth(model, max(map(len, term.groups)))) * abs(w)

    def steepness(self, term: penalties.GroupL2Term, n: int, radius: Size) -> Size:
        return float(np.max(term.weight.floats)) * math.sqrt(len(term.groups))


class NuclearKind(TermKind[penalties.NuclearTerm]):
    name, build = "nuclear", penalties.NuclearTerm
    required, optional, numbers, verbatim = ("shape",), ("weight",), ("weight",), ("shape",)

    def plant(self, g: Genes, name: str, n: int, unit: Fraction, cost: Fraction) -> PlantedTerm:
        short = max(k for k in range(1, math.isqrt(n) + 1) if not n % k)
        shape = (
            (short, n // short) if g.choice(f"{name}wide", (True, False)) else (n // short, short)
        )
        U, V = (rotation(g, f"{name}{side} ", size)[:, :short] for side, size in enumerate(shape))
        sigma: Objects = abs(g.vector(f"{name}sigma", short))
        weight = _weight(g, name) * cost * 25 / 16
        slopes = EXACT.array([1 if each else _inner(g, name) for each in sigma]) * weight
        x, slope = (((U * d) @ V.T).ravel() for d in (sigma * (unit * 25 / 16), slopes))
        return PlantedTerm(penalties.NuclearTerm(shape, weight), x, slope)

    def roundings(
        self, term: penalties.NuclearTerm, model: Model, w: Floats, step: float
    ) -> Floats:
        return _FEW * (_FEW + sum(term.shape)) * abs(w)  # a stable SVD errs in the norm alone

    def steepness(self, term: penalties.NuclearTerm, n: int, radius: Size) -> Size:
        return float(term.weight.floats) * math.sqrt(min(term.shape))


def rotation(g: Genes, name: str, n: int) -> Objects:
    """An orthogonal matrix whose entries are multiples of 1/5."""
    Q = identity(EXACT, n)
    for i in range(0, n - 1, 2):
        c, s = map(Fraction, g.choice(f"{name}angle[{i}]", _ANGLES))
        Q[i : i + 2, i : i + 2] = [[c, -s], [s, c]]
    return np.roll(Q, g.choice(f"{name}shift", (0, 1)), axis=0)


_ANGLES = (("3/5", "4/5"), ("1", "0"), ("-4/5", "3/5"))


def _unit_vector(g: Genes, name: str, n: int) -> Objects:
    return rotation(g, name, n)[:, 0]


def _weight(g: Genes, name: str) -> Fraction:
    return Fraction(g.choice(f"{name}weight", _WEIGHTS))


def _inner(g: Genes, name: str) -> Fraction:
    """The share of the weight that a subgradient has at a kink. 1 is degenerate."""
    return Fraction(g.choice(f"{name}subgradient", ("0", "1/2", "-1/2", "1")))


def _sparse_point(g: Genes, name: str, n: int) -> tuple[Objects, Objects]:
    """x, and a subgradient of ‖x‖₁."""
    x = g.vector(f"{name}point", n)
    return x, EXACT.array([np.sign(entry) or _inner(g, name) for entry in x])


TERM_KINDS: tuple[TermKind[Any], ...] = (
    QuadraticKind(),
    L1Kind(),
    ElasticNetKind(),
    GroupL2Kind(),
    HuberKind(),
    NuclearKind(),
)
