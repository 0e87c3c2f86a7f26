"""You and Zhu, "On global convergence ... of the linear approximation method", Algorithm 1."""

import numpy as np

from independent.sets import solve_affine
from independent.solver import Solver, Stuck, quotient


class LinearApproximation(Solver):
    """Settings: matrix, alpha, and omega, G, beta or A0 where the matrix needs one."""

    G = None
    previous = None

    def jacobian(self, y):
        return self.problem.jacobian(y)

    def A(self, y):
        J = self.jacobian(y)
        match self.matrix:
            case "newton":
                return J
            case "jacobi":
                return np.diag(np.diag(J))
            case "sor":
                return np.tril(J, -1) + np.diag(np.diag(J) / self.omega)
            case "projection":
                return (np.eye(len(y)) / self.beta if self.G is None else self.G).astype(y.dtype)
        return self.broyden(y)

    def broyden(self, y):
        if self.previous is None:
            A = self.A0.astype(y.dtype)
        else:
            A, y_old = self.previous
            A = self.update(A, y - y_old, self.F(y) - self.F(y_old))
        # Secants of noise can ruin A, and the subproblem with it.
        if np.linalg.eigvalsh(A + A.T)[0] <= np.linalg.norm(A, 2) / 4:
            raise Stuck
        self.previous = A, y
        return A

    def update(self, A, s, change):
        return A + np.outer(change - A @ s, quotient(s, s @ s))

    def subproblem(self, A, y):
        return solve_affine(A, self.F(y) - A @ y, self.problem.omega)  # (3)

    def relax(self, y, x):
        return (1 - self.alpha) * y + self.alpha * x  # (2)

    def advance(self, u):
        return self.relax(u, self.subproblem(self.A(u), u)), {}
