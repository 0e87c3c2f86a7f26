"""The papers' algorithms. Each is a generator of steps; `viref.registry` names them."""
