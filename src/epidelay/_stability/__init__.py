"""Equilibria, R0, characteristic roots, and certificates of global stability."""
