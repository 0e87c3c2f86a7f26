"""The steps for separable programs, on symbols: where each subproblem's solution comes from."""

from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

from vicheck.families.primal_dual import DouglasRachford
from vicheck.families.programs import Pair
from vicheck.proving.stating.defined import ByDefinition
from vicheck.proving.stating.matrices import SymbolicMatrix
from vicheck.proving.stating.opaque import Condition
from vicheck.proving.stating.programs import SymbolicProgram
from vicheck.proving.stating.steps import OnSymbols
from vicheck.proving.stating.symbols import Joined, SymbolicReal, SymbolicVec
from vicheck.proving.stating.world import Inapplicable
from viref.methods.explicit import Oracles


class OnProgram(OnSymbols):
    form: ClassVar[str] = "general"
    adapted = ()

    @cached_property
    def program(self) -> SymbolicProgram:
        return self._before.program if self._before else SymbolicProgram(self._world, self.form)

    @property
    def saddle_point(self) -> tuple[SymbolicVec, Any]:
        return self.program.saddle_point

    def _no_operator(self, *_: object) -> Any:
        self._world.refuse("it uses the variational inequality behind a separable program")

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

    u = u_next = solution = next = property(lambda self: Joined(self._world))

    def given(self, name: str) -> bool:
        return self._world.has("γ is given") if name == "gamma" else super().given(name)

    def length(self, z: Pair) -> SymbolicReal:
        if self.given("gamma") and self._is_defined(optimal := self.optimal_length(z)):
            return self.parameter("gamma") * optimal
        return self.number(1)

    def optimal_length(self, z: Pair) -> SymbolicReal:
        length: SymbolicReal = super().optimal_length(z)  # type: ignore[misc]
        if self._is_defined(length) and self._world.properties.get("G is definite"):
            self._know("G is definite", self.G_norm2(z) > 0)  # z is not 0
        return length

    def _is_defined(self, length: SymbolicReal) -> bool:
        return not length.as_ratio().variables & self._world.undefined

    def corrected(self, alpha: SymbolicReal) -> Any:
        return self.v - self.d * alpha

    def _kind_of_G(self) -> str:
        if not self._world.has("G is semidefinite"):
            return "indefinite"
        return "definite" if not self.on_x and self._world.has("G is definite") else "semidefinite"

    @cached_property
    def _solved(self) -> tuple[SymbolicVec, Any]:
        """x̃ and ṽ"""
        raise NotImplementedError

    x_tilde = property(lambda self: self._solved[0])
    v_tilde = predicted = property(lambda self: self._solved[1])

    def _gradients(self, x: SymbolicVec, v: Any) -> tuple[SymbolicVec, SymbolicVec, SymbolicVec]:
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
        blocks = {name: SymbolicMatrix.general(self._world, name) for name in general}
        blocks |= {name: SymbolicMatrix(self._world, name) for name in ("H₁₁", "H₂₂")}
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
    def _solved(self) -> tuple[SymbolicVec, Any]:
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
    def _solved(self) -> tuple[SymbolicVec, Any]:
        program, x, y = self.program, self.vector("x̃"), self.vector("ỹ")
        lam = self.v.lam - (program.A @ x + program.B @ self.v.y - program.b) * self.parameter(
            "beta"
        )
        program.first.minimised_at(x, self.x_gradient(x))
        program.second.minimised_at(y, self.y_gradient(y, lam))
        return x, Pair(y, lam, x if self.on_x else None)  # type: ignore[arg-type]

    @cached_property
    def alpha_star(self) -> SymbolicReal:
        if not self.has_metric:
            raise Inapplicable
        return self.optimal_length(self.z)


class Symmetric(Alternating):
    @property
    def G_kind(self) -> str:
        return "definite" if self._world.has("B has full column rank") else "semidefinite"


class Linearized(Alternating):
    @property
    def on_x(self) -> bool:
        return self._world.has("x is linearized")

    @property
    def saddle_point(self) -> tuple[SymbolicVec, Any]:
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


class _DefinedOnProgram(OnProgram, ByDefinition):
    @cached_property
    def oracles(self) -> Oracles:
        return Oracles(self.program.first, h=self.program.second, A=self.program.A)


class Consensus(_DefinedOnProgram):
    """`douglas-rachford`"""

    form = "consensus"
    solution = DouglasRachford.solution  # type: ignore[assignment]


class OnXAndP(_DefinedOnProgram):
    """A step on (x, p), as that of `pdhg` is."""

    form = "composite"
    u = u_next = solution = property(lambda self: Joined(self._world))

    @property
    def x(self) -> SymbolicVec:
        x: SymbolicVec = self._before.outcome["x_next"] if self._before else self.vector("x")
        return x

    @property
    def p(self) -> SymbolicVec:
        p: SymbolicVec = self._before.outcome["p_next"] if self._before else self.vector("p")
        return p

    @cached_property
    def x_previous(self) -> SymbolicVec:
        if self._before:
            return self._before.x
        return self.vector("x⁻") if self._remembers() else self.x

    @property
    def quantities(self) -> dict[str, Any]:
        return self.outcome
