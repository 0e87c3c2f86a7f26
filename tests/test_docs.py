"""The examples of the manual are run, and its generated tables are current."""

import json
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import vicheck
import viref
from vicheck.cli.arguments import parse
from vicheck.files.traces import open_trace

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


RELEASED = sorted((ROOT / "tests" / "released").glob("*.md"))


def without_changing_figures(text):
    """The set of vectors may grow, and the rounding allowance may shrink."""
    text = re.sub(r"\b100 (of 100 )?cases", "... cases", text)
    return re.sub(r"by \S+ times the rounding", "by ... times the rounding", text)


def blocks(language):
    found = {}
    for page in [*PAGES, *RELEASED]:
        for number, (kind, text) in enumerate(BLOCK.findall(page.read_text("utf-8"))):
            if kind == language:
                text = without_changing_figures(text) if page in RELEASED else text
                found.setdefault(text, f"{page.name}-{number}")
    return [pytest.param(text, id=name) for text, name in found.items()]


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def shell(command):
    return subprocess.run(
        command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    )


def test_every_block_is_of_a_kind_that_is_tested():
    kinds = {kind for page in PAGES for kind, _ in BLOCK.findall(page.read_text("utf-8"))}
    assert kinds <= {
        "python",
        "py",
        "console",
        "sh",
        "yaml",
        "json",
        "text",
    }  # json: tests/files has those


@pytest.mark.parametrize("text", blocks("python"))
def test_python(text):
    names = {"__name__": "example"}
    exec(compile(text, "example.py", "exec"), names)
    assert {"vicheck", "viref"} & set(names)


@pytest.mark.parametrize("text", blocks("console"))
@pytest.mark.sampled(2)
def test_console(text):
    """The lines under a command appear in its output, in order. "..." stands for anything."""
    for session in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
        command, _, expected = session.partition("\n")
        done = shell(command)
        assert done.returncode in (0, 1), done.stdout
        pattern = ".*?".join(re.escape(part.strip("\n")) for part in expected.split("..."))
        assert re.search(pattern, done.stdout, re.DOTALL), done.stdout


@pytest.mark.parametrize("text", blocks("yaml"))
def test_workflow(text):
    if not shutil.which("cc"):
        pytest.skip("cc is not installed")
    for command in re.findall(r"- run: (.*)", text):
        assert (done := shell(command)).returncode == 0, done.stdout
    assert Path("vicheck.xml").exists()


@pytest.mark.parametrize("text", blocks("sh"))
def test_long_commands_exist(text):
    """These take minutes, or run the tests themselves, so they are only parsed."""
    for program, *words in (shlex.split(line, comments=True) for line in text.splitlines()):
        if program == "vicheck":
            assert parse(words).job == words[0]
        else:
            assert program == "make"
            assert shell(shlex.join(["make", "-n", "-C", str(ROOT), *words])).returncode == 0


def test_the_printed_forms_are_read():
    (block,) = blocks("text")
    for line in block.values[0].splitlines():
        Path("run.txt").write_text(f"{line}\n" * 3)
        first = next(open_trace("run.txt", 2).records)
        assert list(first.fields["u"]) == [0.75, 0.5], line


def test_json_blocks_are_json():
    for block in blocks("json"):
        decoder, text = json.JSONDecoder(), block.values[0].strip()
        while text:
            value, end = decoder.raw_decode(text)
            assert isinstance(value, dict)
            text = text[end:].strip()


def test_generated_tables_are_current():
    for name, page in runpy.run_path(str(ROOT / "docs" / "tables.py"))["PAGES"].items():
        assert (ROOT / "docs" / name).read_text("utf-8") == page(), "run make tables"


@pytest.mark.parametrize(
    ("name", "longest"), [("optimistic.py", 30), ("adaptive_golden_ratio.py", 15)]
)
def test_the_tutorial_shows_its_files_and_they_are_short(name, longest):
    code = (ROOT / "docs" / "examples" / name).read_text("utf-8")
    assert code in (ROOT / "docs" / "own-methods.md").read_text("utf-8")
    assert len(code.splitlines()) <= longest


def extended(*additions):
    """Copy the packages here, and append each recipe of the contributors' page to its file."""
    for package in (viref, vicheck):
        shutil.copytree(package.__path__[0], package.__name__)
    for name, word in additions:
        (code,) = (block.values[0] for block in blocks("py") if word in block.values[0])
        with Path(name).open("a", encoding="utf-8") as file:
            file.write(f"\n\n{code}")


def succeed(*commands):
    for command in commands:
        done = shell(f"python -m vicheck {command}")
        assert done.returncode == 0, done.stdout


def test_a_new_built_in_method_is_one_file_and_its_claim():
    extended(
        ("viref/methods/further/relaxed.py", "def relaxed_gradient("),
        ("vicheck/claims/further.py", "def relaxed_gradient_fejer("),
    )
    succeed(
        "solve braess --method relaxed-gradient --trace run.jsonl",
        "audit braess run.jsonl",
        "verify further:relaxed-gradient --examples 20 --jobs 1",
    )


def test_a_new_splitting_method_is_one_file_and_a_new_term_two():
    extended(
        ("viref/methods/further/arrow.py", "def arrow_hurwicz("),
        ("viref/oracles/terms.py", "class HingeTerm("),
        ("vicheck/kinds/terms.py", "class HingeKind("),
    )
    program = {
        "theta1": {"type": "quadratic", "P": [[1, 0], [0, 1]], "c": [-3, 1]},
        "theta2": {"type": "hinge", "weight": 2},
        "A": [[1, 0], [0, 1]],
        "B": [[-1, 0], [0, -1]],
        "b": [0, 0],
    }
    Path("p.json").write_text(json.dumps({"format": "vicheck-problem/1", "separable": program}))
    solve = "solve p.json --method arrow-hurwicz --set tau=0.5 sigma=0.5 --trace run.jsonl"
    succeed(solve, "audit p.json run.jsonl")
    last = json.loads(Path("run.jsonl").read_text().splitlines()[-1])
    assert last["u"] == pytest.approx([1, -1, 2, 0], abs=1e-9)  # x + p = −c
    assert shell("python -m vicheck audit p.json run.jsonl --set sigma=0.51").returncode == 1


def anchors(page):
    titles = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text("utf-8"))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_every_public_name_is_documented():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [
        name for name in ("sum", *vicheck.__all__, *viref.__all__) if f"`{name}" not in page
    ] == []
