"""Commands that can be copied from a report into a POSIX shell, whatever the files are called."""

import os
import shlex
import string
import sys
from collections.abc import Iterable

from vicheck.files.text import PathName

_LITERAL = frozenset((string.ascii_letters + string.digits + " ./_=-").encode())


def shell_command(words: Iterable[str]) -> str:
    """One line of printable text, from which a shell gets exactly these words."""
    return " ".join(map(_quoted, words))


def operand(path: PathName) -> str:
    """The path in a form that no command takes for an option."""
    name = os.fspath(path)
    return f"./{name}" if name.startswith("-") else name


def _quoted(word: str) -> str:
    if _survives_printing(word):
        return shlex.quote(word)
    # printf is in every shell, but the shell drops the newlines at the end of its output.
    body = word.rstrip("\n")
    newlines = r"\n" * (len(word) - len(body))
    escaped = "".join(
        chr(byte) if byte in _LITERAL else f"\\{byte:03o}" for byte in os.fsencode(body)
    )
    return f"\"$(printf -- '{escaped}')\"" + (f"$'{newlines}'" if newlines else "")


def _survives_printing(word: str) -> bool:
    """Whether the console shows the word as the bytes that the file system knows."""
    if word.isascii() or not word.isprintable():
        return word.isprintable()
    console = getattr(sys.stdout, "encoding", None) or "utf-8"
    return word.encode(console, "replace") == word.encode(sys.getfilesystemencoding(), "ignore")
