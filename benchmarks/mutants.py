"""Mutation testing of viref's methods: `python benchmarks/mutants.py [JOBS]`.

mutmut names a module by its path, so it runs on a scratch copy with `viref` at the top.
"""

import ast
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SCRATCH = ROOT / "build" / "mutation"
# A survivor is a gap in the tests, unless its code holds one of these. They change no result.
EQUIVALENT = {
    "beta - u, problem.set, None)": "u is only a warm start for the solver of the subproblem",
    "beta - u, problem.set)": "u is only a warm start for the solver of the subproblem",
    "self.dual == 'XXpaperXX'": "the general branch then multiplies and divides by 1",
    "self.dual == 'PAPER'": "the general branch then multiplies and divides by 1",
    "units[-len(self.b):] = ": "the entries that it overwrites are 1",
    "'definite' if bound >= square": "a tie does not come to this line",
}


def mutmut(*arguments, **options):
    command = [sys.executable, "-m", "mutmut", *arguments]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(command, cwd=SCRATCH, env=environment, check=True, text=True, **options)


def undecorate(path):
    """mutmut skips a decorated function, so each decorator is applied after its definition."""
    module = ast.parse(path.read_text("utf-8"))
    body = []
    for node in module.body:
        body.append(node)
        if isinstance(node, ast.FunctionDef) and node.decorator_list:
            (decorator,), node.decorator_list = node.decorator_list, []
            body += ast.parse(f"{node.name} = {ast.unparse(decorator)}({node.name})").body
    path.write_text(ast.unparse(ast.Module(body, [])), "utf-8")


def why_equivalent(mutant):
    *module, name = mutant.split(".")
    source = SCRATCH.joinpath("mutants", *module).with_suffix(".py").read_text("utf-8")
    (function,) = (
        node for node in ast.walk(ast.parse(source)) if getattr(node, "name", "") == name
    )
    code = ast.unparse(function)
    return next((reason for text, reason in EQUIVALENT.items() if text in code), None)


def main(jobs="1"):
    shutil.rmtree(SCRATCH, ignore_errors=True)
    caches = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "reference" / "viref", SCRATCH / "viref", ignore=caches)
    shutil.copytree(ROOT / "tests" / "reference", SCRATCH / "tests" / "reference", ignore=caches)
    shutil.copy(ROOT / "pyproject.toml", SCRATCH)
    for path in (SCRATCH / "viref" / "methods").glob("*.py"):
        undecorate(path)
    mutmut("run", "--max-children", jobs)
    listing = mutmut("results", "--all", "true", capture_output=True).stdout
    outcomes = dict(line.strip().split(": ") for line in listing.splitlines() if ": " in line)
    survivors = [name for name, outcome in outcomes.items() if outcome not in ("killed", "timeout")]
    reasons = {name: why_equivalent(name) for name in survivors}
    for name, reason in reasons.items():
        print(f"{name}: {f'equivalent, since {reason}' if reason else 'A GAP IN THE TESTS'}")
    counts = Counter(outcomes.values())
    caught = counts["killed"] + counts["timeout"]
    print(f"{caught} of {len(outcomes)} caught ({caught / len(outcomes):.1%}): {dict(counts)}")
    print(f"To see one: cd {SCRATCH} && {sys.executable} -m mutmut show NAME")
    return not all(reasons.values())


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
