"""The test problems in the project's terms."""

from unittest.mock import patch

import vicheck
import viref
from independent import problems, sets


def audit_undiagnosed(*arguments, **options):
    """An audit that does not search for the cause of a failure, which is most of its time."""
    with patch("vicheck.auditing.audit.diagnose", return_value=[]):
        return vicheck.audit(*arguments, **options)


def to_viref(problem, hint=False):
    """With `hint`, the planted solution goes along, although it is right only within rounding."""
    if isinstance(problem, problems.Program):
        p = problem
        return viref.Separable(
            _term(p.theta1), _term(p.theta2), p.A, p.B, p.b, _set(p.X), _set(p.Y)
        )
    M, q, a = problem.M, problem.q, problem.a
    operator = viref.AffineArctan(M, q, a) if a.any() else viref.Affine(M, q)
    return viref.Problem(operator, _set(problem.omega), solution=problem.planted if hint else None)


def _term(theta):
    if isinstance(theta, problems.L1):
        return viref.L1Term(theta.weight)
    return viref.QuadraticTerm(theta.P, theta.c)


def _set(omega):
    match omega:
        case sets.Whole(n):
            return viref.Whole(n)
        case sets.Orthant(n):
            return viref.Orthant(n)
        case sets.Box(lower, upper):
            return viref.Box(lower, upper)
        case sets.Ball(center, radius):
            return viref.Ball(center, radius)
        case sets.Simplex(n, total, floor):
            return viref.Simplex(n, total, floor)
        case sets.Halfspace(a, b):
            return viref.Halfspace(a, b)
        case sets.Cone(n):
            return viref.SecondOrderCone(n)
        case sets.Polyhedron(A, lower, upper):
            return viref.Polyhedron(A, lower, upper)
        case sets.Product(factors):
            return viref.Product([_set(factor) for factor in factors])
    raise TypeError(omega)
