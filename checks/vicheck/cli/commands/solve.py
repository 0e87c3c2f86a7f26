"""`vicheck solve`"""

from argparse import Namespace
from contextlib import nullcontext

import viref
from vicheck.cli.options import assignments, require_writable
from vicheck.cli.results import say_result
from vicheck.files.problems import load_problem
from vicheck.files.traces import trace_writer
from viref.numerics.arithmetic import arithmetic_for
from viref.running.registry import method_named
from viref.running.solving import default_method


def run(a: Namespace) -> int:
    require_writable(a.trace, a.plot, inputs=(a.problem,))
    problem, parameters = load_problem(a.problem), assignments(a.set)
    arithmetic, stepping = arithmetic_for(a.precision or "float64"), bool(a.trace or a.plot)
    method = method_named(a.method or default_method(problem, parameters, stepping))
    start = problem.first_iterate(arithmetic, a.start)
    settings = method.settings(problem, parameters, len(start), a.unchecked)
    if a.plot:
        from vicheck.plots import plot, require_format

        require_format(a.plot)
    ignoring = nullcontext((lambda step: None) if stepping else None)
    with (
        trace_writer(a.trace, method.name, arithmetic, settings, start)
        if a.trace
        else ignoring as write
    ):
        result = viref.solve(
            problem,
            a.method,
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
