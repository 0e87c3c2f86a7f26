"""The two checks that belong to no paper."""

from vicheck.claims.core import Claim, Statements
from vicheck.claims.hypotheses import monotone
from vicheck.iterates import VIEWS
from vicheck.iterates.base import Iterate
from vicheck.iterates.fejer import Unknown
from vicheck.iterates.run import Missing
from vicheck.rounding.statement import HOLDS, UNDECIDED, Statement, only_refuting
from vicheck.rounding.values import norm
from viref.numerics.errors import BadInput, Undefined


def _replay(s: Iterate) -> Statements:
    try:
        return [*s.replay(), *only_refuting(s.fields(u_next=s.observed))]
    except Missing as missing:
        hint = f"put it on the line, in the header or in --set {missing}=..."
        if str(missing) not in ("beta", "gamma", "mu", "s", "delta", "Q and H"):
            hint = "a JSON Lines trace can hold it on each line"
        raise BadInput(f"{s.run.method} needs {missing}: {hint}") from None
    except Undefined as stop:
        return impossible(s, f"the step cannot be taken: {stop}".replace("the witness", "a point"))


def impossible(s: Iterate, why: str) -> Statement:
    """A violation that no rounding explains."""
    return Statement(s.model, (None, "=", None), -1, 0, 0).about(why)


def _fejer(s: Unknown) -> Statement:
    if s.stands_still and not s.solved:
        s.future["still since"] = s.past.get("still since", s.index)
    closer = norm(s.u_next - s.solution) <= norm(s.u - s.solution)
    if closer.outcome == HOLDS and s.model.length(s.observed.value - s.u.value) <= closer.allowance:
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
