"""Li, "An approximate nonlinear proximal prediction-correction algorithm", Method 1."""

from dataclasses import dataclass

import numpy as np
from numpy.linalg import norm

from independent.sets import Box, solve_affine
from independent.solver import Solver, Stuck, quotient


@dataclass
class Quadratic:
    Q: np.ndarray

    def describe(self):
        return {"type": "quadratic", "Q": self.Q.tolist()}

    def modulus(self, omega):
        return float(np.linalg.eigvalsh(self.Q)[0])

    def gradient(self, x):
        return self.Q.astype(x.dtype) @ x

    def project(self, omega, slope):
        """The minimiser of h(x) − slopeᵀx on Ω."""
        return solve_affine(self.Q.astype(slope.dtype), -slope, omega)


def enclosure(omega):
    """The least box around a box or a floored simplex."""
    if isinstance(omega, Box):
        return omega
    ceiling = omega.total - (omega.dim - 1) * omega.floor
    return Box(np.full(omega.dim, omega.floor), np.full(omega.dim, ceiling))


class Separable:
    """h(x) = Σφ(xⱼ) with a monotone φ″, on a positive box or a floored simplex."""

    def modulus(self, omega):
        box = enclosure(omega)
        return float(self.curvature(np.concatenate([box.lower, box.upper])).min())

    def project(self, omega, slope):
        box = enclosure(omega)
        least, most = (self.gradient(side.astype(slope.dtype)) for side in (box.lower, box.upper))

        def point(multiplier):
            return box.project(self.inverse(np.clip(slope - multiplier, least, most)))

        if omega is box:
            return point(0)
        low, high = (slope - most).min(), (slope - least).max()
        for _ in range(np.finfo(slope.dtype).nmant + 4):
            middle = (low + high) / 2
            low, high = (middle, high) if point(middle).sum() > omega.total else (low, middle)
        return point(middle)


@dataclass
class Power(Separable):
    q: float

    def describe(self):
        return {"type": "power", "q": self.q}

    def gradient(self, x):
        return x ** (self.q - 1)

    def inverse(self, slope):
        return slope ** (1 / (self.q - 1))

    def curvature(self, x):
        return (self.q - 1) * x ** (self.q - 2)


class Entropy(Separable):
    gradient, inverse, curvature = np.log, np.exp, np.reciprocal

    def describe(self):
        return {"type": "entropy"}


class Bregman(Solver):
    """Settings: kernel, gamma, eta, and beta, which is halved until a predictor is found."""

    choices = ("beta", "u_tilde", "e")

    def __init__(self, problem, **settings):
        super().__init__(problem, **settings)
        self.mu = self.kernel.modulus(problem.omega)
        self.sigma = min(1, self.mu)  # the paper takes ∇²h ⪰ I for granted

    def mirror(self, x, force):
        return self.kernel.project(self.problem.omega, self.kernel.gradient(x) - force)

    def accurate(self, u, u_tilde, e):
        return norm(e) <= self.mu * self.eta * norm(u - u_tilde)  # (1.6)

    def choose(self, u):
        for beta in (self.beta, self.beta / 2, self.beta / 4):
            guess = u
            for _ in range(3):
                u_tilde = self.mirror(u, beta * self.F(guess))
                e = beta * (self.F(u_tilde) - self.F(guess))  # makes (1.5) hold
                if self.accurate(u, u_tilde, e):
                    return {"beta": beta, "u_tilde": u_tilde, "e": e}
                guess = u_tilde
        raise Stuck

    def excess(self, u, beta, u_tilde, e):
        inclusion = norm(u_tilde - self.mirror(u, beta * self.F(u_tilde) - e))  # (1.5)
        return max(inclusion, norm(e) / self.mu - self.eta * norm(u - u_tilde))

    def direction(self, u, u_tilde, e):
        return self.kernel.gradient(u) - self.kernel.gradient(u_tilde) + e  # (1.8)

    def length(self, gap, d):
        return self.sigma * quotient(self.dot(gap, d), self.dot(d, d))  # (1.10)

    def descend(self, u, u_tilde, step):
        return self.mirror(u, step * self.F(u_tilde))  # (1.9)

    def advance(self, u, beta, u_tilde, e):
        alpha = self.length(u - u_tilde, self.direction(u, u_tilde, e))
        return self.descend(u, u_tilde, self.gamma * alpha * beta), {"alpha": alpha}
