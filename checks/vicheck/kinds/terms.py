"""The terms of a separable program. The rounding of a proximal map is measured by default."""

from vicheck.kinds.base import Constants, Kind
from viref.numerics.constant import Constant
from viref.oracles import terms


class QuadraticKind(Kind[terms.QuadraticTerm]):
    name, build, required = "quadratic", terms.QuadraticTerm, ("P", "c")


class L1Kind(Kind[terms.L1Term]):
    name, build, optional = "l1", terms.L1Term, ("weight",)

    def data(self, part: terms.L1Term, dim: int) -> Constants:
        weights = part.l1_weights(dim)
        single = len(set(weights.exact)) == 1
        return {"weight": Constant("weight", weights.values[0], 0) if single else weights}


TERM_KINDS = (QuadraticKind(), L1Kind())
