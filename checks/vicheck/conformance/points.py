"""Points and steps at which a proximal map of unknown form is likely to go wrong."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from viref.numerics.base import Floats

_SCALES = (1, 4, 0.25, 30, 0.02, 1, 1e3, 1e-4, 2, 1e-8, 1e6, 0.5, 1e9, 1e-6)


@dataclass(frozen=True)
class Probe:
    w: Floats
    step: float

    @property
    def parts(self) -> tuple[Floats, float]:
        return self.w, self.step


def probes(n: int, random: np.random.Generator) -> Iterator[Probe]:
    """The plainest come first. Float32 holds their numbers, so no map has to round its input."""
    for turn in range(len(_SCALES) * 12):
        scale = _SCALES[turn % len(_SCALES)] if turn >= 24 else _SCALES[turn % 3]
        # A threshold acts where the step is about as large as the entries.
        step = (scale if random.random() < 0.6 else 1) * 2 ** random.uniform(-3, 2)
        step = float(np.float32(min(step, 1e6)))
        w = (
            _pattern(n, random, int(random.integers(10)) if turn >= 10 else turn, step / scale)
            * scale
        )
        yield Probe(w.astype(np.float32).astype(float), step)
    yield from (Probe(np.zeros(n), step) for step in (1.0, 0.25, 1e-6))


def _pattern(n: int, random: np.random.Generator, kind: int, threshold: float) -> Floats:
    """Entries of about 1: any, tied, zero, at a threshold, or those of a special matrix."""
    w, signs = random.standard_normal(n) * 1.5, random.choice((-1.0, 1), n)
    order = round(n**0.5)
    square = np.ones((order, order)) + np.eye(order)  # its eigenvalues are tied
    patterns = [
        w,
        w * (random.random(n) < 0.5),
        signs * abs(w[0]),
        random.integers(-2, 3, n) * 1.0,
        abs(w),
        -abs(w),
        signs * threshold * random.choice((1, 0.5, 2), n),
        w * (np.arange(n) == random.integers(n)),
        w * 10.0 ** random.uniform(-3, 1, n),
        square.ravel() * w[0] if order > 1 and square.size == n else np.full(n, w[0]),
    ]
    return patterns[kind]


def simpler(probe: Probe) -> Iterator[Probe]:
    """Probes with more zeros or fewer digits, so that a search through them ends."""
    w, step = probe.parts
    filled = np.flatnonzero(w)
    for part in (*np.array_split(filled, 2), *filled[:, None]) if len(filled) else ():
        if len(part):
            yield replace(probe, w=np.where(np.isin(np.arange(len(w)), part), 0, w))
    if step != 1:
        yield replace(probe, step=1.0)
    for digits in (1, 2, 3, 5):
        if (short := _rounded(step, digits)) != step:
            yield replace(probe, step=short)
        if ((rounded := np.array([_rounded(x, digits) for x in w])) != w).any():
            yield replace(probe, w=rounded)


def _rounded(x: float, digits: int) -> float:
    return float(f"{x:.{digits}g}")
