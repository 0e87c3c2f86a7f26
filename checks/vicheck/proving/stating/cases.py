"""A claim as facts and goals: one case for each way through its branches."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from vicheck.claims.core import Claim
from vicheck.families import AnyMethod
from vicheck.proving.algebra import is_scalar
from vicheck.proving.stating.families import step_of
from vicheck.proving.stating.names import Names, distinct, name_all
from vicheck.proving.stating.opaque import Condition
from vicheck.proving.stating.problem import SymbolicProblem
from vicheck.proving.stating.setting import Origin
from vicheck.proving.stating.steps import OnSymbols
from vicheck.proving.stating.world import Fact, Inapplicable, NotExpressible, Restart, World

_MOST_RUNS = 64


@dataclass(frozen=True)
class Branch:
    """The claim holds here if every duty and every goal follows from the facts."""

    origin: Origin
    problem: SymbolicProblem = field(compare=False)
    names: Names
    facts: dict[str, Fact]
    duties: dict[str, Fact]
    goals: dict[str, Fact]
    lemmas: dict[str, Fact]  # the goals of other claims, which a proof may show first and then use


@dataclass(frozen=True)
class Question:
    """A claim about one of its methods. The step that it is about follows `depth` known steps."""

    claim: Claim
    method: AnyMethod
    dropped: Collection[str] = ()
    depth: int = 0
    lemmas: Sequence[Claim] = ()
    convex: bool = False  # whether to assume that a set-valued part is a subdifferential

    def cases(self) -> list[Branch]:
        """All of them. There is none where a hypothesis is false."""
        if self.claim.is_criterion:
            raise NotExpressible("it is a criterion for the method's free choices, not a theorem")
        origins = [*(Origin(True, k) for k in range(self.depth)), Origin(False, self.depth)]
        cases: list[Branch] = []
        for case in (case for origin in origins for case in self.cases_from(origin)):
            if case not in cases:
                cases.append(case)
        return cases

    def cases_from(self, origin: Origin, **properties: bool) -> list[Branch]:
        """Each run answers yes to every new question, and leaves the answer no to a later run."""
        cases: list[Branch] = []
        scripts: list[list[tuple[Hashable, bool]]] = [[]]
        for count, script in enumerate(scripts):
            if count == _MOST_RUNS:
                raise NotExpressible("it branches too often")
            world = World(properties, script)
            case = self._guarded(world, origin)
            if (name := world.unanswered) is not None:
                both = (
                    self.cases_from(origin, **properties, **{name: has}) for has in (True, False)
                )
                return [case for found in both for case in found]
            path = list(world.answers.items())
            if len(path) < len(script):
                raise NotExpressible("it does something else each time that it is run")
            scripts += ([*path[:i], (path[i][0], False)] for i in range(len(script), len(path)))
            if case:
                cases.append(case)
        return cases

    def _guarded(self, world: World, origin: Origin) -> Branch | None:
        """The case of this run. A refusal stands even if the claim's code caught it."""
        try:
            case = self._run(world, origin)
        except (Restart, Inapplicable):
            case = None
        except Exception as error:
            if world.unanswered is None and world.refusal is None:
                if not self.dropped:
                    raise
                world.refusal = f"without {', '.join(self.dropped)} its formula fails: {error}"
            case = None
        if world.unanswered is None and world.refusal is not None:
            raise NotExpressible(world.refusal)
        return case

    def _run(self, world: World, origin: Origin) -> Branch | None:
        built_in = not self.claim.is_a_users
        s = step_of(world, self.method, origin, self.dropped, built_in, self.convex)
        for hypothesis in self.claim.given:
            if hypothesis.name not in self.dropped:
                world.source = hypothesis.name
                found = hypothesis.test(s)
                if found is False:
                    return None
                # A hypothesis that divides by zero does not hold, so it waits for no duty.
                for condition in [] if found is True else _conditions(world, found):
                    if not s._setting.can_meet(condition):
                        return None
                    condition.assume(needs=0)
        world.source = "case"
        goals = _goals(self.claim, s, "claim")
        unknowns = _unknowns(s._problem)
        try:
            lemmas = [goal for lemma in self.lemmas for goal in _goals(lemma, s, lemma.id)]
        except Inapplicable:
            world.refuse("a lemma does not apply where the claim does")
        if _unknowns(s._problem) != unknowns:
            world.refuse("a lemma needs a quantity that the claim does not have")

        facts = [*world.facts, *s._problem.facts(), *world.consequences()]
        names = name_all(world, s._steps_named())
        duties = [replace(duty, label=("defined",)) for duty in world.duties]
        return Branch(
            origin,
            s._problem,
            names,
            _named(facts, names),
            *map(_numbered, (duties, goals, lemmas)),
        )


def require_content(cases: Iterable[Branch]) -> None:
    """A claim that applies nowhere is true, but is not called proved."""
    if not any(case.goals for case in cases):
        raise NotExpressible("it states nothing at any step that the prover can describe")


def _unknowns(problem: SymbolicProblem) -> tuple[int, int, bool]:
    """A new one may bring an assumption with it, as u* does that there is a solution."""
    return len(problem.world.variables), len(problem.world.vectors), problem.is_affine


def _conditions(world: World, found: object) -> list[Condition]:
    parts = found if isinstance(found, list) else [found]
    conditions = [each for each in parts if isinstance(each, Condition) and each.world is world]
    if len(conditions) < len(parts):
        world.refuse("it does not return a comparison of the step's quantities, or a list of them")
    return conditions


def _goals(claim: Claim, s: OnSymbols, name: str) -> list[Fact]:
    goals = [
        goal for each in _conditions(s._world, claim.formula(s.scope)) for goal in each.goals()
    ]
    world = s._world  # a statement about 0/0 is neither true nor false
    kept = [
        g for g in goals if not any(x.variables & world.undefined for x in g.form.parts.values())
    ]
    world.has_undefined_goal |= len(kept) < len(goals) and name == "claim"
    return [world.now(replace(goal, label=(name,))) for goal in kept]


def _numbered(goals: Iterable[Fact]) -> dict[str, Fact]:
    named: dict[str, Fact] = {}
    for goal in goals:
        named[distinct(str(goal.label[0]), named, " ")] = goal
    return named


def _named(facts: Iterable[Fact], names: Names) -> dict[str, Fact]:
    """Each fact once. Of two that say the same, the one that rests on less is kept."""
    kept: dict[Hashable, Fact] = {}
    for fact in facts:
        if fact.needs < kept.setdefault((fact.form, fact.sign), fact).needs:
            kept[fact.form, fact.sign] = fact
    named: dict[str, Fact] = {}
    for fact in kept.values():
        if fact.form or fact.sign == ">":
            name = names.fact(fact)
            named[name if is_scalar(fact.form) else distinct(name, named, " ")] = fact
    return named
