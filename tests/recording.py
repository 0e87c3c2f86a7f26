"""Record what vicheck says on seeded inputs, to show that a change of design changes nothing.

PYTHONPATH=tests python -m recording FILE      before and after, and then diff the two files
"""

import io
import json
import os
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir, redirect_stderr, redirect_stdout, suppress
from hashlib import sha256
from itertools import islice
from pathlib import Path

import vicheck
import viref
from independent.bridge import to_viref
from independent.faults import FAULTS, exhibits
from ordinary.trials import trial
from vicheck.cli import main
from viref.running.registry import METHODS

TESTS = Path(__file__).parent
EVERY_SET = (
    "whole,orthant,box,simplex,halfspace,polyhedron,ball,second_order_cone,product,"
    "l1_ball,capped_simplex,friction_cone,floored_simplex"
)


def digest(value):
    return sha256(json.dumps(value).encode()).hexdigest()[:12]


def command(words):
    with chdir(TESTS / "samples"), redirect_stderr(io.StringIO()):
        with redirect_stdout(out := io.StringIO()):
            main([*words.split(), "--json"])
        return json.loads(out.getvalue())


def vectors():
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        main(["vectors", folder])
        return {path.name: digest(path.read_text("utf-8")) for path in Path(folder).iterdir()}


def certificate(claim):
    return digest(vicheck.prove(claim).certificate)


def ordinary(number):
    _, problem, trace, method, options = trial(number)
    return vicheck.audit(problem, trace, method, **options).to_json()


def fault(number):
    case, lines, _ = next(exhibits(FAULTS[number]))
    return vicheck.audit(to_viref(case.problem), lines, case.method, **case.parameters).to_json()


def conformance(method, count, options):
    """The documents of the first cases, and the reports on the reference."""
    found = []

    def solver(document):
        found.append(digest(document))
        run = document["run"]
        if "points" in run:
            return run["points"]
        stand_in = "extragradient" if method == "fejer" else method
        steps = viref.iterate(vicheck.load_problem(document), stand_in, **run["parameters"])
        return list(islice(steps, run["steps"]))

    for case in vicheck.conformance_cases(method, save=None, **options)[:count]:
        with suppress(AssertionError):
            found.append(case.check(solver).summary)
    return found


def jobs():
    for precision, examples in (("float64", 6), ("float32", 3), ("exact", 1)):
        yield command, f"verify --jobs 1 --precision {precision} --examples {examples}"
    for method in METHODS.keys() - {"splitting"} | {"fejer"}:
        yield conformance, method, 5, {"sets": "box,simplex,ball"}
    yield conformance, "projection", 65, {"sets": EVERY_SET, "operators": "affine,l1"}
    yield conformance, "pc-ii", 26, {"sets": EVERY_SET}
    yield conformance, "pc-h", 4, {"line_search": True}
    yield conformance, "mirror-prox", 6, {"kernel": "entropy"}
    yield conformance, "popov", 4, {"operators": "l1"}
    yield conformance, "linearized-admm", 4, {"linearized": "x", "form": "composite"}
    for words in json.loads((TESTS / "released" / "verdicts.json").read_text("utf-8")):
        yield command, f"audit {words}"
    yield (vectors,)
    for claim in ("pc:4.12", "further:popov:decrease", "further:pdhg:contraction"):
        yield certificate, claim
    yield from ((ordinary, number) for number in range(74))
    yield from ((fault, number) for number in range(len(FAULTS)))


def recorded(job):
    function, *arguments = job
    with warnings.catch_warnings(action="ignore"):
        return f"{function.__name__} {arguments}", function(*arguments)


if __name__ == "__main__":
    with ProcessPoolExecutor(os.cpu_count()) as pool:
        record = dict(pool.map(recorded, jobs()))
    Path(sys.argv[1]).write_text(json.dumps(record, indent=1, sort_keys=True), "utf-8")
