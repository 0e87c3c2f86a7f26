"""Composite problems: 0 ∈ F(u) + ∂g(u) + Aᵀ∂h(Au)."""

import numpy as np

from viref.numerics.base import Arithmetic, Data, Map, Vector
from viref.numerics.constant import Constant
from viref.numerics.derived import scaled_identity
from viref.numerics.errors import BadInput
from viref.oracles.operators import Operator, zero_operator
from viref.oracles.sets import ConvexSet, Whole
from viref.oracles.sets.base import dimension
from viref.oracles.term import Term, require_fit
from viref.oracles.terms import restricted
from viref.problems.problem import COMPOSITE, INCLUSIONS, INEQUALITIES, Problem, common_dimension
from viref.problems.separable import Separable


class Composite(Problem):
    """0 ∈ F(u) + ∂g(u) + Aᵀ∂h(Au). A missing part is 0, and a missing A is I.

    g and h are terms or sets. Without h this is an inclusion, or a variational inequality if g is
    a set. `start` is a row of the method that is run, and `solution` is u* or (u*, p*).
    """

    given_as_composite = True

    def __init__(
        self,
        operator: Operator | Map | None = None,
        g: Term | None = None,
        h: Term | None = None,
        A: Data = None,
        *,
        dim: int | None = None,
        start: Data = None,
        solution: Data = None,
    ) -> None:
        for name, term in (("g", g), ("h", h)):
            if not isinstance(term, Term | None):
                raise BadInput(f"{name} must be a term or a set; a proximal map goes in ProxTerm")
        if A is not None and h is None:
            raise BadInput("A is the matrix in h(Au), but there is no h")
        self.h, self.A = h, None if A is None else Constant("A", A, 2)
        given = {"start": start, "solution": solution}
        points = {name: Constant(name, x, 1) for name, x in given.items() if x is not None}
        sizes = {"dim": 0 if dim is None else dimension(dim)}
        sizes |= {"the operator": getattr(operator, "dim", 0)}
        sizes |= {"A": self.A.shape[1]} if self.A else {}
        # A term that does not fit has a message of its own.
        others = [g, None if self.A else h, *([] if self.A else points.values())]
        lengths = (len(x) if isinstance(x, Constant) else x.dim for x in others if x)
        if not (n := common_dimension(sizes) or next(filter(None, lengths), 0)):
            raise BadInput("give dim: no part of the problem tells the dimension")
        m = len(self.A) if self.A else n
        for name, term, length in (("g", g, n), ("h", h, m)):
            if term:
                require_fit(name, term, length)
        omega = g if isinstance(g, ConvexSet) else Whole(n)
        super().__init__(zero_operator(n) if operator is None else operator, omega)
        self.dim, self.has_operator, self.g = n, operator is not None, restricted(g or omega, omega)
        self.kind = COMPOSITE if h else INEQUALITIES if self.g.is_indicator else INCLUSIONS
        for name, point in points.items():
            with_p = len(point) == n + m and (h or name == "start")
            point.expect(n + m if with_p else n)
        self.start, self.solution = points.get("start"), points.get("solution")


class CompositeProgram(Separable):
    """A problem as the program in x and y = Ax that the splitting methods take, beside its F."""

    source: Problem

    def __init__(self, problem: Problem) -> None:
        if not (n := problem.dim):
            raise BadInput("give a start: neither F nor the projection tells the dimension")
        A = problem.A or scaled_identity(n)
        m, h = len(A), problem.h or Whole(len(A))
        Y = h if isinstance(h, ConvexSet) else None
        super().__init__(problem.g, h, A, scaled_identity(m, -1), np.zeros(m), problem.set, Y)
        self.source, self.has_operator, self.start = problem, problem.has_operator, problem.start
        self.forward = Problem(problem.operator, Whole(n))
        if problem.solution and len(problem.solution) == n + m:
            x, p = problem.solution.exact[:n], problem.solution.exact[n:]
            self.solution = Constant("solution", np.concatenate([x, A.times(x), -p]), 1)

    def first_iterate(self, arithmetic: Arithmetic, start: Data = None) -> Vector:
        """Where the row is (x, p), a start that holds x alone begins with p = 0."""
        x = self.source.start if start is None else Constant("start", start, 1)
        if x and len(x) == self.nx and self.rows.blocks == ("x", "p"):
            start = np.concatenate([x.values, np.zeros(len(self.b))])
        return super().first_iterate(arithmetic, start)

    @property
    def users_functions(self) -> list[str]:
        own = ["the proximal map of h"] if self.h.is_a_users else []
        return [*self.source.users_functions, *own]
