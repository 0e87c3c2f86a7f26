"""The search for certificates. It is heuristic, and nothing that it returns is trusted."""
