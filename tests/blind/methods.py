"""Right solvers, cut into small parts so that a fault can replace exactly one."""

import numpy as np

from blind.geometry import Geometry, norm, solve


class Solver(Geometry):
    """One run on one document. A step returns the next iterate and the choices that it made."""

    def __init__(self, document, line_search=False):
        self.document, self.line_search = document, line_search
        self.parameters = document["run"]["parameters"]
        self.beta, self.gamma = self.parameters.get("beta"), self.parameters.get("gamma")
        self.nu = self.parameters.get("nu", 0.9)
        self.start = self.vector(document["start"])
        self.n, self.k, self.memory = len(self.start), 0, None
        self.read()

    def read(self):
        operator, self.omega = self.document["operator"], self.document["set"]
        self.M, self.q = self.matrix(operator["M"]), self.vector(operator["q"])
        self.a = self.vector(operator.get("a", [0] * self.n))

    def vector(self, entries):
        return np.array(entries, float)

    def matrix(self, rows):
        return np.array(rows, float)

    def times(self, matrix, x):
        return matrix @ x

    def dot(self, x, y):
        return x @ y

    def arctan(self, u):
        return np.arctan(u)

    def F(self, u):
        return self.times(self.M, u) + self.q + self.a * self.arctan(u)

    def jacobian(self, u):
        return self.M + np.diag(self.a / (1 + u * u))

    def P(self, w):
        return self.onto(self.omega, w)

    def affine_solution(self, omega, A, value, y):
        """Solves the VI of x ↦ value + A(x − y)."""
        return solve(omega, lambda x: value + A @ (x - y), lambda x: A, y)

    def proximal_point(self, u):
        return solve(
            self.omega,
            lambda x: x - u + self.beta * self.F(x),
            lambda x: np.eye(self.n) + self.beta * self.jacobian(x),
            u,
        )

    def finished(self, u, u_next):
        return False

    def lines(self):
        u = self.start
        for k in range(self.document["run"]["steps"]):
            self.k = k
            u_next, choices = self.step(u.copy())
            if u_next is None or self.finished(u, u_next):
                break
            yield {"u": u.tolist()} | choices
            u = u_next
        yield {"u": u.tolist()}


class Extragradient(Solver):
    def ratio(self, move, change):
        return self.beta * norm(change) / norm(move) if move.any() else 0.0

    def accepts(self, r, trials):
        return not r > self.nu

    def predict(self, u):
        F_u, trials = self.F(u), 0
        while True:
            u_tilde = self.P(u - self.beta * F_u)
            F_tilde = self.F(u_tilde)
            self.r = self.ratio(u - u_tilde, F_u - F_tilde)
            if not self.line_search or self.accepts(self.r, trials):
                return F_u, u_tilde, F_tilde
            self.beta, trials = self.beta / 2, trials + 1

    def correct(self, u, F_u, u_tilde, F_tilde):
        return self.P(u - self.beta * F_tilde)

    def enlarge(self):
        if self.line_search and self.r <= self.nu / 3:
            self.beta = min(1.5 * self.beta, self.parameters["beta"])

    def step(self, u):
        u_next, choices = self.correct(u, *self.predict(u)), {"beta": self.beta}
        self.enlarge()
        return u_next, choices


class PC1(Extragradient):
    def length(self, move, d):
        return self.dot(move, d) / self.dot(d, d)

    def correct(self, u, F_u, u_tilde, F_tilde):
        d = (u - u_tilde) - self.beta * (F_u - F_tilde)
        if d @ d == 0:
            return None
        return self.advance(u, self.gamma * self.length(u - u_tilde, d), d, F_tilde)

    def advance(self, u, alpha, d, F_tilde):
        return u - alpha * d


class PC2(PC1):
    def advance(self, u, alpha, d, F_tilde):
        return self.P(u - alpha * self.beta * F_tilde)


class PPA(Solver):
    def step(self, u):
        return self.proximal_point(u), {"beta": self.beta}


class PPAPC2(PC2):
    """Keeps β, and improves v until (4.16) holds."""

    def candidates(self, u):
        v, length = u, 1 / (1 + self.beta * norm(self.jacobian(np.zeros_like(u)), 2))
        for _ in range(6):
            yield v
            v = self.P(v - length * (v - u + self.beta * self.F(v)))
        yield self.proximal_point(u)

    def meets_criterion(self, move, xi):
        mu = self.parameters.get("mu", 4)
        return abs(move @ xi) <= self.nu * (move @ move) and norm(xi) <= mu * norm(move)

    def error(self, u, v, v_tilde):
        return self.beta * (self.F(v_tilde) - self.F(v))

    def step(self, u):
        for v in self.candidates(u):
            v_tilde = self.P(u - self.beta * self.F(v))
            xi = self.error(u, v, v_tilde)
            if self.meets_criterion(u - v_tilde, xi):
                break
        d, choices = u - v_tilde + xi, {"beta": self.beta, "v": v.tolist()}
        if d @ d == 0:
            return None, choices
        alpha = self.gamma * self.length(u - v_tilde, d)
        return self.advance(u, alpha, d, self.F(v_tilde)), choices


class LinearApproximation(Solver):
    def approximation(self, y, jacobian):
        match self.parameters.get("matrix", "newton"):
            case "newton":
                return jacobian
            case "jacobi":
                return np.diag(np.diag(jacobian))
            case "sor":
                omega = self.parameters.get("omega", 1)
                return np.tril(jacobian, -1) + np.diag(np.diag(jacobian)) / omega
            case other:
                raise ValueError(f"unsupported matrix: {other}")

    def relax(self, y, x):
        alpha = self.parameters.get("alpha", 1)
        return (1 - alpha) * y + alpha * x

    def linear_step(self, y, value, jacobian):
        A = self.approximation(y, jacobian)
        return self.relax(y, self.affine_solution(self.omega, A, value, y))

    def step(self, u):
        return self.linear_step(u, self.F(u), self.jacobian(u)), {}


class Continuation(LinearApproximation):
    """Takes `corrections` steps at each time of the partition, and then stays at t = 1."""

    def time(self):
        times = self.parameters.get("partition", 4)
        if not isinstance(times, list):
            times = np.arange(1, int(times) + 1) / times
        times = [float(t) for t in times if t > 0]
        return times[min(self.k // int(self.parameters.get("corrections", 3)), len(times) - 1)]

    def anchor(self, u):
        return self.start

    def homotopy(self, u, t):
        anchor = self.anchor(u)
        if self.parameters.get("homotopy", "newton") == "newton":
            return self.F(u) + (t - 1) * self.F(anchor), self.jacobian(u)
        value = t * self.F(u) + (1 - t) * (u - anchor)
        return value, t * self.jacobian(u) + (1 - t) * np.eye(self.n)

    def step(self, u):
        t = self.time()
        return self.linear_step(u, *self.homotopy(u, t)), {"t": t}


class ADMM(Solver):
    """The unit step on u = (y, λ), with the Lagrangian θ₁ + θ₂ − λᵀ(Ax + By − b)."""

    def read(self):
        self.program = self.document["separable"]
        self.A, self.B = self.matrix(self.program["A"]), self.matrix(self.program["B"])
        self.b = self.vector(self.program["b"])

    def shrink(self, w, weight):
        return np.sign(w) * np.maximum(abs(w) - weight / self.beta, 0)

    def hessian(self, P, K):
        return P + self.beta * K.T @ K

    def minimize(self, term, omega, K, target):
        """Minimises term(x) + (β/2)‖Kx − target‖² over omega. An ℓ1 term has K = −I."""
        if term["type"] == "l1":
            return self.onto(omega, self.shrink(-target, self.vector(term.get("weight", 1))))
        gradient = self.vector(term["c"]) - self.beta * self.times(K.T, target)
        hessian = self.hessian(self.matrix(term["P"]), K)
        return self.affine_solution(omega, hessian, gradient, np.zeros(len(gradient)))

    def multiplier(self, lam, residual):
        return lam - self.beta * residual

    def step(self, u):
        y, lam = np.split(u, [self.B.shape[1]])
        X, Y = (self.program.get(name, {"type": "whole"}) for name in "XY")
        shifted = self.b + lam / self.beta
        x = self.minimize(self.program["theta1"], X, self.A, shifted - self.times(self.B, y))
        Ax = self.times(self.A, x)
        y = self.minimize(self.program["theta2"], Y, self.B, shifted - Ax)
        lam = self.multiplier(lam, Ax + self.times(self.B, y) - self.b)
        return np.append(y, lam), {"beta": self.beta}


METHODS = {
    "extragradient": Extragradient,
    "pc-i": PC1,
    "pc-ii": PC2,
    "ppa": PPA,
    "ppa-pc2": PPAPC2,
    "linear-approximation": LinearApproximation,
    "continuation": Continuation,
    "admm": ADMM,
}
