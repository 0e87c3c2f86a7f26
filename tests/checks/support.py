import json
from importlib.resources import files
from itertools import islice
from pathlib import Path

import jsonschema
import numpy as np

import viref

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "tests" / "samples"
EXAMPLES = ROOT / "docs" / "examples"

M = np.array([[2.0, 1, -1], [-1, 1, 0.5], [2, -0.5, 1.5]])
Q = np.array([3.0, -3, -5])
START = np.array([2.0, 0.3, 0.7])
BETA, GAMMA = 0.2, 1.5


def complementarity(**more):
    return viref.Problem(viref.Affine(M, Q), viref.Orthant(3), **more)


def clip(w):
    return np.maximum(w, 0)


def plain_pc_ii(steps=12, M=M, q=Q, u=START, beta=BETA, gamma=GAMMA, first=clip, second=clip):
    """The iterates of method II, as a user would write it."""
    iterates = [u]
    for _ in range(steps):
        u_tilde = first(u - beta * (M @ u + q))
        d = (u - u_tilde) - beta * (M @ (u - u_tilde))
        if not d @ d > 0:
            break
        u = second(u - gamma * ((u - u_tilde) @ d / (d @ d)) * beta * (M @ u_tilde + q))
        iterates.append(u)
    return np.array(iterates)


def reference_steps(problem, method, count, **options):
    return list(islice(viref.iterate(problem, method, **options), count))


def validate(document, name):
    schema = json.loads(files("vicheck").joinpath("schemas", f"{name}.json").read_text("utf-8"))
    jsonschema.Draft202012Validator(schema).validate(document)
