"""The checker of certificates. It uses exact algebra alone, and believes nothing that it reads.

Every step of a proof has one form. To show `f ≥ 0`, suppose the contrary, `−f > 0`. Then give
terms, none of which can be negative and one of which is positive, whose sum is identically zero.

A term is a positive number, times some facts, over some strict facts, times squares. With an
equation among its facts a term is zero, and so any polynomial may take the number's place.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from vicheck.proving.algebra import ONE, Combination, Form, inner, is_scalar, polynomial, scalar
from vicheck.proving.stating.cases import Branch
from vicheck.proving.stating.context import Fact
from vicheck.proving.stating.names import Names

Kind = TypeVar("Kind")


class Rejected(Exception):
    """The certificate does not prove the claim."""


def check_case(case: Branch, steps: object) -> None:
    """Raise Rejected unless the steps show every side condition and every goal."""
    known, shown = dict(case.facts), {}
    for step in typed(steps, list):
        name = entry(step, "shows", str)
        known[name] = shown[name] = check_step(case, step, known)
    for name in (*case.side_conditions, *case.goals):
        if name not in shown:
            raise Rejected(f"no step shows {name!r}")
    # By induction: a side condition rests only on facts that the earlier ones make sense of.
    for name, side_condition in case.side_conditions.items():
        if shown[name].needs > side_condition.needs:
            raise Rejected(f"{name!r} is shown from a fact that presupposes it")


def check_step(case: Branch, step: object, known: Mapping[str, Fact]) -> Fact:
    name, targets = entry(step, "shows", str), case.lemmas | case.goals | case.side_conditions
    target = targets[name] if name in targets else sign_statement(name, case.names)
    return _shown(name, target, step, known, case.names)


def _shown(name: str, target: Fact, step: object, outer: Mapping[str, Fact], names: Names) -> Fact:
    """The target, once the step has shown it, with all that it now rests on."""
    if target.sign == "!=":  # the step says on which side of zero it lies
        negative = entry(step, "negative", bool, False)
        target = replace(target, form=-target.form if negative else target.form, sign=">")
    contrary = replace(target, form=-target.form, sign=">" if target.sign == ">=" else ">=")
    known = {**outer, f"not {name}": contrary}
    for lemma in entry(step, "signs", list, []):
        statement = entry(lemma, "shows", str)
        known[statement] = _shown(statement, sign_statement(statement, names), lemma, known, names)

    terms = [checked_term(term, known, names) for term in entry(step, "terms", list)]
    if sum((term.form for term in terms), Form()):
        raise Rejected(f"the terms for {name!r} do not add up to zero")
    if not any(term.sign == ">" for term in terms):
        raise Rejected(f"none of the terms for {name!r} is sure to be positive")
    return _resting(target, [target, *terms])


def checked_term(term: object, known: Mapping[str, Fact], names: Names) -> Fact:
    """A term's value, and its sign."""
    factors = [_fact(name, known) for name in entry(term, "facts", list, [])]
    for name in entry(term, "over", list, []):
        divisor = _fact(name, known)
        if divisor.sign != ">" or not is_scalar(divisor.form) or not divisor.form:
            raise Rejected(f"a term divides by {name!r}, which is not a positive number")
        factors.append(replace(divisor, form=scalar(ONE / divisor.form[()])))
    if text := entry(term, "square", str, ""):
        root = polynomial(text, names.variables)
        factors.append(Fact(scalar(root * root), ">="))
    if parts := entry(term, "norm2", dict, {}):
        x = combination(parts, names)
        factors.append(Fact(inner(x, x), ">="))

    weight = polynomial(entry(term, "weight", str), names.variables)
    signs = {factor.sign for factor in factors}
    if "=" not in signs and not (weight.constant is not None and weight.constant > 0):
        raise Rejected("the weight of an inequality must be a positive number")
    product = scalar(weight)
    for factor in factors:
        if is_scalar(factor.form):
            product = product * factor.form[()]
        elif is_scalar(product):
            product = factor.form * product[()]
        else:
            raise Rejected("a term multiplies two facts about vectors")
    return _resting(Fact(product, ">" if signs <= {">"} else ">="), factors)


def _resting(fact: Fact, grounds: list[Fact]) -> Fact:
    return replace(fact, needs=max((ground.needs for ground in grounds), default=0))


def _fact(name: object, known: Mapping[str, Fact]) -> Fact:
    if typed(name, str) not in known:
        raise Rejected(f"{name!r} is not a fact")
    return known[str(name)]


def sign_statement(text: str, names: Names) -> Fact:
    """Read "p > 0" or "p >= 0"."""
    if text.endswith(" > 0"):
        return Fact(scalar(polynomial(text.removesuffix(" > 0"), names.variables)), ">")
    if text.endswith(" >= 0"):
        return Fact(scalar(polynomial(text.removesuffix(" >= 0"), names.variables)), ">=")
    raise Rejected(f"{text!r} is neither a goal of the claim nor a statement about a sign")


def combination(parts: Mapping[str, object], names: Names) -> Combination:
    if unknown := set(parts) - set(names.vectors):
        raise Rejected(f"the claim has no vector {min(unknown)!r}")
    return Combination(
        (names.vectors.index(name), polynomial(typed(text, str), names.variables))
        for name, text in parts.items()
    )


def typed(value: object, kind: type[Kind]) -> Kind:
    if type(value) is not kind:
        raise Rejected(f"it has a {type(value).__name__} where a {kind.__name__} is needed")
    return value


def entry(document: object, key: str, kind: type[Kind], default: Kind | None = None) -> Kind:
    value = typed(document, dict).get(key, default)
    if value is None:
        raise Rejected(f"the key {key!r} is missing")
    return typed(value, kind)
