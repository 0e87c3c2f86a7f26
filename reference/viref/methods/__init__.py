"""The algorithms: the four papers' here, and the common ones outside them in `further`."""
