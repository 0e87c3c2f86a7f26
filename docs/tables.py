"""Write the tables of claims and of errata from the code."""

import re
from collections.abc import Iterable
from pathlib import Path

from vicheck.claims import CLAIMS, PAPERS
from vicheck.papers.errata import ERRATA

DOCS = Path(__file__).parent
INTRODUCTION = """# Claims

`make tables` writes this page from the code; `vicheck claims --json` gives the same. An id holds
the paper and the label of the equation, and a chain has a claim for each link. u⁺ is the next
iterate, u* a solution and P the projection. The Bregman statements carry the modulus σ of the
[errata](errata.md). The local theorems of `linear` are checked in a one-step form that holds
everywhere, with R = f(x*) − f(y) − A(y)(x* − y) and c the least eigenvalue of G̃^(-1/2) Ã G̃^(-1/2).
"""


def table(columns: list[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join(f"| {' | '.join(map(escaped, line))} |\n" for line in lines)


def escaped(cell: str) -> str:
    return re.sub(r"([|*_])", r"\\\1", cell)


def claims_page() -> str:
    sections = [INTRODUCTION]
    for paper in PAPERS.values():
        rows = (
            (f"`{c.id}`", c.statement, ", ".join(h.name for h in c.given), ", ".join(c.methods))
            for c in CLAIMS.values()
            if c.paper == paper
        )
        sections.append(f"## {paper.key}\n\n{paper.authors}, *{paper.title}*\n")
        sections.append(table(["Claim", "Statement", "Hypotheses", "Methods"], rows))
    return "\n".join(sections)


def errata_page() -> str:
    cells = ("{paper}, {place}", "{printed}", "{witness}", "{left} {relation} {right}", "{holds}")
    rows = ([cell.format(**e.recomputed()) for cell in cells] for e in ERRATA)
    columns = ["Place", "As printed", "Witness", "It would give", "What holds"]
    before, _, after = re.split("<!-- (?:table|end) -->", (DOCS / "errata.md").read_text("utf-8"))
    return f"{before}<!-- table -->\n{table(columns, rows)}<!-- end -->{after}"


PAGES = {"claims.md": claims_page, "errata.md": errata_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page(), "utf-8")
