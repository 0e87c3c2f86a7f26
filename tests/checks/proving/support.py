"""Shipped certificates, and claims with one thing changed."""

import json
from dataclasses import replace
from fractions import Fraction

from vicheck.claims import CLAIMS
from vicheck.proving.certificate import check
from vicheck.proving.checker import Rejected
from vicheck.proving.finding.certificates import Stuck, find
from vicheck.proving.stating.context import NotExpressible
from vicheck.proving.stating.symbols import SymVec
from vicheck.proving.store import SHIPPED, file_name

TINY = Fraction(1, 10**12)


def shipped(name):
    return json.loads((SHIPPED / file_name(name)).read_text(encoding="utf-8"))


def accepts(claim, certificate):
    try:
        check(claim, certificate)
    except Rejected:
        return False
    return True


def is_proved(claim, dropped=(), patient=False):
    """By the search and the checker alone, without the trial on generated problems."""
    try:
        return accepts(claim, find(claim, dropped, patient))
    except (Stuck, NotExpressible):
        return False


def sharpened(name):
    """The claim with 1e-12 of one of its squares, or else 1e-12 itself, taken from its margin."""
    claim = CLAIMS[name]

    def raised(relation):
        gap = relation.gap
        squares = [term.left for term in gap.written if term.left == term.right and term.left]
        vectors = squares or [term.left for term in gap.written if term.left]
        x = SymVec(gap.context, vectors[-1]) if vectors else None
        return gap - TINY * (1 if x is None else x.dot(x)) >= 0

    def formula(s):
        found = claim.formula(s)
        return list(map(raised, found if isinstance(found, list) else [found]))

    formula.__module__ = claim.formula.__module__
    return replace(claim, formula=formula)


# These say what the model of a method does anyway, or repeat the range of a parameter.
_IN_THE_MODEL = {"gamma", "G-semidefinite"}
_SPARE = {("ppa:4.19:second", "step-size")}


def needed_hypotheses(claim):
    names = [h.name for h in claim.given if h.name not in _IN_THE_MODEL]
    return [name for name in names if (claim.id, name) not in _SPARE]
