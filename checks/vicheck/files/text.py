"""Opening files: text in any common encoding, output written whole, and errors with a place."""

import codecs
import io
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import IO, Any, TypeAlias, TypeVar

from viref.numerics.errors import BadInput

PathName: TypeAlias = str | PathLike[str]
Line: TypeAlias = tuple[str, str]  # a place and its text
_Item = TypeVar("_Item")

LINE_LENGTH = 1_000_000_000  # characters; a whole problem may stand on one line
LOOK_AHEAD = 200  # lines from which the form of a file is judged

_HELD = 5_000_000  # characters or cells in a look-ahead
# UTF-32 comes first, because its mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_BINARY = {
    b"PK\x03\x04": "a workbook or zip archive; save it as CSV, or name it .npz if NumPy wrote it",
    b"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
    b"\x1f\x8b": "compressed, or R's own format; unpack it, or save it with write.csv",
    b"BZh9": "compressed; unpack it first",
    b"\xfd7zXZ": "compressed; unpack it first",
    b"\x93NUMPY": "a NumPy array, which must be a file and no pipe",
    b"\x89HDF": "HDF5; save the array as .npy or CSV",
    b"HDF5-based": "Julia's JLD2; save the array with writedlm",
    b"Octave-1-": "Octave's binary format; save it with -v7 or -text",
    b"PAR1": "Parquet; save it as CSV",
    b"ARROW1": "Feather; save it as CSV",
    **dict.fromkeys(
        (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"),
        "a pickle, which could run code; save the array with numpy.save",
    ),
}


@contextmanager
def within(place: str) -> Iterator[None]:
    """Put the place in front of any refusal."""
    try:
        yield
    except BadInput as error:
        raise BadInput(f"{place}: {error}") from None
    except MemoryError:
        raise BadInput(f"{place}: the data does not fit in memory") from None


def name_of(path: PathName) -> str:
    """A path for a message: in full, but with control characters escaped."""
    name = os.fspath(path)
    return name if name and name.isprintable() else repr(name)


def open_binary(path: PathName) -> io.BufferedReader:
    try:
        return Path(path).open("rb")
    except (OSError, ValueError) as error:
        raise BadInput(f"{name_of(path)}: cannot be read: {_reason(error)}") from None


def read_lines(path: PathName) -> Iterator[str]:
    """The lines of a file or pipe, lazily, whatever its encoding and line ends."""
    with open_binary(path) as raw, within(name_of(path)):
        try:
            # A legacy code page can spoil only titles: a spoilt number is refused where it is read.
            with io.TextIOWrapper(raw, _encoding(raw.peek(16)), errors="replace") as text:
                while line := text.readline(LINE_LENGTH):
                    if len(line) == LINE_LENGTH:
                        raise BadInput(f"a line is beyond the limit of {LINE_LENGTH:,} characters")
                    yield line
        except (OSError, UnicodeError) as error:
            raise BadInput(f"cannot be read: {_reason(error)}") from None


def look_ahead(
    items: Iterator[_Item], size: Callable[[_Item], int]
) -> tuple[list[_Item], Iterator[_Item]]:
    """The first items, and all of them."""
    head, held = [], 0
    for item in items:
        head.append(item)
        held += size(item)
        if len(head) > LOOK_AHEAD or (held > _HELD and len(head) > 4):
            break
    return head, chain(head, items)


def _encoding(head: bytes) -> str:
    for marks, encoding in _MARKS:
        if head.startswith(marks):
            return encoding
    for magic, kind in _BINARY.items():
        if head.startswith(magic):
            raise BadInput(f"the file is not text: it is {kind}")
    if 0 not in head:
        return "utf-8-sig"
    # Without a mark, UTF-16 shows as a zero in every other byte.
    even, odd = head[0:8:2], head[1:8:2]
    if all(even) and not any(odd):
        return "utf-16-le"
    if all(odd) and not any(even):
        return "utf-16-be"
    raise BadInput("the file is not text: it holds zero bytes; save it as .npy or as text")


@contextmanager
def whole_file(path: PathName, binary: bool = False) -> Iterator[IO[Any]]:
    """A file that appears only if the block ends well. A device or pipe is written directly."""
    try:
        target = Path(path)
        with _open(target, "a", binary) if _is_stream(target) else _draft(target, binary) as file:
            yield file
    except BrokenPipeError:
        raise  # the reader has left, which is no fault of the input
    except OSError as error:
        raise BadInput(f"{name_of(path)}: cannot be written: {_reason(error)}") from None


def _is_stream(path: Path) -> bool:
    # /dev/stdout may lead to a regular file, which the shell has open and we must not replace.
    descriptor = str(path).startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/"))
    return descriptor or (path.exists() and not path.is_file())


@contextmanager
def _draft(path: Path, binary: bool) -> Iterator[IO[Any]]:
    """A file beside the target, which takes its place in one step."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".vicheck-{os.urandom(8).hex()}.tmp")
    try:
        with _open(draft, "x", binary) as file:
            if target.exists():
                target.open("ab").close()  # renaming would get round a write protection
                shutil.copymode(target, draft)
            yield file
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _open(path: Path, mode: str, binary: bool) -> IO[Any]:
    return path.open(mode + "b") if binary else path.open(mode, encoding="utf-8", newline="\n")


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
