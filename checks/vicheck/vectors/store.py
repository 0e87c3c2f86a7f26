"""A set of vectors on disk: a file for each method, one for the projections, and the schema."""

import json
from importlib.resources import files
from pathlib import Path

from vicheck.files.documents import keys, parse, require_format
from vicheck.files.text import read_lines, whole_file, within
from vicheck.vectors import inputs
from vicheck.vectors.answers import completed, disagreement
from vicheck.vectors.composite import composite_steps
from vicheck.vectors.sets import PROJECTIONS, Document
from viref.numerics.errors import BadInput
from viref.numerics.numerals import quoted

FORMAT = "vicheck-vectors/1"
_SCHEMA = "schema.json"
_COMMON = ("name", "purpose", "expected", "tolerance")


def write_vectors(directory: Path) -> int:
    groups: dict[str, list[Document]] = {"projections": []}
    for name, (purpose, omega, point) in PROJECTIONS.items():
        case = {"name": f"projection/{name}", "purpose": purpose, "set": omega, "point": point}
        groups["projections"].append(completed(case))
    for step in (*inputs.steps(), *composite_steps()):
        groups.setdefault(step["method"], []).append(completed(step))
    texts = {_SCHEMA: files("vicheck").joinpath("schemas", "vectors.json").read_text("utf-8")}
    for group, cases in groups.items():
        lines = ",\n".join(json.dumps(case, ensure_ascii=False) for case in cases)
        texts[f"{group}.json"] = f'{{"format": "{FORMAT}", "cases": [\n{lines}\n]}}\n'
    _prepare(directory, texts)
    for name, text in texts.items():
        with whole_file(directory / name, binary=True) as file:
            file.write(text.encode())
    return sum(map(len, groups.values()))


def _prepare(directory: Path, texts: dict[str, str]) -> None:
    """Make the folder. A user's own admm.json, say, must not be lost."""
    try:
        directory.mkdir(parents=True, exist_ok=True)
        for path in (directory / name for name in texts):
            if path.exists() and b"vicheck-vectors/" not in path.read_bytes():
                raise BadInput(f"{path}: it is not a file of vectors, and would be overwritten")
    except OSError as error:
        raise BadInput(f"{directory}: {error.strerror}") from None


def check_vectors(directory: Path) -> tuple[int, list[str]]:
    """The number of cases, and a line for each that disagrees with the reference."""
    count, faults = 0, []
    for path in sorted(path for path in directory.glob("*.json") if path.name != _SCHEMA):
        text = "".join(read_lines(path))
        with within(str(path)):
            document = keys(parse(text), ("format", "cases"))
            require_format(document, FORMAT)
            if not isinstance(document["cases"], list):
                raise BadInput("cases must be a list")
            for number, case in enumerate(document["cases"]):
                with within(f"cases[{number}]"):
                    count += 1
                    if fault := _check(case):
                        faults.append(f"{case['name']}: {fault}")
    if not count:
        raise BadInput(f"{quoted(str(directory))} holds no vectors")
    return count, faults


def _check(case: Document) -> str | None:
    step = isinstance(case, dict) and "method" in case
    keys(
        case,
        (*_COMMON, *(("method", "problem", "parameters") if step else ("set", "point"))),
        ("choices", "steps"),
    )
    try:
        return disagreement(case)
    except (KeyError, TypeError, AttributeError, IndexError) as error:
        raise BadInput(f"it does not follow the schema ({type(error).__name__}: {error})") from None
