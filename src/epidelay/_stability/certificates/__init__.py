"""Proofs about all solutions of a model, in exact rationals and outward-rounded intervals."""
