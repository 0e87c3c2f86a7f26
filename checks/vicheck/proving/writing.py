"""A certificate as a proof that a person can read, in plain text or in LaTeX."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from vicheck.claims.core import Claim
from vicheck.proving.algebra import ONE, Combination, Ratio, is_scalar, polynomial
from vicheck.proving.certificate import paired
from vicheck.proving.checker import combination, sign_statement
from vicheck.proving.notation import Notation, latex, latex_text
from vicheck.proving.stating.cases import Branch
from vicheck.proving.stating.context import Fact

Document: TypeAlias = Mapping[str, Any]  # a part of a certificate that has been checked


class Sentence(NamedTuple):
    words: str
    formula: str = ""


class Summand(NamedTuple):
    multiplier: str
    fact: str
    source: str


Block: TypeAlias = Sentence | list[Summand]


def proof_text(claim: Claim, certificate: Document) -> str:
    lines = []
    for block in _blocks(claim, certificate):
        if isinstance(block, Sentence):
            lines.append(f"{block.words} {block.formula}".strip())
        else:
            width = max(len(term.multiplier) for term in block)
            lines += (
                f"    {m:>{width}} × [{fact}]   {source}".rstrip() for m, fact, source in block
            )
    return "\n".join(lines)


def proof_latex(claim: Claim, certificate: Document) -> str:
    """A fragment that needs the package amsmath."""
    lines = []
    for block in _blocks(claim, certificate):
        if isinstance(block, Sentence):
            formula = f" ${latex(block.formula)}$" if block.formula else ""
            lines += [latex_text(block.words) + formula, ""] if block.words or formula else []
        else:
            rows = (
                rf"  {latex(multiplier)} \times{{}} & \bigl[{latex(fact)}\bigr]"
                rf" && \text{{{latex_text(source)}}}"
                for multiplier, fact, source in block
            )
            lines += [r"\begin{align*}", " \\\\\n".join(rows), r"\end{align*}", ""]
    return "\n".join(lines)


def _blocks(claim: Claim, certificate: Document) -> Iterator[Block]:
    """Methods and cases whose proofs read the same are written once."""
    by_method: dict[str, list[list[Block]]] = {}
    for method, case, steps in paired(claim, certificate, certificate["dropped"]):
        assert isinstance(steps, list)
        if (blocks := _case(case, steps)) not in by_method.setdefault(method, []) and blocks:
            by_method[method].append(blocks)
    for method, cases in by_method.items():
        alike = [other for other in by_method if by_method[other] == cases]
        for number, blocks in enumerate(cases if method == alike[0] else (), 1):
            which = f", case {number} of {len(cases)}" if len(cases) > 1 else ""
            yield from (Sentence(""), Sentence(f"For {', '.join(alike)}{which}."), *blocks)


def _case(case: Branch, steps: list[Document]) -> list[Block]:
    notation, known = Notation(case), dict(case.facts)
    targets = case.lemmas | case.goals | case.side_conditions
    blocks: list[Block] = []
    for step in steps:
        name = step["shows"]
        target = targets.get(name) or sign_statement(name, case.names)
        if target.sign == "!=":
            target = _negated(target, ">") if step.get("negative") else replace(target, sign=">")
        if name in case.goals or target.sign == ">" or name not in case.side_conditions:
            blocks += _step(notation, step, target, known)
        known[name] = target
    return [*_setting(notation), *blocks]


def _negated(fact: Fact, sign: Any) -> Fact:
    written = tuple(term._replace(coefficient=-term.coefficient) for term in fact.written)
    return replace(fact, form=-fact.form, sign=sign, written=written)


def _setting(notation: Notation) -> Iterator[Sentence]:
    case = notation.case
    if case.origin.at_start:
        yield Sentence(f"This is step {case.origin.steps} of a run.")
    elif case.origin.steps:
        yield Sentence(f"This is any step from step {case.origin.steps} on.")
    for optimum in case.problem.optima:
        if optimum.kind in ("projection", "resolvent"):
            argument = notation.vector(optimum.point + optimum.normal)
            name = "P" if optimum.kind == "projection" else "J"
            yield Sentence("Let", f"{notation.vector(optimum.point)} = {name}[{argument}]")
    for x, name in list(notation.shorthands_used.items()):
        yield Sentence("Let", f"{name} = {notation.vector(x, short=False)}")
    if case.problem.context.values and case.problem.has_term:
        yield Sentence("J is the proximal map of a convex function g on the set.")
    for fact in case.facts.values():
        if fact.label == ("step",):
            yield Sentence("The method takes a step only if", notation.fact(fact))
        elif fact.label == ("case",):
            yield Sentence("In this case,", notation.fact(fact))


def _step(
    notation: Notation, step: Document, target: Fact, outer: dict[str, Fact]
) -> Iterator[Block]:
    case, name = notation.case, step["shows"]
    contrary = _negated(target, ">" if target.sign == ">=" else ">=")
    lemmas = {
        each["shows"]: sign_statement(each["shows"], case.names) for each in step.get("signs", ())
    }
    known = outer | {f"not {name}": contrary} | lemmas
    terms = [_term(case, term, known) for term in step["terms"]]
    own = [x for x, about, _ in terms if about == f"not {name}"]
    direct = len(own) == 1 and contrary.sign == ">" and not is_scalar(contrary.form)

    lead = (
        "The claim is"
        if name in case.goals
        else f"By {name.split()[0]},"
        if name in case.lemmas
        else "First,"
    )
    yield Sentence(lead, notation.fact(target))
    if not target.form and target.sign == ">=":
        yield Sentence("Its left side is zero, once it is multiplied out.")
        return
    if direct:
        yield Sentence("Its left side is the sum of these terms, none of which is negative:")
    else:
        yield Sentence(
            "Otherwise these terms add up to zero, though none is negative and one is positive:"
        )
    rows = []
    for x, about, vector in terms:
        multiplier = notation.number(x / own[0] if direct else x)
        multiplier = (
            f"({multiplier})" if " " in multiplier and "(" not in multiplier else multiplier
        )
        if vector:
            rows.append(Summand(multiplier, notation.product(vector, vector), "a square"))
        elif not about:
            rows.append(Summand(multiplier, "1 > 0", ""))
        elif not (direct and about == f"not {name}"):
            source = "the contrary" if about == f"not {name}" else str(known[about].label[0])
            rows.append(Summand(multiplier, notation.fact(known[about]), source))
    yield rows
    for lemma in lemmas.values():
        if min(lemma.form[()].top.coeffs(), default=0) < 0:  # the others are evident
            yield Sentence("The certificate also shows that", notation.fact(lemma))


def _term(case: Branch, term: Document, known: dict[str, Fact]) -> tuple[Ratio, str, Combination]:
    """A term's multiplier, the name of its fact, and the vector that it squares."""
    variables = case.names.variables
    root = polynomial(term.get("square", "1"), variables)
    x, about = polynomial(term["weight"], variables) * root * root, ""
    for name in term.get("facts", ()):
        if is_scalar(known[name].form):
            x *= known[name].form[()]
        else:
            about = name
    for name in term.get("over", ()):
        x *= ONE / known[name].form[()]
    return x, about, combination(term.get("norm2", {}), case.names)
