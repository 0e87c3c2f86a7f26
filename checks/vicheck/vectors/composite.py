"""The inputs of the vectors for composite problems. A name, once released, keeps its inputs."""

from collections.abc import Iterator

from vicheck.vectors.inputs import step_case
from vicheck.vectors.sets import Document

_F = {
    "type": "least_squares",
    "A": [[1, 0.5, 0, -1], [0, 1, 2, 0.5], [-1, 0, 1, 1]],
    "b": [2, -1, 0.5],
}
_LOGISTIC = {"type": "logistic", "A": _F["A"], "labels": [1, 0, 1]}
_START = [1.5, -0.25, 0.75, -2]
_GROUPS = {"type": "group_l2", "groups": [[0, 3], [1, 2]], "weight": [1, 6]}
_BOX = {"type": "box", "lower": -1, "upper": 1}
_TERMS: dict[str, tuple[str, Document]] = {
    "elastic-net": (
        "The threshold comes before the division.",
        {"type": "elastic_net", "l1": 3, "l2": 2},
    ),
    "group-l2": ("One group is shrunk, and one becomes 0.", _GROUPS),
    "huber": (
        "An entry lies between δ and δ + step·weight.",
        {"type": "huber", "delta": 0.5, "weight": 8},
    ),
    "nuclear": (
        "One singular value becomes 0.",
        {"type": "nuclear", "shape": [2, 2], "weight": 12},
    ),
    "psd-cone": ("The point is not symmetric, and is indefinite.", {"type": "psd_cone"}),
}


def composite_steps() -> Iterator[Document]:
    for name, (purpose, g) in _TERMS.items():
        problem = {"composite": {"operator": _F, "g": g}, "start": _START}
        yield step_case("projected-gradient", name, purpose, problem, {"beta": 0.125})
    problem = {"composite": {"operator": _LOGISTIC, "g": _BOX}, "start": _START}
    yield step_case("projected-gradient", "logistic", "The loss is a mean.", problem, {"beta": 1})

    three = {"operator": _F, "g": _BOX, "h": _GROUPS}
    for name, relaxation in (("unit", 1), ("relaxed", 1.25)):
        problem, values = {"composite": three, "start": _START}, {"relaxation": relaxation}
        yield step_case("davis-yin", name, "The row is z.", problem, {"beta": 0.125} | values)
    coupled = three | {"h": {"type": "l1", "weight": 0.5}, "A": [[1, -1, 0, 0], [0, 0.5, 1, -1]]}
    problem = {"composite": coupled, "start": [*_START, 0.25, -0.125]}
    for first in ("primal", "dual"):
        steps = {"tau": 0.125, "sigma": 0.5, "first": first}
        case = step_case("condat-vu", f"{first}-first", "The row is (x, p).", problem, steps)
        yield case | {"steps": 3}
