"""The inputs of the regression vectors. A name, once released, keeps its inputs."""

from collections.abc import Iterator
from typing import Any

from vicheck.files.documents import PROBLEM_FORMAT
from vicheck.files.problems import problem_from
from vicheck.files.traces import parameters_document
from vicheck.vectors.sets import (
    BOX,
    HUGE,
    ORTHANT,
    SIMPLEX,
    TINY,
    WHOLE,
    Document,
)
from viref.methods.explicit import Explicit
from viref.problems.problem import INCLUSIONS
from viref.running.registry import METHODS

_M: list[list[float]] = [[2, 1, -1], [-1, 1, 0.5], [2, -0.5, 1.5]]


def _problem(
    omega: Document, q: list[float], start: list[float], u: float = 1, F: float = 1, **a: Any
) -> Document:
    M = [[entry * F / u for entry in row] for row in _M]
    operator = {"type": "affine_arctan" if a else "affine", "M": M, "q": [x * F for x in q]} | a
    return {"operator": operator, "set": omega, "start": [x * u for x in start]}


# The purpose, the problem, and the unit of β.
_PROBLEMS: dict[str, tuple[str, Document, float]] = {
    "interior": (
        "M is not symmetric, and no bound is met.",
        _problem(ORTHANT, [-4, -3, -5], [1, 2, 1]),
        1,
    ),
    "boundary": ("The step meets a bound.", _problem(ORTHANT, [9, -3, -5], [0.5, 2, 1]), 1),
    "tiny": (
        "u and F are near 1e-12.",
        _problem(ORTHANT, [9, -3, -5], [0.5, 2, 1], TINY, TINY),
        1,
    ),
    "huge": ("F is near 1e12.", _problem(ORTHANT, [9, -3, -5], [0.5, 2, 1], 1, HUGE), TINY),
    "simplex": ("F(u*) is not 0.", _problem(SIMPLEX, [1, 2, 4], [0.25, 0.25, 0.5]), 1),
    "arctan-box": ("F is not linear.", _problem(BOX, [-6, 1, 2], [0.5, 1, 0], a=[1, 0.5, 1]), 1),
}
_ROTATION = {
    "operator": {"type": "affine", "M": [[0, 1], [-1, 0]], "q": [0, 0]},
    "set": WHOLE,
    "start": [1, 0],
}
_DEFINITE = [[2, 0.5, 0], [0.5, 1, 0.25], [0, 0.25, 1.5]]
_RELAXED = {"gamma": 1.5, "nu": 0.875}
_BREGMAN = {"gamma": 1.5, "eta": 0.875, "kernel": {"type": "quadratic"}}
_METHODS: dict[str, Document] = {
    "extragradient": {"nu": 0.875},
    "pc-i": _RELAXED,
    "pc-ii": _RELAXED,
    "pc-h": _RELAXED | {"H": _DEFINITE},
    "ppa": {},
    "ppa-pc1": _RELAXED,
    "solodov-svaiter": {"nu": 0.875},
    "ppa-pc2": _RELAXED | {"mu": 4},
    "bregman": _BREGMAN,
    "linear-approximation": {"matrix": "projection", "alpha": 0.75},
}
_LASSO = {
    "theta1": {"type": "quadratic", "P": [[3, 0], [0, 1]], "c": [-1, 2]},
    "theta2": {"type": "l1", "weight": 0.5},
    "A": [[1, 0], [0, 1]],
    "B": [[-1, 0.5], [0, -1]],
    "b": [0.5, -1],
}
_SPLITTING: dict[str, Document] = {
    "admm": {},
    "symmetric-admm": {"mu": 0.75},
    "linearized-admm": {"s": 2},
}


def steps() -> Iterator[Document]:
    for method, parameters in _METHODS.items():
        for name, (purpose, problem, unit) in _PROBLEMS.items():
            yield step_case(method, name, purpose, problem, parameters | {"beta": unit / 8})
    for method in ("extragradient", "pc-i", "pc-ii", "ppa-pc2"):
        purpose = "The corrector starts from u, not from the predictor."
        yield step_case(method, "rotation", purpose, _ROTATION, _METHODS[method] | {"beta": 0.5})
    yield from _bregman()
    yield from _linear()
    yield from _splitting()
    yield from _further()
    yield from _mirror()
    yield from _as_libraries_split()


def _bregman() -> Iterator[Document]:
    positive = _problem(
        {"type": "box", "lower": [0.5] * 3, "upper": [2] * 3}, [9, -3, -1], [0.625, 1, 1.5]
    )
    kernels = {
        "full-Q": ("The Bregman projection is not a clip.", {"type": "quadratic", "Q": _DEFINITE}),
        "power": ("The power kernel.", {"type": "power", "q": 3}),
        "entropy": ("The modulus is 1/2, so the step length carries σ = 1/2.", {"type": "entropy"}),
    }
    for name, (purpose, kernel) in kernels.items():
        yield step_case(
            "bregman", name, purpose, positive, _BREGMAN | {"kernel": kernel, "beta": 0.0625}
        )
    sparse = _problem(WHOLE, [1, -3, -1], [0.125, 1, 1.5])
    sparse["operator"] |= {"l1": 2}
    for variant in ("general", "method-2"):
        parameters = _BREGMAN | {"beta": 0.125, "variant": variant}
        yield step_case(
            "bregman-inclusion", variant, "T is set-valued at the predictor.", sparse, parameters
        )


def _linear() -> Iterator[Document]:
    bent = _PROBLEMS["arctan-box"][1]
    choices: dict[str, Document] = {
        "newton": {},
        "jacobi": {},
        "sor": {"omega": 1.25},
        "quasi-newton": {"A0": _DEFINITE},
    }
    for matrix, more in choices.items():
        parameters = {"matrix": matrix, "alpha": 1} | more
        yield step_case(
            "linear-approximation", matrix, f"A(y) is the {matrix} matrix.", bent, parameters
        )
    for homotopy in ("newton", "convex"):
        parameters = {"matrix": "newton", "homotopy": homotopy, "partition": [0.25, 1]}
        yield step_case("continuation", homotopy, "The first step, at t = 1/4.", bent, parameters)
    exact = {"matrix": "newton", "alpha": 0.5, "delta": 0}
    yield step_case(
        "inexact-linear-approximation", "no-error", "With δ = 0 the step is unique.", bent, exact
    )


def _splitting() -> Iterator[Document]:
    problem = {"separable": _LASSO, "start": [1, -0.25, 0.5, 2]}
    for method, parameters in _SPLITTING.items():
        yield step_case(
            method, "unit", "The usual update, with u = (y, λ).", problem, parameters | {"beta": 1}
        )
        yield step_case(
            method, "optimal", "The step γα*.", problem, parameters | {"beta": 1, "gamma": 1.5}
        )
    Q = [[2, 0, 0, 0], [0, 2, 0, 0], [1, -0.5, 1, 0], [0, 1, 0, 1]]
    H = [[2, 0, 0, 0], [0, 2, 0, 0], [0, 0, 2, 0.5], [0, 0, 0.5, 1]]
    purpose = "The corrector in the norm of H, after the predictor of linearized-admm/unit."
    given = {"x": [0.78125, -0.625], "u_tilde": [0.078125, -0.3515625, 1.34375, 1.375]}
    yield step_case("splitting", "own-metric", purpose, problem, {"Q": Q, "H": H, "gamma": 1.5}) | {
        "choices": given
    }


def _further() -> Iterator[Document]:
    """Every method that is defined by one step and takes an ℓ1 term, with no list of them."""
    sparse = _problem(WHOLE, [1, -3, -1], [0.125, 1, 1.5])
    sparse["operator"] |= {"l1": 2}
    problems = {name: _PROBLEMS[name] for name in ("boundary", "tiny", "simplex", "arctan-box")}
    problems["l1"] = "The resolvent is a soft threshold at β times the weight.", sparse, 1
    for name, method in METHODS.items():
        if not (isinstance(method, Explicit) and INCLUSIONS in method.solves):
            continue
        for label, (purpose, problem, unit) in problems.items():
            case = step_case(name, label, purpose, problem, {"beta": unit / 16})
            values = method.settings(problem_from(case["problem"]), case["parameters"], 3)
            # Three steps, since the first hardly shows what a method remembers.
            yield case | {"parameters": parameters_document(values), "steps": 3}
    purpose = "The memory starts at F(u⁰), and not at zero."
    yield step_case("forward-reflected", "rotation", purpose, _ROTATION, {"beta": 0.25})
    yield step_case("extragradient", "l1", problems["l1"][0], sparse, {"beta": 0.125})


def _mirror() -> Iterator[Document]:
    simplex = _PROBLEMS["simplex"][1]
    floored = simplex | {"set": SIMPLEX | {"floor": 0.25}, "start": [0.3125, 0.3125, 0.375]}
    kernels = {
        "entropy": ("The multiplicative weights update.", simplex, {"type": "entropy"}),
        "entropy-floor": ("One weight stops at the floor.", floored, {"type": "entropy"}),
        "full-Q": (
            "The step is a projection in the norm of Q.",
            simplex,
            {"type": "quadratic", "Q": _DEFINITE},
        ),
    }
    for method in ("mirror-descent", "mirror-prox"):
        for name, (purpose, problem, kernel) in kernels.items():
            yield step_case(method, name, purpose, problem, {"beta": 0.25, "kernel": kernel})


def _as_libraries_split() -> Iterator[Document]:
    problem = {"separable": _LASSO, "start": [1, -0.25, 0.5, 2]}
    variants: dict[str, tuple[str, Document]] = {
        "relaxed": ("The y-step and the multiplier see a relaxed Ax.", {"relaxation": 1.5}),
        "scaled-dual": ("The row holds −λ/β.", {"dual": "scaled"}),
        "unscaled-dual": ("The row holds −λ.", {"dual": "unscaled"}),
    }
    for name, (purpose, parameters) in variants.items():
        yield step_case("admm", name, purpose, problem, {"beta": 2} | parameters)
    problem = problem | {"start": [0.5, -1, 1, -0.25, 0.5, 2]}
    in_x = {"beta": 2, "s": 8, "linearized": "x", "dual": "scaled"}
    yield step_case("linearized-admm", "x", "The row is (x, y, −λ/β).", problem, in_x)

    consensus = _LASSO | {"B": [[-1, 0], [0, -1]], "b": [0, 0]}
    problem = {"separable": consensus | {"A": [[1, -0.5], [0.5, 1]]}, "start": [1, -0.25, 0.5, -2]}
    for name, first, theta in (
        ("primal-first", "primal", 1),
        ("dual-first", "dual", 1),
        ("half-theta", "primal", 0.5),
    ):
        parameters = {"tau": 0.5, "sigma": 1, "theta": theta, "first": first}
        yield step_case("pdhg", name, "The row is (x, p).", problem, parameters) | {"steps": 3}
    problem = {"separable": consensus, "start": [1, -0.25]}
    for name, first, relaxation in (("x-first", "x", 1), ("y-first-relaxed", "y", 1.5)):
        parameters = {"beta": 0.5, "relaxation": relaxation, "first": first}
        yield step_case("douglas-rachford", name, "The row is z.", problem, parameters)


def step_case(
    method: str, name: str, purpose: str, problem: Document, parameters: Document
) -> Document:
    return {
        "name": f"{method}/{name}",
        "purpose": purpose,
        "method": method,
        "problem": {"format": PROBLEM_FORMAT} | problem,
        "parameters": parameters,
    }
