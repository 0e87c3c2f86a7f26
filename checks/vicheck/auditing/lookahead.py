"""Seeing a little ahead in a trace that is read once, in bounded memory."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

from vicheck.files.traces import Record
from vicheck.steps.iterate import Line
from viref.numerics.errors import BadInput

_AHEAD_ENTRIES = 1_000_000


def read_ahead(records: Iterable[Record], steps: int) -> tuple[list[Record], Iterator[Record]]:
    """The first records, and then all of them. A bad line is reported only when it is reached."""
    rest = iter(records)
    ahead: list[Record] = []

    def raising(error: BadInput) -> Iterator[Record]:
        yield from ahead
        raise error

    try:
        for record in islice(rest, steps + 1):
            ahead.append(record)
            if len(ahead) > 2 and len(ahead) * len(record.fields["u"]) > _AHEAD_ENTRIES:
                break
    except BadInput as error:
        return ahead, raising(error)
    return ahead, chain(ahead, rest)


def with_the_next_two(records: Iterator[Record]) -> Iterator[tuple[Record, Line, Line | None]]:
    record, following = next(records), next(records)
    for later in records:
        yield record, following.fields, later.fields
        record, following = following, later
    yield record, following.fields, None
