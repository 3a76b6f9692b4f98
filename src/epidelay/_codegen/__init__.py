"""SymPy expressions and Numba kernels to machine code."""
