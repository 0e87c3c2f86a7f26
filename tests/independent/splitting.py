"""Three forms of ADMM by their usual update formulas, with the signs of He's (6.18)."""

import numpy as np

from independent.solver import Solver


class ADMM(Solver):
    """Setting: beta. The iterate is (y, λ)."""

    def data(self, like):
        return (
            part.astype(like.dtype) for part in (self.problem.A, self.problem.B, self.problem.b)
        )

    def violation(self, x, y):
        A, B, b = self.data(y)
        return A @ x + B @ y - b

    def update_x(self, y, multiplier):
        (A, B, b), p = self.data(y), self.problem
        pull = A.T @ (multiplier + self.beta * (b - B @ y))
        return p.theta1.minimize(self.beta * A.T @ A, pull, p.X)

    def update_y(self, x, y, multiplier):
        (A, B, b), p = self.data(y), self.problem
        pull = B.T @ (multiplier + self.beta * (b - A @ x))
        return p.theta2.minimize(self.beta * B.T @ B, pull, p.Y)

    def update_multiplier(self, x, y, multiplier):
        return multiplier - self.beta * self.violation(x, y)

    def halfway(self, x, y, multiplier):
        return multiplier

    def advance(self, u):
        y, multiplier = np.split(u, [self.problem.B.shape[1]])
        x = self.update_x(y, multiplier)
        multiplier = self.halfway(x, y, multiplier)
        y = self.update_y(x, y, multiplier)
        return np.concatenate([y, self.update_multiplier(x, y, multiplier)]), {"x": x}


class SymmetricADMM(ADMM):
    """Further setting: mu. The multiplier takes a damped step after x and another after y."""

    def update_multiplier(self, x, y, multiplier):
        return multiplier - self.mu * self.beta * self.violation(x, y)

    def halfway(self, x, y, multiplier):
        return self.update_multiplier(x, y, multiplier)


class LinearizedADMM(ADMM):
    """Further setting: s."""

    def update_y(self, x, y, multiplier):
        (_, B, _), p = self.data(y), self.problem
        pull = self.s * y + B.T @ (multiplier - self.beta * self.violation(x, y))
        return p.theta2.minimize(self.s * np.eye(len(y), dtype=y.dtype), pull, p.Y)
