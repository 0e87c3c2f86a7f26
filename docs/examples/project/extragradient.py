"""The solver under test."""


def extragradient(F, project, u, beta, steps):
    """Yield the start, and then each iterate."""
    yield u
    for _ in range(steps):
        u_tilde = project(u - beta * F(u))
        u = project(u - beta * F(u_tilde))
        yield u
