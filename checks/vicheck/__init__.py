"""Checks for solvers of monotone variational inequalities, and for theorems about them.

The names listed here are the public interface. The modules behind them are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vicheck.auditing.audit import audit
    from vicheck.claims.user import claim, method
    from vicheck.conformance.suite import assert_conforms
    from vicheck.files.problems import load_problem, save_problem
    from vicheck.plots import plot
    from vicheck.reports.report import Report
    from vicheck.rounding.values import dot, norm, norm2, sqrt
    from vicheck.search.verification import falsify

__all__ = [
    "Report",
    "assert_conforms",
    "audit",
    "claim",
    "dot",
    "falsify",
    "load_problem",
    "method",
    "norm",
    "norm2",
    "plot",
    "save_problem",
    "sqrt",
]

# Imported when first used, so that the command starts at once.
_HOMES = {
    "auditing.audit": ("audit",),
    "conformance.suite": ("assert_conforms",),
    "files.problems": ("load_problem", "save_problem"),
    "claims.user": ("claim", "method"),
    "plots": ("plot",),
    "reports.report": ("Report",),
    "rounding.values": ("dot", "norm", "norm2", "sqrt"),
    "search.verification": ("falsify",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"vicheck.{home}"), name)
    raise AttributeError(f"module 'vicheck' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
