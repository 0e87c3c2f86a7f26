"""The picture of an audit, from a history that is collected step by step in bounded memory."""

import math
import textwrap
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from typing import Any

import numpy as np

from vicheck.claims.core import Claim
from vicheck.plots import Axes, decades, new_figure, save
from vicheck.reports.report import Report
from vicheck.rounding.statement import HOLDS, UNDECIDED, VIOLATED, Missing, Statement
from vicheck.rounding.values import Real
from vicheck.steps.iterate import Iterate
from viref.numerics.base import Floats
from viref.numerics.errors import Irrational, Stop

_KEPT_STEPS = 400
_PROFITS = {"Theta": "Θ", "theta": "ϑ", "Upsilon": "Υ", "Psi": "Ψ", "Phi": "Φ", "q": "q"}
_RED, _AMBER, _WHITE = "#c4161c", "#f3d9a4", "#ffffff"
_TITLE_WIDTH = 110  # characters
_TITLE_STYLE = {"ha": "center", "va": "center", "size": "large", "weight": "bold"}


@dataclass
class StepSummary:
    """One step: each claim's outcome and its margin in allowances, and the curves' values."""

    step: int
    margins: dict[str, tuple[str, float]] = field(default_factory=dict)
    curves: dict[str, float] = field(default_factory=dict)
    gap: tuple[float, float] | None = None


class History:
    """A watcher for the audit. A long run is thinned out, but a step that fails is kept."""

    def __init__(self) -> None:
        self.columns: list[StepSummary] = []
        self.stride = 1
        self.shown: Iterate | None = None  # the first failing step, or else the first
        self.failing: int | None = None

    def __call__(self, s: Iterate, claim: Claim, outcome: str, found: Statement | None) -> None:
        if outcome == VIOLATED and self.failing is None:
            self.failing, self.shown = s.index, s
        self.shown = self.shown or s
        if s.index % self.stride and s.index != self.failing:
            return
        if not self.columns or self.columns[-1].step != s.index:
            self._begin(s)
        column = self.columns[-1]
        if found is not None:
            ratio = float(found.margin / found.allowance) if found.allowance else math.inf
            column.margins[claim.id] = outcome, ratio
            if claim.id == "pc:5.11" and s.ergodic.at_worst:  # type: ignore[attr-defined]
                column.gap = float(found.left), float(found.right)
        else:
            column.margins[claim.id] = outcome, math.nan

    def _begin(self, s: Iterate) -> None:
        if len(self.columns) >= _KEPT_STEPS:
            self.stride *= 2
            self.columns = [
                c
                for c in self.columns
                if not c.step % self.stride or c.step == self.failing or c.gap
            ]
        self.columns.append(column := StepSummary(s.index))
        with suppress(Missing, Stop, ArithmeticError, ValueError):
            column.curves["‖u⁺ − u‖"] = decades(
                s.model.length(s.observed.value - s.run.point(s.line["u"]).value)
            )
            column.curves["‖u − u*‖"] = decades((s.u - s.solution).size)

    def profits(self) -> tuple[str, Floats, dict[str, list[float]], float] | None:
        """The name of the step length, a range of it, the profit functions, and the one taken."""
        s: Any = self.shown  # each method has its own profit functions
        relaxed = hasattr(type(s), "gammas")
        with (
            suppress(Missing, Stop, Irrational, AttributeError, ArithmeticError),
            np.errstate(all="ignore"),
        ):
            best, taken = (1.0, s.gamma) if relaxed else (float(s.alpha_star), s.alpha)
            lengths = np.linspace(0, 2.5 * best, 60)
            points = [Real(s.model, s.model.number(float(length))) for length in lengths]
            names = [
                name
                for name in _PROFITS
                if hasattr(s, name) and not (name == "Psi" and hasattr(s, "Phi"))
            ]
            curves = {
                _PROFITS[name]: [float(getattr(s, name)(x)) for x in points] for name in names
            }
            return ("γ" if relaxed else "α", lengths, curves, float(taken)) if best > 0 else None
        return None


def draw_audit(history: History, report: Report, path: str | PathLike[str]) -> None:
    panels = [_convergence]
    if history.profits():
        panels.append(_profits)
    if any(column.gap for column in history.columns):
        panels.append(_ergodic)
    tall = 1.2 + 0.16 * len(report.claims)
    title = textwrap.wrap(f"{report.verdict}: {report.summary}", _TITLE_WIDTH)
    heights = 0.25 + 0.22 * len(title), 3.6, tall
    figure = new_figure(path, 12, sum(heights))
    # The title has a row of its own, since the layout keeps no room for it above subfigures.
    head, top, bottom = figure.subfigures(3, height_ratios=heights)
    head.text(0.5, 0.5, "\n".join(title), parse_math=False, **_TITLE_STYLE)
    for panel, axes in zip(panels, top.subplots(1, len(panels), squeeze=False)[0], strict=True):
        panel(axes, history)
    if history.columns:
        _margins(bottom.subplots(), history, list(report.claims))
    save(figure, path)


def _mark_failure(axes: Axes, history: History) -> None:
    if history.failing is not None:
        axes.axvline(history.failing, color=_RED, linestyle="--", label="first failure")


def _convergence(axes: Axes, history: History) -> None:
    steps = [column.step for column in history.columns]
    for name in dict.fromkeys(name for column in history.columns for name in column.curves):
        axes.plot(
            steps,
            [c.curves.get(name, np.nan) for c in history.columns],
            ".-",
            markersize=3,
            label=name,
        )
    _mark_failure(axes, history)
    axes.set(title="Convergence", xlabel="step", ylabel="log₁₀")
    axes.xaxis.get_major_locator().set_params(integer=True)
    if steps:
        axes.legend()


def _profits(axes: Axes, history: History) -> None:
    profits = history.profits()
    assert profits
    assert history.shown
    variable, lengths, curves, taken = profits
    for (name, values), style in zip(curves.items(), ("-", "--", ":"), strict=False):
        axes.plot(lengths, values, style, label=f"{name}({variable})")
    axes.axvline(taken, color="grey", linewidth=1, label=f"{variable} taken")
    axes.axhline(0, color="black", linewidth=0.5)
    axes.set(title=f"Profit and its lower bounds at step {history.shown.index}", xlabel=variable)
    axes.legend()


def _ergodic(axes: Axes, history: History) -> None:
    counts, gaps, bounds = zip(
        *((c.step + 1, *c.gap) for c in history.columns if c.gap), strict=True
    )
    axes.loglog(counts, bounds, "o--", label="‖u − u⁰‖²/(2γΥₜ)")
    axes.loglog(counts, np.where(np.array(gaps) > 0, gaps, np.nan), "s-", label="(ũₜ − u)ᵀF(u)")
    axes.set(title="Ergodic gap at the worst u", xlabel="steps averaged")
    axes.legend()


def _margins(axes: Axes, history: History, claims: list[str]) -> None:
    """A cell for each claim and step. Blue holds, by as many allowances as it is dark."""
    from matplotlib import cm, colormaps, colors, patches

    scale = cm.ScalarMappable(colors.Normalize(-4, 16), colormaps["Blues"])
    cells = np.ones((len(claims), len(history.columns), 4))
    for j, column in enumerate(history.columns):
        for i, claim in enumerate(claims):
            outcome, ratio = column.margins.get(claim, ("", 0))
            if outcome == HOLDS:
                cells[i, j] = scale.to_rgba(np.array(np.log10(min(max(ratio, 1), 1e16))))
            else:
                cells[i, j] = colors.to_rgba(
                    {VIOLATED: _RED, UNDECIDED: _AMBER}.get(outcome, _WHITE)
                )
    steps = [column.step for column in history.columns]
    axes.pcolormesh(
        np.append(steps, steps[-1] + history.stride) - 0.5, np.arange(len(claims) + 1), cells
    )
    axes.set_yticks(np.arange(len(claims)) + 0.5, claims, fontsize=8, parse_math=False)
    axes.invert_yaxis()
    axes.xaxis.get_major_locator().set_params(integer=True)
    if history.failing is not None:
        axes.axvline(history.failing, color="black", linestyle="--", linewidth=1)
    axes.set(xlabel="step")
    axes.set_title("Each claim's margin against its rounding allowance", loc="left")
    bar = axes.figure.colorbar(
        scale, ax=axes, pad=0.01, label="holds: log₁₀(margin / allowance)", ticks=range(0, 17, 4)
    )
    bar.ax.set_ylim(0, 16)
    keys = {"violated": _RED, "undecided": _AMBER, "not applicable": _WHITE}
    handles = [patches.Patch(facecolor=c, edgecolor="grey", label=name) for name, c in keys.items()]
    axes.legend(
        handles=handles,
        ncols=3,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        frameon=False,
        borderaxespad=0,
    )
