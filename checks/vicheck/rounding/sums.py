"""The rounding of long sums.

The worst case grows like n, but independent roundings add up to about √n (Higham and Mary, 2019),
and a bound starts from that. Roundings that are not independent, as those of equal terms, add up
to more. So before anything is called violated, the terms themselves are searched for them.
"""

import math

import numpy as np

from vicheck.rounding.model import Model, Size
from viref.numerics.base import Floats


def is_long(model: Model, n: int) -> bool:
    """Whether a sum of n terms is given √n, and not the worst case."""
    return n > model.short_sum


def growth(model: Model, n: int) -> float:
    """The error of a sum of n products in any order, in units of `unit` times their total size."""
    return 1 + math.sqrt(n) / 2 if n > model.short_sum else n / 2


def drift(model: Model, terms: Floats) -> Floats:
    """For each row of terms, how far its roundings stray beyond what `growth` allows for.

    A term loses its remainder modulo the spacing of the numbers near the sum so far. These
    remainders are added up for each spacing that the sum may pass through, and the range of the
    running total covers every stretch of the row, in either direction.
    """
    n = terms.shape[-1]
    peak = (abs(terms).sum(axis=-1) + abs(terms.sum(axis=-1))) / 2
    eps = float(model.precision.eps)
    spacing = np.maximum(np.ldexp(eps, np.frexp(peak)[1] - 1), model.tiny)
    total: Floats = np.zeros_like(peak)
    for _ in range(n.bit_length() // 2 + 1):  # at finer spacings, even the worst case is below √n
        scaled = terms / spacing[..., None]
        lost = np.cumsum(scaled - np.rint(scaled), axis=-1)
        total += np.maximum(np.ptp(lost, axis=-1) - math.sqrt(n) / 2, 0) * spacing
        spacing = spacing / 2
    return total * (model.unit / eps)


def repetition(model: Model, numbers: Floats) -> Size:
    """What equal numbers add to `growth`, for a formula that sums multiples of them or of squares.

    Numbers count as equal if their sum cannot tell them apart.
    """
    if not (model.measuring and is_long(model, len(numbers)) and numbers.any()):
        return 0
    sizes = abs(numbers[numbers != 0]) / abs(numbers).max()
    coherent = 0.0
    for terms in (sizes, sizes**2):
        _, counts = np.unique(np.rint(terms / (model.unit * terms.sum())), return_counts=True)
        coherent = max(coherent, math.sqrt(counts @ counts))
    return (coherent - math.sqrt(len(sizes))) / 2
