"""The mirror step: the minimiser of pushᵀx + D(x, u) on Ω, for a kernel's distance D."""

import numpy as np

from viref.numerics.arithmetic import arithmetic_of
from viref.numerics.base import Vector
from viref.numerics.errors import BadInput, Undefined
from viref.problems.kernels import EntropyKernel, Kernel
from viref.sets import ConvexSet, Product, Simplex


def mirror_step(kernel: Kernel, omega: ConvexSet, u: Vector, push: Vector) -> Vector:
    if not (isinstance(kernel, EntropyKernel) and reweights(omega)):
        return kernel.project(omega, kernel.gradient(u) - push, u)
    if u.min() < 0:
        raise Undefined("the entropy is undefined at the witness: it needs u ≥ 0", u)
    return _reweighted(omega, u, push)


def reweights(omega: ConvexSet) -> bool:
    """Whether the entropy's step on this set is u∘exp(−push), clipped or rescaled.

    That form needs no logarithm, so it also holds where an entry has underflowed to 0.
    """
    if isinstance(omega, Product):
        return all(map(reweights, omega.factors))
    return (isinstance(omega, Simplex) or omega.box is not None) and omega.bounds()[0].min() >= 0


def modulus(kernel: Kernel, omega: ConvexSet, like: Vector) -> float:
    """σ with ∇²h ⪰ σI on Ω, or 1 for the entropy on an orthant. Other sets are refused."""
    if isinstance(kernel, EntropyKernel) and reweights(omega):
        return float(1 / omega.bounds()[1].max()) or 1.0
    try:
        return float(kernel.moduli(omega, like)[0])
    except BadInput as error:
        also = "; the entropy also takes simplices and boxes that touch 0"
        raise BadInput(f"{error}{also if isinstance(kernel, EntropyKernel) else ''}") from None


def _reweighted(omega: ConvexSet, u: Vector, push: Vector) -> Vector:
    arithmetic = arithmetic_of(u)
    if isinstance(omega, Product):
        parts = [_reweighted(factor, u[part], push[part]) for factor, part in omega.parts]
        return np.concatenate(parts)
    if not isinstance(omega, Simplex):
        return omega.nearest(u * arithmetic.map("exp", -push))
    if not u.any():
        raise Undefined("the entropy's step is undefined at the witness, which is 0", u)
    # A simplex ignores a shift of the push, and this one keeps every exponential in range.
    shifted = np.where(u > 0, push[u > 0].min() - push, u)  # any number will do where u is 0
    weights = u * arithmetic.map("exp", shifted)
    # With the j largest entries above the floor, this factor gives the total. The least is right.
    floor, total = omega.floor.like(u), omega.total.like(u)
    sums = np.cumsum(arithmetic.sort(weights)[::-1])
    factor = min((total - floor * (len(u) - j)) / sums[j - 1] for j in range(1, len(u) + 1))
    rescaled: Vector = weights * factor
    return arithmetic.maximum(rescaled, floor)
