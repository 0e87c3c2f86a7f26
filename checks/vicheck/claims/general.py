"""The two checks that belong to no paper: the replay, and Fejér monotonicity."""

import math

import numpy as np

from vicheck.claims.core import Claim, Statements
from vicheck.claims.hypotheses import monotone
from vicheck.families.defined import Forgotten
from vicheck.families.unknown import Unknown
from vicheck.rounding.statement import HOLDS, UNDECIDED, VIOLATED, Missing, Statement, only_refuting
from vicheck.steps.iterate import Iterate
from viref.numerics.errors import BadInput, Undefined
from viref.running.registry import METHODS

_NORM_FIRST_UNIT = 1e-12  # with fewer digits, bounds in the norm alone seldom suffice


def judged_replay(s: Iterate) -> list[Statement]:
    """`s.replay()`, with ever more costly bounds for as long as they can change its outcome.

    The first are in the norm alone, and the next are entry by entry. A violation is then tried
    with the long sums measured. If that clears it, the rest of the run is measured too.
    """
    model = s.model
    norm_first = s.norm_first and model.unit < _NORM_FIRST_UNIT and model.floating
    if norm_first and not s.past.in_noise:  # there the norm settles nothing
        statements = s.replay()
        if all(_is_plainly_met(s, statement) for statement in statements):
            return statements
        s.forget()
    with model.with_entry_bounds():  # entry by entry, if the errors fit in floats
        statements = s.replay()
        if norm_first and statements[-1].outcome == UNDECIDED:
            s.future.in_noise = True
        if model.measuring or not _any_violated(statements) or not model.sizes_fit_floats:
            return statements
        model.measuring = True
        s.forget()
        statements = s.replay()
        model.measuring = not _any_violated(statements)  # from now on, if that has cleared it
        return statements


def _is_plainly_met(s: Iterate, statement: Statement) -> bool:
    """Whether the norm and each entry of a vector agree to three quarters of their digits."""
    if statement.outcome != HOLDS or not isinstance(statement.left, np.ndarray):
        return statement.outcome == HOLDS
    share, found = s.model.unit**0.75, statement.left
    off = abs(found - statement.right) > abs(found) * share
    return statement.allowance < share * s.u.size and not np.count_nonzero(off)


def _any_violated(statements: list[Statement]) -> bool:
    return VIOLATED in [statement.outcome for statement in statements]


def _replay(scope: Iterate) -> Statements:
    s = scope.unscoped
    try:
        return [*judged_replay(s), *only_refuting(s.fields(u_next=s.observed))]
    except Forgotten as forgotten:
        s.run.warn(
            f"the trace does not begin at the problem's start, so it lacks {forgotten}; the steps "
            "that need that are undecided. Begin it at the start, or correct the problem's start"
        )
        return Statement(s.model, (None, "=", None), 0, math.inf, 0)
    except Missing as missing:
        hint = "a JSON Lines trace can hold it on each line"
        if "schedule" in str(missing):
            hint = "give one within its range for each step"
        if str(missing) in ("Q and H", *s.run.method.parameters):
            hint = f"put it on the line, in the header, in --set {missing}=... or in a keyword"
        raise BadInput(f"{s.run.method.name} needs {missing}: {hint}") from None
    except Undefined as stop:
        return impossible(s, f"the step cannot be taken: {stop}".replace("the witness", "a point"))


def impossible(s: Iterate, why: str) -> Statement:
    """A violation that no rounding explains."""
    return Statement(s.model, (None, "=", None), -1, 0, 0).about(why)


def _fejer(s: Unknown) -> Statement:
    if s.stands_still and not s.solved:
        s.future.still_since = s.index if s.past.still_since is None else s.past.still_since
    closer = s.distance(s.u_next) <= s.distance(s.u)
    if closer.outcome == HOLDS and s.model.length(s.observed.value - s.u.value) <= s.u_next.error:
        closer.outcome = UNDECIDED  # a null step is allowed, but shows nothing
    return closer


REPLAY = Claim(
    "replay",
    None,
    (),
    "Each step is the method's own, from the recorded point and the recorded free choices",
    tuple(METHODS),
    (),
    _replay,
)
FEJER = Claim("fejer", None, (), "‖u⁺ − u*‖ ≤ ‖u − u*‖", ("fejer",), (monotone,), _fejer)


FIRMLY_NONEXPANSIVE = Claim(
    "firmly-nonexpansive",
    None,
    (),
    "Your own projection or proximal map P has ‖P(w) − P(w′)‖² ≤ (P(w) − P(w′))ᵀ(w − w′)",
    (),
    (),
    lambda s: [x for calls in s.unscoped.users_calls for x in calls.firmly_nonexpansive(s.model)],
)
