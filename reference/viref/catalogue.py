"""Classic problems with known answers. `named("murty:100")` sets the dimension of a family."""

from viref.problems.catalogue import NAMES, named

__all__ = ["NAMES", "named"]
