"""A step of any solver that promises Fejér monotonicity."""

from functools import cached_property

from vicheck.iterates.base import Iterate
from vicheck.rounding.maps import stationary
from vicheck.rounding.values import Vec


class Unknown(Iterate):
    """The step cannot be replayed, so its rounding is taken to be that of a proximal step."""

    @cached_property
    def settled(self) -> Vec:
        """One projected step from u."""
        F_u = self.F_u
        slope = self.run.F.lipschitz or F_u.size / (self.u.size + self.run.P.reach or 1)
        return stationary(self.project, self.u, F_u, slope)

    @cached_property
    def expected(self) -> Vec:
        # A long proximal step magnifies rounding by the condition number.
        least, slope = self.run.facts.least_eigenvalue or 0, float(self.run.F.lipschitz)
        cap = float(self.model.unit or 1) ** -0.4
        condition = min(slope / least, cap) if least > 0 else cap
        return self.observed.within(self.settled.error * max(8, condition))

    @property
    def stands_still(self) -> bool:
        return not (self.observed.value - self.u.value).any()

    @property
    def solved(self) -> bool:
        """To half the digits, where criteria that compare squares stall through no fault."""
        reach = self.settled.error / (self.model.unit or 1) ** 0.5
        return bool(self.model.length(self.u.value - self.settled.value) <= reach)
