"""Forms, vectors and multipliers in the papers' symbols, and the same text as LaTeX."""

import re
import unicodedata
from fractions import Fraction
from itertools import combinations
from math import prod

from vicheck.proving.algebra import ONE, Combination, Form, Polynomial, Ratio, exact
from vicheck.proving.stating.cases import Branch
from vicheck.proving.stating.context import Fact, Label

_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδζηθκλμνξστφω"
} | {"rho": "ϱ"}
_SUFFIXES = {"_star": "*", "_next": "⁺", "_L": "L", "_m": "m"}
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_SIGNS = {">=": "≥", ">": ">", "=": "=", "!=": "≠"}


def symbol(name: str) -> str:
    """alpha_star is α*, and p2 is p₂."""
    for suffix, mark in _SUFFIXES.items():
        name = name.replace(suffix, f" {mark}") if name.split("_")[0] in _GREEK else name
    name = re.sub("[a-z]+", lambda word: _GREEK.get(word[0], word[0]), name).replace(" ", "")
    return re.sub("(?<=[^0-9])[0-9]+$", lambda digits: digits[0].translate(_LOWERED), name)


def _joined(terms: list[tuple[bool, str]]) -> str:
    """A sum of terms, each with whether it is negative. A positive one leads, if there is one."""
    lead = next((i for i, (negative, _) in enumerate(terms) if not negative), 0)
    ordered = [*terms[lead : lead + 1], *terms[:lead], *terms[lead + 1 :]]
    text = "".join(f" {'−' if negative else '+'} {term}" for negative, term in ordered)
    return text[3:] if text.startswith(" + ") else f"−{text[3:]}" if text else "0"


def _bracketed(text: str) -> str:
    outside = text
    while (shorter := re.sub(r"\([^()]*\)|\[[^][]*\]", "", outside)) != outside:
        outside = shorter
    return f"({text})" if " " in outside or text.startswith("−") else text


class Notation:
    def __init__(self, case: Branch) -> None:
        self.case, self.context = case, case.problem.context
        self.variables = [symbol(name) for name in case.names.variables]
        self.shorthands_used: dict[Combination, str] = {}

    def _polynomial(self, p: Polynomial) -> str:
        terms = []
        for powers, number in reversed(list(p.terms())):
            factors = "".join(_power(self.variables[i], int(n)) for i, n in enumerate(powers) if n)
            size = abs(exact(number))
            above = factors if size.numerator == 1 and factors else f"{size.numerator}{factors}"
            terms.append(
                (number < 0, above + (f"/{size.denominator}" if size.denominator > 1 else ""))
            )
        return _joined(terms)

    def _factored(self, x: Ratio) -> tuple[bool, str, str]:
        """Whether it is negative, its numerator and its denominator. A 1 is left out."""
        above, below = self._factors(x.top), self._factors(x.bottom)
        rest = Ratio(x.top * prod(q**n for q, n in below), x.bottom * prod(q**n for q, n in above))
        number = rest.constant or Fraction(0)

        def text(whole: int, factors: list[tuple[Polynomial, int]]) -> str:
            parts = (_power(_bracketed(self._polynomial(q)), n) for q, n in factors)
            return ("" if whole == 1 else str(whole)) + "".join(parts)

        return number < 0, text(abs(number.numerator), above), text(number.denominator, below)

    def _factors(self, p: Polynomial) -> list[tuple[Polynomial, int]]:
        """As 2 − γ, μ − 1 and 1 − ν²: with the sign that a fact gives, and conjugates joined."""
        factors = [(q, int(n)) for q, n in p.factor()[1]]
        for (a, m), (b, n) in combinations(factors, 2):
            if m == n and len(a) == len(b) == len(a * b) == 2:
                factors = [*((q, k) for q, k in factors if q is not a and q is not b), (a * b, m)]
                break
        known = {fact.form[()] for fact in self.case.facts.values()}
        signed = [
            (-q if Ratio(q) not in known and (Ratio(-q) in known or q.coeffs()[-1] < 0) else q, n)
            for q, n in factors
        ]
        return sorted(signed, key=lambda pair: (len(pair[0]), pair[0].total_degree(), str(pair[0])))

    def _times(self, x: Ratio, thing: str) -> tuple[bool, str]:
        negative, top, bottom = self._factored(x)
        single = re.fullmatch(r"[0-9]+|.|\([^()]*\).?", bottom)
        below = "" if not bottom else f"/{bottom}" if single else f"/({bottom})"
        return negative, (top + thing or "1") + below

    def number(self, x: Ratio) -> str:
        text = _joined([self._times(x, "")]) if x else "0"
        if x.bottom.is_one() and re.fullmatch(r"−?[0-9]*\([^()]*\)(/[0-9]+)?", text):
            return self._polynomial(x.top)
        return text

    def basis(self, i: int) -> str:
        kind, *points = self.context.vectors[i]
        applied = points and kind not in ("P", "J")
        return self.applied((kind, *points)) if applied else symbol(self.case.names.vectors[i])

    def applied(self, label: Label) -> str:
        kind, *points = (part if isinstance(part, str) else self.vector(part) for part in label)
        return f"{kind}({', '.join(points)})"

    def _terms(self, x: Combination, short: bool) -> list[tuple[bool, str]]:
        """The points first. The papers' shorthands are used where they save terms."""
        options = [
            (x - named * (x[i] / c), x[i] / c, named)
            for named in (self.case.names.shorthands if short else ())
            for i, c in named.parts.items()
            if x[i] and (x[i] / c).bottom.is_one()
        ]
        if options:
            rest, c, named = min(options, key=lambda option: len(option[0].parts))
            if len(rest.parts) + 1 < len(x.parts):
                self.shorthands_used[named] = name = symbol(self.case.names.shorthands[named])
                return [self._times(c, name), *self._terms(rest, short)]
        terms = []
        for i in sorted(x.parts, key=lambda i: ("F" in self.basis(i), i)):
            name, scaled = self.basis(i), self.context.vectors[i][0] == "βF"
            beta = self.case.problem.beta
            terms.append(self._times(x[i] * beta, name[1:]) if scaled else self._times(x[i], name))
        return terms

    def vector(self, x: Combination, short: bool = True) -> str:
        return _joined(self._terms(x, short))

    def product(self, a: Combination, b: Combination) -> str:
        if a == b:
            negative = all(minus for minus, _ in self._terms(a, short=True))
            return f"‖{self.vector(-a if negative else a)}‖²"
        return f"{_bracketed(self.vector(a))}ᵀ{_bracketed(self.vector(b))}"

    def form(self, fact: Fact) -> str:
        """As it was written, with what is left over, such as values of functions, at the end."""
        merged: dict[tuple[Combination, Combination], Ratio] = {}
        for c, a, b in fact.written:
            merged[a, b] = merged[a, b] + c if (a, b) in merged else c
        shown = {pair: c for pair, c in merged.items() if c and all(pair)}
        rest = fact.form - sum((self.context.inner(*pair) * c for pair, c in shown.items()), Form())
        terms = [self._times(c, self.product(*pair)) for pair, c in shown.items()]
        for key, c in rest.parts.items():
            if len(key) == 1:
                terms.append(self._times(c, self.applied(self.context.values[key[0]])))
            elif key:
                terms.append(self._times(c, self.product(*(Combination([(i, ONE)]) for i in key))))
            elif not terms:
                return self.number(c)
            else:
                terms.append(self._times(c, ""))
        return _joined(terms)

    def fact(self, fact: Fact) -> str:
        return f"{self.form(fact)} {_SIGNS[fact.sign]} 0"


def _power(base: str, n: int) -> str:
    compound = len(base) > 1 and not base.startswith("(")
    if n == 1:
        return f"({base})" if compound and base.isascii() else base
    return (f"({base})" if compound else base) + str(n).translate(_RAISED)


_COMMANDS = {letter: f"\\{name} " for name, letter in _GREEK.items()} | {
    "ϱ": r"\varrho ",
    "ũ": r"\tilde u",
    "ṽ": r"\tilde v",
    "‖": r"\|",
    "−": "-",
    "≥": r"\ge",
    "≠": r"\ne",
    "∈": r"\in",
    "√": r"\surd",
    "Ω": r"\Omega ",
    "_": r"\_",
    "ₖ": "_k",
}
_MARKS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻*", "0123456789+-*", strict=True)) | {"′": r"\prime", "ᵀ": r"\top"}
_SPECIAL = {c: f"\\{c}" for c in "#$%&_{}"} | {c: f"\\symbol{{{ord(c)}}}" for c in "\\^~<>|"}


def latex(formula: str) -> str:
    text = re.sub("(.)\u0303", "\\\\tilde \\1", formula).translate(str.maketrans(_COMMANDS))
    text = re.sub(
        "[₀-₉]+", lambda run: "_{" + "".join(str(ord(c) - ord("₀")) for c in run[0]) + "}", text
    )
    marks = f"[{''.join(_MARKS)}]+"
    return re.sub(marks, lambda run: "^{" + "".join(_MARKS[c] for c in run[0]) + "}", text)


def latex_text(words: str) -> str:
    """Words, of which a user may have chosen some."""
    return words.translate(str.maketrans(_SPECIAL))
