"""Random monotone problems with a planted solution, and a method's parameters for each."""
