"""How a colleague would put an edit of a definition, in the definition's own names."""

from collections.abc import Collection

from vicheck.diagnosis.graph import INPUT, OUTPUT, Graph, Node

PROXIMAL = ("resolvent", "g.prox", "h.prox", "h.conjugate.prox")
PROJECTING = ("project", *PROXIMAL)
DECAY = ", as a weight decay or a regularisation does"
FROM_THE_PREDICTOR = "the corrector starts from the predictor ũ, where it should start from u"

_MEMORY = ("previous", "x_previous")
_PREDICTORS = ("u_tilde", "v_tilde", "v")
_PARTS = {"add": "term", "sub": "term", "mul": "factor", "truediv": "divisor"}
_REFLECTED = "the reflected term has the wrong sign: "


class Wording:
    """Each sentence is about operand i of a node. A fitted constant stands as {}."""

    def __init__(self, graph: Graph, state: Collection[str]) -> None:
        self.graph, self.state, self.text = graph, state, graph.text

    def around(self, node: Node) -> str:
        if node.label == OUTPUT:
            return f"the next {self.graph.symbol(node.name)}"
        return self.graph.formula(node)

    def remembers(self, x: object) -> bool:
        """Whether it is a part of the memory, or F there."""
        if isinstance(x, Node) and x.label == "F":
            return self.remembers(x.operands[0])
        return isinstance(x, Node) and x.label == INPUT and x.name in (*_MEMORY, *self.state)

    def only(self, node: Node, i: int) -> str:
        """The operation is left out, and this operand remains."""
        if node.label in _PARTS:
            gone = self.text(node.operands[1 - i])
            return f"the {_PARTS[node.label]} {gone} is missing from {self.around(node)}"
        if node.label not in PROJECTING:
            return f"{self.text(node.operands[i])} stands in place of {self.around(node)}"
        what = "projection" if node.label == "project" else "projection or proximal map"
        if node.name in _PREDICTORS:
            return f"the predictor's {what} is missing"
        corrects = node.name == "u_next" and self.graph.outputs.keys() & _PREDICTORS
        return f"the corrector's {what} is missing" if corrects else f"the {what} is missing"

    def negated(self, node: Node, i: int) -> str:
        text = f"the sign of {self.text(x := node.operands[i])} is wrong in {self.around(node)}"
        return _REFLECTED + text if node.name == "reflected" and self.remembers(x) else text

    def scaled(self, node: Node, i: int) -> str:
        x = self.text(node.operands[i])
        if node.label in PROXIMAL and i:
            return f"the proximal map has {{}} times the step {x}, or times the weight"
        return f"{x} is multiplied by {{}} in {self.around(node)}"

    def instead(self, node: Node, i: int, new: object) -> str:
        """The operand is another value, which is a node, a number or a formula's text."""
        old = node.operands[i]
        old_name, new_name = (getattr(x, "name", "") for x in (old, new))
        last_line = getattr(self.graph.outputs["u_next"].operands[0], "line", 0)
        corrects = node.line == last_line and (node.label, i) == ("sub", 0)
        if corrects and old_name == "u" and new_name in _PREDICTORS:
            return FROM_THE_PREDICTOR
        if node.label == OUTPUT and new_name == node.name:
            return f"{self.text(new)} is never updated"
        text = self._in_its_place(node, i, self.text(old), self.text(new))
        if old_name in _MEMORY and new_name in ("u", "x"):
            return f"{text}: the memory is not kept"
        reflection = [x for x in self.graph.nodes.values() if x.name == "reflected"]
        reflects = any(x is old or (old_name == "u" and node in x.sources) for x in reflection)
        return _REFLECTED + text if reflects and self.remembers(new) else text

    def _in_its_place(self, node: Node, i: int, was: str, now: str) -> str:
        if node.label == "F":
            return f"F is evaluated at {now}, where the method has {was}"
        if node.label in PROXIMAL and i:
            return f"the proximal map has the step {now}, where the method has {was}"
        if node.name == "penalty":
            return f"the x-step has the penalty {now} for {was}"
        if node.label in ("x_step", "y_step") and i:
            length = now if now == "1" else now[2:] if now.startswith("1/") else f"1/{now}"
            step = f"the {node.label[0]}-step takes a proximal step of length {length}"
            return f"{step}, where 1/β is right"
        if node.label == OUTPUT:
            return f"{self.around(node)} is {now}, where the method has {was}"
        return f"{now} stands in place of {was} in {self.around(node)}"
