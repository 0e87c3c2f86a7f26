"""Certificates as files, and those that ship with the package. Importing this is cheap."""

import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from urllib.parse import quote, unquote

SHIPPED = Path(__file__).with_name("certificates")


def file_name(claim_id: str) -> str:
    """Windows allows no colon in a name."""
    return quote(claim_id, safe=":").replace(":", "+") + ".json"


@cache
def proved_ids() -> frozenset[str]:
    """The built-in claims that have a shipped certificate. The tests check each one."""
    return frozenset(unquote(path.stem.replace("+", ":")) for path in SHIPPED.glob("*.json"))


def text_of(value: object, indent: str = "") -> str:
    """JSON with a line for each term of a proof."""
    flat = json.dumps(value, ensure_ascii=False)
    inner = indent + " "
    if isinstance(value, Mapping) and "weight" not in value:
        lines = (f"{inner}{text_of(key)}: {text_of(x, inner)}" for key, x in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list) and value and not isinstance(value[0], str):
        return "[\n" + ",\n".join(inner + text_of(x, inner) for x in value) + f"\n{indent}]"
    return flat
