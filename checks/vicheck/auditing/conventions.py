"""Steps that are right for another choice, another number or a neighbouring method."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any, TypeAlias

from vicheck.auditing.readings import CANNOT, Evidence, Finding, Reading
from vicheck.auditing.slips import recorded_fields
from vicheck.files.shell import shell_command
from vicheck.iterates import VIEWS
from vicheck.iterates.bregman import Bregman
from vicheck.iterates.run import Missing
from vicheck.rounding.statement import VIOLATED
from viref.methods.definition import Method, kind_of
from viref.methods.explicit import Explicit
from viref.methods.parameters import Choice, Number
from viref.numerics.errors import BadInput
from viref.numerics.numerals import fraction, ratio_text, to_float
from viref.problems.kernels import EntropyKernel, QuadraticKernel
from viref.running.registry import METHODS

Change: TypeAlias = Callable[[Reading], Reading]

_GOLDEN = Fraction((1 + 5**0.5) / 2)
_PLAIN_STEPS = "the steps are plain projected steps P[u − βF(u)], with no corrector"


def _first_fit(evidence: Evidence, change: Change) -> tuple[Reading, bool] | None:
    """The changed reading if it explains the failure, and whether it does so from the first row."""
    with suppress(*CANNOT):
        if evidence.whole and evidence.explains(changed := change(evidence.whole)):
            return changed, True
        late = evidence.after.first and evidence.explains(changed := change(evidence.after))
        return (changed, False) if late else None
    return None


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
        if other and (
            fit := _first_fit(evidence, _as_method(evidence, method, {**given, **other}))
        ):
            found.append((other, fit[1]))
    fewest = min((len(other) for other, _ in found), default=0)
    for other, whole in found:
        if len(other) == fewest:
            values = " and ".join(f"{name} = {_text(value)}" for name, value in other.items())
            yield Finding(f"the steps are those for {values}", _options(other) if whole else "")


def other_methods(evidence: Evidence) -> Iterator[Finding]:
    own, given = evidence.after.method, evidence.after.run.parameters
    for name, other in METHODS.items():
        twin = name == "pc-h" or (name, own.name) == ("linear-approximation", "projected-gradient")
        if other is own or twin or kind_of(evidence.problem) not in other.solves:
            continue
        for values in _guesses(other, given):
            if fit := _first_fit(evidence, _as_method(evidence, other, values)):
                text = (
                    _PLAIN_STEPS
                    if name == "projected-gradient"
                    else f"the steps are those of {name}"
                )
                yield Finding(text, f"--method {name} {_options(values)}".strip() if fit[1] else "")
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


def other_numbers(evidence: Evidence) -> Iterator[Finding]:
    steps = evidence.after
    for name, kind in steps.method.parameters.items():
        if not isinstance(kind, Number) or _is_a_bound(steps.method, name):
            continue
        stated = _stated(steps, name, kind)
        if stated is None or not (fit := _fitted(evidence, name, stated)):
            continue
        value, whole = fit
        text = f"the steps use {name} = {to_float(value)!r}, not {to_float(stated)!r}"
        options = _options({name: value}) if whole and name not in steps.lines[0] else ""
        if value < 0:
            text, options = f"{text}: the sign of {name} is wrong", ""
        elif abs(value * stated - 1) < Fraction(1, 10**6):
            text += f": that is 1/{name}"
        elif name == "sigma" and value == 1 and issubclass(steps.view, Bregman):
            text += "; the printed step length is valid only for a modulus of at least 1"
        yield Finding(
            text, options + ("" if not options or _within(kind, value) else " --unchecked")
        )


def _is_a_bound(method: Method, name: str) -> bool:
    """Whether the parameter only bounds a free choice, and so is in no formula of a step."""
    bounds = ("nu", "mu", "eta", "initial_beta", "delta", "decay", "modulus")
    return name in bounds and not isinstance(method, Explicit) and method.name != "symmetric-admm"


def _within(kind: Number, value: Fraction) -> bool:
    try:
        kind.read("", value, 0, False)
    except BadInput:
        return False
    return True


def _stated(steps: Reading, name: str, kind: Number) -> Fraction | None:
    if name == "sigma" and issubclass(steps.view, Bregman):
        return fraction(float(steps.view(steps.run, 0, steps.lines[0], steps.lines[1], {}).sigma))
    value = steps.lines[0].get(name, steps.run.parameters.get(name, kind.default or 1))
    return fraction(value) if isinstance(value, str) or abs(value) < math.inf else None


def _fitted(evidence: Evidence, name: str, stated: Fraction) -> tuple[Fraction, bool] | None:
    """The shortest value that matches. Values on the lines are all scaled by the same factor."""

    def using(value: Fraction) -> Change:
        def change(reading: Reading) -> Reading:
            lines = [
                {**line, name: fraction(line[name]) * value / (stated or 1)}
                if name in line
                else line
                for line in reading.lines
            ]
            return replace(reading, lines=lines).using({name: value})

        return change

    def candidates() -> Iterator[Fraction]:
        yield from (-stated, 1 / stated, Fraction(0)) if stated else ()
        # A state remembers the earlier steps' value, so it is fitted from the first row.
        steps = evidence.whole if evidence.after.method.has_memory else None
        steps, failed = steps or evidence.after, evidence.after.first
        steps = replace(steps, lines=steps.lines[: failed - steps.first + 2])
        best = _least(lambda x: using(Fraction(x))(steps).misfit(failed), float(stated or 1))
        yield from dict.fromkeys(Fraction(f"{best:.{digits}g}") for digits in range(1, 18))

    failed = {
        evidence.after.first + offset
        for offset, (outcome, _) in enumerate(evidence.after.outcomes)
        if outcome == VIOLATED
    }
    for value in candidates() if len(failed) > 1 else ():
        # One number can be fitted to almost any single step, so a second must confirm it.
        if (fit := _first_fit(evidence, using(value))) and len(fit[0].holding() & failed) > 1:
            return value, fit[1]
    return None


def _least(misfit: Callable[[float], float], near: float) -> float:
    """The minimiser of a V-shaped function: a scan of ratios to `near`, then golden sections."""
    from scipy.optimize import minimize_scalar

    ratio = 2**0.25
    centre = min((near * ratio**k for k in range(-28, 29)), key=misfit)
    try:
        bracket = centre / ratio, centre, centre * ratio
        return float(
            minimize_scalar(misfit, bracket, method="golden", tol=1e-16, options={"maxiter": 80}).x
        )
    except ValueError:  # the misfit is flat, or falls on beyond the scan
        return centre


def _options(values: Mapping[str, Any]) -> str:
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
