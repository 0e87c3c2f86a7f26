"""Steps as the claims see them: the papers' symbols, derived from the recorded points."""

from vicheck.iterates import (
    admm,
    bregman,
    continuation,
    fejer,
    linear,
    primal_dual,
    projection,
    proximal,
    splitting,
)
from vicheck.iterates.base import Iterate
from vicheck.iterates.defined import view_for
from viref.methods.explicit import Explicit
from viref.running.registry import METHODS

VIEWS: dict[str, type[Iterate]] = {
    "extragradient": projection.Extragradient,
    "pc-i": projection.MethodI,
    "pc-ii": projection.MethodII,
    "pc-h": projection.MethodH,
    "ppa": proximal.Exact,
    "ppa-pc1": proximal.Pc1,
    "solodov-svaiter": proximal.SolodovSvaiter,
    "ppa-pc2": proximal.Pc2,
    "bregman": bregman.Bregman,
    "bregman-inclusion": bregman.Bregman,
    "linear-approximation": linear.Linear,
    "continuation": continuation.Continuation,
    "inexact-linear-approximation": linear.Inexact,
    "splitting": splitting.Splitting,
    "admm": admm.Admm,
    "symmetric-admm": admm.SymmetricAdmm,
    "linearized-admm": admm.LinearizedAdmm,
    "pdhg": primal_dual.Pdhg,
    "douglas-rachford": primal_dual.DouglasRachford,
    "fejer": fejer.Unknown,
}
for _method in METHODS.values():
    if isinstance(_method, Explicit):  # its own definition is its replay
        VIEWS.setdefault(_method.name, view_for(_method))
