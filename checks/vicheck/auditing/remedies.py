"""What would let an audit decide the steps that it could not."""

from contextlib import suppress

from vicheck.auditing.coverage import Coverage, printing_error
from vicheck.iterates.base import Iterate
from vicheck.iterates.defined import MIDWAY
from vicheck.iterates.run import Missing, Run
from vicheck.rounding.model import root
from viref.numerics.errors import Stop

_COMPARABLE = 30  # an error this many times smaller than the largest does not matter


def remedy(run: Run, coverage: Coverage, every: int) -> str:
    """A sentence of advice. It never suggests leaving steps out, which would hide their faults."""
    s = (coverage.weakest if coverage.blind else coverage.first_undecided) or coverage.last
    if s is None:
        return "No step could be replayed"
    if s.past.get(MIDWAY) or any(track.get(MIDWAY) for track in s.future.get("tracks", ())):
        return "A trace that begins at the problem's start would decide more"
    if coverage.arrival.step == 0 and not coverage.moving:
        return "The run begins at a solution; a start further from it would decide more"
    remedies = list(filter(None, [" and ".join(_smaller_errors(run, s))]))
    if every > 1:
        remedies.append("a trace of every iterate")
    elif s.unrecorded:
        remedies.insert(0, f"{' and '.join(s.unrecorded)} on each line of the trace")
    if not remedies:
        return "These steps do not move, or depend on a quantity that the trace does not fix"
    return f"{_stall(coverage)}More would be decided with {', or with '.join(remedies)}"


def _smaller_errors(run: Run, s: Iterate) -> list[str]:
    """The sources of error that make up most of the allowance. All of them must shrink."""
    name = run.model.precision.name
    digits = f"{name} digits" if name.isdigit() else f"the digits of {name}"
    errors = {
        "a more accurate inner solver, and a smaller --accuracy": run.model.accuracy * s.u.size,
        "more printed digits": printing_error(s),
        f"a run in more than {digits}": run.model.unit * s.u.size,
    }
    if not s.u.size:
        errors = dict(
            zip(errors, (run.model.accuracy, printing_error(s), run.model.unit), strict=True)
        )
    return [text for text, error in errors.items() if error * _COMPARABLE > max(errors.values())]


def _stall(coverage: Coverage) -> str:
    """Near a solution, a step length that is a quotient of squares is rounding noise."""
    s, first = coverage.first_undecided, coverage.first
    if not (s and first and coverage.decided):
        return ""
    with suppress(Missing, Stop):
        if s.residual <= root(root(s.model.unit)) * min(s.u.size, first.residual):
            return f"From step {s.index} on, rounding stalls the run near a solution. "
    return ""
