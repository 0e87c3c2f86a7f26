"""The forward error of a linear system, on the part of a set where its solution may move."""

import math
import warnings
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vicheck.rounding.model import Size, float_length
from vicheck.rounding.sums import growth, repetition
from vicheck.rounding.vectors import Vec
from viref.numerics.base import Floats, Mask
from viref.numerics.floats import Float
from viref.numerics.linalg import spectral_norm

_SINGULAR = 2.0**49  # the condition number at which float64 says nothing of the inverse
# Beyond this share of the order, Woodbury's identity saves nothing, and to allow for it would
# excuse faults on every stiff symmetric system.
_LOW_RANK = 0.9
_SYMMETRIC = 1e-6  # a product that was formed in float32 may be this far from it


class Singular(Exception):
    """The system does not fix its solution."""


class Errors(NamedTuple):
    """A solution, with the errors that three kinds of solver may make."""

    data_only: Vec  # one whose only error is the rounding of the data
    elimination: Vec
    any_solver: Vec


class Piece:
    """Newton's matrix for x = P[x − tG(x)], inverted, where P has the derivative D and G has A.

    On a box D is a mask of the free entries, and each entry has a step t of its own. That
    equilibrates the system, so that the units of the entries do not matter.
    """

    def __init__(self, A: Floats, steps: Floats, D: Mask | Floats) -> None:
        self.steps, self.scales = steps, np.sqrt(steps)
        self.free: Mask | None = D.astype(bool) if D.ndim == 1 else None
        eye, balanced = np.eye(len(A)), A * self.scales * self.scales[:, None]
        self.J = np.where(D[:, None], balanced, eye) if D.ndim == 1 else eye + D @ (balanced - eye)
        try:
            inverse = np.linalg.inv(self.J)
        except np.linalg.LinAlgError:
            raise Singular from None
        if not float_length(inverse.ravel()) * abs(self.J).max() < _SINGULAR:
            raise Singular
        self.inverse: Floats = inverse * self.scales[:, None] / self.scales
        self.sizes, self.width = abs(self.inverse), int(np.count_nonzero(self.J, axis=1).max())
        pulls = self.inverse * (steps if self.free is None else steps * self.free)
        self.gain = spectral_norm(pulls)  # how far a change of G moves the solution

    def errors(
        self, x: Vec, G_x: Vec, slope: Size, projection: Size = 0, start: Vec | None = None
    ) -> Errors:
        """The errors of the solution x. `projection` is P's own error, for the step 1/slope.

        A solver may solve for the move from `start`, and then rounds in proportion to that.
        """
        model, sizes, size = x.model, x.model.sizes(x.value), x.size
        if start is not None:
            sizes, size = sizes + model.sizes(start.value), size + start.size
        data = self.gain * (G_x.error + slope * projection) + projection + x.error
        equal = repetition(model, sizes)
        backward = 4 + 2 * growth(model, self.width) + equal * self.width / len(x)
        product = growth(model, len(x)) + equal  # with an inverse, which is dense
        normwise = data + model.unit * size * (self.gain * slope * backward + product)
        if self.free is None:
            return Errors(*(x.bounded(error, None) for error in (data, normwise, normwise)))
        pull = np.where(self.free, self.steps * (G_x.errors() + slope * projection), 0)
        entries = self.sizes @ (pull + x.errors() + projection)
        # A stored inverse errs as if it solved for each term of the right-hand side apart.
        apart = self.sizes @ (self.scales * (abs(self.J) @ (sizes / self.scales)))
        eliminated = entries + self.sizes @ self._fill(apart) * (model.unit * (backward + product))
        # A solver that iterates or rotates is right only in the norm, which is accepted while it
        # keeps half the digits.
        iterated = eliminated + self.free * (math.sqrt(model.unit) * size)
        bounds = (data, entries), (normwise, eliminated), (normwise, iterated)
        return Errors(*(x.bounded(*both).tightened() for both in bounds))

    def _fill(self, sizes: Floats) -> Floats:
        """|L||U|·sizes, the backward error of an elimination, in the units of x."""
        fill = np.zeros(len(sizes))
        for (L, U), before, after in self._factors:
            fill[self.free] += after * (L @ (U @ (before * sizes[self.free])))
        return fill

    @cached_property
    def _factors(self) -> list[tuple[list[Floats], Floats, Floats]]:
        """The LU factors of the equilibrated system and of the plain one, which may be worse."""
        from scipy.linalg import lu

        scales = self.scales[self.free]
        if not len(scales):
            return []
        J = self.J[self.free][:, self.free]
        systems = (
            (J, 1 / scales, scales),
            (J / scales / scales[:, None], np.ones_like(scales), scales**2),
        )
        return [
            ([abs(factor) for factor in lu(system, permute_l=True)], before, after)
            for system, before, after in systems
        ]


class Inverse:
    """The pieces of one matrix. The last is kept, since a run seldom leaves it."""

    def __init__(self, A: Floats) -> None:
        self.A = A
        self._last: Piece | None = None
        self._gains: dict[tuple[float, float], float] = {}

    @cached_property
    def steps(self) -> Floats:
        """For each entry of a box, a step t that suits its row."""
        diagonal, rows = abs(self.A.diagonal()), abs(self.A).max(axis=1)
        columns = abs(self.A).max(axis=0)
        # A diagonal entry that is next to nothing beside a skew part says nothing of the scale.
        coupling = np.sqrt(rows) * np.sqrt(columns)
        return 1 / np.where(diagonal > 1e-12 * coupling, diagonal, np.where(rows > 0, rows, 1))

    def on_box(self, free: Mask) -> Piece:
        last = self._last
        if not (last and last.free is not None and np.array_equal(last.free, free)):
            self._last = last = Piece(self.A, self.steps, free)
        return last

    def on_whole_space(self) -> Piece:
        return self.on_box(np.ones(len(self.A), bool))

    def stored_error(self, x: Vec, free: Mask) -> Size:
        """What an inverse that is stored in the trace's precision loses on this very system.

        As a rule that is the condition number's worth of rounding, but it can be the square's.
        """
        precision = x.model.precision
        if not (isinstance(precision, Float) and free.any()):
            return 0
        from scipy.linalg import lu_factor, lu_solve

        A, solution = self.A[free][:, free], x.value.astype(float)[free]
        rounded, b = precision.array(A), precision.array(A @ solution)
        with warnings.catch_warnings(action="ignore"):
            factors = lu_factor(rounded, check_finite=False)
        inverse = lu_solve(factors, np.eye(len(A), dtype=b.dtype), check_finite=False)
        return float_length(inverse @ b - solution)

    def woodbury_gain(self, shift: float, unit: float) -> float:
        """The factor by which Woodbury's identity loses more if its small matrix is stiff."""
        if (shift, unit) not in self._gains:
            self._gains[shift, unit] = _small_condition(self.A, shift, unit)
        return self._gains[shift, unit]


def _small_condition(A: Floats, shift: float, unit: float) -> float:
    """The condition number of shift·I + UᵀU, if A = shift·I + UUᵀ and U has few columns; else 1."""
    n, diagonal = len(A), A.diagonal()
    symmetric = abs(A - A.T).max() <= _SYMMETRIC * abs(A).max() < math.inf
    if not (symmetric and shift > 0 and diagonal.min() > 0):
        return 1
    # The rank is that of the equilibrated UUᵀ, so that small units are not taken for zeros.
    units = np.sqrt(diagonal)
    spectrum = np.linalg.eigvalsh((A - shift * np.eye(n)) / units / units[:, None])
    rank = int(np.sum(spectrum > 4 * unit * max(spectrum[-1], 1)))
    if not 0 < rank <= _LOW_RANK * n:
        return 1
    largest = np.linalg.eigvalsh(A)[-rank:]
    return float(largest[-1] / max(largest[0], shift))
