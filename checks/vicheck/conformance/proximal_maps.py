"""`assert_prox`: a test of any proximal map or projection, with no reference to compare with.

With the function's value, each result must minimise φ(x) = step·value(x) + ½‖x − w‖². A failure
is then a point with a lower φ. Without it, the map must be firmly nonexpansive.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, islice

import numpy as np

from vicheck.auditing.settings import read_accuracy
from vicheck.conformance.points import Probe, probes, simpler
from vicheck.files.tensors import as_numpy
from vicheck.reports.report import Report, Tally
from vicheck.rounding.model import float_length as length
from vicheck.rounding.statement import HOLDS, UNDECIDED
from viref.numerics.base import Data, Floats
from viref.numerics.errors import BadInput
from viref.oracles.sets.base import dimension

_ROUNDINGS = 16  # times √n, of the sizes that enter the map
_TOLERANCE = 2e-4  # an indicator function may accept points that are outside by this much
_MODERATE = 1e3  # beyond it, rounding may exceed an indicator function's own tolerance
_BISECTIONS, _SEGMENTS, _SHRINKING = 14, 24, 300
_OTHER_STEPS = (1.004, 0.996, 1.05, 0.95, 1.5, 0.6, 8, 0.125)
_NEARER = (1, 0.25, 2.0**-5, 2.0**-8, 2.0**-12)


class _Fault(Exception):
    """What is wrong at a probe, or between it and the `other` point."""

    def __init__(
        self, probe: Probe, cause: str, *details: str, other: Floats | None = None
    ) -> None:
        lines = [f"w       {_shown(probe.w)}", f"step    {probe.step!r}", *details]
        super().__init__("\n  ".join([f"fail: {cause}", *lines]))
        self.probe, self.cause, self.other = probe, cause, other


def assert_prox(
    prox: Callable[[Floats, float], Data],
    dim: int,
    value: Callable[[Floats], Data] | None = None,
    seed: int = 0,
    *,
    accuracy: Data = 0,
) -> Report:
    """Raise AssertionError unless `prox(w, step)` behaves as a proximal map on vectors of Rᵈⁱᵐ.

    With `value(x)`, which is `inf` outside the domain, each result must minimise
    step·value(x) + ½‖x − w‖². Without it, the map must be firmly nonexpansive. `accuracy` is the
    relative error of a map that ends an iteration.
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    if not (callable(prox) and (value is None or callable(value))):
        raise BadInput("assert_prox takes the functions prox(w, step) and value(x)")
    tested = _Map(prox, dimension(dim), value, float(read_accuracy(accuracy)), seed)
    with np.errstate(all="ignore"):
        try:
            report = tested.report()
        except _Fault as fault:
            raise AssertionError(str(tested.shrunk(fault))) from fault.__cause__
    if not report:
        raise AssertionError(str(report))
    return report


class _Map:
    """The map under test, with what has been learnt of it."""

    def __init__(
        self,
        prox: Callable[[Floats, float], Data],
        n: int,
        value: Callable[[Floats], Data] | None,
        accuracy: float,
        seed: int,
    ) -> None:
        self._prox, self.n, self._value, self.accuracy = prox, n, value, accuracy
        self.random = np.random.default_rng(abs(seed))
        self.eps = float(np.finfo(float).eps)  # until a result comes in float32
        self.members: list[_Image] = []  # those at whose result the value is finite
        self.is_constrained = False  # whether some value has been infinite

    def __call__(self, w: Floats, step: float) -> Floats:
        try:
            result = np.asarray(as_numpy(self._prox(w.copy(), step)))
            p = (
                np.real_if_close(result)
                .astype(float, casting="unsafe" if result.dtype.hasobject else "same_kind")
                .reshape(-1)
            )
        except Exception as error:
            raise _Fault(Probe(w, step), f"prox raises {type(error).__name__}: {error}") from error
        if result.dtype == np.float32:
            self.eps = float(np.finfo(np.float32).eps)
        if len(p) != self.n or not np.isfinite(p).all():
            cause = f"the result is not a finite vector of length {self.n}"
            raise _Fault(Probe(w, step), cause, f"result  {result}")
        return p

    def value(self, x: Floats) -> float:
        assert self._value
        found = np.asarray(as_numpy(self._value(x.copy())))
        if found.dtype == bool or found.size != 1:
            raise BadInput("value(x) must return a number: for a set, 0 inside and inf outside")
        number = float(found.reshape(()))
        self.is_constrained |= not number < math.inf
        return number if number < math.inf else math.inf

    @cached_property
    def reach(self) -> float:
        """The size of the map's own numbers, such as a centre. Many maps hold a 1."""
        return max(1, length(self(np.zeros(self.n), 1)))

    def report(self) -> Report:
        images = [_Image(self, probe) for probe in probes(self.n, self.random)]
        bisections = [self._towards_a_kink(image) for image in images[:_SEGMENTS]]
        images += [end for brackets in bisections for end in brackets[-1]]
        minimal, firm = Tally(), Tally()
        if self._value:
            self.members = [x for x in images if self.value(x.p) < math.inf]
            for image in images:
                minimal.count(image.require_minimal())
        for a, b in chain(*bisections):
            firm.count(a.require_firm(b))
        for image, other in zip(images, [*images[1:], images[0]], strict=True):
            for w in (other.probe.w, *image.neighbours()):
                firm.count(image.require_firm(_Image(self, replace(image.probe, w=w))))
        report = Report(claims={"firmly-nonexpansive": firm}, steps=len(images))
        decided = minimal if self._value else firm
        report.verdict = "pass" if 4 * decided.holds > decided.undecided else "undecided"
        report.summary = f"the map is firmly nonexpansive on {firm.holds} pairs of points"
        if self._value:
            report.claims["minimal"] = minimal
            report.summary += (
                f", and no better point was found for {minimal.holds} of {len(images)} results"
            )
        else:
            report.summary += "; without a value, the map of another function would pass too"
        return report

    def _towards_a_kink(self, image: "_Image") -> list[tuple["_Image", "_Image"]]:
        """Ever closer pairs of points around a place where the map bends or jumps."""
        probe, brackets = image.probe, []
        direction = self.random.standard_normal(self.n) * (length(probe.w) or 1) / math.sqrt(self.n)
        a, b = (
            image,
            _Image(self, replace(probe, w=probe.w * self.random.uniform(0, 3) + direction)),
        )
        for _ in range(_BISECTIONS):
            middle = a.halfway_to(b)
            bends = [
                length(x.p + y.p - 2 * x.halfway_to(y).p) for x, y in ((a, middle), (middle, b))
            ]
            a, b = (a, middle) if bends[0] > bends[1] else (middle, b)
            brackets.append((a, b))
        return brackets

    def shrunk(self, fault: _Fault) -> _Fault:
        """The same fault at a point with fewer digits and more zeros, if one is found."""
        budget = iter(range(_SHRINKING))
        while True:
            points = [(probe, fault.other) for probe in simpler(fault.probe)]
            if fault.other is not None:
                others = simpler(replace(fault.probe, w=fault.other))
                points += [(fault.probe, x.w) for x in others if x.step == fault.probe.step]
            tried = (self._fault_at(*pair) for pair, _ in zip(points, budget, strict=False))
            found = (x for x in tried if x and x.cause == fault.cause)
            if not (plainer := next(found, None)):
                return fault
            fault = plainer

    def _fault_at(self, probe: Probe, other: Floats | None) -> _Fault | None:
        try:
            image = _Image(self, probe)
            if other is not None:
                image.require_firm(_Image(self, replace(probe, w=other)))
            elif self._value:
                image.require_minimal()
        except _Fault as fault:
            return fault
        return None


@dataclass
class _Image:
    """A probe, its result p, and the tests of that."""

    map: _Map
    probe: Probe

    def __post_init__(self) -> None:
        self.p = self.map(self.probe.w, self.probe.step)
        self.size = length(self.probe.w) + length(self.p) + self.map.reach

    def halfway_to(self, other: "_Image") -> "_Image":
        return _Image(self.map, replace(self.probe, w=(self.probe.w + other.probe.w) / 2))

    def _direction(self) -> Floats:
        return self.map.random.standard_normal(self.map.n) / math.sqrt(self.map.n)

    @cached_property
    def error(self) -> float:
        """How far a right map's result may be off: its rounding, or the noise that it shows."""
        prox, (w, step), eps = self.map, self.probe.parts, self.map.eps
        noises = []
        for _ in range(3):
            move = self._direction() * self.size * math.sqrt(eps)
            a, b, c = (prox(w + move * k, step) for k in (1, 2, 3))
            noises.append(length(a - 2 * b + c))
        noise = min(8 * max(noises), math.sqrt(eps) * self.size)
        return noise + (_ROUNDINGS * math.sqrt(prox.n) * eps + prox.accuracy) * self.size

    def neighbours(self) -> list[Floats]:
        w, move = self.probe.w, self._direction() * (length(self.probe.w) or 1)
        return [self.p, w + move / 8, np.where(abs(move) == abs(move).max(), w + move, w)]

    def require_firm(self, other: "_Image") -> str:
        move, change = self.probe.w - other.probe.w, self.p - other.p
        excess = float(change @ (change - move))
        if excess <= 0:
            return HOLDS
        error = self.error + other.error
        if excess <= error * (2 * length(change) + length(move) + error):
            return HOLDS if 100 * error < length(move) else UNDECIDED
        raise _Fault(
            self.probe,
            "the map is not firmly nonexpansive, so it is no proximal map",
            f"result  {_shown(self.p)}",
            f"w′      {_shown(other.probe.w)}",
            f"result′ {_shown(other.p)}",
            f"‖p − p′‖² = {change @ change:.9g} exceeds (p − p′)ᵀ(w − w′) = {change @ move:.9g}",
            other=other.probe.w,
        )

    def require_minimal(self) -> str:
        if (x := self._in_the_domain()) is None:
            if length(self.probe.w) > _MODERATE * self.map.reach:
                return UNDECIDED
            cause = "the value is inf at the result, and at every point within its rounding"
            raise _Fault(self.probe, cause, f"result  {_shown(self.p)}")
        here = self.map.value(x)
        rivals = [(*self._gain(x, here, y), y, is_sure) for y, is_sure in self._rivals(x)]
        # Only the map knows the domain's boundary exactly, so a point of ours must gain more.
        doubt = _TOLERANCE * self.size * length(self.probe.w - x) * self.map.is_constrained
        better = [
            (gain, y) for gain, terms, y, is_sure in rivals
            if gain > terms * self.map.eps * _ROUNDINGS + (0 if is_sure else doubt)
        ]  # fmt: skip
        gain, y = max(better, key=lambda pair: pair[0], default=(0.0, x))
        if gain and gain > self._variation(x, y) + self._variation(y, x):
            raise _Fault(
                self.probe,
                "the result does not minimise step·value(x) + ½‖x − w‖²",
                f"result  {_shown(self.p)}",
                f"better  {_shown(y)}",
                f"the better point is lower by {gain:.3g}, so prox or value is wrong",
            )
        return HOLDS if 100 * self.error < length(self.probe.w) + length(self.p) else UNDECIDED

    def _gain(self, x: Floats, here: float, y: Floats) -> tuple[float, float]:
        """φ(x) − φ(y), and the size of the terms in it."""
        (w, step), there = self.probe.parts, self.map.value(y)
        squares = float((x - y) @ ((x - w) + (y - w))) / 2
        terms = step * (abs(here) + abs(there)) * math.sqrt(self.map.n) + length(x - y) * self.size
        return step * (here - there) + squares, terms

    def _variation(self, x: Floats, towards: Floats) -> float:
        """How much φ may change within the error of x, which also shows the value's own noise."""
        here, error = self.map.value(x), self.error
        ways = [towards - x, x - towards, np.sign(x), self.probe.w - x]
        ways += [self._direction() for _ in range(6)]
        near = (x + way * (error / length(way)) for way in ways if way.any())
        changes = [abs(self._gain(x, here, y)[0]) for y in near]
        steepest = max((each for each in changes if each < math.inf), default=0)
        return 2 * (math.sqrt(self.map.n) * steepest + error * (length(self.probe.w - x) + error))

    def _in_the_domain(self) -> Floats | None:
        """The result, or a point within its error, since rounding may have put it outside."""
        return next((x for x in self._nearby() if self.map.value(x) < math.inf), None)

    def _nearby(self) -> Iterator[Floats]:
        prox, p = self.map, self.p
        yield p
        inner = sorted((x.p for x in prox.members), key=lambda x: length(x - p))[: 2 * prox.n + 16]
        ways = [p - self.probe.w, -p, *(x - p for x in inner)]
        ways += [np.mean(inner, axis=0) - p] if inner else []
        radii = np.geomspace(prox.eps * (length(p) or self.size), 16 * self.error, 8)
        yield from (p + way * (r / length(way)) for r in radii for way in ways if way.any())
        for _ in range(200):  # an equation may be met only by luck
            yield p * (1 + self._direction() * math.sqrt(prox.n) * prox.eps * 2)

    def _rivals(self, x: Floats) -> Iterator[tuple[Floats, bool]]:
        """Points that may be better, each with whether it is between two of the map's results."""
        prox, (w, step) = self.map, self.probe.parts
        scale = length(w - x) or length(w) or 1
        results = [prox(w, step * factor) for factor in _OTHER_STEPS]
        results += [prox(w + self._direction() * scale * size, step) for size in (1, 0.1, 0.01)]
        results += [prox(x + (w - x) * factor, step) for factor in (0, 0.5, 2)]
        for y in results:
            yield from ((x + (y - x) * t, True) for t in _NEARER[:3])
        # The result for a larger w has a larger error, and so may be further outside.
        if members := [each.p for each in prox.members if each.size <= 2 * self.size]:
            for k in prox.random.integers(len(members), size=3):
                yield from ((x + (members[k] - x) * t, True) for t in _NEARER)
        ways = [w - x, x - w, x, -x, self._descent(x, scale)]
        for i in islice(prox.random.permutation(prox.n), 8):
            axis = np.arange(prox.n) == i
            ways += [axis * (w - x), axis * (x - w), -(axis * x)]
        for way in filter(np.any, ways):
            yield from ((x + way * t, False) for t in _NEARER)

    def _descent(self, x: Floats, scale: float) -> Floats:
        """The direction in which φ falls fastest, from central differences of the value."""
        (w, step), h = self.probe.parts, scale * 1e-6
        if self.map.n > 64:
            return x * 0
        slopes = [self.map.value(x + e) - self.map.value(x - e) for e in np.eye(len(x)) * h]
        way: Floats = w - x - np.array(slopes) * (step / (2 * h))
        return np.where(np.isfinite(way), way, 0)


def _shown(x: Floats) -> str:
    return f"[{', '.join(repr(entry + 0.0).removesuffix('.0') for entry in x.tolist())}]"
