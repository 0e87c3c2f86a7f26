"""The cone of positive semidefinite matrices."""

import numpy as np

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Matrix, Vector
from viref.numerics.linalg import definiteness
from viref.numerics.rationals import EXACT
from viref.numerics.spectra import eigh
from viref.oracles.sets.base import ConvexSet, dimension


class PSDCone(ConvexSet):
    """The symmetric positive semidefinite matrices of this order, in full and by rows."""

    def __init__(self, order: int) -> None:
        self.order = dimension(order)
        self.dim = dimension(self.order**2)

    def nearest(self, w: Vector) -> Vector:
        arithmetic, W = arithmetic_of(w), w.reshape(self.order, self.order)
        S = (W + W.T) / 2
        if arithmetic is EXACT and definiteness(S) != "indefinite":
            return S.ravel()
        if arithmetic is EXACT and definiteness(-S) != "indefinite":
            return w * 0
        eigenvalues, V = eigh(S)
        X = (V * arithmetic.maximum(eigenvalues, arithmetic.number(0))) @ V.T
        return ((X + X.T) / 2).ravel()

    def derivative(self, w: Vector) -> Matrix:
        """In the basis of eigenvectors, it scales by the divided differences of max(λ, 0)."""
        n, W = self.order, w.reshape(self.order, self.order)
        eigenvalues, V = eigh((W + W.T) / 2)
        sizes, kept = abs(eigenvalues), (eigenvalues + abs(eigenvalues)) / 2
        both = sizes[:, None] + sizes
        K = np.kron(V, V)
        D: Matrix = (K * ((kept[:, None] + kept) / (both + (both == 0))).ravel()) @ K.T
        return (D + D[:, np.arange(n * n).reshape(n, n).T.ravel()]) / 2
