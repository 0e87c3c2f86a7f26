"""`conform` for a Python solver, as one assertion or as one test for each case."""

import warnings
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from vicheck.conformance import solvers
from vicheck.conformance.cases import MethodCase
from vicheck.conformance.plan import planned_cases
from vicheck.conformance.projections import ProjectionCase
from vicheck.conformance.request import DEFAULT_OPERATORS, Request
from vicheck.conformance.solvers import TIME_LIMIT, Solver
from vicheck.conformance.suite import Conformance, conformance
from vicheck.families import AnyMethod
from vicheck.reports.report import Report
from vicheck.reports.saving import FAILURES
from viref.numerics.base import Data


def assert_conforms(
    solver: Solver,
    method: AnyMethod,
    *,
    sets: Iterable[str] | None = None,
    terms: Iterable[str] = (),
    operators: Iterable[str] = DEFAULT_OPERATORS,
    steps: int | None = None,
    line_search: bool = False,
    form: str = "general",
    seed: int = 0,
    precision: str | int | None = None,
    accuracy: Data = 0,
    timeout: float = TIME_LIMIT,
    save: str | PathLike[str] | None = FAILURES,
    **parameters: Data,
) -> Report:
    """Raise AssertionError unless the solver passes the audit on every generated problem.

    `solver(problem)` gets a dict like a problem file, with `start` and `run` (its `method`,
    `parameters` and `steps`). It returns or yields its iterates, or dicts like the lines of a
    trace. `vicheck.load_problem(problem)` gives it `F` and `project`, if it wants them.

    `method` is a name, or a method of your own. With "projection" the dict has a `set` and
    `run["points"]`, and the solver returns the projection of each point.
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    request = Request(
        method,
        sets=sets,
        terms=terms,
        operators=operators,
        fixed=parameters,
        steps=steps,
        line_search=line_search,
        form=form,
    )
    suite = conformance(request, seed, precision, accuracy, None if save is None else Path(save))
    if not (report := suite.report(solvers.function(solver, timeout))):
        raise AssertionError(str(report))
    return report


class ConformanceCase:
    """One problem of `assert_conforms`. It is drawn when it is first checked."""

    def __init__(
        self,
        name: str,
        suite: Conformance[MethodCase] | Conformance[ProjectionCase],
        timeout: float,
    ) -> None:
        self.__name__ = name  # pytest takes it for the test's id
        self._suite, self._timeout = suite, timeout

    def __str__(self) -> str:
        return self.__name__

    def __repr__(self) -> str:
        return f"<case {self} of {self._suite.source.request.name}>"

    def check(self, solver: Solver) -> Report:
        """Raise AssertionError if the solver fails, or if rounding would hide its faults."""
        __tracebackhide__ = True
        attempt = self._suite.single(solvers.function(solver, self._timeout), str(self))
        if failure := attempt.report.first_failure:
            raise AssertionError(str(Report("fail", f"case {self} fails", failure)))
        if attempt.is_blind:
            raise AssertionError(f"undecided: case {self}: {attempt.report.summary}")
        if not attempt.report:
            warnings.warn(f"case {self}: {attempt.report.summary}", stacklevel=2)
        return attempt.report


def conformance_cases(
    method: AnyMethod,
    *,
    sets: Iterable[str] | None = None,
    terms: Iterable[str] = (),
    operators: Iterable[str] = DEFAULT_OPERATORS,
    steps: int | None = None,
    line_search: bool = False,
    form: str = "general",
    seed: int = 0,
    precision: str | int | None = None,
    accuracy: Data = 0,
    timeout: float = TIME_LIMIT,
    save: str | PathLike[str] | None = FAILURES,
    **parameters: Data,
) -> list[ConformanceCase]:
    """The cases of `assert_conforms`, with the same options, for `pytest.mark.parametrize`.

    @pytest.mark.parametrize("case", vicheck.conformance_cases("pc-ii"))
    def test_solver(case):
        case.check(my_solver)
    """
    request = Request(
        method,
        sets=sets,
        terms=terms,
        operators=operators,
        fixed=parameters,
        steps=steps,
        line_search=line_search,
        form=form,
    )
    suite = conformance(request, seed, precision, accuracy, None if save is None else Path(save))
    return [
        ConformanceCase(planned.name, suite, timeout) for planned in planned_cases(request, seed)
    ]
