"""One function for each command. Each imports only what it needs, and returns the exit status."""

import os
import shlex
import sys
import tempfile
from argparse import Namespace
from contextlib import nullcontext, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vicheck.cli.terminal import progress, say, say_json, say_table
from viref.arithmetic import arithmetic_for
from viref.errors import BadInput
from viref.numerals import quoted

if TYPE_CHECKING:
    from vicheck.claims.core import Claim

_ERRATUM = """{paper}, {place}: {verdict}
  printed  {printed}
  witness  {witness}
  asserts  {left} {relation} {right}
  holds    {holds}
"""


def verify(a: Namespace) -> int:
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", scratch)  # not the user's folder
        from vicheck.claims import CLAIMS, select
        from vicheck.cli.reports import deliver
        from vicheck.search.pool import cores
        from vicheck.search.verification import EXAMPLES, SEARCH_EXAMPLES, Verification

        _require_writable(a.junit)
        own = _own_claims(a)
        claims = (
            select(a.names, [*CLAIMS.values(), *own]) if a.names else own or list(CLAIMS.values())
        )
        guided = bool(a.search or own or a.drop)
        examples = a.examples if a.examples is not None else SEARCH_EXAMPLES if guided else EXAMPLES
        arithmetic = arithmetic_for(a.precision or "float64")
        with progress("verify") as show, redirect_stdout(sys.stderr):
            options = (
                a.seed,
                a.jobs or cores(),
                guided,
                arithmetic,
                tuple(a.drop),
                Path(a.save),
                show,
            )
            report = Verification(claims, examples, *options).report()
        return deliver(report, a, claims)


def audit(a: Namespace) -> int:
    from vicheck.auditing import Audit, open_for
    from vicheck.claims import select
    from vicheck.cli.reports import deliver
    from vicheck.files.printing import Printing
    from vicheck.files.problems import load_problem
    from vicheck.own import blaming

    _require_writable(a.junit, a.plot, inputs=(a.problem, a.trace))
    problem, own = load_problem(a.problem), _own_claims(a)
    trace = open_for(
        problem, a.trace, a.precision, layout=a.layout, columns=a.columns, variable=a.variable
    )
    trace.printing = Printing(a.digits) if a.digits else trace.printing
    job = Audit(problem, trace, a.method, _assignments(a.set), a.accuracy, a.unchecked, own, a.drop)
    if a.only:
        job.claims[1:] = select(a.only, job.claims[1:])
    with blaming(own), redirect_stdout(sys.stderr):
        report = job.report(a.plot)
    if report.first_failure:
        report.first_failure.command = shlex.join(["vicheck", *a.words])
    return deliver(report, a, job.claims)


def conform(a: Namespace) -> int:
    from vicheck.claims import CLAIMS
    from vicheck.cli.reports import deliver
    from vicheck.conformance.exercises import DEFAULT_SETS, STEPS, Course
    from vicheck.conformance.solvers import TIME_LIMIT, program
    from vicheck.conformance.suite import Conformance
    from vicheck.generate.problems import OPERATORS

    _require_writable(a.junit)
    sets, operators = a.sets or DEFAULT_SETS, a.operators or OPERATORS
    course = Course(a.method, sets, operators, _assignments(a.set), a.steps or STEPS, a.unchecked)
    solver = program(a.program, a.timeout or TIME_LIMIT)
    with progress("conform") as show:
        report = Conformance(
            course, solver, a.seed, a.precision, a.accuracy, Path(a.save), show
        ).report()
    failure = report.first_failure
    if failure and failure.files and not failure.command:
        failure.command = f"{shlex.join(a.program)} < {shlex.quote(failure.files[0])}"
    return deliver(report, a, CLAIMS.values())


def solve(a: Namespace) -> int:
    import viref
    from vicheck.cli.results import say_result
    from vicheck.files.problems import load_problem
    from vicheck.files.traces import trace_writer
    from viref.registry import method_named
    from viref.solving import default_method

    _require_writable(a.trace, a.plot, inputs=(a.problem,))
    problem, parameters = load_problem(a.problem), _assignments(a.set)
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


def vectors(a: Namespace) -> int:
    from vicheck.vectors.store import check_vectors, write_vectors

    count, faults = (
        check_vectors(Path(a.directory)) if a.check else (write_vectors(Path(a.directory)), [])
    )
    if a.json:
        say_json({"verdict": "fail" if faults else "pass", "cases": count, "faults": faults})
    elif a.check:
        say(
            "\n".join([*faults, f"{count - len(faults)} of {count} cases agree with the reference"])
        )
    else:
        say(f"{count} cases written to {a.directory}")
    return 1 if faults else 0


def claims(a: Namespace) -> int:
    from vicheck.claims import CLAIMS, select

    chosen = select(a.names) if a.names else list(CLAIMS.values())
    if a.json:
        say_json([claim.described() for claim in chosen])
    else:
        rows = ((c.id, c.statement, ", ".join(h.name for h in c.given)) for c in chosen)
        say_table(("claim", "statement", "hypotheses"), rows)
    return 0


def errata(a: Namespace) -> int:
    from vicheck.errata import ERRATA

    rows = [erratum.recomputed() for erratum in ERRATA]
    if a.json:
        say_json(rows)
    for row in () if a.json else rows:
        say(_ERRATUM.format(**row, verdict="confirmed" if row["confirmed"] else "NOT confirmed"))
    return 0 if all(row["confirmed"] for row in rows) else 1


def experiments(a: Namespace) -> int:
    from vicheck.experiments import EXPERIMENTS
    from viref.registry import unknown

    for name in a.names:
        if name not in EXPERIMENTS:
            raise BadInput(unknown("there is no experiment", name, EXPERIMENTS))
    tables = (table for name in a.names or EXPERIMENTS for table in EXPERIMENTS[name](a.quick))
    if a.json:
        say_json([table._asdict() for table in tables])
    for table in tables:
        say(table.title)
        say_table(table.columns, table.rows, numbers_from=1)
        say()
    return 0


def schema(a: Namespace) -> int:
    from importlib.resources import files

    print(files("vicheck").joinpath("schemas", f"{a.format}.json").read_text("utf-8"), end="")
    return 0


def _assignments(words: list[str]) -> dict[str, Any]:
    """A number stays text, so that it is read exactly. A list or an object is JSON."""
    from vicheck.files.documents import parse
    from vicheck.files.text import within

    values = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not (name and equals):
            raise BadInput(f"--set takes KEY=VALUE, not {quoted(word)}")
        with within(f"--set {quoted(name)}"):
            values[name] = parse(value) if value.lstrip().startswith(("[", "{")) else value
    return values


def _own_claims(a: Namespace) -> list["Claim"]:
    from vicheck.own import load_claims

    with redirect_stdout(sys.stderr):
        return load_claims(a.claims) if a.claims else []


def _require_writable(*outputs: str | None, inputs: tuple[str, ...] = ()) -> None:
    """Before a long run, and so that no input is overwritten."""
    for path in map(Path, filter(None, outputs)):
        try:
            if path.is_dir() or not path.parent.is_dir():
                raise BadInput(
                    f"{path}: "
                    + ("it is a folder" if path.is_dir() else "its folder does not exist")
                )
            if path.is_file() and any(
                Path(given).is_file() and path.samefile(given) for given in inputs
            ):
                raise BadInput(f"{path}: it is an input of this command, and would be overwritten")
        except OSError as error:
            raise BadInput(f"{quoted(str(path))}: {error.strerror}") from None
