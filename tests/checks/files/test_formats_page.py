"""The schemas, and the examples in docs/formats.md."""

import json
import re

import pytest

from checks.files.support import SAMPLES, affine, schema
from vicheck.files.problems import problem_from
from vicheck.files.traces import trace_from_lines
from vicheck.files.traces.records import SCALARS, VECTORS
from vicheck.kinds import SET_KINDS
from vicheck.kinds.operators import OPERATOR_KINDS
from vicheck.kinds.terms import TERM_KINDS

PAGE = (SAMPLES.parent.parent / "docs" / "formats.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.S)


def test_the_json_examples_and_the_samples_are_valid():
    for text in blocks("json") + [path.read_text() for path in SAMPLES.glob("*.json*")]:
        if "vicheck-trace" in text:
            assert list(trace_from_lines(text.splitlines(), "the example", 0).records)
            for line in text.splitlines()[:5]:
                schema("trace").validate(json.loads(line))
        else:
            problem_from(json.loads(text))
            schema("problem").validate(json.loads(text))


def test_each_printed_example_is_an_iterate():
    (text,) = blocks("text")
    for line in text.splitlines():
        records = trace_from_lines([line + "\n"] * 3, "the example", 2).records
        assert [record.fields["u"].tolist() for record in records] == [[0.75, 0.5]] * 3


def test_the_python_examples_run():
    for code in blocks("python"):
        exec(code, {})


@pytest.mark.parametrize("name", ["problem", "trace"])
def test_a_schema_is_valid_and_stands_alone(name):
    validator = schema(name)
    validator.check_schema(validator.schema)
    assert not re.search(r'"\$ref": "[^#]', json.dumps(validator.schema))


def test_the_schemas_know_what_the_readers_know():
    definitions = schema("problem").schema["$defs"]
    for part, kinds in (("operator", OPERATOR_KINDS), ("set", SET_KINDS), ("term", TERM_KINDS)):
        choices = {
            x["properties"]["type"]["const"]: x
            for x in definitions[part]["oneOf"]
            if "$ref" not in x
        }
        assert choices.keys() == {kind.name for kind in kinds}
        for kind in kinds:
            keys = choices[kind.name]["properties"].keys() - {"type", "dim", "l1"}
            assert keys == {*kind.required, *kind.optional} - {"l1"}
    line = schema("trace").schema["$defs"]["iterate"]["properties"]
    assert line.keys() == {"format", *VECTORS, *SCALARS}


def test_the_schemas_refuse():
    for document in (affine(strat=[0]), affine(q=["one"]), affine(set={"type": "ball"})):
        assert not schema("problem").is_valid(document)
    for line in ({"beta": 1}, {"u": None}, {"u": [True]}, {"format": "vicheck-trace/2"}):
        assert not schema("trace").is_valid(line)
