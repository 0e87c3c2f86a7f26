"""Ways to print a table of iterates. NumPy prints its own; the other programs are imitated."""

import json
import pprint
from decimal import Decimal

import numpy as np


def each(line):
    return lambda X: "".join(line(k, x) + "\n" for k, x in enumerate(X))


def joined(x, spell=repr, separator=" "):
    return separator.join(map(spell, x.tolist()))


def chunks(x, size):
    return [(i, x[i : i + size]) for i in range(0, len(x), size)]


def with_options(form, **options):
    def write(X):
        with np.printoptions(**options):
            return form(X)

    return write


def torch(x, suffix=", dtype=torch.float64"):
    sizes = abs(x[x != 0])
    scientific = sizes.size and (sizes.min() < 1e-4 or sizes.max() > 1000 * sizes.min())
    spell = ("{:.4e}" if scientific else "{:.4f}").format
    return f"tensor([{joined_lines(x, 6, spell, ', ')}]{suffix})"


def joined_lines(x, size, spell=repr, separator=" "):
    return f"{separator}\n".join(joined(part, spell, separator) for _, part in chunks(x, size))


def r_vector(x):
    """Enough decimals for seven digits of the smallest entry, on numbered lines."""
    decimals = max(0, 6 - int(np.floor(np.log10(min(abs(x[x != 0]), default=1)))))
    return "\n".join(
        f"{f'[{i + 1}]':>4} {joined(part, f'{{:.{decimals}f}}'.format)}" for i, part in chunks(x, 5)
    )


def matlab_row(x):
    blocks = (
        f"  Columns {i + 1} through {i + len(part)}\n\n   {joined(part, '{:.15e}'.format)}\n"
        for i, part in chunks(x, 3)
    )
    return "x =\n\n" + "\n".join(blocks)


def pandas(X):
    header = "    " + "  ".join(map(str, range(X.shape[1])))
    return header + "\n" + each(lambda k, x: f"{k}  {joined(x, '{:.6e}'.format)}")(X)


def octave(X):
    header = "# Created by Octave\n# name: X\n# type: matrix\n# rows: {}\n# columns: {}\n"
    return header.format(*X.shape) + each(lambda k, x: " " + joined(x, "{:.17g}".format))(X)


def log(X):
    lines = each(lambda k, x: f"[INFO] iter {k + 1}/99: x = {x}, F(x) = {-x - 1}")(X[1:])
    return f"Starting (beta = 0.5)\nx0 = {X[0]}\n{lines}Done in 0.3 s\nfinal x = {X[-1]}\n"


STAMP = "2026-01-02 12:00:07,123"
# These keep every digit of a float64.
FULL = {
    "list": each(lambda k, x: str(x.tolist())),
    "tuple": each(lambda k, x: str(tuple(x.tolist()))),
    "NumPy scalars": each(lambda k, x: str(list(x))),
    "decimals": each(lambda k, x: str([Decimal(repr(entry)) for entry in x.tolist()])),
    "pprint": lambda X: pprint.pformat(X.tolist()),
    "log line": each(lambda k, x: f"iter {k}: x = {x.tolist()} res = {0.5**k:.3e}"),
    "coloured": each(lambda k, x: f"\x1b[32m{STAMP}\x1b[0m [{k}] {x.tolist()}"),
    "braces": each(lambda k, x: "{" + joined(x, separator=", ") + "}"),
    "printf": each(lambda k, x: f"k={k} x= {joined(x, '{:.17g}'.format)} res {0.5**k:.2e}"),
    "printf %a": each(lambda k, x: joined(x, float.hex)),
    "glued": each(lambda k, x: f"x={joined(x, separator=', ')}, {0.3**k}"),
    "logging": each(lambda k, x: f"{STAMP} INFO step {k}: {joined(x, separator=', ')} r={0.3**k}"),
    "two vectors in turn": each(lambda k, x: f"x {joined(x)}\nF {joined(-x - 1)}"),
    "closing line": lambda X: each(lambda k, x: joined(x))(X) + "Converged after 9 steps\n",
    "Fortran": each(lambda k, x: joined_lines(x, 3, "{:.16E}".format)),
    "Julia println": each(lambda k, x: f"x{k} = Any[{joined(x, separator=', ')}]"),
    "Julia display": each(
        lambda k, x: f"{len(x)}-element Vector{{Float64}}:\n" + joined_lines(x, 1)
    ),
    "MATLAB column": each(lambda k, x: f"x =\n\n{joined_lines(x, 1)}\n"),
    "mat2str": each(lambda k, x: f"[{joined(x, separator=';')}]"),
    "MATLAB matrix": lambda X: "X = [\n" + each(lambda k, x: joined(x))(X) + "];\n",
    "R dput": each(lambda k, x: f"c({joined_lines(x, 4, separator=', ')})"),
    "Octave text": octave,
    "JSON object": lambda X: json.dumps({"beta": 0.5, "history": X.tolist()}, indent=1),
}
# Each with the largest relative error that it may be charged with, on numbers near 1.
ROUNDED = {
    "print(x)": (each(lambda k, x: str(x)), 1e-7),
    "repr(x)": (each(lambda k, x: repr(x)), 1e-7),
    "print(X)": (str, 1e-7),
    "repr(X)": (repr, 1e-7),
    "list of arrays": (lambda X: str(list(X)), 1e-7),
    "columns": (each(lambda k, x: str(x[:, None])), 1e-7),
    "print(k, x, r)": (each(lambda k, x: f"{k} {x} {0.5**k}"), 1e-7),
    "dict": (each(lambda k, x: str({"k": k, "x": x, "step": 0.5})), 1e-7),
    "log": (log, 1e-7),
    "headings": (each(lambda k, x: f"Step {k}\nx:\n{x}\ngradient:\n{-x - 1}\n----"), 1e-7),
    "suppressed": (with_options(each(lambda k, x: str(x)), suppress=True), 1e-7),
    "precision=5": (with_options(each(lambda k, x: str(x)), precision=5), 1e-4),
    "JAX": (each(lambda k, x: "A" + repr(x)[1:-1] + ",\n      dtype=float64)"), 1e-7),
    "PyTorch": (each(lambda k, x: torch(x)), 1e-3),
    "grad_fn": (each(lambda k, x: torch(x, ", dtype=torch.float64, grad_fn=<Sub0>")), 1e-3),
    "R": (each(lambda k, x: r_vector(x)), 1e-6),
    "MATLAB row": (each(lambda k, x: matlab_row(x)), 1e-14),
    "pandas": (pandas, 1e-6),
    "JSON": (lambda X: json.dumps([[float(f"{x:.10g}") for x in u] for u in X]), 1e-9),
    "jsonencode": (lambda X: json.dumps([[float(f"{x:.15g}") for x in u] for u in X.T]), 1e-14),
}
