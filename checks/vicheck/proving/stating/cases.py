"""A claim as facts and goals: one case for each way through its branches."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace

from vicheck.claims.core import Claim
from vicheck.families import AnyMethod
from vicheck.proving.algebra import is_scalar
from vicheck.proving.stating.context import Context, Fact, Inapplicable, NotExpressible, Restart
from vicheck.proving.stating.families import step_of
from vicheck.proving.stating.names import Names, distinct, name_all
from vicheck.proving.stating.opaque import Condition
from vicheck.proving.stating.problem import SymbolicProblem
from vicheck.proving.stating.setting import Origin
from vicheck.proving.stating.steps import OnSymbols

_MOST_RUNS = 64


@dataclass(frozen=True)
class Branch:
    """The claim holds here if every side condition and every goal follows from the facts."""

    origin: Origin
    problem: SymbolicProblem = field(compare=False)
    names: Names
    facts: dict[str, Fact]
    side_conditions: dict[str, Fact]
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
            context = Context(properties, script)
            case = self._guarded(context, origin)
            if (name := context.unanswered) is not None:
                both = (
                    self.cases_from(origin, **properties, **{name: has}) for has in (True, False)
                )
                return [case for found in both for case in found]
            path = list(context.answers.items())
            if len(path) < len(script):
                raise NotExpressible("it does something else each time that it is run")
            scripts += ([*path[:i], (path[i][0], False)] for i in range(len(script), len(path)))
            if case:
                cases.append(case)
        return cases

    def _guarded(self, context: Context, origin: Origin) -> Branch | None:
        """The case of this run. A refusal stands even if the claim's code caught it."""
        try:
            case = self._run(context, origin)
        except (Restart, Inapplicable):
            case = None
        except Exception as error:
            if context.unanswered is None and context.refusal is None:
                if not self.dropped:
                    raise
                context.refusal = f"without {', '.join(self.dropped)} its formula fails: {error}"
            case = None
        if context.unanswered is None and context.refusal is not None:
            raise NotExpressible(context.refusal)
        return case

    def _run(self, context: Context, origin: Origin) -> Branch | None:
        built_in = not self.claim.is_a_users
        s = step_of(context, self.method, origin, self.dropped, built_in, self.convex)
        for hypothesis in self.claim.given:
            if hypothesis.name not in self.dropped:
                context.source = hypothesis.name
                found = hypothesis.test(s)
                if found is False:
                    return None
                # A hypothesis that divides by zero does not hold, so it needs no side condition.
                for condition in [] if found is True else _conditions(context, found):
                    if not s._setting.can_meet(condition):
                        return None
                    condition.assume(needs=0)
        context.source = "case"
        goals = _goals(self.claim, s, "claim")
        unknowns = _unknowns(s._problem)
        try:
            lemmas = [goal for lemma in self.lemmas for goal in _goals(lemma, s, lemma.id)]
        except Inapplicable:
            context.refuse("a lemma does not apply where the claim does")
        if _unknowns(s._problem) != unknowns:
            context.refuse("a lemma needs a quantity that the claim does not have")

        facts = [*context.facts, *s._problem.facts(), *context.consequences()]
        names = name_all(context, s._steps_named())
        side_conditions = [
            replace(side_condition, label=("defined",))
            for side_condition in context.side_conditions
        ]
        return Branch(
            origin,
            s._problem,
            names,
            _named(facts, names),
            *map(_numbered, (side_conditions, goals, lemmas)),
        )


def require_content(cases: Iterable[Branch]) -> None:
    """A claim that applies nowhere is true, but is not called proved."""
    if not any(case.goals for case in cases):
        raise NotExpressible("it states nothing at any step that the prover can describe")


def _unknowns(problem: SymbolicProblem) -> tuple[int, int, bool]:
    """A new one may bring an assumption with it, as u* does that there is a solution."""
    return len(problem.context.variables), len(problem.context.vectors), problem.is_affine


def _conditions(context: Context, found: object) -> list[Condition]:
    parts = found if isinstance(found, list) else [found]
    conditions = [each for each in parts if isinstance(each, Condition) and each.context is context]
    if len(conditions) < len(parts):
        context.refuse(
            "it does not return a comparison of the step's quantities, or a list of them"
        )
    return conditions


def _goals(claim: Claim, s: OnSymbols, name: str) -> list[Fact]:
    goals = [
        goal for each in _conditions(s._context, claim.formula(s.scope)) for goal in each.goals()
    ]
    context = s._context  # a statement about 0/0 is neither true nor false
    kept = [
        g for g in goals if not any(x.variables & context.undefined for x in g.form.parts.values())
    ]
    context.has_undefined_goal |= len(kept) < len(goals) and name == "claim"
    return [context.now(replace(goal, label=(name,))) for goal in kept]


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
