"""Reading the options that several commands share."""

import sys
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted

if TYPE_CHECKING:
    from vicheck.claims.core import Claim
    from vicheck.claims.user import UserFile


def assignments(words: list[str]) -> dict[str, Any]:
    """A number stays text, so that it is read exactly. A list or an object is JSON."""
    from vicheck.files.documents import parse
    from vicheck.files.text import within

    values = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not (name and equals):
            raise BadInput(f"--set takes KEY=VALUE, not {quoted(word)}")
        with within(f"--set {quoted(name)}"):
            values[name] = parse(value) if value.lstrip().startswith(("[", "{")) else value
    return values


def user_file(a: Namespace) -> "UserFile":
    """The claims and the methods of --claims."""
    from vicheck.claims.user import UserFile, load_file

    with redirect_stdout(sys.stderr):
        return load_file(a.claims) if a.claims else UserFile([], [])


def user_claims(a: Namespace) -> list["Claim"]:
    return user_file(a).claims


def require_writable(*outputs: str | None, inputs: tuple[str, ...] = ()) -> None:
    """Before a long run, and so that no input is overwritten."""
    for path in map(Path, filter(None, outputs)):
        try:
            if path.is_dir() or not path.parent.is_dir():
                raise BadInput(
                    f"{path}: "
                    + ("it is a folder" if path.is_dir() else "its folder does not exist")
                )
            if path.is_file() and any(
                Path(given).is_file() and path.samefile(given) for given in inputs
            ):
                raise BadInput(f"{path}: it is an input of this command, and would be overwritten")
        except OSError as error:
            raise BadInput(f"{quoted(str(path))}: {error.strerror}") from None
