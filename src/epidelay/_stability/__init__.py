"""Equilibria, R0, characteristic roots, mean-square and global stability."""
