"""The rounding that numbers suffered when they were printed."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from viref.numerics.base import Data, Floats, Mask
from viref.numerics.numerals import to_float


@dataclass(frozen=True)
class Printing:
    """Rounding to significant `digits`, to fixed `decimals`, or to the coarser of the two.

    A `switching` format, such as NumPy's, writes 0.12345678 or 1.23456789e-05 as the sizes ask.
    Each of its numbers is charged only with the roundings that could have produced it.
    """

    digits: int | None = None
    decimals: int | None = None
    switching: bool = False
    exact_zeros: bool = False  # a tiny number would have been printed in scientific notation

    def error(self, values: Any) -> Any:
        """A bound on how far each printed value is from the one that the solver held."""
        array = np.asarray(values)
        floats = np.vectorize(to_float, [float])(array) if array.dtype.hasobject else array
        sizes = np.abs(floats, dtype=np.float64)
        bound = np.zeros(sizes.shape)
        with np.errstate(all="ignore"):
            if self.digits is not None:
                # Nudged, so that a power of ten is not put in the decade below.
                unit = 10 ** (np.floor(np.log10(sizes) + 1e-13) + 1 - self.digits)
                bound = np.where(np.isfinite(unit), unit / 2, 0)
            if self.decimals is not None:
                fixed = np.full(sizes.shape, 10.0**-self.decimals / 2)
                if self.switching:
                    fixed[~_is_whole(sizes / (2 * fixed)) | ((sizes == 0) & self.exact_zeros)] = 0
                    bound = np.where((fixed == 0) | _is_whole(sizes / (2 * bound)), bound, 0)
                bound = np.maximum(bound, fixed)
        return bound if bound.ndim else float(bound)

    def could_print(self, value: Data) -> bool:
        """Whether the value has no more digits than this format gives."""
        x = to_float(value)
        by_digits = self.digits is None or float(f"{x:.{self.digits}g}") == x
        by_decimals = self.decimals is None or round(x, self.decimals) == x
        return (by_digits or by_decimals) if self.switching else (by_digits and by_decimals)

    @property
    def note(self) -> str:
        counts = {"significant digits": self.digits, "decimals": self.decimals}
        kept = " or ".join(f"{n} {what}" for what, n in counts.items() if n is not None)
        checked = f"{self.digits} digits" if self.decimals is None else "these"
        return f"the printed numbers are good to {kept}, so only {checked} could be checked"


def _is_whole(x: Floats) -> Mask:
    return np.asarray(abs(x - np.rint(x)) <= 1e-14 * x)
