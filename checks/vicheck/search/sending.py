"""Pickling for a worker that shares no memory. Claims and methods go by their names."""

import io
import pickle
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from vicheck.claims import CLAIMS
from vicheck.claims.core import Claim
from vicheck.claims.general import FEJER, REPLAY
from vicheck.claims.user import load_file
from vicheck.families.definitions import file_of
from viref.methods.definition import Method
from viref.numerics.arithmetic import arithmetic_for
from viref.numerics.base import Arithmetic
from viref.running.registry import METHODS

_OF_A_CLAIMS_FILE = "claims"  # the __name__ under which `load_file` runs it


def dumps(value: object) -> bytes:
    _Pickler(file := io.BytesIO()).dump(value)
    return file.getvalue()


def loads(data: bytes) -> object:
    return _Unpickler(io.BytesIO(data)).load()


class _Pickler(pickle.Pickler):
    def persistent_id(self, value: object) -> tuple[str, str, str] | None:
        """What it is, its name, and the user's file that defines it."""
        if isinstance(value, Arithmetic):
            return "arithmetic", value.name, ""
        if isinstance(value, Claim):
            return "claim", value.id, _home(value.formula) if value.is_a_users else ""
        if isinstance(value, Method):
            return "method", value.name, _home(value.source) if value.source else ""
        return None


def _home(function: object) -> str:
    if not callable(function) or function.__module__ != _OF_A_CLAIMS_FILE:
        raise pickle.PicklingError("only a file of claims can be run again")
    if not Path(path := file_of(function)).is_file():
        raise pickle.PicklingError("its file is gone")
    return path


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, reference: tuple[str, str, str]) -> object:
        kind, name, path = reference
        return arithmetic_for(name) if kind == "arithmetic" else _defined(path)[kind][name]


@cache
def _defined(path: str) -> Mapping[str, Mapping[str, object]]:
    claims, methods = (
        load_file(path) if path else ([*CLAIMS.values(), REPLAY, FEJER], [*METHODS.values()])
    )
    return {
        "claim": {claim.id: claim for claim in claims},
        "method": {method.name: method for method in methods},
    }
