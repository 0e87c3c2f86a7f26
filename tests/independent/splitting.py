"""Methods for separable programs by their usual update formulas, with the signs of He's (6.18)."""

import numpy as np

from independent.solver import Solver


class OnProgram(Solver):
    """Products and subproblems go through two methods, so that a subclass can round otherwise."""

    def data(self, like):
        return (
            part.astype(like.dtype) for part in (self.problem.A, self.problem.B, self.problem.b)
        )

    def times(self, M, u):
        return M @ u

    def minimize(self, block, K, g):
        """The minimiser of θ + ½xᵀKx − gᵀx for the block "x" or "y"."""
        p = self.problem
        return p.theta1.minimize(K, g, p.X) if block == "x" else p.theta2.minimize(K, g, p.Y)

    def prox(self, block, w, step):
        return self.minimize(block, np.eye(len(w), dtype=w.dtype) / step, w / step)


class ADMM(OnProgram):
    """Settings: beta, and perhaps dual. The iterate is (y, dual)."""

    dual = "paper"

    def violation(self, x, y):
        A, B, b = self.data(y)
        return self.times(A, x) + self.times(B, y) - b

    def update_x(self, y, multiplier):
        A, B, b = self.data(y)
        pull = self.times(A.T, multiplier + self.beta * (b - self.times(B, y)))
        return self.minimize("x", self.beta * A.T @ A, pull)

    def update_y(self, x, y, multiplier):
        A, B, b = self.data(y)
        pull = self.times(B.T, multiplier + self.beta * (b - self.times(A, x)))
        return self.minimize("y", self.beta * B.T @ B, pull)

    def update_multiplier(self, x, y, multiplier):
        return multiplier - self.beta * self.violation(x, y)

    def halfway(self, x, y, multiplier):
        return multiplier

    @property
    def per_dual(self):
        return {"paper": 1, "unscaled": -1, "scaled": -self.beta}[self.dual]

    def after_x(self, x, y, multiplier):
        multiplier = self.halfway(x, y, multiplier)
        y = self.update_y(x, y, multiplier)
        return np.concatenate([y, self.update_multiplier(x, y, multiplier) / self.per_dual])

    def advance(self, u):
        y, dual = np.split(u, [self.problem.B.shape[1]])
        x = self.update_x(y, dual * self.per_dual)
        return self.after_x(x, y, dual * self.per_dual), {"x": x}


class RelaxedADMM(ADMM):
    """Further setting: relaxation. It works with the scaled dual w = −λ/β, as most codes do."""

    def blend(self, Ax, y):
        (_, B, b), r = self.data(y), self.relaxation
        return r * Ax - (1 - r) * (self.times(B, y) - b)

    def after_x(self, x, y, multiplier):
        (A, B, b), w = self.data(y), -multiplier / self.beta
        h = self.blend(self.times(A, x), y)
        y = self.minimize("y", self.beta * B.T @ B, self.beta * self.times(B.T, b - h - w))
        w = w + h + self.times(B, y) - b
        return np.concatenate([y, w * (-self.beta / self.per_dual)])


class SymmetricADMM(ADMM):
    """Further setting: mu. The multiplier takes a damped step after x and another after y."""

    def update_multiplier(self, x, y, multiplier):
        return multiplier - self.mu * self.beta * self.violation(x, y)

    def halfway(self, x, y, multiplier):
        return self.update_multiplier(x, y, multiplier)


class LinearizedADMM(ADMM):
    """Further setting: s."""

    def update_y(self, x, y, multiplier):
        _, B, _ = self.data(y)
        slope = self.times(B.T, self.beta * self.violation(x, y) - multiplier)
        return self.prox("y", y - slope / self.s, 1 / self.s)


class XLinearizedADMM(ADMM):
    """Further setting: s. The iterate is (x, y, dual)."""

    def descend(self, x, y, multiplier):
        A, _, _ = self.data(y)
        slope = self.times(A.T, self.violation(x, y) - multiplier / self.beta)
        return self.prox("x", x - self.beta / self.s * slope, 1 / self.s)

    def advance(self, u):
        x, y, dual = np.split(u, np.cumsum([self.problem.A.shape[1], self.problem.B.shape[1]]))
        x = self.descend(x, y, dual * self.per_dual)
        return np.concatenate([x, self.after_x(x, y, dual * self.per_dual)]), {"x": x}


class PDHG(OnProgram):
    """Settings: tau, sigma, theta and first. The iterate is (x, p)."""

    x_bar = None  # kept from the step before, if the dual step comes first

    def primal(self, x, p):
        A, _, _ = self.data(x)
        return self.prox("x", x - self.tau * self.times(A.T, p), self.tau)

    def dual(self, x_bar, p):
        A, _, _ = self.data(p)
        return self.conjugate_prox(p + self.sigma * self.times(A, x_bar))

    def conjugate_prox(self, w):
        theta, free = self.problem.theta2, type(self.problem.Y).__name__ == "Whole"
        if free and hasattr(theta, "weight"):
            return np.clip(w, -theta.weight, theta.weight)
        return w - self.sigma * self.prox("y", w / self.sigma, 1 / self.sigma)

    def extrapolate(self, x_next, x):
        return (1 + self.theta) * x_next - self.theta * x

    def advance(self, u):
        x, p = np.split(u, [self.problem.A.shape[1]])
        if self.first == "primal":
            x_next = self.primal(x, p)
            p_next = self.dual(self.extrapolate(x_next, x), p)
        else:
            p_next = self.dual(x if self.x_bar is None else self.x_bar, p)
            x_next = self.primal(x, p_next)
            self.x_bar = self.extrapolate(x_next, x)
        return np.concatenate([x_next, p_next]), {}


class DouglasRachford(OnProgram):
    """Settings: beta, relaxation and first. It averages z with two reflections of it."""

    def reflect(self, block, w):
        point = self.prox(block, w, self.beta)
        return 2 * point - w, point

    def average(self, z, reflected):
        return (1 - self.relaxation / 2) * z + self.relaxation / 2 * reflected

    def advance(self, z):
        points, w = {}, z
        for block in "xy" if self.first == "x" else "yx":
            w, points[block] = self.reflect(block, w)
        return self.average(z, w), points
