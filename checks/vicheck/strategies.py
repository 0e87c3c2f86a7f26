"""Hypothesis strategies for property tests of a solver, and a loop over its iterates.

@given(cases("pc-ii"))
def test_fejer_decrease(case):
    for s in steps(case):
        assert not violated(norm2(s.u_next - s.solution) <= norm2(s.u - s.solution))
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from hypothesis import strategies as st

from vicheck.auditing.audit import open_for
from vicheck.auditing.judge import not_finite
from vicheck.claims.core import Statements
from vicheck.claims.general import REPLAY
from vicheck.files.problems import problem_document
from vicheck.generate import cases as generated
from vicheck.generate.genes import Draw, Genes
from vicheck.generate.parameters import Parameters
from vicheck.generate.problems import (
    ALL_OPERATORS,
    AT_THE_SOLUTION,
    OPERATORS,
    Shape,
    Space,
    variational_inequality,
)
from vicheck.generate.sets import ALL_SETS, SETS
from vicheck.iterates.record import Line
from vicheck.iterates.run import Run
from vicheck.iterates.user_methods import AnyMethod, base_of, name_of, resolved, view_of
from vicheck.reports.report import show
from vicheck.rounding.model import Model
from vicheck.rounding.statement import VIOLATED, Statement, summary
from vicheck.search.stops import Ended, is_expected
from vicheck.search.trial import Trial
from viref.methods.parameters import Count
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.errors import BadInput
from viref.numerics.floats import Float
from viref.numerics.numerals import unknown
from viref.problems.problem import Problem
from viref.problems.separable import AnyProblem

__all__ = ["Case", "cases", "problems", "steps", "violated"]

# What a plain solver expects: a fixed β, and the usual predictor.
_PLAIN = {"rule": "fixed", "adaptive": False, "predictor": "default", "variant": "general"}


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
    if not methods or "fejer" in (chosen := [resolved(method) for method in methods]):
        raise BadInput('cases needs a method, such as "pc-ii"')
    space = _space(sets, operators, precision, extreme)

    @st.composite
    def case(draw: st.DrawFn) -> Case:
        method = draw(st.sampled_from(chosen))
        pinned = {AT_THE_SOLUTION: False, **({} if extreme else _PLAIN)}
        built = generated.build_case(Genes({}, _integers(draw), pinned), base_of(method), space)
        floating = isinstance(space.arithmetic, Float)
        parameters = {k: _as_floats(x) if floating else x for k, x in built.parameters.items()}
        return Case(built.problem, method, parameters, space.arithmetic.name)

    return case().filter(lambda drawn: not generated.starts_solved(drawn.problem, space))


def steps(case: Case, trace: object = None, count: int = 12) -> Iterator[Any]:
    """Each step as the `s` of a claim: the first `count` of the reference, or those of a trace.

    `trace` is whatever `vicheck.audit` takes, such as a list of your solver's iterates.
    """
    arithmetic, count = arithmetic_for(case.precision), Count().read("count", count, 0, False)
    trial = Trial(case.method, [], Space(arithmetic), count)
    inner = generated.Case(case.problem, case.parameters, {}, Genes())
    run = trial.run(inner, Model(arithmetic))
    if trace is None:
        lines, end = trial.course(inner, run)
        if end and not (isinstance(end, Ended) or is_expected(end, run, lines[-1]["u"])):
            raise end
    else:
        opened = open_for(case.problem, trace, None)
        lines = [record.fields for record in opened.records]
        model = Model(arithmetic_for(opened.precision))
        origin = lines[0]["u"] if lines else run.origin
        run = replace(run, model=model, origin=origin, printing=opened.printing)
    return _views(case.method, run, lines)


def violated(comparisons: Statements) -> str | None:
    """What is false, if a comparison is so by more than rounding explains, and otherwise None."""
    listed = comparisons if isinstance(comparisons, list) else [comparisons]
    if not all(isinstance(each, Statement) for each in listed):
        raise BadInput("violated takes a comparison of the quantities of a step, or a list of them")
    outcome, worst = summary(listed)
    if outcome != VIOLATED or worst is None:
        return None
    return f"{show(worst.left)} {worst.relation} {show(worst.right)} is false"


def _views(method: AnyMethod, run: Run, lines: Sequence[Line]) -> Iterator[Any]:
    past: Line = {}
    for k in range(len(lines) - 1):
        if spoilt := not_finite(lines[k]) or not_finite(lines[k + 1]):
            raise AssertionError(f"{spoilt} is not finite at step {k}")
        s = view_of(method)(run, k, lines[k], lines[k + 1], past)
        s.later = lines[k + 2] if k + 2 < len(lines) else None
        with np.errstate(all="ignore"):
            REPLAY.check(s)  # which carries the method's memory to the next step
        yield s.scope
        past = s.future


def _space(
    sets: Sequence[str], operators: Sequence[str], precision: str | int, extreme: bool
) -> Space:
    for what, chosen, known in (("set", sets, ALL_SETS), ("operator", operators, ALL_OPERATORS)):
        if isinstance(chosen, str) or not chosen:
            raise BadInput(f"{what}s must be a list of names, such as {list(known[:2])}")
        for name in chosen:
            if name not in known:
                raise BadInput(unknown(f"there is no {what}", name, known))
    return Space(arithmetic_for(precision), tuple(sets), tuple(operators), usual=not extreme)


def _integers(draw: st.DrawFn) -> Draw:
    return lambda low, high: draw(st.integers(low, high))


def _as_floats(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.astype(float)
    return float(value) if isinstance(value, Fraction) else value
