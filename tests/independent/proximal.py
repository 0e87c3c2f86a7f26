"""He, Jiang, Qian and Xu, "PPA based prediction-correction methods for monotone VIs"."""

import numpy as np
from numpy.linalg import norm

from independent.sets import fixed_point, solve_affine
from independent.solver import Solver, Stuck, quotient


class PPA(Solver):
    """Setting: beta, with βL < 1 unless F is affine."""

    choices = ("beta",)

    def advance(self, u, beta):
        p = self.problem
        if p.a.any():
            return fixed_point(lambda v: self.project(u - beta * self.F(v)), u), {}  # (1.5)
        A = np.eye(len(u), dtype=u.dtype) + beta * p.M.astype(u.dtype)
        return solve_affine(A, beta * p.q.astype(u.dtype) - u, p.omega), {}  # (1.2)


class Inexact(Solver):
    """Settings: beta, nu. The predictor is the first inner iterate that meets the criterion."""

    choices = ("beta", "v")

    def F_k(self, u, beta, v):
        return (v - u) + beta * self.F(v)  # (1.3)

    def tilde(self, u, beta, v):
        return self.project(u - beta * self.F(v))  # (1.11)

    def refine(self, u, beta, v):
        slope = beta * self.problem.lipschitz
        if slope < 0.7:
            return self.tilde(u, beta, v)
        # The substitution above may now diverge, and extragradient on F_k does not.
        step = 0.6 / (1 + slope)
        ahead = self.project(v - step * self.F_k(u, beta, v))
        return self.project(v - step * self.F_k(u, beta, ahead))

    def choose(self, u):
        v = u
        for _ in range(60):
            if self.excess(u, self.beta, v) <= 0:
                return {"beta": self.beta, "v": v}
            v = self.refine(u, self.beta, v)
        raise Stuck

    def descend(self, u, predictor, step):
        return self.project(u - step * self.F(predictor))  # (2.7)


class SolodovSvaiter(Inexact):
    def budget(self, u, v, v_tilde):
        return np.sum((u - v) ** 2)  # (3.21)

    def excess(self, u, beta, v):
        v_tilde = self.tilde(u, beta, v)
        zeta = v - v_tilde
        error = zeta @ self.F_k(u, beta, v) - zeta @ zeta / 2
        return error - self.nu / 2 * self.budget(u, v, v_tilde)

    def advance(self, u, beta, v):
        return self.descend(u, v, beta), {"v_tilde": self.tilde(u, beta, v)}  # (3.22)


class PPAPC1(SolodovSvaiter):
    """Further setting: gamma."""

    def budget(self, u, v, v_tilde):
        return np.sum((u - v) ** 2) + np.sum((u - v_tilde) ** 2)  # (3.16)

    def length(self, gap, zeta, force):
        return 1 - quotient(self.dot(zeta, force), self.dot(gap, gap))  # (3.10)

    def advance(self, u, beta, v):
        v_tilde = self.tilde(u, beta, v)
        alpha = self.length(u - v_tilde, v - v_tilde, beta * self.F(v))
        u_next = self.descend(u, v, self.gamma * alpha * beta)  # (3.12)
        return u_next, {"v_tilde": v_tilde, "alpha": alpha}


class PPAPC2(Inexact):
    """Further settings: gamma, mu."""

    def xi(self, beta, v, v_tilde):
        return beta * self.F(v_tilde) - beta * self.F(v)  # (1.12)

    def excess(self, u, beta, v):
        v_tilde = self.tilde(u, beta, v)
        gap, xi = u - v_tilde, self.xi(beta, v, v_tilde)
        return max(abs(gap @ xi) - self.nu * (gap @ gap), norm(xi) - self.mu * norm(gap))  # (4.16)

    def length(self, gap, d):
        return quotient(self.dot(gap, d), norm(d) ** 2)  # (4.11)

    def advance(self, u, beta, v):
        v_tilde = self.tilde(u, beta, v)
        alpha = self.length(u - v_tilde, u - v_tilde + self.xi(beta, v, v_tilde))
        u_next = self.descend(u, v_tilde, self.gamma * alpha * beta)  # (4.13)
        return u_next, {"v_tilde": v_tilde, "alpha": alpha}
