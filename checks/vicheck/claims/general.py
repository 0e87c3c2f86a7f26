"""The two checks that belong to no paper."""

import math

from vicheck.claims.core import Claim, Statements
from vicheck.claims.hypotheses import monotone
from vicheck.families.defined import Forgotten
from vicheck.families.unknown import Unknown
from vicheck.rounding.statement import HOLDS, UNDECIDED, Missing, Statement, only_refuting
from vicheck.steps.iterate import Iterate
from vicheck.steps.replay import judged_replay
from viref.numerics.errors import BadInput, Undefined
from viref.running.registry import METHODS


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
