"""Faults in projections, most of them in a branch that is seldom taken."""

import numpy as np

from blind.entries import fault
from blind.geometry import Geometry, bounds, norm, pieces, project


@fault("extragradient", "orthant", kind="orthant", n=10, pull=-5)
def vector_clamp_skips_its_tail(s, omega, w):
    end = len(w) if len(w) < 8 else len(w) // 8 * 8
    return np.append(np.maximum(w[:end], 0), w[end:])


@fault("pc-ii", "orthant", kind="orthant", size=1e-13)
def orthant_snaps_small_entries_to_zero(s, omega, w):
    return np.where(w < 1e-13, 0, w)


@fault("extragradient", "orthant", kind="orthant", steps=100, shape="skew", pull=0, seed=2)
def long_inactive_entries_are_never_revisited(s, omega, w):
    """Shrinking, as in SVM codes, freezes an entry after ten steps at its bound."""
    s.memory = s.memory or {}
    idle = s.memory.get(len(w), np.zeros(len(w)))
    p = np.where(idle >= 20, 0, np.maximum(w, 0))
    s.memory[len(w)] = np.where(p == 0, idle + 1, 0)
    return p


@fault("pc-i", "box", omega={"type": "box", "lower": -1, "upper": 0}, pull=5)
def upper_bound_of_zero_counts_as_absent(s, omega, w):
    lower, upper = bounds(omega, len(w))
    return np.clip(w, lower, np.where(upper == 0, np.inf, upper))


@fault("pc-ii", "box", omega={"type": "box", "lower": [1, 0], "upper": [1, 2]}, n=2)
def equal_bounds_count_as_free(s, omega, w):
    lower, upper = bounds(omega, len(w))
    return np.where(lower < upper, np.clip(w, lower, upper), w)


@fault("extragradient", "box", omega={"type": "box", "lower": None, "upper": -1}, pull=5)
def box_without_lower_bound_skips_upper(s, omega, w):
    lower, upper = bounds(omega, len(w))
    return np.where(np.isinf(lower), w, np.clip(w, lower, upper))


@fault("pc-ii", "box", omega={"type": "box", "lower": 0, "upper": None}, size=1e11)
def infinity_is_1e10(s, omega, w):
    lower, upper = bounds(omega, len(w))
    return np.clip(w, np.nan_to_num(lower, neginf=-1e10), np.nan_to_num(upper, posinf=1e10))


@fault("extragradient", "ball", kind="ball", size=1e-6)
def ball_test_has_absolute_slack(s, omega, w):
    ray = w - np.array(omega["center"], float)
    return w if ray @ ray <= omega["radius"] ** 2 + 1e-10 else project(omega, w)


@fault("pc-ii", "ball", omega={"type": "ball", "center": [1, -1], "radius": 0.5}, n=2)
def center_that_sums_to_zero_is_the_origin(s, omega, w):
    return project(omega if sum(omega["center"]) else omega | {"center": [0] * len(w)}, w)


@fault("pc-i", "ball", omega={"type": "ball", "center": [1, 2], "radius": 0}, n=2)
def radius_of_zero_gets_the_default(s, omega, w):
    return project(omega | {"radius": omega["radius"] or 1}, w)


@fault("ppa-pc2", "halfspace", omega={"type": "halfspace", "a": [1e-7, 1e-7], "b": -1e-6}, n=2)
def short_normal_counts_as_no_constraint(s, omega, w):
    return w if norm(omega["a"]) ** 2 < 1e-12 else project(omega, w)


@fault("pc-ii", "halfspace", omega={"type": "halfspace", "a": [0, -2], "b": -8}, n=2)
def single_entry_normal_becomes_an_upper_bound(s, omega, w):
    """Presolve turns the constraint into a bound, and forgets that a negative entry flips it."""
    a = np.array(omega["a"], float)
    if np.count_nonzero(a) != 1:
        return project(omega, w)
    return np.where(a != 0, np.minimum(w, omega["b"] / a.sum()), w)


@fault("extragradient", "threshold", kind="simplex", n=30, pull=30)
def michelot_gets_three_passes(s, w, total):
    for _ in range(3):
        level = (w.sum() - total) / len(w)
        w = w[w >= level] if (w >= level).any() else w
    return level


@fault("pc-ii", "threshold", kind="simplex", n=40, pull=0, size=1, total=60)
def simplex_sorts_only_the_top_sixteen(s, w, total):
    return Geometry.threshold(s, np.sort(w)[-16:], total)


@fault("pc-i", "threshold", kind="simplex", shape="twins", total=20)
def simplex_sort_merges_ties(s, w, total):
    return Geometry.threshold(s, np.unique(w), total)


@fault("extragradient", "threshold", kind="simplex")
def simplex_bisects_twenty_four_times(s, w, total):
    low, high = w.max() - total, w.max()
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (middle, high) if np.maximum(w - middle, 0).sum() > total else (low, middle)
    return (low + high) / 2


@fault("pc-ii", "simplex", kind="simplex", pull=-1, total=20)
def simplex_accepts_a_sum_below_the_total(s, omega, w):
    return w if w.min() >= 0 and w.sum() <= omega.get("total", 1) else project(omega, w)


@fault("extragradient", "second_order_cone", kind="second_order_cone", pull=[-30, 0], n=2, seed=2)
def cone_has_no_polar_branch(s, omega, w):
    t, r = w[0], norm(w[1:])
    return w if r <= t or r == 0 else (t + r) / 2 * np.append(1, w[1:] / r)


@fault("pc-ii", "second_order_cone", kind="second_order_cone", shape="axis", pull=-5)
def cone_keeps_points_of_the_negative_axis(s, omega, w):
    """The guard against dividing by ‖x‖ = 0 comes before the test of the sign."""
    return project(omega, w) if w[1:].any() else w


@fault("ppa-pc2", "second_order_cone", kind="second_order_cone", size=1e-9)
def cone_divides_by_norm_plus_epsilon(s, omega, w):
    t, r = w[0], norm(w[1:])
    return project(omega, w) if r <= abs(t) else (t + r) / 2 * np.append(1, w[1:] / (r + 2e-16))


def product_of(*factors):
    return {"type": "product", "factors": [{"dim": 2} | factor for factor in factors]}


ORTHANT = {"type": "orthant"}
SIMPLICES = product_of({"type": "simplex", "total": 1}, {"type": "simplex", "total": 3})


@fault("pc-ii", "product", omega=product_of(ORTHANT, {"type": "whole"}, ORTHANT), n=6)
def offset_is_the_previous_size(s, omega, w):
    """offset = dim stands for offset += dim, which shows from the third factor on."""
    p, offset = w.copy(), 0
    for factor, part in pieces(omega, w):
        block = slice(offset, offset + len(part))
        p[block], offset = project(factor, w[block]), len(part)
    return p


@fault("extragradient", "product", omega=SIMPLICES, n=4)
def projectors_are_cached_by_type_and_size(s, omega, w):
    cache = {}
    parts = pieces(omega, w)
    return np.concatenate([project(cache.setdefault((f["type"], len(x)), f), x) for f, x in parts])


@fault("pc-i", "product", omega=product_of(*[ORTHANT] * 10), n=20, pull=-5)
def product_holds_eight_factors(s, omega, w):
    parts = pieces(omega, w)
    return np.concatenate([project(*part) for part in parts[:8]] + [x for _, x in parts[8:]])
