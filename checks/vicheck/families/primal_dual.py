"""A defined step for min g(x) + h(Ax), such as that of `pdhg` or of `douglas-rachford`."""

import math
from fractions import Fraction
from functools import cached_property, partial
from typing import Self

import viref
from vicheck.families.defined import Defined, require_shape
from vicheck.families.family import Family
from vicheck.families.programs import ProgramStep, weakest_decides
from vicheck.generate.draw import Parameters, power_of_two
from vicheck.generate.programs import beyond_norm2, cut_to_float32, program_case
from vicheck.genes import Genes
from vicheck.rounding.model import root
from vicheck.rounding.statement import Statement, only_refuting
from vicheck.rounding.values import Vec
from vicheck.steps.perturbation import Carried
from viref.methods.definition import Values
from viref.methods.explicit import Oracles


class _Composite(ProgramStep, Defined):
    @cached_property
    def oracles(self) -> Oracles:
        return Oracles(self.program.first, h=self.program.second, A=self.A)

    def computed(self, name: str) -> Vec:
        vector = self.outcome[name]
        assert isinstance(vector, Vec)
        return vector


class PrimalDual(_Composite):
    """A step on (x, p), with the step sizes `tau` and `sigma`, that returns `x_next` and `p_next`.

    The two blocks have different units, so each is judged by itself, in the order of the step.
    """

    @property
    def x_previous(self) -> Vec:
        row, x = self.previous, self.past.previous_x  # the first says so if the trace lacks it
        return self.x if x is None else x.to(row.model)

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
        return {name: x.widened(self.computed(name)) for name, x in self.found.items()}

    @cached_property
    def next(self) -> Self:
        if self.future.is_blank:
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
        self.future.previous, self.future.previous_x = self.u, self.x
        x, p = self.computed("x_next"), self.computed("p_next")
        rate = root(self.setting("tau").size / self.setting("sigma").size)  # x per unit of p
        move = (x - self.x).size + (p - self.p).size * rate
        blocks = [
            self.matches("the primal step x", self.found["x_next"], x, move),
            self.matches("the dual step p", self.found["p_next"], p, move / rate),
        ]
        for name in self.found:
            require_shape(name, self.line.get(name), self.computed(name))
        in_order = blocks[::-1] if self.run.parameters.get("first") == "dual" else blocks
        return [
            *weakest_decides(in_order, blocks[0]),
            *only_refuting(self.fields(x_next=x, p_next=p)),
        ]


class DouglasRachford(_Composite):
    """A step on z, with the step size `beta` and the choice `first`, that returns `x` and `y`."""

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


def _tau_and_sigma(
    g: Genes, program: viref.Separable, chosen: Values, penalty: Fraction, rate: Fraction
) -> Parameters:
    steepness = beyond_norm2(g, program.A)
    sigma = penalty / power_of_two(math.sqrt(steepness))
    return {"tau": cut_to_float32(1 / (sigma * steepness)), "sigma": sigma}


def _beta(
    g: Genes, program: viref.Separable, chosen: Values, penalty: Fraction, rate: Fraction
) -> Parameters:
    return {"beta": penalty / rate**2}


BY_FORM = {
    form: Family(view, partial(program_case, step_sizes=step_sizes), has_subproblems=True)
    for form, view, step_sizes in (
        ("composite", PrimalDual, _tau_and_sigma),
        ("consensus", DouglasRachford, _beta),
    )
}
