"""Planting an edit of the reference's source in the running process."""

import gc
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import CodeType, FunctionType


def _functions(code):
    """The code of the functions and methods at the top of a module, by qualified name."""
    for each in code.co_consts:
        if isinstance(each, CodeType) and "<" not in each.co_qualname:
            yield each.co_qualname, each
            yield from _functions(each)


@contextmanager
def planted(fault):
    """Each function keeps its identity and gets new code, so that every importer sees the fault."""
    path = import_module(fault.module).__file__
    source = Path(path).read_text("utf-8")
    assert source.count(fault.old) == 1, f"{fault.name}: the source has changed"
    edited = dict(_functions(compile(source.replace(fault.old, fault.new), path, "exec")))
    right = {
        each: each.__code__
        for each in gc.get_objects()
        if type(each) is FunctionType
        and each.__code__.co_filename == path
        and each.__code__.co_qualname in edited
    }
    for function, code in right.items():
        function.__code__ = edited[code.co_qualname]
    try:
        yield
    finally:
        for function, code in right.items():
            function.__code__ = code
