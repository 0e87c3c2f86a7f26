"""The branches that a plain implementation of each projection has, and which of them w takes."""

import math

import numpy as np

from viref import sets
from viref.numerics.base import Floats


def branches(omega: sets.ConvexSet, w: Floats) -> dict[str, bool]:
    if isinstance(omega, sets.Product):
        moved = [bool((factor.nearest(w[part]) != w[part]).any()) for factor, part in omega.parts]
        return {"the first factor acts": moved[0], "a third factor acts": any(moved[2:])}
    if isinstance(omega, sets.Whole):
        return {}
    if isinstance(omega, sets.Orthant):
        low, high = float(w.min()), float(w.max())
        return {"negative": low < 0, "all positive": low > 0, "all negative": high < 0}
    if isinstance(omega, sets.Box):
        return _box(omega.lower.floats, omega.upper.floats, w)
    p = omega.nearest(w)
    stays = bool((p == w).all())
    if isinstance(omega, sets.Simplex):
        return _threshold(w - omega.floor.floats, p - omega.floor.floats)
    if isinstance(omega, sets.CappedSimplex):
        capped = p == omega.upper.floats
        return _threshold(w, p) | {"no cap": not capped.any(), "several caps": capped.sum() > 1}
    found = {"inside": stays, "outside": not stays}
    if isinstance(omega, sets.L1Ball):
        kept = abs(w)[p != 0]
        found["dropped"] = not stays and len(kept) < len(w)
        found["tie"] = not stays and len(set(kept)) < len(kept)
    if isinstance(omega, sets.Halfspace):
        entries = omega.a.floats[omega.a.floats != 0]
        found["a lower bound"] = not stays and len(entries) == 1 and entries[0] < 0
    if isinstance(omega, sets.SecondOrderCone | sets.FrictionCone):
        found["outside"] = not stays and w[0] > 0
        found["on the negative axis"] = w[0] < 0 and not w[1:].any()
        found |= {"polar": not stays and not p.any(), "side from below": w[0] < 0 < p[0]}
    return found


def _box(lower: Floats, upper: Floats, w: Floats) -> dict[str, bool]:
    where = {
        "below": w < lower,
        "above": w > upper,
        "between": (lower < w) & (w < upper),
        "negative with no lower bound": (lower == -math.inf) & (w < 0) & (w < upper),
        "positive with no upper bound": (upper == math.inf) & (w > 0) & (w > lower),
        "beyond a bound of 0": ((lower == 0) & (w < 0)) | ((upper == 0) & (w > 0)),
        "equal bounds": (lower == upper) & (w != lower),
    }
    return {name: bool(entries.any()) for name, entries in where.items()}


def _threshold(w: Floats, p: Floats) -> dict[str, bool]:
    kept = w[p > 0]
    return {
        "all kept": len(kept) == len(w),
        "one kept": len(kept) == 1,
        "several dropped": len(kept) < len(w) - 1,
        "a positive entry dropped": bool(((w > 0) & (p == 0)).any()),
        "a negative entry kept": bool((kept < 0).any()),
        "sum too small": bool(w.min() > 0 and w.sum() < p.sum() * 0.99),
        "tie": len(np.unique(kept)) < len(kept),
    }
