"""The `vicheck` command: parse, call, print."""

import os
import sys
import traceback
from collections.abc import Sequence
from importlib import import_module

from vicheck.cli.arguments import parse
from vicheck.cli.terminal import complain

BAD_INPUT, OUR_FAULT, INTERRUPTED, BROKEN_PIPE = 2, 70, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    arguments = parse(sys.argv[1:] if argv is None else argv)
    # NumPy and the rest are imported only now, so that --help is quick.
    from viref.numerics.errors import BadInput

    try:
        status: int = import_module(f"vicheck.cli.commands.{arguments.job}").run(arguments)
        sys.stdout.flush()
    except BadInput as error:
        complain(str(error))
        return BAD_INPUT
    except MemoryError:
        complain("the input is too large for this machine's memory")
        return BAD_INPUT
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
    except Exception:  # Python's own status would be 1, which here blames the solver
        traceback.print_exc()
        return OUR_FAULT
    return status
