"""Steps that are right for another choice, another number or a neighbouring method."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any

from vicheck.auditing.readings import Change, Evidence, Finding, Reading, first_fit
from vicheck.auditing.slips import recorded_fields
from vicheck.files.shell import shell_command
from vicheck.iterates import VIEWS
from vicheck.iterates.run import Missing
from viref.methods.definition import Method, kind_of
from viref.methods.explicit import Explicit
from viref.methods.parameters import Choice
from viref.numerics.numerals import ratio_text, to_float
from viref.problems.kernels import EntropyKernel, QuadraticKernel
from viref.running.registry import METHODS

_GOLDEN = Fraction((1 + 5**0.5) / 2)
_PLAIN_STEPS = "the steps are plain projected steps P[u − βF(u)], with no corrector"


def _as_method(evidence: Evidence, method: Method, values: Mapping[str, Any]) -> Change:
    def change(reading: Reading) -> Reading:
        problem = method.posed(evidence.problem, values)
        if problem.dim != reading.run.problem.dim:
            raise Missing("rows of this length")
        changed = reading.under(problem=problem, method=method.name, parameters=values)
        if method is reading.method:
            return changed
        # The optional fields belong to the method that the solver meant to be.
        changed = changed.without(recorded_fields(reading))
        past = {k: x for k, x in reading.past.items() if k in ("rounding", "previous")}
        return replace(changed, method=method, view=VIEWS[method.name], past=past)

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


def other_choices(evidence: Evidence) -> Iterator[Finding]:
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
            yield Finding(f"the steps are those for {values}", set_options(other) if whole else "")


def other_methods(evidence: Evidence) -> Iterator[Finding]:
    own, given = evidence.after.method, evidence.after.run.parameters
    for name, other in METHODS.items():
        twin = name == "pc-h" or (name, own.name) == ("linear-approximation", "projected-gradient")
        if other is own or twin or kind_of(evidence.problem) not in other.solves:
            continue
        for values in _guesses(other, given):
            fit = first_fit(evidence, _as_method(evidence, other, values))
            # Many methods jump to the same vertex, and then stay there.
            if fit and (len(evidence.after.lines) == 2 or evidence.confirms(fit[0])):
                text = (
                    _PLAIN_STEPS
                    if name == "projected-gradient"
                    else f"the steps are those of {name}"
                )
                yield Finding(
                    text, f"--method {name} {set_options(values)}".strip() if fit[1] else ""
                )
                break


def _guesses(method: Method, given: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """The stated parameters that this method has, with each guess at those that it adds."""
    shared = {name: value for name, value in given.items() if name in method.parameters}
    for choice in _choices(method):
        # These two are methods of their own: plain steps, and the mirror steps without a mirror.
        if choice.get("matrix") == "projection" or isinstance(
            choice.get("kernel"), QuadraticKernel
        ):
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
    if isinstance(value, EntropyKernel | QuadraticKernel) and not getattr(value, "Q", None):
        return "entropy" if isinstance(value, EntropyKernel) else "quadratic"
    return value if isinstance(value, str) else ""
