"""Reading and writing problems, traces and tables."""
