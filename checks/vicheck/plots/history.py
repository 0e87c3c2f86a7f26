"""What an audit's picture shows, collected step by step in bounded memory."""

import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vicheck.claims.core import Claim
from vicheck.plots import decades
from vicheck.rounding.statement import VIOLATED, Missing, Statement
from vicheck.rounding.values import Real
from vicheck.steps.iterate import Iterate
from viref.numerics.base import Floats
from viref.numerics.errors import Irrational, Stop

_KEPT_STEPS = 400
_PROFITS = {"Theta": "Θ", "theta": "ϑ", "Upsilon": "Υ", "Psi": "Ψ", "Phi": "Φ", "q": "q"}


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
