"""Conditions 4 and 5 of Theorem 1 of paper `linear`, as far as one step can see them."""

from fractions import Fraction
from functools import cached_property, lru_cache

from vicheck.iterates.linear import Linear
from vicheck.rounding.matrices import Mat
from vicheck.rounding.values import Real, Vec

_NEARER = (Fraction(1, 2), Fraction(1, 8))


class Contraction:
    """With G = A(x*), the largest that condition 4 allows. It is the same at every step."""

    def __init__(self, s: Linear) -> None:
        self.s = s
        self.G: Mat = s.run.once("G of Theorem 1", lambda: self._from(s.target).A.symmetric)

    def distance(self, x: Vec) -> Real:
        """‖x − x*‖ in the norm of G̃"""
        return self.s.G_norm(self.G, x - self.s.target)

    @cached_property
    def rate(self) -> Real:
        """r = b/c, for the least b with which condition 5 holds between y and x*."""
        return self._rate(self.s)

    @property
    def nearer_rates(self) -> list[Real]:
        """r on the way to x*, since condition 5 is about a neighbourhood."""
        s = self.s
        if s.choice == "quasi-newton":  # Broyden's matrix is no function of y
            return []
        return [self._rate(self._from(s.target + (s.u - s.target) * part)) for part in _NEARER]

    def _rate(self, s: Linear) -> Real:
        return s.one_step_bound(self.G) / self.distance(s.u)

    def _from(self, y: Vec) -> Linear:
        """The same step, begun at another point."""
        s = self.s
        other = type(s)(s.run, s.index, s.line, s.following, {})
        other.u = y
        return other


@lru_cache(maxsize=1)
def contraction_of(s: Linear) -> Contraction:
    return Contraction(s)
