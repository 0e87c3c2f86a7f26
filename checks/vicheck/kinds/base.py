"""What the checker may know of a kind of set, operator or term. Each part has a safe default."""

from collections.abc import Callable
from fractions import Fraction
from typing import ClassVar, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from vicheck.genes import Genes
from vicheck.rounding.matrices import Mat
from vicheck.rounding.model import Model, Size
from vicheck.rounding.values import Vec
from viref.numerics.base import Data, Floats, Objects, Scalar, Vector
from viref.numerics.constant import Constant
from viref.numerics.errors import Irrational
from viref.oracles import sets
from viref.oracles.operators import Operator
from viref.oracles.sets import ConvexSet
from viref.oracles.term import Term

Part = TypeVar("Part")
Set = TypeVar("Set", bound=ConvexSet)
Function = TypeVar("Function", bound=Term)
Mapping = TypeVar("Mapping", bound=Operator)

RoundedMap: TypeAlias = Callable[[Vec], Vec]
Projector: TypeAlias = Callable[[ConvexSet], RoundedMap]
Constants: TypeAlias = dict[str, Constant[Scalar] | Constant]

ITERATED = 3  # the rounding of a projection that has no short formula, beside one that has


class Kind(Generic[Part]):
    """A format: the `type` in a problem file, and the keys that are the class's arguments."""

    name: ClassVar[str]
    build: Callable[..., Part]
    required: ClassVar[tuple[str, ...]] = ()
    optional: ClassVar[tuple[str, ...]] = ()
    numbers: ClassVar[tuple[str, ...]] = ()  # the keys that hold a single number
    verbatim: ClassVar[tuple[str, ...]] = ()  # the keys that hold indices or sizes
    takes_dim: ClassVar[bool] = False  # whether the dimension is the first argument

    def of_dimension(self, n: int, **arguments: Data) -> Part:
        """The part in Rⁿ, if it `takes_dim`."""
        return self.build(n, **arguments)

    def data(self, part: Part, dim: int) -> Constants:
        """What a file holds of it."""
        values = {key: getattr(part, key) for key in (*self.required, *self.optional)}
        return {key: value for key, value in values.items() if value is not None}


class Planted(NamedTuple):
    """−force is normal to the set at the solution. A zero force on the boundary is degenerate."""

    set: ConvexSet
    solution: Objects
    force: Objects
    centre: Objects  # a point of the set, inside it if the set is curved

    def member(self, w: Objects) -> Objects:
        """A rational point of the set near w."""
        for weight in (
            Fraction(1),
            Fraction(15, 16),
            *(Fraction(1, 2**k) for k in range(1, 70, 2)),
        ):
            try:
                return self.set.nearest(self.centre + (w - self.centre) * weight)
            except Irrational:
                continue
        return self.centre


class SetKind(Kind[Set]):
    """How to generate such a set, where its projection goes wrong, and how that rounds."""

    worst_case_sums: ClassVar[bool] = False  # whether even its long sums get the worst-case bound

    def plant(self, g: Genes, name: str, n: int, unit: Scalar) -> Planted:
        """A set whose numbers are about `unit`, in Rⁿ or else in the nearest dimension below.

        Its genes' names begin with `name`.
        """
        raise NotImplementedError

    def rescaled(self, g: Genes, omega: Set) -> ConvexSet:
        """The same set, perhaps with its data written at another scale."""
        return omega

    def edge(self, omega: Set, unit: Fraction) -> ConvexSet:
        """A set of this kind with a parameter at the end of its range."""
        return omega

    def branches(self, omega: Set, w: Floats) -> dict[str, bool]:
        """The branches that a plain projection has, and whether w takes each."""
        stays = bool((omega.nearest(w) == w).all())
        return {"inside": stays, "outside": not stays}

    def summands(self, omega: Set, w: Floats) -> Floats:
        """The numbers that the projection adds up, or whose squares it does."""
        return w

    def offsets(self, omega: Set) -> tuple[float, float]:
        """The size of the set's own numbers in those sums, and of those added to the result."""
        return omega.reach, omega.reach

    def conditioning(self, omega: Set, p: Vector) -> float:
        """How much the faces that meet at p magnify the rounding of a projection."""
        return ITERATED if omega.is_a_users else 1

    def through_rescaling(self, omega: Set, x: Floats, errors: Floats) -> Floats:
        """The error that multiplicative weights x pass to each other, by a common factor."""
        return np.zeros(len(x))


class PlantedTerm(NamedTuple):
    """`slope` is a subgradient of the term at the point."""

    term: Term
    point: Objects
    slope: Objects


class TermKind(Kind[Function]):
    """How to generate such a term, and how its proximal map and its value round."""

    def plant(self, g: Genes, name: str, n: int, unit: Fraction, cost: Fraction) -> PlantedTerm:
        """A term on Rⁿ with its kinks at about `unit`, and with slopes of about `cost`."""
        raise NotImplementedError

    def roundings(self, term: Function, model: Model, w: Floats, step: float) -> Floats | None:
        """The rounding of the proximal map at each entry, in units. Without it, it is measured."""
        return None

    def steepness(self, term: Function, n: int, radius: Size) -> Size | None:
        """A Lipschitz constant of the term within this distance of 0."""
        return None


class OperatorKind(Kind[Mapping]):
    """How its formula rounds. Without one, the rounding is measured."""

    def rounded(self, F: Mapping, model: Model, projector: Projector) -> RoundedMap | None:
        return None

    def jacobian_error(self, F: Mapping, u: Vec, J: Mat) -> Size:
        """The error of the Jacobian J at u, beyond the rounding of its entries."""
        return J.size * 16 * (u.error / u.size if u.size else 0)

    def constant_terms(self, F: Mapping) -> float:
        """The size of the numbers in f's formula that do not shrink with u, for F = ∇f."""
        return 0

    def with_affine_part(self, F: Mapping, M: Data, q: Data) -> Operator | None:
        """F with another Mu + q, if that is plainly a part of its formula."""
        return None


def complementary(g: Genes, name: str, n: int) -> tuple[Objects, Objects]:
    """u ≥ 0 and F ≥ 0 with uᵀF = 0."""
    z = g.vector(f"{name}solution", n)
    return (abs(z) + z) / 2, (abs(z) - z) / 2


class ProductKind(SetKind[sets.Product]):
    """A product rounds as do its `parts`."""

    name, build, required = "product", sets.Product, ("factors",)

    def branches(self, omega: sets.Product, w: Floats) -> dict[str, bool]:
        moved = [bool((factor.nearest(w[part]) != w[part]).any()) for factor, part in omega.parts]
        return {"the first factor acts": moved[0], "a third factor acts": any(moved[2:])}


def joined(parts: list[Planted]) -> Planted:
    factors, *points = zip(*parts, strict=True)
    return Planted(sets.Product(list(factors)), *map(np.concatenate, points))
