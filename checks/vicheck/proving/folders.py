"""Checking a folder of certificates against the claims as they are now."""

from collections.abc import Collection, Sequence
from pathlib import Path

from vicheck.claims.core import Claim
from vicheck.claims.user import blaming
from vicheck.files.documents import parse
from vicheck.files.text import read_lines
from vicheck.proving.certificate import check
from vicheck.proving.checker import Rejected, entry
from viref.numerics.errors import BadInput


def check_folder(
    folder: Path,
    known: Sequence[Claim],
    wanted: Sequence[Claim] = (),
    dropped: Collection[str] = (),
) -> dict[str, str]:
    """By claim, what is wrong with its certificate, or "". Without `wanted`, all files count."""
    if not folder.is_dir():
        raise BadInput(f"{folder}: there is no such folder")
    claims = {claim.id: claim for claim in known}
    faults: dict[str, str] = {}
    for path in sorted(folder.glob("*.json")):
        try:
            certificate = parse("\n".join(read_lines(path)))
            name = entry(certificate, "claim", str)
        except (BadInput, Rejected) as error:
            faults[path.name] = str(error)
            continue
        if not wanted or claims.get(name) in wanted:
            faults[name] = faults.get(name) or _fault(claims.get(name), certificate, dropped)
    return faults | {c.id: "it has no certificate here" for c in wanted if c.id not in faults}


def _fault(claim: Claim | None, certificate: object, dropped: Collection[str]) -> str:
    if claim is None:
        return "there is no such claim; name the file of a claim of your own with --claims"
    with blaming([claim]):
        try:
            check(claim, certificate)
        except Rejected as error:
            return str(error)
    kept = {h.name for h in claim.given} - set(entry(certificate, "dropped", list))
    return "".join(f"it does not do without {name}" for name in sorted(kept & set(dropped))[:1])
