"""A defined step for min g(x) + h(Ax), such as that of `pdhg` or of `douglas-rachford`."""

import math
from fractions import Fraction
from functools import cached_property, partial
from itertools import combinations
from typing import Self

import viref
from vicheck.families.defined import Defined, Forward, require_shape
from vicheck.families.family import Family
from vicheck.families.programs import ProgramStep, weakest_decides
from vicheck.generate.defined import drawn_numbers
from vicheck.generate.draw import Parameters, power_of_two
from vicheck.generate.problems import Space
from vicheck.generate.programs import beyond_norm2, cut_to_float32, program_case
from vicheck.genes import Genes
from vicheck.oracles.operators import RoundedOperator
from vicheck.oracles.terms import RoundedTerm
from vicheck.rounding.matrices import LinearMap
from vicheck.rounding.model import root
from vicheck.rounding.statement import Statement, only_refuting
from vicheck.rounding.values import Vec
from vicheck.steps.perturbation import Carried
from viref.methods.definition import Method, Values
from viref.methods.explicit import Oracles


class _Composite(ProgramStep, Defined):
    @cached_property
    def oracles(self) -> Oracles:
        F = Forward(self._noted_F, self.F_resolvent) if self.run.method.forward else None
        return Oracles(self.g, F, self.program.first.P, h=self.h, A=self.A)

    @cached_property
    def g(self) -> RoundedTerm:
        return self.program.first

    @property
    def h(self) -> RoundedTerm:
        return self.program.second

    @cached_property
    def A(self) -> LinearMap:  # type: ignore[override]
        return LinearMap(self.program.problem.A)

    @property
    def rounded_F(self) -> RoundedOperator:
        return self.program.F

    def F(self, u: Vec) -> Vec:
        return self.program.F(u)

    def operator_pairs(self) -> list[tuple[Vec, Vec]]:
        pairs = combinations([*self.evaluations, (self.x_star, self.F(self.x_star))], 2)
        return [(x - y, F_x - F_y) for (x, F_x), (y, F_y) in pairs]

    def monotone_pairs(self) -> list[tuple[Vec, Vec]]:
        return [*super().monotone_pairs(), *self.operator_pairs()]

    @property
    def p_star(self) -> Vec:
        return -self.saddle_point[1].lam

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
    def solution(self) -> Vec:
        return Vec.concatenate([self.x_star, self.p_star])

    @property
    def minimizers(self) -> tuple[Vec, Vec]:
        x, sigma = self.computed("x_next"), self.setting("sigma")
        return x, self.program.second.prox(self.A @ x + self.p / sigma, 1 / sigma)

    def replay(self) -> list[Statement]:
        self.future.previous, self.future.previous_x = self.u, self.x
        x, p = self.computed("x_next"), self.computed("p_next")
        tau, sigma = self.setting("tau").size, self.setting("sigma").size
        rate = root(tau / sigma) if tau and sigma else 1  # x per unit of p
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
    """A step on z, with the step size `beta`, that returns `x` and `y`.

    It takes the proximal map of x first, unless it has a choice `first` that says otherwise.
    """

    @cached_property
    def u(self) -> Vec:
        return self.program.blocks(self.line["u"], "z")[0]

    @property
    def solution(self) -> Vec:
        """z*, which the step leaves fixed."""
        x, v = self.saddle_point
        slope = v.lam - self.F(x) if self.method.forward else v.lam  # of g, at x*
        return x + slope * self.beta if self.begins_with_x else v.y - v.lam * self.beta

    @property
    def begins_with_x(self) -> bool:
        return "first" not in self.method.parameters or bool(self.setting("first") == "x")

    @property
    def minimizers(self) -> tuple[Vec, Vec]:
        return self.computed("x"), self.computed("y")

    def optional_fields(self) -> list[Statement]:
        """In the order of the step, so that the first one that is wrong takes the blame."""
        fields = super().optional_fields()
        return fields if self.begins_with_x else fields[::-1]


class UsersRows(_Composite):
    """A user's step for a composite problem. Its solution is x*, or (x*, p*) for a longer row."""

    @property
    def solution(self) -> Vec:
        with_p = len(self.u) > self.program.problem.nx
        return Vec.concatenate([self.x_star, self.p_star]) if with_p else self.x_star

    def monotone_pairs(self) -> list[tuple[Vec, Vec]]:
        return self.operator_pairs()


def _tau_and_sigma(
    g: Genes, program: viref.Separable, chosen: Values, penalty: Fraction, rate: Fraction
) -> Parameters:
    steepness = beyond_norm2(g, program.A)
    sigma = penalty / power_of_two(math.sqrt(steepness))
    spare = _slope(program) and _slope(program) * g.among("spare", ("1/2", 1, 4), "1/2", 4)
    return {"tau": cut_to_float32(1 / (sigma * steepness + spare)), "sigma": sigma}


def _beta(
    g: Genes, program: viref.Separable, chosen: Values, penalty: Fraction, rate: Fraction
) -> Parameters:
    if L := _slope(program):
        return {"beta": cut_to_float32(g.among("short", (1, "1/2", "7/4", "1/8"), "1/64", 2) / L)}
    return {"beta": penalty / rate**2}


def _users_case(g: Genes, method: Method, space: Space) -> tuple[viref.Separable, Parameters]:
    def by_role(g: Genes, program: viref.Separable, *_: object) -> Parameters:
        per_slope = power_of_two(1 / (float(_slope(program)) + program.A.norm or 1))
        return drawn_numbers(g, space, method, per_slope)

    return program_case(g, method, space, by_role)


def _slope(program: viref.Separable) -> Fraction:
    return Fraction(program.forward.operator.lipschitz or 0)


BY_ROWS: dict[tuple[str, ...], Family] = {
    ("x", "p"): Family(
        PrimalDual, partial(program_case, step_sizes=_tau_and_sigma), has_subproblems=True
    ),
    ("z",): Family(DouglasRachford, partial(program_case, step_sizes=_beta), has_subproblems=True),
    ("u",): Family(UsersRows, _users_case, has_subproblems=True),
}
