"""For each family of methods: its steps in its paper's symbols, its cases, and its traits."""

from collections.abc import Iterable
from typing import TypeAlias

from vicheck.families import (
    admm,
    bregman,
    continuation,
    linear,
    primal_dual,
    projection,
    proximal,
    splitting,
    unknown,
)
from vicheck.families.defined import Defined
from vicheck.families.family import Family
from vicheck.generate.defined import defined_case
from viref.methods.definition import dashed
from viref.methods.explicit import Explicit
from viref.running.registry import Method, method_named

AnyMethod: TypeAlias = str | Method
"""A built-in method's name, or a user's method."""

FAMILIES = {
    name: family
    for module in (projection, proximal, bregman, linear, continuation, splitting, admm)
    for name, family in module.MEMBERS.items()
}
_DEFINED = Family(Defined, defined_case)


def family_of(method: AnyMethod) -> Family:
    """A method that is defined by one function needs no entry: that function is its replay."""
    spec = spec_of(method)
    if spec is unknown.UNKNOWN_METHOD:
        return unknown.FAMILY
    if not isinstance(spec, Explicit):
        family: Family = FAMILIES[(spec.like or spec).name]
        return family
    return primal_dual.BY_ROWS[spec.rows({}).blocks] if spec.rows else _DEFINED


def spec_of(method: AnyMethod) -> Method:
    """The method itself, with its parameters."""
    return unknown.UNKNOWN_METHOD if method == unknown.UNKNOWN_METHOD.name else method_named(method)


def name_of(method: AnyMethod) -> str:
    return method if isinstance(method, str) else method.name


def base_of(method: AnyMethod) -> AnyMethod:
    """The method whose problems and parameters suit this one."""
    return like.name if (like := spec_of(method).like) else method


def resolved(method: object, users: Iterable[Method] = ()) -> AnyMethod:
    """A user's method, which hides a built-in one of its name, or else a built-in's own name."""
    if isinstance(method, Method) and method.source:
        return method
    users, other = list(users), unknown.UNKNOWN_METHOD.name
    for each in users:
        if isinstance(method, str) and dashed(each.name) == dashed(method):
            return each
    return (
        other if method == other else method_named(method, [*(x.name for x in users), other]).name
    )
