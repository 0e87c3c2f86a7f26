"""What the tests of the readers share."""

import json
import re
from importlib.resources import files
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from jsonschema import Draft202012Validator

from vicheck.files.traces import open_trace
from viref import BadInput

SAMPLES = Path(__file__).parents[2] / "samples"


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        database=None,
        suppress_health_check=[HealthCheck.too_slow],
    )


def refused(*parts):
    """Expect a refusal whose message has these parts in this order."""
    return pytest.raises(BadInput, match=".*".join(map(re.escape, parts)))


def iterates(source, dim, **options):
    return [record.fields["u"].tolist() for record in open_trace(source, dim, **options).records]


def schema(name):
    text = (files("vicheck") / "schemas" / f"{name}.json").read_text(encoding="utf-8")
    return Draft202012Validator(json.loads(text))


def affine(M=((0, 1), (-1, 0)), q=(0, 0), **top):
    """A problem document as a JSON parser would give it."""
    operator = {"type": "affine", "M": M, "q": q}
    document = {"format": "vicheck-problem/1", "operator": operator, "set": {"type": "whole"}}
    return json.loads(json.dumps(document | top))
