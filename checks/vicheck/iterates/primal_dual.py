"""A step of `pdhg` or of `douglas-rachford`: its one definition, read on values with an error."""

from functools import cached_property
from typing import Self

from vicheck.iterates.blocks import OnProgram, Program, weakest_decides
from vicheck.iterates.defined import Defined, Rounded, require_shape
from vicheck.iterates.shadows import Carried
from vicheck.rounding.model import root
from vicheck.rounding.statement import Statement, only_refuting
from vicheck.rounding.values import Real, Vec
from viref.methods.further.primal_dual import douglas_rachford, pdhg


class RoundedComposite(Rounded):
    """A place for these steps."""

    def __init__(self, s: "_Composite") -> None:
        super().__init__(s)
        self._program = s.run.once("form", s.program_in_form)
        self.prox1, self.prox2 = self._program.first.prox, self._program.second.prox


class RoundedPrimalDual(RoundedComposite):
    def __init__(self, s: "Pdhg") -> None:
        super().__init__(s)
        self.x, self.p, self._x_before = s.x, s.p, s.past.get("x")

    @property
    def x_previous(self) -> Vec:
        row = self.previous  # which says so if the trace lacks it
        return self.x if self._x_before is None else self._x_before.to(row.model)

    def A(self, x: Vec) -> Vec:
        return self._program.first.matrix @ x

    def At(self, p: Vec) -> Vec:
        return self._program.first.matrix.T @ p

    def prox2_conjugate(self, w: Vec, step: Real) -> Vec:
        return w - self.prox2(w / step, 1 / step) * step


class _Composite(OnProgram, Defined):
    def program_in_form(self) -> Program:
        """A diagnosis tries each method on the problem as it is, so its form is checked here."""
        self.method.posed(self.run.problem, {})
        return self.program

    def computed(self, name: str) -> Vec:
        vector = self.outcome[name]
        assert isinstance(vector, Vec)
        return vector


class Pdhg(_Composite):
    """x and p have different units, so each is judged by itself, in the order of the step."""

    method, Place = pdhg, RoundedPrimalDual

    @cached_property
    def x(self) -> Vec:
        return self.program.blocks(self.line["u"], "x", "p")[0]

    @cached_property
    def p(self) -> Vec:
        return self.program.blocks(self.line["u"], "x", "p")[1]

    @cached_property
    def found(self) -> dict[str, Vec]:
        x_next, p_next = self.program.blocks(self.following["u"], "x", "p")
        return {"x_next": x_next, "p_next": p_next}

    @cached_property
    def quantities(self) -> dict[str, Carried]:
        """For the claims: the solver's own blocks, with the error that their formulas allow."""
        return {name: x.within(self.computed(name)) for name, x in self.found.items()}

    @cached_property
    def next(self) -> Self:
        if not self.future:
            self.replay()
        s = type(self)(self.run, self.index + 1, self.following, self.following, self.future)
        s.u, s.x, s.p = self.u_next, self.scope.x_next, self.scope.p_next
        s.u_next, s.found = s.expected, {name: s.computed(name) for name in self.found}
        s.following = {"u": s.u_next.value}
        return s

    @property
    def p_star(self) -> Vec:
        return -self.saddle_point[1].lam

    @property
    def solution(self) -> Vec:
        return Vec.concatenate([self.x_star, self.p_star])

    @property
    def minimizers(self) -> tuple[Vec, Vec]:
        x, sigma = self.computed("x_next"), self.setting("sigma")
        return x, self.program.second.prox(self.A @ x + self.p / sigma, 1 / sigma)

    def replay(self) -> list[Statement]:
        self.future |= {"previous": self.u, "x": self.x}
        x, p = self.computed("x_next"), self.computed("p_next")
        rate = root(self.setting("tau").size / self.setting("sigma").size)  # x per unit of p
        move = (x - self.x).size + (p - self.p).size * rate
        blocks = [
            self.matches("the primal step x", self.found["x_next"], x, move),
            self.matches("the dual step p", self.found["p_next"], p, move / rate),
        ]
        for name in self.found:
            require_shape(name, self.line.get(name), self.computed(name))
        in_order = blocks if self.setting("first") == "primal" else blocks[::-1]
        return [
            *weakest_decides(in_order, blocks[0]),
            *only_refuting(self.fields(x_next=x, p_next=p)),
        ]


class DouglasRachford(_Composite):
    method, Place = douglas_rachford, RoundedComposite

    @cached_property
    def u(self) -> Vec:
        return self.program.blocks(self.line["u"], "z")[0]

    @property
    def solution(self) -> Vec:
        """z*, which the step leaves fixed."""
        x, v = self.saddle_point
        return x + v.lam * self.beta if self.setting("first") == "x" else v.y - v.lam * self.beta

    @property
    def minimizers(self) -> tuple[Vec, Vec]:
        return self.computed("x"), self.computed("y")

    def optional_fields(self) -> list[Statement]:
        """In the order of the step, so that the first one that is wrong takes the blame."""
        fields = super().optional_fields()
        return fields if self.setting("first") == "x" else fields[::-1]
