"""He, "Convergence rate of the PC methods for Lipschitz continuous monotone VIs"."""

from numpy.linalg import norm

from independent.solver import Solver, quotient


class Extragradient(Solver):
    """Settings: beta, nu, and backtracking, without which beta is fixed."""

    choices = ("beta",)

    def predict(self, u, beta):
        return self.project(u - beta * self.F(u))  # (1.3a)

    def ratio(self, u, beta):
        u_tilde = self.predict(u, beta)
        return float(quotient(norm(beta * (self.F(u) - self.F(u_tilde))), norm(u - u_tilde)))

    def excess(self, u, beta):
        return self.ratio(u, beta) - self.nu  # (1.3b)

    def choose(self, u):
        beta = self.first_trial = self.beta
        if self.backtracking:
            while self.excess(u, beta) > 0:
                beta *= 0.6
            grow = self.ratio(u, beta) < self.nu / 2 and beta * self.problem.lipschitz < 10
            self.beta = beta * 1.5 if grow else beta
        return {"beta": beta}

    def advance(self, u, beta):
        return self.correct(u, self.predict(u, beta), beta)

    def correct(self, u, u_tilde, beta):
        return self.descend(u, u_tilde, beta), {"u_tilde": u_tilde}  # (1.4)

    def descend(self, u, u_tilde, step):
        return self.project(u - step * self.F(u_tilde))


class Contraction(Extragradient):
    """Further setting: gamma."""

    def direction(self, u, u_tilde, beta):
        return (u - u_tilde) - beta * (self.F(u) - self.F(u_tilde))  # (3.2)

    def length(self, gap, d):
        return quotient(self.dot(gap, d), self.dot(d, d))  # (3.5b)


class PC1(Contraction):
    def correct(self, u, u_tilde, beta):
        d = self.direction(u, u_tilde, beta)
        rho = self.length(u - u_tilde, d)
        return u - self.gamma * rho * d, {"u_tilde": u_tilde, "rho": rho}  # (4.1a)


class PC2(Contraction):
    def correct(self, u, u_tilde, beta):
        rho = self.length(u - u_tilde, self.direction(u, u_tilde, beta))
        u_next = self.descend(u, u_tilde, self.gamma * rho * beta)  # (4.1b)
        return u_next, {"u_tilde": u_tilde, "rho": rho}


class PCH(Contraction):
    """Further setting: H."""

    def precondition(self, d):
        return self.problem.habits.solve(self.H.astype(d.dtype), d)

    def length(self, gap, d):
        return quotient(self.dot(gap, d), self.dot(d, self.precondition(d)))  # maximises (6.12)

    def correct(self, u, u_tilde, beta):
        d = self.direction(u, u_tilde, beta)
        alpha = self.length(u - u_tilde, d)
        u_next = u - self.gamma * alpha * self.precondition(d)  # (6.10)
        return u_next, {"u_tilde": u_tilde, "alpha": alpha}
