"""F, sets, terms and kernels on values that carry an error, and the subproblems on them."""
