"""Seeded trials of right solvers. `python -m ordinary.trials COUNT` counts the false alarms."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

import vicheck
from ordinary import methods, splitting
from ordinary.own import OWN
from ordinary.problems import Draw

PLAIN = [
    ("projected-gradient", methods.projected_gradient),
    ("projected-gradient", methods.projected_gradient),
    ("projected-gradient", methods.projected_gradient),
    ("extragradient", methods.extragradient),
    ("forward-backward-forward", methods.forward_backward_forward),
    ("popov", methods.popov),
    ("forward-reflected", methods.forward_reflected),
    ("reflected-gradient", methods.reflected_gradient),
    ("golden-ratio", methods.golden_ratio),
    ("anchored-extragradient", methods.anchored_extragradient),
    ("mirror-descent", partial(methods.mirror, extra=False)),
    ("mirror-prox", partial(methods.mirror, extra=True)),
    *((m, partial(methods.contraction, method=m, search=False)) for m in ("pc-i", "pc-ii")),
    *(
        (m, partial(methods.contraction, method=m, search=True))
        for m in ("pc-i", "pc-ii", "extragradient")
    ),
    ("ppa", methods.ppa),
    *(
        (m, partial(methods.inexact_ppa, method=m))
        for m in ("ppa-pc1", "solodov-svaiter", "ppa-pc2")
    ),
    ("linear-approximation", methods.newton),
    ("linear-approximation", methods.jacobi),
    ("linear-approximation", methods.sor),
    ("admm", partial(splitting.admm, relaxed=False)),
    ("admm", partial(splitting.admm, relaxed=True)),
    ("linearized-admm", splitting.linearized_admm),
    ("linearized-admm", splitting.linearized_admm_in_y),
    ("pdhg", partial(splitting.pdhg, first="primal")),
    ("pdhg", partial(splitting.pdhg, first="dual")),
    ("douglas-rachford", splitting.douglas_rachford),
]
# Each kind is a label, the method that the audit is told, and the solver.
KINDS = [(name, name, solver) for name, solver in PLAIN]
KINDS += [(f"own-{name}", method, solver) for name, (method, solver) in OWN.items()]


class Trial(NamedTuple):
    """The arguments of `vicheck.audit(problem, trace, method, **options)`, and their name."""

    name: str
    problem: object
    trace: list
    method: object
    options: dict


def trial(number, seed=0):
    """A run of a right solver, whose kind is the number modulo the count of kinds."""
    label, method, solver = KINDS[number % len(KINDS)]
    d = Draw(number, seed)
    problem, lines, options = solver(d)
    trace = list(islice(lines, d.steps + 1))
    last = trace[-1]["u"] if isinstance(trace[-1], dict) else trace[-1]
    assert last.dtype == d.dtype, "the solver left its precision"
    assert np.isfinite(last).all(), "the solver diverged"
    precision = last.dtype.name + ("-of-float64-data" if d.rounds_data else "")
    sizes = f"n={d.n} condition={d.condition} steps={len(trace) - 1}"
    matrix = [options["matrix"]] if "matrix" in options else []
    name = " ".join([label, *matrix, *d.words, precision, sizes])
    return Trial(name, problem, trace, method, options)


def outcome(number, seed):
    """The name, verdict and summary of a trial."""
    name = f"{KINDS[number % len(KINDS)][0]}, not built"
    try:
        name, problem, trace, method, options = trial(number, seed)
        report = vicheck.audit(problem, trace, method, **options)
    except Exception as error:
        return name, "crash", repr(error)
    return name, report.verdict, report.summary


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    numbers = range(arguments.first, arguments.first + arguments.count)
    counts = Counter(dict.fromkeys(["pass", "undecided", "fail", "crash"], 0))
    with ProcessPoolExecutor(arguments.jobs) as pool:
        apply = pool.map if arguments.jobs > 1 else map
        outcomes = apply(partial(outcome, seed=arguments.seed), numbers)
        for number, (name, verdict, summary) in zip(numbers, outcomes, strict=True):
            counts[verdict] += 1
            if verdict != "pass":
                print(number, name, verdict, summary, sep=" | ", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in counts.items()))
    print(f"{counts['undecided'] / arguments.count:.1%} are undecided")
    return int(counts["fail"] + counts["crash"] > 0)


if __name__ == "__main__":
    sys.exit(main())
