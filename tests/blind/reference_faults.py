"""Faults of the reference, as edits of its source, that each break one of the five properties.

They are model-written, without sight of the strategies. The comment above each describes a valid
problem on which the property fails with the edit and holds without it.
"""

from typing import NamedTuple


class Fault(NamedTuple):
    name: str
    property: str
    method: str  # the method whose property it breaks
    module: str
    old: str  # occurs exactly once in the module's source
    new: str


FAULTS = [
    # R^4, skew F, nu = 0.9, search from 0.5/L
    Fault(
        "extragradient corrects with F(u)",
        "fejer-decrease",
        "extragradient",
        "viref.methods.projection",
        "u - p.F_tilde * p.beta,",
        "u - problem.F(u) * p.beta,",
    ),
    # Orthant in R^3, skew F, nu = 0.5
    Fault(
        "extragradient's corrector is 15% too long",
        "fejer-decrease",
        "extragradient",
        "viref.methods.projection",
        "p.F_tilde * p.beta, p.beta)",
        "p.F_tilde * (p.beta * 23 / 20), p.beta * 23 / 20)",
    ),
    # Box in R^4, skew F, nu = 0.1, search from 2/L
    Fault(
        "extragradient's corrector is not projected",
        "fejer-decrease",
        "extragradient",
        "viref.methods.projection",
        "problem.backward(u - p.F_tilde * p.beta, p.beta)",
        "u - p.F_tilde * p.beta",
    ),
    # R^4, skew F, nu = 0.3, search from 2/L
    Fault(
        "the line search does not square nu",
        "fejer-decrease",
        "extragradient",
        "viref.methods.prediction",
        "self.nu * self.nu * gap",
        "self.nu * gap",
    ),
    # R^3, affine F, gamma = 1.95, nu = 0.5, search from 10/L
    Fault(
        "pc-i's step is 10% too long",
        "fejer-decrease",
        "pc-i",
        "viref.methods.projection",
        "p.d * (gamma * rho)",
        "p.d * (gamma * rho * 11 / 10)",
    ),
    # R^4, skew F, gamma = 1, nu = 0.9, search from 0.5/L
    Fault(
        "d adds the change of F",
        "fejer-decrease",
        "pc-i",
        "viref.methods.prediction",
        "- (F_u - F_tilde) * beta",
        "+ (F_u - F_tilde) * beta",
    ),
    # Orthant in R^3, skew F, gamma = 1.95, nu = 0.5
    Fault(
        "pc-ii relaxes after the projection",
        "fejer-decrease",
        "pc-ii",
        "viref.methods.projection",
        "problem.project(u - p.F_tilde * (gamma * rho * p.beta))",
        "u + (problem.project(u - p.F_tilde * (rho * p.beta)) - u) * gamma",
    ),
    # R^1, affine F, gamma = 0.5, nu = 0.9, search from 10/L
    Fault(
        "pc-ii caps rho at 1",
        "fejer-decrease",
        "pc-ii",
        "viref.methods.projection",
        "gamma * rho * p.beta",
        "gamma * min(rho, 1) * p.beta",
    ),
    # Ball in R^2, affine + arctan F, gamma = 1.5, nu = 0.9
    Fault(
        "pc-h's step length has the wrong numerator",
        "fejer-decrease",
        "pc-h",
        "viref.methods.projection",
        "alpha = dot(u - p.u_tilde, p.d)",
        "alpha = norm2(u - p.u_tilde)",
    ),
    # Box in R^4, skew F, beta = 2/L
    Fault(
        "ppa transposes the matrix of an affine F",
        "fejer-decrease",
        "ppa",
        "viref.methods.proximal",
        "F.jacobian(u) * beta",
        "F.jacobian(u).T * beta",
    ),
    # Orthant in R^4, affine + arctan F
    Fault(
        "ppa linearises a curved F at u",
        "fejer-decrease",
        "ppa",
        "viref.methods.proximal",
        "(v - u) + F(v) * beta,  # (1.3)\n        lambda v: eye + F.jacobian(v)",
        "(v - u) + (F(u) + F.jacobian(u) @ (v - u)) * beta,\n        lambda v: eye + F.jacobian(u)",
    ),
    # Ball in R^2, affine + arctan F, gamma = 1.5, nu = 0.9
    Fault(
        "ppa-pc1's step length adds the error term",
        "fejer-decrease",
        "ppa-pc1",
        "viref.methods.proximal",
        "gap - beta * dot(zeta, F_v)",
        "gap + beta * dot(zeta, F_v)",
    ),
    # R^4, skew F, nu = 0.9, beta = 0.5/L
    Fault(
        "solodov-svaiter's criterion does not halve nu",
        "fejer-decrease",
        "solodov-svaiter",
        "viref.methods.proximal",
        "nu / 2 * gap and",
        "nu * gap and",
    ),
    # R^3, skew F, gamma = 1, nu = 0.3, mu = 4, beta = 10/L
    Fault(
        "ppa-pc2 does not bound the length of xi",
        "fejer-decrease",
        "ppa-pc2",
        "viref.methods.proximal",
        "norm2(xi) <= mu * mu * gap > 0",
        "gap > 0",
    ),
    # R^3, affine F, gamma = 1.95, nu = 0.5, mu = 1, beta = 10/L
    Fault(
        "ppa-pc2's d subtracts xi",
        "fejer-decrease",
        "ppa-pc2",
        "viref.methods.proximal",
        "v_tilde + xi",
        "v_tilde - xi",
    ),
    # Quadratic terms on R^4, beta = 3, gamma = 1.8
    Fault(
        "admm's y-step uses the predicted multiplier",
        "fejer-decrease",
        "admm",
        "viref.methods.splitting",
        "* (r - 1))",
        "* r)",
    ),
    # Quadratic terms on R^4, beta = 3, gamma = 1
    Fault(
        "the splitting step length is Euclidean",
        "fejer-decrease",
        "admm",
        "viref.methods.splitting",
        "dot(z, Q @ z) / length",
        "dot(z, M @ z) / dot(M @ z, M @ z)",
    ),
    # Quadratic terms on R^4, beta = 0.3, gamma = 0.5, mu = 0.3
    Fault(
        "symmetric-admm's M lacks a mu",
        "fejer-decrease",
        "symmetric-admm",
        "viref.methods.splitting",
        "-a.B * (mu * beta)",
        "-a.B * beta",
    ),
    # Quadratic terms on R^4, beta = 3, gamma = 1.8, s = 1.5 times its bound
    Fault(
        "linearized-admm's y-step uses the stale multiplier",
        "fejer-decrease",
        "linearized-admm",
        "viref.methods.splitting",
        "a.B.T @ lam_tilde / s",
        "a.B.T @ lam / s",
    ),
    # Quadratic terms on R^4, beta = 3, gamma = 1.8, s = 1.5 times its bound
    Fault(
        "linearized-admm's prox has the step 1/beta",
        "fejer-decrease",
        "linearized-admm",
        "viref.methods.splitting",
        "lam_tilde / s, 1 / s)",
        "lam_tilde / s, 1 / beta)",
    ),
    # R^3, affine F, gamma = 1.95, nu = 0.5, beta = 10/L
    Fault(
        "ppa-pc1's step is 10% too long",
        "profit-chain",
        "ppa-pc1",
        "viref.methods.proximal",
        "F_v * (gamma * alpha * beta)",
        "F_v * (gamma * alpha * beta * 11 / 10)",
    ),
    # Box in R^4, skew F, gamma = 1.8, nu = 0.1, beta = 2/L
    Fault(
        "ppa-pc1's corrector is not projected",
        "profit-chain",
        "ppa-pc1",
        "viref.methods.proximal",
        "problem.project(u - F_v * (gamma * alpha * beta))",
        "u - F_v * (gamma * alpha * beta)",
    ),
    # R^2, affine F, gamma = 1, nu = 0.5, beta = 10/L
    Fault(
        "ppa-pc1 caps its relaxed step length at 1",
        "profit-chain",
        "ppa-pc1",
        "viref.methods.proximal",
        "F_v * (gamma * alpha",
        "F_v * (min(gamma * alpha, 1)",
    ),
    # R^4, skew F, nu = 0.9, beta = 0.5/L
    Fault(
        "solodov-svaiter moves to v",
        "profit-chain",
        "solodov-svaiter",
        "viref.methods.proximal",
        "Step(u, v_tilde, beta",
        "Step(u, v, beta",
    ),
    # R^4, skew F, nu = 0.3, beta = 2/L
    Fault(
        "solodov-svaiter corrects with F at v-tilde",
        "profit-chain",
        "solodov-svaiter",
        "viref.methods.proximal",
        "Step(u, v_tilde,",
        "Step(u, problem.project(u - problem.F(v_tilde) * beta),",
    ),
    # Ball in R^2, affine + arctan F, gamma = 1.5, nu = 0.9, mu = 1
    Fault(
        "ppa-pc2 corrects with F(v)",
        "profit-chain",
        "ppa-pc2",
        "viref.methods.proximal",
        "u - F_tilde * (",
        "u - F_v * (",
    ),
    # Ball in R^3, affine + arctan F, gamma = 1.95, nu = 0.3, mu = 4, beta = 10/L
    Fault(
        "ppa-pc2 relaxes after the projection",
        "profit-chain",
        "ppa-pc2",
        "viref.methods.proximal",
        "u - F_tilde * (gamma * alpha * beta))",
        "u + (problem.project(u - F_tilde * (alpha * beta)) - u) * gamma)",
    ),
    # Orthant in R^1, affine + arctan F, gamma = 1, nu = 0.99, search from 2/L
    Fault(
        "the line search accepts a ratio 20% above nu",
        "half-step",
        "pc-i",
        "viref.methods.prediction",
        "accepted = change <=",
        "accepted = change * 25 / 36 <=",
    ),
    # Box in R^4, skew F, gamma = 1.8, nu = 0.1, search from 2/L
    Fault(
        "the line search tests an inner product, not a norm",
        "half-step",
        "pc-ii",
        "viref.methods.prediction",
        "norm2((F_u - p.F_tilde) * p.beta)",
        "abs((F_u - p.F_tilde) @ (u - p.u_tilde)) * p.beta",
    ),
    # R^4, affine F, gamma = 1, nu = 0.9, search from 0.5/L
    Fault(
        "the line search sees two coordinates of F",
        "half-step",
        "pc-ii",
        "viref.methods.prediction",
        "(F_u - p.F_tilde) * p.beta",
        "(F_u - p.F_tilde)[:2] * p.beta",
    ),
    # Orthant in R^2, affine F, gamma = 1.8, nu = 0.9, search from 10/L
    Fault(
        "the line search gives up after one reduction",
        "half-step",
        "pc-i",
        "viref.methods.prediction",
        "if accepted:",
        "if accepted or _ >= 1:",
    ),
    # Ball in R^2, affine + arctan F, nu = 0.9
    Fault(
        "solodov-svaiter uses the criterion of ppa-pc1",
        "half-step",
        "solodov-svaiter",
        "viref.methods.proximal",
        "nu / 2 * gap",
        "nu / 2 * (gap + norm2(u - v_tilde))",
    ),
    # Quadratic terms on R^2, beta = 3, gamma = 1.5, s = 1.5 times its bound
    Fault(
        "linearized-admm doubles beta after s is checked",
        "half-step",
        "linearized-admm",
        "viref.methods.splitting",
        "a = _Admm(problem, u, beta, dual)\n\n    def predict_y",
        "beta = beta * 2\n    a = _Admm(problem, u, beta, dual)\n\n    def predict_y",
    ),
    # Ball in R^2, affine F, kernel Q of modulus 0.05, gamma = 1.5, eta = 0.5, beta = 0.5/L
    Fault(
        "the Bregman step length lacks sigma",
        "bregman-decrease",
        "bregman",
        "viref.methods.bregman",
        "alpha = sigma * dot",
        "alpha = dot",
    ),
    # Ball in R^2, affine F, gamma = 1.95, eta = 0.9, beta = 10/L
    Fault(
        "the Bregman step is 20% too long",
        "bregman-decrease",
        "bregman",
        "viref.methods.bregman",
        "gamma * alpha * beta",
        "gamma * alpha * beta * 6 / 5",
    ),
    # Orthant in R^4, skew F, kernel Q of modulus 3, gamma = 1.5, eta = 0.01
    Fault(
        "the Bregman corrector projects in the Euclidean norm",
        "bregman-decrease",
        "bregman",
        "viref.methods.bregman",
        "h.project(problem.set, grad(x) - y * (gamma * alpha * beta), x_tilde)",
        "problem.project(x - y * (gamma * alpha * beta))",
    ),
    # Ball in R^2, affine F, kernel Q of modulus 0.05, gamma = 1.5, eta = 0.5, beta = 0.5/L
    Fault(
        "the Bregman d subtracts e",
        "bregman-decrease",
        "bregman",
        "viref.methods.bregman",
        "grad(x_tilde) + e",
        "grad(x_tilde) - e",
    ),
    # Orthant in R^1, affine F + l1, kernel Q of modulus 0.37, gamma = 1.95, eta = 0.9, beta = 2/L
    Fault(
        "the Bregman criterion does not square its tolerance",
        "bregman-decrease",
        "bregman-inclusion",
        "viref.methods.bregman",
        "(mu * eta) ** 2",
        "(mu * eta)",
    ),
    # Box in R^4, affine F + l1, gamma = 1.8, eta = 0.01, beta = 10/L
    Fault(
        "y omits the subgradient",
        "bregman-decrease",
        "bregman-inclusion",
        "viref.methods.bregman",
        "F(x_tilde) + s",
        "F(x_tilde)",
    ),
    # Box in R^4, strongly monotone affine F, newton homotopy, 250 equal stages
    Fault(
        "the Newton homotopy squares t",
        "path-continuity",
        "continuation",
        "viref.methods.continuation",
        "f(x0) * (t - 1)",
        "f(x0) * (t * t - 1)",
    ),
    # R^3, strongly monotone affine F, newton homotopy, 40 equal stages
    Fault(
        "the Newton homotopy stalls between 0.6 and 0.7",
        "path-continuity",
        "continuation",
        "viref.methods.continuation",
        "(t - 1)\n",
        "((t * 0 + 3) / 5 - 1 if 6 < t * 10 < 7 else t - 1)\n",
    ),
    # Box in R^4, strongly monotone affine F, newton homotopy, 250 equal stages
    Fault(
        "the homotopy is anchored at the current point",
        "path-continuity",
        "continuation",
        "viref.methods.continuation",
        "(f, x0, t)",
        "(f, x, t)",
    ),
    # R^4, strongly monotone affine F, convex homotopy, 40 equal stages
    Fault(
        "the convex homotopy is anchored at the origin",
        "path-continuity",
        "continuation",
        "viref.methods.continuation",
        "(x - self.x0)",
        "x",
    ),
    # Box in R^1, strongly monotone affine F, convex homotopy, 250 equal stages
    Fault(
        "the convex homotopy jumps to its end after t = 0.9",
        "path-continuity",
        "continuation",
        "viref.methods.continuation",
        "= f, x0, t",
        "= f, x0, (1 if t * 10 > 9 else t)",
    ),
    # Ball in R^2, strongly monotone affine F, newton homotopy, 40 equal stages
    Fault(
        "the homotopy rounds t down to hundredths",
        "path-continuity",
        "continuation",
        "viref.methods.continuation",
        "[homotopy](f, x0, t)",
        "[homotopy](f, x0, (t * 0 + int(t * 100)) / 100)",
    ),
]
