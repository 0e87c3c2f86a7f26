"""The numeric variables of a file in Octave's text format, which its `save` writes by default."""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from vicheck.files.arrays.variables import ENTRIES, Value, Variables, flattened, stacked
from vicheck.files.cells import real, whole
from viref.numerics import limits
from viref.numerics.base import Matrix, Sparse
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted

BANNER = re.compile(
    r"^[#%] name: .*\r?\n[#%] type: [\w ]*(?:scalar|matrix|bool|range|string|cell|struct|handle)$",
    re.M,
)

_KEYWORD = re.compile(r"[#%] (\w+): *(.*)")
_DENSE = re.compile(r"(?:float |bool |null_|u?int\d+ )?(?:scalar|matrix)|bool")


class _Entry:
    """What follows one "# name:" line, up to the next."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.keywords: dict[str, str] = {}
        self.words: list[str] = []

    @property
    def kind(self) -> str:
        return self.keywords.get("type", "").removeprefix("global ")

    def count(self, keyword: str, high: int = limits.DIMENSION) -> int:
        return whole(self.keywords.get(keyword, "0"), f"the number of {keyword}", 0, high)

    def shape(self) -> tuple[int, ...]:
        if "rows" in self.keywords:
            return self.count("rows"), self.count("columns")
        return tuple(whole(word, "the size", 0) for word in self.words[: self.count("ndims")])

    def numbers(self, length: int) -> Matrix:
        words = self.words[self.count("ndims") :]
        if len(words) != length:
            raise BadInput(f"{len(words):,} numbers are listed, where the sizes need {length:,}")
        single = self.kind.startswith("float")
        return np.array(list(map(real, words)), np.float32 if single else np.float64)


def read_octave(lines: Iterable[str]) -> Variables:
    """The variables by name. One that was saved again and again has a row for each time."""
    entries = _entries(iter(lines))
    saved: dict[str, list[Value]] = {}
    for entry in entries:
        try:
            saved.setdefault(entry.name, []).append(_value(entry, entries))
        except BadInput as error:
            raise BadInput(f"{quoted(entry.name)}: {error}") from None
    return flattened({name: x[0] if len(x) == 1 else stacked(x) for name, x in saved.items()})


def _entries(lines: Iterator[str]) -> Iterator[_Entry]:
    entry = _Entry("")
    for line in lines:
        keyword = _KEYWORD.match(line.strip())
        if keyword and keyword[1] == "name":
            if entry.kind:  # or else it was a line of some string
                yield entry
            entry = _Entry(keyword[2])
        elif keyword:
            entry.keywords[keyword[1]] = keyword[2]
        elif not line.startswith(("#", "%")):
            entry.words += line.split()
    if entry.kind:
        yield entry


def _value(entry: _Entry, entries: Iterator[_Entry]) -> Value:
    def parts(count: int) -> Iterator[tuple[str, Value]]:
        for _ in range(count):
            if (part := next(entries, None)) is None:
                raise BadInput("the file is cut short")
            yield part.name, _value(part, entries)

    if entry.kind == "cell":
        return stacked([value for _, value in parts(math.prod(entry.shape()))])
    if entry.kind.endswith(("struct", "handle")):  # a function is followed by what it captures
        fields = dict(parts(entry.count("length")))
        return fields if entry.kind.endswith("struct") else None
    if "complex" in entry.kind:
        return np.zeros(2, dtype=complex)  # enough to be refused by name, if it is wanted
    if entry.kind.startswith("sparse"):
        return _sparse(entry)
    if entry.kind.endswith("diagonal matrix"):
        return _diagonal(entry)
    if entry.kind in ("range", "double_range"):
        return _range(*map(real, entry.words[:3]))
    if not _DENSE.fullmatch(entry.kind):
        return None
    shape = entry.shape()
    return entry.numbers(math.prod(shape)).reshape(
        shape, order="C" if "rows" in entry.keywords else "F"
    )


def _sparse(entry: _Entry) -> Sparse:
    from scipy.sparse import coo_array

    triplets = entry.numbers(3 * entry.count("nnz", ENTRIES)).reshape(-1, 3)
    rows, columns = triplets[:, :2].astype(np.int64).T - 1
    return coo_array((triplets[:, 2], (rows, columns)), shape=entry.shape())


def _diagonal(entry: _Entry) -> Sparse:
    from scipy.sparse import diags_array

    return diags_array(entry.numbers(min(entry.shape())), shape=entry.shape())


def _range(first: float, last: float, step: float) -> Matrix:
    count = math.floor((last - first) / step * (1 + 1e-15)) + 1 if step else 0
    if count > limits.DIMENSION:
        raise BadInput(f"a range is limited to {limits.DIMENSION:,} numbers")
    return first + step * np.arange(count)
