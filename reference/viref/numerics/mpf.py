"""The one module that knows how mpmath stores a number: as a sign, a mantissa and an exponent.

Going through them is several times faster than mpmath's public functions. mpmath is slow to
import, so only the functions that make numbers import it.
"""

from collections.abc import Iterable
from typing import Any, TypeAlias

Mpf: TypeAlias = Any  # mpmath has no types
Context: TypeAlias = Any
Binary: TypeAlias = tuple[int, int]  # (m, e) stands for m·2ᵉ


def is_mpf(value: object) -> bool:
    """Whether this is one of mpmath's real numbers, of any context."""
    return hasattr(value, "_mpf_")


def is_finite(x: Mpf) -> bool:
    _, mantissa, exponent, _ = x._mpf_
    return bool(mantissa or not exponent)


def magnitude(x: Mpf) -> int:
    """The e with 2ᵉ⁻¹ ≤ |x| < 2ᵉ; 0 if x is zero or not finite."""
    _, mantissa, exponent, length = x._mpf_
    return int(exponent + length) if mantissa else 0


def sign_bits(numbers: Iterable[Mpf]) -> list[int]:
    """1 for each negative number, and 0 for the others."""
    return [x._mpf_[0] for x in numbers]


def binary(numbers: Iterable[Mpf]) -> list[Binary]:
    """The exact value of each finite number."""
    return [(int(-m if sign else m), e) for sign, m, e, _ in [x._mpf_ for x in numbers]]


def from_binary(context: Context, pairs: Iterable[Binary]) -> list[Mpf]:
    """The context's nearest number to each m·2ᵉ."""
    import mpmath

    make, bits = context.make_mpf, context.prec
    normalize, integer = mpmath.libmp.normalize, mpmath.libmp.MPZ
    return [
        make(normalize(1 if m < 0 else 0, integer(abs(m)), e, m.bit_length(), bits, "n"))
        for m, e in pairs
    ]


def from_ratio(context: Context, numerator: int, denominator: int) -> Mpf:
    import mpmath

    # mpmath strips trailing zero bits in quadratic time, so they are taken out first.
    up, down = (max((n & -n).bit_length() - 1, 0) for n in (numerator, denominator))
    ratio = mpmath.libmp.from_rational(numerator >> up, denominator >> down, context.prec, "n")
    return context.make_mpf(mpmath.libmp.mpf_shift(ratio, up - down))


def dot(context: Context, a: list[Mpf], b: list[Mpf]) -> Mpf:
    """Σaᵢbᵢ, rounded once."""
    import mpmath

    times = mpmath.libmp.mpf_mul
    try:
        products = [times(x._mpf_, y._mpf_) for x, y in zip(a, b, strict=True)]
    except AttributeError:  # some entries are other numbers, which fdot converts
        return context.fdot(list(zip(a, b, strict=True)))
    return context.make_mpf(mpmath.libmp.mpf_sum(products, context.prec, "n"))


def decimal_text(x: Mpf, digits: int | None = None) -> str:
    """x to this many digits; by default enough for its context to read it back unchanged."""
    import mpmath

    return str(mpmath.libmp.to_str(x._mpf_, digits or mpmath.libmp.repr_dps(x.context.prec)))
