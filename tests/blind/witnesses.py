"""Small monotone problems on which the faults show."""

import numpy as np

from blind.geometry import norm, project


def operator(shape, n, random):
    """M and a. All but the skew shape and the zero row are strongly monotone."""
    S, K, a = random.normal(size=(n, n)), random.normal(size=(n, n)), random.uniform(0.5, 1, n)
    symmetric, skew, identity = S @ S.T / n + np.eye(n) / 2, K - K.T, np.eye(n)
    M, zero, all_but_first = symmetric + skew / np.sqrt(n), np.zeros(n), np.arange(n) > 0
    return {
        "general": (M, a),
        "skew": (skew + identity / 1000, zero),
        "identity": (identity, zero),
        "twins": (identity, zero),
        "axis": (identity, zero),
        "arctan": (M / 100, 4 * a),
        "first affine": (M, a * all_but_first),
        "zero row": (M * np.outer(all_but_first, all_but_first), a),
        "nearly symmetric": (symmetric + skew / 1e6, zero),
        "lower": (identity + np.tri(n), zero),
        "sparse": (identity + np.eye(n, k=1), zero),
        "graded": (np.diag(np.logspace(0, -8, n)), zero),
    }[shape]


def named_set(kind, n, size, total):
    data = {
        "ball": {"center": [size] * n, "radius": size},
        "simplex": {"total": total * size},
        "box": {"lower": [-size] * n, "upper": [size] * n},
        "halfspace": {"a": list(range(1, n + 1)), "b": -size},
    }
    return {"type": kind} | data.get(kind, {})


def separable(n, rows, l1, shape, omega, size, random):
    def quadratic():
        S = random.normal(size=(n, n))
        P, c = S @ S.T / n + np.eye(n) / 2, size * random.normal(size=n)
        return {"type": "quadratic", "P": P.tolist(), "c": c.tolist()}

    A, B, b = random.normal(size=(rows, n)), random.normal(size=(rows, n)), random.normal(size=rows)
    start = random.normal(size=rows + (rows if l1 else n))
    if shape == "axis":  # the last constraint only says that the last entry of y is 0
        A[-1], b[-1], start[-1] = 0, 0, 0
    program = {
        "theta1": quadratic(),
        "theta2": {"type": "l1", "weight": size / 2} if l1 else quadratic(),
        "A": A.tolist(),
        "B": (-np.eye(rows) if l1 else B).tolist(),
        "b": (size * (b if l1 or rows <= n else B @ b[:n])).tolist(),
        "X": omega,
    }
    return {"separable": program, "start": (size * start).tolist()}


def document(
    entry,
    *,
    kind="whole",
    omega=None,
    n=5,
    shape="general",
    size=1,
    offset=0,
    gain=1,
    pull=None,
    total=1,
    reach=None,
    rows=5,
    l1=False,
    steps=8,
    seed=0,
):
    """A problem for the entry's solver.

    `size` scales u and `gain` scales F. F vanishes at a random point, moved by `pull` sizes along
    each axis; `offset` moves the start too. `reach` is βL, or the penalty of ADMM.
    """
    random = np.random.default_rng(seed)
    omega = omega or named_set(kind, n, size, total)
    if entry.method == "admm":
        problem = separable(n, rows, l1, shape, omega, size, random)
        parameters = {"beta": reach or 0.75}
    else:
        M, a = (gain * part for part in operator(shape, n, random))
        start, root = random.normal(size=n), 2 * random.normal(size=n)
        if pull is not None:
            root = root / 2 + pull
        if shape == "twins":
            start[1], root[1] = start[0], root[0]
        if shape == "axis":
            start, root = np.eye(n)[0], pull * np.eye(n)[0]
        start, root = project(omega, size * start + offset), size * root + offset
        data = {"M": M.tolist(), "q": (-M @ root - a * np.arctan(root)).tolist()}
        data |= {"type": "affine_arctan", "a": a.tolist()} if a.any() else {"type": "affine"}
        problem = {"operator": data, "set": omega, "start": start.tolist()}
        reach = reach or (6 if entry.options.get("line_search") else 0.8)
        beta = float(reach / (norm(M, 2) + a.max()))
        parameters = {"beta": beta, "gamma": 1.5, "nu": 0.9, "mu": 4}
    run = {"method": entry.method, "parameters": parameters | entry.parameters, "steps": steps}
    return {"format": "vicheck-problem/1", "run": run} | problem
