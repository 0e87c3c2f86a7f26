"""`vicheck prove`"""

import os
import sys
import tempfile
from argparse import Namespace
from collections import Counter
from collections.abc import Sequence
from contextlib import closing, redirect_stdout
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from vicheck.auditing.settings import require_hypotheses
from vicheck.claims import CLAIMS, select
from vicheck.claims.core import Claim
from vicheck.cli.options import user_claims
from vicheck.cli.terminal import progress, say, say_json, say_table
from vicheck.files.text import whole_file
from vicheck.proving.store import SHIPPED, file_name, text_of
from viref.numerics.errors import BadInput

if TYPE_CHECKING:
    from vicheck.proving.prover import ProofResult


def run(a: Namespace) -> int:
    own = user_claims(a)
    known = [*CLAIMS.values(), *own]
    for name, count in Counter(claim.id for claim in known).items():
        if count > 1:
            raise BadInput(f"{a.claims}: {count} claims are called {name}; give each its own name")
    claims = select(a.names, known) if a.names else own or known
    require_hypotheses(a.drop, claims)
    if a.check is not None:
        if a.certificates is not None or a.latex:
            raise BadInput("--check searches for nothing, so it takes no --certificates or --latex")
        return _check(a, known, claims if a.names else [])
    if a.drop and not (claims := [c for c in claims if any(h.name in a.drop for h in c.given)]):
        raise BadInput(f"none of the chosen claims has the hypothesis {' or '.join(a.drop)}")
    if a.latex and a.json:
        raise BadInput("choose one of --latex and --json")
    directory = None if a.certificates is None else _made(Path(a.certificates))

    findings = _decide(claims, a, directory)
    if not (a.names or own):
        findings = {c: found for c, found in findings.items() if found.status != "not_expressible"}
    counts = Counter(found.status for found in findings.values())
    summary = ", ".join(f"{n} {status.replace('_', ' ')}" for status, n in counts.most_common())
    if a.json:
        described = {found.claim: _described(found) for found in findings.values()}
        say_json({"claims": described, "summary": summary})
    else:
        _show(findings, a.latex)
        say(f"% {summary}" if a.latex else summary)
    return 1 if counts["refuted"] else 0 if set(counts) == {"proved"} else 3


def _made(directory: Path) -> Path:
    try:
        directory.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"{directory}: no folder can be made there: {error.strerror}") from None
    return directory


def _decide(
    claims: Sequence[Claim], a: Namespace, directory: Path | None
) -> "dict[Claim, ProofResult]":
    from vicheck.proving.prover import decide
    from vicheck.search.pool import cores, in_order

    findings: dict[Claim, ProofResult] = {}
    tasks = [partial(decide, claim, tuple(a.drop)) for claim in claims]
    with (
        tempfile.TemporaryDirectory() as scratch,
        progress("prove") as show,
        redirect_stdout(sys.stderr),
        closing(in_order(tasks, a.jobs or cores())) as results,
    ):
        os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", scratch)  # not the user's folder
        for claim, found in zip(claims, results, strict=True):
            findings[claim] = found
            if directory and found.certificate:
                with whole_file(directory / file_name(claim.id)) as file:
                    file.write(text_of(found.certificate) + "\n")
            if len(claims) > 1:
                show(len(findings), len(claims))
    return findings


def _described(found: "ProofResult") -> dict[str, object]:
    from vicheck.proving.counterexample import described

    entry: dict[str, object] = {"status": found.status}
    if found.certificate:
        lemmas = (
            name for proof in found.certificate["methods"].values() for name in proof["lemmas"]
        )
        entry |= {"unused": list(found.unused), "lemmas": list(dict.fromkeys(lemmas))}
    if found.counterexample:
        entry["counterexample"] = described(found.counterexample)
    return entry | ({"reason": found.reason} if found.reason else {})


def _show(findings: "dict[Claim, ProofResult]", as_latex: bool) -> None:
    from vicheck.proving.counterexample import text
    from vicheck.proving.notation import latex_text
    from vicheck.proving.writing import proof_latex, proof_text

    def unused(found: "ProofResult") -> str:
        return f"unused hypotheses: {', '.join(found.unused)}" if found.unused else ""

    if len(findings) > 1 and not as_latex:
        rows = (
            (found.claim, found.status, found.reason or unused(found))
            for found in findings.values()
        )
        say_table(("claim", "status", "note"), rows)
    for claim, found in findings.items():
        if as_latex:
            say(rf"\paragraph{{{latex_text(str(found))}}}")
        elif len(findings) == 1 or found.counterexample:
            say(f"{found}\n{claim.statement}".strip())
        if found.certificate and (as_latex or len(findings) == 1):
            with redirect_stdout(sys.stderr):
                proof = (proof_latex if as_latex else proof_text)(claim, found.certificate)
            note = unused(found) or "unused hypotheses: none"
            say(f"{proof}\n\n{latex_text(note) if as_latex else note}")
        if found.counterexample and not as_latex:
            say(text(found.counterexample))


def _check(a: Namespace, known: Sequence[Claim], wanted: Sequence[Claim]) -> int:
    from vicheck.proving.folders import check_folder

    folder = SHIPPED if a.check == "shipped" and not Path(a.check).exists() else Path(a.check)
    with redirect_stdout(sys.stderr):
        results = check_folder(folder, known, wanted, a.drop)
    confirmed = sum(status == "proved" for status, _ in results.values())
    summary = f"{confirmed} confirmed, {len(results) - confirmed} rejected"
    if a.json:
        entries = {
            name: {"status": status, **({"reason": reason} if reason else {})}
            for name, (status, reason) in results.items()
        }
        say_json({"claims": entries, "summary": summary})
    else:
        for name, (status, reason) in results.items():
            if reason:
                say(f"{name}: {status}: {reason}")
        say(summary if results else f"{folder} holds no certificate")
    return 0 if results and confirmed == len(results) else 1
