"""He's projection and contraction method II, with a fixed step size.

Reads a problem on standard input and writes its trace to standard output:

    vicheck conform --method pc-ii -- python solver.py
"""

import json
import sys
from typing import Any

import numpy as np

Vector = Any  # a NumPy array of floats


def evaluate(operator: dict[str, Any], u: Vector) -> Vector:
    if operator["type"] not in ("affine", "affine_arctan"):
        sys.exit(f"unsupported operator: {operator['type']}")
    M, q, a = (np.array(operator.get(key, 0), float) for key in ("M", "q", "a"))
    return M @ u + q + a * np.arctan(u)


def project(omega: dict[str, Any], w: Vector) -> Vector:
    match omega["type"]:
        case "whole":
            return w
        case "orthant":
            return np.maximum(w, 0)
        case "box":  # null becomes NaN, which fmax and fmin ignore
            lower, upper = np.array(omega["lower"], float), np.array(omega["upper"], float)
            return np.fmin(np.fmax(w, lower), upper)
        case "ball":
            center, radius = np.array(omega["center"], float), omega["radius"]
            distance = np.linalg.norm(w - center)
            return w if distance <= radius else center + (w - center) * (radius / distance)
        case "simplex":
            sums = np.cumsum(np.sort(w)[::-1]) - omega["total"]
            return np.maximum(w - np.max(sums / np.arange(1, len(w) + 1)), 0)
        case "halfspace":
            a = np.array(omega["a"], float)
            return w - a * (max(a @ w - omega["b"], 0) / (a @ a))
        case "second_order_cone":
            height, radius = w[0], np.linalg.norm(w[1:])
            if radius <= abs(height):
                return w if height > 0 else np.zeros_like(w)
            return np.append(radius, w[1:]) * ((1 + height / radius) / 2)
        case "product":
            factors = omega["factors"]
            pieces = np.split(w, np.cumsum([factor["dim"] for factor in factors])[:-1])
            return np.concatenate(list(map(project, factors, pieces)))
    sys.exit(f"unsupported set: {omega['type']}")


def write_line(u: Vector, beta: float) -> None:
    entries = ", ".join(f"{x:.17g}" for x in u)
    print(f'{{"u": [{entries}], "beta": {beta:.17g}}}')


def main() -> None:
    problem = json.load(sys.stdin)
    operator, omega, run = problem["operator"], problem["set"], problem["run"]
    beta, gamma, nu = (run["parameters"][name] for name in ("beta", "gamma", "nu"))
    header = {"format": "vicheck-trace/1", "method": "pc-ii", "precision": "float64"}
    print(json.dumps(header | {"parameters": {"gamma": gamma, "nu": nu}}))

    u = np.array(problem["start"], float)
    write_line(u, beta)
    for _ in range(run["steps"]):
        F_u = evaluate(operator, u)
        u_tilde = project(omega, u - beta * F_u)
        F_tilde = evaluate(operator, u_tilde)
        d = (u - u_tilde) - beta * (F_u - F_tilde)
        if d @ d == 0:  # solved, and the step length would be 0/0
            break
        rho = (u - u_tilde) @ d / (d @ d)
        u = project(omega, u - gamma * rho * beta * F_tilde)
        write_line(u, beta)


if __name__ == "__main__":
    main()
