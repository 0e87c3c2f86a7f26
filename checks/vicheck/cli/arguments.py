"""The command line. This module imports nothing heavy."""

import argparse
import re
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

from vicheck.cli.terminal import complain

_STATUSES = "exit status: 0 passed or solved, 1 violated or not solved, 2 bad input, 3 undecided"
_ASSIGNMENT = re.compile(r"\w+=")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options, allow_abbrev=False)  # a later flag must not break a script

    def error(self, message: str) -> NoReturn:
        complain(f"{message} (see {self.prog} --help)")
        self.exit(2)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(f"vicheck {version('vicheck')}")
        parser.exit()


def _whole(least: int, most: int = 10**9) -> Callable[[str], int]:
    def read(text: str) -> int:
        if not re.fullmatch(r"-?[0-9]{1,30}", text) or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a whole number from {least} to {most:,}"
            )
        return int(text)

    return read


def _seconds(text: str) -> float:
    if not re.fullmatch(r"[0-9]{0,6}\.?[0-9]{1,6}", text) or not float(text):
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return float(text)


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


_NAMES: dict[str, Any] = {"nargs": "*", "metavar": "PAPER, PROPERTY or CLAIM"}
_OPTIONS: dict[str, dict[str, Any]] = {
    "problem": {"help": "a JSON, Siconos .dat, .mat or .npz file, or a name from the catalogue"},
    "--method": {"metavar": "M", "help": "such as pc-ii, extragradient, ppa, bregman or admm"},
    "--precision": {"metavar": "P", "help": "float32, float64, exact or a number of digits"},
    "--set": {
        "metavar": "KEY=VALUE",
        "action": "append",
        "default": [],
        "help": "parameters, such as gamma=1.8",
    },
    "--unchecked": {"action": "store_true", "help": "allow parameters outside the papers' ranges"},
    "--accuracy": {
        "metavar": "A",
        "default": "0",
        "help": "relative error of an iterative projection or subproblem",
    },
    "--seed": {
        "metavar": "S",
        "type": _whole(-(10**20), 10**20),
        "default": 0,
        "help": "fixes the random problems (default: 0)",
    },
    "--claims": {
        "metavar": "FILE.py",
        "help": "run this Python file, and use the claims and methods that it defines",
    },
    "--drop": {
        "metavar": "HYPOTHESIS",
        "action": "append",
        "default": [],
        "help": "do without it: monotone, step-size, feasible, gamma, ...",
    },
    "--save": {
        "metavar": "DIR",
        "default": "vicheck-failures",
        "help": "where a failure is kept (default: %(default)s)",
    },
    "--jobs": {
        "metavar": "J",
        "type": _whole(1, 1024),
        "help": "processes (default: one for each core)",
    },
    "--plot": {"metavar": "FILE", "help": "draw the run (needs the plot extra)"},
    "--junit": {"metavar": "FILE", "help": "also write the report as JUnit XML"},
    "--json": {"action": "store_true", "help": "print one JSON value, and nothing else"},
}


def _parser() -> _Parser:
    parser = _Parser(
        prog="vicheck",
        description="Check solvers of monotone variational inequalities, and theorems about them.",
        epilog=_STATUSES,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version")
    jobs = parser.add_subparsers(dest="job", required=True, metavar="COMMAND")

    def command(name: str, summary: str, shared: str, **more: Any) -> Callable[..., Any]:
        sub = jobs.add_parser(name, help=summary, description=summary, epilog=_STATUSES, **more)
        for option in shared.split():
            sub.add_argument(option, **_OPTIONS[option])
        return sub.add_argument

    add = command(
        "verify",
        "check the papers' statements at every iterate of random monotone problems",
        "--precision --seed --claims --drop --jobs --save --junit --json",
    )
    add("names", **_NAMES, help="such as pc, half-step or pc:4.12 (default: all)")
    add("--examples", metavar="N", type=_whole(0, 10**7), help="problems for each method")
    add("--table", action="store_true", help="also print a row for each claim")
    add(
        "--search",
        action="store_true",
        help="steer towards the tightest margins, as --claims and --drop do",
    )

    add = command(
        "solve",
        "run the reference",
        "problem --method --precision --set --unchecked --claims --plot --json",
    )
    add(
        "--tol", metavar="T", help="bound on the relative residual (default: follows the precision)"
    )
    add("--max-steps", metavar="N", type=_whole(0), default=100_000, help="default: %(default)s")
    add("--start", metavar="X,Y,...", type=_names, help="in place of the problem's start")
    add("--trace", metavar="OUT", help="write the steps as JSON Lines")

    add = command(
        "audit",
        "judge another implementation's iterates",
        "problem --method --precision --accuracy --set --unchecked "
        "--claims --drop --plot --junit --json",
    )
    add("trace", help="JSON Lines, printed iterates, or a table (CSV, .npy, .npz, .mat)")
    add("--only", metavar="CLAIM", action="append", help="check only this claim beside the replay")
    add(
        "--layout",
        choices=("rows", "columns"),
        help="whether a table's iterates are rows or columns",
    )
    add("--columns", metavar="A-B", help="the columns of a table that hold the iterate, from 1")
    add(
        "--digits",
        metavar="N",
        type=_whole(1, 300),
        help="the significant digits that were printed, if too few lines show it",
    )
    add("--rows", metavar="A-B/N", help="the iterates to read, from 1: 2-31, 2- or 1-/2")
    add("--every", metavar="N", type=_whole(1, 10**6), help="the trace holds every Nth iterate")
    add("--variable", metavar="NAME", help="the array in a file, or the iterate's label in a log")

    add = command(
        "conform",
        "run a program on generated problems, audit each run, shrink a failure",
        "--precision --accuracy --set --unchecked --claims --seed --save --junit --json",
        usage="%(prog)s --method M [options] -- COMMAND ...",
    )
    add("--method", metavar="M", required=True, help="a method, or projection to test one alone")
    add("--sets", metavar="A,B", type=_names, help="default: the eight commonest")
    add("--terms", metavar="A,B", type=_names, help="such as group_l2, huber or nuclear")
    add(
        "--operators",
        metavar="A,B",
        type=_names,
        help="default: affine,affine_arctan; also logistic and l1",
    )
    add("--steps", metavar="N", type=_whole(1, 10_000), help="default: 20, and more in some cases")
    add("--line-search", action="store_true", help="beta is only where the solver's search starts")
    add(
        "--form",
        choices=("general", "composite", "consensus"),
        default="general",
        help="the constraint of a separable program: Ax + By = b, Ax = y or x = y",
    )
    add("--timeout", metavar="SECONDS", type=_seconds, help="for each case (default: 30)")

    add = command(
        "prove",
        "prove one-step claims for every dimension, set, operator and parameter",
        "--claims --drop --jobs --json",
    )
    add("names", **_NAMES, help="default: every claim that can be expressed")
    add("--certificates", metavar="DIR", help="write the certificates there")
    add("--check", metavar="DIR", help="only check the certificates in DIR, or those `shipped`")
    add("--latex", action="store_true", help="print a proof as LaTeX")

    add = command("vectors", "write the regression vectors, or check a set of them", "--json")
    add("directory", metavar="DIR", help="the folder of the vectors")
    add("--check", action="store_true", help="check that the set in DIR agrees with the reference")

    add = command("claims", "list the statements", "--json")
    add("names", **_NAMES, help="default: all")
    command("errata", "recompute the counterexamples to printed statements", "--json")

    add = command("experiments", "measure the papers' empirical statements", "--json")
    add("names", nargs="*", metavar="NAME", help="speedup, relaxation, inner-work or continuation")
    add("--quick", action="store_true", help="on fewer and smaller problems")

    add = command("schema", "print the JSON Schema of a format", "")
    add("format", choices=("problem", "trace", "report", "vectors"), help="the format")
    return parser


def parse(argv: Sequence[str]) -> argparse.Namespace:
    words, program = list(argv), []
    if words[:1] == ["conform"] and "--" in words:
        words, program = words[: words.index("--")], words[words.index("--") + 1 :]
    spread: list[str] = []
    for word in words:  # --set a=1 b=2 is --set a=1 --set b=2
        more = spread[-2:-1] == ["--set"] and _ASSIGNMENT.match(word)
        if spread[-1:] == ["--start"]:  # it may begin with a minus sign
            spread[-1] += f"={word}"
        else:
            spread += ["--set", word] if more else [word]
    parser = _parser()
    arguments, rest = parser.parse_known_args(spread)
    if rest and "names" in arguments and not any(word.startswith("-") for word in rest):
        arguments.names += rest
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if arguments.job == "conform" and not program:
        parser.error("conform needs a program, as in: vicheck conform --method pc-ii -- ./solver")
    arguments.program, arguments.words = program, list(argv)
    return arguments
