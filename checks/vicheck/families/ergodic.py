"""The ergodic average of pc (5.12), and the points at which its bound (5.11) is checked."""

from contextlib import suppress

import numpy as np

from vicheck.rounding.values import Real, Vec, dot, norm2
from vicheck.steps.iterate import Iterate
from vicheck.steps.lazy import cached_property
from viref.numerics.base import Vector
from viref.numerics.errors import Stop
from viref.numerics.floats import FLOAT64
from viref.numerics.linalg import SMALL, dense
from viref.oracles.inner.affine import solve_affine
from viref.oracles.operators import Affine


class Ergodic:
    """The average of the predictors so far. The weights γϱβ let γ vary from step to step."""

    def __init__(self, s: Iterate, u_tilde: Vec, weight: Real) -> None:
        self.s = s
        self.count = s.total("ergodic count", s.number(1))
        self.weight = s.total("ergodic weight", weight)
        start = s.first("ergodic start", s.u)
        self.average = start + s.total("ergodic sum", (u_tilde - start) * weight) / self.weight
        self.least_step = s.smallest("ergodic least", s.gamma * s.beta)
        # Each step starts from the recorded point, which misses the exact one a little.
        misses = s.total("ergodic misses", Real(s.model, s.number(0).value, s.u_next.error))
        self.start = start.within(misses.error)
        self.drift = s.total("ergodic drift", norm2(s.u_next - start).error_only())

    @cached_property
    def gaps(self) -> list[tuple[Real, Real]]:
        """(ũₜ − u)ᵀF(u) and ‖u − u⁰‖² at each point u."""
        return [
            (dot(self.average - u, F_u), norm2(u - self.start) + self.drift)
            for u, F_u in self._points()
        ]

    def _points(self) -> list[tuple[Vec, Vec]]:
        """Points u with F(u): the worst one at steps 1, 2, 4, 8, … if F is affine, and a probe."""
        s, F, doubled = self.s, self.s.run.vi.operator.as_affine, 2.0**62 % self.count.size == 0
        if doubled and F and F.dim <= SMALL and s.run.monotone:
            with suppress(Stop):
                worst = s.project(Vec(s.model, s.model.arithmetic.array(self._worst(F))))
                return [(worst, s.F(worst)), s.probe]
        return [s.probe]

    @property
    def at_worst(self) -> bool:
        return len(self.gaps) > 1

    def _worst(self, F: Affine) -> Vector:
        """The maximiser of (ũₜ − u)ᵀF(u) − ‖u − u⁰‖²/(2Υ) on Ω, which is strongly concave."""
        M, pull = dense(F.M.floats), 1 / float(self.weight)
        average, start = FLOAT64.array(self.average.value), FLOAT64.array(self.start.value)
        hessian = M + M.T + np.eye(F.dim) * pull
        return solve_affine(
            hessian, F.q.floats - M.T @ average - start * pull, self.s.run.vi.set, average
        )
