"""`vicheck prove`"""

import json
import subprocess
import sys

import pytest

from vicheck.cli import main
from vicheck.proving.store import file_name

CLAIMS = """
import vicheck

@vicheck.claim("pc-ii")
def bounded(s):
    return s.gamma <= {bound}
"""


def run(capsys, *words):
    status = main(["prove", *map(str, words), "--jobs", "1"])
    return status, capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "code", "status"),
    [
        (["pc:6.9"], 0, "proved"),
        (["pc:2.5", "--drop", "monotone"], 1, "refuted"),
        (["pc:1.3b"], 3, "not_expressible"),
    ],
)
def test_statuses(capsys, words, code, status):
    found, out = run(capsys, *words, "--json")
    entry = json.loads(out)["claims"][words[0]]
    assert (found, entry["status"]) == (code, status)
    assert ("reason" in entry, "counterexample" in entry) == (code == 3, code == 1)


def test_a_proof_is_printed_in_the_papers_symbols(capsys):
    _, out = run(capsys, "pc:2.5")
    assert "1 × [(ũ − u*)ᵀ(βF(ũ) − βF(u*)) ≥ 0]   monotone" in out
    _, out = run(capsys, "pc:2.5", "--latex")
    assert r"(\tilde u - u^{*})^{\top}(\beta F(\tilde u) - \beta F(u^{*})) \ge 0" in out
    assert out.isascii()


def test_a_changed_formula_makes_its_certificate_fail(capsys, tmp_path):
    file, folder = tmp_path / "own.py", tmp_path / "new" / "proofs"
    file.write_text(CLAIMS.format(bound=2))
    assert run(capsys, "--claims", file, "--certificates", folder)[0] == 0
    assert run(capsys, "--claims", file, "--check", folder) == (0, "1 confirmed, 0 rejected\n")
    assert run(capsys, "--check", folder)[0] == 1
    assert run(capsys, "--claims", file, "--check", folder, "bounded", "pc:2.5")[0] == 1
    file.write_text(CLAIMS.format(bound=1.999999999999))
    assert run(capsys, "--claims", file, "--check", folder)[0] == 1


def test_an_empty_folder_or_a_broken_file_confirms_nothing(capsys, tmp_path):
    assert run(capsys, "--check", tmp_path)[0] == 1
    (tmp_path / file_name("pc:2.5")).write_text("{")
    assert run(capsys, "--check", tmp_path)[0] == 1
    assert run(capsys, "--check", tmp_path / "missing")[0] == 2


def test_checking_needs_no_solver():
    script = (
        "import sys; sys.modules['clarabel'] = None; from vicheck.cli import main;"
        "status = main(['prove', '--check', 'shipped', 'pc:4.12']);"
        "sys.exit(status or any('.finding' in name for name in sys.modules))"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
