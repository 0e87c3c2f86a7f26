"""Proofs of one-step claims.

`stating` runs a claim on symbols, `finding` searches for a certificate or a counterexample, and
`checker` verifies a certificate exactly. A proof rests on `algebra`, `stating` and `checker` alone.
"""
