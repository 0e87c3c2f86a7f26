"""The two checks that belong to no paper."""

import math
from collections.abc import Iterable

from vicheck.claims.core import Claim, Statements
from vicheck.claims.hypotheses import monotone
from vicheck.iterates import VIEWS
from vicheck.iterates.base import Iterate
from vicheck.iterates.defined import Forgotten
from vicheck.iterates.fejer import Unknown
from vicheck.iterates.run import Missing
from vicheck.rounding.statement import HOLDS, UNDECIDED, Statement, only_refuting
from viref.numerics.errors import BadInput, Undefined
from viref.running.registry import METHODS


def _replay(scope: Iterate) -> Statements:
    s = scope.unscoped
    try:
        return [*s.judged_replay(), *only_refuting(s.fields(u_next=s.observed))]
    except Forgotten as forgotten:
        s.run.warn(
            f"the trace does not begin at the problem's start, so it lacks {forgotten}; the steps "
            "that need that are undecided. Begin it at the start, or correct the problem's start"
        )
        return Statement(s.model, (None, "=", None), 0, math.inf, 0)
    except Missing as missing:
        hint = "a JSON Lines trace can hold it on each line"
        if str(missing) in ("Q and H", *_parameters(s)):
            hint = f"put it on the line, in the header, in --set {missing}=... or in a keyword"
        raise BadInput(f"{s.run.method} needs {missing}: {hint}") from None
    except Undefined as stop:
        return impossible(s, f"the step cannot be taken: {stop}".replace("the witness", "a point"))


def _parameters(s: Iterate) -> Iterable[str]:
    method = getattr(s, "method", None) or METHODS.get(s.run.method)
    return method.parameters if method else ()


def impossible(s: Iterate, why: str) -> Statement:
    """A violation that no rounding explains."""
    return Statement(s.model, (None, "=", None), -1, 0, 0).about(why)


def _fejer(s: Unknown) -> Statement:
    if s.stands_still and not s.solved:
        s.future["still since"] = s.past.get("still since", s.index)
    closer = s.distance(s.u_next) <= s.distance(s.u)
    if closer.outcome == HOLDS and s.model.length(s.observed.value - s.u.value) <= s.u_next.error:
        closer.outcome = UNDECIDED  # a null step is allowed, but shows nothing
    return closer


REPLAY = Claim(
    "replay",
    None,
    (),
    "Each step is the method's own, from the recorded point and the recorded free choices",
    tuple(method for method in VIEWS if method != "fejer"),
    (),
    _replay,
)
FEJER = Claim("fejer", None, (), "‖u⁺ − u*‖ ≤ ‖u − u*‖", ("fejer",), (monotone,), _fejer)
