"""`assert_prox` on the convex operators of PyProximal, each with the library's own value.

The cases and the causes are model-written, without sight of `assert_prox`.
"""

from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import wrightomega

from vicheck import assert_prox

pp = pytest.importorskip("pyproximal")
pylops = pytest.importorskip("pylops")

RANDOM = np.random.default_rng(2)
WIDE, TARGET = RANDOM.normal(size=(2, 4)), RANDOM.normal(size=2)
VECTOR, OTHER = RANDOM.normal(size=(2, 4))
ROTATION = np.linalg.qr(RANDOM.normal(size=(4, 4)))[0]
FILTER = np.array([1.0, 1.0])
TIGHT = {"maxiter": 300, "xtol": 1e-15}


def matrix(entries, explicit=True):
    operator = pylops.MatrixMult(entries)
    operator.explicit = explicit
    return operator


class Exponential(pp.Nonlinear):
    """Nonlinear leaves the solver to its user."""

    def fun(self, x):
        return np.exp(x).sum()

    def grad(self, x):
        return np.exp(x)

    def optimize(self):
        return self.y - wrightomega(self.y + np.log(self.tau))


# name: (a function that makes the operator, dimension[, accuracy])
OPERATORS = {
    "Box": (lambda: pp.Box(-1, 2), 3),
    "Euclidean": (lambda: pp.Euclidean(2.0), 3),
    "EuclideanBall": (lambda: pp.EuclideanBall(VECTOR, 0.5), 4),
    "HalfSpace": (lambda: pp.HalfSpace(VECTOR, 1.0), 4),
    "Hankel": (lambda: pp.Hankel((2, 3)), 6),
    "Huber": (lambda: pp.Huber(1.0), 2),
    "HuberCircular": (lambda: pp.HuberCircular(0.5), 3),
    "L1": (lambda: pp.L1(0.5), 3),
    "L1-weighted-and-shifted": (lambda: pp.L1(np.abs(OTHER), g=VECTOR), 4),
    "L1Ball": (lambda: pp.L1Ball(3, 2.0, **TIGHT), 3),
    "L2": (lambda: pp.L2(sigma=2.0), 3),
    "L2-linear-term": (lambda: pp.L2(b=VECTOR, q=OTHER, sigma=2.0, alpha=0.5), 4),
    "L2-matrix": (lambda: pp.L2(matrix(WIDE), TARGET, sigma=2.0, densesolver="numpy"), 4),
    "L2-factorized": (lambda: pp.L2(matrix(WIDE), TARGET, densesolver="factorize"), 4),
    "L2-matrix-without-b": (lambda: pp.L2(matrix(WIDE)), 4),
    "L2-cgls": (
        lambda: pp.L2(
            matrix(WIDE, False),
            TARGET,
            niter=4,
            warm=False,
            solver="cgls",
            kwargs_solver={"tol": 1e-60},
        ),
        4,
        1e-6,
    ),
    "L2-lsqr": (
        lambda: pp.L2(
            matrix(WIDE, False),
            TARGET,
            niter=20,
            warm=False,
            kwargs_solver={"atol": 0, "btol": 0, "conlim": 0},
        ),
        4,
        1e-6,
    ),
    "L2Convolve": (lambda: pp.L2Convolve(FILTER, VECTOR, nfft=4), 4),
    "L2Convolve-padded": (lambda: pp.L2Convolve(FILTER, np.zeros(2), nfft=4), 2),
    "L21": (lambda: pp.L21(2, 0.5), 6),
    "L21_plus_L1": (lambda: pp.L21_plus_L1(), 3),
    "L21_plus_L1-pure-l1": (lambda: pp.L21_plus_L1(rho=1.0), 3),
    "Nuclear": (lambda: pp.Nuclear((3, 2), 0.5), 6),
    "Nuclear-wide": (lambda: pp.Nuclear((2, 3)), 6),
    "Nuclear-weighted": (lambda: pp.Nuclear((2, 2), np.array([2.0, 1.0])), 4),
    "NuclearBall": (lambda: pp.NuclearBall((2, 2), 2.0, **TIGHT), 4),
    "SingularValuePenalty": (lambda: pp.SingularValuePenalty((2, 2), pp.Euclidean()), 4),
    "Simplex": (lambda: pp.Simplex(3, 2.0, **TIGHT), 3),
    "Simplex-by-rows": (lambda: pp.Simplex(4, 1.0, dims=(2, 2), axis=1, **TIGHT), 4),
    "AffineSet": (lambda: pp.AffineSet(matrix(WIDE), TARGET, niter=20), 4, 1e-5),
    "Intersection": (lambda: pp.Intersection(3, 1, 1.0, niter=200, tol=1e-12), 3, 1e-8),
    "GenericIntersectionProx": (
        lambda: pp.GenericIntersectionProx(
            [
                pp.projection.BoxProj(0, np.inf),
                pp.projection.HalfSpaceProj(np.array([1.0, -1.0]), 1.0),
            ],
            tol=1e-10,
        ),
        2,
        1e-8,
    ),
    "Quadratic": (lambda: pp.Quadratic(matrix(WIDE.T @ WIDE), VECTOR, 1.0), 4),
    "Quadratic-lsqr": (
        lambda: pp.Quadratic(matrix(np.diag([1.0, 2.0]), False), TARGET, warm=False),
        2,
        1e-5,
    ),
    "Quadratic-linear": (lambda: pp.Quadratic(b=VECTOR), 4),
    "Quadratic-constant": (lambda: pp.Quadratic(c=1.0), 2),
    "Orthogonal": (lambda: pp.Orthogonal(pp.L1(), matrix(ROTATION), b=VECTOR), 4),
    "Orthogonal-partial": (
        lambda: pp.Orthogonal(pp.L1(), matrix(2 * ROTATION[:2]), True, TARGET, 4.0),
        4,
    ),
    "VStack": (lambda: pp.VStack([pp.L1(), pp.Euclidean()], nn=[2, 2]), 4),
    "VStack-with-a-set": (lambda: pp.VStack([pp.L1(), pp.Box(-1, 1)], nn=[1, 1]), 2),
    "Sum": (lambda: pp.Sum([pp.L1(), pp.L2()], tol=1e-14), 2, 1e-8),
    "Sum-of-three": (lambda: pp.Sum([pp.L1(), pp.L2(), pp.L1(0.5)], tol=1e-14), 2, 1e-6),
    "TV": (lambda: pp.TV((3,), niter=60, rtol=1e-15), 3, 1e-5),
    "RED": (lambda: pp.RED(lambda x, _: x / 2, (2,), niter=60, warm=False), 2),
    "Nonlinear": (lambda: Exponential(np.zeros(2)), 2),
    "postcomposition": (lambda: pp.L1().postcomposition(2.0), 2),
    "precomposition": (lambda: pp.Euclidean().precomposition(-2.0, VECTOR), 4),
    "affine_addition": (lambda: pp.L1().affine_addition(VECTOR), 4),
    "affine_addition-to-a-set": (lambda: pp.Box(-1, 1).affine_addition(np.ones(1)), 1),
    "conjugate": (lambda: pp.L1().H, 2),
}


class Fault(NamedTuple):
    """`answer` is the true result at `w` and `step`, worked out without any solver.

    Where the value is at fault and the map is right, the value prefers `rival` to the answer.
    """

    cause: str
    w: list
    step: float
    answer: list
    rival: list | None = None


EXAMINED = "0.13.0"
FAULTS = {
    "Huber": Fault("branches at alpha, not at alpha + step", [1.5, 0], 1, [0.75, 0]),
    "L2Convolve-padded": Fault(
        "minimises over nfft entries, and then cuts the padding off", [4, 0], 1, [1.5, -0.5]
    ),
    "L21_plus_L1-pure-l1": Fault(
        "0/0 when rho is 1 and a whole group vanishes", [0.5, 0, 0], 1, [0, 0, 0]
    ),
    "Nuclear-weighted": Fault(
        "does not pool singular values that change order", [3, 0, 0, 3], 1, [1.5, 0, 0, 1.5]
    ),
    "Intersection": Fault(
        "stops when x pauses, though Dykstra's corrections still move",
        [-9, -21, 20],
        1,
        [-11 / 3, -11 / 3, -8 / 3],
    ),
    "Sum-of-three": Fault(
        "a limit, not a wrong formula: ends silently at niter when the step is long",
        [0, 40],
        100,
        [0, 0],
    ),
    "TV": Fault(
        "stops when two iterates have the same objective, at any rtol above 0",
        [0, 0, 8],
        1,
        [0.5, 0.5, 7],
    ),
    "Simplex-by-rows": Fault(
        "the value tests |sum| − radius, not |sum − radius|",
        [0, 0, 0, 0],
        1,
        [0.5] * 4,
        rival=[0] * 4,
    ),
    "VStack-with-a-set": Fault(
        "the value adds membership as a number: 1 inside and 0 outside",
        [0, -4],
        1,
        [0, -1],
        rival=[0, -4],
    ),
    "affine_addition-to-a-set": Fault(
        "the value adds membership as a number: 1 inside and 0 outside", [4], 1, [1], rival=[3]
    ),
    "RED": Fault(
        "the value lacks the ½ that the map and the gradient assume",
        [0, 3],
        1,
        [0, 2],
        rival=[0, 1.5],
    ),
    "conjugate": Fault(
        "the value of f.H is that of f, not of its conjugate", [0, 0.5], 1, [0, 0.5], rival=[0, 0]
    ),
}
examined = pytest.mark.skipif(
    pp.__version__ != EXAMINED, reason=f"the faults are those of PyProximal {EXAMINED}"
)


def prox_of(operator):
    if isinstance(operator, pp.L2Convolve):  # its inverse FFT leaves a complex type
        return lambda w, step: operator.prox(w, step).real
    return operator.prox


def value_of(operator):
    """PyProximal's indicator functions say whether the point is a member."""

    def value(x):
        result = operator(x)
        if isinstance(result, bool | np.bool_):
            return 0.0 if result else np.inf
        return result

    return value


def check(make, dim, accuracy=0):
    operator = make()
    assert_prox(prox_of(operator), dim, value_of(operator), accuracy=accuracy)


@pytest.mark.sampled(30)
@pytest.mark.parametrize("name", [name for name in OPERATORS if name not in FAULTS])
def test_a_sound_operator_passes(name):
    check(*OPERATORS[name])


@examined
@pytest.mark.soak
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_found(name):
    with pytest.raises(AssertionError):
        check(*OPERATORS[name])


@examined
@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_shows_without_assert_prox(name):
    _, w, step, answer, rival = FAULTS[name]
    operator = OPERATORS[name][0]()
    with np.errstate(invalid="ignore"):
        result = prox_of(operator)(np.array(w, float), step)

    def objective(x):
        x = np.array(x, float)
        return step * value_of(operator)(x) + np.sum((x - w) ** 2) / 2

    if rival is None:
        assert not objective(result) <= objective(answer) + 1e-3  # nan included
    else:
        assert result == pytest.approx(answer)
        assert objective(rival) < objective(answer) - 1e-3
