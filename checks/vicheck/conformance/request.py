"""What a user asks `conform` to try, read and checked once."""

from collections.abc import Iterable, Sequence
from copy import copy

from vicheck.auditing.audit import claims_for
from vicheck.auditing.settings import require_within_floats
from vicheck.families import AnyMethod, family_of, name_of, resolved, spec_of
from vicheck.families.family import Family
from vicheck.generate.defined import defined_case
from vicheck.generate.programs import FORMS
from vicheck.kinds import NAMED_SETS, SETS, TERMS
from vicheck.steps.iterate import Iterate
from viref.methods.definition import Method, Values, dashed, schedules, typical
from viref.methods.parameters import Count, Number
from viref.numerics.constant import Constant
from viref.numerics.errors import BadInput
from viref.numerics.numerals import unknown
from viref.oracles.sets import Simplex
from viref.problems.problem import INCLUSIONS, SEPARABLE

PROJECTION = "projection"  # in place of a method: the projection alone

DEFAULT_SETS = tuple(kind for kind in SETS if kind != "polyhedron")
DEFAULT_OPERATORS = ("affine", "affine_arctan")
BOXES = ("whole", "orthant", "box")  # on these, an ℓ1 term's proximal map is a clipped threshold

_PROJECTOR = Method(PROJECTION, lambda: iter(()), {}, solves=(INCLUSIONS,))
_PROJECTING = Family(Iterate, defined_case)  # it has none of the traits


class Request:
    """`fixed` holds the parameters that the user insists on, and `steps` is None unless given."""

    def __init__(
        self,
        method: AnyMethod,
        *,
        sets: str | Iterable[str] | None = None,
        terms: str | Iterable[str] = (),
        operators: str | Iterable[str] = DEFAULT_OPERATORS,
        fixed: Values | None = None,
        steps: int | None = None,
        line_search: bool = False,
        form: str = "general",
        unchecked: bool = False,
        users_methods: Sequence[Method] = (),
    ) -> None:
        hidden = any(dashed(each.name) == PROJECTION for each in users_methods)
        self.projection_alone = method == PROJECTION and not hidden
        self.method = PROJECTION if self.projection_alone else resolved(method, users_methods)
        self.spec = _PROJECTOR if self.projection_alone else spec_of(self.method)
        self.name = name_of(method)  # as the user calls it, which may be an alias
        self.family = family_of(self.spec) if not self.projection_alone else _PROJECTING
        if self.family.needs_predictor:
            raise BadInput(
                f"{self.name} has no predictor of its own; audit a trace of yours instead"
            )
        self.sets = DEFAULT_SETS if sets is None else _names("set", sets, NAMED_SETS)
        self.terms = _names("term", terms, [*TERMS, "psd_cone"]) if terms else ()
        self._terms_alone = bool(terms) and sets is None
        self.operators = _names("operator", operators, (*DEFAULT_OPERATORS, "logistic", "l1"))
        self.steps = None if steps is None else Count().read("steps", steps, 0, False)
        self.line_search, self.unchecked = line_search, unchecked
        self.dimension = _dimension_of(fixed or {})
        given = self.spec.read(fixed or {}, self.dimension, unchecked)
        self.fixed, self.schedules = typical(given), schedules(given)
        require_within_floats(self.fixed, 30)  # the problems are scaled to suit them
        (asked,) = _names("form", [form], FORMS)
        self.form = max(asked, self.spec.form, key=FORMS.index)
        self._require_sense()

    def _require_sense(self) -> None:
        if self.form != "general" and not self.separable:
            raise BadInput(f"--form is for separable programs, which {self.name} does not solve")
        if self.line_search and "beta" not in self.spec.parameters:
            raise BadInput(f"--line-search is a search for beta, which {self.name} does not have")
        if self.terms and not (self.separable or INCLUSIONS in self.spec.solves):
            raise BadInput(f"{self.name} takes only a set, and no term")
        if "logistic" in self.operators and (self.separable or self.projection_alone):
            raise BadInput(f"the logistic operator is not tried with {self.name}")
        if "l1" in self.operators and not self.separable:
            if INCLUSIONS not in self.spec.solves:
                raise BadInput(f"{self.name} takes no l1 term")
            if not set(BOXES) & set(self.sets):
                raise BadInput("an l1 term is tried on whole, orthant and box: add one to --sets")
        if not self.kinds:
            also = "simplex, " if self.reweights else ""
            raise BadInput(
                f"this kernel is tried on {also}box and floored_simplex: add one to --sets"
            )

    def without_line_search(self) -> "Request":
        calm = copy(self)
        calm.line_search = False
        return calm

    @property
    def is_known(self) -> bool:
        """Whether the valid parameters are known, as they are not for a user's whole step."""
        return not self.spec.source or self.spec.like is not None

    @property
    def reference(self) -> AnyMethod:
        """The method that shows how a right solver would run."""
        return self.family.model or self.method

    def is_step_size(self, name: str) -> bool:
        kind = self.spec.parameters.get(name)
        return isinstance(kind, Number) and kind.is_step_size

    @property
    def separable(self) -> bool:
        return self.spec.solves == (SEPARABLE,)

    @property
    def has_criterion(self) -> bool:
        """Whether an audit holds β to a criterion, as a line search must."""
        criteria = any(claim.is_criterion for claim in claims_for(self.method))
        return criteria and "beta" in self.spec.parameters and not self.separable

    @property
    def needs_positive_points(self) -> bool:
        return "kernel" in self.fixed and not self.fixed["kernel"].is_quadratic

    @property
    def reweights(self) -> bool:
        """Whether the step is that of multiplicative weights."""
        kernel = self.fixed.get("kernel") if self.spec.has_memory and self.is_known else None
        return bool(kernel and kernel.reweights(Simplex(2)))

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of set or of term that the cases take in turn."""
        if self.terms:
            return self.terms if self._terms_alone else (*dict.fromkeys(self.sets + self.terms),)
        if not self.needs_positive_points:
            return self.sets
        kinds = ["simplex", "simplex"] if self.reweights else []
        kinds += ["positive box", "floored_simplex"]
        return tuple(kind for kind in kinds if kind.removeprefix("positive ") in self.sets)


def _names(what: str, given: str | Iterable[str], known: Sequence[str]) -> tuple[str, ...]:
    names = [name.strip() for name in given.split(",")] if isinstance(given, str) else list(given)
    for name in names or [""]:
        if name not in known:
            raise BadInput(unknown(f"conform has no {what}", name, known))
    return tuple(dict.fromkeys(names))


def _dimension_of(fixed: Values) -> int:
    """The dimension that a matrix among the parameters demands, or 0."""
    kernel = fixed.get("kernel")
    Q = kernel.get("Q") if isinstance(kernel, dict) else getattr(kernel, "Q", None)
    matrices = [M for M in (Q, *(fixed.get(name) for name in ("H", "G", "A0"))) if M is not None]
    return len(Constant("a matrix among the parameters", matrices[0], 2)) if matrices else 0
