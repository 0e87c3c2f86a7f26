"""Whatever `audit` is given, it ends in a verdict or in BadInput, and soon."""

import warnings
from contextlib import suppress
from itertools import islice

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import vicheck
import viref
from checks.support import validate
from vicheck.strategies import cases
from viref.numerics.errors import Stop
from viref.running.registry import METHODS

NAMES = [*METHODS, "fejer"]
FAULTS = {
    "none": lambda u, k: u,
    "scaled": lambda u, k: u * 1.01,
    "noisy": lambda u, k: u + 1e-7 * np.cos(k + np.arange(len(u))),
    "zero": lambda u, k: 0 * u,
    "negated": lambda u, k: -u,
    "huge": lambda u, k: u * 1e200 + 1e200,
    "tiny": lambda u, k: u * 1e-300,
    "float32": lambda u, k: u.astype(np.float32).astype(float),
    "rounded": lambda u, k: u.round(5),
    "nan": lambda u, k: u * np.nan,
}
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "every": st.sampled_from([1, 2, 7]),
        "rows": st.sampled_from(["2-", "3-5", "1-/2", "40-"]),
        "accuracy": st.sampled_from([0, 1e-9, 1e-3, 0.5]),
        "precision": st.sampled_from(["float32", "float64", 25, "exact"]),
        "unchecked": st.booleans(),
    },
)


@st.composite
def audits(draw, method):
    """A run of the method, perhaps spoilt, and perhaps audited as another method."""
    case, lines = draw(cases(method)), []
    with suppress(Stop, viref.BadInput):
        for step in islice(viref.iterate(case.problem, method, **case.parameters), 7):
            lines[-1:] = [step.line(), {"u": step.u_next}]
    fault, first = FAULTS[draw(st.sampled_from(list(FAULTS)))], draw(st.integers(0, 4))
    for k, line in enumerate(lines[first : first + draw(st.sampled_from([1, 9]))]):
        line["u"] = fault(line["u"], k)
    parameters = {}
    for name, value in case.parameters.items():
        place = draw(st.sampled_from(["keyword", "keyword", "lines", "first line", "nowhere"]))
        on_lines = place.endswith(("lines", "line")) and isinstance(value, float)
        for k, line in enumerate(lines):
            line.pop(name, None)
            line |= {name: value} if on_lines and (place == "lines" or not k) else {}
        parameters |= {name: value} if not on_lines and place != "nowhere" else {}
    if draw(st.booleans()):
        lines = [
            {name: x for name, x in line.items() if name == "u" or not np.ndim(x)} for line in lines
        ]
    stated = draw(st.one_of(st.just(method), st.just(method), st.sampled_from(NAMES)))
    known = METHODS[stated].parameters if stated in METHODS else ()
    parameters = {name: value for name, value in parameters.items() if name in known}
    return case.problem, lines, stated, parameters | draw(OPTIONS)


@pytest.mark.parametrize("examples", [6, pytest.param(100, marks=pytest.mark.soak)])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.sampled(3)
def test_every_input_ends_in_a_verdict_or_in_bad_input(method, examples):
    @settings(max_examples=examples, deadline=30_000, phases=[Phase.generate])
    @given(st.data())
    def ends_well(data):
        with np.errstate(all="ignore"):
            problem, lines, stated, options = data.draw(audits(method))
        with suppress(viref.BadInput), warnings.catch_warnings(action="error"):
            report = vicheck.audit(problem, lines, stated, **options)
            assert report.summary
            validate(report.to_json(), "report")

    ends_well()
