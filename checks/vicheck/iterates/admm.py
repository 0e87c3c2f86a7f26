"""A step of ADMM or of one of its two relatives, as instances of the splitting framework."""

from functools import cached_property

from vicheck.iterates.blocks import Pair
from vicheck.iterates.splitting import Splitting
from vicheck.rounding.model import Size
from vicheck.rounding.statement import Statement, only_refuting
from vicheck.rounding.values import Real, Vec, agree
from viref.numerics.linalg import is_definite
from viref.numerics.numerals import to_float


class Admm(Splitting):
    """`admm`. A line needs only v: x̃ is then solved for, and ỹ is read off the next iterate."""

    def Q(self, z: Pair) -> Pair:
        By = self.B @ z.y
        return Pair(self.B.T @ By * self.beta, z.lam / self.beta - By)

    def M(self, z: Pair) -> Pair:
        return Pair(z.y, z.lam - self.B @ z.y * self.beta)

    def M_inverse(self, z: Pair) -> Pair:
        return Pair(z.y, z.lam + self.B @ z.y * self.beta)

    def H(self, z: Pair) -> Pair:
        return self.Q(self.M_inverse(z))

    @property
    def G_kind(self) -> str:
        return "semidefinite"

    @cached_property
    def penalty(self) -> Size:
        return self.beta.size

    @cached_property
    def curvature(self) -> Size:
        return self.beta.size * self.B.size**2

    @cached_property
    def moduli(self) -> tuple[Size, Size]:
        return self.program.first.modulus(self.beta), self.program.second.modulus(self.beta)

    @cached_property
    def x_tilde(self) -> Vec:
        if "x" in self.line:
            return self._x()
        first, (y, lam) = self.program.first, (self.v.y, self.v.lam)
        g = self.A.T @ (lam - (self.B @ y - self.program.b) * self.beta)
        K = first.gram.value * self.beta.value
        return Vec(self.model, first.theta.minimize(K, g.value, first.P.omega))

    @cached_property
    def _lam_tilde(self) -> tuple[Vec, Vec, Size]:
        """λ̃, the x-subproblem's step from x̃, and the error of λ̃ that its residual leaves."""
        first, x = self.program.first, self.x_tilde
        lam = self.v.lam - (self.A @ x + self.B @ self.v.y - self.program.b) * self.beta
        settled = first.settle(
            x, -(self.A.T @ lam), self.beta.size * self.A.size**2, self.moduli[0]
        )
        own = 0 if "x" in self.line else self.model.length(x.value - settled.value)
        return lam, settled, self.beta.size * first.image_error(x, settled.error + own, self.beta)

    @cached_property
    def predicted(self) -> Pair:
        lam, _, unknown = self._lam_tilde
        if "x" not in self.line:
            lam = lam.within(unknown)
        if "u_tilde" in self.line:
            return Pair(self.program.pair(self.line["u_tilde"]).y, lam)
        step = self.M_inverse(self.v - self.v_observed)  # α(v − ṽ), and α* ignores the factor α
        return Pair(self.v.y - step.y / self.length(step), lam)

    def y_gradient(self, y: Vec, lam_tilde: Vec) -> Vec:
        """That of the y-subproblem's smooth part."""
        return -(self.B.T @ (lam_tilde + self.B @ (self.v.y - y) * self.beta))

    def y_error(self, y: Vec, residual: Size) -> Size:
        """The error that matters in ỹ: Q, M and H see only Bỹ."""
        error = self.program.second.image_error(y, residual, self.beta)
        return error / self.B.size if self.B.size else 0

    def _settle_y(self, lam_tilde: Vec) -> Vec:
        y = self.predicted.y
        return self.program.second.settle(
            y, self.y_gradient(y, lam_tilde), self.curvature, self.moduli[1]
        )

    @cached_property
    def v_tilde(self) -> Pair:
        y, (lam, _, unknown) = self.predicted.y, self._lam_tilde
        lam = lam.within(unknown)
        return Pair(y.within(self.y_error(y, self._settle_y(lam).error)), lam)

    def replay(self) -> list[Statement]:
        predicted, (y_move, lam_move) = self.predicted, self.moves
        z = self.v - predicted
        expected = self.v - self.M(z) * self.length(z)
        others = [
            self.matches("the y-subproblem", predicted.y, self._settle_y(predicted.lam), y_move),
            agree(self.v_observed.y, expected.y, y_move).about("the next y"),
            *self.length_field(self.optimal_length(z), self.length(z)),
        ]
        if "x" in self.line:
            others.insert(0, (self.x_tilde == self._lam_tilde[1]).about("the x-subproblem"))
        if "u_tilde" in self.line:
            others.append((self.program.pair(self.line["u_tilde"]).lam == predicted.lam).about("λ̃"))
        return [
            *only_refuting(others),
            self.matches("the next λ", self.v_observed.lam, expected.lam, lam_move),
        ]


class SymmetricAdmm(Admm):
    """`symmetric-admm`"""

    @cached_property
    def mu(self) -> Real:
        return self.parameter("mu")

    def Q(self, z: Pair) -> Pair:
        By = self.B @ z.y
        return Pair(self.B.T @ (By * self.beta - z.lam * self.mu), z.lam / self.beta - By)

    def M(self, z: Pair) -> Pair:
        return Pair(z.y, (z.lam * 2 - self.B @ z.y * self.beta) * self.mu)

    def M_inverse(self, z: Pair) -> Pair:
        return Pair(z.y, (z.lam / self.mu + self.B @ z.y * self.beta) / 2)

    @property
    def G_kind(self) -> str:
        if not self.mu.value < 1:
            return "indefinite" if self.mu.value > 1 else "semidefinite"
        B = self.program.problem.B
        full_rank = self.run.once(
            "rank",
            lambda: is_definite(B.exact.T @ B.exact if len(B) < 40 else B.floats.T @ B.floats),
        )
        return "definite" if full_rank else "semidefinite"

    def y_gradient(self, y: Vec, lam_tilde: Vec) -> Vec:
        return super().y_gradient(y, lam_tilde - (self.v.lam - lam_tilde) * self.mu)


class LinearizedAdmm(Admm):
    """`linearized-admm`"""

    @cached_property
    def s(self) -> Real:
        return self.parameter("s")

    def Q(self, z: Pair) -> Pair:
        return Pair(z.y * self.s, z.lam / self.beta - self.B @ z.y)

    @property
    def G_kind(self) -> str:
        room = to_float(self.s.value) / (
            to_float(self.beta.value) * float(self.B.size) ** 2 or 1e-300
        )
        return "definite" if room > 1 + 1e-12 else "indefinite"

    @cached_property
    def curvature(self) -> Size:
        return self.s.size

    @cached_property
    def moduli(self) -> tuple[Size, Size]:
        return self.program.first.modulus(self.beta), self.s.size

    def y_gradient(self, y: Vec, lam_tilde: Vec) -> Vec:
        return (y - self.v.y) * self.s - self.B.T @ lam_tilde

    def y_error(self, y: Vec, residual: Size) -> Size:
        return 2 * residual * self.program.second.slope(self.s.size) / self.s.size
