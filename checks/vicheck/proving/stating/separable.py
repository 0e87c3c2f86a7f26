"""A separable program of which nothing is known, and the steps that solve it, on symbols."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

from vicheck.families.primal_dual import DouglasRachford
from vicheck.families.programs import Pair
from vicheck.proving.algebra import Combination, Ratio
from vicheck.proving.stating.context import Context, Fact, Inapplicable
from vicheck.proving.stating.defined import ByDefinition
from vicheck.proving.stating.matrices import Multiple, SymbolicMatrix
from vicheck.proving.stating.opaque import Condition, Symbol
from vicheck.proving.stating.steps import OnSymbols
from vicheck.proving.stating.symbols import Joined, SymReal, SymVec, real, vector
from viref.methods.explicit import Oracles
from viref.oracles.term import Proximable


class SymbolicTerm(Symbol, Proximable):
    """θ with its set. It is convex under the hypothesis `convex`, and else only has slopes."""

    def __init__(self, context: Context, name: str, matrix: SymbolicMatrix | Multiple) -> None:
        super().__init__(context)
        self.name, self.matrix = name, matrix
        self._slopes: list[tuple[SymVec, SymVec, int]] = []
        self._values: dict[Combination, SymReal] = {}
        self._proximal: dict[tuple[Combination, Ratio], SymVec] = {}
        context.parts.append(self)

    def value(self, x: SymVec) -> SymReal:
        if (point := vector(self.context, x)) not in self._values:
            self._values[point] = SymReal(self.context, self.context.value(self.name, point))
        return self._values[point]

    def minimised_at(self, x: SymVec, gradient: SymVec) -> None:
        """x minimises θ plus a smooth term with this gradient."""
        self._slopes.append((x, -gradient, len(self.context.side_conditions)))
        self._proximal[(x - gradient).combination, Ratio(1)] = x

    def prox(self, w: SymVec, step: SymReal | int) -> SymVec:
        length = real(self.context, step)
        self.context.require((length > 0).fact)
        if (key := (vector(self.context, w), length.as_ratio())) not in self._proximal:
            self._proximal[key] = x = SymVec(
                self.context, self.context.vector(f"prox {self.name}", key[0])
            )
            self.minimised_at(x, (x - w) / length)
        return self._proximal[key]

    def facts(self) -> Iterator[Fact]:
        for x, slope, first in self._slopes if self.context.properties.get("monotone") else ():
            for y, _, second in self._slopes:
                above = self.value(y) - self.value(x) >= slope.dot(y - x)
                label = f"{self.name} is convex", x.combination, y.combination
                yield replace(above.fact, label=label, needs=max(first, second))


class SymbolicProgram(Symbol):
    """A composite one has B = −I and b = 0, and a consensus also A = I."""

    def __init__(self, context: Context, form: str, F: Callable[[SymVec], SymVec] | None) -> None:
        super().__init__(context)
        self._F = F
        context.complete = False
        self.A = (
            Multiple(context, 1) if form == "consensus" else SymbolicMatrix.general(context, "A")
        )
        self.B = (
            SymbolicMatrix.general(context, "B") if form == "general" else Multiple(context, -1)
        )
        self.b = SymVec(context, context.vector("b") if form == "general" else Combination())
        self.first = SymbolicTerm(context, "θ₁", self.A)
        self.second = SymbolicTerm(context, "θ₂", self.B)

    def free(self, name: str) -> SymVec:
        return SymVec(self.context, self.context.vector(name))

    @cached_property
    def saddle_point(self) -> tuple[SymVec, Pair]:
        A, B, lam = self.A, self.B, self.free("λ*")
        if isinstance(A, SymbolicMatrix) and isinstance(B, SymbolicMatrix):
            y = self.free("y*")
            x = A.preimage(self.b - B @ y, "x*")
        else:
            x = self.free("x*")
            y = A @ x
        self.first.minimised_at(x, self._F(x) - A.T @ lam if self._F else -(A.T @ lam))
        self.second.minimised_at(y, -(B.T @ lam))
        return x, Pair(y, lam)  # type: ignore[arg-type]


class OnProgram(OnSymbols):
    adapted = ()

    @cached_property
    def program(self) -> SymbolicProgram:
        if self._before:
            return self._before.program
        method = self._setting.method
        return SymbolicProgram(
            self._context, method.form, self._problem.F if method.forward else None
        )

    @property
    def saddle_point(self) -> tuple[SymVec, Any]:
        return self.program.saddle_point

    def _no_operator(self, *_: object) -> Any:
        self._context.refuse("it uses the variational inequality behind a separable program")

    F = project = resolvent = membership = _no_operator  # type: ignore[assignment]
    probe = L = modulus = property(_no_operator)


class InBlocks(OnProgram):
    """What the splitting framework and its instances share. The rest is the view's."""

    v: Any
    d: Any
    z: Any
    on_x: Any = False
    F_w: Any
    Q: Any
    G_norm2: Any

    u = u_next = solution = next = property(lambda self: Joined(self._context))

    def given(self, name: str) -> bool:
        return self._context.has("γ is given") if name == "gamma" else super().given(name)

    def length(self, z: Pair) -> SymReal:
        if self.given("gamma") and self._is_defined(optimal := self.optimal_length(z)):
            return self.parameter("gamma") * optimal
        return self.number(1)

    def optimal_length(self, z: Pair) -> SymReal:
        length: SymReal = super().optimal_length(z)  # type: ignore[misc]
        if self._is_defined(length) and self._context.properties.get("G is definite"):
            self._know("G is definite", self.G_norm2(z) > 0)  # z is not 0
        return length

    def _is_defined(self, length: SymReal) -> bool:
        return not length.as_ratio().variables & self._context.undefined

    def corrected(self, alpha: SymReal) -> Any:
        return self.v - self.d * alpha

    def _kind_of_G(self) -> str:
        if not self._context.has("G is semidefinite"):
            return "indefinite"
        return (
            "definite" if not self.on_x and self._context.has("G is definite") else "semidefinite"
        )

    @cached_property
    def _solved(self) -> tuple[SymVec, Any]:
        """x̃ and ṽ"""
        raise NotImplementedError

    x_tilde = property(lambda self: self._solved[0])
    v_tilde = predicted = property(lambda self: self._solved[1])

    def _gradients(self, x: SymVec, v: Any) -> tuple[SymVec, SymVec, SymVec]:
        """The three blocks of F(w̃) − Q(v − ṽ) in (6.22)."""
        (F_x, F_v), Qz = self.F_w(x, v), self.Q(self.v - v)
        return F_x if Qz.x is None else F_x - Qz.x, F_v.y - Qz.y, F_v.lam - Qz.lam

    @property
    def optimality(self) -> list[Condition]:
        x, v = self._solved
        for_x, for_y, for_lam = self._gradients(x, v)
        first, second = self.program.first, self.program.second
        rest = for_lam == for_lam * 0
        return [x == first.prox(x - for_x, 1), v.y == second.prox(v.y - for_y, 1), rest]


class Framework(InBlocks):
    """`splitting`: M is any matrix, H is definite, Q = HM, and the predictor meets (6.22)."""

    @cached_property
    def v(self) -> Any:
        return Pair(self.vector("y"), self.vector("λ"))  # type: ignore[arg-type]

    @cached_property
    def _blocks(self) -> dict[str, SymbolicMatrix]:
        general = ("M₁₁", "M₁₂", "M₂₁", "M₂₂", "H₁₂")
        blocks = {name: SymbolicMatrix.general(self._context, name) for name in general}
        blocks |= {name: SymbolicMatrix(self._context, name) for name in ("H₁₁", "H₂₂")}
        return blocks | {"H₂₁": blocks["H₁₂"].T}

    def _times(self, name: str, z: Any) -> Any:
        rows = ([self._blocks[f"{name}{i}{j}"] for j in "₁₂"] for i in "₁₂")
        return Pair(*(left @ z.y + right @ z.lam for left, right in rows))

    def M(self, z: Any) -> Any:
        return self._times("M", z)

    def H(self, z: Any) -> Any:
        image = self._times("H", z)
        self._know("H is definite", z.dot(image) >= 0)
        return image

    def Q(self, z: Any) -> Any:
        return self.H(self.M(z))

    @property
    def G_kind(self) -> str:
        if (kind := self._kind_of_G()) != "indefinite":
            self._know("G is semidefinite", self.G_norm2(self.z) >= 0, from_the_start=True)
        return kind

    @cached_property
    def _solved(self) -> tuple[SymVec, Any]:
        A, B, b = self.program.A, self.program.B, self.program.b
        z = Pair(self.vector("Δy"), self.vector("Δλ"))  # type: ignore[arg-type]
        v = self.v - z
        assert isinstance(A, SymbolicMatrix)
        x = A.preimage(b - B @ v.y + self.Q(z).lam, "x̃")  # the last block of (6.22)
        for_x, for_y, _ = self._gradients(x, v)
        self.program.first.minimised_at(x, for_x)
        self.program.second.minimised_at(v.y, for_y)
        return x, v


class Alternating(InBlocks):
    """ADMM and its relatives: x̃ and ỹ minimise the subproblems whose gradients the view has."""

    x_gradient: Any
    y_gradient: Any
    has_metric: Any

    @cached_property
    def v(self) -> Any:
        x = self.vector("x") if self.on_x else None
        return Pair(self.vector("y"), self.vector("λ"), x)  # type: ignore[arg-type]

    @cached_property
    def _solved(self) -> tuple[SymVec, Any]:
        program, x, y = self.program, self.vector("x̃"), self.vector("ỹ")
        lam = self.v.lam - (program.A @ x + program.B @ self.v.y - program.b) * self.parameter(
            "beta"
        )
        program.first.minimised_at(x, self.x_gradient(x))
        program.second.minimised_at(y, self.y_gradient(y, lam))
        return x, Pair(y, lam, x if self.on_x else None)  # type: ignore[arg-type]

    @cached_property
    def alpha_star(self) -> SymReal:
        if not self.has_metric:
            raise Inapplicable
        return self.optimal_length(self.z)


class Symmetric(Alternating):
    @property
    def G_kind(self) -> str:
        return "definite" if self._context.has("B has full column rank") else "semidefinite"


class Linearized(Alternating):
    @property
    def on_x(self) -> bool:
        return self._context.has("x is linearized")

    @property
    def saddle_point(self) -> tuple[SymVec, Any]:
        x, v = self.program.saddle_point
        return x, replace(v, x=x) if self.on_x else v  # type: ignore[arg-type]

    @property
    def G_kind(self) -> str:
        """G is semidefinite if s ≥ β‖K‖², for the matrix K of the block that is linearized."""
        if (kind := self._kind_of_G()) != "indefinite":
            K, z = (self.program.A, self.z.x) if self.on_x else (self.program.B, self.z.y)
            s, beta = self.parameter("s"), self.parameter("beta")
            bound = s * z.dot(z) >= beta * (K @ z).dot(K @ z)
            self._know("G is semidefinite", bound, from_the_start=True)
        return kind


class DefinedOnProgram(OnProgram, ByDefinition):
    """A step that calls g, h and A, and perhaps F."""

    @cached_property
    def oracles(self) -> Oracles:
        F = self._forward if self.method.forward else None
        return Oracles(self.program.first, F, h=self.program.second, A=self.program.A)

    def F(self, u: SymVec) -> SymVec:  # type: ignore[override]
        if not self.method.forward:
            self._no_operator()
        return self._problem.F(u)

    L, modulus = OnSymbols.L, OnSymbols.modulus
    A = property(lambda self: self.program.A)
    h = property(lambda self: self.program.second)
    solution = property(lambda self: self.saddle_point[0])


class Consensus(DefinedOnProgram):
    """A step on z, as that of `douglas-rachford` is."""

    solution = DouglasRachford.solution


class OnXAndP(DefinedOnProgram):
    """A step on (x, p), as that of `pdhg` is."""

    u = u_next = solution = property(lambda self: Joined(self._context))

    @property
    def x(self) -> SymVec:
        x: SymVec = self._before.outcome["x_next"] if self._before else self.vector("x")
        return x

    @property
    def p(self) -> SymVec:
        p: SymVec = self._before.outcome["p_next"] if self._before else self.vector("p")
        return p

    @cached_property
    def x_previous(self) -> SymVec:
        if self._before:
            return self._before.x
        return self.vector("x⁻") if self._remembers() else self.x

    @property
    def quantities(self) -> dict[str, Any]:
        return self.outcome
