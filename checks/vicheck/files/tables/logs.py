"""Finding the iterates in a log, among the other arrays and numbers that it shows."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, takewhile

from vicheck.files.cells import ELLIPSES, SHORTENED, Row, numeral
from vicheck.files.tables import Table, read_table, rises
from vicheck.files.tables.layout import Arrangement
from vicheck.files.tables.printed import UNCLOSED, Array, printed_arrays, shows_float32
from vicheck.files.tables.wrapping import content, unwrapped
from vicheck.files.text import look_ahead, within
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted

_SAMPLE = 50  # rows or arrays from which the pattern of a log is judged
_NUMBER = re.compile(r"(?<![\w.])\.?[0-9][0-9./]*(?:[eEf][+-]?[0-9]+)?")
_DECIMAL_COMMAS = re.compile(r"\[(?=[^\[\]]*[0-9],[0-9])(?=[^\[\]]*[0-9][;\s])[^\[\]]*\]\s*")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")


def read_numbers(lines: Iterable[str], plan: Arrangement, vector: bool = False) -> Table:
    """The rows of numbers in a text, whether it is a table or printed arrays.

    If one `vector` is wanted, the lines within its brackets are not taken for rows.
    """
    head, text = look_ahead((_COLOUR.sub("", line) for line in lines), len)
    if _is_printed(head, plan):
        rows = _printed_rows(printed_arrays(text, plan.name, plan.dim), plan, vector)
        with within(plan.name):
            single = shows_float32("".join(head))
        return Table(map(plan.pick, rows), headed=True, bracketed=True, single=single)
    joined = unwrapped(content(text, plan.name, plan.notes), plan)
    table = read_table(joined, plan.notes, plan.columns)
    sample = list(islice(table.rows, _SAMPLE))
    labels = [row.label for row in sample]
    rows = chain(sample, table.rows)
    period = len(set(labels))
    if 1 < period <= len(labels) / 2 and labels[period:] == labels[:-period]:  # x, F, x, F, ...
        label = _choose({row.label: row.cells for row in reversed(sample)}, plan)
        others = set(labels) - {label}
        _note_unread(others, plan)
        return table._replace(rows=(row for row in rows if row.label not in others))
    if sample and plan.dim and not plan.columns and plan.layout != "columns":
        places = _iterate_places(table, sample, plan)
        if len(places) < len(sample[0].cells):
            rows = (Row(row.place, [row.cells[i] for i in places]) for row in rows)
            return Table(rows, headed=True)
    if plan.variable is not None and plan.variable not in labels:
        raise BadInput(f"{plan.name}: nothing in it is labelled {quoted(plan.variable)}")
    return table._replace(rows=rows)


def _is_printed(head: list[str], plan: Arrangement) -> bool:
    """Whether arrays in brackets recur, or else hold most of the numbers."""
    text = "".join(head)
    if not any(bracket in text for bracket in "[({"):
        return False
    if sum(bool(_DECIMAL_COMMAS.fullmatch(line)) for line in head) > 1:
        return False
    arrays = list(printed_arrays(head, plan.name, plan.dim))
    sizes = Counter((array.label, len(array.cells)) for array in arrays if not array.is_damaged)
    for (_, size), count in sizes.items():
        if count > 1 and size > 1 and (size == plan.dim or count > len(head) / 2):
            return True
    # A lone whole number in brackets is more likely an index.
    cells = [each.cells for each in arrays if not " ".join(each.cells).isdigit()]
    if plan.dim == 1 and len(cells) > 2:
        return True
    return 2 * sum(map(len, cells)) > len(_NUMBER.findall(text))


def _printed_rows(arrays: Iterator[Array], plan: Arrangement, vector: bool) -> Iterator[Row]:
    """The rows of the one matrix, or else the series of vectors, that holds the iterates."""
    head = list(islice(arrays, _SAMPLE))
    headings = Counter(array.heading for array in head if array.heading)
    by_headings = plan.variable in headings or sum(n > 1 for n in headings.values()) > 1
    by_first_word = not by_headings and all(array.label != plan.variable for array in head)

    def label(array: Array) -> str:
        """A lone heading over many vectors is a title, and does not single out the first."""
        if by_first_word and plan.variable in array.words:
            return plan.variable
        return array.label or (array.heading if by_headings or not array.is_vector else "")

    series: dict[str, list[Array]] = {}
    for array in head:
        series.setdefault(label(array), []).append(array)
    chosen = _choose(_candidates(series, plan), plan)
    first = series[chosen][0]
    if len(series[chosen]) == 1 and len(head) < _SAMPLE:
        _note_unread(series.keys() - {chosen}, plan)
        yield from map(_checked, first.rows if vector else first.as_matrix())
        return
    yield from _series(chain(head, arrays), label, chosen, series, plan)


def _series(
    arrays: Iterable[Array],
    label: Callable[[Array], str],
    chosen: str,
    sample: Mapping[str, list[Array]],
    plan: Arrangement,
) -> Iterator[Row]:
    """The vectors with the chosen label. `sample` holds the first arrays, by their labels."""
    first = sample[chosen][0]
    # The start is often announced in words of its own.
    earlier = [sample[name] for name in takewhile(chosen.__ne__, sample)]
    starts = [each[0] for each in earlier if len(each) == 1 and plan.is_start(each[0].cells)]
    opening = starts[-1] if starts and not plan.is_start(first.cells) else None
    # Another vector that is logged at each step may still be missing at the first and the last.
    often = max(2, len(sample[chosen]) - 2)
    regular = {name for name, each in sample.items() if len(each) >= often}
    steps = {array.step for array in sample[chosen]}
    beside = {name for name, each in sample.items() if any(x.step in steps for x in each)}
    unread: set[str] = set()
    previous = stray = None
    for array in arrays:
        if array is opening or label(array) == chosen or array.cells == ["..."]:
            if stray and not stray.repeats(array):
                raise BadInput(
                    f"{stray.rows[0].place}: {_listed([label(stray)])} may be an iterate or not; "
                    f"to read only {_listed([chosen])}, name it with {plan.variable_option}"
                )
            # "final x = ..." only says the last iterate again.
            if not (previous and previous.words != array.words and array.repeats(previous)):
                yield _as_vector(array)
            previous, stray = array, None
            continue
        if len(array.cells) > 1 and len(unread) < _SAMPLE:
            unread.add(label(array))
        alike = len(array.cells) == len(first.cells) > 1
        if not (alike and previous and plan.variable is None) or array.repeats(previous):
            continue
        if label(array) not in beside and _is_next_step(array, previous):
            raise BadInput(
                f"{array.rows[0].place}: {_listed([label(array)])} has a step of its own, and may "
                f"be an iterate; with {plan.variable_option}, name {quoted(array.words[-2])} to "
                f"read it too, or {_listed([chosen])} to leave it out"
            )
        if label(array) not in regular:
            stray = array
    _note_unread(unread, plan)


def _is_next_step(array: Array, previous: Array) -> bool:
    """Whether the two are announced alike but for a status, as in "iter 3 restarted"."""
    front = array.words[:-1]
    return (
        bool(front and array.step) and front == previous.words[:-1] and array.step != previous.step
    )


def _candidates(series: Mapping[str, list[Array]], plan: Arrangement) -> dict[str, list[str]]:
    """The first iterate of each series that could be the trace."""
    sizes = (plan.dim, plan.dim + 1)

    def fits(array: Array) -> bool:
        if array.is_damaged:
            return not ELLIPSES.isdisjoint(array.cells)
        sides = [len(array.cells)] if array.is_vector else array.shape
        return any(side in sizes for side in sides)

    labels = list(series)
    if plan.variable is None and plan.dim:
        labels = [label for label in labels if any(map(fits, series[label]))] or labels
        many = [x for x in labels if len(series[x]) > 1 or not series[x][0].is_vector]
        labels = many or labels
    firsts = {label: series[label][0] for label in labels}
    return {label: x.cells if x.is_vector else x.rows[0].cells for label, x in firsts.items()}


def _choose(firsts: Mapping[str, Sequence[str]], plan: Arrangement) -> str:
    """The label that the user has named, or the only one, or the one that has the start."""
    if plan.variable is not None:
        found = [label for label in firsts if _shown(label) == plan.variable]
    else:
        begun = [label for label, cells in firsts.items() if plan.is_start(cells)]
        found = begun or list(firsts)
    if len(found) != 1:
        raise BadInput(
            f"{plan.name}: it shows arrays labelled {_listed(firsts)}; "
            f"choose one with {plan.variable_option}"
        )
    return found[0]


def _as_vector(array: Array) -> Row:
    if not array.is_vector:
        for row in array.rows:
            _checked(row)
        raise BadInput(f"{array.rows[0].place}: one of several arrays is a matrix, not a vector")
    return _checked(Row(array.rows[0].place, array.cells))


def _checked(row: Row) -> Row:
    with within(row.place):
        for cell in row.cells:
            if cell in ELLIPSES:
                raise BadInput(SHORTENED)
            if cell == UNCLOSED:
                raise BadInput("the array is cut short: its bracket never closes")
            if not numeral(cell):
                raise BadInput(f"{quoted(cell)} is not a number")
    return row


def _iterate_places(table: Table, sample: list[Row], plan: Arrangement) -> Sequence[int]:
    """Where the iterate stands among the numbers of a line such as "k 3 x 0.5 0.25 res=0.1"."""
    first, runs = sample[0].cells, table.runs
    everything = range(len(first))
    if len(first) <= plan.dim or not (len(runs) > 1 or any(run.glued for run in runs)):
        return everything
    counters = {
        i
        for i in (run.places[0] for run in runs)
        if rises(row.cells[i] for row in sample) and (len(sample) > 2 or first[i] in ("0", "1"))
    }
    scalars = {run.places[0] for run in runs if run.glued and len(run.places) == 1}

    def fitting(*groups: Iterable[int]) -> list[tuple[int, ...]]:
        kept = dict.fromkeys(tuple(i for i in group if i not in counters) for group in groups)
        return [places for places in kept if len(places) == plan.dim]

    if plan.variable is not None:
        options = fitting(*(run.places for run in runs if run.label == plan.variable))
    else:
        options = fitting(i for i in everything if i not in scalars)
        options = options or fitting(everything, sorted(scalars), *(run.places for run in runs))
    if len(options) != 1:
        ends = (part for run in runs for part in (run.places[: plan.dim], run.places[-plan.dim :]))
        options = [x for x in options or fitting(*ends) if plan.is_start([first[i] for i in x])]
    if len(options) != 1:
        return everything
    if len(counters) + plan.dim < len(first):
        low, high = (table.columns[options[0][end]] + 1 for end in (0, -1))
        plan.notes.append(f"only the numbers in columns {low}-{high} were read as the iterate")
    return options[0]


def _note_unread(labels: Iterable[str], plan: Arrangement) -> None:
    if names := _listed(labels):
        plan.notes.append(f"the arrays labelled {names} were not read")


def _listed(labels: Iterable[str]) -> str:
    return ", ".join(quoted(_shown(label)) for label in sorted(labels)[:12])


def _shown(label: str) -> str:
    return label or "#1"
