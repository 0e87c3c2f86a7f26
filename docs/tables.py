"""Write the tables of claims and of errata, and the reference of commands, from the code."""

import argparse
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from vicheck.claims import CLAIMS, PAPERS, PROPERTIES
from vicheck.claims.further import FURTHER
from vicheck.cli.arguments import _parser
from vicheck.papers.errata import ERRATA, KINDS
from vicheck.proving.store import proved_ids

DOCS = Path(__file__).parent
INTRODUCTION = """# Claims

`make tables` writes this page from the code, and `vicheck claims --json` gives the same. An id
holds the paper and the label of the equation, and a chain has a claim for each link. u⁺ is the next
iterate, u* a solution and P the projection. "Proved" means that a [certificate](proofs.md) is
shipped; all claims are also checked at every iterate.

| Kind | Meaning | In the four papers |
| --- | --- | --- |
| theorem | A result of the paper. | {theorem} |
| identity | True by algebra or by definition: it at most rearranges its hypotheses. | {identity} |
| criterion | A condition on the method's free choices, such as its step size. | {criterion} |

The Bregman statements carry the modulus σ of the [errata](errata.md). In `linear`,
R = f(x*) − f(y) − A(y)(x* − y), and c is the least eigenvalue of G̃^(-1/2) Ã G̃^(-1/2).
[Checking theorems](theorems.md#local-theorems-and-the-path) explains its lemmas and its path.
"""
COMMANDS = """# Commands

`make tables` writes this page from the parser, and `vicheck COMMAND --help` gives the same.
`conform` takes its program last, after `--`.

The exit status is 0 for a pass or a solution, 1 for a violation or no solution, 2 for bad input,
and 3 if rounding left too little to decide.
"""


def table(columns: list[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join(f"| {' | '.join(map(escaped, line))} |\n" for line in lines)


def escaped(cell: str) -> str:
    return re.sub(r"([|*_])", r"\\\1", cell)


def claims_table(key: str) -> str:
    proved = proved_ids()
    rows = (
        (
            f"`{c.id}`",
            f"{c.kind}, proved" if c.id in proved else c.kind,
            c.statement if key in PAPERS else f"{c.statement} ({c.source})",
            ", ".join(c.hypotheses),
            ", ".join(c.methods),
        )
        for c in CLAIMS.values()
        if c.paper.key == key
    )
    return table(["Claim", "Kind", "Statement", "Hypotheses", "Methods"], rows)


def claims_page() -> str:
    kinds = Counter(claim.kind for claim in CLAIMS.values() if claim.paper.key in PAPERS)
    properties = (
        (f"`{name}`", title, ", ".join(f"`{claim.id}`" for claim in claims))
        for name, (title, claims) in PROPERTIES.items()
    )
    sections = [INTRODUCTION.format(**kinds), "## The five properties\n"]
    sections.append(table(["Name", "Property", "Claims"], properties))
    for key, paper in PAPERS.items():
        sections += [f"## {key}\n\n{paper.authors}, *{paper.title}*\n", claims_table(key)]
    sections += [f"## {FURTHER.key}\n\n{FURTHER.title}.\n", claims_table(FURTHER.key)]
    return "\n".join(sections)


def errata_page() -> str:
    cells = ("{paper}, {place}", "{printed}", "{witness}", "{left} {relation} {right}", "{holds}")
    columns = ["Place", "The statement, in our words", "Witness", "It would give", "What holds"]
    errata, sections = [erratum.recomputed() for erratum in ERRATA], []
    for kind, title in KINDS.items():
        rows = ([cell.format(**e) for cell in cells] for e in errata if e["kind"] == kind)
        sections += [f"## {title.capitalize()}\n", table(columns, rows)]
    before, _, after = re.split("<!-- (?:table|end) -->", (DOCS / "errata.md").read_text("utf-8"))
    return "".join([before, "<!-- table -->\n", "\n".join(sections), "<!-- end -->", after])


def commands_page() -> str:
    parser = _parser()
    (commands,) = (a.choices for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    sections = [COMMANDS]
    for name, command in commands.items():
        arguments = [action for action in command._actions if action.dest != "help"]
        rows = "".join(f"| `{spelling(action)}` | {meaning(action)} |\n" for action in arguments)
        summary = escaped(command.description[0].upper() + command.description[1:])
        sections += [f"## {name}\n\n{summary}.\n", table(["Argument", "Meaning"], []) + rows]
    return "\n".join(sections)


def spelling(action: argparse.Action) -> str:
    value = action.metavar or ("" if action.nargs == 0 else action.dest.upper())
    return " ".join([*action.option_strings, value]).strip()


def meaning(action: argparse.Action) -> str:
    choices = f": {', '.join(action.choices)}" if action.choices else ""
    return escaped(action.help % vars(action) + choices)


PAGES = {"claims.md": claims_page, "errata.md": errata_page, "commands.md": commands_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page(), "utf-8")
