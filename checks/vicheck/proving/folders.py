"""Checking a folder of certificates against the claims as they are now."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from vicheck.claims.core import Claim
from vicheck.claims.user import blaming
from vicheck.files.documents import parse
from vicheck.files.text import read_lines
from vicheck.proving.certificate import caveats, check
from vicheck.proving.checker import Rejected, entry
from viref.numerics.errors import BadInput


class Checked(NamedTuple):
    status: str  # "proved" or "rejected"
    reason: str


def check_folder(
    folder: Path,
    known: Sequence[Claim],
    wanted: Sequence[Claim] = (),
    dropped: Collection[str] = (),
) -> dict[str, Checked]:
    """By claim. Without `wanted`, all files count."""
    if not folder.is_dir():
        raise BadInput(f"{folder}: there is no such folder")
    claims = {claim.id: claim for claim in known}
    results: dict[str, Checked] = {}
    for path in sorted(folder.glob("*.json")):
        try:
            certificate = parse("\n".join(read_lines(path)))
            name = entry(certificate, "claim", str)
        except (BadInput, Rejected) as error:
            results[path.name] = Checked("rejected", str(error))
            continue
        already_rejected = name in results and results[name].status == "rejected"
        if (not wanted or claims.get(name) in wanted) and not already_rejected:
            results[name] = _checked(claims.get(name), certificate, dropped)
    missing = Checked("rejected", "it has no certificate here")
    return results | {claim.id: missing for claim in wanted if claim.id not in results}


def _checked(claim: Claim | None, certificate: object, dropped: Collection[str]) -> Checked:
    if claim is None:
        return Checked("rejected", "there is no such claim; name your own file with --claims")
    with blaming([claim]):
        try:
            check(claim, certificate)
        except Rejected as error:
            return Checked("rejected", str(error))
    kept = {h.name for h in claim.given} - set(entry(certificate, "dropped", list))
    if needed := sorted(kept & set(dropped)):
        return Checked("rejected", f"it does not do without {needed[0]}")
    return Checked("proved", "; ".join(caveats(claim, certificate)))
