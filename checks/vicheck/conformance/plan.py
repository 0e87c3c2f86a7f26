"""What each case is for. Every kind of set goes through these rounds, the small ones first."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

from vicheck.conformance.request import BOXES, Request
from vicheck.genes import Genome
from viref.running.iteration import schedule_length

STEPS = 20

_LEAST_CASES = 24

Option = TypeVar("Option")


class Round(NamedTuple):
    """The cases of a round take the entries of each field in turn."""

    sizes: Sequence[int]
    scales: Sequence[tuple[int, int]]  # of u and of F's slope, as powers of two
    curved: Sequence[bool] = (False,)
    inside: Sequence[bool] = (False,)  # no constraint holds the solution
    digits: Sequence[str] = ("many", "few")
    pace: Sequence[str] = ("usual",)  # a slow run is still on its way at the last step
    steps: Sequence[int] = (STEPS,)
    pattern: Sequence[str] = ("dense",)  # of M
    also: Sequence[Genome] = ({},)  # further genes


_TIES, _LONG_NORMAL = {"ties": True, "normal scale": -30}, {"normal scale": 30}
_FROM_ZERO, _SKEW = {"from zero": True}, {"matrix": "skew", "push": 0.0625, "distance": 2}
_TO_THE_LAST_DIGIT = {"matrix": "heavy"}
_LOWER_BOUND = {"normal[0][0]": -2, "row solution[0]": -1}  # of a half-space, and it acts

_ROUNDS = (
    Round(
        (2, 3, 4, 3),
        [(0, 0), (0, 2), (0, -3)],
        digits=["few"],
        pattern=("dense", "nearly symmetric", "dense", "symmetric"),
    ),
    Round(
        (3, 4, 2),
        [(0, 0), (0, -40), (1, 40)],
        curved=[True],
        inside=[True],
        pace=("slow", "usual", "usual"),
        steps=(STEPS, 100, STEPS),
        also=({}, _TO_THE_LAST_DIGIT, {}),
    ),
    Round(
        (9, 8, 7, 5, 6),
        [(-40, 0), (-40, 80)],
        digits=("few", "many"),
        pattern=("dense", "lower", "upper", "dense"),
        also=[_TIES],
    ),
    Round(
        (1,), [(0, 0), (40, 0), (-40, 0)], curved=(False, False, False, True), also=[_LOWER_BOUND]
    ),
    Round(
        (17, 16, 15, 32, 24, 31, 12, 25),
        [(40, 0), (40, -40)],
        inside=(False, True, True),
        pattern=("sparse", "dense", "dense"),
        also=(_FROM_ZERO, _LONG_NORMAL),
    ),
    Round(
        (70, 33, 64, 67, 65, 63, 66, 69, 40),
        [(0, -40), (0, 0), (-2, 3)],
        curved=(False, True, False),
        pattern=("dense", "dense", "dense", "dense", "sparse"),
    ),
    Round((10, 12, 11), [(5, 0), (0, 0)], curved=(True, False), steps=[100], also=[_SKEW]),
)
_SLOW_STEPS = (130, 100)
# Past 1,024 steps, where a restart or a counter of eight or ten bits has shown itself.
_LONG_RUN = Round((3, 4), [(0, 0)], inside=[True], pace=["slow"], also=(_SKEW, {}))
_LONG_RUNS, _LONG_STEPS = 2, 1100
_VANISHING = Round(
    (3, 4),
    [(0, 0)],
    also=[{"solution[0]": 2, "solution[1]": -1, "vanishing": way} for way in ("pushed", "outrun")],
)

SIZES = tuple(sorted({size for each in _ROUNDS for size in each.sizes}))


class PlannedCase(NamedTuple):
    """A case to be: its name, the genes that its purpose settles, and its length."""

    name: str
    genes: Genome
    steps: int
    lap: int  # how many cases on this kind of set came before it


def planned_cases(request: Request, seed: int) -> Iterator[PlannedCase]:
    laps = Counter[str]()
    for plan, kind, turn, l1_turn in _rounds(request, seed):
        genes, steps = _purpose(request, plan, kind, turn)
        genes["l1 term"] = _has_l1(request, kind, l1_turn)
        steps = _LONG_STEPS if plan is _LONG_RUN else steps
        steps = request.steps or steps
        steps = min(steps, schedule_length(request.schedules) or steps)
        yield PlannedCase(f"{kind}-{laps[kind]}", genes, steps, laps[kind])
        laps[kind] += 1


def _rounds(request: Request, seed: int) -> Iterator[tuple[Round, str, int, int]]:
    """Each case's round and set, its turn in the round, and its turn for an ℓ1 term."""
    kinds = request.kinds
    for number in range(max(len(_ROUNDS), math.ceil(_LEAST_CASES / len(kinds)))):
        passes, place = divmod(number, len(_ROUNDS))
        for position, kind in enumerate(kinds):
            yield _ROUNDS[place], kind, seed + passes * len(kinds) + position, number + position
    if request.reweights and "simplex" in kinds:
        yield from ((_VANISHING, "simplex", turn, 0) for turn in range(len(_VANISHING.also)))
    if request.spec.has_memory and not request.steps:
        yield from ((_LONG_RUN, kinds[k % len(kinds)], seed + k, k) for k in range(_LONG_RUNS))


def _purpose(request: Request, plan: Round, kind: str, turn: int) -> tuple[dict[str, object], int]:
    def take(options: Sequence[Option]) -> Option:
        return options[turn % len(options)]

    n, (u_scale, slope) = take(plan.sizes), take(plan.scales)
    if "simplex" in kind:
        n = max(n, 2)  # with one entry it is a point
    if request.family.has_subproblems and kind in ("halfspace", "polyhedron", "product"):
        n = min(n, 17)  # the reference pivots on these, and may have to do so exactly
    wanted = "affine_arctan" if take(plan.curved) else "affine"
    if "logistic" in request.operators and take(plan.curved):
        wanted = "logistic"
    genes: dict[str, object] = {"dimension": n, "set": kind, "u scale": u_scale, "slope": slope}
    genes |= {"from zero": False, "normal scale": 0}
    genes |= {"operator": wanted, "digits": take(plan.digits), "pace": take(plan.pace)}
    genes |= {"inside": take(plan.inside), "pattern": take(plan.pattern), **take(plan.also)}
    genes["ties"] = "ties" in genes and any(word in kind for word in ("simplex", "l1", "orthant"))
    if "delta" in request.spec.parameters and take(plan.steps) > STEPS:
        genes["pace"] = "slow"  # or else δₖ would fall below rounding
    if request.separable and genes.get("matrix") == "skew":
        genes["pace"] = "slow"  # a large penalty, which also makes the subproblems harder
    return genes, take(_SLOW_STEPS if genes["pace"] == "slow" else plan.steps)


def _has_l1(request: Request, kind: str, turn: int) -> bool:
    """Beside other operators, every second case has the term."""
    if request.family.needs_l1:
        return True
    asked = "l1" in request.operators and kind in BOXES
    return asked and (len(request.operators) == 1 or turn % 2 == 0)
