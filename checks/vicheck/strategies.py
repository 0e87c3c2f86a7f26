"""Hypothesis strategies for property tests of a solver, and a loop over its iterates.

@decides(100)
@given(cases("pc-ii"))
def test_fejer_decrease(case):
    for s in steps(case):
        assert not violated(norm2(s.u_next - s.solution) <= norm2(s.u - s.solution))
"""

import inspect
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import wraps
from itertools import pairwise
from pathlib import Path
from typing import Any, ParamSpec, Protocol

import numpy as np
from hypothesis import currently_in_test_context
from hypothesis import strategies as st

from vicheck.auditing.audit import open_for
from vicheck.auditing.judge import Judge, not_finite
from vicheck.claims.core import Statements
from vicheck.claims.general import REPLAY
from vicheck.families import AnyMethod, family_of, name_of, resolved
from vicheck.families import cases as generated
from vicheck.files.problems import problem_document
from vicheck.generate.draw import Parameters
from vicheck.generate.problems import (
    ALL_OPERATORS,
    AT_THE_SOLUTION,
    OPERATORS,
    Shape,
    Space,
    variational_inequality,
)
from vicheck.genes import Draw, Genes
from vicheck.kinds import NAMED_SETS, SETS
from vicheck.reports.report import show
from vicheck.rounding.model import Model
from vicheck.rounding.statement import HOLDS, VIOLATED, Statement, summary
from vicheck.search.trial import Ended, Trial
from vicheck.steps.iterate import Iterate, Line
from vicheck.steps.run import Run
from viref.methods.parameters import Count
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.errors import BadInput
from viref.numerics.floats import Float
from viref.numerics.numerals import unknown
from viref.problems.problem import Problem
from viref.problems.separable import AnyProblem

__all__ = ["Case", "cases", "decides", "problems", "steps", "violated"]

# What a plain solver expects: a fixed β, and the usual predictor.
_PLAIN = {"rule": "fixed", "adaptive": False, "predictor": "default", "variant": "general"}

# Within `decides`: the outcomes of `violated`, by the file and line that called it.
_OUTCOMES: ContextVar[dict[str, Counter[str]] | None] = ContextVar("outcomes", default=None)

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Case:
    """`viref.iterate(case.problem, case.method, **case.parameters)` runs the reference on it."""

    problem: AnyProblem
    method: AnyMethod
    parameters: Parameters
    precision: str = "float64"

    def __repr__(self) -> str:
        """With the problem as a document, which `vicheck.load_problem` reads."""
        problem, method = problem_document(self.problem), name_of(self.method)
        return f"Case(problem={problem}, method={method!r}, parameters={self.parameters})"

    def _repr_pretty_(self, printer: "_Printer", cycle: bool) -> None:
        """Hypothesis would otherwise print a failing case field by field, without its numbers."""
        printer.text(repr(self))


class _Printer(Protocol):
    def text(self, text: str, /) -> None: ...


def problems(
    *,
    sets: Sequence[str] = SETS,
    operators: Sequence[str] = OPERATORS,
    precision: str | int = "float64",
    extreme: bool = False,
) -> st.SearchStrategy[Problem]:
    """Monotone problems with a `start` and a known `solution`. They shrink to small integers."""
    space = _space(sets, operators, precision, extreme)

    @st.composite
    def problem(draw: st.DrawFn) -> Problem:
        return variational_inequality(Genes(draw=_integers(draw)), space, Shape())

    return problem().filter(lambda drawn: not generated.starts_solved(drawn, space))


def cases(
    *methods: AnyMethod,
    sets: Sequence[str] = SETS,
    operators: Sequence[str] = OPERATORS,
    precision: str | int = "float64",
    extreme: bool = False,
) -> st.SearchStrategy[Case]:
    """A problem with parameters for one of these methods, which has something to do there.

    `extreme` adds stiff problems, parameters near their ends, line searches and rough predictors.
    """
    chosen = [resolved(method) for method in methods]
    if not (chosen and all(family_of(method).is_replayed for method in chosen)):
        raise BadInput('cases needs a method, such as "pc-ii"')
    space = _space(sets, operators, precision, extreme)

    @st.composite
    def case(draw: st.DrawFn) -> Case:
        method = draw(st.sampled_from(chosen))
        pinned = {AT_THE_SOLUTION: False, **({} if extreme else _PLAIN)}
        built = generated.build_case(Genes({}, _integers(draw), pinned), method, space)
        floating = isinstance(space.arithmetic, Float)
        parameters = {k: _as_floats(x) if floating else x for k, x in built.parameters.items()}
        return Case(built.problem, method, parameters, space.arithmetic.name)

    return case().filter(lambda drawn: not generated.starts_solved(drawn.problem, space))


def steps(
    case: Case, trace: object = None, count: int = 12, *, replay: bool = False
) -> Iterator[Any]:
    """Each step as the `s` of a claim: the first `count` of the reference, or those of a trace.

    `trace` is whatever `vicheck.audit` takes, such as a list of your solver's iterates.
    With `replay`, a step that is not the method's own raises AssertionError, once the body of
    your loop has seen it.
    """
    arithmetic, count = arithmetic_for(case.precision), Count().read("count", count, 0, False)
    trial = Trial(case.method, [], Space(arithmetic), count)
    inner = generated.GeneratedCase(case.problem, case.parameters, {}, Genes())
    run = trial.run(inner, Model(arithmetic))
    if trace is None:
        lines, end = reference_run = trial.reference_run(inner, run)
        if isinstance(end, Ended) or trial.explained(inner, run, reference_run):
            end = None
    else:
        opened, end = open_for(case.problem, trace, None), None
        lines = [record.fields for record in opened.records]
        model = Model(arithmetic_for(opened.precision))
        origin = lines[0]["u"] if lines else run.origin
        run = replace(run, model=model, origin=origin, printing=opened.printing)
    return _views(case.method, run, lines, end, replay)


def violated(comparisons: Statements) -> str | None:
    """What is false, if a comparison is so by more than rounding explains, and otherwise None."""
    listed = comparisons if isinstance(comparisons, list) else [comparisons]
    if not all(isinstance(each, Statement) for each in listed):
        raise BadInput("violated takes a comparison of the quantities of a step, or a list of them")
    outcome, worst = summary(listed)
    frame, outcomes = inspect.currentframe(), _OUTCOMES.get()
    if outcomes is not None and frame and (caller := frame.f_back):
        outcomes[f"{Path(caller.f_code.co_filename).name}, line {caller.f_lineno}"][outcome] += 1
    if outcome != VIOLATED or worst is None:
        return None
    return f"{show(worst.left)} {worst.relation} {show(worst.right)} is false"


def decides(count: int) -> Callable[[Callable[Arguments, None]], Callable[Arguments, None]]:
    """Fail a test unless each of its lines that calls `violated` finds `count` comparisons true.

    Rounding leaves a comparison undecided near a solution, and such a one is never violated.
    Put this above `@given` and `@settings`, so that it counts over all examples.
    """
    least = Count().read("the count of decides", count, 0, False)

    def decorate(test: Callable[Arguments, None]) -> Callable[Arguments, None]:
        @wraps(test)
        def counting(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> None:
            __tracebackhide__ = True  # pytest then shows only the user's frames
            if currently_in_test_context():
                raise BadInput("@decides counts over all examples, so put it above @given")
            outcomes = defaultdict[str, Counter[str]](Counter)
            token = _OUTCOMES.set(outcomes)
            try:
                test(*arguments, **keywords)
            finally:
                _OUTCOMES.reset(token)
            if not outcomes:
                raise AssertionError("the test decided nothing: it never called violated")
            for place, found in outcomes.items():
                if found[HOLDS] < least:
                    raise AssertionError(
                        f"{place}: only {found[HOLDS]} of {found.total()} comparisons were "
                        f"decided, where {least} are asked for"
                    )

        return counting

    return decorate


def _views(
    method: AnyMethod, run: Run, lines: Sequence[Line], end: Exception | None, replay: bool
) -> Iterator[Any]:
    """`end` is why the reference stopped without cause. Its steps may show the fault first."""
    __tracebackhide__ = True
    seen: list[Iterate] = []
    judge = Judge(run, family_of(method).view, [REPLAY], watchers=[lambda s, *_: seen.append(s)])
    for k, (line, following) in enumerate(pairwise(lines)):
        if spoilt := not_finite(line) or not_finite(following):
            raise AssertionError(f"{spoilt} is not finite at step {k}")
        judge.step(line, following, later=lines[k + 2] if k + 2 < len(lines) else None)
        yield seen.pop().scope
        if replay and judge.report.first_failure:
            raise AssertionError(str(judge.report.first_failure))
    if end:
        raise end


def _space(
    sets: Sequence[str], operators: Sequence[str], precision: str | int, extreme: bool
) -> Space:
    for what, chosen, known in (("set", sets, NAMED_SETS), ("operator", operators, ALL_OPERATORS)):
        if isinstance(chosen, str) or not chosen:
            raise BadInput(f"{what}s must be a list of names, such as {list(known[:2])}")
        for name in chosen:
            if name not in known:
                raise BadInput(unknown(f"there is no {what}", name, known))
    return Space(arithmetic_for(precision), tuple(sets), tuple(operators), usual=not extreme)


def _integers(draw: st.DrawFn) -> Draw:
    """Hypothesis makes and shrinks these draws too, but spends no examples on near copies."""
    return draw(st.randoms(use_true_random=False)).randint


def _as_floats(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.astype(float)
    if isinstance(value, list):
        return list(map(_as_floats, value))
    return float(value) if isinstance(value, Fraction) else value
