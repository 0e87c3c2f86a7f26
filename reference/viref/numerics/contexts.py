"""The global precisions of mpmath and python-flint, which all threads share.

Nothing else may set them. One thread at a time holds them, and leaves them as it found them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

LOCK = RLock()  # one for both libraries, because two could deadlock


@contextmanager
def arb_precision(bits: int) -> Iterator[None]:
    """A block in which Arb's operations keep this many bits."""
    import flint

    with LOCK, flint.ctx.workprec(bits):
        yield


@contextmanager
def mpmath_precision(bits: int) -> Iterator[None]:
    """A block in which mpmath's global functions keep this many bits."""
    import mpmath

    with LOCK, mpmath.workprec(bits):
        yield
