"""`vicheck solve`"""

import sys
from argparse import Namespace
from contextlib import nullcontext, redirect_stdout

import viref
from vicheck.cli.options import assignments, require_writable, user_file
from vicheck.cli.results import say_result
from vicheck.cli.terminal import complain
from vicheck.files.problems import load_problem
from vicheck.files.traces import trace_writer
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.errors import BadInput
from viref.running.registry import Method, method_named
from viref.running.solving import default_method


def run(a: Namespace) -> int:
    require_writable(a.trace, a.plot, inputs=(a.problem,))
    notes: list[str] = []
    problem, parameters = load_problem(a.problem, notes), assignments(a.set)
    for note in notes:
        complain(note, "warning")
    arithmetic, stepping = arithmetic_for(a.precision or "float64"), bool(a.trace or a.plot)
    named = _own_or_named(a)
    method = method_named(named or default_method(problem, parameters, stepping))
    posed = method.posed(problem, parameters)
    start = posed.first_iterate(arithmetic, a.start)
    settings = method.settings(posed, parameters, len(start), a.unchecked)
    if a.plot:
        from vicheck.plots import plot, require_format

        require_format(a.plot)
    ignoring = nullcontext((lambda step: None) if stepping else None)
    with (
        redirect_stdout(sys.stderr),
        trace_writer(a.trace, method.name, arithmetic, settings, start)
        if a.trace
        else ignoring as write,
    ):
        result = viref.solve(
            problem,
            named,
            start=a.start,
            tol=a.tol,
            precision=arithmetic,
            max_steps=a.max_steps,
            unchecked=a.unchecked,
            on_step=write,
            **parameters,
        )
    if a.plot:
        plot(result, a.plot)
    say_result(result, arithmetic, a.json)
    return 0 if result.status == "converged" else 1


def _own_or_named(a: Namespace) -> str | Method | None:
    if not a.claims:
        return a.method or None
    from vicheck.families import resolved

    if not a.method:
        raise BadInput("--claims needs --method, to say which method to run")
    return resolved(a.method, user_file(a).methods)
