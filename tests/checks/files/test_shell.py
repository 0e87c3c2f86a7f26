"""What is printed for other programs reaches them unchanged."""

import io
import json
import os
import shutil
import subprocess

import pytest

from vicheck.cli.terminal import plain, say_json, say_utf8
from vicheck.files.shell import operand, shell_command

NAMES = ["a b", "it's", "$HOME `x` *", "é", "a\nb", "-\t%s\\n'\"", "\x1b[31m1", "\u202e", "\udcff7"]


def console(monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding, "backslashreplace")
    monkeypatch.setattr("sys.stdout", stream)
    return stream.buffer


@pytest.mark.parametrize("encoding", ["utf-8", "ascii", "latin-1"])
@pytest.mark.parametrize(("shell", "names"), [("sh", NAMES), ("bash", [*NAMES, "end\n\n"])])
def test_a_shell_gets_the_words_back(shell, names, encoding, monkeypatch):
    if not shutil.which(shell):
        pytest.skip(f"there is no {shell}")
    console(monkeypatch, encoding)
    shown = plain(shell_command(["printf", r"%s\0", *names])).encode(encoding, "backslashreplace")
    assert b"\n" not in shown
    words = subprocess.run([shell], input=shown, capture_output=True, check=True).stdout
    assert words.split(b"\0")[:-1] == list(map(os.fsencode, names))


def test_ordinary_names_stay_plain():
    words = ["vicheck", operand("-f/p.json"), operand("t.csv"), "beta=0.5"]
    assert shell_command(words) == "vicheck ./-f/p.json t.csv beta=0.5"


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-16"])
def test_json_is_utf8_on_any_console(encoding, monkeypatch):
    written = console(monkeypatch, encoding)
    say_json({"claim": "‖u‖ ≤ é"})
    say_utf8("‖u‖")
    assert json.loads(written.getvalue().decode().removesuffix("‖u‖")) == {"claim": "‖u‖ ≤ é"}
