"""A run, and one of its steps: the `s` of a claim, with its replay and its memory."""
