"""The single edits of a definition: each as a change of its graph, and as a sentence."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations, product
from operator import attrgetter
from typing import TypeAlias

from vicheck.diagnosis.graph import INPUT, OUTPUT, Graph, Key, Node
from vicheck.diagnosis.wording import DECAY, FROM_THE_PREDICTOR, PROJECTING, Wording
from viref.methods.vocabulary import sqrt
from viref.oracles.term import Operand

Change: TypeAlias = Callable[["Evaluation", Node], Operand]

_ARITHMETIC = ("add", "sub", "mul", "truediv")
_MAPS = ("F", "A", "A.T", "B", "B.T")
_LIKE_ORACLES = (("g.prox", "h.prox", "h.conjugate.prox"), ("A", "A.T"), ("B", "B.T"))


@dataclass(frozen=True, eq=False)
class Edit:
    """`change` computes the nodes with these keys. `at` is the node whose line is shown.

    If it has a constant, that stands as {} in the text, and changes nothing at the value `neutral`.
    """

    text: str
    at: Node | None
    keys: Collection[Key]
    change: Change
    neutral: float | None = None


class Evaluation:
    """A graph under an edit, with perhaps other inputs. What they do not reach keeps its value."""

    def __init__(
        self, graph: Graph, edit: Edit, c: Operand, is_first: bool, inputs: Mapping[Key, Operand]
    ) -> None:
        self.graph, self.edit, self.c, self.is_first = graph, edit, c, is_first
        self._inputs, self._values = inputs, dict[Node, Operand]()
        self.work: list[Node] = []  # the nodes that had to be computed

    def __call__(self, x: object) -> Operand:
        if type(x) is not Node:
            return x
        if x not in self._values:
            edited = x.key in self.edit.keys
            self._values[x] = self.edit.change(self, x) if edited else self.unedited(x)
        return self._values[x]

    def unedited(self, node: Node) -> Operand:
        if not node.operands:
            return self._inputs.get(node.key, node.value)
        operands = [self(x) for x in node.operands]
        for new, old in zip(operands, node.operands, strict=True):
            if type(old) is Node and new is not old.value:
                return self.applied(node, operands)
        return node.value

    def applied(self, node: Node, operands: list[Operand]) -> Operand:
        self.work.append(node)
        return node.operation(*operands)

    def named(self, key: Key) -> Operand:
        return self(self.graph.nodes[key])

    def oracle(self, name: str) -> Operand:
        oracle = attrgetter(name)(self.graph.scope)
        return oracle if callable(oracle) else oracle.__matmul__

    def outputs(self) -> dict[str, Operand]:
        return {name: self(node) for name, node in self.graph.outputs.items()}


NO_EDIT = Edit("", None, (), Evaluation.unedited)


def with_input(name: str) -> Edit:
    """A parameter with another value."""
    return Edit("", None, [name], lambda e, _: e.c, 1)


class Editor:
    """Lists the edits of one graph, the plainest first. `state` names what the step remembers."""

    def __init__(self, graph: Graph, state: Collection[str], parameters: Collection[str]) -> None:
        self.graph, self.parameters = graph, parameters
        self.say, self.text = Wording(graph, state), graph.text
        results = [graph.outputs[name] for name in ("u_next", *state)]
        used = set().union(*(node.sources for node in results))
        self.nodes = [node for node in graph.nodes.values() if node in used]
        self.values = [node for node in self.nodes if node.label != OUTPUT]
        self.quantities = [*filter(_is_a_quantity, self.values)]
        self.uses = [
            (node, i, x)
            for node in self.nodes
            for i, x in enumerate(node.operands)
            if isinstance(x, Node | int | float) and node.label not in ("getitem", "concatenate")
        ]

    def plain(self) -> Iterator[Edit]:
        """Those without a constant."""
        yield from self._left_out()
        yield from self._signs()
        yield from self._other_operands()
        yield from self._zero_memories()
        yield from self._wrong_forms()
        yield from self._other_oracles()
        yield from self._exchanged()
        if "k" in self.graph.nodes:
            yield Edit("the steps are counted from 1", None, ["k"], lambda e, k: e.unedited(k) + 1)
        yield from self._projections()

    def with_a_constant(self) -> Iterator[Edit]:
        if calls := [node for node in self.nodes if node.label == "F"]:
            keys = [node.key for node in calls]
            text = f"{{}} times u is added to F{DECAY}"
            yield Edit(text, None, keys, lambda e, n: e.unedited(n) + e(n.operands[0]) * e.c, 0)
        for node, i, x in self.uses:
            if not isinstance(x, Node):
                text = f"{{}} stands in place of {x} in {self.say.around(node)}"
                yield _operand(text, node, i, lambda e, _: e.c, x)
        for node, i, x in sorted(self.uses, key=lambda use: not getattr(use[2], "name", "")):
            if isinstance(x, Node):
                yield _operand(self.say.scaled(node, i), node, i, lambda e, x: x * e.c, 1)
        for node, i, x in self.uses:
            if isinstance(x, Node) and (not x.shape or (node.label, i) == ("truediv", 1)):
                text = f"{{}} is added to {self.text(x)} in {self.say.around(node)}"
                yield _operand(text, node, i, lambda e, x: x + e.c, 0)
        yield from self._added_multiples()

    def _left_out(self) -> Iterator[Edit]:
        for node, i, kept in self.uses:
            stays = node.label in (OUTPUT, "number", *_MAPS) or (node.label, i) == ("truediv", 1)
            if not stays and _shape(kept) == node.shape:
                yield Edit(self.say.only(node, i), node, [node.key], partial(_only, i))

    def _other_operands(self) -> Iterator[Edit]:
        for node, i, old in self.uses:
            if not _shape(old) and old != 1:
                yield _operand(self.say.instead(node, i, 1), node, i, lambda e, x: x * 0 + 1)
            for new in self.quantities:
                if new is not old and new.shape == _shape(old) and node not in new.sources:
                    text = self.say.instead(node, i, new)
                    edit = _operand(text, node, i, partial(_the_value_of, new.key))
                    # That sentence names its place, and released output shows no line after it.
                    yield replace(edit, at=None) if text == FROM_THE_PREDICTOR else edit

    def _zero_memories(self) -> Iterator[Edit]:
        def zero(e: Evaluation, node: Node) -> Operand:
            return e.unedited(node) * 0 if e.is_first else e.unedited(node)

        for node in filter(self.say.remembers, self.values):
            text = f"the memory starts at zero: {self.text(node)} is 0 at the first step"
            yield Edit(text, node, [node.key], zero)

    def _signs(self) -> Iterator[Edit]:
        for node, i, x in sorted(self.uses, key=lambda use: use[0].label not in ("add", "sub")):
            if isinstance(x, Node):
                yield _operand(self.say.negated(node, i), node, i, lambda e, x: -x)

    def _wrong_forms(self) -> Iterator[Edit]:
        for node, i, x in self.uses:
            if _shape(x):
                continue
            shown, forms = self.text(x, 3), dict[str, Callable[[Evaluation, Operand], Operand]]()
            if isinstance(x, Node):
                root = shown[:-1] if shown.endswith("²") else f"√{shown}"
                forms |= {f"1/{shown}": lambda e, x: 1 / x, f"{shown}²": lambda e, x: x * x}
                forms |= {f"1 − {shown}": lambda e, x: 1 - x, root: lambda e, x: sqrt(x)}
            if isinstance(x, Node) and x.name == "k":
                forms |= {"k + 1": lambda e, x: x + 1, "k − 1": lambda e, x: x - 1}
            if not isinstance(x, Node):
                forms |= {str(x + 1): lambda e, x: x + 1, str(x - 1): lambda e, x: x - 1}
            for text, form in forms.items():
                yield _operand(self.say.instead(node, i, text), node, i, form)

    def _other_oracles(self) -> Iterator[Edit]:
        for node, group in product(self.values, _LIKE_ORACLES):
            for other in sorted(set(group) - {node.label}) if node.label in group else ():
                text = f"{other} is used in place of {node.label} in {self.say.around(node)}"
                yield Edit(text, node, [node.key], partial(_by_the_oracle, other))

    def _exchanged(self) -> Iterator[Edit]:
        numbers = [x for x in self.values if x.label == INPUT and x.name in self.parameters]
        points = [x for x in self.values if x.label == INPUT and x.name in ("u", "previous")]
        for a, b in (*combinations(numbers, 2), *combinations(points, 2)):
            other = {a.key: b.key, b.key: a.key}
            text = f"{self.text(a)} and {self.text(b)} are exchanged"
            yield Edit(text, None, other, partial(_the_other, other))
        for node in self.values:
            if node.label in ("sub", "truediv") and len({*map(_shape, node.operands)}) == 1:
                text = f"the two sides of {self.say.around(node)} are exchanged"
                yield Edit(
                    text,
                    node,
                    [node.key],
                    lambda e, n: e.applied(n, [e(x) for x in n.operands[::-1]]),
                )

    def _projections(self) -> Iterator[Edit]:
        for node in self.values:
            if node.shape and node.label not in (INPUT, *PROJECTING):
                text = f"{self.text(node)} is projected, which the method does not do"
                yield Edit(text, node, [node.key], lambda e, n: e.oracle("project")(e.unedited(n)))

    def _added_multiples(self) -> Iterator[Edit]:
        vectors = [x for x in self.quantities if x.shape]
        arguments = [x.operands[0] for x in self.values if x.label in PROJECTING]
        for node, added in product(dict.fromkeys([*vectors, *arguments]), vectors):
            assert isinstance(node, Node)
            if node.label != INPUT and node.shape == added.shape and node not in added.sources:
                text = f"{{}} times {self.text(added)} is added to {self.text(node)}"
                text += DECAY if added.name in ("u", "x") else ""
                yield Edit(text, node, [node.key], partial(_with_a_multiple, added.key), 0)


def _operand(
    text: str,
    node: Node,
    i: int,
    change: Callable[[Evaluation, Operand], Operand],
    neutral: float | None = None,
) -> Edit:
    def changed(e: Evaluation, node: Node) -> Operand:
        operands = [e(x) for x in node.operands]
        operands[i] = change(e, operands[i])
        return e.applied(node, operands)

    shown = node.operands[0] if node.label == OUTPUT else node
    return Edit(
        text,
        shown if isinstance(shown, Node) and shown.name != "penalty" else None,
        [node.key],
        changed,
        neutral,
    )


def _is_a_quantity(node: Node) -> bool:
    """Whether somebody might take it for another. Of the unnamed sums, only one like u − ũ is."""
    gap = node.label == "sub" and all(isinstance(x, Node) and x.name for x in node.operands)
    return bool(node.name or gap or node.label not in _ARITHMETIC)


def _only(i: int, e: Evaluation, node: Node) -> Operand:
    kept = e(node.operands[i])
    return -kept if (node.label, i) == ("sub", 1) else kept


def _the_value_of(key: Key, e: Evaluation, _: Operand) -> Operand:
    return e.named(key)


def _by_the_oracle(name: str, e: Evaluation, node: Node) -> Operand:
    e.work.append(node)
    return e.oracle(name)(*map(e, node.operands))


def _the_other(partners: Mapping[Key, Key], e: Evaluation, node: Node) -> Operand:
    return e.graph.nodes[partners[node.key]].value


def _with_a_multiple(key: Key, e: Evaluation, node: Node) -> Operand:
    return e.unedited(node) + e.named(key) * e.c


def _shape(x: object) -> tuple[int, ...]:
    return x.shape if isinstance(x, Node) else ()
