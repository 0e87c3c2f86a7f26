"""Steps that are right for another choice, another number or a neighbouring method."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any

from vicheck.diagnosis.evidence import Change, Diagnosis, Evidence, Excerpt, first_fit
from vicheck.diagnosis.slips import recorded_fields
from vicheck.families import family_of
from vicheck.files.shell import shell_command
from vicheck.rounding.statement import Missing
from vicheck.steps.memory import Memory
from viref.methods.definition import Method
from viref.methods.explicit import Explicit
from viref.methods.further.forward import projected_gradient
from viref.methods.parameters import Choice
from viref.numerics.numerals import ratio_text, to_float
from viref.oracles.kernels import EntropyKernel, Kernel, QuadraticKernel
from viref.running.registry import METHODS

_GOLDEN = Fraction((1 + 5**0.5) / 2)
_LARGE = 400  # entries
_PLAIN_STEPS = "the steps are plain projected steps P[u − βF(u)], with no corrector"


def _as_method(evidence: Evidence, method: Method, values: Mapping[str, Any]) -> Change:
    def change(reading: Excerpt) -> Excerpt:
        problem = method.posed(evidence.problem, values)
        if problem.dim != reading.run.problem.dim:
            raise Missing("rows of this length")
        changed = reading.under(problem=problem, method=method, parameters=values)
        if method is reading.method:
            return changed
        # The optional fields belong to the method that the solver meant to be.
        changed = replace(changed, lines=reading.without(recorded_fields(reading)).lines)
        past = Memory(rounding=reading.past.rounding, previous=reading.past.previous)
        return replace(changed, view=family_of(method).view, past=past)

    return change


def _choices(method: Method) -> Iterator[dict[str, Any]]:
    """Every combination of the method's named choices."""
    named: dict[str, Any] = {
        name: kind.names
        for name, kind in method.parameters.items()
        if isinstance(kind, Choice) and kind.names
    }
    if isinstance(method, Explicit) and "kernel" in method.parameters:
        named["kernel"] = (QuadraticKernel(), EntropyKernel())
    return (dict(zip(named, values, strict=True)) for values in product(*named.values()))


def other_choices(evidence: Evidence) -> Iterator[Diagnosis]:
    method, given = evidence.after.method, evidence.after.run.parameters
    stated = method.defaults(len(evidence.after.run.origin)) | dict(given)
    found: list[tuple[dict[str, Any], bool]] = []
    for choice in _choices(method):
        other = {k: x for k, x in choice.items() if _text(x) != _text(stated.get(k))}
        if other and (fit := first_fit(evidence, _as_method(evidence, method, {**given, **other}))):
            found.append((other, fit[1]))
    fewest = min((len(other) for other, _ in found), default=0)
    for other, whole in found:
        if len(other) == fewest:
            values = " and ".join(f"{name} = {_text(value)}" for name, value in other.items())
            yield Diagnosis(
                f"the steps are those for {values}", set_options(other) if whole else ""
            )


def other_methods(evidence: Evidence) -> Iterator[Diagnosis]:
    own, given = evidence.after.method, evidence.after.run.parameters
    found: list[str] = []
    for name, other in METHODS.items():
        is_a_twin = family_of(other).twin in (own.name, *found)
        if other is own or is_a_twin or evidence.problem.kind not in other.solves:
            continue
        if family_of(other).has_subproblems and len(evidence.after.run.origin) > _LARGE:
            continue  # its dense factorisations would take long
        for values in _guesses(other, given):
            fit = first_fit(evidence, _as_method(evidence, other, values))
            # Many methods jump to the same vertex, and then stay there.
            if fit and (len(evidence.after.lines) == 2 or evidence.confirms(fit[0])):
                found.append(name)
                text = (
                    _PLAIN_STEPS
                    if other is projected_gradient
                    else f"the steps are those of {name}"
                )
                yield Diagnosis(
                    text, f"--method {name} {set_options(values)}".strip() if fit[1] else ""
                )
                break


def _guesses(method: Method, given: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """The stated parameters that this method has, with each guess at those that it adds."""
    shared = {name: value for name, value in given.items() if name in method.parameters}
    for choice in _choices(method):
        # These two are methods of their own: plain steps, and the mirror steps without a mirror.
        if choice.get("matrix") == "projection" or _text(choice.get("kernel")) == "quadratic":
            continue
        values = shared | {k: x for k, x in choice.items() if x != method.parameters[k].default}
        if "phi" in method.parameters and "phi" not in values:
            yield from (values | {"phi": phi} for phi in (Fraction(3, 2), _GOLDEN))
        else:
            yield values


def set_options(values: Mapping[str, Any]) -> str:
    words = [f"{name}={text}" for name, value in values.items() if (text := _text(value))]
    return shell_command([word for pair in words for word in ("--set", pair)])


def _text(value: object) -> str:
    """A parameter as --set takes it, or nothing for a matrix or a function."""
    if isinstance(value, Fraction):
        short = repr(to_float(value)).removesuffix(".0")
        return short if value in (Fraction(short), Fraction(float(short))) else ratio_text(value)
    if isinstance(value, Kernel) and value.Q is None and value.q is None:
        return value.name
    return value if isinstance(value, str) else ""
