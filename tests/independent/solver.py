"""The loop that all the solvers share."""

import numpy as np
from numpy.linalg import norm

STEPS_IN_NOISE = 10


class Stuck(Exception):
    """The next step would be 0/0, or its predictor cannot be found in rounding noise."""


def quotient(numerator, denominator):
    if denominator == 0:
        raise Stuck
    return numerator / denominator


class Solver:
    """A step is split into the choices that a paper leaves free and what follows from them.

    So a right solver can retake any step of a wrong one. Keywords become attributes.
    """

    choices = ()

    def __init__(self, problem, **settings):
        self.problem = problem
        vars(self).update(settings)

    def F(self, u):
        return self.problem.F(u)

    def dot(self, a, b):
        return self.problem.habits.times(a, b)

    def project(self, w):
        return self.problem.omega.project(w)

    def choose(self, u):
        """The free choices, under their names in a trace."""
        return {name: getattr(self, name) for name in self.choices}

    def excess(self, u, **choices):
        """By how much the choices miss the paper's criterion. It is at most 0 if they meet it."""
        return 0

    def advance(self, u, **choices):
        """The next iterate, and the fields that a trace may leave out."""
        raise NotImplementedError

    def run(self, precision, steps, verbose=True):
        """The lines of a trace, which goes on for some steps after rounding has taken over."""
        u = self.problem.start.astype(precision)
        lines, in_noise = [], 0
        while len(lines) < steps and in_noise < STEPS_IN_NOISE:
            try:
                choices = self.choose(u)
                u_next, optional = self.advance(u, **choices)
            except Stuck:
                break
            assert u_next.dtype == precision
            lines.append({"u": u} | choices | (optional if verbose else {}))
            in_noise += relative_move(self.problem, u, u_next) < 30 * np.finfo(precision).eps
            u = u_next
        lines.append({"u": u})
        return [{key: np.asarray(value).tolist() for key, value in line.items()} for line in lines]


def relative_move(problem, u, u_next):
    u, u_next = (np.asarray(point, float) / problem.unit for point in (u, u_next))
    return norm(u_next - u) / max(norm(u), 1)
