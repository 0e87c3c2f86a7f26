"""Pictures of a run. They need the `plot` extra."""

from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

from vicheck.files.text import whole_file
from viref import Result
from viref.numerics.base import Scalar
from viref.numerics.errors import BadInput
from viref.numerics.floats import FLOAT64
from viref.numerics.numerals import fraction

# Matplotlib is an extra, so its types cannot be named here.
Figure: TypeAlias = Any
Axes: TypeAlias = Any

_FORMATS = ("png", "svg", "pdf")


def plot(result: Result, path: str | PathLike[str]) -> None:
    """Draw the residuals of `viref.solve`, and the path of a continuation.

    To draw the claims along a run, use `vicheck.audit(..., plot=path)`.
    """
    if not isinstance(result, Result):
        raise BadInput("plot draws a result of viref.solve; for a trace, use audit(..., plot=FILE)")
    figure = new_figure(path, 10 if result.path else 5.5, 4)
    axes = figure.subplots(1, 2 if result.path else 1, squeeze=False)[0]
    axes[0].plot([decades(residual) for residual in result.residuals], marker=".")
    axes[0].set(title=f"{result.method}: {result.status}", xlabel="step", ylabel="log₁₀ residual")
    axes[0].xaxis.get_major_locator().set_params(integer=True)
    if result.path:
        times, points = zip(*result.path, strict=True)
        lines = axes[1].plot(FLOAT64.array(times), FLOAT64.array(points)[:, :8], marker="o")
        axes[1].legend(lines, [f"x{i + 1}" for i in range(len(lines))])
        axes[1].set(title="The homotopy path, at the end of each stage", xlabel="t", ylabel="x(t)")
    save(figure, path)


def decades(x: Scalar) -> float:
    """log₁₀ x, also beyond the range of floats. Zero leaves a gap."""
    from math import inf, log10, nan

    if not 0 < x < inf:
        return nan
    exact = fraction(x)
    return log10(exact.numerator) - log10(exact.denominator)


def require_format(path: str | PathLike[str]) -> str:
    from importlib.util import find_spec

    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise BadInput(f"{path}: a plot's name must end in .png, .svg or .pdf")
    if not find_spec("matplotlib"):
        raise BadInput("plots need Matplotlib: install vicheck[plot]")
    return kind


def new_figure(path: str | PathLike[str], width: float, height: float) -> Figure:
    """One that is apart from pyplot, so that a user's own figures and backend are left alone."""
    require_format(path)
    from matplotlib import figure

    return figure.Figure(figsize=(width, height), dpi=100, layout="constrained")


def save(figure: Figure, path: str | PathLike[str]) -> None:
    with whole_file(path, binary=True) as file:
        figure.savefig(file, format=require_format(path))
