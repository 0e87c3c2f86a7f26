"""The generated cases as a Hypothesis strategy."""

from collections.abc import Callable
from typing import Any

from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings
from hypothesis import strategies as st

from vicheck.generate.cases import Case, build_case
from vicheck.generate.genes import Genes
from vicheck.generate.problems import Space
from viref.methods.definition import Method


@st.composite
def cases(draw: st.DrawFn, method: str | Method, space: Space) -> Case:
    """Cases for a method. They shrink to the simplest choices: R¹, small integers, scale 1."""
    return build_case(Genes(draw=lambda low, high: draw(st.integers(low, high))), method, space)


def for_cases(
    method: str | Method, space: Space, examples: int, number: int, visit: Callable[[Case], Any]
) -> None:
    """Visit seeded cases. Every setting is explicit, because Hypothesis has others under CI."""

    @seed(number)
    @settings(
        max_examples=examples,
        database=None,
        deadline=None,
        derandomize=False,
        phases=[Phase.generate, Phase.target],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @given(cases(method, space))
    def each(case: Case) -> None:
        visit(case)

    each()
