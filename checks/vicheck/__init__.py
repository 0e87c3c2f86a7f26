"""Checks for solvers of monotone variational inequalities, and for theorems about them.

The names listed here are the public interface. The modules behind them are not.
"""

# ruff: noqa: F401
# mypy: implicit-reexport
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vicheck.auditing.audit import assert_audit, audit
    from vicheck.claims.user import claim
    from vicheck.conformance.proximal_maps import assert_prox
    from vicheck.conformance.testing import assert_conforms, conformance_cases
    from vicheck.families.users import Parameter, StepSize, method
    from vicheck.files.problems import load_problem, save_problem
    from vicheck.plots import plot
    from vicheck.proving.prover import prove
    from vicheck.reports.report import Report
    from vicheck.search.verification import falsify
    from viref.methods.vocabulary import (
        concatenate,
        dot,
        exp,
        log,
        maximum,
        minimum,
        norm,
        norm2,
        sqrt,
        sum,
    )

# Imported when first used, so that the command starts at once.
_HOMES = {
    "vicheck.auditing.audit": "assert_audit audit",
    "vicheck.claims.user": "claim",
    "vicheck.conformance.proximal_maps": "assert_prox",
    "vicheck.conformance.testing": "assert_conforms conformance_cases",
    "vicheck.families.users": "method Parameter StepSize",
    "vicheck.files.problems": "load_problem save_problem",
    "vicheck.plots": "plot",
    "vicheck.proving.prover": "prove",
    "vicheck.reports.report": "Report",
    "vicheck.search.verification": "falsify",
    "viref.methods.vocabulary": "concatenate dot exp log maximum minimum norm norm2 sqrt sum",
}
# `from vicheck import *` must not hide Python's own sum.
__all__ = sorted({*" ".join(_HOMES.values()).split()} - {"sum"})


def __getattr__(name: str) -> Any:
    if name == "strategies":
        return import_module("vicheck.strategies")
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'vicheck' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
