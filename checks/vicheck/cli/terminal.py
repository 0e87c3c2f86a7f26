"""Writing to a terminal. A user's text is shown as text, never as markup or control codes."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def plain(text: object) -> str:
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def say(text: object = "") -> None:
    print(plain(text))


def complain(message: str, kind: str = "error") -> None:
    print(f"vicheck: {kind}: " + plain(message).replace("\n", "\\n"), file=sys.stderr)


def say_json(value: object) -> None:
    say_utf8(json.dumps(value, indent=1, allow_nan=False) + "\n")


def say_utf8(text: str) -> None:
    """Text for other programs, which expect UTF-8 whatever the console's encoding."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
    else:
        sys.stdout.write(text)


def say_table(
    columns: Sequence[str], rows: Iterable[Sequence[object]], numbers_from: int = 99
) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for number, name in enumerate(columns):
        side: Literal["left", "right"] = "right" if number >= numbers_from else "left"
        table.add_column(Text(plain(name)), justify=side, overflow="fold", no_wrap=number == 0)
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 160).print(table)


@contextmanager
def progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """A function that shows how far a job is: as a bar in a terminal, or else in a few lines."""
    if not sys.stderr.isatty():

        def log(done: int, total: int) -> None:
            if done * 4 // total > (done - 1) * 4 // total:
                print(f"{what}: {done} of {total}", file=sys.stderr)

        yield log
        return
    from rich.console import Console
    from rich.progress import Progress

    # No refreshing thread: the workers are forked while the bar is shown.
    with Progress(console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task(what, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)
