"""One step of a definition as a graph of operations, with the names and lines of its source."""

import inspect
import linecache
from collections import Counter
from collections.abc import Hashable
from contextvars import copy_context
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from types import FrameType
from typing import TypeAlias

import numpy as np

from vicheck.rounding.values import Real, Vec
from vicheck.steps import tape
from vicheck.steps.tape import Operation, Tape, Taped
from viref.methods import vocabulary
from viref.methods.explicit import Formula, Scope
from viref.oracles.term import Operand

Key: TypeAlias = Hashable
"""An input's name, or a place in the source. It is the same at every step."""

INPUT, OUTPUT = "input", "output"

_QUANTITIES = Real | Vec | Taped | np.ndarray | float | Fraction
_BETWEEN = {tape.__file__, vocabulary.__file__, __file__}  # they only pass an operation on
_INFIX = {"add": " + ", "sub": " − ", "mul": "·", "truediv": "/", "pow": "^", "matmul": "ᵀ"}
_BINDING = {"add": 1, "sub": 1, "neg": 1, "mul": 2, "truediv": 2, "matmul": 3, "pow": 3}
_FORMS = {"neg": "−{}", "norm": "‖{}‖", "norm2": "‖{}‖²", "abs": "|{}|", "project": "P[{}]"}
_FORMS |= {"resolvent": "J[{}]", "g.prox": "prox_g[{}]", "h.prox": "prox_h[{}]", "number": "{}"}
_FORMS |= {"h.conjugate.prox": "prox_h*[{}]", "getitem": "a part of {}"}
_FORMS |= {"A": "A({})", "B": "B({})", "A.T": "Aᵀ({})", "B.T": "Bᵀ({})"}
_SYMBOLS = {"alpha": "α", "beta": "β", "gamma": "γ", "zeta": "ζ", "theta": "θ", "lam": "λ"}
_SYMBOLS |= {"mu": "μ", "rho": "ϱ", "sigma": "σ", "tau": "τ", "phi": "φ"}
_SYMBOLS |= {"u_tilde": "ũ", "v_tilde": "ṽ", "previous": "uₖ₋₁", "start": "u⁰"}
_SYMBOLS |= {"x_previous": "xₖ₋₁", "F_u": "F(u)", "F_v": "F(v)", "F_tilde": "", "x_bar": "x̄"}
_SYMBOLS |= {"penalty": "β", "lam_half": "λ½"}


@dataclass(eq=False)
class Node:
    """`label` names the operation or the oracle. An operand is a node or a constant."""

    key: Key
    label: str
    operation: Operation
    operands: tuple[object, ...]
    value: Operand
    file: str = ""
    line: int = 0
    name: str = ""  # the variable that holds it

    @cached_property
    def sources(self) -> set["Node"]:
        """The nodes that it depends on, itself included."""
        return {self}.union(*(x.sources for x in self.operands if isinstance(x, Node)))

    @property
    def shape(self) -> tuple[int, ...]:
        return np.shape(self.value)


class Graph(Tape):
    """Records a definition on any kind of value. Each result of the step is an output node."""

    def __init__(self, definition: Formula, scope: Scope, paper_symbols: bool = False) -> None:
        super().__init__()
        self.scope, self.paper_symbols = scope, paper_symbols
        self.nodes: dict[Key, Node] = {}
        self._node_of: dict[int, tuple[Taped, Node]] = {}
        self._visits = Counter[Hashable]()
        self._frames: dict[FrameType, None] = {}
        self._outside = copy_context()  # in which the vocabulary does not record its constants
        result = self.recording(definition)(scope)
        for frame in self._frames:
            self._read_names(frame)
        self._frames.clear()
        self.outputs: dict[str, Node] = {}
        for name, x in (result if isinstance(result, dict) else {"u_next": result}).items():
            if isinstance(node := self._operand(x), Node):
                node.name = node.name or (name if name == "u_next" else "")
            key, value = (OUTPUT, name), tape.untaped(x)
            self.nodes[key] = self.outputs[name] = Node(
                key, OUTPUT, _same, (node,), value, name=name
            )

    def followed(self, x: object, name: str) -> object:
        if isinstance(x, _QUANTITIES):
            return self._added(Node(name, INPUT, _same, (), x, name=name))
        return super().followed(x, name)

    def apply(self, operation: Operation, /, *operands: object, **options: object) -> object:
        return self.call(getattr(operation, "__name__", "number"), operation, *operands, **options)

    def call(self, name: str, oracle: Operation, /, *operands: object, **options: object) -> object:
        operands = (*operands, *options.values())
        held = [x.held if self._is_ours(x) else x for x in operands]  # type: ignore[attr-defined]
        value = self._outside.run(oracle, *held)
        if not isinstance(value, _QUANTITIES):
            return value
        frame = inspect.currentframe()
        while frame and frame.f_code.co_filename in _BETWEEN:
            frame = frame.f_back
        assert frame
        self._frames[frame] = None
        self._visits[place := (frame.f_code, frame.f_lasti)] += 1
        node = Node(
            (*place, self._visits[place]), name, oracle, (*map(self._operand, operands),), value
        )
        node.file, node.line = frame.f_code.co_filename, frame.f_lineno
        return self._added(node)

    def _is_ours(self, x: object) -> bool:
        return id(x) in self._node_of

    def _operand(self, x: object) -> object:
        return self._node_of[id(x)][1] if self._is_ours(x) else x

    def _added(self, node: Node) -> Taped:
        taped = Taped(self, node.value)
        self.nodes[node.key], self._node_of[id(taped)] = node, (taped, node)
        return taped

    def _read_names(self, frame: FrameType) -> None:
        for name, x in frame.f_locals.items():
            if isinstance(node := self._operand(x), Node) and name != "_":
                node.name = node.name or name

    # How to speak of it

    def text(self, x: object, binding: int = 0) -> str:
        """A value by its name, or else by its formula."""
        if not isinstance(x, Node):
            return str(x)
        if x.name in self._renewed:  # a state before the step, and a variable of its name after
            old, new = (x.name, f"{x.name}_next") if self.paper_symbols else (f"s.{x.name}", x.name)
            return self.symbol(old if x.label == INPUT else new)
        return self.symbol(x.name) or self.formula(x, binding)

    @cached_property
    def _renewed(self) -> set[str]:
        computed = {x.name for x in self.nodes.values() if x.label not in (INPUT, OUTPUT)}
        return computed & {x.name for x in self.nodes.values() if x.label == INPUT}

    def symbol(self, name: str) -> str:
        if not self.paper_symbols:
            return name
        plain = name.removesuffix("_next")
        return _SYMBOLS.get(plain, plain) + "⁺" * (plain != name)

    def formula(self, node: Node, binding: int = 0) -> str:
        label, own = node.label, _BINDING.get(node.label, 4)
        first, *others = node.operands
        if label == "dot" and others == [first]:
            label = "norm2"
        if label in _INFIX or label == "dot":
            own = _BINDING.get(label, 3)
            text = f"{self.text(first, own)}{_INFIX.get(label, 'ᵀ')}{self.text(others[0], own + 1)}"
        elif label in _FORMS:
            text = _FORMS[label].format(self.text(first, 2 if label == "neg" else 0))
        else:
            shown = (self.text(x) for x in node.operands if isinstance(x, Node | int | float))
            text = f"{label}({', '.join(shown)})"
        return f"({text})" if own < binding else text

    def place(self, node: Node) -> str:
        """The line of source, and for a user's method where that is."""
        if not (source := linecache.getline(node.file, node.line).strip()):
            return ""
        return (
            source if self.paper_symbols else f"{Path(node.file).name}, line {node.line}: {source}"
        )


def _same(x: object) -> object:
    return x
