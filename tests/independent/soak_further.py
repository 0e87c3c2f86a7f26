"""Right solvers of the methods outside the papers, for the soak."""

from functools import partial

import numpy as np

import viref
from independent import further, problems
from independent.bridge import to_viref
from independent.trials import Trial


def draw(c, names):
    name, rng, n, dtype = str(c.rng.choice(names)), c.rng, c.n, np.dtype(c.precision)
    solver, short, parameters = further.SOLVERS[name]
    mirrored, l1 = name.startswith("mirror"), name == "extragradient" or rng.random() < 0.25
    kinds = ("whole", "orthant", "box", *(() if l1 else ("ball", "simplex", "halfspace", "cone")))
    unit, force = (10 ** rng.uniform(-4, 4, 2)).tolist()
    omega = problems.draw_set(rng, "simplex" if mirrored else rng.choice(kinds), n, unit)
    scales = c.scales(n)
    M = (c.definite(n) + rng.choice([0, 1]) * problems.draw_skew(rng, n)) * force / unit
    planted = omega.project(c.vector(n) * scales * unit)
    # The data is rounded first, so that the solver and the audit see the same problem.
    M, q = (
        x.astype(dtype) for x in (M, rng.choice([0, 1]) * force * rng.normal(size=n) - M @ planted)
    )
    start = omega.project((planted + c.vector(n) * scales * unit).astype(dtype))
    beta = float(dtype.type(short / (np.linalg.norm(M.astype(float), 2) or 1)))
    weight = float(dtype.type(force * rng.random())) * (l1 and not mirrored)
    J, stated = further.resolvent(omega, weight), parameters | {"beta": beta}
    if mirrored:
        start = rng.random(n) ** rng.choice([1, 8]) + 1e-12
        start = (start * omega.total / start.sum()).astype(dtype)
        J, stated = further.weights(omega.total, rng.random() < 0.5), stated | {"kernel": "entropy"}
        stated["beta"] = beta = float(dtype.type(beta / omega.total))
    steps = c.steps * (6 if n <= 12 and rng.random() < 0.2 else 1)
    rows = further.iterates(
        solver, lambda u: c.habits.times(M, u) + q, J, start, steps, beta=beta, **parameters
    )
    assert all(row.dtype == dtype for row in rows)
    plain = problems.Inequality(
        M.astype(float), q.astype(float), np.zeros(n), omega, start, planted, unit
    )
    problem = to_viref(plain)
    if weight:
        problem = viref.Inclusion(problem.operator, problem.set, l1=weight)
    return Trial(problem, [{"u": row} for row in rows], name, stated)


_FAMILIES = {
    "forward steps": ("projected-gradient", "forward-backward-forward", "extragradient"),
    "steps with memory": ("popov", "forward-reflected", "reflected-gradient"),
    "averaged steps": ("golden-ratio", "anchored-extragradient"),
    "mirror steps": ("mirror-descent", "mirror-prox"),
}
TRIALS = {family: partial(draw, names=names) for family, names in _FAMILIES.items()}
