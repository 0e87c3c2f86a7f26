import json
from typing import NamedTuple

import pytest

from vicheck.cli import main


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    """Failures are saved in the working folder."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def vicheck_command(capsys):
    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Outcome(status, *capsys.readouterr())

    return run
