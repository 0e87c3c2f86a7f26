"""The search refutes each false claim that was written without sight of its generator.

That a claim is false is shown first, on the witness in its docstring, by steps computed in NumPy.
"""

import ast
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pytest

import vicheck
from blind.steps import step
from vicheck.claims.user import load_file
from vicheck.search import verification

FILE = Path(__file__).with_name("conjectures.py")


class Refuted(Exception):
    """It ends a search before its counterexample is shrunk and proved, which takes long."""


def load():
    found = []

    def claim(method, given):
        return lambda function: found.append((method, given, function))

    stand_in = SimpleNamespace(claim=claim, dot=np.dot, norm=np.linalg.norm, norm2=lambda x: x @ x)
    with patch.dict(sys.modules, vicheck=stand_in):
        runpy.run_path(str(FILE))
    return found


def witness_of(conjecture):
    call = ast.parse(f"dict({conjecture.__doc__.split('Witness:')[1]})", mode="eval").body
    return {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}


def meets(s, given):
    return all(s.facts[h] if isinstance(h, str) else np.all(h(s)) for h in given)


CONJECTURES = load()


@pytest.mark.parametrize(
    ("method", "given", "conjecture"), CONJECTURES, ids=[row[2].__name__ for row in CONJECTURES]
)
@pytest.mark.soak
def test_a_conjecture_is_false_and_is_refuted(method, given, conjecture):
    witness = witness_of(conjecture)
    s = step(method, witness)
    assert meets(s, given)
    assert np.isfinite(s.u_next).all()
    assert not conjecture(s)
    # A violation that survives these changes of u is not an effect of rounding.
    for change in 1e-9 * np.random.default_rng(0).normal(size=(8, len(s.u))):
        assert not conjecture(step(method, witness | {"u": s.u * (1 + change)}))
    (claim,) = (each for each in load_file(FILE).claims if each.id == conjecture.__name__)
    with (
        patch.object(verification, "smallest_violation", side_effect=Refuted),
        pytest.raises(Refuted),
    ):
        vicheck.falsify(claim, save=None)
