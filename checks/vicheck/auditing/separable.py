"""The slips that people make in the x-step of ADMM, while the rest of the step is right."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

from vicheck.auditing.readings import Evidence, Finding
from vicheck.iterates.admm import Admm, Penalty

_SLIPS: dict[str, Callable[[Penalty], Penalty]] = {
    "has the penalty 1/β for β": lambda p: p._replace(beta=1 / p.beta),
    "takes a proximal step of length β, where 1/β is right": (
        lambda p: p._replace(beta=1 / p.beta, lam=p.lam / p.beta**2)
    ),
    "has the wrong sign of the multiplier": lambda p: p._replace(lam=-p.lam),
    "has the wrong sign of By − b": lambda p: p._replace(rest=-p.rest),
    "has the wrong sign of both the multiplier and By − b": (
        lambda p: p._replace(lam=-p.lam, rest=-p.rest)
    ),
    "leaves out the multiplier": lambda p: p._replace(lam=p.lam * 0),
    "takes the unscaled multiplier for the scaled one": lambda p: p._replace(lam=p.lam * p.beta),
    "takes the scaled multiplier for the unscaled one": lambda p: p._replace(lam=p.lam / p.beta),
    "has half the penalty": lambda p: p._replace(beta=p.beta / 2, lam=p.lam / 2),
    "has twice the penalty": lambda p: p._replace(beta=p.beta * 2, lam=p.lam * 2),
}


def x_step_slips(evidence: Evidence) -> Iterator[Finding]:
    steps = evidence.after
    if not issubclass(steps.view, Admm):
        return
    for text, slip in _SLIPS.items():
        if evidence.explains(replace(steps, view=_with_slip(steps.view, slip))):
            yield Finding(f"the x-step {text}; y and the multiplier follow rightly from its x")


def _with_slip(view: type[Admm], slip: Callable[[Penalty], Penalty]) -> type[Admm]:
    def x_penalty(s: Admm) -> Penalty:
        return slip(s.right_penalty)

    return type(view.__name__, (view,), {"x_penalty": cached_property(x_penalty)})
